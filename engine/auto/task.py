"""One table to be clustered, and all that is learnt about it once for every family and every K."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from engine.auto import policy
from engine.auto.coding import AutoCoding, Block, plain, ranked
from engine.coding import CodedTable
from engine.diagnostics.sampling import observation_counts
from engine.kernels.mixture import MixtureParameters
from engine.mixture.coding import mixture_table, sampled_rows
from engine.mixture.search import MixtureSearch
from engine.mixture.table import MixtureTable, rows_of_variables
from engine.neighbours.shapes import Shape, find_shapes, tree_rows
from engine.screening.cells import Cells
from engine.weights import read_weights

Value = TypeVar("Value")


@dataclass(frozen=True)
class NarrowSearch(MixtureSearch):
    """The search for mixtures of only the `variables` flagged, on at most `n_rows` rows."""

    variables: np.ndarray = field(default_factory=lambda: np.ones(0, bool))
    n_rows: int = policy.SEARCH_ROWS

    @cached_property
    def sample_rows(self) -> np.ndarray:
        """The rows on which the starts compete."""
        return sampled_rows(self.table.shape[0], self.n_rows)

    @cached_property
    def sample(self) -> MixtureTable:
        """Those rows."""
        return self._narrowed(self.sample_rows)

    @cached_property
    def finishing_rows(self) -> np.ndarray:
        """The rows on which a winner is finished."""
        return sampled_rows(self.table.shape[0], policy.FINISHING_ROWS)

    @cached_property
    def _finishing(self) -> MixtureTable:
        if len(self.finishing_rows) == len(self.sample_rows):
            return self.sample
        noise = np.zeros(self._n_numbers)
        noise[self.variables[: self._n_numbers]] = self.sample.noise
        return self._narrowed(self.finishing_rows, noise)

    @property
    def _n_numbers(self) -> int:
        return len(self.variables) - self.coding.n_categorical

    @property
    def _levels(self) -> np.ndarray:
        return self.variables[self._n_numbers + self.coding.level_variables]

    def _narrowed(self, rows: np.ndarray, noise: np.ndarray | None = None) -> MixtureTable:
        whole = mixture_table(self.table, self.coding, rows, noise)
        if self.variables.all():
            return whole
        numeric, categorical = np.split(self.variables, [self._n_numbers])
        narrow = rows_of_variables(whole.rows, numeric, categorical)
        places = np.append(np.cumsum(self._levels) - 1, -1).astype(np.int32)
        owners = (np.cumsum(categorical) - 1)[whole.level_variables[self._levels]]
        return MixtureTable(narrow._replace(levels=places[narrow.levels]), whole.noise[numeric], owners)

    def widened_flags(self, flags: np.ndarray) -> np.ndarray:
        """Flags of the variables searched, as flags of all the coding's."""
        wide = self.variables.copy()
        wide[self.variables] = flags
        return wide

    def widened(self, mixture: MixtureParameters) -> MixtureParameters:
        """`mixture` with a line for every level of the coding, of no effect for those not searched."""
        log_levels = np.zeros((len(self._levels), len(mixture.means)))
        log_levels[self._levels] = mixture.log_levels
        return mixture._replace(log_levels=log_levels)


