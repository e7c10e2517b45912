"""The subspace step: the best basis for a partition, from the cluster sums alone.

`basis` (Q, J) is written in place. `factor` (K, J) is a matrix whose cross product is the weighted B, and
`diagonal` (J,) is T in principal coordinates. No step here depends on the number of rows.
"""

import numpy as np

from engine.kernels.groups import regroup
from engine.kernels.jit import inlined, leaf, step
from engine.kernels.linalg import combine_rows, lowest_eigenvectors, orthonormalise, row_dot
from engine.kernels.types import (
    ALL_VARIABLES,
    BETWEEN,
    GROUP_AXES,
    GROUP_MEANS,
    SPECTRAL,
    PartitionState,
    TraceCriterion,
)


@inlined
def leading_axes(factor: np.ndarray, basis: np.ndarray) -> float:
    """The leading eigenvectors of `factor.T @ factor` by a K x K problem; returns their eigenvalues' sum.

    Costs O(JK^2 + K^3).
    """
    n_clusters = len(factor)
    negated = np.empty((n_clusters, n_clusters))
    for k in range(n_clusters):
        for other in range(k + 1):
            negated[k, other] = negated[other, k] = -row_dot(factor, k, factor, other)
    mixtures = np.empty((len(basis), n_clusters))
    explained = -lowest_eigenvectors(negated, mixtures)
    combine_rows(mixtures, factor, basis)
    orthonormalise(basis)
    return explained


@inlined
def trailing_axes(diagonal: np.ndarray, factor: np.ndarray, basis: np.ndarray) -> float:
    """The trailing eigenvectors of `diag(diagonal) - factor.T @ factor`; returns their eigenvalues' sum.

    Costs O(KJ^2 + J^3).
    """
    size = len(diagonal)
    matrix = np.empty((size, size))
    for p in range(size):
        for q in range(p + 1):
            entry = diagonal[p] if p == q else 0.0
            for k in range(len(factor)):
                entry -= factor[k, p] * factor[k, q]
            matrix[p, q] = matrix[q, p] = entry
    return lowest_eigenvectors(matrix, basis)


@inlined
def approach_trailing_axes(diagonal: np.ndarray, factor: np.ndarray, basis: np.ndarray) -> float:
    """One Davidson step from an orthonormal `basis` towards `trailing_axes`, in time linear in J.

    The best Q directions are chosen among the present ones and Q corrections, so the sum never rises.
    It is NaN, and `basis` is unchanged, where those span too few.

    Costs O(JQ(K + Q) + Q^3).
    """
    n_components, size = basis.shape
    span = np.empty((2 * n_components, size))
    images = np.empty((2 * n_components, len(factor)))
    for q in range(n_components):
        value = spread = 0.0
        for j in range(size):
            span[q, j] = basis[q, j]
            span[n_components + q, j] = diagonal[j] * basis[q, j]
            value += diagonal[j] * basis[q, j] ** 2
            spread += abs(diagonal[j]) * basis[q, j] ** 2
        for k in range(len(factor)):
            image = row_dot(factor, k, basis, q)
            value -= image * image
            for j in range(size):
                span[n_components + q, j] -= image * factor[k, j]
        floor = 0.05 * spread + 1e-100
        for j in range(size):
            residual = span[n_components + q, j] - value * basis[q, j]
            span[n_components + q, j] = residual / (abs(diagonal[j] - value) + floor)
    rank = orthonormalise(span)
    reduced, stretched = np.empty((rank, rank)), np.empty((rank, size))
    for p in range(rank):
        for j in range(size):
            stretched[p, j] = diagonal[j] * span[p, j]
        for k in range(len(factor)):
            images[p, k] = row_dot(factor, k, span, p)
        for q in range(p + 1):
            reduced[p, q] = reduced[q, p] = row_dot(stretched, p, span, q) - row_dot(images, p, images, q)
    if rank < n_components:
        return np.nan
    mixtures = np.empty((n_components, rank))
    total = lowest_eigenvectors(reduced, mixtures)
    combine_rows(mixtures, span, basis)
    return total


@leaf
def between_factor(criterion: TraceCriterion, state: PartitionState, factor: np.ndarray) -> float:
    """Fill `factor` (K, J) so that its cross product is the weighted B, and return the trace of that."""
    explained = 0.0
    for k in range(len(factor)):
        scale = np.sqrt(criterion.between_weight / state.masses[k])
        for j in range(factor.shape[1]):
            factor[k, j] = scale * state.sums[k, j]
        explained += row_dot(factor, k, factor, k)
    return explained


@step
def _refit_nothing(criterion: TraceCriterion, state: PartitionState, exact: bool) -> float:
    """The loss of k-means, which has no subspace."""
    return criterion.offset - between_factor(criterion, state, np.empty(state.sums.shape))


@step
def _refit_between(criterion: TraceCriterion, state: PartitionState, exact: bool) -> float:
    """The step of reduced k-means: the leading eigenvectors of B."""
    factor = np.empty(state.sums.shape)
    between_factor(criterion, state, factor)
    return criterion.offset - leading_axes(factor, state.basis)


@step
def _refit_spectral(criterion: TraceCriterion, state: PartitionState, exact: bool) -> float:
    """The step of factorial and joint k-means: the trailing eigenvectors of a diagonal matrix minus B."""
    factor, total = np.empty(state.sums.shape), np.nan
    between_factor(criterion, state, factor)
    if not exact and len(criterion.diagonal) > 2 * len(state.basis) + 2:
        total = approach_trailing_axes(criterion.diagonal, factor, state.basis)
    if total != total:
        total = trailing_axes(criterion.diagonal, factor, state.basis)
    return criterion.offset + total


@step
def _refit_groups(criterion: TraceCriterion, state: PartitionState, exact: bool) -> float:
    """The step of the models that put each variable in one group."""
    factor = np.empty(state.sums.shape)
    between_factor(criterion, state, factor)
    equal = criterion.kind == GROUP_MEANS
    return criterion.offset - regroup(factor, criterion.pinned, state.groups, state.basis, equal)


# Apart, so that a first fit compiles only its own.
REFITS = {
    ALL_VARIABLES: _refit_nothing,
    BETWEEN: _refit_between,
    SPECTRAL: _refit_spectral,
    GROUP_MEANS: _refit_groups,
    GROUP_AXES: _refit_groups,
}


def refit(criterion: TraceCriterion, state: PartitionState, exact: bool) -> float:
    """Fit the basis to the partition and return the loss. Unless `exact`, a cheaper step may be taken."""
    return REFITS[criterion.kind](criterion, state, exact)
