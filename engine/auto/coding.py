"""The codings of the automatic choice: straightened for mixtures, ranked for segments, plain for shapes."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from engine.coding import CodedTable
from engine.kernels import sweeps
from engine.kernels.mixture import MixtureRows
from engine.mixture.coding import MixtureCoding, mixture_rows
from engine.mixture.reshaping import Curves, SortedColumns
from engine.rounding import snapped

N_KNOTS = 33


@dataclass(frozen=True)
class AutoCoding(MixtureCoding):
    """A mixture's coding that can also turn numbers into their ranks.

    `knots` is (2, numeric columns, 33): rising values, and the share of the rows below each. Values between
    them are interpolated. It is NaN for a column that is not ranked, and empty if none is.
    """

    knots: np.ndarray = field(default_factory=lambda: np.empty((2, 0, N_KNOTS)))

    def reshaped(self, numbers: np.ndarray) -> np.ndarray:
        """The numbers on their curves, or as their ranks."""
        if not self.knots.size:
            return super().reshaped(numbers)
        ranked, knots = np.empty(numbers.shape, order="F"), np.ascontiguousarray(self.knots)
        for j, is_ranked in enumerate(np.isfinite(knots[0, :, 0])):
            if is_ranked:
                sweeps.interpolate(numbers[:, j], knots[0, j], knots[1, j], ranked[:, j])
            else:
                ranked[:, j] = numbers[:, j]
        return ranked


def _standardised(table: CodedTable, rows: np.ndarray, coding: AutoCoding) -> CodedTable:
    """`table` under `coding`, whose numbers are centred and scaled anew on these rows."""
    ordered = SortedColumns.of(coding.reshaped(table.columns.numbers(rows)), table.weights[rows])
    means, deviations = (part[np.isnan(coding.midpoints)] for part in ordered.mean_and_deviation())
    centers, scales = coding.centers.copy(), coding.scales.copy()
    centers[coding.number_columns] = means
    scales[coding.number_columns] = np.where(deviations > 1e-12 * np.abs(means), deviations, 1.0)
    return CodedTable(table.columns, replace(coding, centers=centers, scales=scales), table.weights)


def plain(table: CodedTable, rows: np.ndarray) -> CodedTable:
    """`table` in plain z-scores, since a logarithm would bend the shapes of its groups."""
    coding = table.coding
    assert isinstance(coding, AutoCoding)
    straight = np.array(Curves.straight(len(coding.midpoints)))
    return _standardised(table, rows, replace(coding, curves=straight))


def ranked(table: CodedTable, rows: np.ndarray) -> CodedTable:
    """`table` with its numbers as mid-ranks among these rows, so that no tail weighs more than others."""
    coding = table.coding
    assert isinstance(coding, AutoCoding)
    if coding.reduction.size:
        return table
    knots, weights = np.full((2, len(coding.midpoints), N_KNOTS), np.nan), table.weights[rows]
    is_varying = np.isnan(coding.midpoints) & (Curves(*coding.curves).lows < Curves(*coding.curves).highs)
    for j, column in enumerate(snapped(table.columns.numbers(rows)).T):
        is_known = ~np.isnan(column)
        if not np.isnan(coding.midpoints[j]):
            continue
        values, places = np.unique(column[is_known], return_inverse=True)
        if not (is_varying[j] and len(values)):
            knots[:, j] = 0.0
            continue
        shares = np.bincount(places, weights[is_known]) / weights[is_known].sum()
        below, chosen = np.cumsum(shares), np.minimum(np.arange(N_KNOTS), len(values) - 1)
        if len(values) > N_KNOTS:
            chosen = np.searchsorted(below, np.linspace(0, 1, N_KNOTS) - 1e-9).clip(0, len(values) - 1)
            # The value after a heap needs a knot of its own, or it would be ranked with the heap.
            repeats = np.flatnonzero((chosen[1:-1] == chosen[:-2]) & (chosen[1:-1] < chosen[2:])) + 1
            chosen[repeats] += 1
        knots[:, j] = values[chosen], (below - shares / 2)[chosen]
    straight = np.array(Curves.straight(len(coding.midpoints)))
    return _standardised(table, rows, replace(coding, curves=straight, knots=knots))


@dataclass(frozen=True)
class Block:
    """Some `rows` of a table, in each form that a model may ask for. Each is made once."""

    table: CodedTable
    rows: slice | np.ndarray

    @property
    def coding(self) -> AutoCoding:
        """That of `table`."""
        assert isinstance(self.table.coding, AutoCoding)
        return self.table.coding

    @cached_property
    def squares(self) -> np.ndarray:
        """Of `coded`."""
        return np.square(self.coded)

    @cached_property
    def numbers(self) -> np.ndarray:
        """(n, numeric columns) as given, NaN where missing."""
        return self.table.columns.numbers(self.rows)

    @cached_property
    def coded(self) -> np.ndarray:
        """(n, coded columns), with 0 where missing. It must not be changed."""
        return self.table.rows(self.rows, self.numbers)

    @cached_property
    def is_missing(self) -> np.ndarray:
        """(n, input columns): the missing cells, and the categories that the fit never saw."""
        is_categorical = self.table.columns.is_categorical
        if not is_categorical.any():
            return np.isnan(self.numbers)
        missing = np.empty((len(self.numbers), len(is_categorical)), bool)
        missing[:, ~is_categorical] = np.isnan(self.numbers)
        missing[:, is_categorical] = self.table.indicator_columns(self.rows) < 0
        return missing

    @cached_property
    def incomplete(self) -> np.ndarray:
        """The positions of the rows with a missing cell."""
        return np.flatnonzero(self.is_missing.any(axis=1)) if self.is_missing.any() else np.empty(0, np.intp)

    @cached_property
    def for_mixture(self) -> MixtureRows:
        """The rows as a mixture reads them."""
        coding = self.coding
        if coding.n_categorical or coding.reduction.size:
            return mixture_rows(self.table, coding, self.rows)
        parts = (
            self.coded,
            self.is_missing,
            np.empty((len(self.coded), 0), np.int32),
            self.table.weights[self.rows],
        )
        return MixtureRows(*map(np.ascontiguousarray, parts))