@dataclass(frozen=True)
class Task:
    """A table, and what the user and the screening have settled about it.

    Attributes
    ----------
    table : CodedTable
        With an `AutoCoding`.
    is_used : ndarray of bool, shape (J,)
        The columns that were not set aside.
    variable_weights : ndarray of shape (J,)
    covariances : tuple of str
    select : bool
    rank : int or None
        The settings of the mixture.
    styled : tuple of ndarray
        The batteries whose general level segments are to ignore.
    is_coded : bool
        Whether the coding of `table` is to stay as it is, in every family.
    """

    table: CodedTable
    is_used: np.ndarray
    variable_weights: np.ndarray
    covariances: tuple[str, ...]
    select: bool
    rank: int | None
    styled: tuple[np.ndarray, ...] = ()
    is_coded: bool = False
    _kept: dict[Any, Any] = field(default_factory=dict, init=False)

    def kept(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """`make()`, which is kept under `key`."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def once(self, make: Callable[["Task"], Value]) -> Value:
        """`make(self)`, which is kept."""
        return self.kept(make, lambda: make(self))

    @property
    def coding(self) -> AutoCoding:
        """That of `table`."""
        assert isinstance(self.table.coding, AutoCoding)
        return self.table.coding

    @cached_property
    def rows(self) -> np.ndarray:
        """The sample on which solutions are searched for and compared."""
        return sampled_rows(self.table.shape[0], policy.SEARCH_ROWS)

    @cached_property
    def weights(self) -> np.ndarray:
        """Those of the sample."""
        return self.table.weights[self.rows]

    @cached_property
    def block(self) -> Block:
        """The sample, coded."""
        return Block(self.table, self.rows)

    @cached_property
    def all_cells(self) -> Cells:
        """The sample's columns, also those that were set aside."""
        return Cells.of(self.table.columns, self.rows, self.table.weights)

    @cached_property
    def cells(self) -> Cells:
        """The sample's columns that are used."""
        return self.all_cells.of_columns(self.is_used)

    @cached_property
    def tie_chances(self) -> np.ndarray:
        """For each column used, the chance that two rows have the same value. It is 1 for categories."""
        return np.where(self.cells.is_nominal, 1.0, self.cells.tie_chances)

    @cached_property
    def has_steps(self) -> np.ndarray:
        """Flags the columns used that have few values, or a heap. They give any table sharp edges."""
        return self.cells.is_coarse | (self.cells.tie_chances > policy.HEAP_TIES)

    @cached_property
    def space(self) -> NarrowSearch:
        """The mixtures of the sample."""
        coding = self.coding
        variables = self.is_used[coding.variable_sources]
        if coding.reduction.size:
            variables = np.append(
                np.ones(coding.reduction.shape[1], bool), variables[len(coding.reduction) :]
            )
        return NarrowSearch(self.table, coding, self.covariances, self.select, self.rank, variables=variables)

    @cached_property
    def shapes(self) -> list[Shape]:
        """The trees of the most telling views. Their `rows` and `columns` are those of `table`."""
        rows = sampled_rows(self.table.shape[0], tree_rows(int(self.is_used.sum())))
        cells = self.cells
        if len(rows) > len(self.rows) and not cells.is_coarse.all():
            cells = Cells.of(self.table.columns, rows, self.table.weights).of_columns(self.is_used)
        used = np.flatnonzero(self.is_used)
        return [replace(s, rows=rows[s.rows], columns=used[s.columns]) for s in find_shapes(cells)]

    def changed(self, **changes: Any) -> "Task":
        """The same rows with other settings or another coding. What is known of their cells is kept."""
        other = replace(self, **changes)
        known = ("all_cells",) if "is_used" in changes else ("all_cells", "cells")
        other.__dict__.update({name: getattr(self, name) for name in known})
        return other

    def _recoded(self, recode: Callable[[CodedTable, np.ndarray], CodedTable], rows: np.ndarray) -> "Task":
        return self if self.is_coded else self.changed(table=recode(self.table, rows), is_coded=True)

    @cached_property
    def in_ranks(self) -> "Task":
        """The same task with its numbers as ranks."""
        return self._recoded(ranked, self.space.finishing_rows)

    @cached_property
    def in_plain_scores(self) -> "Task":
        """The same task with its numbers as plain z-scores."""
        return self._recoded(plain, self.space.finishing_rows)

    def on_rows(self, rows: np.ndarray, weights: np.ndarray) -> "Task":
        """The same task and coding for some rows of `table`, with these weights."""
        table = CodedTable(self.table.columns.take(rows), self.coding, weights)
        other = replace(self, table=table, is_coded=True)
        other.__dict__["tie_chances"] = self.tie_chances
        return other

    def resample(self, number: int) -> tuple[np.ndarray, "Task"]:
        """A bootstrap sample, as positions among `rows`, and its task. Every seed gets the same ones."""
        if (key := ("resample", number)) not in self._kept:
            counts = observation_counts(read_weights(self.weights, len(self.rows)))
            n_drawn = min(int(counts.sum()), 2 * policy.SEARCH_ROWS)
            copies = np.random.default_rng(number).multinomial(n_drawn, counts / counts.sum())
            # Among very many variables, the copies of one row would outweigh a real cluster.
            copies = np.minimum(copies, counts) if 2 * len(self.is_used) >= n_drawn else copies
            drawn = np.flatnonzero(copies)
            self._kept[key] = drawn, self.on_rows(self.rows[drawn], (copies * self.weights / counts)[drawn])
        return self._kept[key]
