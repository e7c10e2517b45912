"""Straightening skewed numbers and pulling in far ones, so that a long tail is not taken for a cluster."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

# A logarithm is bent no more than it takes to bring the skewness down to this.
MOST_SKEWNESS = 0.7
# Less skew than this is left alone, as are ratings and other columns of so few values.
NOTABLE_SKEWNESS = 1.0
FEW_VALUES = 7
# Standard deviations from the mean.
FARTHEST = 4.0
# The share at each end that has no say in a column's shape, so that a typing error has none.
TRIMMED = 0.005
# Two values are tied if they differ by less than the first share of their size and the second of the range.
TIED_SIZE, TIED_RANGE = 1e-11, 1e-9


class Curves(NamedTuple):
    """For each numeric column, x becomes `sign log(1 + (sign x - origin) / bend)`, kept within the limits.

    Below the origin the curve goes on straight. Where `signs` is 0 there is no logarithm.
    """

    signs: np.ndarray
    origins: np.ndarray
    bends: np.ndarray
    lows: np.ndarray
    highs: np.ndarray

    @classmethod
    def straight(cls, n_columns: int) -> "Curves":
        """Curves that change nothing."""
        limit = np.full(n_columns, np.inf)
        return cls(np.zeros(n_columns), np.zeros(n_columns), np.ones(n_columns), -limit, limit)

    def bent(self, numbers: np.ndarray) -> np.ndarray:
        """A copy of `numbers` with the logarithms taken."""
        numbers, bent = np.array(numbers), np.flatnonzero(self.signs)
        steps = (self.signs[bent] * numbers[:, bent] - self.origins[bent]) / self.bends[bent]
        numbers[:, bent] = self.signs[bent] * (np.log1p(np.maximum(steps, 0.0)) + np.minimum(steps, 0.0))
        return numbers

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        return np.clip(self.bent(numbers), self.lows, self.highs)


class SortedColumns(NamedTuple):
    """Each column's values, ascending, and their shares of its weight. NaN comes last, with no share."""

    values: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, numbers: np.ndarray, weights: np.ndarray) -> "SortedColumns":
        """Sort `numbers` (n, d), which may hold NaN. Values that differ only by rounding are made equal."""
        order = np.argsort(numbers, axis=0)
        values = np.take_along_axis(numbers, order, axis=0)
        masses = np.where(np.isnan(values), 0.0, weights[order])
        values = np.nan_to_num(np.fmax.accumulate(values, axis=0))
        reach = np.minimum(TIED_SIZE * np.abs(values[1:]), TIED_RANGE * (values[-1] - values[0]))
        values[1:][np.diff(values, axis=0) <= reach] = -np.inf
        return cls(np.maximum.accumulate(values, axis=0), masses / np.maximum(masses.sum(axis=0), 1e-300))

    def count_distinct(self) -> np.ndarray:
        """How many different values each column has."""
        return 1 + np.count_nonzero(np.diff(self.values, axis=0), axis=0)

    def quantile(self, share: float | np.ndarray) -> np.ndarray:
        """Each column's first value above `share` of its weight."""
        positions = np.minimum((np.cumsum(self.shares, axis=0) <= share).sum(axis=0), len(self.values) - 1)
        return self.values[positions, np.arange(len(positions))]

    def mean_and_deviation(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean (d,) and standard deviation (d,) of each column. A constant one has exactly its value and
        0.
        """
        mean = self.values[0] + np.einsum("ij,ij->j", self.shares, self.values - self.values[0])
        return mean, np.sqrt(np.einsum("ij,ij->j", self.shares, np.square(self.values - mean)))

    def skewness(self) -> np.ndarray:
        """(d,): the skewness of each column."""
        mean, deviation = self.mean_and_deviation()
        scores = (self.values - mean) / np.where(deviation > 0, deviation, 1.0)
        return np.einsum("ij,ij,ij,ij->j", self.shares, scores, scores, scores)


def _bends(steps: SortedColumns) -> np.ndarray:
    """By bisection, the largest bend at which log(1 + steps / bend) is skewed no more than allowed."""
    at_zero = (steps.shares * (steps.values == 0)).sum(axis=0)
    # Bent further, the logarithm would tear the lowest values off the rest.
    sharpest = np.log(steps.quantile(at_zero + 0.1 * (1 - at_zero)) / 2)
    gentlest = np.log(100 * steps.values[-1])
    for _ in range(14):
        middle = (sharpest + gentlest) / 2
        too_gentle = steps._replace(values=np.log1p(steps.values / np.exp(middle))).skewness() > MOST_SKEWNESS
        sharpest, gentlest = np.where(too_gentle, sharpest, middle), np.where(too_gentle, middle, gentlest)
    return np.exp(sharpest)


def learn_curves(numbers: np.ndarray, weights: np.ndarray, n_observations: float) -> Curves:
    """The curves of `numbers` (n, d), which may hold NaN. A column's unit, origin and sign do not matter."""
    whole, curves = SortedColumns.of(numbers, weights), Curves.straight(numbers.shape[1])
    trimmed = min(max(TRIMMED, 1.5 / n_observations), 0.05)
    core = whole._replace(values=whole.values.clip(whole.quantile(trimmed), whole.quantile(1 - trimmed)))
    skewness, n_values = core.skewness(), whole.count_distinct()
    bent = np.flatnonzero((np.abs(skewness) > NOTABLE_SKEWNESS) & (n_values > FEW_VALUES))
    curves.signs[bent] = np.sign(skewness[bent])
    rising = curves.signs[bent] > 0
    values = np.where(rising, core.values[:, bent], -core.values[::-1, bent])
    shares = np.where(rising, core.shares[:, bent], core.shares[::-1, bent])
    curves.origins[bent] = values[0]
    curves.bends[bent] = _bends(SortedColumns(values - values[0], shares))

    mean, deviation = core._replace(values=curves.bent(core.values)).mean_and_deviation()
    reach = np.where((deviation > 0) & (n_values > 2), FARTHEST * deviation, np.inf)
    return curves._replace(lows=mean - reach, highs=mean + reach)


def tie_noise(numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The variance that each standardised column would gain if its ties were undone.

    A tied value is read as a stretch of a normal distribution, as wide as its share of the rows. Without this
    variance, the rows that share one value would make a cluster of infinite density.

    `numbers` are (n, d), and the result is (d,). Costs O(dn log n).
    """
    ordered, noise = SortedColumns.of(numbers, weights), np.empty(numbers.shape[1])
    for j, (values, shares) in enumerate(zip(ordered.values.T, ordered.shares.T, strict=True)):
        shares = np.add.reduceat(shares, np.flatnonzero(np.diff(values, prepend=-np.inf) > TIED_RANGE))
        borders = ndtri(np.cumsum(shares[:-1]).clip(1e-12, 1 - 1e-12))
        densities = np.pad(np.exp(-0.5 * borders**2) / np.sqrt(2 * np.pi), 1)
        kept = min(1.0, np.sum(np.diff(densities) ** 2 / np.maximum(shares, 1e-12)))
        noise[j] = (1 - kept) / max(kept, 0.05)
    return noise
