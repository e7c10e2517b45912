"""The one reader behind the dashboard, the command line and the library."""

import os
from pathlib import Path
from typing import Any

from clusterprism.errors import UserError
from clusterprism.tables.formats import arff, delimited, format_of, records, statistical, workbook
from clusterprism.tables.formats.archive import is_archive, read_packed
from clusterprism.tables.frames import table_from_frame
from clusterprism.tables.limits import MEGABYTE, Limits
from clusterprism.tables.raw import ReadContext
from clusterprism.tables.table import ReadOptions, Table
from clusterprism.tables.wording import quoted, valid_text
from engine.parallel import Progress, ignore_progress


def read(source: Any, options: ReadOptions | None = None, *, name: str | None = None) -> Table:
    """Read a table, and guess what each column holds and what it is for.

    `source` is a path, a pandas, polars or Arrow frame, a two-dimensional array, or a `Table`, which is
    passed on. `options` override the guesses about a file's layout, and `name` is what reports call the
    table. What was assumed is in the table's `notes`. Raises UserError, with the cause and a remedy.
    """
    if isinstance(source, str | os.PathLike):
        table = read_file(Path(source), options)
    elif options not in (None, ReadOptions()):
        raise UserError("Options for reading apply to files only. Leave them out, or give a path.")
    else:
        table = source if isinstance(source, Table) else table_from_frame(source)
    return table if name is None else table.renamed(name)


def read_table(
    data: bytes, name: str, options: ReadOptions | None = None, progress: Progress = ignore_progress
) -> Table:
    """Read a file's bytes. The format is told from the content; `name` is only what the table is called.

    `progress` is called with the fraction done, and may raise to cancel. Raises UserError if the file
    cannot be read or exceeds the `Limits`.
    """
    context = ReadContext(valid_text(name), options or ReadOptions(), progress)
    context.limits.check_file(len(data))
    _check_options(context.options)
    return read_packed(data, context, _read_unpacked) if is_archive(data) else _read_unpacked(data, context)


def _read_unpacked(data: bytes, context: ReadContext) -> Table:
    return format_of(data).read(data, context)


def options_for(data: bytes) -> tuple[str, ...]:
    """The `ReadOptions` that may apply, `sheet` apart. An archive may hold anything."""
    of_cells = ("decimal", "na_is_missing")
    of_grids = (*of_cells, "header_row", "question_rows", "footer_rows")
    if is_archive(data) or (found := format_of(data)) is delimited.FORMAT:
        return ("encoding", "separator", "quote", *of_grids)
    if found in (statistical.FORMAT, records.FORMAT, arff.FORMAT):
        return ("encoding", *of_cells)
    return of_grids if found is workbook.FORMAT else ()


def read_file(path: Path | str, options: ReadOptions | None = None) -> Table:
    """`read_table` for a file on disk. A file over the limit is refused without being loaded."""
    path, limits = Path(path), Limits.from_environment()
    try:
        limits.check_file(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(limits.max_file_mb * MEGABYTE + 1)
    except OSError as error:
        raise UserError(f"Cannot open {quoted(str(path), 200)}: {error.strerror}. Check the path.") from None
    return read_table(data, path.name, options)


def _check_options(options: ReadOptions) -> None:
    if options.decimal not in (None, ".", ","):
        raise UserError("The decimal mark is neither a point nor a comma. Choose one of them.")
    if options.quote not in (None, "", '"', "'"):
        raise UserError("The quotation mark is neither double nor single. Choose one of them, or none.")
    if min(options.question_rows or 0, options.footer_rows or 0) < 0:
        raise UserError("A number of rows to skip is negative. Use 0 or more.")
