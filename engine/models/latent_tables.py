"""The tables that a paper reports of latent classes: the estimates, the fit of each K, and the residuals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from engine.kernels.mixture import MixtureParameters
from engine.mixture.class_counts import deviance, likelihood_ratio_test
from engine.mixture.coding import MixtureCoding
from engine.mixture.expectation import placement
from engine.mixture.likelihood import (
    ClassFit,
    ClassModel,
    Criteria,
    fit_classes,
    has_collapsed,
    relative_entropy,
)
from engine.mixture.residuals import bivariate_residuals
from engine.mixture.table import MixtureTable
from engine.mixture.uncertainty import is_identifiable
from engine.search.settings import Search


def item_table(
    coding: MixtureCoding,
    names: Sequence[str],
    estimates: np.ndarray,
    errors: np.ndarray,
    precisions: np.ndarray,
    confidence: float,
) -> pd.DataFrame:
    """A row for each cell of `estimates` and `errors` (coded columns, K). `names` are those of the items."""
    reach, is_level = ndtri(0.5 + confidence / 2) * errors, coding.is_indicator
    low, high = estimates - reach, estimates + reach
    chances = estimates[is_level].clip(1e-12, 1 - 1e-12)
    logit_reach = reach[is_level] / (chances * (1 - chances))
    low[is_level], high[is_level] = expit(logit(chances) - logit_reach), expit(logit(chances) + logit_reach)
    deviations = np.full(estimates.shape, np.nan)
    deviations[~is_level] = (
        np.sqrt(np.linalg.inv(precisions).diagonal(0, 1, 2)) * coding.scales[~is_level]
    ).T
    items = [names[source] for source in coding.sources]
    answers = [coded[len(item) + len(" = ") :] for coded, item in zip(coding.names, items, strict=True)]
    n_coded, n_classes = estimates.shape
    keys = {"item": np.repeat(items, n_classes), "answer": np.repeat(answers, n_classes)}
    keys["class"] = np.tile(np.arange(n_classes), n_coded)
    cells = {
        "estimate": estimates,
        "standard_error": errors,
        "low": low,
        "high": high,
        "deviation": deviations,
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in cells.items()})


def _fit_line(items: MixtureTable, model: ClassModel, fit: ClassFit, unit_shift: float) -> dict[str, Any]:
    n_parameters = model.count_parameters(items)
    is_sound = not has_collapsed(fit.parameters)
    log_likelihood = fit.log_likelihood + unit_shift if is_sound else np.nan
    memberships, shares = placement(items.rows, fit.parameters).memberships, np.exp(fit.parameters.log_shares)
    g_squared, degrees = deviance(items, log_likelihood, n_parameters)
    return {
        "n_clusters": model.n_classes,
        "log_likelihood": log_likelihood,
        "n_parameters": n_parameters,
        **Criteria.of(log_likelihood, n_parameters, items.mass)._asdict(),
        "entropy": relative_entropy(memberships, items.rows.weights) if is_sound else np.nan,
        "smallest_class": float(shares.min()) if is_sound else np.nan,
        "g_squared": g_squared,
        "degrees": degrees,
        "n_best_starts": int(np.sum(fit.shortfalls == 0)) if is_sound else 0,
        "n_starts": len(fit.shortfalls),
        "identifiable": is_identifiable(items, model),
    }


def fit_table(
    items: MixtureTable,
    model: ClassModel,
    own: ClassFit,
    most: int,
    n_bootstrap: int,
    search: Search,
    unit_shift: float,
) -> pd.DataFrame:
    """A row for each K from 1 to `most`. That of `model` describes its fit, `own`, and the others are fitted.

    `unit_shift` takes a log-likelihood from standardised numbers to the items' own units.
    """
    models = [replace(model, n_classes=count) for count in range(1, most + 1)]
    # The work grows with K, and a bootstrap sample is about a quarter of a fit.
    ends = np.cumsum(np.arange(most + 1)) / (most * (most + 1) / 2)
    fitting, testing = search.stage(0.0, 4 / (4 + n_bootstrap)), search.stage(4 / (4 + n_bootstrap), 1.0)
    fits = [
        own if each == model else fit_classes(items, each, fitting.stage(ends[k], ends[k + 1]))
        for k, each in enumerate(models)
    ]
    frame = pd.DataFrame(_fit_line(items, *pair, unit_shift) for pair in zip(models, fits, strict=True))
    if n_bootstrap:
        frame["likelihood_ratio"] = 2 * frame["log_likelihood"].diff()
        frame["p_value"] = [np.nan] + [
            likelihood_ratio_test(
                items, models[k - 1], fits[k - 1], fits[k], n_bootstrap, testing.stage(ends[k], ends[k + 1])
            )
            for k in range(1, most)
        ]
    return frame


def residual_table(items: MixtureTable, mixture: MixtureParameters, names: Sequence[str]) -> pd.DataFrame:
    """A row for each pair of the variables of `items`, which have these `names`. The largest comes first."""
    found = bivariate_residuals(items, mixture)
    first, second = np.nonzero(np.triu(np.isfinite(found.values), 1))
    columns = {
        "first": np.array(names, object)[first],
        "second": np.array(names, object)[second],
        "residual": found.values[first, second],
        "degrees": found.degrees[first, second].astype(int),
        "strength": found.strengths[first, second],
    }
    return (
        pd.DataFrame(columns)
        .iloc[np.argsort(-columns["residual"].round(9), kind="stable")]
        .reset_index(drop=True)
    )
