"""A sample of a table as plain numbers, with the views of it that every screen needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.coding import weighted_sums
from engine.columns import InputColumns
from engine.rounding import snapped
from engine.weights import read_weights

# An ordered column with no more values than this is a rating or a code rather than a measurement.
FEW_VALUES = 7


@dataclass(frozen=True)
class Cells:
    """n rows of J columns.

    Attributes
    ----------
    values : ndarray of shape (n, J)
        Numbers, ranks or category codes, and NaN where missing.
    is_nominal : ndarray of bool, shape (J,)
        The columns whose codes have no order.
    weights : ndarray of shape (n,)
        All positive.
    """

    values: np.ndarray
    is_nominal: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, columns: InputColumns, rows: np.ndarray, weights: np.ndarray) -> "Cells":
        """Some `rows` of `columns`. There is one of `weights` for each row of the whole table."""
        values, codes = np.empty((len(rows), len(columns.names))), columns.codes[rows]
        values[:, ~columns.is_categorical] = snapped(columns.numbers(rows))
        values[:, columns.is_categorical] = np.where(codes < 0, np.nan, codes)
        return cls(values, columns.is_categorical, weights[rows])

    def of_columns(self, chosen: np.ndarray) -> "Cells":
        """Only the columns flagged in `chosen`."""
        if chosen.all():
            return self
        narrower = Cells(self.values[:, chosen], self.is_nominal[chosen], self.weights)
        if "codes" in vars(self):
            vars(narrower)["codes"] = self.codes[:, chosen]
        return narrower

    @cached_property
    def n_observations(self) -> float:
        """The n of tests."""
        return read_weights(self.weights, len(self.weights)).n_observations

    @cached_property
    def shares(self) -> np.ndarray:
        """(n,): each row's share of the weight."""
        return self.weights / self.weights.sum()

    @cached_property
    def codes(self) -> np.ndarray:
        """(n, J): the place of each value among its column's distinct values, from 0; -1 where missing."""
        columns = np.ascontiguousarray(self.values.T)
        order = np.argsort(columns, axis=1)
        ordered = np.take_along_axis(columns, order, axis=1)
        steps = np.cumsum(np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 0, axis=1)
        codes = np.empty(columns.shape, np.intp)
        np.put_along_axis(codes, order, np.where(np.isnan(ordered), -1, steps), axis=1)
        return codes.T

    @cached_property
    def n_values(self) -> np.ndarray:
        """(J,): how many distinct values each column has."""
        return self.codes.max(axis=0) + 1

    @cached_property
    def value_shares(self) -> list[np.ndarray]:
        """For each column, the share of its answers that each distinct value has."""
        totals = (np.bincount(codes + 1, self.weights)[1:] for codes in self.codes.T)
        return [total / (total.sum() or 1.0) for total in totals]

    @cached_property
    def tie_chances(self) -> np.ndarray:
        """(J,): the chance that two rows have the same value."""
        return np.array([shares @ shares for shares in self.value_shares])

    @cached_property
    def is_coarse(self) -> np.ndarray:
        """(J,): the categories, and the numbers that take few values and repeat them."""
        return self.is_nominal | ((self.n_values <= FEW_VALUES) & (2 * self.n_values <= len(self.weights)))

    @cached_property
    def rank_scores(self) -> np.ndarray:
        """(n, J): each column's mid-ranks with mean 0 and variance 1. Missing and constant cells are 0."""
        scores = np.zeros(self.codes.shape, order="F")
        for j, shares in enumerate(self.value_shares):
            middles = np.cumsum(shares) - shares / 2 - 0.5
            if len(shares) > 1:
                scores[:, j] = np.append(middles / np.sqrt(shares @ middles**2), 0.0)[self.codes[:, j]]
        return scores

    def cross_table(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The weight of each pair of codes, among the rows that have both."""
        n_first, n_second = first.max() + 2, second.max() + 2
        cells = np.bincount((first + 1) * n_second + second + 1, self.weights, n_first * n_second)
        return cells.reshape(n_first, n_second)[1:, 1:]

    def between_shares(self, labels: np.ndarray) -> np.ndarray:
        """(J,): the share of each column's variation that lies between the clusters, by rank."""
        masses = np.maximum(np.bincount(labels, self.shares), 1e-300)
        sums = weighted_sums(self.rank_scores, labels, self.shares, len(masses))
        between = (1 / masses) @ np.square(sums)
        for j in np.flatnonzero(self.is_nominal & (self.n_values > 2)):
            table = self.cross_table(labels, self.codes[:, j])
            alike = np.sum(table**2 / np.maximum(table.sum(axis=1, keepdims=True), 1e-300)) / table.sum()
            between[j] = (alike - self.tie_chances[j]) / (1 - self.tie_chances[j])
        return between
