"""Iterated local search: perturb the best solution, descend again, keep what is better.

`types.py` names the shapes. `centers` (K, Q) lie in the subspace, and `splits` (m, J) are directions that are
worth trying. Work is counted in passes, each of which is one `reassign`.
"""

from collections.abc import Callable

import numpy as np
from numba import types

from engine.kernels import assign
from engine.kernels.assign import (
    centers_of,
    copy_state,
    move_row,
    score_row,
    squared_distance,
)
from engine.kernels.descend import descend_within
from engine.kernels.groups import random_below, random_scale, seed_kernels, shuffle_groups
from engine.kernels.jit import inlined, kernel, typed
from engine.kernels.linalg import orthonormalise
from engine.kernels.types import (
    ALL_VARIABLES,
    CRITERION,
    GROUP_MEANS,
    MATRIX,
    ROWS,
    STATE,
    STEPS,
    VECTOR,
    PartitionState,
    Rows,
    TraceCriterion,
)

# `perturb` draws one number from 0 to 1 and makes the first move whose bound lies above it. Above the last
# bound it regroups variables or tilts the subspace, and k-means, which has neither, jitters its centres.
REASSIGN_ROWS_BELOW = 0.2
RELOCATE_CENTER_BELOW = 0.45
JITTER_CENTERS_BELOW = 0.65
# A draw above this swaps in a split direction, where the model has any, instead of tilting at random.
SPLIT_DIRECTION_ABOVE = 0.8

# The chance that a relocated centre goes to an outlier. Split directions often isolate one.
OUTLIER_CHANCE = 0.25
OUTLIER_CHANCE_AFTER_SPLIT = 0.7
# The chance that a tilt is towards a row, not towards a random direction.
TILT_TO_ROW_CHANCE = 0.3


@kernel
def relocate_center(
    rows: Rows, basis: np.ndarray, centers: np.ndarray, cluster: int, n_placed: int, to_outlier: float
) -> None:
    """Put a centre on a row: of a random few, the farthest from the first `n_placed` centres.

    A small draw finds dense regions. A large one, made with probability `to_outlier`, finds outliers.
    """
    n_rows = len(rows.weights)
    point, here = np.empty((1, centers.shape[1])), np.int64(0)
    chosen, reach = here, -1.0
    large = np.random.random() < to_outlier
    for _ in range(int(random_scale(5.0, min(2.0 * n_rows, 4000.0)) if large else random_scale(1.0, 5.0))):
        row = random_below(n_rows)
        score_row(rows, basis, row, point, here)
        nearest = np.inf
        for k in range(n_placed):
            nearest = min(nearest, squared_distance(point, here, centers, k))
        if nearest > reach:
            chosen, reach = row, nearest
    score_row(rows, basis, chosen, centers, cluster)


@inlined
def least_needed(centers: np.ndarray, masses: np.ndarray) -> int:
    """The cluster to move elsewhere: the smaller of the two whose merging would raise the loss least.

    `masses` are (K,). Costs O(K^2 Q).
    """
    cluster, lowest = 0, np.inf
    for k in range(len(masses)):
        for other in range(len(masses)):
            cost = squared_distance(centers, k, centers, other) / (1.0 / masses[k] + 1.0 / masses[other])
            if other != k and masses[k] <= masses[other] and cost < lowest:
                cluster, lowest = k, cost
    return cluster


@inlined
def settle(
    reassign: Callable,
    refill_empty: Callable,
    rows: Rows,
    state: PartitionState,
    centers: np.ndarray,
    n_passes: int,
) -> None:
    """Assign the rows to `centers`, then run k-means for a few passes with the subspace held still."""
    no_slack = np.empty(0)
    present = centers
    for turn in range(n_passes):
        moves = reassign(rows, state, present, turn > 0, no_slack)
        refill_empty(rows, state)
        if turn and not moves:
            break
        present = centers_of(state)


@inlined
def tilt_basis(rows: Rows, basis: np.ndarray, splits: np.ndarray, use_split: bool) -> None:
    """Swap one direction of the subspace for one of `splits`, or turn it towards a row or at random."""
    n_components, n_variables = basis.shape
    tilted = np.empty((n_components + 1, n_variables))
    towards_row = np.random.random() < TILT_TO_ROW_CHANCE
    tile, lane = divmod(random_below(len(rows.weights)), rows.tiles.shape[2])
    # Squaring favours the first splits, which are the tightest.
    split = int(len(splits) * np.random.random() ** 2)
    turned = random_below(n_components)
    length = 1e-300
    for j in range(n_variables):
        if use_split:
            tilted[n_components, j] = splits[split, j]
        else:
            tilted[n_components, j] = rows.tiles[tile, j, lane] if towards_row else np.random.random() - 0.5
        length += tilted[n_components, j] ** 2
    strength = 1e3 if use_split else random_scale(0.1, 3.0)
    for j in range(n_variables):
        for q in range(n_components):
            tilted[q, j] = basis[q, j]
        tilted[turned, j] += strength / np.sqrt(length) * tilted[n_components, j]
    if orthonormalise(tilted) >= n_components:
        for q in range(n_components):
            for j in range(n_variables):
                basis[q, j] = tilted[q, j]


