"""CSV and its relatives: from UTF-8 text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv

from clusterprism.errors import UserError
from clusterprism.tables.building import build_table
from clusterprism.tables.cells import matches, sample_of, strings
from clusterprism.tables.formats.encoding import to_utf8
from clusterprism.tables.layout.body import find_table
from clusterprism.tables.layout.edges import EDGE_ROWS
from clusterprism.tables.limits import Limits
from clusterprism.tables.numbers import is_number
from clusterprism.tables.raw import CellGrid, FileFormat, ReadContext
from clusterprism.tables.table import Table
from clusterprism.tables.wording import quoted
from engine.parallel import Progress

# On a tie the earlier one wins: a semicolon or tab is seldom there by chance.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_SNIFF_BYTES = 2**17
_BLOCK_CELLS = 2**20
_MAX_CELL_CHARACTERS = 2**20

csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_CHARACTERS))


@dataclass(frozen=True)
class _Dialect:
    separator: str
    quote: str = '"'

    def records(self, data: bytes) -> Iterator[list[str]]:
        lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="")
        if self.separator == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        return csv.reader(
            self._narrow(lines),
            delimiter=self.separator,
            quotechar=self.quote or None,
            quoting=csv.QUOTE_MINIMAL if self.quote else csv.QUOTE_NONE,
            skipinitialspace=self.separator == " " or self.has_spaced_quotes(data),
        )

    def _narrow(self, lines: Iterator[str]) -> Iterator[str]:
        """Refuse a line of millions of cells before it is split. Some separators may be inside quotes."""
        limits = Limits.from_environment()
        for line in lines:
            if len(line) > limits.max_columns:
                limits.check_shape(0, line.count(self.separator) // 100)
            yield line

    def has_spaced_quotes(self, data: bytes) -> bool:
        """Whether cells are written as `a, "b, c"`."""
        if not self.quote:
            return False
        separator, quote = re.escape(self.separator), self.quote
        pattern = f"[^{quote}]{separator} +{quote}[^{quote}\r\n]*{quote} *(?:{separator}|\r|\n|$)"
        return bool(re.search(pattern.encode(), data[:_SNIFF_BYTES]))


class _OpenQuote(UserError):
    def __init__(self, row: int) -> None:
        super().__init__(
            f"Row {row:,} opens a quotation mark that is not closed in its cell. Close or remove it."
        )


def _read(data: bytes, context: ReadContext) -> Table:
    return table_in_grid(_to_grid(to_utf8(data, context.options.encoding, context.notes), context), context)


def table_in_grid(grid: CellGrid, context: ReadContext) -> Table:
    """The table among the cells of a text file or a sheet."""
    grid = _split_single_column(grid, context)
    return build_table(find_table(grid, context.options, context.notes), context, grid.separator)


def _to_grid(data: bytes, context: ReadContext) -> CellGrid:
    """Split UTF-8 text into cells. Row i of the grid is record i of the file."""
    options, limits, notes, progress = (
        context.options,
        context.limits,
        context.notes,
        context.report_splitting,
    )
    if not data or data.isspace():
        raise UserError("The file is empty. Choose one that holds a table.")
    if _MARKUP.match(data[:999]):
        raise UserError("The file holds HTML or XML, not a table. Save the table as CSV or Excel.")
    data = data.replace(b"\r\r\n", b"\n") if b"\r\r\n" in data[:_SNIFF_BYTES] else data
    separator = options.separator
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=[\r\n])', data, re.IGNORECASE):
        separator, data = separator or declared.group(1).decode(), data[declared.end() :]
    try:
        dialect = _sniff(data, separator, options.quote)
        try:
            grid = _split(data, dialect, limits, progress)
        except _OpenQuote:
            # Text copied from a spreadsheet leaves a quotation mark in a cell as it is.
            if dialect.separator != "\t" or options.quote is not None:
                raise
            grid = _split(data, replace(dialect, quote=""), limits, progress)
            notes.add(
                "Quotation marks were read as ordinary characters, because one is never closed.", doubt=True
            )
    except csv.Error:
        raise UserError(
            "A cell holds over a million characters. Look for a quotation mark that is not closed."
        ) from None
    if len(grid.columns) > 1:
        notes.add(f"Columns are separated by {SEPARATORS.get(dialect.separator, quoted(dialect.separator))}.")
    return grid


def _split_single_column(grid: CellGrid, context: ReadContext) -> CellGrid:
    """A spreadsheet that expected another separator keeps each whole line in one cell. Split those."""
    if len(grid.columns) != 1:
        return grid
    cells = sample_of(grid.columns[0].drop_null())
    if len(cells) < 2 or (matches(cells, r"[,;\t|]\S") & ~is_number(cells)).mean() < 0.8:
        return grid
    context.notes.add("Each row was held in a single cell, and has been split into columns.")
    lines = "\n".join(grid.columns[0].fill_null("").to_pylist())
    return _to_grid(lines.encode(), context)


def _sniff(data: bytes, separator: str | None, quote: str | None) -> _Dialect:
    if separator is not None and (len(separator.encode()) != 1 or separator in "\"'\r\n"):
        raise UserError("The separator must be one plain character, such as a comma, a semicolon or a tab.")
    head = data[:_SNIFF_BYTES]
    while len(head) < min(len(data), 2**22) and len(head.splitlines()) < 6:
        head = data[: 2 * len(head)]
    is_whole = len(head) == len(data)
    lines = head.splitlines(keepends=True)
    lines = [line for line in lines if not line.startswith(b"#")] or lines
    head = b"".join((lines if is_whole else lines[:-1] or lines)[: 2 * EDGE_ROWS])
    if quote is None:
        wrapped = re.findall(rb"(?m)(?:^|[,;\t|])'[^'\r\n]*'(?=[,;\t|\r\n]|$)", head)
        quote = "'" if b'"' not in head and len(wrapped) >= max(2, len(head.splitlines()) / 2) else '"'
    candidates = [separator] if separator else [sign for sign in SEPARATORS if sign.encode() in head] or [","]
    dialects = [_Dialect(sign, quote) for sign in candidates]
    if len(dialects) == 1 and (separator or candidates != [" "]):
        best = dialects[0]
    else:
        scores = [_score(head, dialect) for dialect in dialects]
        best = dialects[int(np.argmax(scores))] if max(scores) > 0 else _Dialect("\t", quote)
    if separator is None and best.separator == "," and _is_one_column_of_numbers(lines[:EDGE_ROWS]):
        return _Dialect("\t", quote)
    return best


def _is_one_column_of_numbers(lines: list[bytes]) -> bool:
    """One name above cells such as 4,8."""
    cells = [line.strip() for line in lines if line.strip()]
    return (
        bool(cells)
        and b"," not in cells[0]
        and all(re.fullmatch(rb"-?\d+(?:,\d+)?", cell) for cell in cells[1:])
    )


def _score(head: bytes, dialect: _Dialect) -> float:
    """High when lines agree on their number of cells and the cells look whole."""
    try:
        rows = [row for row in dialect.records(head) if any(row)]
        if dialect.separator == "\t" and len(rows) < len(head.splitlines()) / 2:
            rows = [row for row in replace(dialect, quote="").records(head) if any(row)]
    except csv.Error:
        return 0.0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0.0
    width = max(widths, key=lambda size: (widths[size] * min(size, 10), size))
    cells = [cell for row in [row for row in rows if len(row) == width][-20:] for cell in row[:50]]
    numeric = is_number(strings(cells))
    split_badly = sum(
        not number and bool(re.search(r'[\t;|"]|\d,|,\d|^\d+(?: -?\d+)+$', cell))
        for cell, number in zip(cells, numeric, strict=True)
    )
    score = widths[width] / len(rows) * (1.0 - 0.9 * split_badly / len(cells))
    # Names with spaces in them line up by chance; columns of numbers do not.
    return score * (0.5 if numeric.mean() > 0.2 else 0.0) if dialect.separator == " " else score


def _split(data: bytes, dialect: _Dialect, limits: Limits, progress: Progress) -> CellGrid:
    return _split_rectangular(data, dialect, limits) or _split_ragged(data, dialect, limits, progress)


def _split_rectangular(data: bytes, dialect: _Dialect, limits: Limits) -> CellGrid | None:
    """Arrow's fast reader, for files in which every line has the same cells. None for any other file."""
    quote = dialect.quote.encode()
    has_quotes = bool(quote) and quote in data
    if dialect.separator == " " or (
        has_quotes and (_count(data, quote) % 2 or dialect.has_spaced_quotes(data))
    ):
        return None
    width = len(next(dialect.records(data)))
    n_lines = _count(data, b"\n") or _count(data, b"\r")
    if n_lines > limits.most_rows(width):
        limits.check_shape(_count_records(data, quote) if has_quotes else n_lines, width, 2 * EDGE_ROWS)
    limits.check_shape(0, width)
    if width < 2:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=max(2**20, 2**14 * width)),
            pyarrow.csv.ParseOptions(
                delimiter=dialect.separator,
                quote_char=dialect.quote or False,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=["", " "],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows < n_lines:
        return None  # line breaks inside cells: the other reader checks that no row was swallowed
    return CellGrid(table.columns, separator=dialect.separator)


def _count(data: bytes, byte: bytes) -> int:
    """`data.count`, several times as fast."""
    view, step = np.frombuffer(data, np.uint8), 2**18
    return sum(
        int(np.count_nonzero(view[start : start + step] == ord(byte))) for start in range(0, len(view), step)
    )


def _count_records(data: bytes, quote: bytes) -> int:
    """Line ends outside quotation marks."""
    count, n_quotes, step = 0, 0, 2**20
    for start in range(0, len(data), step):
        block = np.frombuffer(data[start : start + step], np.uint8)
        quotes = np.flatnonzero(block == ord(quote))
        count += int(((n_quotes + np.searchsorted(quotes, np.flatnonzero(block == 10))) % 2 == 0).sum())
        n_quotes += len(quotes)
    return count


def _split_ragged(data: bytes, dialect: _Dialect, limits: Limits, progress: Progress) -> CellGrid:
    """Python's reader, a block of rows at a time; short rows are padded."""
    records = _checked(dialect.records(data.rstrip(b"\r\n") + b"\n\n"), dialect)
    chunks: list[list[pa.Array]] = []
    widths: list[int] = []
    n_lines = data.count(b"\n") + 1
    while block := list(islice(records, max(_BLOCK_CELLS // len(chunks), 1) if chunks else EDGE_ROWS)):
        n_before = len(widths)
        progress(min(n_before / n_lines, 1.0))
        widths.extend(map(len, block))
        width = max(len(chunks), *widths[n_before:], 1)
        limits.check_shape(len(widths), width, 2 * EDGE_ROWS)
        chunks.extend([pa.nulls(n_before, pa.string())] for _ in range(width - len(chunks)))
        for column, cells in zip_longest(
            chunks, zip_longest(*block, fillvalue=""), fillvalue=[""] * len(block)
        ):
            column.append(
                pa.array([cell if cell and not cell.isspace() else None for cell in cells], pa.string())
            )
    return CellGrid(
        [pa.chunked_array(column) for column in chunks], None, np.array(widths), dialect.separator
    )


def _checked(records: Iterator[list[str]], dialect: _Dialect) -> Iterator[list[str]]:
    """Pass records on, unless a quotation mark has swallowed rows. The text ends with an empty line."""
    usual_width, count, record = 0, 0, [""]
    for count, record in enumerate(records, 1):
        text = "\0".join(record)
        if usual_width > 2 and ("\n" in text or "\r" in text):
            for cell in record:
                lines = cell.splitlines()
                # Swallowed rows have exactly their separators, and not the space that prose puts after one.
                n_separators = len(record) - 1 + cell.count(dialect.separator)
                is_rows = len(lines) > 1 and n_separators == (usual_width - 1) * len(lines)
                if is_rows and dialect.separator != " " and f"{dialect.separator} " not in cell:
                    raise _OpenQuote(count)
        elif count <= EDGE_ROWS:
            usual_width = max(usual_width, len(record))
        yield record
    if record:
        raise _OpenQuote(count)


FORMAT = FileFormat(lambda data: True, _read)
