"""The different values of a column, such as the customers of a log, and the rows that belong to each."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import blanked, composed, format_numbers, matches, tidy
from clusterprism.tables.names import name_words
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import listed, quoted

# What spreadsheets and pandas do to digits: ="007", '007 and 7.0.
_DRESSED_DIGITS = r"""^(?:="|')?(\d+)(?:\.0|")?$"""
_WHOLE_NUMBER = r"^(?:0|-?[1-9]\d{0,17})$"


@dataclass(frozen=True, eq=False)
class Units:
    """`labels` holds each different value as text. `codes` has each row's position there, or -1 if blank."""

    labels: pa.Array
    codes: np.ndarray

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def sizes(self) -> np.ndarray:
        """How many rows each unit has."""
        return self.total()

    @cached_property
    def are_numbers(self) -> bool:
        """Whether turning the labels into integers would lose nothing."""
        return bool(matches(self.labels, _WHOLE_NUMBER).all())

    def total(self, values: np.ndarray | None = None) -> np.ndarray:
        """Each unit's sum of `values`, which has one entry for each row."""
        return np.bincount(self.codes + 1, values, len(self) + 1)[1:]

    def statistic(self, name: str, values: np.ndarray) -> np.ndarray:
        """Each unit's "mean", "median", "min" or "max", passing over nan."""
        groups = pd.Categorical.from_codes(self.codes, pd.RangeIndex(len(self)), validate=False)
        return pd.Series(values).groupby(groups, observed=False).agg(name).to_numpy(float)

    def first_rows(self, among: np.ndarray | None = None) -> np.ndarray:
        """Each unit's first row, of all rows or of those `among` in their order. -1 if it has none."""
        rows = np.arange(len(self.codes)) if among is None else among
        first = np.full(len(self) + 1, len(rows))
        np.minimum.at(first, self.codes[rows], np.arange(len(rows)))
        return np.append(rows, -1)[first[:-1]]

    def only(self, is_kept: np.ndarray) -> "Units":
        """Without the other rows, and without the units that then have none."""
        codes = np.where(is_kept, self.codes, -1)
        remains = np.bincount(codes + 1, minlength=len(self) + 1)[1:] > 0
        return Units(self.labels.filter(remains), np.append(np.cumsum(remains) - 1, -1)[codes])

    def sorted(self) -> "Units":
        order = pc.sort_indices(self.labels.cast(pa.int64()) if self.are_numbers else self.labels).to_numpy()
        return Units(self.labels.take(order), np.append(np.argsort(order), -1)[self.codes])

    def pairs_with(self, other: "Units") -> np.ndarray:
        """A number for each row's pair of values; -1 where either is blank."""
        return np.where((self.codes < 0) | (other.codes < 0), -1, self.codes * len(other) + other.codes)

    def column(self, source: Column) -> Column:
        """The labels, as the column that names the rows."""
        text = pa.chunked_array([self.labels])
        return Column(source.name, Kind.TEXT, text, None, role=Role.ROW_NAME, reason="an identifier")

    def index(self, name: str, as_numbers: bool) -> pd.Index:
        if as_numbers and self.are_numbers:
            return pd.Index(self.labels.cast(pa.int64()).to_numpy(), name=name)
        return pd.Index(pd.array(self.labels, dtype=TEXT), name=name)


def units_of(column: Column) -> Units:
    """Values are compared as text, so "007" is not 7. Spaces around them do not count."""
    if column.text is None:
        codes, distinct = pd.factorize(column.values())
        return Units(format_numbers(distinct).combine_chunks(), codes.astype(np.int64))
    typed = column.text.combine_chunks().dictionary_encode()
    words = tidy(typed.dictionary)
    words = blanked(words, pc.is_in(words, pa.array(["", *column.missing_words])))
    if pc.any(pc.or_(pc.ends_with(words, ".0"), pc.less(words, "0"))).as_py() or column.kind is Kind.CODE:
        words = pc.replace_substring_regex(words, _DRESSED_DIGITS, r"\1")
    distinct = words.dictionary_encode()
    alike = composed(distinct.dictionary).dictionary_encode()
    positions = np.append(alike.indices.take(distinct.indices).fill_null(-1).to_numpy(), -1).astype(np.int64)
    return Units(alike.dictionary, positions[typed.indices.fill_null(-1).to_numpy()])


def holds_integers(table: Table, column: Column, units: Units) -> bool:
    """Whether its values index the result as numbers. Text in a data frame stays text."""
    return units.are_numbers and (column.text is None or table.frame_index is None)


def is_constant_within(units: Units, values: np.ndarray) -> bool:
    """Whether no unit has two different values. Rows with nan do not count."""
    rows = np.flatnonzero(~np.isnan(values) & (units.codes >= 0))
    one_of_each = np.zeros(len(units))
    one_of_each[units.codes[rows]] = values[rows]
    return bool((one_of_each[units.codes[rows]] == values[rows]).all())


def comparable(column: Column) -> np.ndarray:
    """Numbers that are equal where the cells are, and nan where they are blank."""
    if column.kind in (Kind.NUMBER, Kind.TICK):
        return column.values()
    codes = units_of(column).codes
    return np.where(codes < 0, np.nan, codes)


def taken(column: Column, rows: np.ndarray) -> Column:
    """The column with these rows. Row -1 is a blank."""
    text = None if column.text is None else column.text.take(pa.array(rows, mask=rows < 0))
    numbers = None if column.numbers is None else np.append(column.numbers, np.nan)[rows]
    return replace(column, text=text, numbers=numbers)


def plain_name(name: str) -> str:
    """Equal for "Customer ID", "customer_id" and "CustomerID"."""
    return re.sub(r"\W", "", name_words(unicodedata.normalize("NFKC", name)))


def look_for(table: Table, name: str) -> Column | None:
    """The column of this name, or the only one that differs from it in capitals and spaces."""
    if name in table.names:
        return table.column(name)
    alike = [column for column in table.columns if plain_name(column.name) == plain_name(name)]
    return replace(alike[0], name=name) if len(alike) == 1 else None


def with_names(table: Table, names: Iterable[str]) -> Table:
    """The table with these names in place of those that differ from them in capitals and spaces."""
    wanted = {plain_name(name): name for name in names if name not in table.names and look_for(table, name)}
    columns = (replace(one, name=wanted.get(plain_name(one.name), one.name)) for one in table.columns)
    return replace(table, columns=tuple(columns)) if wanted else table


def needed(table: Table, name: str) -> Column:
    if (column := look_for(table, name)) is None:
        raise UserError(
            f"The new file has no column {quoted(name)}, which the fitted table was made from. "
            f"Add or rename it; the file has {listed(table.names, 8)}."
        )
    return column
