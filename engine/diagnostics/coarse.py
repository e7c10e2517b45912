"""Ratings, counts and categories as numbers whose steps and ties leave no gaps of their own."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from engine.columns import categorical_columns
from engine.rounding import snapped

# A numeric column is coarse with this few values, or with this share of the rows on one value.
_FEW_VALUES = 12
_HEAP = 0.2
# It is merely rounded if no value holds more of the rows than the first share, and neither end the second.
_ROUNDED_PEAK, _ROUNDED_END = 0.45, 0.15
_SKEWED = 1.5
# A column parts two clusters cleanly if it predicts this share of the variance of their membership.
_CLEAN = 0.9
# More columns than this that determine each other are a pattern, and no longer copies of one column.
_MOST_COPIES = 3


def number_table(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The table as floats (nan where missing), which columns hold codes, and which of those have no order."""
    is_category = categorical_columns(table, None)
    values, is_nominal = np.empty(table.shape), is_category.copy()
    values[:, ~is_category] = table.iloc[:, ~is_category].to_numpy(float, na_value=np.nan)
    for j in np.flatnonzero(is_category):
        column = table.iloc[:, j]
        is_nominal[j] = not (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered)
        codes = pd.factorize(column, sort=not is_nominal[j])[0]
        values[:, j] = np.where(codes < 0, np.nan, codes)
    return snapped(np.where(np.isfinite(values), values, np.nan)), is_category, is_nominal


def _level_shares(
    codes: np.ndarray, is_second: np.ndarray, weights: np.ndarray, is_training: np.ndarray
) -> np.ndarray:
    """For each cell, the share of the training rows with its level that are in the second cluster.

    One imagined row with the overall share keeps rare levels near that.
    """
    n_levels, n_columns = codes.max(initial=0) + 2, codes.shape[1]
    cells = codes + 1 + n_levels * np.arange(n_columns)
    mass = weights * is_training / weights[is_training].mean()
    both, second = (
        np.bincount(cells.ravel(), np.repeat(part, n_columns), n_levels * n_columns)
        for part in (mass, mass * is_second)
    )
    return ((second + np.average(is_second, weights=mass)) / (both + 1))[cells]


