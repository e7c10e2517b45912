"""The tables of a latent class analysis, and its sentences in the methods paragraph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord, latent
from clusterprism.analysis.search import times_found
from clusterprism.models.parts import LatentClasses
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.outputs.summaries.frames import column_frame, matrix_frame
from clusterprism.tables.wording import counted
from engine.mixture.residuals import LARGE_RESIDUAL
from engine.weights import WeightKind, read_weights

# Beyond so many degrees of freedom for each observation, G² is far from chi-square.
_SPARSE = 2
# The residuals take memory in the square of the coded columns.
MOST_CODED_FOR_RESIDUALS = 2000
_MOST_PAIRS = 300
# A larger Wald statistic only says that some class has a single value.
_CERTAIN = 1e8


def _fit_caption(result: FitRecord, counts: latent.ClassCounts) -> str:
    fits = counts.frame.set_index("n_clusters")
    sentences = ["Lower AIC and BIC are better. An entropy near 1 means that each row's class is clear."]
    if fits["bic"].notna().any():
        best = int(fits["bic"].idxmin())
        more = ", the most that were tried" * (best == len(fits))
        sentences.insert(0, f"BIC is lowest with {best} {'class' if best == 1 else 'classes'}{more}.")
    if counts.n_bootstrap:
        sentences.append(
            f"A small p-value says that K classes fit better than K - 1 (bootstrap likelihood-ratio test, "
            f"{counted(counts.n_bootstrap, 'sample')})."
        )
        if read_weights(result.prepared.weights, result.n_rows).kind is WeightKind.SAMPLING:
            sentences.append("With sampling weights it is approximate.")
    return " ".join(sentences)


def model_fit(result: FitRecord) -> CaptionedFrame:
    """The last comparison of the numbers of classes, or else the usual one."""
    counts = latent.kept_counts(result) or latent.keep_counts(result, latent.compare_counts(result))
    fits = counts.frame
    columns = {
        "Classes": fits["n_clusters"],
        "Log-likelihood": fits["log_likelihood"],
        "Parameters": fits["n_parameters"],
        "AIC": fits["aic"],
        "BIC": fits["bic"],
        "Adjusted BIC": fits["adjusted_bic"],
        "Entropy": fits["entropy"].where(fits["n_clusters"] > 1),
        "Smallest class (%)": 100 * fits["smallest_class"],
    }
    if fits["degrees"].max() < _SPARSE * result.estimator.n_observations_:
        columns |= {"G²": fits["g_squared"], "df": fits["degrees"].astype(int)}
    if counts.n_bootstrap:
        columns["Bootstrap p"] = fits["p_value"]
    columns["Best starts"] = [
        f"{n} of {of}" for n, of in zip(fits["n_best_starts"], fits["n_starts"], strict=True)
    ]
    notes = np.select(
        [fits["bic"].isna(), ~fits["identifiable"]], ["a class collapsed", "not identified"], ""
    )
    return _fit_caption(result, counts), pd.DataFrame(columns | ({"Note": notes} if any(notes) else {}))


def _with_errors(names: list[str], estimates: np.ndarray, errors: np.ndarray) -> Iterator[tuple[str, Any]]:
    """For each class, a column of `estimates` (lines, K) and one of their `errors`."""
    for number, name in enumerate(names):
        yield name, estimates[:, number]
        yield f"SE {number + 1}", errors[:, number]


def item_probabilities(result: FitRecord) -> CaptionedFrame:
    """As a paper prints them: the classes across, and their shares and the items' answers down."""
    part, classes, cells = (
        result.parts[LatentClasses],
        latent.shown_classes(result),
        latent.item_estimates(result),
    )
    order, lines = [one.fitted for one in classes], cells[cells["class"] == 0]
    estimates, errors, deviations = (
        cells[name].to_numpy().reshape(len(lines), -1) for name in ("estimate", "standard_error", "deviation")
    )
    rows = [("Class share", "", part.class_shares, part.class_share_errors)]
    for line, (item, answer) in enumerate(zip(lines["item"], lines["answer"], strict=True)):
        label, is_category = str(result.label_of(item)), result.is_category[line]
        rows.append((label, answer if is_category else "Mean", estimates[line], errors[line]))
        if not is_category:
            rows.append((label, "Standard deviation", deviations[line], np.full(len(order), np.nan)))
    items, answers, *by_class = zip(*rows, strict=True)
    shown = (np.array(values)[:, order] for values in by_class)
    estimates, errors = shown
    names = [one.name for one in classes]
    caption = " ".join(
        ["The chance that a member of each class gives each answer."] * bool(result.is_category.any())
        + ["A numeric item has a mean and a standard deviation."] * (not result.is_category.all())
        + ["SE is the standard error. An estimate of 0 or 1 has none."]
        + ["The class shares are estimates, and differ a little from the shares of the rows assigned."]
    )
    return caption, column_frame(
        [("Item", items), ("Answer", answers), *_with_errors(names, estimates, errors)]
    )


