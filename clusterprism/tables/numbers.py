"""Numbers as people write them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.tables.cells import SAMPLE_ROWS, as_mask, matches, sample_of, strings, tidy

OTHER_MARK = {".": ",", ",": "."}

_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|ZAR"
    r"|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|円|元)"
)
_UNIT = r"(?:[%‰]|°[CF]?|[kmµ]?g|[kcm]?m|m[lL]|lbs?|km/h|mph|kWh|kcal|m²|min|years?|yrs?|days?|hours?)"
_SIGNS = rf"^[-+(\s]*(?P<before>{_CURRENCY}|%)?.*?(?P<after>{_CURRENCY}|{_UNIT})?[-)\s]*$"
# In order: each step sees what the steps before it left.
_CLEANING = (
    (r"[\x{00a0}\x{2007}\x{2009}\x{202f}]", " "),
    (r"[\x{2212}\x{2010}-\x{2014}\x{ff0d}]", "-"),
    (r"^(?:'|=\"(.*)\"$)", r"\1"),
    (rf"^([-+(]?) ?(?:{_CURRENCY}|%) *", r"\1"),
    (rf"([\d)]) ?(?:{_CURRENCY}|{_UNIT})([-)]?)$", r"\1\2"),
    (r"^\( ?([\d.,' ]*\d) ?\)$|^([\d.,' ]*\d)-$", r"-\1\2"),
    (r"^(?:\+|(-)) ?([\d.,])", r"\1\2"),
    (r"\x{2019}", "'"),
)
_DIGIT = r"\p{Nd}"
_FOREIGN_DIGIT = r"[^\P{Nd}0-9]"
# Full-width, Arabic, Persian and Devanagari digits, and the marks that go with them.
_TO_ASCII = {zero + digit: str(digit) for zero in (0xFF10, 0x660, 0x6F0, 0x966) for digit in range(10)} | {
    0xFF0E: ".",
    0xFF0C: ",",
    0xFF05: "%",
    0x66B: ".",
    0x66C: ",",
}
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_COLUMNS_AT_ONCE = 256


def _plain(mark: str) -> str:
    return rf"-?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


def _grammar(mark: str) -> str:
    """A plain number, or one grouped in thousands or in lakhs."""
    group = OTHER_MARK[mark]
    thousands = "|".join(rf"(?:[{sign}]\d{{3}})+" for sign in (group, " ", "'"))
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^(?:{_plain(mark)}|-?(?:[1-9]\d{{0,2}}(?:{thousands})|{lakhs})(?:[{mark}]\d+)?)$"


@dataclass(frozen=True)
class MarkEvidence:
    """What a column's cells say about its decimal mark."""

    mark: str | None = None  # the mark that most telling cells use
    ambiguous: str | None = None  # a cell such as 1,234, when no cell tells
    looks_grouped: bool = False  # 850 beside 1.200: decimals would not be padded in some cells only


@dataclass(frozen=True)
class ParsedNumbers:
    numbers: np.ndarray
    signs: set[str] = field(default_factory=set)  # currency, percent and unit signs that were taken off
    grouped: bool = False
    other_mark: str | None = None  # a cell that could only be read with the other decimal mark


def _cast(cells: pa.ChunkedArray) -> np.ndarray | None:
    numbers, start = np.empty(len(cells)), 0
    try:
        for chunk in cells.chunks:
            numbers[start : start + len(chunk)] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
            start += len(chunk)
    except pa.ArrowInvalid:
        return None
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _with_marks_swapped(chunk: pa.StringArray) -> pa.StringArray:
    validity, offsets, data = chunk.buffers()
    swapped = pa.py_buffer(bytes(data or b"").translate(_SWAP_MARKS))
    return pa.Array.from_buffers(pa.string(), len(chunk), [validity, offsets, swapped], offset=chunk.offset)


def _quick_numbers(cells: pa.ChunkedArray, mark: str) -> np.ndarray | None:
    """Several times as fast as patterns, for a column of plain numbers and words without digits."""
    if mark == ",":
        cells = pa.chunked_array([_with_marks_swapped(chunk) for chunk in cells.chunks], pa.string())
    # A failing cast is slow, so a sample goes first.
    sample = sample_of(cells)
    if (numbers := _cast(sample)) is not None:
        return numbers if len(sample) == len(cells) else _cast(cells)
    words = pc.unique(sample.filter(~matches(sample, _DIGIT))).drop_null()
    if not 0 < len(words) < 10 or _cast(sample.filter(pc.invert(pc.is_in(sample, words)))) is None:
        return None
    is_word = as_mask(pc.is_in(cells, words))
    if (others := _cast(cells.filter(~is_word))) is None:
        return None
    numbers = np.full(len(cells), np.nan)
    numbers[~is_word] = others
    return numbers


