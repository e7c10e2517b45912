"""JSON: a list of records, a record per line, or the other shapes that pandas and web services write."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from clusterprism.errors import UserError
from clusterprism.tables.building import build_table
from clusterprism.tables.cells import strings
from clusterprism.tables.formats.delimited import table_in_grid
from clusterprism.tables.formats.encoding import to_utf8
from clusterprism.tables.raw import CellGrid, FileFormat, RawColumn, ReadContext
from clusterprism.tables.table import Table
from clusterprism.tables.wording import Notes, quoted, valid_text

# Comments, and the fence around a block that was copied from Markdown.
_REMARK = r"(?://|```)[^\n]*(?:\n|$)"
_OPENING = r'(?:\{\s*"[^"]*"\s*:|\[\s*[{\[])'
_START = re.compile(rf"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?(?:\s|{_REMARK})*{_OPENING}".encode())
_BETWEEN_DOCUMENTS = re.compile(rf"(?:[\s,]|{_REMARK})*")
_NO_TABLE = 'The JSON file holds no table. Save it as a list of records, such as [{"x": 1}, {"x": 2}].'


class _Number(str):
    """A number as the file spells it, so that a long identifier keeps its digits."""


def _read(data: bytes, context: ReadContext) -> Table:
    text = to_utf8(data, context.options.encoding, context.notes).decode()
    try:
        documents = list(_documents(text, context))
        rows = _rows(documents[0] if len(documents) == 1 else _joined(documents), context.notes)
        if all(isinstance(row, list) for row in rows):
            return table_in_grid(_grid(rows, context), context)
        records = [dict(_flattened(row)) for row in rows if isinstance(row, dict)]
    except RecursionError:
        raise UserError(_NO_TABLE) from None
    if len(records) < len(rows):
        raise UserError(_NO_TABLE)
    names = dict.fromkeys(name for record in records for name in record)
    context.limits.check_shape(len(records), len(names))
    raws: list[RawColumn] = []
    for name in names:
        context.report_splitting(len(raws) / len(names))
        cells = [record.get(name) for record in records]
        raws.append(RawColumn(valid_text(name), strings(map(_text, cells)), _numbers(cells)))
    return build_table(raws, context)


def _documents(text: str, context: ReadContext) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(parse_float=_Number, parse_int=_Number, parse_constant=str), 0
    while (position := _BETWEEN_DOCUMENTS.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise UserError(
                f"The JSON is damaged or cut off in line {error.lineno:,}, at character {error.colno:,}. "
                "Correct it, or download it again."
            ) from None
        context.progress(0.0)
        yield document


def _joined(documents: list[Any]) -> list[Any]:
    """A record on each line, or several pages of records."""
    are_pages = all(isinstance(page, list) and _are_rows(page) for page in documents)
    return [row for page in documents for row in page] if are_pages else documents


def _are_rows(found: Any) -> bool:
    return isinstance(found, list) and bool(found) and isinstance(found[0], dict | list)


def _rows(document: Any, notes: Notes) -> list[Any]:
    """Records, or lists of cells with the header among them."""
    if isinstance(document, list):
        is_wrapped = len(document) == 2 and isinstance(document[0], dict) and _are_rows(document[1])
        return document[1] if is_wrapped else document  # after a page count, as the World Bank's
    names, cells = document.get("columns"), document.get("data")
    if isinstance(names, list) and _are_rows(cells) and isinstance(cells[0], list):
        return [dict(zip(map(str, names), row, strict=False)) for row in cells if isinstance(row, list)]
    lists = {path: found for path, found in _flattened(document) if _are_rows(found)}
    if lists:
        path = max(lists, key=lambda path: (not path.endswith("fields"), len(lists[path])))
        others = [other for other in lists if other != path and not other.endswith("fields")]
        notes.add(f"Read the records under {quoted(valid_text(path))}, the longest list.", doubt=bool(others))
        return lists[path]
    parts = list(document.values())
    if all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) for part in parts):
        return _of_labelled(document)
    return [document]


def _of_labelled(document: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """pandas writes column -> row -> cell, or row -> column -> cell. A table has more rows than columns."""
    inner = list(dict.fromkeys(key for part in document.values() for key in part))
    are_counted = [all(key.isdigit() for key in keys) for keys in (inner, document)]
    if are_counted[0] > are_counted[1] or (are_counted[0] == are_counted[1] and len(inner) >= len(document)):
        document = {key: {name: part.get(key) for name, part in document.items()} for key in inner}
    is_plain = list(document) == list(map(str, range(len(document))))
    return [row if is_plain else {"": key, **row} for key, row in document.items()]


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, cell in record.items():
        if isinstance(cell, dict):
            yield from _flattened(cell, f"{prefix}{name}.")
        else:
            yield prefix + name, cell


def _grid(rows: list[list[Any]], context: ReadContext) -> CellGrid:
    width = max(map(len, rows), default=0)
    context.limits.check_shape(len(rows), width, 1)
    if not width:
        raise UserError(_NO_TABLE)
    columns = [[row[at] if at < len(row) else None for row in rows] for at in range(width)]
    return CellGrid([strings(map(_text, cells)) for cells in columns], list(map(_numbers, columns)))


def _text(cell: Any) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, list) and not any(isinstance(part, dict | list) for part in cell):
        cell = ";".join(filter(None, map(_text, cell)))  # as survey tools list the options chosen
    elif isinstance(cell, dict | list):
        cell = json.dumps(cell, ensure_ascii=False)
    return valid_text(cell) if cell and not cell.isspace() else None


def _numbers(cells: list[Any]) -> np.ndarray:
    numbers = np.array([float(cell) if isinstance(cell, _Number) else np.nan for cell in cells])
    return np.where(np.isinf(numbers), np.nan, numbers)


FORMAT = FileFormat(lambda data: _START.match(data[:4000].replace(b"\0", b"")), _read)
