"""Reduced and factorial k-means on a mixture's table, restated as mixtures so that all can be compared.

Taking the nearest centre is taking the likeliest of K equally common, equally round clusters.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from engine.axes import between_axes, principal_axes
from engine.coding import table_of
from engine.kernels.mixture import MixtureParameters
from engine.mixture.em import COMMON, MixtureForm, run_em
from engine.mixture.search import MixtureSearch
from engine.models.factorial import FACTORIAL
from engine.models.reduced import REDUCED
from engine.search.problem import Candidate
from engine.search.settings import Search
from engine.search.solve import solve

REDUCED_K_MEANS, FACTORIAL_K_MEANS = "rkm", "fkm"
# Their optimum is needed only roughly, and a default search would take longer than all the mixtures'.
EFFORTS = {REDUCED_K_MEANS: 0.015, FACTORIAL_K_MEANS: 0.004}


def can_fit_factorial(space: MixtureSearch, n_clusters: int) -> bool:
    """Factorial k-means gets a split for free from a category, or from more variables than spare rows."""
    table = space.sample
    return table.n_variables == table.n_numbers and 1 < table.n_numbers <= table.n_rows - n_clusters


def fit_rival(
    space: MixtureSearch, method: str, n_clusters: int, search: Search, variable_weights: np.ndarray
) -> tuple[Candidate, np.ndarray]:
    """The fit of `method` to the sample, and its starts' losses in proportion to the best one's.

    `variable_weights` has one entry for each variable of the mixture.
    """
    problem, table = space.problem(n_clusters, search), space.starts.table
    n_numbers, weights = table.n_numbers, table.rows.weights
    # A number that is mostly one value counts for less. As two values of a number do, categories lie 2 apart.
    stretch = np.sqrt(
        np.append(
            variable_weights[:n_numbers] / (1 + table.noise),
            2 * variable_weights[n_numbers + table.level_variables],
        )
    )
    points = np.hstack([table.rows.numbers, table.dense_indicators()]) * stretch
    coded, rank = table_of(points, weights), min(problem.rank, n_clusters - 1)
    init = None if search.init is None else search.init[space.sample_rows]
    search = replace(search, effort=EFFORTS[method] * search.effort, tol=1e-6, init=init)
    if method == FACTORIAL_K_MEANS:
        spectrum = principal_axes(coded)
        rank = max(1, min(rank, len(spectrum[0]) - 1))
        fit = solve(coded, FACTORIAL, n_clusters, rank, search, spectrum)
    else:
        fit = solve(coded, REDUCED, n_clusters, max(1, min(rank, points.shape[1])), search)
    means = coded.cluster_means(fit.labels, n_clusters)
    basis = between_axes(means, np.bincount(fit.labels, weights)) if fit.basis is None else fit.basis
    centers = coded.coding.centers + means @ basis.T @ basis
    misses = np.square((points - centers[fit.labels]) @ basis.T)
    variance = max(weights @ misses.sum(axis=1) / table.mass / max(len(basis), 1), 1e-4)

    precision = np.eye(n_numbers) / variance
    if method == FACTORIAL_K_MEANS:
        precision = np.eye(n_numbers) + basis.T @ basis * (1 / variance - 1)
    precision *= np.outer(stretch[:n_numbers], stretch[:n_numbers])
    by_level = centers[:, n_numbers:].T
    squared_distances = table.answers(by_level**2) - 2 * stretch[n_numbers:, None] * by_level
    log_levels = -0.5 * (squared_distances + stretch[n_numbers:, None] ** 2) / variance
    mixture = MixtureParameters(
        np.full(n_clusters, -np.log(n_clusters)),
        np.ascontiguousarray(centers[:, :n_numbers] / stretch[:n_numbers]),
        precision[None],
        np.linalg.slogdet(precision[None])[1],
        np.ascontiguousarray(log_levels),
    )
    form = MixtureForm(n_clusters, COMMON, rank)
    placed = run_em(space.sample, mixture, form, 1, 0.0, partial(search.progress, 1.0))
    best = problem.judge(placed, COMMON, np.ones(table.n_variables, bool))
    return best, best.loss * (fit.start_losses + 1e-12) / (fit.start_losses.min() + 1e-12)
