"""The M-step of a mixture, and the loop of both steps. `mixture.py` names the shapes.

An M-step costs O(K(d + L)) with diagonal covariances, and O(Kd^2 + Gd^3 + KL) otherwise. It does not depend
on the number of rows.
"""

import numpy as np

from engine.kernels.expectation import add_sums, integrate_missing, log_densities, normalise
from engine.kernels.jit import kernel, leaf
from engine.kernels.linalg import diagonalise, invert, row_dot
from engine.kernels.mixture import (
    OWN_MATRIX,
    OWN_VARIANCES,
    SHARED_MATRIX,
    MixtureParameters,
    MixtureRule,
    MixtureSums,
    MixtureTiles,
)

# Keeps an emptied cluster's mean defined.
TRACE_OF_MASS = 1e-9


@kernel
def _confine(means: np.ndarray, masses: np.ndarray, pooled: np.ndarray, rule: MixtureRule) -> None:
    """Move `means` (K, d) to the likeliest that span `rule.rank` dimensions, given `pooled` (d, d).

    Those are their shadows on Fisher's leading discriminants, found here from a K x K problem.
    """
    n_clusters, n_numbers = means.shape
    precision, offsets = np.empty((1, n_numbers, n_numbers)), np.empty((n_clusters, n_numbers))
    for j in range(n_numbers):
        for other in range(n_numbers):
            precision[0, j, other] = pooled[j, other] + (rule.floor[j] if j == other else 0.0)
        center = mass = 0.0
        for k in range(n_clusters):
            center, mass = center + masses[k] * means[k, j], mass + masses[k]
        for k in range(n_clusters):
            offsets[k, j] = np.sqrt(masses[k]) * (means[k, j] - center / mass)
            means[k, j] = center / mass
    invert(precision, np.int64(0), n_numbers)
    products, axes = np.zeros((n_clusters, n_clusters)), np.zeros((n_clusters, n_clusters))
    for k in range(n_clusters):
        axes[k, k] = 1.0
        for j in range(n_numbers):
            pull = row_dot(precision[0], j, offsets, k)
            for other in range(k + 1):
                products[k, other] += pull * offsets[other, j]
                products[other, k] = products[k, other]
    diagonalise(products, axes)
    for _ in range(rule.rank):
        best = 0
        for k in range(n_clusters):
            best = k if products[k, k] > products[best, best] else best
        products[best, best] = -np.inf
        for j in range(n_numbers):
            along = 0.0
            for k in range(n_clusters):
                along += axes[best, k] * offsets[k, j]
            for k in range(n_clusters):
                means[k, j] += axes[best, k] * along / np.sqrt(masses[k])


@leaf
def _scatter_about_means(
    sums: MixtureSums, rule: MixtureRule, means: np.ndarray, scatters: np.ndarray, pooled: np.ndarray
) -> None:
    """Fill `scatters` (G, d, d) with the sums of (x - mean)(x - mean)', and `pooled` with their average."""
    n_clusters, n_numbers = means.shape
    for j in range(n_numbers):
        for other in range(n_numbers):
            pooled[j, other] = 0.0
    for k in range(n_clusters):
        g, mass = min(k, len(scatters) - 1), sums.masses[k]
        for j in range(n_numbers):
            if rule.covariance == OWN_VARIANCES:
                scatters[k, j, j] = sums.squares[k, j] + means[k, j] * (
                    mass * means[k, j] - 2 * sums.sums[k, j]
                )
                pooled[j, j] += scatters[k, j, j] / rule.mass
                continue
            if g == k:
                for other in range(n_numbers):
                    whole = rule.scatter[j, other] if rule.covariance == SHARED_MATRIX else 0.0
                    scatters[g, j, other] = whole + sums.halves[g, j, other] + sums.halves[g, other, j]
            mean, miss = means[k, j], mass * means[k, j] - sums.sums[k, j]
            for other in range(n_numbers):
                scatters[g, j, other] += miss * means[k, other] - mean * sums.sums[k, other]
            if rule.covariance == OWN_MATRIX or k == n_clusters - 1:
                for other in range(n_numbers):
                    pooled[j, other] += scatters[g, j, other] * (1 / rule.mass)


