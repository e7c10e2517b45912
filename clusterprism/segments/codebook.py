"""How the typing tool reads a cell. It keeps to what a spreadsheet and a database can do too."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from clusterprism.segments.notation import Notation, plain_number
from clusterprism.tables import Measure, Variable
from clusterprism.tables.spellings import are_yes_and_no, truth_of

_MOST_SCALE_POINTS = 101
_TRUTH_WORDS = (("no", "false", "n", "f", "0"), ("yes", "true", "y", "t", "1"))


@dataclass(frozen=True)
class Codebook:
    """Capitals count, spaces around a word do not, and no character is a wildcard."""

    spellings: Mapping[str, float]
    """What each text stands for: a point of the scale, or the position of a category. "" is a blank cell."""
    choices: tuple[str, ...]
    """One spelling of each answer, to pick from. Without any, the question takes every number."""
    missing_codes: tuple[float, ...] = ()
    notation: Notation = field(default_factory=Notation)

    @cached_property
    def numbers(self) -> dict[float, float]:
        """What a number among the choices stands for, however it is written: 3, 3.00 or 03."""
        meanings = defaultdict(set)
        for text, value in self.spellings.items():
            if self.choices and abs(number := plain_number(text)) < 1e15:
                meanings[number].add(value)
        return {
            number: self.spellings.get(_spelled(number), min(values))
            for number, values in meanings.items()
            if len(values) == 1 or _spelled(number) in self.spellings
        }

    def read(self, cell: object) -> float:
        """nan for a gap, a missing code, or anything else that is not known."""
        return float(self.read_all([cell])[0])

    def read_all(self, cells: Sequence[object]) -> np.ndarray:
        """`read` for a column, whose numbers together tell whether they are fractions."""
        rows, texts = pd.factorize(np.array(list(map(_spelled, cells)), dtype=object))
        plain = np.array(list(map(plain_number, texts)))
        if self.choices:
            values = np.array([self.numbers.get(number, np.nan) for number in plain])
        else:
            values = np.where(np.isnan(plain), list(map(self.notation.dressed_number, texts)), plain)
            values[np.isin(values, self.missing_codes)] = np.nan
            values[~np.isnan(plain)] *= self.notation.factor_for(values[~np.isnan(plain)])
        return np.array([self.spellings.get(*pair) for pair in zip(texts, values, strict=True)])[rows]


def _spelled(cell: object) -> str:
    if isinstance(cell, bool | np.bool_):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float | np.floating) and not np.isnan(cell):
        return f"{cell:z.15g}"
    return "" if pd.isna(cell) else str(cell).strip(" ")


def make_codebook(
    variable: Variable,
    answers: tuple[str, ...] | tuple[float, ...],
    as_typed: Mapping[str, str | float],
    missing_codes: tuple[float, ...],
    notation: Notation,
) -> Codebook:
    """`answers` are the categories, or run from the lowest number to the highest.

    `as_typed` gives the answer that each of the file's own spellings and codes was read as, nan for none.
    """
    labels = dict(variable.value_labels)
    if isinstance(answers[0], str):
        named = {str(answer): float(place) for place, answer in enumerate(answers)}
        own = {text: named.get(str(answer), np.nan) for text, answer in as_typed.items()}
        choices, numbers = tuple(named), {}
    else:
        named = {label: value for value, label in labels.items()}
        own = {text: float(answer) for text, answer in as_typed.items()}
        points = _scale_points(variable, float(answers[0]), float(answers[-1]), list(own.values()))
        choices = tuple(labels.get(point, _spelled(point)) for point in points)
        # Where the file's codes are not the points, as on a reversed scale, a number means a code.
        is_recoded = any(abs(plain_number(text) - own[text]) > 0 for text in own)
        numbers = {} if is_recoded else {_spelled(point): point for point in points}
        if is_recoded and not labels:
            choices = tuple(
                sorted((text for text in own if text and not np.isnan(own[text])), key=own.__getitem__)
            )
    known = {_spelled(text): value for text, value in (numbers | named | own).items() if "\0" not in text}
    spellings = known | {text: value for text, value in _as_stored(known) if text not in known}
    usable = {text: value for text, value in spellings.items() if not np.isnan(value)}
    choices = tuple(text for text in map(_spelled, choices) if text in usable)
    return Codebook(usable, choices, missing_codes, notation)


def _scale_points(variable: Variable, low: float, high: float, seen: list[float]) -> list[float]:
    """None for a measurement. A scale is closed, so that 99 is a mistake and not a very strong yes."""
    if variable.measure is Measure.NUMERIC and not variable.is_tick:
        return []
    points = np.r_[low, high, seen, [value for value, _ in variable.value_labels]]
    points = np.unique(points[~np.isnan(points)])
    if high - low < _MOST_SCALE_POINTS and (points == np.rint(points)).all():
        points = np.union1d(points, np.arange(low, high))
    return points.tolist() if len(points) <= _MOST_SCALE_POINTS else []


def _as_stored(spellings: Mapping[str, float]) -> Iterator[tuple[str, float]]:
    """Spreadsheets and databases have their own ways to write whole numbers and truth values."""
    truths = {text: truth for text in spellings if (truth := truth_of(text)) is not None}
    # Codes 0 and 1 among others, or "F" beside "M", are no truth values.
    if are_yes_and_no(truths) and len({value for value in spellings.values() if not np.isnan(value)}) <= 3:
        for text, truth in reversed(truths.items()):
            words = _TRUTH_WORDS[int(truth)]
            yield from ((form, spellings[text]) for w in words for form in (w, w.title(), w.upper()))
    for text, value in spellings.items():
        if whole := re.fullmatch(r"(0|-?[1-9][0-9]{0,14})\.0", text):
            yield whole[1], value
