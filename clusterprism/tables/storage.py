"""A whole table as bytes, for project files: an Arrow IPC stream whose metadata is JSON."""

import json
import struct
from dataclasses import asdict

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import blanked
from clusterprism.tables.limits import Limits
from clusterprism.tables.steps import load_step
from clusterprism.tables.table import Column, Kind, ReadOptions, Role, Table
from clusterprism.tables.text_dtype import TEXT

_FORMAT = 3
_KEY = b"clusterprism"
_MOST_LEVELS = 1000
_PLAIN_NUMBER = r"^-?[0-9]{1,20}(?:[.,][0-9]{1,20})?(?:[eE][-+]?[0-9]{1,2})?$"


def table_to_bytes(table: Table) -> bytes:
    """Column j is stored as the fields "text j" and "numbers j", whichever it has. Nothing is compressed.

    So that it packs as well as the file it came from, text that repeats is stored as positions in a list of
    levels, and a number that its text plainly spells is left null. A table that a step joined is stored
    whole, in the metadata.
    """
    arrays, levels_of = {}, {}
    for position, column in enumerate(table.columns):
        if column.text is not None:
            arrays[f"text {position}"] = column.text
            if len(distinct := pc.unique(column.text).drop_null()) <= min(_MOST_LEVELS, table.n_rows // 4):
                arrays[f"text {position}"] = pc.index_in(column.text, distinct).cast(pa.int16())
                levels_of[f"text {position}"] = distinct.to_pylist()
        if column.numbers is not None:
            is_spelt = _spelt_numbers(column.text, table.n_rows) == column.numbers
            arrays[f"numbers {position}"] = pa.array(np.where(is_spelt, 0.0, column.numbers), mask=is_spelt)
    has_index = not table.index.equals(pd.RangeIndex(table.n_rows)) or table.index.name is not None
    levels = (
        [table.index.get_level_values(level) for level in range(table.index.nlevels)] if has_index else []
    )
    arrays |= {f"index {level}": _index_array(values) for level, values in enumerate(levels)}
    about = {
        "index": [None if values.name is None else str(values.name) for values in levels],
        "format": _FORMAT,
        "levels": levels_of,
        "name": table.name,
        "notes": table.notes,
        "doubts": table.doubts,
        "sheets": table.sheets,
        "sheet": table.sheet,
        "options": asdict(table.options),
        "columns": [column.settings() for column in table.columns],
        "steps": [step.settings() for step in table.steps],
    }
    joined = {
        _joined_key(at): table_to_bytes(step.second) for at, step in enumerate(table.steps) if step.second
    }
    stored = pa.table(arrays, metadata={_KEY: json.dumps(about), **joined}).combine_chunks()
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, stored.schema) as writer:
        writer.write_table(stored)
    return bytes(sink.getvalue())


def _joined_key(position: int) -> bytes:
    return f"joined {position}".encode()


def _spelt_numbers(text: pa.ChunkedArray | None, n_rows: int) -> np.ndarray:
    """Part of the format, so unlike the reader's rules this must never change."""
    if text is None:
        return np.full(n_rows, np.nan)
    plain = blanked(text, pc.invert(pc.match_substring_regex(text, _PLAIN_NUMBER)))
    return np.asarray(pc.replace_substring(plain, ",", ".").cast(pa.float64()).to_numpy())


def _spell_out(arrays: dict[str, pa.ChunkedArray], levels_of: dict[str, list[str]]) -> None:
    levels = {name: pa.array(words, pa.string()) for name, words in dict(levels_of).items()}
    sizes = (pc.sum(pc.binary_length(levels[name]).take(arrays[name])).as_py() or 0 for name in levels)
    Limits.from_environment().check_unpacked(sum(sizes))
    arrays |= {name: pc.take(words, arrays[name]) for name, words in levels.items()}


def _index_array(values: pd.Index) -> pa.Array:
    return pa.array(values if values.dtype.kind in "iufbmM" else values.astype(TEXT))


def _index(names: list[str | None], arrays: dict[str, pa.ChunkedArray]) -> pd.Index | None:
    levels = [pd.Index(arrays[f"index {level}"].to_pandas()).rename(name) for level, name in enumerate(names)]
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None)


