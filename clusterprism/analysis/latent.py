"""What a paper reports of latent classes beyond their estimates: the fit of each K, and other columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusterprism.analysis.estimates import result_estimate
from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.segments import respondents_of
from clusterprism.errors import UserError
from clusterprism.estimate import Estimate
from clusterprism.models import SETTINGS
from clusterprism.models.costs import Workload
from clusterprism.models.parts import LatentClasses
from clusterprism.tables import Measure, Variable
from engine import Progress
from engine.mixture import three_step
from engine.models.checks import whole_number
from engine.weights import read_weights

USUAL_BOOTSTRAP, MOST_BOOTSTRAP = 99, 9999
# A descriptive column with more categories has too few rows in each to correct.
MOST_CATEGORIES = 30
_KEY = "class_counts"


@dataclass(frozen=True, eq=False)
class ClassCounts:
    """The estimator's `fit_table`, and how many bootstrap samples it rests on."""

    frame: pd.DataFrame
    n_bootstrap: int


def checked_samples(n_bootstrap: int) -> int:
    if whole_number("The number of bootstrap samples", n_bootstrap, 0) > MOST_BOOTSTRAP:
        raise UserError(f"{n_bootstrap:,} bootstrap samples are too many. Use at most {MOST_BOOTSTRAP:,}.")
    return int(n_bootstrap)


def compare_counts(
    result: FitRecord, most: int | None = None, n_bootstrap: int = 0, progress: Progress | None = None
) -> ClassCounts:
    """Fit 1 to `most` classes with the result's settings, and test each number against the one before."""
    if LatentClasses not in result.parts:
        raise UserError(f"{result.model.title} has no latent classes to compare. Fit the model lca.")
    n_bootstrap = checked_samples(n_bootstrap)
    frame = result.estimator.fit_table(
        result.prepared.features,
        result.prepared.weights,
        max_clusters=SETTINGS["max_clusters"].checked(most),
        n_bootstrap=n_bootstrap,
        progress=progress,
    )
    return ClassCounts(frame, n_bootstrap)


def counts_estimate(result: FitRecord, most: int, n_bootstrap: int) -> Estimate:
    """Of `compare_counts`. A bootstrap sample takes about a tenth of a fit to the same rows."""
    settings = (result.spec.settings | {"n_clusters": count} for count in range(1, most + 1))
    fits = [result.model.cost(Workload(result.n_rows, len(result.coded_names), each)) for each in settings]
    held = result_estimate(result, sum(fit.seconds for fit in fits) * (1 + n_bootstrap / 10))
    return Estimate(held.seconds, held.n_bytes + fits[-1].n_bytes, uses_kernels=True)


def kept_counts(result: FitRecord) -> ClassCounts | None:
    """The last comparison that was made of this fit."""
    return result.checks.get((_KEY, result.spec.key))


def keep_counts(result: FitRecord, counts: ClassCounts) -> ClassCounts:
    """Make `counts` what the result's tables and reports show."""
    result.checks[_KEY, result.spec.key] = counts
    return counts


class ShownClass(NamedTuple):
    """One of the estimator's classes, and the cluster on show that it is, or is a part of."""

    fitted: int
    cluster: int
    name: str


def shown_classes(result: FitRecord) -> list[ShownClass]:
    """In the order on show. Classes that were merged by hand keep their own estimates."""
    places = np.array(result.partition.arrangement)
    shown = []
    for cluster, name in enumerate(result.cluster_names):
        own = np.flatnonzero(places == cluster).tolist()
        shown += [
            ShownClass(fitted, cluster, f"{name}, part {part}" if len(own) > 1 else name)
            for part, fitted in enumerate(own, 1)
        ]
    return shown


def item_estimates(result: FitRecord) -> pd.DataFrame:
    """The estimator's `item_table`, with each scale point in its words."""
    frame, variables = result.estimator.item_table(), result.prepared.variables
    words = {
        name: {f"{point:.15g}": text for point, text in variables[name].value_labels}
        for name in result.numeric_variables
    }
    pairs = zip(frame["item"], frame["answer"], strict=True)
    # What is left of a boundary estimate only shows where EM stopped.
    is_chance = np.repeat(result.is_category, result.n_fitted_clusters)
    frame.loc[is_chance, "estimate"] = frame.loc[is_chance, "estimate"].round(9)
    return frame.assign(answer=[words.get(item, {}).get(answer, answer) for item, answer in pairs])


def classification(result: FitRecord) -> np.ndarray:
    """K x K: the chance that a member of the row's cluster is assigned to the column's."""
    assert result.partition.probabilities is not None
    return three_step.classification_table(result.partition.probabilities, result.labels, result.weights)


class Relation(NamedTuple):
    """A descriptive column by true class. A number has no `categories`."""

    variable: Variable
    categories: list[str]
    found: three_step.ClassMeans


def has_descriptive_columns(result: FitRecord) -> bool:
    return bool(result.prepared.descriptive.shape[1]) or result.prepared.known_groups is not None


def relations(result: FitRecord) -> Iterator[Relation]:
    """Of each descriptive column, unless the classes overlap too much for the three-step correction."""
    if (correction := three_step.correction_weights(classification(result))) is None:
        return
    sample, weights = respondents_of(result), read_weights(result.prepared.weights, result.n_rows)
    for name in (name for name in sample.answers if name not in sample.clustered):
        variable, column, categories = sample.variables[name], sample.answers[name], []
        if column.isna().all():
            continue
        if variable.measure is Measure.CATEGORICAL or variable.is_tick:
            answers = variable.labelled(column).remove_unused_categories()
            if len(categories := list(map(str, answers.categories))) > MOST_CATEGORIES:
                continue
            values = np.vstack([np.eye(len(categories)), np.full(len(categories), np.nan)])[answers.codes]
        else:
            values = column.to_numpy(float)[:, None]
        yield Relation(
            variable, categories, three_step.corrected_means(values, result.labels, weights, correction)
        )
