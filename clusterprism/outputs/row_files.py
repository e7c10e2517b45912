"""A table's rows with their clusters, as a CSV, Excel or SPSS file."""

from pathlib import PurePath

import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.analysis.rows import added_columns
from clusterprism.errors import UserError
from clusterprism.tables import Preparation, Table, export_rows, to_csv_bytes, to_xlsx_bytes
from clusterprism.tables.export import EXCEL_COLUMNS, EXCEL_ROWS
from engine import Progress

_UNWRITTEN_FORMATS = (".xls", ".ods", ".parquet", ".zsav", ".por", ".dta", ".json", ".pptx", ".html")


def check_row_file(path: PurePath, table: Table | None = None) -> None:
    """Refuse, before any long work, a format that cannot be written or cannot hold the table."""
    suffix = path.suffix.lower()
    if suffix in _UNWRITTEN_FORMATS:
        raise UserError(
            f"Rows cannot be written to {path.suffix} files. End the name in .csv, .xlsx or .sav."
        )
    if suffix == ".xlsx" and table and (table.n_rows >= EXCEL_ROWS or len(table.columns) >= EXCEL_COLUMNS):
        raise UserError(
            f"An Excel sheet holds at most {EXCEL_ROWS - 1:,} rows and {EXCEL_COLUMNS:,} columns. "
            "End the name in .csv or .sav instead."
        )


def clustered_file(path: PurePath, result: FitRecord, progress: Progress | None = None) -> bytes:
    """The result's own table."""
    return row_file(path, result, result.data, added_columns(result), result.spec.preparation, progress)


def row_file(
    path: PurePath,
    result: FitRecord,
    table: Table,
    added: pd.DataFrame,
    preparation: Preparation | None = None,
    progress: Progress | None = None,
) -> bytes:
    """`added` is indexed by row position. The ending of `path` decides the format, and any other is CSV."""
    check_row_file(path, table)
    if path.suffix.lower() == ".sav":
        from clusterprism.outputs.spss import spss_file

        return spss_file(result, table, added, progress)
    return frame_file(path.suffix.lower(), export_rows(table, added, preparation), "Clusters", progress)


def frame_file(suffix: str, frame: pd.DataFrame, sheet: str, progress: Progress | None = None) -> bytes:
    if suffix == ".xlsx":
        return to_xlsx_bytes({sheet: frame}, progress=progress)
    return to_csv_bytes(frame, progress=progress)
