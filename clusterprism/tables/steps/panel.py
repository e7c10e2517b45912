"""A panel has a row for each unit and period. It is clustered by its latest period, its mean, or whole."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.names import unique_names
from clusterprism.tables.steps.carried import as_unit_column, split_constant
from clusterprism.tables.steps.dates import month_of, read_dates
from clusterprism.tables.steps.log_lines import keyed_units
from clusterprism.tables.steps.plan import RowPlan, RowStep
from clusterprism.tables.steps.step import Anew
from clusterprism.tables.steps.units import (
    Units,
    comparable,
    holds_integers,
    look_for,
    needed,
    taken,
    units_of,
    with_names,
)
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.wording import Notes, counted, listed, quoted

_UNCHANGING = "the same in every period"
_BEFORE_AND_AFTER = {"baseline": -1, "before": -1, "pre": -1, "after": 1, "post": 1}


def periods_of(column: Column, day_first: bool | None = None) -> Units:
    """The periods from first to last: by number, date or month, or else in the order of the file."""
    periods = units_of(column)
    first = taken(column, periods.first_rows())
    labels: list[str] = periods.labels.to_pylist()
    ways = (
        lambda: first.values(),
        lambda: read_dates(first, day_first).days,
        lambda: [month_of(label) for label in labels],
        lambda: [_BEFORE_AND_AFTER.get(label.casefold()) for label in labels],
        lambda: [_numbers_within(label) for label in labels],
    )
    times = next(
        (one for way in ways if np.isfinite(one := np.array(way(), float)).all()), np.zeros(len(labels))
    )
    # The times of one day are in the order of their text.
    order = (
        np.lexsort((np.array(labels), times))
        if column.kind is Kind.DATE
        else np.argsort(times, kind="stable")
    )
    return Units(periods.labels.take(order), np.append(np.argsort(order), -1)[periods.codes])


def _numbers_within(label: str) -> float | None:
    numbers = re.findall("[0-9]{1,6}", label)
    return sum(int(number) / 1e4**place for place, number in enumerate(numbers)) if numbers else None


def _check_one_row_each(units: Units, periods: Units, plan: RowPlan) -> None:
    pairs = pd.Index(units.pairs_with(periods))
    if len(again := np.flatnonzero(pairs.duplicated() & (pairs >= 0))):
        unit, period = units.labels[units.codes[again[0]]], periods.labels[periods.codes[again[0]]]
        raise UserError(
            f"{quoted(unit.as_py())} has several rows for {quoted(period.as_py())} in {quoted(plan.date)}. "
            "Choose another column of periods, or take the mean."
        )


def _as_period(column: Column) -> Column:
    role = Role.IGNORED if column.kind is Kind.DATE else Role.DESCRIPTIVE
    return replace(column, role=role, reason="the period")


def _with_background(table: Table, units: Units, plan: RowPlan) -> Table:
    """A category that never changes, such as a country's continent, describes the clusters."""
    variables = (one for one in table.columns if one.role.measure and one.name not in (plan.per, plan.date))
    constant, varying = split_constant(variables, units)
    fixed = [one for one in constant if one.role is Role.CATEGORICAL and len(varying) > 1]
    background = {one.name: replace(one, role=Role.DESCRIPTIVE, reason=_UNCHANGING) for one in fixed}
    return replace(table, columns=tuple(background.get(one.name, one) for one in table.columns))


