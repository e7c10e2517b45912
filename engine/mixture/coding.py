"""From the user's columns, with their missing values, to the numbers and categories that a mixture models."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.extmath import randomized_svd

from engine.coding import LARGEST_VALUE, CodedTable, Coding, learn_coding
from engine.columns import (
    InputColumns,
    as_table,
    categorical_columns,
    column_names,
    declared_columns,
    level_text,
    row_chunks,
)
from engine.errors import InputError
from engine.kernels.mixture import MixtureRows
from engine.mixture.reshaping import Curves, SortedColumns, learn_curves, tie_noise
from engine.mixture.table import MixtureTable
from engine.search.directions import best_split_losses
from engine.weights import read_weights

# A table with more numbers than this is modelled through its principal components.
WIDEST = 100
MOST_COMPONENTS = 60
# Beside them go the few columns that split in two better than a uniform one does, which leaves a quarter.
MOST_SPLIT_COLUMNS = 10
UNIFORM_SPLIT = 0.25
# A column with more categories than this has its rarest ones pooled.
MOST_LEVELS = 100
LEARNING_ROWS, LEARNING_CELLS = 10_000, 500_000


def sampled_rows(n_rows: int, most: int) -> np.ndarray:
    """The sorted positions of all rows, or of a sample of `most` that is the same every time."""
    if n_rows <= most:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, most, replace=False))


def _orders_of(table: pd.DataFrame | np.ndarray, declared: np.ndarray) -> list[list[str]]:
    """Each column's levels from low to high, if it is an ordered categorical and not `declared` plain."""
    dtypes: Any = table.dtypes if isinstance(table, pd.DataFrame) else [None] * table.shape[1]
    return [
        [level_text(level) for level in dtype.categories]
        if getattr(dtype, "ordered", False) and not plain
        else []
        for dtype, plain in zip(dtypes, declared, strict=True)
    ]


def _with_ranks(table: pd.DataFrame | np.ndarray, orders: list[list[str]]) -> pd.DataFrame | np.ndarray:
    """`table` with each ordered column as its ranks, from 1."""
    if not any(orders):
        return table
    ranked = pd.DataFrame(table).copy(deep=False)
    for j in (j for j, order in enumerate(orders) if order):
        codes, values = pd.factorize(ranked.iloc[:, j])
        texts = [level_text(value) for value in values]
        if unknown := [text for text in texts if text not in orders[j]]:
            raise InputError(
                f"Column {str(ranked.columns[j])!r} holds {unknown[0]!r}, which is not on its scale "
                f"({', '.join(orders[j][:12])}). Correct it, or leave the cell empty."
            )
        ranked.isetitem(j, np.array([*(orders[j].index(text) + 1 for text in texts), np.nan])[codes])
    return ranked


@dataclass(frozen=True)
class RankedColumns(InputColumns):
    """Columns that may have missing values. Those with `orders` have been turned into ranks."""

    orders: list[list[str]] = field(default_factory=list)


def read_columns(table: pd.DataFrame | np.ndarray, declared: Any) -> RankedColumns:
    """The columns of a table to be fitted, of which those `declared` are unordered categories."""
    orders = _orders_of(table, declared_columns(column_names(table), declared))
    ranked = _with_ranks(table, orders)
    columns = RankedColumns.of(ranked, categorical_columns(ranked, declared), allows_missing=True)
    return replace(columns, orders=orders)