@kernel
def maximise(sums: MixtureSums, rule: MixtureRule, out: MixtureParameters) -> None:
    """Write to `out` the parameters that follow from `sums`, in O(Gd^3 + KL).

    For OWN_VARIANCES, `out.precisions` must be zero off the diagonals. `sums.masses` gain a trace.
    """
    (n_clusters, n_numbers), masses, matrices = sums.sums.shape, sums.masses, out.precisions
    total = 0.0
    for k in range(n_clusters):
        masses[k] += TRACE_OF_MASS
        total += masses[k]
    for k in range(n_clusters):
        out.log_shares[k] = np.log(masses[k] / total)
        for j in range(n_numbers):
            out.means[k, j] = sums.sums[k, j] / masses[k]
    pooled = np.empty((n_numbers, n_numbers))
    _scatter_about_means(sums, rule, out.means, matrices, pooled)
    if rule.rank < min(n_clusters - 1, n_numbers):
        _confine(out.means, masses, pooled, rule)
        _scatter_about_means(sums, rule, out.means, matrices, pooled)

    for g in range(len(matrices)):
        own = 0.0 if rule.covariance == SHARED_MATRIX else 1 / (masses[g] + rule.pooled_rows)
        lent, log_determinant = 1 - own * masses[g], 0.0
        for j in range(n_numbers):
            if rule.covariance == OWN_VARIANCES:
                variance = own * matrices[g, j, j] + lent * pooled[j, j] + rule.floor[j]
                matrices[g, j, j] = 1 / variance
                log_determinant -= np.log(variance)
            else:
                for other in range(n_numbers):
                    matrices[g, j, other] = own * matrices[g, j, other] + lent * pooled[j, other]
                matrices[g, j, j] += rule.floor[j]
        if rule.covariance != OWN_VARIANCES:
            log_determinant = -invert(matrices, g, n_numbers)
        # The density is averaged over the noise that the floor stands for, so EM still climbs one criterion.
        for j in range(n_numbers):
            log_determinant -= matrices[g, j, j] * rule.floor[j]
        out.log_determinants[g] = log_determinant

    for v in range(len(rule.first_levels) - 1):
        for k in range(n_clusters):
            answers = 0.0
            for level in range(rule.first_levels[v], rule.first_levels[v + 1]):
                answers += sums.counts[level, k] + rule.imagined[level]
            for level in range(rule.first_levels[v], rule.first_levels[v + 1]):
                out.log_levels[level, k] = np.log((sums.counts[level, k] + rule.imagined[level]) / answers)


@kernel
def iterate(
    table: MixtureTiles,
    rule: MixtureRule,
    mixture: MixtureParameters,
    logs: np.ndarray,
    parts: np.ndarray,
    sums: MixtureSums,
    totals: np.ndarray,
    previous: float,
    n_steps: int,
    tol: float,
) -> tuple[float, int, bool]:
    """Make up to `n_steps` E-steps, with an M-step between each two, changing `mixture` in place.

    `totals` is the memory that all of `sums` lie in. `previous` is the log-likelihood per observation of the
    call to resume, or -inf. Returns the last one, the number of steps, and whether it changed by at most
    `tol`. `logs` are left as the probabilities under `mixture`.
    """
    n_clusters, n_numbers = mixture.means.shape
    pulls, nothing = np.empty((n_clusters, n_numbers + 1)), np.empty((0, 0))
    for step in range(n_steps):
        if previous != -np.inf:
            add_sums(table, logs, rule.covariance, parts, sums)
            maximise(sums, rule, mixture)
        for position in range(len(totals)):
            totals[position] = 0.0
        log_densities(table, mixture, rule.covariance, pulls, logs)
        if len(table.incomplete):
            integrate_missing(table, mixture, pulls, logs, sums, nothing)
        total = normalise(table.tiles, logs)
        for j in range(n_numbers if rule.covariance == SHARED_MATRIX else 0):
            total -= 0.5 * row_dot(mixture.precisions[0], j, rule.scatter, j)
        change, previous = abs(total / rule.mass - previous), total / rule.mass
        if change <= tol:
            return previous, step + 1, True
    return previous, n_steps, False
