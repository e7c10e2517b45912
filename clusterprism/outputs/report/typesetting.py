"""How much room text takes on a slide. Lengths are in inches, type in points.

PowerPoint lays text out only when the file is opened, so its room is estimated here, a little generously.
"""

import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from clusterprism.tables.surveys.questions import shortened

# The theme's own text colour, which suits a light template and a dark one, and a paler shade of it.
INK, QUIET = "ink", "quiet"
LINE_SPACING = 1.2
PADDING, SIDE_PADDING = 0.04, 0.08
# A template's font may be wider than Arial.
_SPARE_WIDTH = 1.04


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def below(self, height: float) -> "Box":
        """What is left under a strip of this height."""
        return self._replace(top=self.top + height, height=self.height - height)

    def beside(self, width: float) -> "Box":
        """What is left to the right of a strip of this width."""
        return self._replace(left=self.left + width, width=self.width - width)


@dataclass(frozen=True)
class Words:
    """A paragraph, or a cell of a table."""

    text: str
    bold: bool = False
    colour: str = INK
    fill: str | None = None
    centred: bool = False
    opacity: float = 1.0
    """Of the fill."""
    scale: float = 1.0
    """Its type, as a multiple of the size around it."""


def _ems(text: str) -> float:
    """About its width in Arial."""
    return sum(
        1.0
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MW@%…▲▼"
        else 0.3
        if letter in " iljtfI.,:;'!()"
        else 0.85
        if letter in "mw" or (not letter.isascii() and letter.isupper())
        else 0.73
        if letter.isupper()
        else 0.57
        for letter in text
    )


def _room(width: float, size: float, bold: bool) -> float:
    return width * 72 / size / _SPARE_WIDTH / (1.08 if bold else 1.0)


def breaks_a_word(text: str, width: float, size: float, *, bold: bool = False) -> bool:
    return any(_ems(word) > _room(width - 2 * SIDE_PADDING, size, bold) for word in text.split())


def count_lines(text: str, width: float, size: float, *, bold: bool = False) -> int:
    room, n_lines = _room(width, size, bold), 0
    for paragraph in text.split("\n"):
        n_lines, used = n_lines + 1, 0.0
        for word in paragraph.split():
            length = _ems(word)
            if used and used + length > room:
                n_lines, used = n_lines + 1, 0.0
            n_lines += int(length // room)
            used += length % room + _ems(" ")
    return n_lines


def height_of(words: Words, width: float, size: float) -> float:
    """With the space above and below it."""
    size *= words.scale
    n_lines = count_lines(words.text, width - 2 * SIDE_PADDING, size, bold=words.bold)
    return n_lines * size * LINE_SPACING / 72 + 2 * PADDING


def cut_to(text: str, width: float, size: float, n_lines: int, *, bold: bool = False) -> str:
    """Shortened to fit: a heading at its end, and a question in the middle."""
    whole = shown = " ".join(text.split())
    length = min(len(whole), int(n_lines * width * 72 / size / 0.3))
    while length > 12 and count_lines(shown, width - 2 * SIDE_PADDING, size, bold=bold) > n_lines:
        length = int(length * 0.96)
        shown = whole[:length].rsplit(" ", 1)[0] + "…" if bold else shortened(whole, length)
    return shown