@inlined
def perturb(
    reassign: Callable,
    refill_empty: Callable,
    refit: Callable,
    rows: Rows,
    criterion: TraceCriterion,
    state: PartitionState,
    splits: np.ndarray,
) -> int:
    """Push a solution out of its local optimum in one of several ways; returns the passes spent."""
    n_rows, n_clusters = len(state.labels), len(state.sizes)
    n_passes = 1
    centers = centers_of(state)
    draw = np.random.random()
    if draw < REASSIGN_ROWS_BELOW:
        for _ in range(int(random_scale(1.0 + 0.02 * n_rows, 2.0 + 0.4 * n_rows))):
            row = random_below(n_rows)
            if state.sizes[state.labels[row]] > 1:
                move_row(rows, state, row, random_below(n_clusters))
        return n_passes
    if draw < RELOCATE_CENTER_BELOW:
        relocate_center(rows, state.basis, centers, random_below(n_clusters), n_clusters, OUTLIER_CHANCE)
        n_passes += random_below(np.int64(3))
    elif draw < JITTER_CENTERS_BELOW or criterion.kind == ALL_VARIABLES:
        strength = random_scale(0.03, 0.7)
        for k in range(n_clusters):
            other = (k + 1 + random_below(n_clusters - 1)) % n_clusters
            reach = strength * np.sqrt(squared_distance(centers, k, centers, other) / centers.shape[1])
            for q in range(centers.shape[1]):
                centers[k, q] += reach * (2.0 * np.random.random() - 1.0)
    elif criterion.kind >= GROUP_MEANS:
        shuffle_groups(criterion.pinned, state.groups, len(state.basis))
        # Every variable counts as pinned, so that the new groups get loadings and are not undone.
        held = np.zeros(len(state.groups), np.int64)
        refit(TraceCriterion(criterion.kind, 0.0, 1.0, criterion.diagonal, held), state, False)
        centers = centers_of(state)
        n_passes += random_below(np.int64(4))
    else:
        use_split = len(splits) > 0 and draw > SPLIT_DIRECTION_ABOVE
        tilt_basis(rows, state.basis, splits, use_split)
        centers = centers_of(state)
        if use_split:
            spare = least_needed(centers, state.masses)
            relocate_center(rows, state.basis, centers, spare, n_clusters, OUTLIER_CHANCE_AFTER_SPLIT)
        n_passes += random_below(np.int64(4))
    settle(reassign, refill_empty, rows, state, centers, n_passes)
    return n_passes


def seed_clusters(rows: Rows, state: PartitionState, seed: int, to_outlier: float) -> None:
    """Start afresh: k-means in the state's subspace, from rows that lie apart."""
    seed_kernels(seed)
    centers = centers_of(state)
    for k in range(len(centers)):
        relocate_center(rows, state.basis, centers, k, k, to_outlier)
    settle.py_func(assign.reassign, assign.refill_empty, rows, state, centers, 4)


@typed(
    *STEPS,
    ROWS,
    CRITERION,
    STATE,
    STATE,
    MATRIX,
    types.float64,
    types.int64,
    types.float64,
    VECTOR,
    types.int64,
)
def explore(
    reassign: Callable,
    refill_empty: Callable,
    refit: Callable,
    rows: Rows,
    criterion: TraceCriterion,
    best: PartitionState,
    trial: PartitionState,
    splits: np.ndarray,
    loss: float,
    n_steps: int,
    tol: float,
    history: np.ndarray,
    seed: int,
) -> float:
    """Improve `best`, whose loss is `loss`, for about `n_steps` passes; returns its new loss."""
    np.random.seed(seed)
    spent = 0
    while spent < n_steps:
        copy_state(best, trial)
        used = perturb(reassign, refill_empty, refit, rows, criterion, trial, splits)
        steps, _ = descend_within(
            reassign, refill_empty, refit, rows, criterion, trial, False, tol, loss, history
        )
        spent += steps + used + 1
        if history[steps - 1] < loss - 1e-12 * abs(loss):
            loss = history[steps - 1]
            copy_state(trial, best)
    return loss
