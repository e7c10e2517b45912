"""Clusters that nobody would call a group: a few outliers, or the rows of one rare category or tied value."""

import numpy as np

from engine.mixture.reshaping import TIED_RANGE
from engine.mixture.table import MixtureTable

FEWEST_ROWS = 2
# Fewer rows than this may share a value by chance.
FEWEST_ALIKE = 8
# Shares of an average cluster's size.
TINY = 1 / 20
SMALL = 1 / 3
# Rows in both, over rows in either.
SAME_ROWS = 0.9


def _repeats_one_value(table: MixtureTable, members: np.ndarray) -> bool:
    """Whether the `members` (n,) are nearly the same rows as those with one value of one variable."""
    rows = table.rows
    for values in (rows.levels, rows.numbers):
        # A value that most of the members have is their median.
        median = np.sort(values[members], axis=0)[members.sum() // 2]
        has_it = np.abs(values - median) <= TIED_RANGE
        both = rows.weights[members] @ has_it[members]
        if np.any(both >= SAME_ROWS * (rows.weights @ has_it + rows.weights[members].sum() - both)):
            return True
    return False


def count_suspects(table: MixtureTable, labels: np.ndarray, n_clusters: int) -> int:
    """How many of the K clusters are empty, tiny, or small and no more than one value of one variable."""
    sizes, average = np.bincount(labels, table.rows.weights, n_clusters), table.mass / n_clusters
    tiny = sizes < max(TINY * average, min(FEWEST_ROWS, SMALL * average))
    small = np.flatnonzero(~tiny & (sizes >= FEWEST_ALIKE) & (sizes < SMALL * average))
    return int(tiny.sum()) + sum(_repeats_one_value(table, labels == k) for k in small)
