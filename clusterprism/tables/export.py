"""Tables for download, in which no text can act as a formula."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import xlsxwriter

from clusterprism.errors import UserError
from clusterprism.tables.cells import as_mask, is_whole, matches, strings
from clusterprism.tables.names import unique_names
from clusterprism.tables.numbers import is_number
from clusterprism.tables.preparation import Preparation
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.text_dtype import TEXT
from engine import Progress
from engine.parallel import part_of

EXCEL_ROWS, EXCEL_COLUMNS, _EXCEL_SHEET_NAME = 1_048_576, 16_384, 31
_EXCEL_CELL = 32_767
_CSV_ROWS_AT_ONCE = 50_000
_LONG_TEXTS = "Long texts"
_CUT = f' [cut here; the whole text is on the sheet "{_LONG_TEXTS}"]'
_FORMULA = r"^(?:[\t\r]|[\s\x{00a0}]*[-=+@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"
_SIGNED_NUMBER = r"^ *[-+](?:[\d.,]+(?:[eE][-+]?\d+)?%?)? *$"


def export_rows(table: Table, added: pd.DataFrame, preparation: Preparation | None = None) -> pd.DataFrame:
    """Every row of the table, in order, followed by the columns of `added` (indexed by row position).

    Measurements are numbers; everything else is as typed. Rows that `added` lacks are empty there.
    """
    columns: dict[str, Any] = {}
    for column in table.columns:
        role = column.role if preparation is None else preparation.role(column.name)
        is_measured = role in (Role.NUMERIC, Role.ORDERED, Role.WEIGHT, Role.DESCRIPTIVE) or (
            role is Role.IGNORED and column.role is Role.NUMERIC
        )
        if (column.text is None and column.kind is not Kind.EMPTY) or (
            column.kind is Kind.NUMBER and is_measured
        ):
            columns[column.name] = _measurements(column)
        else:
            columns[column.name] = pd.array(column.cells(), dtype=TEXT)
    names = unique_names([*table.names, *map(str, added.columns)])[len(table.columns) :]
    for name, (_, values) in zip(names, added.items(), strict=True):
        nullable = values.convert_dtypes() if values.dtype.kind in "iub" else values
        columns[name] = nullable.reindex(pd.RangeIndex(table.n_rows)).array
    return pd.DataFrame(columns, copy=False)


def _measurements(column: Column) -> Any:
    numbers = column.values()
    values = pd.array(numbers, dtype="Int64") if is_whole(numbers) else numbers
    as_typed = column.stray_rows
    if codes := [word for word in column.missing_words if word[-1:].isdigit()]:  # such as SPSS's -99
        as_typed = np.union1d(as_typed, np.flatnonzero(as_mask(pc.is_in(column.cells(), pa.array(codes)))))
    if column.has_notation:  # "<0.15" says more than its number
        as_typed = np.union1d(as_typed, np.flatnonzero(~np.isnan(numbers) & ~is_number(column.cells())))
    if not len(as_typed):
        return values
    mixed = np.array(values, dtype=object)
    mixed[as_typed] = column.cells(as_typed).to_pylist()
    return mixed


def _inert(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Put an apostrophe, a spreadsheet's mark for text, before what it would otherwise calculate."""
    risky = matches(cells, _FORMULA)
    if not risky.any():
        return cells
    risky &= ~matches(cells, _SIGNED_NUMBER)
    return pc.if_else(risky, pc.binary_join_element_wise("'", cells, ""), cells)


def _headers(frame: pd.DataFrame) -> list[str]:
    return [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]


def _csv_column(values: pd.Series) -> pa.ChunkedArray:
    if values.dtype.kind in "iuf":
        return pa.chunked_array(
            [pa.array(values.to_numpy() if values.dtype == float else values, from_pandas=True)]
        )
    text = pa.chunked_array(pa.table({"text": values.astype(TEXT)})["text"]).cast(pa.string())
    # Whole numbers that read back as typed go unquoted, so that other programs take them as numbers.
    if len(text) and (matches(text, r"^(?:0|-?[1-9]\d{0,14})$").sum() == len(text) - text.null_count):
        return text.cast(pa.int64())
    return _inert(text)