def _is_one_row_each(table: Table, plan: RowPlan) -> bool:
    key = look_for(table, plan.per)
    return key is None or (look_for(table, plan.date) is None and units_of(key).sizes.max(initial=0) <= 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class LatestPeriod(RowStep):
    """Each unit's last row that has any value."""

    kind: ClassVar[str] = "latest"

    @property
    def sentence(self) -> str:
        return f"One row per {quoted(self.plan.per)}: that of its latest {quoted(self.plan.date)}."

    def is_done(self, table: Table) -> bool:
        return _is_one_row_each(table, self.plan) or any(
            isinstance(step, LatestPeriod) for step in table.steps
        )

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        notes, plan = Notes(), self.plan
        table = with_names(table, [plan.per, plan.date])
        units, periods = (
            keyed_units(table, plan.per, notes),
            periods_of(needed(table, plan.date), plan.day_first),
        )
        _check_one_row_each(units, periods, plan)
        key, period = needed(table, plan.per), needed(table, plan.date)
        others = [one for one in table.columns if one is not key]
        has_value = np.zeros(table.n_rows, bool)
        for column in split_constant((one for one in others if one.role.measure), units)[1]:
            has_value |= ~np.isnan(comparable(column)) & (column.name != plan.date)
        rows = units.first_rows(np.lexsort((-periods.codes, ~has_value)))
        used = periods.codes[rows]
        sentence = (
            f"{self.sentence} That is {listed(period.cells(rows[[used.argmax()]]).drop_null().to_pylist())}"
        )
        n_earlier = int((used < used.max()).sum())
        notes.add(f"{sentence} for {len(units) - n_earlier:,} of {len(units):,}.", first=True)
        kept = [as_unit_column(taken(column, rows)) for column in others]
        columns = [units.column(key), *(_as_period(one) if one.name == plan.date else one for one in kept)]
        return self.made(table, columns, notes, units.index(key.name, self.has_number_keys))


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanOverPeriods(RowStep):
    """The mean of each column of numbers, and the commonest value of each other column."""

    kind: ClassVar[str] = "mean"
    averaged: tuple[str, ...]

    @property
    def sentence(self) -> str:
        return f"One row per {quoted(self.plan.per)}: the mean of its rows, and its commonest category."

    def is_done(self, table: Table) -> bool:
        return look_for(table, self.plan.per) is None or any(
            isinstance(one, MeanOverPeriods) for one in table.steps
        )

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        notes, table = Notes(), with_names(table, [self.plan.per, *self.averaged])
        units, key = keyed_units(table, self.plan.per, notes), needed(table, self.plan.per)
        notes.add(f"{self.sentence} {counted(table.n_rows, 'row')} became {len(units):,}.", first=True)
        columns = [units.column(key)]
        for column in table.columns:
            if column.name in self.averaged:
                columns.append(_mean(column, units))
            elif column.name not in (key.name, self.plan.date):
                columns.append(as_unit_column(_commonest(column, units)))
        return self.made(table, columns, notes, units.index(key.name, self.has_number_keys))


def _mean(column: Column, units: Units) -> Column:
    role = Role.NUMERIC if column.role is Role.ORDERED else column.role
    means = units.statistic("mean", column.values())
    return Column(column.name, Kind.NUMBER, None, means, (), column.description, role, battery=column.battery)


def _commonest(column: Column, units: Units) -> Column:
    pairs = units.pairs_with(units_of(column))
    codes = pd.factorize(pairs)[0]
    rows = np.argsort(-np.bincount(codes)[codes], kind="stable")
    return taken(column, units.first_rows(rows[pairs[rows] >= 0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class EveryPeriod(RowStep):
    """Every row is clustered, so that each unit has a path between the clusters."""

    kind: ClassVar[str] = "periods"
    label: str
    """The added column that names each row by its unit and period."""

    @property
    def sentence(self) -> str:
        return f"One row per {quoted(self.plan.per)} and {quoted(self.plan.date)}."

    def is_done(self, table: Table) -> bool:
        return self.label in table.names or not all(
            look_for(table, name) for name in (self.plan.per, self.plan.date)
        )

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        notes, plan = Notes(), self.plan
        table = with_names(table, [plan.per, plan.date])
        key, period = needed(table, plan.per), needed(table, plan.date)
        units, periods = units_of(key), periods_of(period, plan.day_first)
        _check_one_row_each(units, periods, plan)
        notes.add(
            f"{self.sentence} Rows of one {quoted(plan.per)} resemble each other, so tests that count rows "
            "overstate the evidence."
        )
        variables = [
            one for one in table.columns if one.role.measure and one.name not in (plan.per, plan.date)
        ]
        constant, varying = split_constant(variables, units)

        def with_role(column: Column) -> Column:
            if column.name == plan.date:
                return _as_period(column)
            if column.name == plan.per or column.role is Role.ROW_NAME:
                return replace(column, role=Role.IGNORED, reason="an identifier")
            if column in constant and varying:
                is_name = column.numbers is None and len(units_of(column)) > len(units) / 2
                role = Role.IGNORED if is_name else Role.DESCRIPTIVE
                return replace(column, role=role, reason=_UNCHANGING)
            return column

        text = pc.binary_join_element_wise(key.words(), period.words(), " ")
        label = Column(self.label, Kind.TEXT, text, None, role=Role.ROW_NAME, reason="an identifier")
        levels = [units.index(plan.per, self.has_number_keys), periods.index(plan.date, True)]
        index = pd.MultiIndex(levels, [units.codes, periods.codes], names=[plan.per, plan.date])
        return self.made(table, [*map(with_role, table.columns), label], notes, index)


@dataclass(frozen=True, eq=False, kw_only=True)
class KeepRows(RowStep):
    """The answer that each row is a case of its own, although an identifier repeats."""

    kind: ClassVar[str] = "rows"

    @property
    def sentence(self) -> str:
        return f"Each row is clustered by itself, although {quoted(self.plan.per)} repeats."

    def is_done(self, table: Table) -> bool:
        return False

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        key = self.plan.per
        columns = [replace(one, role=Role.IGNORED) if one.name == key else one for one in table.columns]
        return self.made(table, columns, Notes(), table.frame_index)


def fit_panel(table: Table, plan: RowPlan) -> Table:
    """Fit the step that `plan.how` names, and return what it makes of `table`."""
    key = table.column(plan.per)
    units = units_of(key)
    has_number_keys = holds_integers(table, key, units) or (bool(table.steps) and _has_number_index(table))
    if plan.how == "rows":
        return KeepRows(plan=plan).apply(table)
    if plan.how != "periods":
        table = _with_background(table, units, plan)
    if plan.how == "mean":
        numbers = (one for one in table.columns if one.kind in (Kind.NUMBER, Kind.ORDERED, Kind.TICK))
        amounts = [
            one for one in numbers if one.role not in (Role.CATEGORICAL, Role.KNOWN_GROUPS, Role.IGNORED)
        ]
        amounts = [one for one in amounts if one.reason != _UNCHANGING]
        averaged = tuple(column.name for column in amounts if column.name not in (plan.per, plan.date))
        return MeanOverPeriods(plan=plan, has_number_keys=has_number_keys, averaged=averaged).apply(table)
    if not plan.date or plan.date == plan.per or not len(units_of(table.column(plan.date))):
        raise UserError(
            "No column says which period a row is from. Name the column of years, waves or dates."
        )
    if plan.how == "latest":
        return LatestPeriod(plan=plan, has_number_keys=has_number_keys).apply(table)
    label = unique_names([*table.names, f"{plan.per} and {plan.date}"])[-1]
    return EveryPeriod(plan=plan, has_number_keys=has_number_keys, label=label).apply(table)


def _has_number_index(table: Table) -> bool:
    return isinstance(table.steps[-1], RowStep) and table.steps[-1].has_number_keys
