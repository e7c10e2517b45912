"""From a column's cells to a variable's values, in a way that can be repeated on new rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from clusterprism.errors import UserError
from clusterprism.tables.cells import is_whole, look_up, strings
from clusterprism.tables.names import name_words
from clusterprism.tables.notations import seconds_in
from clusterprism.tables.numbers import is_number, parse_numbers
from clusterprism.tables.preparation import CODES, Preparation, is_background
from clusterprism.tables.surveys.ticks import option_values, tick_values
from clusterprism.tables.surveys.wordings import folded, is_no_opinion, split_number
from clusterprism.tables.table import TICK_LABELS, Column, Kind, Measure, Table
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import Notes, listed, quoted

Values: TypeAlias = np.ndarray | pd.Categorical
_AMOUNT_NAME = re.compile(r"(?i)\b(?:age|income|children|size|years?)\b")
_MOST_CODES = 12
_RATING_NAME = re.compile(r"(?i)satisf|rating|score|stars|likel|recommend|count|num|freq")
_MOST_BARE_CODES = 7


@dataclass(frozen=True)
class Recoding:
    """How one column of the fitted table was read. Every field is a JSON value."""

    measure: Measure
    value_labels: tuple[tuple[float, str], ...] = ()
    points: Mapping[str, float] = field(default_factory=dict)  # of each folded answer
    is_renumbered: bool = False  # the points are not the column's own numbers
    is_tick: bool = False
    option: tuple[str, ...] = ()
    mirror: float | None = None  # a reversed scale is this minus the point

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Recoding":
        labels = tuple(map(tuple, saved["value_labels"]))
        return cls(**{**saved, "measure": Measure(saved["measure"]), "value_labels": labels})

    @property
    def final_labels(self) -> tuple[tuple[float, str], ...]:
        """The words for the values that come out."""
        if self.mirror is None:
            return self.value_labels
        return tuple((self.mirror - point, label) for point, label in reversed(self.value_labels))

    def apply(self, column: Column, codes: Sequence[str]) -> Values:
        """The values of the fitted column. `codes` mean missing."""
        if self.measure is Measure.CATEGORICAL:
            return self._categories(column, column.values(), codes)
        return self._finished(
            column, self._by_label(column) if self.is_renumbered else column.values(), codes
        )

    def apply_to_new(self, column: Column, codes: Sequence[str], notes: Notes) -> Values:
        """The values of its counterpart in another file, which may be too short to show what it holds."""
        numbers = column.values()
        if self.option and column.kind is not Kind.TICK:
            numbers = option_values(column, self.option[1])
        elif self.is_tick:
            numbers = tick_values(column)
        elif self.measure is not Measure.CATEGORICAL:
            numbers = self._new_points(column, codes, notes) if self.points else _new_numbers(column)
        if self.measure is Measure.CATEGORICAL:
            return self._categories(column, numbers, codes)
        return self._finished(column, numbers, codes)

    def _by_label(self, column: Column) -> np.ndarray:
        answers = column.categories()
        points = [self.points.get(folded(answer)) for answer in answers.categories]
        return np.array([*points, None], dtype=float)[answers.codes]

    def _new_points(self, column: Column, codes: Sequence[str], notes: Notes) -> np.ndarray:
        points = self._by_label(column)
        if not self.is_renumbered:
            numbered = look_up(column.words(), lambda answer: (split_number(answer) or [None])[0])
            bare = np.where(is_number(column.cells()), column.values(), numbered)
            if self.measure is Measure.ORDERED:
                ends = min(self.points.values()), max(self.points.values())
                bare[(bare < ends[0] - 1) | (bare > ends[1] + 1)] = np.nan
            points = np.where(np.isnan(points), bare, points)
        unplaced = dict.fromkeys(column.words(np.flatnonzero(np.isnan(points))).drop_null().to_pylist())
        if unknown := [answer for answer in unplaced if not is_no_opinion(answer) and answer not in codes]:
            notes.add(f"not on the fitted scale, and so missing: {listed(unknown)}.", column.name)
        return points

    def _finished(self, column: Column, numbers: np.ndarray, codes: Sequence[str]) -> np.ndarray:
        if codes and not self.is_tick:
            is_coded = np.isin(column.values(), _code_numbers(codes))
            if self.points:
                is_coded |= column.categories().isin(codes)
            numbers = np.where(is_coded, np.nan, numbers)
        return numbers if self.mirror is None else self.mirror - numbers

    def _categories(self, column: Column, numbers: np.ndarray, codes: Sequence[str]) -> pd.Categorical:
        if self.is_tick:
            return pd.Categorical.from_codes(numbers.astype(int), [label for _, label in TICK_LABELS])
        categories = column.categories()
        if codes:
            categories[categories.isin(codes) | np.isin(numbers, _code_numbers(codes))] = np.nan
        if not self.points:
            return categories
        # Spellings of one answer are one category, and a code stands for its label.
        labels = dict(self.value_labels)
        names = [labels.get(self.points.get(folded(name), np.nan), name) for name in categories.categories]
        merged, levels = pd.factorize(np.array(names, dtype=object))
        return pd.Categorical.from_codes(
            np.append(merged, -1)[categories.codes], pd.Index(levels, dtype=TEXT)
        )


def gaps_in(values: Values) -> np.ndarray:
    """Which values are missing."""
    return values.codes < 0 if isinstance(values, pd.Categorical) else np.isnan(values)


def _code_numbers(codes: Sequence[str]) -> np.ndarray:
    numbers = parse_numbers(strings(codes), ".").numbers
    return numbers[~np.isnan(numbers)]


def _new_numbers(column: Column) -> np.ndarray:
    if column.numbers is None and column.kind is not Kind.EMPTY:
        seconds = look_up(column.words(), seconds_in)
        if np.isnan(seconds).all() and not all(map(is_no_opinion, column.categories().categories)):
            raise _no_numbers(column)
        return seconds
    return column.values()


def _no_numbers(column: Column) -> UserError:
    return UserError(f"Column {quoted(column.name)} holds no numbers. Make it categorical or leave it out.")


def answers_in_order(columns: Sequence[Column]) -> list[str]:
    """Every answer that these columns have, from low to high as they were read, "don't know" apart."""
    ranks: dict[str, tuple[float, str]] = {}
    for column in columns:
        categories = column.categories()
        values = np.full(len(categories.categories) + 1, np.nan)
        values[categories.codes] = column.values()
        labels = dict(column.value_labels)
        for point, answer in [*column.value_labels, *zip(values, categories.categories, strict=False)]:
            label = labels.get(point, answer)
            ranks.setdefault(folded(label), (np.inf if np.isnan(point) else point, label))
    return [label for _, label in sorted(ranks.values()) if not is_no_opinion(label)]


def recoding_of(table: Table, preparation: Preparation, name: str, measure: Measure) -> Recoding:
    """How the preparation reads a column at this level of measurement."""
    column = table.column(name)
    if column.kind is Kind.TICK:
        return Recoding(measure, TICK_LABELS, is_tick=True, option=column.option)
    labels, order = column.value_labels, dict(preparation.orders).get(name)
    is_renumbered = measure is Measure.ORDERED and (order is not None or _needs_numbering(column))
    points = _points(column) if labels else {}
    if is_renumbered:
        order = order or tuple(answers_in_order(table.battery_of(name)))
        ranks = {folded(answer): rank for rank, answer in enumerate(order, 1)}
        own = {points[answer]: rank for answer, rank in ranks.items() if answer in points}
        # Other spellings of an answer, and its code, follow it.
        points = {answer: float(own[point]) for answer, point in points.items() if point in own}
        points |= {answer: float(rank) for answer, rank in ranks.items()}
        labels = tuple((float(rank), answer) for rank, answer in enumerate(order, 1))
    elif measure is not Measure.CATEGORICAL and column.numbers is None and column.kind is not Kind.EMPTY:
        raise _no_numbers(column)
    mirror = None
    if name in preparation.reversed_columns and measure is not Measure.CATEGORICAL:
        mirror = len(labels) + 1.0 if is_renumbered else sum(scale_range(table, preparation, name))
    return Recoding(measure, labels, points, is_renumbered, mirror=mirror)


def _needs_numbering(column: Column) -> bool:
    """Words have no points yet, and labelled categories may hold "don't know" among theirs."""
    if column.kind is Kind.LABELLED:
        return any(is_no_opinion(label) for _, label in column.value_labels)
    return column.kind in (Kind.TEXT, Kind.LIST)


def _points(column: Column) -> dict[str, float]:
    points = {folded(label): point for point, label in column.value_labels}
    if column.kind is Kind.NUMBER:
        return points | {f"{point:g}": point for point, _ in column.value_labels}
    given = pd.Series(column.values()).groupby(column.categories(), observed=True).first().dropna()
    return points | {folded(answer): float(point) for answer, point in given.items()}


def scale_range(table: Table, preparation: Preparation, name: str) -> tuple[float, float]:
    """The ends of a column's scale, from the labels and answers of its whole battery."""
    ends: list[float] = []
    for column in table.battery_of(name):
        values = column.values()
        values = values[~np.isin(values, _code_numbers(preparation.codes_for(column.name)))]
        ends += [point for point, _ in column.value_labels]
        ends += [np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)]
    return float(np.fmin.reduce(ends)), float(np.fmax.reduce(ends))


