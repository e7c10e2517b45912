"""Gaps that no straight line shows, such as that between two rings.

The clear valleys among near neighbours part the rows into pieces, without a look at any clusters. Two
clusters have a gap between them if they lie in different pieces.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from engine.diagnostics.observed import cells_of, sample_of
from engine.diagnostics.valley import Valley, find_valley
from engine.neighbours.shapes import Shape, find_shapes, tree_rows
from engine.neighbours.views import MOST_COLUMNS

# Two clusters lie in different pieces if they have no more than this share of their rows in the same ones.
_MOST_SHARED = 0.08
_FEWEST_ROWS, _N_NEIGHBOURS = 8, 3


def shapes_of(table: pd.DataFrame, weights: np.ndarray) -> list[Shape]:
    """The trees of the rows that have weight. They are those that the automatic choice finds."""
    if sum(dtype.kind in "iuf" for dtype in table.dtypes) > MOST_COLUMNS:
        return []
    rows = sample_of(weights, tree_rows(table.shape[1]))
    return [replace(s, rows=rows[s.rows]) for s in find_shapes(cells_of(table.iloc[rows], weights[rows]))]


def _valley_between(first: np.ndarray, second: np.ndarray) -> Valley:
    """The rows of two clusters, laid out by how much nearer they are to the one than to the other."""
    points, is_second = np.vstack([first, second]), np.arange(len(first) + len(second)) >= len(first)
    to_first, to_second = (cKDTree(side).query(points, [_N_NEIGHBOURS])[0][:, 0] for side in (first, second))
    scores = to_first / np.maximum(to_first + to_second, 1e-300)
    return find_valley(scores, is_second, np.arange(len(points)), np.ones(len(points)))


def curved_valley(shapes: list[Shape], labels: np.ndarray, pair: tuple[int, int]) -> Valley | None:
    """The valley between a `pair` of clusters, if some shape has them in different pieces."""
    for shape in shapes:
        tree, sides = shape.tree, [labels[shape.rows] == cluster for cluster in pair]
        if not tree.is_clear.any() or min(side.sum() for side in sides) < _FEWEST_ROWS:
            continue
        pieces = tree.clear_pieces
        shares = [np.bincount(pieces[side], minlength=pieces.max() + 1) / side.sum() for side in sides]
        if np.minimum(*shares).sum() <= _MOST_SHARED:
            valley = _valley_between(*(tree.points[side] for side in sides))
            return replace(
                valley, depth=float(-np.expm1(-tree.depths[tree.is_clear].min())), z=np.nan, is_curved=True
            )
    return None
