"""Small operations on columns of text, and the spellings of a missing value."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Item = TypeVar("Item")
Value = TypeVar("Value")

# Missing wherever they stand. Case matters here: "Na" is sodium and "Nan" a name.
MISSING_ANYWHERE = frozenset(
    {"NA", "N/A", "n/a", "N/a", "N.A.", "n.a.", "NaN", "nan", "NaT", "<NA>", "NULL", "null", "(null)", "\\N"}
    | {"#N/A", "#NA", "#NV", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"}
    | {".", "..", "...", "?", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "\N{HORIZONTAL ELLIPSIS}"}
)
# Among words, "None" or "unknown" is an answer; among numbers it is a gap.
MISSING_AMONG_NUMBERS = frozenset(
    {word.lower() for word in MISSING_ANYWHERE}
    | {"none", "nil", "missing", "unknown", "not available", "no data", "(blank)", "undefined", "-nan"}
    | {"n.a", "nd", "n.d.", "n/d", "k.a.", "s/d", ":", "---", "\N{MINUS SIGN}"}
)

_MONTH = (
    r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|f[eé]v|avr|jui[nl]|ao[uû]|d[eé]c|ene|abr"
    r"|ago|dic|mrt|mei|gen|mag|giu|lug|set|ott|out)\pL{0,7}\.?"
)
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ju|ve|vi|sá|wo|vr|za|zo)\pL{0,8}\.?,? +)?"
_MONTH_AND_DAY = (
    rf"(?:\d\d?(?:\.|st|nd|rd|th)?(?: de | of |[- /])?{_MONTH}|{_MONTH}(?:[ -]+\d\d?(?:st|nd|rd|th)?)?)"
)
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)|\d{4}[-/]\d\d|\d\d?/\d{4}"
    r"|\d{4}[- ]?q[1-4]|q[1-4][- ]\d{4}|\d{4}-?w\d\d(?:-\d)?|\d{4}[年년] ?\d\d?[月월](?: ?\d\d?[日일])?"
    rf"|{_MONTH_AND_DAY},?(?: de |[- /])?(?:\d{{4}}|\d\d)|\d{{4}}[- /]{_MONTH}(?:[- /]\d\d?)?"
)
_OFFSET = r"[-+]\d\d?(?::?\d\d)?"
_ZONE_NAME = r"[a-z]+(?:/[\w+-]+)+|(?-i:[A-Z]{1,4}T|UTC|MES?Z|MSK|WIB)|utc|gmt|z|(?:[a-z]+ ){1,3}time"
_ZONE = rf"(?: ?(?:{_OFFSET}|{_ZONE_NAME}|\([^()]+\)|\[[\w/+-]+\])){{0,3}}"
_TIME = rf"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?[ \x{{202f}}]?(?:[ap]\.?m\.?|uhr)?{_ZONE}"
# The second form is how Java and the `date` command print one, with the year last.
DATE = (
    rf"(?i)^(?:{_WEEKDAY}(?:(?:{_DAY})(?:(?:,? +(?:at |um |à |- )?|[t:]){_TIME}|{_ZONE})"
    rf"|{_MONTH_AND_DAY},? +{_TIME}(?: \d{{4}})?)|{_TIME}|\d{{8}}t\d{{6}}{_ZONE})$"
)

SAMPLE_ROWS = 1_000
_SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def strings(values: Iterable[str | None]) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(values, pa.string())])


def tidy(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_trim(cells, _SPACES)


def tidy_one(cell: str | None) -> str:
    return (cell or "").strip(_SPACES)


def as_mask(flags: pa.ChunkedArray) -> np.ndarray:
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def blanked(cells: pa.ChunkedArray, where: pa.ChunkedArray | np.ndarray) -> pa.ChunkedArray:
    """Null where the mask holds. Given a plain None, Arrow before 24 garbles the other cells of a slice."""
    return pc.if_else(where, pa.nulls(len(cells), cells.type), cells)


def composed(words: pa.Array) -> pa.Array:
    """With each accent joined to its letter. Older Arrow's `utf8_normalize` parts them, even for NFC."""
    if pc.all(pc.string_is_ascii(words), min_count=0).as_py():
        return words
    return pa.array([unicodedata.normalize("NFC", word) for word in words.to_pylist()], words.type)


def matches(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return as_mask(pc.match_substring_regex(cells, pattern))


def bytes_and_lengths(cells: pa.StringArray) -> tuple[memoryview, np.ndarray]:
    """The UTF-8 bytes of the cells, end to end, and how many each has: -1 if it is null."""
    if cells.null_count:
        return bytes_and_lengths(cells.drop_null())[0], pc.binary_length(cells).fill_null(-1).to_numpy()
    if not len(cells):
        return memoryview(b""), np.empty(0, np.int32)
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return memoryview(data or b"")[ends[0] : ends[-1]], ends[1:] - ends[:-1]


def map_columns(function: Callable[[Item], Value], items: Iterable[Item], n_rows: int) -> Iterator[Value]:
    """`map`, on threads where the columns are long enough to gain by it."""
    if n_rows < 20_000:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(min(pa.cpu_count(), 4)) as pool:
        yield from pool.map(function, items)


def spread_rows(n_rows: int, size: int) -> np.ndarray:
    """At most `size` positions, evenly spread."""
    return np.linspace(0, n_rows - 1, min(size, n_rows)).round().astype(np.int64)


def sample_of(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if len(cells) <= SAMPLE_ROWS:
        return cells
    # Slices, because `take` would first join all the chunks.
    starts = spread_rows(len(cells) - SAMPLE_ROWS // 10 + 1, 10)
    return pa.chunked_array(
        [pa.concat_arrays([c for s in starts for c in cells.slice(s, SAMPLE_ROWS // 10).chunks])]
    )


def look_up(cells: pa.ChunkedArray, number_of: Callable[[str], float | None]) -> np.ndarray:
    """A number for each cell, worked out once for each different text. Empty cells and None give nan."""
    encoded = cells.combine_chunks().dictionary_encode()
    numbers = np.array([*map(number_of, encoded.dictionary.to_pylist()), None], dtype=float)
    return numbers[encoded.indices.fill_null(-1).to_numpy()]


def is_whole(numbers: np.ndarray) -> bool:
    """Whether every number is an integer that a float holds exactly. Gaps are passed over."""
    return not any(
        (np.floor(part) < part).any() or (np.abs(part) > 2**53).any() for part in (numbers[:99], numbers)
    )


def format_numbers(numbers: np.ndarray) -> pa.ChunkedArray:
    """The shortest text of each number, null for nan. A number's text does not depend on its neighbours."""
    whole = (np.floor(numbers) == numbers) & (np.abs(numbers) <= 2**53)
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64), mask=~whole).cast(pa.string())
    others = pa.array(numbers, mask=whole | np.isnan(numbers)).cast(pa.string())
    return pa.chunked_array([pc.coalesce(integers, others)])
