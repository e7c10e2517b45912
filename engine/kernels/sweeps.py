"""Single passes over a very large array as the user gave it, in any layout and without a copy.

A `block` is (rows, J), with `weights` and `labels` (rows,). `origin` and `factors` are (J,). A pass costs
O(rows x J).
"""

import numpy as np
from numba import types

from engine.kernels.jit import typed
from engine.kernels.types import MATRIX, VECTOR

# Any layout, writable or not, so that one compiled version serves all.
_BLOCK = types.Array(types.float64, 2, "A", readonly=True)
_VALUES = types.Array(types.float64, 1, "C", readonly=True)
_COLUMN = types.Array(types.float64, 1, "A", readonly=True)
_LABELS = types.int32[::1]


@typed(_BLOCK, _VALUES, _VALUES, MATRIX)
def add_moments(block: np.ndarray, origin: np.ndarray, weights: np.ndarray, moments: np.ndarray) -> None:
    """Add each column's weighted sum and sum of squares, around `origin`, to `moments` (2, J)."""
    for i in range(block.shape[0]):
        weight = weights[i]
        for j in range(block.shape[1]):
            value = block[i, j] - origin[j]
            moments[0, j] += weight * value
            moments[1, j] += weight * value * value


@typed(_BLOCK, _VALUES, _VALUES, VECTOR)
def measure_rows(block: np.ndarray, origin: np.ndarray, factors: np.ndarray, norms: np.ndarray) -> None:
    """Write each row's squared distance from `origin`, with the columns multiplied by `factors`."""
    for i in range(block.shape[0]):
        total = 0.0
        for j in range(block.shape[1]):
            value = (block[i, j] - origin[j]) * factors[j]
            total += value * value
        norms[i] = total


@typed(_BLOCK, _VALUES, _VALUES, _LABELS, MATRIX)
def add_by_cluster(
    block: np.ndarray, origin: np.ndarray, weights: np.ndarray, labels: np.ndarray, sums: np.ndarray
) -> None:
    """Add each weighted row, around `origin`, to its cluster's row of `sums`."""
    for i in range(block.shape[0]):
        weight, cluster = weights[i], labels[i]
        for j in range(block.shape[1]):
            sums[cluster, j] += weight * (block[i, j] - origin[j])


@typed(_BLOCK, _VALUES, _LABELS, VECTOR)
def choose_cheapest(products: np.ndarray, prices: np.ndarray, labels: np.ndarray, leads: np.ndarray) -> None:
    """Give each row the cluster of least `prices - products` (K, rows); in a tie it keeps its own.

    `leads` receives by how much that cluster is cheaper than the next.
    """
    for i in range(len(labels)):
        chosen, lowest, second = 0, np.inf, np.inf
        for k in range(len(prices)):
            cost = prices[k] - products[k, i]
            second = min(second, max(lowest, cost))
            chosen = k if cost < lowest else chosen
            lowest = min(lowest, cost)
        if prices[labels[i]] - products[labels[i], i] > lowest:
            labels[i] = chosen
        leads[i] = second - lowest


@typed(_COLUMN, _VALUES, _VALUES, VECTOR)
def interpolate(values: np.ndarray, knots: np.ndarray, heights: np.ndarray, found: np.ndarray) -> None:
    """Write `np.interp(values, knots, heights)` for 33 rising `knots`, of which some may be equal.

    Its search has no branches, which makes it several times as fast on values in no order.
    """
    slopes = np.zeros(33)
    for k in range(32):
        if knots[k + 1] > knots[k]:
            slopes[k] = (heights[k + 1] - heights[k]) / (knots[k + 1] - knots[k])
    for i in range(len(values)):
        value = values[i]
        below = 16 * (value >= knots[16])
        below += 8 * (value >= knots[below + 8])
        below += 4 * (value >= knots[below + 4])
        below += 2 * (value >= knots[below + 2])
        below += value >= knots[below + 1]
        below += value >= knots[32]
        step = value - knots[below]
        # NaN fails this test, and so stays NaN.
        found[i] = heights[below] + slopes[below] * (0.0 if step < 0 else step)


ALL = (add_moments, measure_rows, add_by_cluster, choose_cheapest)
