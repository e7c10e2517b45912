"""Dates as people write them, turned into days since 1970."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import tidy
from clusterprism.tables.table import Column, Kind
from clusterprism.tables.wording import quoted

_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH = (date(1899, 12, 30) - _EPOCH).days
_SECONDS_A_DAY = 86_400
# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar(?!di|tes|tedi)|maa(?!ndag)|mrz|mrt",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "de[cz]|dic",
)
_MONTH = re.compile(rf"(?<![a-z])(?:{'|'.join(f'({names})' for names in _MONTHS)})")
_QUARTER = re.compile(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})")
# The Unix command "date" puts the year after the time.
_CLOCK = r"[Tt ,:]+\d\d?:\d\d.*?( [12]\d{3})?$"
_LAST_SHORT_YEAR = 68  # as in POSIX: 69 is 1969


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's days, nan where it has none. `day_first` is None unless it has dates such as 03/04/2025."""

    days: np.ndarray
    day_first: bool | None = None
    is_guess: bool = False


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def day_of(number: float) -> date:
    return _EPOCH + timedelta(int(number))


def given_day(value: object) -> date:
    """A date that the user gave as a date, a timestamp or text such as 2025-12-31."""
    try:
        return date.fromisoformat(str(value).strip()[:10])
    except ValueError:
        raise UserError(f"{quoted(str(value))} is no date. Write it as 2025-12-31.") from None


def read_dates(column: Column, day_first: bool | None = None) -> Dates:
    """The time of day is dropped. `day_first` decides only where no date of the column does."""
    if column.kind is Kind.NUMBER or column.text is None:
        return Dates(_from_numbers(column.values()))
    stamps = column.text.combine_chunks().dictionary_encode()
    written = pc.replace_substring_regex(tidy(stamps.dictionary), _CLOCK, r"\1").dictionary_encode()
    texts = [_folded(text) for text in written.dictionary.to_pylist()]
    day_first, is_guess = _order_of(texts, day_first, column.name)
    days = np.array([_day(text, bool(day_first)) for text in texts], float)
    by_stamp = np.append(days[written.indices.to_numpy()], np.nan)
    return Dates(by_stamp[stamps.indices.fill_null(-1).to_numpy()], day_first, is_guess)


def month_of(text: str) -> int | None:
    """From 1, if the text names a month."""
    found = list(_MONTH.finditer(_folded(text)))
    return found[-1].lastindex if found else None


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _order_of(texts: Iterable[str], usual: bool | None, name: str) -> tuple[bool | None, bool]:
    """Whether the day comes before the month, and whether that is a guess."""
    found = [one for text in texts if (one := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?\d{2,4}\.?", text))]
    if not found:
        return usual, False
    days_first = [one[0] for one in found if int(one[3]) <= 12 < int(one[1]) <= 31]
    months_first = [one[0] for one in found if int(one[1]) <= 12 < int(one[3]) <= 31]
    if days_first and months_first:
        raise UserError(
            f"{quoted(name)} has the day first in {quoted(days_first[0])} and the month first in "
            f"{quoted(months_first[0])}. Write all dates one way, such as 2025-12-31."
        )
    if days_first or months_first:
        return bool(days_first), False
    if usual is not None:
        return usual, False
    # Only where the day comes first are dates written with points.
    return found[0][2] != "/" or all(int(one[1]) == 1 for one in found), found[0][2] != "."


def _day(text: str, day_first: bool) -> int | None:
    if quarter := _QUARTER.fullmatch(text):
        return _checked(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1)
    parts = re.findall("[0-9]+", text)
    numbers = [int(part[:9]) for part in parts]
    if month := month_of(text):
        if len(parts) not in (1, 2):
            return None
        year, day = (numbers[0], numbers[1:]) if len(parts[0]) == 4 else (numbers[-1], numbers[:-1])
        return _checked(year, month, day[0] if day else 1)
    lengths = [len(part) for part in parts]
    if lengths in ([8], [8, 6]):
        return _checked(numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100)
    if len(parts) == 2 and 4 in lengths and "w" not in text:
        return _checked(max(numbers), min(numbers), 1)
    if len(parts) != 3:
        return None
    if lengths[0] == 4:
        return _checked(*numbers)
    return _checked(numbers[2], *(numbers[1::-1] if day_first else numbers[:2]))


def _checked(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    try:
        return day_number(date(year, month, day))
    except (ValueError, OverflowError):
        return None


def _from_numbers(values: np.ndarray) -> np.ndarray:
    """20251231, a spreadsheet's count of days, or Unix time. The typical size tells which."""
    if np.isnan(values).all():
        return values
    typical = np.nanmedian(values)
    if 19_000_101 <= typical <= 22_001_231:
        codes, distinct = pd.factorize(values)
        return np.array([*(_day(f"{value:.0f}", False) for value in distinct), None], float)[codes]
    if 10_000 <= typical < 80_000:
        days = np.floor(values) + _SPREADSHEET_EPOCH
    elif typical >= 3e8:
        per_second = 1000 ** np.floor(np.log10(typical / 3e8) / 3)
        days = np.floor(values / per_second / _SECONDS_A_DAY)
    else:
        return np.full(len(values), np.nan)
    return np.where(np.abs(days) < 100_000, days, np.nan)
