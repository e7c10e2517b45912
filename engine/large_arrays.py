"""Sums over a very large array of floats, each in one pass on all threads.

A value that is missing or infinite makes the answer None, so that the caller's slower way can name it.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from engine.kernels import sweeps
from engine.parallel import map_here

# Below this, loading the kernels would take longer than they save.
LEAST_CELLS = 4_000_000
# The same on any number of threads, so that sums round alike.
N_PARTS = 8
# Squares around a point this many standard deviations from the mean lose six digits.
FARTHEST_ORIGIN = 1e3
Value = TypeVar("Value")


def _each_part(function: Callable[[slice], Value], n_rows: int) -> list[Value]:
    ends = np.linspace(0, n_rows, N_PARTS + 1).astype(int)
    return map_here(function, [slice(start, stop) for start, stop in pairwise(ends)])


def _floats(values: np.ndarray) -> np.ndarray:
    return np.require(values, float, ["C", "A"])


def moments(array: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The columns' means, and the sums of squares around them. None too if the first row is far out."""
    origin = _floats(array[0])

    def of_part(rows: slice) -> np.ndarray:
        part = np.zeros((2, len(origin)))
        sweeps.add_moments(array[rows], origin, _floats(weights[rows]), part)
        return part

    with np.errstate(over="ignore", invalid="ignore"):
        sums, squares = np.sum(_each_part(of_part, len(array)), axis=0)
        offsets = sums**2 / weights.sum()
        is_sound = np.isfinite(squares) & (offsets <= FARTHEST_ORIGIN**2 * (squares - offsets))
    return (origin + sums / weights.sum(), squares - offsets) if is_sound.all() else None


def squared_norms(array: np.ndarray, centers: np.ndarray, scales: np.ndarray) -> np.ndarray | None:
    """Each row's squared length, once centred and scaled."""
    norms, origin, factors = np.empty(len(array)), _floats(centers), 1.0 / scales
    _each_part(lambda rows: sweeps.measure_rows(array[rows], origin, factors, norms[rows]), len(array))
    return norms if np.isfinite(norms.max()) else None


def cluster_sums(
    array: np.ndarray, centers: np.ndarray, weights: np.ndarray, labels: np.ndarray, n_clusters: int
) -> np.ndarray | None:
    """The weighted sum of each cluster's centred rows, (K, J)."""
    if not 0 <= labels.min() <= labels.max() < n_clusters:
        raise ValueError("A label names no cluster.")

    def of_part(rows: slice) -> np.ndarray:
        part, clusters = np.zeros((n_clusters, len(centers))), labels[rows].astype(np.int32)
        sweeps.add_by_cluster(array[rows], _floats(centers), _floats(weights[rows]), clusters, part)
        return part

    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.sum(_each_part(of_part, len(array)), axis=0)
    return sums if np.isfinite(sums).all() else None
