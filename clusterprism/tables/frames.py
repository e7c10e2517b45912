"""Columns that declare their types: those of data frames, arrays and Arrow tables."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from clusterprism.errors import UserError
from clusterprism.tables.building import build_table
from clusterprism.tables.cells import format_numbers, is_whole, strings
from clusterprism.tables.layout.header_rows import is_import_row, joined, tool_header, without_filler
from clusterprism.tables.raw import RawColumn, ReadContext
from clusterprism.tables.table import Kind, Measure, Role, Table
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import Notes, counted

_LONG = 200_000


def table_from_frame(frame: Any, name: str = "table") -> Table:
    """The table in a pandas, polars or Arrow frame, or in a two-dimensional array, which is copied.

    Kinds and roles are guessed as for a file. A pandas index is kept as `Table.index`; unless it is
    unnamed integers, it also becomes the first column, which is never a variable. An array's columns are
    called x0, x1 and so on, and its masked cells are missing.
    """
    context = ReadContext(name)
    frame, headers, questions = _below_tool_header(_as_pandas(frame), context.notes)
    raws = [
        replace(from_series(header, values), description=question)
        for header, question, (_, values) in zip(headers, questions, frame.items(), strict=True)
    ]
    if shows_index := frame.index.name is not None or frame.index.dtype.kind not in "iu":
        header = _header(tuple(part for part in frame.index.names if part is not None))
        raws.insert(0, from_series(header, frame.index.to_flat_index().to_series()))
    table = build_table(raws, context)
    first, *others = table.columns
    if shows_index and first.role.measure:
        first = replace(first, role=Role.DESCRIPTIVE, reason="the frame's index")
    return replace(table, columns=(first, *others), frame_index=frame.index.copy())


def _below_tool_header(frame: pd.DataFrame, notes: Notes) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The rows, names and questions. `read_csv` leaves a survey tool's further header rows among the data."""
    names = [_header(label) for label in frame.columns]
    top = [[cell if isinstance(cell, str) else "" for cell in row] for row in frame.head(8).to_numpy(object)]
    typed = [re.sub(r"^Unnamed: \d+$", "", name) for name in names]
    start, length, is_joined = (names and tool_header([typed, *top])) or (1, 0, False)
    if start:
        return frame, names, [""] * len(names)
    notes.add(f"Skipped {counted(length - 1, 'row')} of question texts or sub-headings under the header.")
    questions = [""] * len(names) if is_joined or is_import_row(top[0]) else list(map(without_filler, top[0]))
    return frame.iloc[length - 1 :], joined(typed, top[0]) if is_joined else names, questions


def _header(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _as_pandas(frame: Any) -> pd.DataFrame:
    if isinstance(frame, pd.DataFrame | pd.Series):
        return pd.DataFrame(frame)
    try:
        if hasattr(frame, "__arrow_c_stream__"):
            return pa.table(frame).to_pandas(integer_object_nulls=True)
        if isinstance(frame, dict) or getattr(getattr(frame, "dtype", None), "names", None):
            return pd.DataFrame(frame)
        if np.ndim(cells := frame if isinstance(frame, np.ndarray) else np.array(frame, dtype=object)) == 2:
            return pd.DataFrame(cells).add_prefix("x")
    except (pa.ArrowException, TypeError, ValueError):
        pass
    raise UserError(
        f"This {type(frame).__name__} is no table of rows and columns. Give a path, a pandas or polars "
        "DataFrame, or a two-dimensional array."
    )


def from_arrow(name: str, cells: pa.ChunkedArray) -> RawColumn:
    name = "" if name.startswith("__index_level_") else name
    if pa.types.is_duration(cells.type) or isinstance(cells.type, pa.BaseExtensionType):
        return from_series(name, cells.to_pandas())
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type) or pa.types.is_decimal(cells.type):
        # By way of text, so that a 32-bit 4.8 stays 4.8.
        exact = cells.cast(pa.string()) if pa.types.is_float32(cells.type) else cells
        numbers = np.asarray(exact.cast(pa.float64(), safe=False).to_numpy())
        if pa.types.is_integer(cells.type) and not is_whole(numbers):
            return RawColumn(name, cells.cast(pa.string()))
        return _of_numbers(name, numbers)
    if pa.types.is_temporal(cells.type):
        return RawColumn(name, as_text(cells.to_pandas()), kind=Kind.DATE)
    try:
        return RawColumn(name, cells.cast(pa.string()))
    except pa.ArrowException:
        return RawColumn(name, strings(None if cell is None else str(cell) for cell in cells.to_pylist()))


def _of_numbers(name: str, numbers: np.ndarray) -> RawColumn:
    if (infinite := np.isinf(numbers)).any():
        return RawColumn(name, format_numbers(numbers), np.where(infinite, np.nan, numbers))
    return RawColumn(name, None, numbers)


def as_text(values: pd.Series) -> pa.ChunkedArray:
    return pa.table({"text": values.astype(TEXT)})["text"].cast(pa.string())


class _Borrowed:
    """The memory of a Series, with a shallow copy. While that lives, pandas copies before it writes."""

    def __init__(self, series: pd.Series) -> None:
        self._series = series.copy(deep=False)
        self.__array_interface__ = self._series.to_numpy().__array_interface__


def _own_numbers(values: pd.Series) -> np.ndarray:
    """Floats that no later change to the user's frame reaches. A very long column is not copied for that."""
    copies_on_write = int(pd.__version__.partition(".")[0]) >= 3
    if (
        copies_on_write
        and len(values) > _LONG
        and values.dtype == float
        and values.to_numpy().flags.contiguous
    ):
        return np.asarray(_Borrowed(values))
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def from_series(name: str, values: pd.Series) -> RawColumn:
    if isinstance(values.dtype, pd.ArrowDtype):
        values = pa.table({"cells": values}).to_pandas(integer_object_nulls=True, ignore_metadata=True)[
            "cells"
        ]
    is_category = isinstance(values.dtype, pd.CategoricalDtype)
    plain = (values.astype(object) if is_category else values).infer_objects()
    is_ordered = is_category and values.cat.ordered
    if plain.dtype.kind == "m":
        return _of_numbers(name, plain.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan))
    if is_ordered and plain.dtype.kind not in "iuf":
        points = np.where(values.cat.codes < 0, np.nan, values.cat.codes + 1.0)
        labels = tuple((point + 1.0, str(label)) for point, label in enumerate(values.cat.categories))
        return RawColumn(name, as_text(plain), points, "", Kind.LABELLED, (), Measure.ORDERED, labels)
    if plain.dtype.kind in "iuf":
        numbers = _own_numbers(plain)
        if is_category:
            return RawColumn(
                name,
                format_numbers(numbers),
                numbers,
                kind=Kind.LABELLED,
                measure=Measure.ORDERED if is_ordered else None,
            )
        if plain.dtype.kind == "f" or is_whole(numbers):
            return _of_numbers(name, numbers)
    return RawColumn(name, as_text(plain), kind=Kind.DATE if plain.dtype.kind == "M" else None)