@dataclass(frozen=True)
class MixtureCoding(Coding):
    """A coding that reshapes numbers before it scales them, and codes a missing value as average.

    `orders` has an entry per input column; `curves` (the rows of a `Curves`) and `midpoints` one per numeric
    column. A column of two values is modelled as a category, by the side of its midpoint; the others' is NaN.
    `reduction` (numbers, fewer) is empty unless the table is wide.
    """

    orders: list[list[str]]
    curves: np.ndarray
    midpoints: np.ndarray
    reduction: np.ndarray

    def reshaped(self, numbers: np.ndarray) -> np.ndarray:
        """`numbers` (n, numeric columns) after their logarithms and limits, if they have any."""
        return Curves(*self.curves)(numbers)

    def _columns(self, X: Any) -> InputColumns:
        return InputColumns.of(
            _with_ranks(as_table(X), self.orders), self.is_categorical, allows_missing=True
        )

    @cached_property
    def number_columns(self) -> np.ndarray:
        """The coded columns that are modelled as numbers."""
        return np.flatnonzero(~self.is_indicator)[np.isnan(self.midpoints)]

    @cached_property
    def two_valued_columns(self) -> np.ndarray:
        """The coded numeric columns that are modelled as categories."""
        return np.flatnonzero(~self.is_indicator)[~np.isnan(self.midpoints)]

    @property
    def n_categorical(self) -> int:
        """How many variables are modelled as categories."""
        return len(self.level_columns) + len(self.two_valued_columns)

    @cached_property
    def level_variables(self) -> np.ndarray:
        """Each level's variable: for the indicators, then for the low and high of two-valued columns."""
        own = np.unique(self.sources[self.is_indicator], return_inverse=True)[1]
        return np.append(own, len(self.level_columns) + np.arange(2 * len(self.two_valued_columns)) // 2)

    @property
    def variable_sources(self) -> np.ndarray:
        """The input column of each number before any reduction, and then of each categorical variable."""
        numbers, two_valued = self.sources[self.number_columns], self.sources[self.two_valued_columns]
        return np.concatenate([numbers, np.flatnonzero(self.is_categorical), two_valued])


def _standardised(
    table: CodedTable, coding: MixtureCoding, rows: slice | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers in z-scores, and the two-valued columns as 0 or 1. NaN is missing."""
    values, is_number = coding.reshaped(table.columns.numbers(rows)), np.isnan(coding.midpoints)
    numbers = (values[:, is_number] - coding.centers[coding.number_columns]) / coding.scales[
        coding.number_columns
    ]
    return numbers, np.heaviside(values[:, ~is_number] - coding.midpoints[~is_number], 0.0)


def mixture_rows(table: CodedTable, coding: MixtureCoding, rows: slice | np.ndarray) -> MixtureRows:
    """Some rows as the kernel reads them. A category that the fit never saw counts as missing."""
    numbers, sides = _standardised(table, coding, rows)
    missing = np.isnan(numbers)
    numbers[missing] = 0.0
    if coding.reduction.size:
        # Missing is read as average. Dividing by the share answered keeps such rows off the centre.
        answered = ~missing @ coding.reduction**2 / np.square(coding.reduction).sum(axis=0)
        missing = answered < 0.1
        numbers = np.where(missing, 0.0, numbers @ coding.reduction / np.maximum(answered, 0.1))
    level_of_column = np.append(np.cumsum(coding.is_indicator) - 1, -1)
    sides += coding.is_indicator.sum() + 2 * np.arange(sides.shape[1])
    levels = np.hstack([level_of_column[table.indicator_columns(rows)], np.nan_to_num(sides, nan=-1.0)])
    parts = numbers, missing, levels.astype(np.int32), table.weights[rows]
    return MixtureRows(*map(np.ascontiguousarray, parts))


def mixture_table(
    table: CodedTable, coding: MixtureCoding, rows: np.ndarray, noise: np.ndarray | None = None
) -> MixtureTable:
    """The `rows` to fit to, with weights that add up to the number of observations.

    `noise` (d,) is the variance that ties hide. It is measured on these rows unless it is given.
    """
    chunks = [mixture_rows(table, coding, rows[part]) for part in row_chunks(len(rows), table.shape[1])]
    numbers, missing, levels, weights = map(np.concatenate, zip(*chunks, strict=True))
    weights = weights * read_weights(weights, len(weights)).n_observations / weights.sum()
    if noise is None:
        noise = tie_noise(np.where(missing, np.nan, numbers), weights)
    return MixtureTable(MixtureRows(numbers, missing, levels, weights), noise, coding.level_variables)


def _reduction(numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(d, fewer): the directions through which a wide table of `numbers` (n, d) is modelled.

    They are the leading principal axes, scaled to an average variance of 1, and the few columns that split
    best in two.
    """
    filled, shares = np.nan_to_num(numbers), weights / weights.sum()
    n_components = int(np.clip(len(numbers) // 5, min(2, len(numbers) - 1), MOST_COMPONENTS))
    _, spreads, axes = randomized_svd(filled * np.sqrt(shares)[:, None], n_components, random_state=0)
    losses = best_split_losses(filled, shares)
    tightest = np.argsort(losses)[: 5 * MOST_SPLIT_COLUMNS]
    losses = losses[tightest] + tie_noise(filled[:, tightest], weights)
    # In few rows, some of many normal columns split that well by chance.
    by_chance = 0.36 - 0.45 * np.sqrt(2 * np.log(numbers.shape[1]) / len(numbers))
    tightest = tightest[losses < min(UNIFORM_SPLIT, by_chance)][:MOST_SPLIT_COLUMNS]
    own = np.zeros((len(tightest), numbers.shape[1]))
    own[np.arange(len(tightest)), tightest] = 1.0
    return np.vstack([axes / (np.sqrt(np.mean(spreads**2)) or 1.0), own]).T


def learn_mixture_coding(
    columns: RankedColumns,
    weights: np.ndarray,
    reshape: bool,
    min_category_count: int,
) -> MixtureCoding:
    """Learn the curves, scales and any reduction, from a sample if the table is long."""
    n_numeric, is_empty = columns.numeric.shape[1], np.ones(len(columns.names), bool)
    is_empty[columns.is_categorical] = (columns.codes < 0).all(axis=0)
    for part in row_chunks(len(columns), n_numeric):
        is_empty[~columns.is_categorical] &= np.isnan(columns.numbers(part)).all(axis=0)
        if not is_empty.any():
            break
    else:
        raise InputError(
            f"Column {columns.names[is_empty.argmax()]!r} has only missing values (NaN). Leave it out."
        )
    rows = sampled_rows(len(columns), int(np.clip(LEARNING_CELLS // max(n_numeric, 1), 500, LEARNING_ROWS)))
    numbers, sample_weights = columns.numbers(rows), weights[rows]
    if np.abs(np.nan_to_num(numbers)).max(initial=0.0) > LARGEST_VALUE:
        raise InputError(f"The table holds values beyond {LARGEST_VALUE:g}. Rescale it, or remove them.")
    n_observations = read_weights(sample_weights, len(rows)).n_observations
    curves = learn_curves(numbers, sample_weights, n_observations) if reshape else Curves.straight(n_numeric)
    ordered = SortedColumns.of(curves(numbers), sample_weights)
    means, deviations = ordered.mean_and_deviation()
    # What varies only by rounding is constant: held at its mean, and left unscaled.
    constant = deviations <= 1e-12 * np.abs(means)
    curves.lows[constant] = curves.highs[constant] = means[constant]
    lowest, highest = ordered.values[[0, -1]]
    two_valued = (ordered.count_distinct() == 2) & ~constant

    for codes, levels in zip(columns.codes.T, columns.levels, strict=True):
        counts = np.sort(np.bincount(codes + 1, weights, len(levels) + 1)[1:])
        if np.count_nonzero(counts) > MOST_LEVELS:
            min_category_count = max(min_category_count, 2, int(counts[-MOST_LEVELS]) + 1)
    no_numbers = replace(columns, numeric=np.broadcast_to(0.0, columns.numeric.shape))
    plain = learn_coding(no_numbers, weights, "zscore", min_category_count, balanced=True)
    plain.centers[~plain.is_indicator] = means
    plain.scales[~plain.is_indicator] = np.select(
        [constant, two_valued], [1.0, (highest - lowest) / 2], deviations
    )
    midpoints = np.where(two_valued, (lowest + highest) / 2, np.nan)
    coding = MixtureCoding(
        **vars(plain),
        orders=columns.orders,
        curves=np.array(curves),
        midpoints=midpoints,
        reduction=np.empty((0, 0)),
    )
    if len(coding.number_columns) <= WIDEST:
        return coding
    standardised = _standardised(CodedTable(columns, coding, weights), coding, rows)[0]
    return replace(coding, reduction=_reduction(standardised, sample_weights))
