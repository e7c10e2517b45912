"""Clusters that can be read off one or two columns of few values, and so tell nothing new."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.screening.cells import Cells

# The rows in both the cluster and the categories, over those in either (Jaccard).
SAME_ROWS = 0.9
# With more cells than this, reading a cluster off them is no longer trivial.
_MOST_CELLS = 12
_MOST_CATEGORIES = 3
_LIKELIEST = 5
# Standard deviations between a cluster and the other rows.
_CLEAR_DIFFERENCE = 0.8


@dataclass(frozen=True)
class Restatement:
    """A `cluster` that is, all but exactly, the rows in some `cells` of one or two `columns`.

    Each cell has a code for each column, as in `Cells.codes`. `differs_widely` tells that most other columns
    set the cluster apart too, as they do mammals, which all give milk.
    """

    cluster: int
    columns: tuple[int, ...]
    cells: tuple[tuple[int, ...], ...]
    overlap: float
    differs_widely: bool


def _overlaps(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For weights (cells, K): the cells that each cluster holds most of, and its overlap with them."""
    totals = table.sum(axis=1, keepdims=True)
    held = table > totals / 2
    either = table.sum(axis=0) + ((totals - table) * held).sum(axis=0)
    return held, (table * held).sum(axis=0) / np.maximum(either, 1e-300)


def _differs_widely(cells: Cells, members: np.ndarray, columns: tuple[int, ...]) -> bool:
    inside, outside = (cells.shares * side / (cells.shares @ side) for side in (members, ~members))
    differences = np.abs((inside - outside) @ cells.rank_scores)
    for j in np.flatnonzero(cells.is_nominal & (cells.n_values > 2)):
        shares, steps = cells.value_shares[j], np.bincount(cells.codes[:, j] + 1, inside - outside)[1:]
        differences[j] = np.max(np.abs(steps) / np.sqrt(shares * (1 - shares)))
    others = np.delete(differences, columns)
    return bool(np.sum(others >= _CLEAR_DIFFERENCE) >= max(1, len(others) / 2))


def find_restatements(cells: Cells, labels: np.ndarray, least: float = SAME_ROWS) -> list[Restatement]:
    """For each cluster that overlaps some cells by at least `least`, the simplest such cells."""
    coarse = np.flatnonzero(cells.is_coarse & (cells.n_values > 1)).tolist()
    labels = labels.astype(np.intp)
    if not coarse or labels.min() == labels.max():
        return []
    # Here a missing answer is one more category, whose code comes last.
    codes = {j: cells.codes[:, j] % (cells.n_values[j] + 1) for j in coarse}
    sizes = {j: int(codes[j].max()) + 1 for j in coarse}
    tables: dict[tuple[int, ...], np.ndarray] = {(j,): cells.cross_table(codes[j], labels) for j in coarse}
    told = np.array([(table**2 / table.sum(axis=1, keepdims=True)).sum(axis=0) for table in tables.values()])
    for likeliest in np.argsort(-told, axis=0, kind="stable")[:_LIKELIEST].T:
        for a, b in combinations(sorted(coarse[place] for place in likeliest), 2):
            if (a, b) not in tables and sizes[a] * sizes[b] <= _MOST_CELLS:
                tables[a, b] = cells.cross_table(codes[a] * sizes[b] + codes[b], labels)

    found: dict[int, tuple[tuple[int, ...], np.ndarray, float]] = {}
    for columns, table in tables.items():
        held, overlaps = _overlaps(table)
        is_simple = (len(table) <= _MOST_CELLS) | (held.sum(axis=0) <= _MOST_CATEGORIES)
        for cluster in np.flatnonzero((overlaps >= least) & is_simple & ~held.all(axis=0)).tolist():
            best = found.get(cluster)
            if best is None or (len(best[0]) == len(columns) and overlaps[cluster] > best[2]):
                found[cluster] = columns, np.flatnonzero(held[:, cluster]), float(overlaps[cluster])
    return [
        Restatement(
            cluster,
            columns,
            tuple(map(tuple, np.transpose(np.unravel_index(held, [sizes[j] for j in columns])).tolist())),
            overlap,
            _differs_widely(cells, labels == cluster, columns),
        )
        for cluster, (columns, held, overlap) in sorted(found.items())
    ]
