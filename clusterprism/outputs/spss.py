"""Rows with their clusters as an SPSS file, with variable labels, value labels and missing codes."""

import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from clusterprism.analysis import FitRecord
from clusterprism.analysis.rows import cluster_column
from clusterprism.errors import UserError
from clusterprism.tables import Column, Kind, Measure, Role, Table
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import quoted

# SPSS's limits, in bytes.
_NAME, _VARIABLE_LABEL, _VALUE_LABEL, _CELL = 64, 255, 120, 32_767
_DISCRETE_MISSING = 3
_CODED_KINDS = (Kind.NUMBER, Kind.LABELLED, Kind.ORDERED, Kind.TICK)
_MOST_WORDS_AMONG_NUMBERS = 20
_RESERVED = frozenset(["all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"])
_LEVELS = {Measure.NUMERIC: "scale", Measure.ORDERED: "ordinal", Measure.CATEGORICAL: "nominal"}


@dataclass(frozen=True, eq=False)
class _SavedColumn:
    name: str
    label: str
    values: Any
    measure: Measure
    value_labels: dict[float, str] = field(default_factory=dict)
    missing: list[Any] = field(default_factory=list)


def spss_file(result: FitRecord, table: Table, added: pd.DataFrame) -> bytes:
    """Every row of `table`, followed by the columns of `added`, which is indexed by row position."""
    saved = [_own_column(result, column) for column in table.columns]
    names_of = {cluster_column(clustering): names for clustering, names in enumerate(result.names)}
    for name, values in added.select_dtypes("number").reindex(range(table.n_rows)).items():
        labels = {float(number): text for number, text in enumerate(names_of.get(name, ()), 1)}
        measure, label = Measure.CATEGORICAL if labels else Measure.NUMERIC, name.replace("_", " ")
        saved.append(
            _SavedColumn(
                name.split(" (")[0], label[0].upper() + label[1:], values.to_numpy(float), measure, labels
            )
        )
    columns = dict(zip(_legal_names(column.name for column in saved), saved, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        pyreadstat.write_sav(
            pd.DataFrame({name: column.values for name, column in columns.items()}),
            str(path := Path(folder, "rows.sav")),
            # A name that SPSS does not allow lives on as the label.
            column_labels=[
                _cut(column.label or (column.name if column.name != name else ""), _VARIABLE_LABEL) or None
                for name, column in columns.items()
            ],
            variable_value_labels={
                name: {code: _cut(text, _VALUE_LABEL) for code, text in column.value_labels.items()}
                for name, column in columns.items()
                if column.value_labels
            },
            missing_ranges={name: column.missing for name, column in columns.items() if column.missing},
            variable_measure={name: _LEVELS[column.measure] for name, column in columns.items()},
            variable_format={
                name: "F8.0" for name, column in columns.items() if _is_short_and_whole(column.values)
            },
            row_compress=True,
        )
        return path.read_bytes()


def _own_column(result: FitRecord, column: Column) -> _SavedColumn:
    # Words without a number: declared missing codes, and answers such as "Don't know".
    wordy = np.flatnonzero(np.isnan(column.values()))
    words = pd.Series(column.cells(wordy), wordy, dtype=TEXT).str.strip().dropna()
    words = words[words.index.isin(column.stray_rows) | words.str.contains(r"\d|\w{4}.|\w \w")]
    if column.kind not in _CODED_KINDS or words.nunique() > _MOST_WORDS_AMONG_NUMBERS:
        return _text_column(column)
    values, labels = column.values().copy(), dict(column.value_labels + column.missing_labels)
    if column.kind is Kind.LABELLED:
        labels = pd.Series(column.words(), dtype=TEXT).groupby(values).first().dropna().to_dict() | labels
    valid, codes = values[~np.isnan(values)], _codes(words.unique(), values, labels)
    declared = pd.to_numeric(list(result.spec.preparation.codes_for(column.name)), "coerce")
    missing = np.union1d(list(codes.values()), declared[np.isin(declared, valid)]).astype(float).tolist()
    if len(missing) > _DISCRETE_MISSING:
        low, high = missing[0], missing[-1]
        is_clear = not ((valid > low) & (valid < high) & ~np.isin(valid, missing)).any()
        missing, codes = ([{"lo": low, "hi": high}], codes) if is_clear else ([], {})
    values[words.index] = words.map(codes).to_numpy(float)
    labels = {code: word for word, code in codes.items() if not _is_number(word)} | labels
    variable = result.prepared.variables.get(column.name)
    guess = Measure.CATEGORICAL if column.role is Role.CATEGORICAL else Measure.NUMERIC
    return _SavedColumn(
        column.name, column.description, values, variable.measure if variable else guess, labels, missing
    )


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d+)?", word))


def _codes(words: Iterable[str], values: np.ndarray, labels: dict[float, str]) -> dict[str, float]:
    """A word keeps the code that it has, or gets one such as 99 or 9999 that lies beyond every answer."""
    largest = np.nanmax(np.abs(np.r_[values, list(labels), 1]))
    spare = iter(
        10 ** np.ceil(np.log10(largest + 1 + _MOST_WORDS_AMONG_NUMBERS))
        - np.arange(1, _MOST_WORDS_AMONG_NUMBERS + 1)
    )
    labelled = {text: code for code, text in labels.items() if code not in values}
    return {
        word: float(word) if _is_number(word) else labelled[word] if word in labelled else float(next(spare))
        for word in words
    }


def _text_column(column: Column) -> _SavedColumn:
    cells = pd.Series(column.cells(), dtype=TEXT).fillna("").str.replace("\0", " ")
    if any(len(cell.encode()) > _CELL for cell in cells[cells.str.len() > _CELL // 4]):
        raise UserError(
            f"Column {quoted(column.name)} has a cell longer than SPSS allows. Export CSV instead."
        )
    return _SavedColumn(column.name, column.description, cells.astype(object), Measure.CATEGORICAL)


def _is_short_and_whole(values: Any) -> bool:
    if not isinstance(values, np.ndarray):
        return False
    known = values[~np.isnan(values)]
    return bool(((known == np.rint(known)) & (np.abs(known) < 1e7)).all())


def _cut(text: str, n_bytes: int) -> str:
    return " ".join(text.replace("\0", " ").split()).encode()[:n_bytes].decode(errors="ignore")


def _legal_names(names: Iterable[str]) -> list[str]:
    legal: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.]+", "_", name).strip("_.")
        if not stem[:1].isalpha() or stem.lower() in _RESERVED:
            stem = f"v_{stem}"
        candidate, copy = _cut(stem, _NAME).rstrip("_."), 1
        while candidate.casefold() in legal:
            copy += 1
            candidate = f"{_cut(stem, _NAME - 7)}_{copy}"
        legal[candidate.casefold()] = candidate
    return list(legal.values())
