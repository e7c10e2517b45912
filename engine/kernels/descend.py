"""Alternating the row step and the subspace step, down to a local optimum.

`types.py` names the shapes. An iteration is one `reassign` and one `refit`.
"""

from collections.abc import Callable

import numpy as np
from numba import types

from engine.kernels import assign
from engine.kernels.assign import centers_of
from engine.kernels.jit import inlined, typed
from engine.kernels.subspace import REFITS
from engine.kernels.types import CRITERION, ROWS, STATE, STEPS, VECTOR, PartitionState, Rows, TraceCriterion

# A run is given up when this many more steps at its present pace would not reach the loss to beat.
PATIENCE = 12.0


def steps_of(criterion: TraceCriterion) -> tuple[Callable, Callable, Callable]:
    """The first three arguments of `descend`, `explore` and `descend_from_each`."""
    return assign.reassign, assign.refill_empty, REFITS[criterion.kind]


def _descend(
    reassign: Callable,
    refill_empty: Callable,
    refit: Callable,
    rows: Rows,
    criterion: TraceCriterion,
    state: PartitionState,
    plain: bool,
    tol: float,
    to_beat: float,
    history: np.ndarray,
) -> tuple[int, bool]:
    """Alternate at most `len(history)` times, recording each loss; returns the steps and whether it stopped.

    `plain` is the papers' algorithm: nearest centres and exact eigenvectors. Otherwise rows are
    exchanged, and the basis is only improved at each step.
    """
    no_slack = np.empty(0)
    loss = refit(criterion, state, plain)
    for step in range(len(history)):
        moves = reassign(rows, state, centers_of(state), not plain, no_slack)
        refill_empty(rows, state)
        previous, loss = loss, refit(criterion, state, plain)
        history[step] = loss
        gain = previous - loss
        enough = tol if moves else max(tol, 1e-11)
        if gain <= enough * abs(loss) or (step > 1 and loss - PATIENCE * gain > to_beat):
            return step + 1, True
    return len(history), False


# Python calls the first, and other kernels the second.
descend = typed(*STEPS, ROWS, CRITERION, STATE, types.boolean, types.float64, types.float64, VECTOR)(_descend)
descend_within = inlined(_descend)
