"""Directions in which a table splits tightly, for the search of factorial k-means to try.

Skewed, sparse and coarse variables offer such splits, and a random search seldom stumbles on them.
"""

import numpy as np

from engine.kernels.types import Rows
from engine.search.layout import take_rows

MOST_ROWS = 4000
MOST_DIRECTIONS = 60


def best_split_losses(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(J,): for each column of `scores` (n, J), the sum of squares within its best split in two.

    Costs O(Jn log n).
    """
    scores = scores - np.average(scores, axis=0, weights=weights)
    order = np.argsort(scores, axis=0)
    below = np.cumsum(weights[order], axis=0)[:-1]
    sums = np.cumsum(weights[order] * np.take_along_axis(scores, order, axis=0), axis=0)[:-1]
    between = sums**2 * weights.sum() / np.maximum(below * (weights.sum() - below), 1e-300)
    return weights @ scores**2 - between.max(axis=0)


def split_directions(rows: Rows, variances: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Unit directions in principal coordinates, the tightest split first.

    On trial are the variables, and the directions in which the most outlying rows stand out.

    `variances` (rank,) and `axes` (rank, J) are T's eigenvalues and vectors. Returns at most (60, rank).
    """
    chosen = np.arange(0, len(rows.weights), -(-len(rows.weights) // MOST_ROWS))
    points, weights = take_rows(rows, chosen), rows.weights[chosen]
    outlying = np.argsort(np.square(points) @ (1 / variances))[-max(1, len(variances) // 2) :]
    trials = np.vstack([axes.T, points[outlying] / variances * variances.min()])
    lengths = np.linalg.norm(trials, axis=1, keepdims=True)
    usable = lengths[:, 0] > 1e-12 * lengths.max()
    trials = trials[usable] / lengths[usable]
    return np.ascontiguousarray(
        trials[np.argsort(best_split_losses(points @ trials.T, weights))[:MOST_DIRECTIONS]]
    )
