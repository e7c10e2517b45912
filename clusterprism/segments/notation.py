"""How the fitted table wrote a column's numbers, so that the typing tool reads new cells alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clusterprism.tables import Column
from clusterprism.tables.cells import spread_rows
from clusterprism.tables.spellings import fraction_limit, has_percent_signs, largest_size

# Without backslashes, which each database escapes in its own way.
PLAIN_NUMBER = "[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-2]?[0-9]?[0-9])?"
_MOST_SIGNS = 6
_LARGEST_FRACTION = 2


def plain_number(text: str) -> float:
    """nan for anything but a number such as -1200.5 or 1e3."""
    return float(text) if re.fullmatch(PLAIN_NUMBER, text) else np.nan


@dataclass(frozen=True)
class Notation:
    """A cell that is no plain number is tried again with the `replacements` made."""

    replacements: tuple[tuple[str, str], ...] = ()
    """They take out signs and thousands separators, and turn a decimal comma into a point."""
    percent_factor: float = 1.0
    """What a number with a percent sign is multiplied by: 0.01 if the table held fractions."""
    fraction_limit: float = 0.0
    """If the table held percentages: a column whose plain numbers all stay within this holds fractions."""

    def dressed_number(self, text: str) -> float:
        """The value of a cell such as "$1,200" or "20.6%", or nan."""
        factor = self.percent_factor if "%" in text else 1.0
        for old, new in self.replacements:
            text = text.replace(old, new)
        return plain_number(text.strip(" ")) * factor

    def factor_for(self, plain_numbers: np.ndarray) -> float:
        """100 if they are fractions, as a spreadsheet stores percentages, and otherwise 1."""
        return 100.0 if self.fraction_limit and largest_size(plain_numbers) <= self.fraction_limit else 1.0


def notation_of(column: Column) -> Notation:
    """Learned from a sample of the column's cells."""
    values = column.values()
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[spread_rows(len(rows), 1000)]
    cells = [cell.strip(" ") for cell in column.cells(rows).to_pylist()]
    replacements = () if column.has_notation else _replacements(cells, values[rows])
    if has_percent_signs(column):
        return Notation(replacements, fraction_limit=fraction_limit(largest_size(values)))
    if not replacements and largest_size(values) <= _LARGEST_FRACTION and (values[rows] % 1).any():
        return Notation((("%", ""),), percent_factor=0.01)
    return Notation(replacements)


def _replacements(cells: Sequence[str], values: np.ndarray) -> tuple[tuple[str, str], ...]:
    dressed = [
        (cell, value) for cell, value in zip(cells, values, strict=True) if plain_number(cell) != value
    ]
    # Brackets mean a negative number, so they cannot just be taken out.
    found = {sign for cell, _ in dressed for sign in re.findall(r"[^-+0-9.,() \0]+\.?|(?<=\d) (?=\d)", cell)}
    if not dressed or len(found) > _MOST_SIGNS:
        return ()
    signs = tuple(
        (sign, "-" * (sign == "\N{MINUS SIGN}")) for sign in sorted(found, key=lambda s: (-len(s), s))
    )
    readings = [(*signs, *marks) for marks in ((), ((",", ""),), ((",", "."),), ((".", ""), (",", ".")))]
    return max(
        readings,
        key=lambda reading: sum(Notation(reading).dressed_number(cell) == value for cell, value in dressed),
    )