def to_csv_bytes(frame: pd.DataFrame, *, progress: Progress | None = None) -> bytes:
    """UTF-8 CSV without the index. It starts with a byte-order mark only if Excel needs one to read it."""
    names = _inert(strings(_headers(frame))).to_pylist()
    sink = io.BytesIO()
    table = pa.table([_csv_column(values) for _, values in frame.items()], names=names)
    with pyarrow.csv.CSVWriter(sink, table.schema) as writer:
        for start in range(0, len(table), _CSV_ROWS_AT_ONCE):
            part_of(progress, 0.0, 1.0)(start / len(table))
            writer.write(table.slice(start, _CSV_ROWS_AT_ONCE))
    data = sink.getvalue()
    return data if data.isascii() else b"\xef\xbb\xbf" + data


def to_xlsx_bytes(sheets: Mapping[str, pd.DataFrame], *, progress: Progress | None = None) -> bytes:
    """A workbook with one sheet per frame, without the index. Text is stored as text, exactly.

    Text that is too long for a cell is cut, says so at its end, and goes on in full on a further sheet.
    Raises UserError if a frame has more rows or columns than a sheet holds.
    """
    for frame in sheets.values():
        if len(frame) >= EXCEL_ROWS or frame.shape[1] > EXCEL_COLUMNS:
            raise UserError(f"An Excel sheet holds at most {EXCEL_ROWS - 1:,} rows. Download CSV instead.")
    if overflow := [part for title, frame in sheets.items() for part in _long_texts(title, frame)]:
        title = unique_names([*sheets, _LONG_TEXTS])[-1]
        sheets = {**sheets, title: pd.DataFrame(overflow, columns=["Sheet", "Row", "Column", "Part", "Text"])}
    sink = io.BytesIO()
    # Closing the workbook takes as long as filling it, and reports nothing.
    filling, n_written = part_of(progress, 0.0, 0.5), 0
    n_cells = max(1, sum(frame.size for frame in sheets.values()))
    with xlsxwriter.Workbook(sink, {"in_memory": True, "use_zip64": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for title, frame in zip(sheet_names(list(sheets)), sheets.values(), strict=True):
            sheet = workbook.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for position, name in enumerate(_headers(frame)):
                sheet.set_column(position, position, min(max(len(name) + 2, 12), 40))
                write_text(sheet, 0, position, name, bold)
                write_column(sheet, position, frame.iloc[:, position])
                n_written += len(frame)
                filling(n_written / n_cells)
    return sink.getvalue()


def _long_texts(title: str, frame: pd.DataFrame) -> Iterator[tuple[str, int, str, int, str]]:
    for position, name in enumerate(_headers(frame)):
        values = frame.iloc[:, position]
        for row, text in enumerate([name, *(() if values.dtype.kind in "iufb" else values.tolist())], 1):
            if isinstance(text, str) and len(text) > _EXCEL_CELL:
                for part, start in enumerate(range(0, len(text), _EXCEL_CELL), 1):
                    yield title, row, name[:255], part, text[start : start + _EXCEL_CELL]


def write_text(sheet: Any, row: int, position: int, text: str, *style: Any) -> None:
    if len(text) > _EXCEL_CELL:
        text = text[: _EXCEL_CELL - len(_CUT)] + _CUT
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as markup.
        sheet.write_rich_string(row, position, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, position, text, *style)


def write_column(sheet: Any, position: int, values: pd.Series, first_row: int = 1) -> None:
    present = values.notna().to_numpy()
    for row, value in zip(
        (np.flatnonzero(present) + first_row).tolist(), values[present].tolist(), strict=True
    ):
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(row, position, bool(value))
        elif isinstance(value, int | float | np.number) and np.isfinite(float(value)):
            sheet.write_number(row, position, value)
        elif re.fullmatch(r"0|-?[1-9][0-9]{0,10}", text := str(value)):
            sheet.write_number(row, position, int(text))  # a spreadsheet shows it exactly as typed
        else:
            write_text(sheet, row, position, text)


def sheet_names(titles: list[str]) -> list[str]:
    names: list[str] = []
    for title in titles:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:_EXCEL_SHEET_NAME].strip("' ") or "Sheet"
        name, copy = stem, 1
        while name.lower() in (taken.lower() for taken in names):
            copy += 1
            name = f"{stem[: _EXCEL_SHEET_NAME - 6]} ({copy})"
        names.append(name)
    return names
