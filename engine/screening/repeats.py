"""Rows that are in the table several times, and weights that claim as much.

Forty rows copied six times look like forty tight clusters, and like six times the evidence. Among ticks and
ratings, though, many people really do answer alike. So repeats count once only where chance cannot explain
them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.columns import as_table
from engine.weights import WeightKind, read_weights

_FEWEST_DISTINCT = 10
# A column with more values than this is a measurement.
_MANY_VALUES = 12
# The share of the distinct rows that must be repeated: with two measurements or more, and otherwise.
_REPEATED_MEASURED, _REPEATED_COARSE = 0.3, 0.8
# Repeats are no accident if a row would meet its like by chance less often than this.
_CHANCE = 0.05
_FIRST_COLUMNS, _MOST_COLUMNS = 3, 200


@dataclass(frozen=True)
class Repeats:
    """A table whose `n_claimed` observations are only `n_distinct`.

    `weights` (n,) are sampling weights. The first copy of a row has the weight of all, and the others 0.
    `are_weighted` tells that the rows differ, and that only their weights claimed more.
    """

    weights: np.ndarray
    n_claimed: int
    n_distinct: int
    are_weighted: bool

    @property
    def statement(self) -> str:
        """What was assumed, and why."""
        return repeats_statement(self.n_claimed, self.n_distinct, self.are_weighted)


def repeats_statement(n_claimed: int, n_distinct: int, are_weighted: bool) -> str:
    """Two sentences on the fields of a `Repeats`."""
    if are_weighted:
        return (
            f"The weights add up to {n_claimed:,}, but were read as scaling up a sample of {n_distinct:,}. "
            "Rows that all differ like these are no counts."
        )
    return (
        f"Most rows are repeated, so the {n_claimed:,} count as {n_distinct:,} observations. "
        "Copies of a row are no evidence of a group."
    )


def _mostly_differ(table: pd.DataFrame) -> bool:
    """Whether one of the first columns shows, quickly, that few rows can be repeated."""
    columns = (table.iloc[:, j] for j in range(min(_FIRST_COLUMNS, table.shape[1])))
    return any(column.nunique() > len(table) / (1 + _REPEATED_MEASURED) for column in columns)


def find_repeats(X: Any, sample_weight: Any = None) -> Repeats | None:
    """None unless most rows of `X` are repeated or have counts, beyond chance. Time is linear."""
    table = pd.DataFrame(as_table(X), copy=False)
    read = read_weights(sample_weight, len(table))
    used = np.flatnonzero(read.values)
    keys, chances = np.zeros(len(used), np.uint64), []
    try:
        if read.kind is not WeightKind.COUNTS and _mostly_differ(table):
            return None
        for j in np.unique(np.linspace(0, table.shape[1] - 1, _MOST_COLUMNS).astype(int)):
            codes = pd.factorize(table.iloc[:, j])[0][used] + 1
            keys = pd.util.hash_array(keys) + codes.astype(np.uint64)
            sizes = np.bincount(codes)
            chances.append((np.square(sizes / len(used)).sum(), np.count_nonzero(sizes)))
    except TypeError:
        return None  # Cells that hold lists are refused later, with a reason.
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(groups, read.values[used])
    counts = totals if read.kind is WeightKind.COUNTS else np.bincount(groups)
    if len(firsts) < _FEWEST_DISTINCT:
        return None

    tie_chances, n_values = np.array(chances).T
    least = _REPEATED_MEASURED if np.sum(n_values > _MANY_VALUES) >= 2 else _REPEATED_COARSE
    weights = np.zeros(len(table))
    if np.mean(counts > 1) >= least and len(firsts) * np.prod(tie_chances) < _CHANCE:
        # Dividing by the largest keeps whole numbers from being read as counts again.
        weights[used[firsts]] = totals / totals.max()
    elif (common := np.gcd.reduce(counts.astype(np.int64))) > 1 and np.ptp(counts):
        weights[used[firsts]] = totals / common
    else:
        return None
    n_distinct = len(firsts) if weights.max() <= 1 else int(counts.sum()) // common
    return Repeats(
        read_weights(weights, len(table)).values, int(counts.sum()), n_distinct, len(firsts) == len(used)
    )