def item_intervals(result: FitRecord) -> CaptionedFrame:
    cells, classes = latent.item_estimates(result), latent.shown_classes(result)
    frame = pd.concat(
        pd.DataFrame(
            {
                "Class": one.name,
                "Item": [str(result.label_of(item)) for item in own["item"]],
                "Answer": own["answer"].where(result.is_category, "Mean"),
                "Estimate": own["estimate"],
                "SE": own["standard_error"],
                "Low": own["low"],
                "High": own["high"],
            }
        )
        for one in classes
        for own in [cells[cells["class"] == one.fitted]]
    )
    return "Each estimate with its 95% confidence interval.", frame


def bivariate_residuals(result: FitRecord) -> CaptionedFrame:
    pairs = result.estimator.bivariate_residuals(result.prepared.features, result.prepared.weights)
    n_large, shown = int(np.sum(pairs["residual"] > LARGE_RESIDUAL)), pairs.head(_MOST_PAIRS)
    frame = pd.DataFrame(
        {
            "Item": [str(result.label_of(name)) for name in shown["first"]],
            "Other item": [str(result.label_of(name)) for name in shown["second"]],
            "Residual": shown["residual"],
            "df": shown["degrees"],
        }
    )
    caption = (
        f"Within a class, the items should be unrelated (local independence). A residual above "
        f"{LARGE_RESIDUAL} suggests that two are not. "
        f"It is that large for {n_large:,} of {counted(len(pairs), 'pair')}."
    )
    return caption + f" The largest {_MOST_PAIRS} are listed." * (len(pairs) > _MOST_PAIRS), frame


def classification(result: FitRecord) -> CaptionedFrame:
    names = result.cluster_names
    caption = "The chance that a member of each true class is assigned to each cluster, if the model holds."
    return caption, matrix_frame("True class", names, names, latent.classification(result).round(9))


def three_step(result: FitRecord) -> CaptionedFrame:
    """The descriptive columns by true class."""
    heads, means, errors = [], [], []
    for variable, categories, found in latent.relations(result):
        for line, category in enumerate(categories or ["Mean"]):
            test = (found.wald, found.degrees, found.p_value) if found.degrees and not line else (np.nan,) * 3
            heads.append((variable.label, category, *test))
        shares = found.means.clip(0) / found.means.clip(0).sum(axis=1, keepdims=True) if categories else None
        means += list((found.means if shares is None else shares).T)
        errors += list(found.errors.T)
    if not heads:
        cause = "the classes overlap too much, or the columns have too many categories"
        return f"No column could be corrected: {cause}.", pd.DataFrame({"Column": [], "Value": []})
    labels, values, walds, degrees, p_values = zip(*heads, strict=True)
    frame = column_frame(
        [
            ("Column", labels),
            ("Value", values),
            *_with_errors(list(result.cluster_names), np.array(means), np.array(errors)),
            ("Wald", np.where(np.array(walds) < _CERTAIN, walds, np.nan)),
            ("df", pd.array(degrees, "Int64")),
            ("p", np.round(p_values, 9)),
        ]
    )
    caption = (
        "Means and shares of the columns that did not make the classes. They are corrected for rows that "
        "were assigned to the wrong class (three-step method, BCH), so they lie further apart than in the "
        "segment table. A small p says that the classes differ."
    )
    return caption, frame


def latent_methods(result: FitRecord) -> Iterator[str]:
    """What a paper says of the model and its fit."""
    part, settings = result.parts[LatentClasses], result.spec.settings
    is_categorical = result.estimator.coding_.is_categorical
    if n_categorical := int(is_categorical.sum()):
        yield f"Each class had a free probability for every answer to {counted(n_categorical, 'item')}."
    if n_numeric := len(is_categorical) - n_categorical:
        shapes = {
            "diagonal": f"{'equal' if part.equal_variances else 'unequal'} variances and no covariances",
            "common": "one covariance matrix for all classes",
            "full": "a covariance matrix for each class",
        }
        covariance = result.estimator.covariance_
        shape = shapes["common" if part.equal_variances and covariance == "full" else covariance]
        yield f"Within a class, {counted(n_numeric, 'numeric item')} had a normal distribution, with {shape}."
    penalised, starts = "penalised " * bool(settings["shrinkage"]), counted(len(result.start_losses), "start")
    yield (
        f"Estimation was by {penalised}maximum likelihood (EM) from {starts} "
        f"(seed {settings['random_state']}), of which {times_found(result):,} reached the best solution."
    )
    yield (
        f"The log-likelihood was {part.log_likelihood:,.2f} with {counted(part.n_parameters, 'parameter')} "
        f"(AIC {part.aic:,.2f}, BIC {part.bic:,.2f}, entropy {part.entropy:.2f})."
    )
    if settings["n_clusters"] == "auto":
        yield "The number of classes was the one of lowest BIC."
    if (counts := latent.kept_counts(result)) and counts.n_bootstrap:
        yield (
            "Each number of classes was tested against one fewer by the bootstrap likelihood-ratio test "
            f"(McLachlan, 1987), with {counted(counts.n_bootstrap, 'sample')}."
        )
    if np.isfinite(part.class_share_errors).all():
        yield "Standard errors come from the observed information."
    if latent.has_descriptive_columns(result):
        yield "Other columns were related to the classes by the three-step BCH method (Vermunt, 2010)."
