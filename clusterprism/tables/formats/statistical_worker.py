"""Reads an SPSS, Stata or SAS file as a process of its own, because ReadStat can crash on a damaged one.

The file comes on standard input, and the program's name and the read options as arguments. Standard output
is the stored table or, with the status `REFUSED`, the message for the user.
"""

import io
import json
import sys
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
from clusterprism.tables.formats.statistical import REFUSED
from clusterprism.tables.frames import as_text, from_series
from clusterprism.tables.limits import Limits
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


def _columns(data: bytes, program: str, limits: Limits, notes: Notes) -> list[RawColumn]:
    """The columns, with their labels, measures and declared missing values."""
    read = _READERS[program]
    _, about = read(io.BytesIO(data), metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    widths = about.variable_storage_width.values()
    limits.check_unpacked((about.number_rows or 0) * sum(width or 8 for width in widths))
    most_rows = limits.most_rows(about.number_columns)
    frame, about = read(io.BytesIO(data), row_limit=most_rows + 1)
    limits.check_shape(*frame.shape)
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
        raws = _columns(sys.stdin.buffer.read(), sys.argv[1], context.limits, context.notes)
        sys.stdout.buffer.write(table_to_bytes(build_table(raws, context)))
    except UserError as refusal:
        sys.stdout.buffer.write(str(refusal).encode())
        sys.exit(REFUSED)
