"""Rows with their clusters as an SPSS file, with variable labels, value labels and missing codes."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from clusterprism.analysis import FitRecord
from clusterprism.analysis.rows import cluster_columns
from clusterprism.errors import UserError
from clusterprism.tables import Column, Kind, Measure, Role, Table
from clusterprism.tables.cells import matches
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import quoted
from engine import Progress
from engine.parallel import part_of

# SPSS's limits, in bytes.
_NAME, _VARIABLE_LABEL, _VALUE_LABEL, _CELL, _MISSING_WORD = 64, 255, 120, 32_767, 8
_DISCRETE_MISSING = 3
_CODED_KINDS = (Kind.NUMBER, Kind.LABELLED, Kind.ORDERED, Kind.TICK)
_MOST_WORDS_AMONG_NUMBERS = 20
_MOST_DECIMALS = 16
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
    date_format: str = ""


def spss_file(
    result: FitRecord, table: Table, added: pd.DataFrame, progress: Progress | None = None
) -> bytes:
    """Every row of `table`, followed by the columns of `added`, which is indexed by row position."""
    saved: list[_SavedColumn] = []
    for column in table.columns:
        part_of(progress, 0.0, 0.5)(len(saved) / len(table.columns))
        saved.append(_own_column(result, column))
    saved += _added_columns(result, added.reindex(range(table.n_rows)))
    columns = dict(zip(_legal_names(column.name for column in saved), saved, strict=True))
    with _scratch_file() as path:
        pyreadstat.write_sav(
            pd.DataFrame({name: column.values for name, column in columns.items()}),
            str(path),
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
                name: column.date_format or _number_format(column.values)
                for name, column in columns.items()
                if isinstance(column.values, np.ndarray)
            },
            row_compress=True,
        )
        return path.read_bytes()


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """pyreadstat writes only to a path. On Linux, a file in memory has one too."""
    if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():
        with os.fdopen(os.memfd_create("rows.sav"), "rb") as file:
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "rows.sav")


def _added_columns(result: FitRecord, added: pd.DataFrame) -> Iterator[_SavedColumn]:
    """The clusters' names become value labels."""
    names_of = {name: result.names[clustering] for name, clustering in cluster_columns(result).items()}
    for name, values in added.select_dtypes("number").items():
        labels = {float(number): text for number, text in enumerate(names_of.get(name, ()), 1)}
        measure, label = Measure.CATEGORICAL if labels else Measure.NUMERIC, name.replace("_", " ")
        short_name = name.split(" (")[0]
        yield _SavedColumn(short_name, label[0].upper() + label[1:], values.to_numpy(float), measure, labels)


def _own_column(result: FitRecord, column: Column) -> _SavedColumn:
    if column.kind is Kind.DATE and (dated := _date_column(column)):
        return dated
    values, labels = column.values().copy(), dict(column.value_labels + column.missing_labels)
    if column.kind not in _CODED_KINDS or column.numbers is None or _has_long_numbers(column):
        return _text_column(column)
    # Words without a number: declared missing codes, and answers such as "Don't know".
    wordy = np.flatnonzero(np.isnan(values))
    words = pd.Series(column.cells(wordy), wordy, dtype=TEXT).str.strip().dropna()
    words = words[words.index.isin(column.stray_rows) | words.str.contains(r"\d|\w{4}.|\w \w")]
    if words.nunique() > _MOST_WORDS_AMONG_NUMBERS:
        return _text_column(column)
    if column.kind is Kind.LABELLED:
        labels = pd.Series(column.words(), dtype=TEXT).groupby(values).first().dropna().to_dict() | labels
    codes = _codes(words.unique(), values, labels)
    labels = {code: word for word, code in codes.items() if not _is_number(word)} | labels
    declared = pd.to_numeric(list(result.spec.preparation.codes_for(column.name)), "coerce")
    no_answers = np.union1d(list(codes.values()), declared[np.isin(declared, values)]).astype(float)
    values[words.index] = words.map(codes).to_numpy(float)
    missing = _declaration(no_answers[~np.isnan(no_answers)], values)
    if missing is None:
        # They lie scattered among the answers, so they move to a range of their own, under their old names.
        moved = dict(zip(no_answers.tolist(), _spare_codes(values, labels, len(no_answers)), strict=True))
        labels |= {new: labels.pop(old, f"{old:.15g}") for old, new in moved.items()}
        values = pd.Series(values).replace(moved).to_numpy()
        missing = [{"lo": min(moved.values()), "hi": max(moved.values())}]
    variable = result.prepared.variables.get(column.name)
    guess = Measure.CATEGORICAL if column.role is Role.CATEGORICAL else Measure.NUMERIC
    return _SavedColumn(
        column.name, column.description, values, variable.measure if variable else guess, labels, missing
    )


