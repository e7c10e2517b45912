"""How thin the rows become between two clusters, along one line.

A density with one peak still has only one when smoothed with a Gaussian kernel, however skewed or heavy its
tails. So a valley in the smoothed density is either chance or a second peak.
"""

from dataclasses import dataclass

import numpy as np

# Positions run from the median of one cluster (0) to that of the other (1).
POSITIONS = np.linspace(-0.75, 1.75, 76)
_BANDWIDTH = 0.15
# A valley that cuts off more of a cluster than this lies within it, and not between the two.
_MOST_ASTRAY = 0.2


@dataclass(frozen=True)
class Valley:
    """The deepest valley between two clusters."""

    depth: float
    """From 0 (none) to 1 (empty): how far the density there falls short of the lower of the two peaks."""
    z: float
    """That shortfall in standard errors."""
    position: float
    """Where it lies, from the median of the first cluster (0) to that of the second (1)."""
    densities: np.ndarray
    """2 x `POSITIONS`: the smoothed rows of either cluster."""
    is_curved: bool = False
    """Whether it was found among the links between near neighbours, and not along a line. It has no `z`."""


def _quantile(values: np.ndarray, weights: np.ndarray, share: float) -> float:
    order = np.argsort(values)
    ends = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(ends, share * ends[-1])]])


def find_valley(scores: np.ndarray, is_second: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> Valley:
    """The valley among `scores`, which grow towards the second cluster.

    Each score belongs to one of `rows`. A row that was scored several times counts once, with its weight.
    """
    if is_second.all() or not is_second.any():
        return Valley(0.0, 0.0, 0.5, np.zeros((2, len(POSITIONS))))
    shares = weights[rows] / np.bincount(rows)[rows]
    sides = (~is_second, is_second)
    low, high = (_quantile(scores[side], shares[side], 0.5) for side in sides)
    is_ordered = high > low
    scores = (scores - low) / (high - low) if is_ordered else 0.5 + (scores - low) / (2 * scores.std() or 1)
    kernels = shares[:, None] * np.exp(-0.5 * np.square((scores[:, None] - POSITIONS) / _BANDWIDTH))
    density = kernels.sum(axis=0)
    densities = np.array([kernels[side].sum(axis=0) for side in sides]) / density.max()

    start = _quantile(scores[~is_second], shares[~is_second], 1 - _MOST_ASTRAY)
    end = _quantile(scores[is_second], shares[is_second], _MOST_ASTRAY)
    between = np.flatnonzero((start <= POSITIONS) & (end >= POSITIONS))
    if not is_ordered or not len(between):
        return Valley(0.0, 0.0, 0.5, densities)
    lower_peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    depths = 1 - density / np.maximum(lower_peak, 1e-300)
    bottom = between[depths[between].argmax()]
    if depths[bottom] <= 0:
        return Valley(0.0, 0.0, 0.5, densities)
    peaks = (density[:bottom].argmax(), bottom + density[bottom:].argmax())
    excesses = [np.bincount(rows, kernels[:, peak] - kernels[:, bottom]) for peak in peaks]
    z = min(excess.sum() / np.linalg.norm(excess) for excess in excesses)
    return Valley(float(depths[bottom]), float(z), float(POSITIONS[bottom]), densities)
