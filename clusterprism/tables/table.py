"""A table once it has been read: the cells as typed, their values, and what was assumed."""

import copy
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import (
    as_mask,
    blanked,
    bytes_and_lengths,
    composed,
    format_numbers,
    map_columns,
    tidy,
    tidy_one,
)
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import listed, quoted

_FEW_ANSWERS = 100
TICK_LABELS = ((0.0, "No"), (1.0, "Yes"))


class Measure(StrEnum):
    """A variable's level of measurement: an amount, a point on an ordered scale, or a category."""

    NUMERIC = "numeric"
    ORDERED = "ordered"
    CATEGORICAL = "categorical"


class Role(StrEnum):
    """What a column is used for.

    NUMERIC, ORDERED and CATEGORICAL columns are clustered. ROW_NAME labels the rows, WEIGHT weighs them, and
    KNOWN_GROUPS is compared with the clusters. A DESCRIPTIVE column only describes the clusters, and an
    IGNORED one is only exported.
    """

    NUMERIC = "numeric"
    ORDERED = "ordered"
    CATEGORICAL = "categorical"
    ROW_NAME = "row_name"
    WEIGHT = "weight"
    KNOWN_GROUPS = "known_groups"
    DESCRIPTIVE = "descriptive"
    IGNORED = "ignored"

    @property
    def measure(self) -> Measure | None:
        """How a column in this role is clustered; None if it is not."""
        return _MEASURES.get(self)


_MEASURES = {Role(measure): measure for measure in Measure}