def _cleaned(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = tidy(cells)
    if matches(cells, _FOREIGN_DIGIT).any():
        cells = strings(cell and cell.translate(_TO_ASCII) for cell in cells.to_pylist())
    if matches(cells, r"[^-\d.,]|.-").any():
        for pattern, replacement in _CLEANING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _with_digits(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.filter(matches(cells, _DIGIT))


def is_number(cells: pa.ChunkedArray) -> np.ndarray:
    """Which cells are a number under either decimal mark."""
    result = matches(cells, rf"^{_plain('.,')}$")
    if len(rest := np.flatnonzero(~result & matches(cells, _DIGIT))):
        result[rest] = matches(_cleaned(cells.take(rest)), f"{_grammar('.')}|{_grammar(',')}")
    return result


def _shows_point(numbers: np.ndarray) -> np.ndarray:
    """Whether any number along the last axis has a fraction that could not be a group of thousands."""
    sizes = np.abs(np.where(np.floor(numbers) < numbers, numbers, 1.0))
    return ((sizes < 1) | (sizes >= 1000) | (sizes.round(3) != sizes)).any(axis=-1)


def plain_columns(
    columns: Sequence[pa.ChunkedArray | None],
) -> dict[int, tuple[MarkEvidence, ParsedNumbers]]:
    """What `weigh_marks` and `parse_numbers` with a point give, for the short columns that leave no doubt.

    They are keyed by position, and read many at a time: a wide table has thousands.
    """
    short = [at for at, cells in enumerate(columns) if cells is not None and len(cells) <= SAMPLE_ROWS]
    found = {}
    for start in range(0, len(short), _COLUMNS_AT_ONCE):
        positions = short[start : start + _COLUMNS_AT_ONCE]
        parts = [chunk for cells in map(columns.__getitem__, positions) if cells for chunk in cells.chunks]
        cells = pa.chunked_array(parts, pa.string()).combine_chunks()
        is_plain, numbers = matches(cells, rf"^{_plain('.')}$"), np.full(len(cells), np.nan)
        numbers[is_plain] = _cast(pa.chunked_array([cells.filter(is_plain)]))
        flags = is_plain | as_mask(cells.is_null()), as_mask(pc.match_substring(cells, "."))
        lines, is_readable, has_point = (part.reshape(len(positions), -1) for part in (numbers, *flags))
        shows_point = _shows_point(lines)
        for row in np.flatnonzero(is_readable.all(axis=1) & (shows_point | ~has_point.any(axis=1))):
            evidence = MarkEvidence("." if shows_point[row] else None)
            found[positions[row]] = evidence, ParsedNumbers(lines[row].copy())
    return found


def weigh_marks(cells: pa.ChunkedArray) -> MarkEvidence:
    """Look at a sample of the cells, and at all of them if the sample is ambiguous."""
    sample = sample_of(cells)
    if (numbers := _cast(sample)) is not None:
        if _shows_point(numbers):
            return MarkEvidence(".")
        if not as_mask(pc.match_substring(sample, ".")).any():
            return MarkEvidence()
    evidence = _weigh(sample)
    return _weigh(cells) if evidence.ambiguous and len(sample) < len(cells) else evidence


def _weigh(cells: pa.ChunkedArray) -> MarkEvidence:
    cells = _cleaned(_with_digits(cells))
    if not len(cells):
        return MarkEvidence()
    point, comma = matches(cells, _grammar(".")), matches(cells, _grammar(","))
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point or only_comma:
        return MarkEvidence("." if only_point >= only_comma else ",")
    ambiguous = cells.filter(matches(cells, _AMBIGUOUS))
    if not len(ambiguous):
        return MarkEvidence()
    looks_grouped = matches(cells, r"^-?[1-9]\d\d?$").any() and matches(ambiguous, "0$").any()
    return MarkEvidence(None, ambiguous[0].as_py(), bool(looks_grouped))


def parse_numbers(cells: pa.ChunkedArray, mark: str) -> ParsedNumbers:
    """The value of each cell, nan where it is no finite number. `mark` is the decimal mark."""
    if (numbers := _quick_numbers(cells, mark)) is not None:
        return ParsedNumbers(numbers)
    numbers = np.full(len(cells), np.nan)
    plain = matches(cells, rf"^{_plain(mark)}$")
    numbers[plain] = _values(cells.filter(plain), mark)
    formatted = ~plain
    formatted[formatted] = matches(cells.filter(formatted), _DIGIT)
    if not formatted.any():
        return ParsedNumbers(numbers)
    encoded = cells.filter(formatted).combine_chunks().dictionary_encode()
    parsed = _parse_formatted(pa.chunked_array([encoded.dictionary]), mark)
    numbers[formatted] = parsed.numbers[encoded.indices.to_numpy()]
    return ParsedNumbers(numbers, parsed.signs, parsed.grouped, parsed.other_mark)


def _values(cells: pa.ChunkedArray, mark: str) -> np.ndarray | None:
    return _cast(cells if mark == "." else pc.replace_substring(cells, ",", "."))


def _parse_formatted(cells: pa.ChunkedArray, mark: str) -> ParsedNumbers:
    cleaned = _cleaned(cells)
    numbers = np.full(len(cells), np.nan)
    usual = matches(cleaned, _grammar(mark))
    other = ~usual & matches(cleaned, _grammar(OTHER_MARK[mark]))
    for chosen, decimal in ((usual, mark), (other, OTHER_MARK[mark])):
        digits = pc.replace_substring_regex(cleaned.filter(chosen), f"[{OTHER_MARK[decimal]}' ]", "")
        numbers[chosen] = _values(digits, decimal)
    shapes = pc.unique(pc.replace_substring_regex(tidy(cells.filter(usual | other)), r"\d[\d.,]*", "0"))
    found = pc.extract_regex(shapes, _SIGNS).drop_null().to_pylist()
    return ParsedNumbers(
        numbers,
        signs={sign for pair in found for sign in pair.values() if sign},
        grouped=bool((usual & matches(cleaned, f"[{OTHER_MARK[mark]}' ]")).any()),
        other_mark=cells[int(other.argmax())].as_py() if other.any() else None,
    )