def _has_long_numbers(column: Column) -> bool:
    """Whether it was typed with more whole digits than SPSS's numbers hold."""
    rows = np.flatnonzero(np.abs(column.values()) >= 2.0**53)
    return column.text is not None and bool(matches(column.cells(rows), r"^\s*\d+\s*$").any())


def _declaration(codes: np.ndarray, values: np.ndarray) -> list[Any] | None:
    """SPSS takes three missing codes, or a range and one code. None if the sorted `codes` fit neither."""
    if len(codes) <= _DISCRETE_MISSING:
        return codes.tolist()
    answers = values[~np.isin(values, codes)]
    for spanned, apart in ((codes, codes[:0]), (codes[1:], codes[:1]), (codes[:-1], codes[-1:])):
        if not ((answers > spanned[0]) & (answers < spanned[-1])).any():
            return [{"lo": float(spanned[0]), "hi": float(spanned[-1])}, *apart.tolist()]
    return None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d+)?", word))


def _spare_codes(values: np.ndarray, labels: dict[float, str], n_codes: int) -> Iterator[float]:
    """Codes such as 99, 98 and 97, which lie beyond every answer."""
    largest = np.nanmax(np.abs(np.r_[values, list(labels), 1]))
    top = 10 ** np.ceil(np.log10(largest + 1 + n_codes))
    return iter((top - np.arange(1, n_codes + 1) * max(1.0, np.spacing(top))).tolist())


def _codes(words: Iterable[str], values: np.ndarray, labels: dict[float, str]) -> dict[str, float]:
    """A word keeps the code that it has, or gets a spare one."""
    own = {text: code for code, text in labels.items() if code not in values}
    own |= {word: float(word) for word in words if _is_number(word)}
    spare = _spare_codes(np.r_[values, list(own.values())], labels, _MOST_WORDS_AMONG_NUMBERS)
    return {word: own[word] if word in own else next(spare) for word in words}


def _date_column(column: Column) -> _SavedColumn | None:
    """Only dates written year first are unambiguous. SPSS counts seconds from its own first day."""
    cells = pd.Series(column.words(), dtype=TEXT)
    if not cells.dropna().str.fullmatch(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?").all():
        return None
    try:
        moments = cells.fillna("NaT").to_numpy(str).astype("datetime64[s]")
    except ValueError:
        return None
    seconds = (moments - np.datetime64("1582-10-14")) / np.timedelta64(1, "s")
    if (seconds <= 0).any():
        return None
    form = "DATETIME20" if (seconds % 86_400 > 0).any() else "DATE11"
    return _SavedColumn(column.name, column.description, seconds, Measure.NUMERIC, date_format=form)


def _text_column(column: Column) -> _SavedColumn:
    cells = pd.Series(column.cells(), dtype=TEXT).fillna("").str.replace("\0", " ")
    if any(len(cell.encode()) > _CELL for cell in cells[cells.str.len() > _CELL // 4]):
        raise UserError(
            f"Column {quoted(column.name)} has a cell longer than SPSS allows. Export CSV instead."
        )
    missing = [word for word in column.missing_words if 0 < len(word.encode()) <= _MISSING_WORD]
    return _SavedColumn(
        column.name,
        column.description,
        cells.astype(object),
        Measure.CATEGORICAL,
        missing=missing[:_DISCRETE_MISSING],
    )


def _number_format(values: np.ndarray) -> str:
    """As many decimals as the numbers were typed with. Calculated ones get four digits of a typical value."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return "F8.0"
    typical, largest = np.floor(np.log10([np.median(sizes), sizes.max()])).astype(int)
    most = max(2, 5 - typical)
    if most > _MOST_DECIMALS or largest > 15:
        return "E10.3"
    exact = (places for places in range(most + 1) if (np.round(sizes, places) == sizes).all())
    decimals = next(exact, max(2, most - 2))
    return f"F{max(8, max(largest, 0) + 3 + decimals)}.{decimals}"


def _cut(text: str, n_bytes: int) -> str:
    return " ".join(text.replace("\0", " ").split()).encode()[:n_bytes].decode(errors="ignore")


def _legal_names(names: Iterable[str]) -> list[str]:
    legal: dict[str, str] = {}
    for name in names:
        # The vowels of Hindi and Thai are marks, and not letters.
        kept = (sign if unicodedata.category(sign)[0] in "LMN" or sign in "_." else " " for sign in name)
        stem = "_".join("".join(kept).split()).strip("_.")
        if not stem[:1].isalpha() or stem.lower() in _RESERVED:
            stem = f"v_{stem}"
        candidate, copy = _cut(stem, _NAME).rstrip("_."), 1
        while candidate.casefold() in legal:
            copy += 1
            candidate = f"{_cut(stem, _NAME - 7)}_{copy}"
        legal[candidate.casefold()] = candidate
    return list(legal.values())