class Kind(StrEnum):
    """What a column holds, as the reader found it. Its `Role` says what it is used for."""

    NUMBER = "number"
    CODE = "code"  # digits whose spelling matters, such as 007
    LABELLED = "labelled"  # numbers that each stand for a label, as in SPSS
    ORDERED = "ordered"  # answers on a scale; the numbers are their points
    TICK = "tick"  # a box; the numbers are 1 if ticked and otherwise 0
    LIST = "list"  # the options chosen, each of which has a column of its own
    TEXT = "text"
    DATE = "date"
    EMPTY = "empty"


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of the reader's guesses. None leaves a guess to the reader.

    `sheet` is a workbook's sheet, `encoding` a name that Python knows, and `decimal` "." or ",".
    `question_rows` and `footer_rows` are the rows to skip under the header and at the end.
    """

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None  # " " stands for any run of spaces
    quote: str | None = None  # "" for none
    decimal: str | None = None
    header_row: int | None = None  # counted from 1; 0 when there is no header
    question_rows: int | None = None
    footer_rows: int | None = None
    na_is_missing: bool | None = None  # whether "NA" in a text column is a missing value


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """One column. It has `text`, `numbers` or both.

    `description` is the question or variable label that the file gives. `value_labels` pairs numbers with
    their words, from low to high. `battery` names the battery or multiple-choice set that it belongs to.
    `role` is the reader's guess, and `reason` says why.
    """

    name: str
    kind: Kind
    text: pa.ChunkedArray | None  # as typed; None where the file stores plain numbers
    numbers: np.ndarray | None  # nan where a cell is no number; None if no cell is one
    missing_words: tuple[str, ...] = ()  # the spellings that mean "missing" in this column
    description: str = ""
    role: Role = Role.IGNORED
    reason: str = ""
    value_labels: tuple[tuple[float, str], ...] = ()
    battery: str = ""
    missing_labels: tuple[tuple[float, str], ...] = ()  # of the codes for no answer, such as 9 for "Refused"
    option: tuple[str, ...] = ()  # the column of lists that it was split from, and its option there
    has_notation: bool = False  # some numbers were read from bounds, flags or durations

    def __len__(self) -> int:
        return len(self.text) if self.text is not None else len(self.values())

    def values(self) -> np.ndarray:
        """The numbers, read-only, with nan for every other cell."""
        if self.numbers is None:
            return np.full(len(self), np.nan)
        view = self.numbers.view()
        view.flags.writeable = False
        return view

    def cells(self, rows: Sequence[int] | np.ndarray | None = None) -> pa.ChunkedArray:
        """The cells as typed, null where empty."""
        picked = None if rows is None else np.asarray(rows, dtype=np.int64)
        if self.text is None:
            return format_numbers(self.values() if picked is None else self.values()[picked])
        return self.text if picked is None else self.text.take(picked)

    def words(self, rows: np.ndarray | None = None) -> pa.ChunkedArray:
        """The cells without surrounding spaces, null where missing."""
        cells = tidy(self.cells(rows))
        return blanked(cells, pc.is_in(cells, pa.array(["", *self.missing_words])))

    @cached_property
    def answer_counts(self) -> Counter[str]:
        """How often each of the `words` occurs. Empty for a column of very many different ones."""
        counts: Counter[str] = Counter()
        first = self.cells(np.arange(min(len(self), 1000)))
        if len(pc.unique(first)) <= _FEW_ANSWERS >= len(typed := pc.value_counts(self.cells())):
            for cell, count in zip(*(part.to_pylist() for part in typed.flatten()), strict=True):
                if (word := tidy_one(cell)) and word not in self.missing_words:
                    counts[word] += count
        return counts

    @cached_property
    def stray_rows(self) -> np.ndarray:
        """Rows whose cell is neither a number nor missing."""
        rows = np.flatnonzero(np.isnan(self.values()))
        return rows[as_mask(self.words(rows).is_valid())] if len(rows) else rows

    @cached_property
    def n_missing(self) -> int:
        """How many cells are empty or say that they are missing."""
        if self.kind is Kind.NUMBER:
            return int(np.isnan(self.values()).sum()) - len(self.stray_rows)
        return 0 if self.kind is Kind.TICK else int(self.words().null_count)

    def categories(self) -> pd.Categorical:
        """The column as categories: those with a number in its order, then the others alphabetically."""
        labels = self.words() if self.kind is not Kind.NUMBER else self._number_labels()
        encoded = labels.combine_chunks().dictionary_encode()
        # Spellings that look the same are the same: a no-break space, or an accent stored apart.
        alike = composed(pc.replace_substring(encoded.dictionary, "\u00a0", " ")).dictionary_encode()
        codes = alike.indices.take(encoded.indices).fill_null(-1).to_numpy()
        levels = pd.Series(alike.dictionary, dtype=TEXT)
        rank = np.full(len(levels), np.nan)
        rank[codes[codes >= 0]] = self.values()[codes >= 0]
        order = pd.DataFrame({"rank": rank, "level": levels}).sort_values(["rank", "level"]).index.to_numpy()
        recode = np.append(np.argsort(order), -1)
        return pd.Categorical.from_codes(recode[codes], pd.Index(levels.iloc[order].array))

    def _number_labels(self) -> pa.ChunkedArray:
        # 1 and 1.0 are one category.
        codes, distinct = pd.factorize(self.values())
        labels = format_numbers(distinct).take(pa.array(codes, mask=codes < 0))
        return pc.coalesce(labels, self.words()) if len(self.stray_rows) else labels

    def settings(self) -> dict[str, object]:
        """Everything but the cells, as JSON values."""
        keys = (
            "name",
            "kind",
            "missing_words",
            "description",
            "role",
            "reason",
            "value_labels",
            "missing_labels",
            "battery",
            "option",
            "has_notation",
        )
        return {key: getattr(self, key) for key in keys}

    def fingerprint(self) -> bytes:
        """SHA-256 of its cells and settings."""
        digest = hashlib.sha256(
            json.dumps([self.settings(), self.text is None, self.numbers is None]).encode()
        )
        if self.numbers is not None:
            digest.update(np.ascontiguousarray(self.numbers).data)
        if self.text is not None:
            lengths = hashlib.sha256()
            for content, sizes in map(bytes_and_lengths, self.text.chunks):
                digest.update(content)
                lengths.update(sizes.data)
            digest.update(lengths.digest())
        return digest.digest()

    @property
    def nbytes(self) -> int:
        """The memory that its cells take."""
        return sum(int(part.nbytes) for part in (self.text, self.numbers) if part is not None)


class FittedStep(Protocol):
    """What a table needs to know of a step that made it. `steps.Step` has the rest."""

    @property
    def second(self) -> "Table | None": ...

    @property
    def skewed(self) -> tuple[str, ...]: ...

    @property
    def fractions(self) -> tuple[str, ...]: ...

    def settings(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Table:
    """The rows and columns of a file. `notes` say what was assumed; `doubts` are those worth checking."""

    name: str
    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()  # of a workbook
    sheet: str = ""  # the one that was read
    options: ReadOptions = field(default_factory=ReadOptions)  # the overrides it was read with
    frame_index: pd.Index | None = None  # of the data frame that it came from
    steps: tuple[FittedStep, ...] = ()  # that made it from the file, and that new rows go through

    def __repr__(self) -> str:
        # Without cell values, which must not reach a log.
        return f"<Table of {self.n_rows} rows and {len(self.columns)} columns>"

    @cached_property
    def digest(self) -> str:
        """SHA-256 of everything the table holds but its name."""
        digest = hashlib.sha256(json.dumps([self.n_rows, self.notes, self.sheets]).encode())
        for fingerprint in map_columns(Column.fingerprint, self.columns, self.n_rows):
            digest.update(fingerprint)
        for step in self.steps:
            digest.update(json.dumps([step.settings(), step.second and step.second.digest]).encode())
        return digest.hexdigest()

    def renamed(self, name: str) -> "Table":
        """The same table under another name, without working out its digest again."""
        table = copy.copy(self)
        object.__setattr__(table, "name", name)
        return table

    @property
    def n_rows(self) -> int:
        """How many rows of data it has."""
        return len(self.columns[0])

    @property
    def index(self) -> pd.Index:
        """The index of the frame that the table came from; for a file, the rows' positions."""
        return pd.RangeIndex(self.n_rows) if self.frame_index is None else self.frame_index

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns' names, no two alike."""
        return tuple(self._by_name)

    @cached_property
    def nbytes(self) -> int:
        """The memory that its cells take."""
        joined = sum(step.second.nbytes for step in self.steps if step.second)
        return sum(column.nbytes for column in self.columns) + joined

    def column(self, name: str) -> Column:
        """The column of this name. Raises UserError if there is none."""
        if name not in self._by_name:
            raise UserError(f"The table has no column {quoted(name)}. Choose among {listed(self.names, 12)}.")
        return self._by_name[name]

    @cached_property
    def batteries(self) -> dict[str, tuple[str, ...]]:
        """The columns of each battery and multiple-choice set, by its name."""
        members: dict[str, list[str]] = {}
        for column in self.columns:
            members.setdefault(column.battery, []).append(column.name)
        return {battery: tuple(names) for battery, names in members.items() if battery}

    def battery_of(self, name: str) -> list[Column]:
        """The columns in this column's battery; itself alone if it has none."""
        return [self.column(item) for item in self.batteries.get(self.column(name).battery, [name])]

    def cells(
        self, rows: Sequence[int] | np.ndarray | None = None, names: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The cells as typed, indexed by row position."""
        columns = self.columns if names is None else [self.column(name) for name in names]
        frame = pd.DataFrame({column.name: pd.array(column.cells(rows), dtype=TEXT) for column in columns})
        return frame if rows is None or not columns else frame.set_axis(pd.Index(rows))
