"""Which rows meet a condition."""

import operator

import numpy as np
import pandas as pd

from clusterprism.errors import UserError
from clusterprism.tables.cells import strings
from clusterprism.tables.conditions import NO_ANSWER, Condition
from clusterprism.tables.notations import seconds_in
from clusterprism.tables.numbers import parse_numbers
from clusterprism.tables.preparation import Preparation
from clusterprism.tables.recoding import Recoding, Values, gaps_in, natural_measure
from clusterprism.tables.surveys.wordings import folded
from clusterprism.tables.table import Column, Kind, Measure
from clusterprism.tables.wording import listed, quoted

_COMPARE = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def measure_for(condition: Condition, column: Column, preparation: Preparation) -> Measure:
    """Answers are matched as they are written, "don't know" too; only comparisons need numbers."""
    if condition.operator in _COMPARE and preparation.role(column.name).measure is Measure.ORDERED:
        return Measure.ORDERED
    if column.kind is Kind.NUMBER or (condition.operator in _COMPARE and column.kind is Kind.LABELLED):
        return Measure.NUMERIC
    return natural_measure(column, preparation) if condition.operator in _COMPARE else Measure.CATEGORICAL


def meets(condition: Condition, values: Values, recoding: Recoding, *, must_occur: bool) -> np.ndarray:
    """Whether each row does. With `must_occur`, an answer that no row has is taken for a slip."""
    is_gap = gaps_in(values)
    if condition.operator in _COMPARE:
        compare, typed = _COMPARE[condition.operator], condition.values[0]
        if isinstance(values, pd.Categorical):
            days, bound = _days(condition, values)
            return np.append(compare(days, bound), False)[values.codes]
        return compare(values, _number(condition, typed, recoding))
    wanted = [value for value in condition.values if value != NO_ANSWER]
    if isinstance(values, pd.Categorical):
        labels = dict(recoding.value_labels)
        answers = [folded(answer) for answer in values.categories]
        spelled = {f"{code:g}": folded(label) for code, label in labels.items()}
        keys = {
            value: folded(value) if folded(value) in answers else spelled.get(value, "") for value in wanted
        }
        if must_occur and (absent := [value for value, key in keys.items() if key not in answers]):
            raise UserError(
                f"No row has {listed(absent)} in {quoted(condition.column)}. "
                f"Choose among {listed(values.categories, 12)}."
            )
        found = np.append(np.isin(answers, list(keys.values())), False)[values.codes]
    else:
        found = np.isin(values, [_number(condition, value, recoding) for value in wanted])
    if condition.operator == "!=":
        return ~found & ~is_gap
    return found | (is_gap & (NO_ANSWER in condition.values))


def _number(condition: Condition, typed: str, recoding: Recoding) -> float:
    number = recoding.points.get(folded(typed), parse_numbers(strings([typed]), ".").numbers[0])
    if np.isnan(number) and (number := seconds_in(typed)) is None:
        choices = listed((label for _, label in recoding.value_labels), 12)
        remedy = f"Choose among {choices}" if choices else "Give a number"
        raise UserError(f"{quoted(condition.column)} cannot be compared with {quoted(typed)}. {remedy}.")
    return float(number)


def _in_utc(texts: pd.Series) -> pd.DatetimeIndex:
    """Times with and without an offset are parsed apart, or pandas 2 would lend one's offset to the next."""
    has_offset = texts.str.contains(r"\d[T ]\d.*[-+Z]")
    parts = [
        pd.to_datetime(part, format="ISO8601", errors="coerce", utc=True)
        for _, part in texts.groupby(has_offset)
    ]
    return pd.DatetimeIndex(pd.concat(parts).sort_index())


def _days(condition: Condition, values: pd.Categorical) -> tuple[pd.DatetimeIndex, pd.Timestamp]:
    """The categories as dates, and the bound. Only dates that begin with the year are beyond doubt."""
    typed = condition.values[0]
    dates = _in_utc(pd.Series([*values.categories, typed]))
    if dates.isna().any():
        raise UserError(
            f"{quoted(condition.column)} cannot be compared with {quoted(typed)}: that takes "
            f"numbers, an ordered "
            'scale, or dates written as 2024-05-31. Use "is" or "is not", or give the column an order.'
        )
    return (dates[:-1] if ":" in typed else dates[:-1].normalize()), dates[-1]


def in_words(preparation: Preparation) -> str:
    """The subgroup that a preparation chooses; empty if it takes all rows."""
    earlier = (
        [f"the row is in {preparation.subgroup_name or 'a given list'}"] if preparation.subgroup_rows else []
    )
    return " and ".join([*earlier, *map(str, preparation.conditions)])
