"""Many plain runs in one call, for tables so small that Python would take longer than the runs."""

from collections.abc import Callable

import numpy as np
from numba import types

from engine.kernels.assign import copy_state, tally
from engine.kernels.descend import descend_within
from engine.kernels.jit import typed
from engine.kernels.types import (
    CRITERION,
    INTEGERS,
    MATRIX,
    ROWS,
    STATE,
    STEPS,
    PartitionState,
    Rows,
    TraceCriterion,
)


@typed(
    *STEPS,
    ROWS,
    CRITERION,
    STATE,
    STATE,
    types.int32[:, ::1],
    types.int64[:, ::1],
    types.float64,
    MATRIX,
    INTEGERS,
)
def descend_from_each(
    reassign: Callable,
    refill_empty: Callable,
    refit: Callable,
    rows: Rows,
    criterion: TraceCriterion,
    best: PartitionState,
    trial: PartitionState,
    partitions: np.ndarray,
    groupings: np.ndarray,
    tol: float,
    histories: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """One plain run from each partition and grouping; returns the number of the run left in `best`.

    Run r records its `lengths[r]` losses in `histories[r]`.

    `partitions` are (runs, n), `groupings` (runs, J), `histories` (runs, most iterations) and `lengths`
    (runs,).
    """
    winner, lowest = 0, np.inf
    for run in range(len(partitions)):
        for i in range(len(trial.labels)):
            trial.labels[i] = partitions[run, i]
        for j in range(len(trial.groups)):
            trial.groups[j] = groupings[run, j]
        trial.sums.fill(0.0)
        trial.masses.fill(0.0)
        trial.sizes.fill(0)
        trial.basis.fill(0.0)
        tally(rows, trial)
        lengths[run], _ = descend_within(
            reassign, refill_empty, refit, rows, criterion, trial, True, tol, np.inf, histories[run]
        )
        if histories[run, lengths[run] - 1] < lowest:
            winner, lowest = run, histories[run, lengths[run] - 1]
            copy_state(trial, best)
    return winner