def describing_measure(column: Column, preparation: Preparation) -> Measure:
    """`natural_measure`, but bare codes from 1 up are shown as shares. A mean vote of 1.5 says nothing."""
    measure = natural_measure(column, preparation)
    is_bare = column.kind is Kind.NUMBER and not (
        column.battery or column.value_labels or column.has_notation
    )
    if measure is not Measure.NUMERIC or not is_bare:
        return measure
    words = f"{name_words(column.name)} {column.description}"
    if _AMOUNT_NAME.search(words) or _RATING_NAME.search(words):
        return measure
    values = pd.unique(column.values())
    codes = values[~np.isnan(values) & ~np.isin(values, _code_numbers(preparation.codes_for(column.name)))]
    return Measure.CATEGORICAL if np.isin(codes, range(1, _MOST_BARE_CODES + 1)).all() else measure


def natural_measure(column: Column, preparation: Preparation) -> Measure:
    """The level at which a column describes clusters. Codes, as in gender 1 or 2, are categories."""
    if column.name in dict(preparation.orders) or column.kind is Kind.ORDERED:
        return Measure.ORDERED
    if column.kind is Kind.TICK or column.value_labels == TICK_LABELS or column.has_notation:
        return Measure.NUMERIC
    if column.role.measure is Measure.CATEGORICAL or column.reason == CODES:
        return Measure.CATEGORICAL
    if column.kind is not Kind.NUMBER and not column.role.measure:
        return Measure.CATEGORICAL
    if column.battery or not is_whole(column.values()):
        return Measure.NUMERIC
    values = column.values()
    n_values = len(
        pd.unique(
            values[~np.isnan(values) & ~np.isin(values, _code_numbers(preparation.codes_for(column.name)))]
        )
    )
    is_coded = is_background(column) and (column.value_labels or not _AMOUNT_NAME.search(column.name))
    return Measure.CATEGORICAL if n_values <= (_MOST_CODES if is_coded else 2) else Measure.NUMERIC
