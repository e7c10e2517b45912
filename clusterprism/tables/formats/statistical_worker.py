"""Reads an SPSS, Stata or SAS file as a process of its own, because ReadStat can crash on a damaged one.

The file comes on standard input, and the program's name and the read options as arguments. Standard output
is the stored table or, with the status `REFUSED`, the message for the user.
"""

import io
import json
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyreadstat

from clusterprism.errors import UserError
from clusterprism.tables.building import build_table
from clusterprism.tables.cells import format_numbers
from clusterprism.tables.formats.encoding import to_utf8
from clusterprism.tables.formats.statistical import REFUSED
from clusterprism.tables.frames import as_text, from_series
from clusterprism.tables.notations import clock_text
from clusterprism.tables.raw import RawColumn, ReadContext
from clusterprism.tables.storage import table_to_bytes
from clusterprism.tables.table import Kind, Measure, ReadOptions
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import Notes

_READERS: dict[str, Any] = {
    "SPSS": partial(pyreadstat.read_sav, user_missing=True),
    "SPSS portable": pyreadstat.read_por,
    "Stata": pyreadstat.read_dta,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
_MEASURES = {"scale": Measure.NUMERIC, "ordinal": Measure.ORDERED, "nominal": Measure.CATEGORICAL}
_TIME = re.compile(r"(?:[DM]?TIME|HHMM|MMSS|HOUR)[\d.]*")
_DESCRIPTIONS = (
    "column_names_to_labels",
    "missing_ranges",
    "original_variable_types",
    "readstat_variable_types",
    "variable_measure",
    "variable_value_labels",
)
_WRONG_ENCODING = (
    "Some text is not in the encoding that the file declares, and was read as Western European. "
    "If accented letters look wrong, set the encoding."
)


def _read(data: bytes, program: str, context: ReadContext, **options: Any) -> tuple[pd.DataFrame, Any]:
    """pyreadstat's answer. Text is decoded here if the user names an encoding, or the file's own is wrong."""
    read, encoding = _READERS[program], context.options.encoding
    if program == "SPSS portable":
        return read(io.BytesIO(data), **options)
    if encoding is None:
        with suppress(UnicodeError, pyreadstat.ReadstatError):
            return read(io.BytesIO(data), **options)
    # Latin-1 passes every byte on as it is.
    frame, about = read(io.BytesIO(data), encoding="ISO-8859-1", **options)

    def decoded(found: Any) -> Any:
        if isinstance(found, dict):
            return {decoded(key): decoded(value) for key, value in found.items()}
        if isinstance(found, list):
            return list(map(decoded, found))
        if not isinstance(found, str) or found.isascii():
            return found
        if encoding is not None:
            return to_utf8(found.encode("latin-1"), encoding, context.notes).decode()
        try:
            return found.encode("latin-1").decode()
        except UnicodeError:
            context.notes.add(_WRONG_ENCODING, doubt=True)
            return found.encode("latin-1").decode("cp1252", "replace")

    vars(about).update({name: decoded(found) for name, found in vars(about).items() if name in _DESCRIPTIONS})
    frame = frame.rename(columns=decoded)
    for name in frame.select_dtypes(exclude="number"):
        frame[name] = frame[name].map(decoded)
    return frame, about


def _with_whole_times(frame: pd.DataFrame, seconds: Callable[[], pd.DataFrame], about: Any) -> None:
    """pyreadstat gives a duration as a time of day, which wraps at 24 hours."""
    timed = [name for name, form in about.original_variable_types.items() if _TIME.fullmatch(form or "")]
    if timed:
        for name, values in seconds()[timed].items():
            is_duration = about.original_variable_types[name].startswith(("DTIME", "MTIME", "MMSS"))
            frame[name] = pd.to_timedelta(values, "s") if is_duration else values.map(clock_text, "ignore")


def _columns(data: bytes, program: str, context: ReadContext) -> list[RawColumn]:
    """The columns, with their labels, measures and declared missing values."""
    read, limits, notes = partial(_read, data, program, context), context.limits, context.notes
    _, about = read(metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    widths = about.variable_storage_width.values()
    limits.check_unpacked((about.number_rows or 0) * sum(width or 8 for width in widths))
    read = partial(read, row_limit=limits.most_rows(about.number_columns) + 1)
    frame, about = read()
    limits.check_shape(*frame.shape)
    _with_whole_times(frame, lambda: read(disable_datetime_conversion=True)[0], about)
    columns = []
    for name in frame.columns:
        values = frame[name]
        if about.readstat_variable_types[name] == "float" and values.dtype.kind == "f":
            values = values.astype("float32").astype(TEXT).astype(float)
        column = replace(
            from_series(name, values),
            description=about.column_names_to_labels.get(name) or "",
            measure=_MEASURES.get(about.variable_measure.get(name)),
        )
        if column.text is not None and column.measure is Measure.CATEGORICAL:
            column = replace(column, measure=None)  # SPSS calls all text nominal
        labels, ranges = about.variable_value_labels.get(name, {}), about.missing_ranges.get(name, [])
        columns.append(_apply_codebook(column, values, labels, ranges, notes) if labels or ranges else column)
    return columns


def _apply_codebook(
    column: RawColumn, values: pd.Series, labels: dict[Any, str], ranges: list[dict[str, Any]], notes: Notes
) -> RawColumn:
    declared = np.zeros(len(values), dtype=bool)
    for bounds in ranges:
        declared |= values.between(bounds["lo"], bounds["hi"]).to_numpy()
    codes = column.text if column.text is not None else format_numbers(np.asarray(column.stored_numbers))
    numbers = None if column.stored_numbers is None else np.where(declared, np.nan, column.stored_numbers)
    named = values.map({code: label for code, label in labels.items() if label})
    is_answer = values.notna().to_numpy() & ~declared & (values != "").to_numpy()
    # A scale with labels at its ends only is a number.
    is_labelled = is_answer.any() and named[is_answer].notna().all()
    if column.measure is Measure.CATEGORICAL and is_answer.any():
        is_labelled = 2 * named[is_answer].nunique() >= values[is_answer].nunique()
    text = pc.if_else(is_answer, pc.coalesce(as_text(named), codes), codes) if is_labelled else codes
    if is_labelled:
        notes.add("value labels are shown in place of their codes.", column.header)
    if declared.any():
        notes.add("values that the file declares missing count as missing.", column.header)
    missing = tuple(pc.unique(codes.filter(declared)).to_pylist())
    kind = Kind.LABELLED if is_labelled else None
    numbered = sorted((code, label) for code, label in labels.items() if label and not isinstance(code, str))
    value_labels = tuple(
        (float(code), label)
        for code, label in numbered
        if not any(bounds["lo"] <= code <= bounds["hi"] for bounds in ranges)
    )
    return replace(
        column,
        text=text,
        stored_numbers=numbers,
        kind=kind,
        missing_words=missing,
        value_labels=value_labels,
        missing_labels=tuple(
            (float(code), label) for code, label in numbered if code not in dict(value_labels)
        ),
    )


def main() -> None:
    """Read the file on standard input. The arguments name its program and hold the options."""
    context = ReadContext("", ReadOptions(**json.loads(sys.argv[2])))
    try:
        raws = _columns(sys.stdin.buffer.read(), sys.argv[1], context)
        sys.stdout.buffer.write(table_to_bytes(build_table(raws, context)))
    except UserError as refusal:
        sys.stdout.buffer.write(str(refusal).encode())
        sys.exit(REFUSED)