def normal_scores(
    keys: np.ndarray, is_known: np.ndarray, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Each column of `keys` as a bell curve in the same order, with ties broken at random."""
    order = np.argsort(keys + 1e-9 * random.random(keys.shape), axis=0)
    steps = np.take_along_axis(is_known * weights[:, None], order, axis=0)
    shares = np.empty(keys.shape)
    np.put_along_axis(shares, order, (steps.cumsum(axis=0) - steps / 2) / steps.sum(axis=0), axis=0)
    return ndtri(np.where(is_known, shares, np.nan))


def _is_rounded(ranks: np.ndarray) -> bool:
    """Whether the rows spread over the steps of a scale, with no floor or ceiling that they pile up on."""
    shares = np.bincount(ranks[ranks >= 0]) / np.count_nonzero(ranks >= 0)
    return shares.max() <= _ROUNDED_PEAK and max(shares[0], shares[-1]) <= _ROUNDED_END


def _are_nested(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether one column's level follows from the other's, as a region does from a town."""
    known = (first >= 0) & (second >= 0)
    first, second = first[known], second[known]
    n_pairs = len(np.unique(first * (second.max(initial=0) + 1) + second))
    return n_pairs == max(len(np.unique(first)), len(np.unique(second)))


@dataclass(frozen=True)
class PairTable:
    """The rows of two clusters: fine columns as `numbers` (nan where missing), coarse ones as `codes` (-1).

    Codes are ranks, except in the columns that are `is_nominal`. Those that are `is_rounded` keep their
    shape; the others are given that of a bell curve.
    """

    numbers: np.ndarray
    codes: np.ndarray
    is_nominal: np.ndarray
    is_rounded: np.ndarray
    is_second: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        is_category: np.ndarray,
        is_nominal: np.ndarray,
        is_second: np.ndarray,
        weights: np.ndarray,
        random: np.random.Generator,
    ) -> "PairTable":
        """Sort the columns of a `number_table` into fine and coarse, without those that do not vary."""
        ordered = np.sort(values, axis=0)
        steps = np.diff(ordered, axis=0)
        n_values = 1 + (steps > 0).sum(axis=0)
        reach = max(3, int(_HEAP * len(values)))
        has_few = (n_values <= _FEW_VALUES) & (2 * n_values <= np.isfinite(values).sum(axis=0))
        is_coarse = is_category | has_few | (ordered[reach:] == ordered[:-reach]).any(axis=0)
        coarse = np.flatnonzero(is_coarse & (n_values > 1))
        codes = np.empty((len(values), len(coarse)), np.intp)
        for position, column in enumerate(values[:, coarse].T):
            codes[:, position] = np.where(np.isnan(column), -1, np.unique(column, return_inverse=True)[1])
        is_rounded = ~is_nominal[coarse] & np.array([_is_rounded(ranks) for ranks in codes.T], bool)
        fine = ~is_coarse & (n_values > 1)
        # Fine columns have steps too, which the difference of two of them would bring out.
        least_steps = np.where(steps > 0, steps, np.inf).min(axis=0)[fine]
        numbers = values[:, fine] + least_steps * random.random((len(values), len(least_steps)))
        return cls(numbers, codes, is_nominal[coarse], is_rounded, is_second, weights)

    def without_deciding_column(self) -> "PairTable":
        """Without the coarse column that best tells the clusters apart, and without its copies.

        Clusters that were cut along the step of one column always differ by that step, so the gap has to
        show in the others. Another column that parts them cleanly by itself keeps its step. A column that
        is merely rounded has small steps, so it stays, and only loses its shape.
        """
        if not self.codes.size:
            return self
        shares = _level_shares(self.codes, self.is_second, self.weights, np.ones(len(self.codes), bool))
        share = np.average(self.is_second, weights=self.weights)
        errors = np.average(np.square(shares - self.is_second[:, None]), axis=0, weights=self.weights)
        deciding, *others = np.argsort(errors, kind="stable")
        nested = [j for j in others[:10] if _are_nested(self.codes[:, deciding], self.codes[:, j])]
        kept = [j for j in others if j not in nested or len(nested) >= _MOST_COPIES]
        clean = [j for j in kept[:1] if errors[j] <= (1 - _CLEAN) * share * (1 - share)]
        is_rounded = self.is_rounded.copy()
        if is_rounded[deciding]:
            kept.append(deciding)
            is_rounded[deciding] = False
        return replace(
            self,
            numbers=np.c_[self.numbers, shares[:, clean]],
            codes=self.codes[:, kept],
            is_nominal=self.is_nominal[kept],
            is_rounded=is_rounded[kept],
        )

    def in_logarithms(self) -> "PairTable | None":
        """With the logarithms of the strongly skewed columns of amounts; None if there are none."""
        centred = np.nan_to_num(self.numbers - np.nanmean(self.numbers, axis=0))
        squares = np.square(centred)
        is_skewed = (squares * centred).mean(axis=0) > _SKEWED * squares.mean(axis=0) ** 1.5
        chosen = is_skewed & (np.nanmin(self.numbers, axis=0) >= 0)
        if not chosen.any():
            return None
        amounts, numbers = self.numbers[:, chosen], self.numbers.copy()
        # Without the shift, zeros would be drawn out into a group of their own.
        numbers[:, chosen] = np.log(amounts + np.nanmedian(amounts, axis=0) / 5)
        return replace(self, numbers=numbers)

    def smooth_values(self, is_training: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """All columns as numbers without ties. The training rows put the categories in order."""
        if not self.codes.size:
            return self.numbers
        shares = _level_shares(self.codes, self.is_second, self.weights, is_training)
        keys = np.where(self.is_nominal, shares, self.codes)
        jittered = np.where(self.codes >= 0, self.codes + random.random(keys.shape), np.nan)
        bells = normal_scores(keys, self.codes >= 0, self.weights, random)
        return np.c_[self.numbers, np.where(self.is_rounded, jittered, bells)]
