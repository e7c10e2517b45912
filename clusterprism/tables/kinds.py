"""Interpreting each column's cells: numbers, codes, dates or text, and which cells are missing."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.tables.cells import (
    DATE,
    MISSING_AMONG_NUMBERS,
    MISSING_ANYWHERE,
    as_mask,
    blanked,
    is_whole,
    look_up,
    map_columns,
    matches,
    sample_of,
    tidy,
)
from clusterprism.tables.identifiers import is_numbered_thing
from clusterprism.tables.names import column_names, name_words
from clusterprism.tables.notations import FLAGGED_GAP, as_seconds, end_labels, without_marks
from clusterprism.tables.numbers import (
    OTHER_MARK,
    MarkEvidence,
    ParsedNumbers,
    parse_numbers,
    plain_columns,
    weigh_marks,
)
from clusterprism.tables.raw import RawColumn
from clusterprism.tables.spellings import are_yes_and_no, fraction_limit, largest_size, truth_of
from clusterprism.tables.surveys.ticks import are_listed_codes
from clusterprism.tables.surveys.wordings import is_no_opinion
from clusterprism.tables.table import Column, Kind, ReadOptions
from clusterprism.tables.wording import Notes, counted, listed, quoted
from engine.parallel import Progress

_PADDED = r"""^ *(?:'|=")?0\d{2,}"? *$"""
_LONG = r"""^(?:'|=")?\d{16,}"?$"""
_LETTERED = r"^(?:\d+[A-Z]+\d*|[A-Z]+\d+[A-Z]*)$"
_CODE_NAME = re.compile(
    r"\b(?:code|cod|dept|fips|insee|nuts|zip|postcode|district|area|ward|state|region|county|province|d[eé]parte?ment)\b"
)
_MOST_LABELS = 40
_MARK_NAMES = {".": "point", ",": "comma"}


def interpret(
    raws: list[RawColumn], separator: str | None, options: ReadOptions, notes: Notes, progress: Progress
) -> list[Column]:
    """Columns with their kinds and values, but no roles yet."""
    names = column_names([raw.header for raw in raws], notes)
    typed = [_typed_cells(raw) for raw in raws]
    plain = plain_columns(typed)

    def weigh(position: int) -> MarkEvidence:
        if (cells := typed[position]) is None or options.decimal:
            return MarkEvidence()
        return plain[position][0] if position in plain else weigh_marks(cells)

    evidence = list(map_columns(weigh, range(len(raws)), len(raws[0])))
    for position, found in enumerate(evidence):
        if found.mark == "," and are_listed_codes(raws[position].text, separator):
            typed[position], evidence[position] = None, MarkEvidence()
            raws = [
                *raws[:position],
                replace(raws[position], stored_numbers=None, kind=Kind.TEXT),
                *raws[position + 1 :],
            ]
    votes = Counter(found.mark for found in evidence if found.mark)
    file_mark = options.decimal or (votes.most_common(1)[0][0] if votes else None)
    marks = [found.mark or file_mark or _mark_without_evidence(found, separator) for found in evidence]

    def parse(position: int) -> ParsedNumbers | None:
        if position in plain and marks[position] == ".":
            return plain[position][1]
        return None if (cells := typed[position]) is None else parse_numbers(cells, marks[position])

    columns: list[Column] = []
    all_parsed = map_columns(parse, range(len(raws)), len(raws[0]))
    for name, raw, parsed, found, mark in zip(names, raws, all_parsed, evidence, marks, strict=True):
        progress(len(columns) / len(raws))
        column = _column(name, raw, parsed, mark, options, notes)
        if parsed is not None and column.kind is Kind.NUMBER:
            _note_format(name, parsed, found, mark, file_mark is not None or separator == ",", notes)
        columns.append(column)
    return columns


def _typed_cells(raw: RawColumn) -> pa.ChunkedArray | None:
    """The cells that may be numbers written as text. A sheet's true numbers have no format to guess."""
    if raw.text is None or raw.kind is not None:
        return None
    if raw.stored_numbers is None:
        return raw.text
    return blanked(raw.text, ~np.isnan(raw.stored_numbers))


def _mark_without_evidence(found: MarkEvidence, separator: str | None) -> str:
    if found.ambiguous is None or separator == ",":
        return "."
    seen = "," if "," in found.ambiguous else "."
    if found.looks_grouped:
        return OTHER_MARK[seen]
    # Spreadsheets separate by semicolons where the comma is the decimal mark.
    return seen if separator == ";" else "."


def _note_format(
    name: str, parsed: ParsedNumbers, found: MarkEvidence, mark: str, point_is_sure: bool, notes: Notes
) -> None:
    if found.ambiguous and not (point_is_sure and mark == "." and "." in found.ambiguous):
        sign = "," if "," in found.ambiguous else "."
        reading = "the decimal mark" if sign == mark else "a thousands separator"
        meaning = f"1{sign}234 is {'1.234, a little over one' if sign == mark else '1234'}"
        notes.add(
            f"ambiguous numbers. The {_MARK_NAMES[sign]} was taken as {reading}, so {meaning}. "
            "If that is wrong, set the decimal mark.",
            name,
            doubt=True,
        )
    elif parsed.grouped:
        notes.add("thousands separators were removed.", name)
    if found.mark == ",":
        notes.add("read with a decimal comma.", name)
    if parsed.other_mark:
        example = quoted(parsed.other_mark)
        notes.add(
            f"some cells, such as {example}, use the other decimal mark and were read so.", name, doubt=True
        )
    if len(parsed.signs) > 1:
        notes.add(f"the cells mix {listed(sorted(parsed.signs))}; no unit was converted.", name, doubt=True)
    elif parsed.signs:
        notes.add(f"the sign {listed(parsed.signs)} was removed; the numbers are otherwise as typed.", name)


def _column(
    name: str, raw: RawColumn, parsed: ParsedNumbers | None, mark: str, options: ReadOptions, notes: Notes
) -> Column:
    numbers = raw.stored_numbers
    if parsed is not None:
        numbers = _with_stored(raw, parsed, name, notes)
        if raw.missing_words:
            numbers[as_mask(pc.is_in(raw.text, pa.array(raw.missing_words)))] = np.nan
    column = Column(
        name,
        raw.kind or Kind.NUMBER,
        raw.text,
        numbers,
        raw.missing_words,
        " ".join(raw.description.split()),
        value_labels=raw.value_labels,
        missing_labels=raw.missing_labels,
    )
    is_gap = np.isnan(column.values())
    if raw.text is None:
        return replace(column, kind=Kind.EMPTY) if is_gap.all() else column
    if is_gap.all():
        column = replace(column, numbers=None)
    if raw.kind is not None:
        return column
    if not is_gap.any():
        return _as_number_or_code(column, notes)
    if merged := _as_yes_or_no(column, notes):
        return merged
    spellings, counts, is_missing = _words_among_numbers(column)
    words = pa.chunked_array([spellings.filter(~is_missing)])
    missing = tuple(word for word in spellings.filter(is_missing).to_pylist() if word)
    n_numbers, n_words = int((~is_gap).sum()), int(counts[~is_missing].sum())
    if matches(sample_of(words), r"\d").any():
        if special := _in_other_notation(column, words, missing, notes):
            return special
        if marked := without_marks(raw.text, column.values(), mark):
            column = replace(column, numbers=marked[0])
            n_marked = int((~np.isnan(marked[0])).sum()) - n_numbers
            is_varied = n_numbers or len(np.unique(marked[0])) > 5
            if is_varied and _is_mostly_numbers(column, n_numbers + n_marked, n_words - n_marked):
                sentence = (
                    f"a number with a bound or a flag, such as {quoted(marked[1])}, counts as that number."
                )
                notes.add(sentence, name)
                return _as_number_or_code(
                    _with_missing(replace(column, has_notation=True), missing, notes), notes
                )
    if n_numbers and _is_mostly_numbers(column, n_numbers, n_words):
        return _as_number_or_code(_with_missing(column, missing, notes), notes)
    return _as_text(column, spellings, n_numbers, options, notes)


def _as_yes_or_no(column: Column, notes: Notes) -> Column | None:
    """The column with two answers, if it spells them in more ways: Yes, yes, Y, TRUE, 1."""
    counts = column.answer_counts
    answers = [answer for answer, _ in counts.most_common() if answer not in MISSING_ANYWHERE]
    if len(answers) < 3 or not are_yes_and_no(answers):
        return None
    labels = tuple((truth, next(a for a in answers if truth_of(a) == truth)) for truth in (0.0, 1.0))
    notes.add("all spellings of yes count as one answer, and all of no as another.", column.name)
    column = replace(column, kind=Kind.TEXT, numbers=look_up(column.words(), truth_of), value_labels=labels)
    return _with_missing(column, tuple(counts.keys() & MISSING_ANYWHERE), notes)


def _with_stored(raw: RawColumn, parsed: ParsedNumbers, name: str, notes: Notes) -> np.ndarray:
    """A sheet's true numbers, and those among them that were typed as text."""
    if (stored := raw.stored_numbers) is None:
        return parsed.numbers
    typed = parsed.numbers
    if "%" in parsed.signs and raw.text is not None:
        is_percent = matches(raw.text, "%")
        if 0 < largest_size(stored) <= fraction_limit(max(largest_size(typed[is_percent]), 50)):
            notes.add('text such as "5%" was read as 0.05, like the other percentages in the sheet.', name)
            typed = np.where(is_percent, typed / 100, typed)
            parsed.signs.discard("%")
    return np.where(np.isnan(stored), typed, stored)


def _words_among_numbers(column: Column) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """The different cells that are no number, how often each occurs, and which mean missing."""
    words = pc.value_counts(tidy(column.cells().filter(np.isnan(column.values())).drop_null()))
    spellings = words.field("values")
    is_missing = as_mask(pc.is_in(pc.utf8_lower(spellings), pa.array(["", *MISSING_AMONG_NUMBERS])))
    is_missing |= as_mask(pc.is_in(spellings, pa.array(column.missing_words, pa.string())))
    if 0 < len(spellings) <= _MOST_LABELS:
        is_missing |= [
            is_no_opinion(word) or bool(FLAGGED_GAP.fullmatch(word)) for word in spellings.to_pylist()
        ]
    return spellings, words.field("counts").to_numpy(), is_missing


def _in_other_notation(
    column: Column, words: pa.ChunkedArray, missing: tuple[str, ...], notes: Notes
) -> Column | None:
    """The column as a scale with labelled ends, as times, or as codes with letters, if `words` are such."""
    values, examples = column.values(), sample_of(words).to_pylist()[-100:]
    numbers = values[~np.isnan(values)]
    if len(words) <= _MOST_LABELS and (points := end_labels(words.to_pylist(), values)):
        scale = np.where(np.isnan(values), look_up(tidy(column.cells()), points.get), values)
        labels = tuple(sorted({point: answer for answer, point in points.items()}.items()))
        gaps = tuple(word for word in missing if word in MISSING_ANYWHERE or not is_no_opinion(word))
        return _with_missing(
            replace(column, kind=Kind.ORDERED, numbers=scale, value_labels=labels), gaps, notes
        )
    if timed := as_seconds(column.name, column.cells(), examples):
        seconds, is_duration = timed
        if np.isnan(seconds).sum() < np.isnan(values).sum():
            column = _with_missing(replace(column, numbers=seconds, has_notation=True), missing, notes)
            if not is_duration:
                return replace(column, kind=Kind.DATE)
            has_two_parts = all(cell.count(":") == 1 for cell in examples)
            reading = " Two parts, as in 14:47, were taken as minutes and seconds." * has_two_parts
            notes.add(f"durations, read as seconds.{reading}", column.name)
            return _as_number_or_code(column, notes)
    if len(numbers) and is_whole(numbers) and numbers.min() >= 0 and _are_codes(column, numbers, words):
        notes.add(f"codes such as {quoted(examples[0])}, not amounts.", column.name)
        return _with_missing(replace(column, kind=Kind.CODE), missing, notes)
    return None


def _are_codes(column: Column, numbers: np.ndarray, words: pa.ChunkedArray) -> bool:
    """Whether whole `numbers`, with `words` such as 85123A among them, are codes."""
    is_lettered, name = matches(words, _LETTERED), name_words(column.name)
    cells = tidy(sample_of(column.cells())).drop_null()
    may_be_coded = len(words) > 1 and not matches(words, "[KM]$").all()
    if is_lettered.all():
        is_even = may_be_coded and len(pc.unique(pc.utf8_length(cells))) == 1
        if is_even or matches(cells, r"^0\d+$").any() or _CODE_NAME.search(name):
            return True
    if is_lettered.mean() <= 0.5:
        return False
    # A letter marks a variant or a cancellation, and the digits are as long as ever.
    n_digits = len(str(int(numbers.min())))
    has_one_length = n_digits >= 4 and n_digits == len(str(int(numbers.max())))
    fits = matches(words, rf"^[A-Z]{{1,3}}\d{{{n_digits}}}$|^\d{{{n_digits}}}[A-Z]{{1,2}}$").mean() > 0.5
    return is_numbered_thing(name) or bool(has_one_length and may_be_coded and fits)


def _is_mostly_numbers(column: Column, n_numbers: int, n_words: int) -> bool:
    """A few words are strays. Many are too, if the numbers are too varied to be answer codes."""
    if n_words <= n_numbers / 4:
        return True
    values = column.values()[~np.isnan(column.values())]
    return n_words <= n_numbers and (len(np.unique(values)) > 10 or not is_whole(values) or n_words == 1)


def _with_missing(column: Column, words: tuple[str, ...], notes: Notes) -> Column:
    if undeclared := sorted(set(words) - set(column.missing_words)):
        notes.add(f"{listed(undeclared)} read as missing.", column.name)
    return replace(column, missing_words=tuple(sorted({*words, *column.missing_words})))


def _as_number_or_code(column: Column, notes: Notes) -> Column:
    values = column.values()
    if not (np.floor(values[:99]) < values[:99]).any() and _has_significant_digits(column):
        return replace(column, kind=Kind.CODE)
    if len(strays := column.stray_rows):
        examples = listed(dict.fromkeys(column.cells(strays[:100]).to_pylist()), 3)
        notes.add(
            f"{counted(len(strays), 'cell')} with no number ({examples}; first in row {strays[0] + 1:,}) "
            "read as missing. The column stays numeric.",
            column.name,
            doubt=True,
        )
    return column


def _has_significant_digits(column: Column) -> bool:
    """Whether the cells are all digits, with leading zeros or more of them than a number can hold."""
    cells = tidy(sample_of(column.cells())).drop_null()
    if not len(cells) or matches(cells, r"\d[.,]\d|^-\d").any():
        return False
    lengths = pc.utf8_length(cells).to_numpy()
    if lengths.min() == 2 and _CODE_NAME.search(name_words(column.name)) and matches(cells, r"^0\d$").any():
        return True
    if lengths.min() == lengths.max() >= 3:
        return bool(matches(column.cells(), _PADDED).any() or matches(cells, _LONG).any())
    # Among numbers of many lengths, a lone leading zero is a slip of the finger.
    return bool(matches(cells, f"{_PADDED}|{_LONG}").mean() > 0.1)


def _as_text(
    column: Column, spellings: pa.Array, n_numbers: int, options: ReadOptions, notes: Notes
) -> Column:
    missing = set(spellings.filter(pc.is_in(spellings, pa.array(sorted(MISSING_ANYWHERE)))).to_pylist())
    others = sample_of(
        pa.chunked_array([spellings.filter(~as_mask(pc.is_in(spellings, pa.array(["", *missing]))))])
    )
    if "+" in others.to_pylist():
        missing -= {"-", "--"}
    if "NA" in missing and (
        _are_place_codes(others) if options.na_is_missing is None else not options.na_is_missing
    ):
        missing.remove("NA")
        notes.add('"NA" was kept as a value, such as the code for Namibia, and is not missing.', column.name)
    column = _with_missing(replace(column, kind=Kind.TEXT), tuple(missing), notes)
    if not len(others) and not n_numbers and column.n_missing == len(column):
        return replace(column, kind=Kind.EMPTY)
    if len(others) > n_numbers / 4 and matches(others, DATE).mean() > 0.8:
        return replace(column, kind=Kind.DATE)
    if n_numbers > len(column) / 5:
        notes.add("holds both numbers and many words, so it was read as text.", column.name, doubt=True)
    return column


def _are_place_codes(words: pa.ChunkedArray) -> bool:
    """Country codes such as DE and FR, or regions such as EU and APAC."""
    if not len(words) or set(words.to_pylist()) & {"YES", "OK"}:
        return False
    has_regions = bool(set(words.to_pylist()) & {"EU", "EMEA", "APAC", "LATAM"})
    return has_regions or bool(matches(words, r"^[A-Z]{2}$").mean() >= 0.8)