def table_from_bytes(data: bytes) -> Table:
    """The table that `table_to_bytes` stored. Raises UserError if it is damaged or over the limits."""
    try:
        return _restore(data)
    except UserError:
        raise
    except (
        pa.ArrowException,
        OSError,
        LookupError,
        TypeError,
        ValueError,
        RecursionError,
        struct.error,
    ) as error:
        raise UserError("The saved table is damaged. Use another copy of the file.") from error


def _restore(data: bytes) -> Table:
    if any(_is_compressed(message) for message in pa.ipc.MessageReader.open_stream(pa.py_buffer(data))):
        raise ValueError("compressed, and so of unknown size")
    stored = pa.ipc.open_stream(data).read_all()
    about = json.loads(stored.schema.metadata[_KEY])
    if about["format"] > _FORMAT:
        raise UserError("The table was saved by a newer ClusterPrism. Update ClusterPrism to open it.")
    Limits.from_environment().check_shape(stored.num_rows, len(about["columns"]))
    stored.validate(full=True)
    arrays = dict(zip(stored.column_names, stored.columns, strict=True))
    _spell_out(arrays, about.get("levels", {}))
    columns = tuple(
        _column(saved, arrays.get(f"text {position}"), arrays.get(f"numbers {position}"))
        for position, saved in enumerate(about["columns"])
    )
    if not columns or not stored.num_rows or len({column.name for column in columns}) < len(columns):
        raise ValueError("no rows, no columns or repeated names")
    notes, doubts, sheets = (tuple(map(str, about[key])) for key in ("notes", "doubts", "sheets"))
    steps = []
    for position, saved in enumerate(about.get("steps", [])):
        joined = stored.schema.metadata.get(_joined_key(position))
        steps.append(load_step(saved, _restore(joined) if joined else None))
    return Table(
        str(about["name"]),
        columns,
        notes,
        doubts,
        sheets,
        str(about.get("sheet", "")),
        ReadOptions(**about.get("options", {})),
        _index(about.get("index", []), arrays),
        tuple(steps),
    )


def _is_compressed(message: pa.ipc.Message) -> bool:
    """Arrow has no accessor for this, so look at Message.header (field 2) and its compression (field 3)."""
    flatbuffer = message.metadata.to_pybytes()

    def field(table: int, index: int) -> int:
        layout = table - struct.unpack_from("<i", flatbuffer, table)[0]
        size, slot = struct.unpack_from("<H", flatbuffer, layout)[0], 4 + 2 * index
        return struct.unpack_from("<H", flatbuffer, layout + slot)[0] if slot < size else 0

    if message.type != "record batch":
        return message.type != "schema"
    root = struct.unpack_from("<I", flatbuffer)[0]
    pointer = root + field(root, 2)
    return field(pointer + struct.unpack_from("<I", flatbuffer, pointer)[0], 3) != 0


def _column(saved: dict, text: pa.ChunkedArray | None, numbers: pa.ChunkedArray | None) -> Column:
    types = [None if part is None else str(part.type) for part in (text, numbers)]
    if types not in (["string", "double"], ["string", None], [None, "double"]):
        raise ValueError("a column of the wrong type")
    if numbers is not None and numbers.null_count:
        numbers = pc.coalesce(numbers, pa.array(_spelt_numbers(text, len(numbers))))
    return Column(
        name=str(saved["name"]),
        kind=Kind(saved["kind"]),
        text=text,
        numbers=None if numbers is None else np.asarray(numbers.to_numpy()),
        missing_words=tuple(map(str, saved["missing_words"])),
        description=str(saved["description"]),
        role=Role(saved["role"]),
        reason=str(saved["reason"]),
        value_labels=tuple((float(value), str(label)) for value, label in saved.get("value_labels", ())),
        missing_labels=tuple((float(code), str(label)) for code, label in saved.get("missing_labels", ())),
        battery=str(saved.get("battery", "")),
        option=(str(saved["option"][0]), str(saved["option"][1])) if saved.get("option") else (),
        has_notation=bool(saved.get("has_notation")),
    )
