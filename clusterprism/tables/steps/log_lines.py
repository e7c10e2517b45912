"""The lines of a log as numbers: whose each is, its day, its amount, and whether it is a refund."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import as_mask
from clusterprism.tables.steps.dates import Dates, day_of, read_dates
from clusterprism.tables.steps.plan import RowPlan
from clusterprism.tables.steps.units import Units, needed, units_of
from clusterprism.tables.table import Column, Table
from clusterprism.tables.wording import Notes, counted, listed, quoted

_LEAST_READABLE = 0.8


@dataclass(frozen=True, eq=False)
class Lines:
    """Each array has one entry for each row of `table`. Rows that are left out belong to no unit."""

    table: Table
    plan: RowPlan
    units: Units
    dates: Dates
    amounts: np.ndarray
    """Negative for a refund, and nan if unknown. 1 for each line of a log without amounts."""
    is_refund: np.ndarray
    is_negated: bool

    @cached_property
    def is_bought(self) -> np.ndarray:
        return ~self.is_refund & (self.units.codes >= 0)

    @cached_property
    def spent(self) -> np.ndarray:
        """The amounts without refunds, and with 0 for unknown ones."""
        return np.where(self.is_bought, np.nan_to_num(self.amounts), 0.0)

    @cached_property
    def purchases(self) -> tuple[np.ndarray, np.ndarray]:
        """The first line and the amount of each purchase. A line with no order number is one by itself."""
        rows = np.flatnonzero(self.is_bought)
        if not self.plan.order:
            return rows, self.amounts[rows]
        if self.plan.order == self.plan.date:
            orders = np.nan_to_num(self.dates.days - np.nanmin(self.dates.days), nan=-1).astype(np.int64)[
                rows
            ]
        else:
            orders = units_of(needed(self.table, self.plan.order)).codes[rows]
        pairs = np.where(orders < 0, -1 - rows, orders * len(self.units) + self.units.codes[rows])
        codes = pd.factorize(pairs)[0]
        is_first = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
        is_known = np.bincount(codes, ~np.isnan(self.amounts[rows])) > 0
        return rows[is_first], np.where(is_known, np.bincount(codes, self.spent[rows]), np.nan)

    @cached_property
    def buyers(self) -> Units:
        """The units, with a row for each purchase."""
        return Units(self.units.labels, self.units.codes[self.purchases[0]])

    @cached_property
    def first_and_last(self) -> tuple[float, float]:
        days = self.dates.days[self.units.codes >= 0]
        return float(np.nanmin(days)), float(np.nanmax(days))

    @cached_property
    def usual_days(self) -> tuple[float, float]:
        """The first and last day without the outer hundredths, where mistyped dates lie."""
        first, last = np.nanquantile(self.dates.days[self.units.codes >= 0], [0.01, 0.99])
        return float(first), float(last)


def read_lines(
    table: Table,
    plan: RowPlan,
    notes: Notes,
    *,
    marks: tuple[str, ...],
    until: int | None,
    day_first: bool | None,
    is_negated: bool | None = None,
) -> Lines:
    """`marks` are the values of the refund column that mean a refund. Lines after `until` are left out."""
    units = keyed_units(table, plan.per, notes)
    dates = Dates(np.full(table.n_rows, np.nan))
    if plan.date:
        dates = checked_dates(needed(table, plan.date), day_first, notes)
        if until is not None and (is_later := dates.days > until).any():
            units = units.only(~is_later)
            if not len(units) or np.isnan(dates.days[units.codes >= 0]).all():
                raise UserError(f"Every line is after the reference date, {day_of(until)}. Give a later one.")
            notes.add(f"Left out {counted(int(is_later.sum()), 'line')} after {day_of(until)}.")
    factors = [plan.amount] if plan.amount else [plan.price, plan.quantity] if plan.price else []
    amounts, is_refund = np.ones(table.n_rows), np.zeros(table.n_rows, bool)
    for name in filter(None, factors):
        values = numbers_in(needed(table, name))
        amounts, is_refund = amounts * np.abs(values), is_refund | (values < 0)
    if is_negated is None:
        is_negated = bool(is_refund.mean() > 0.5)
    if is_negated:
        notes.add("Most amounts are negative, so those count as purchases, and positive ones as refunds.")
        is_refund = ~is_refund & (amounts > 0)
    if plan.quantity and not is_negated:
        is_refund |= numbers_in(needed(table, plan.quantity)) < 0
    if plan.refund:
        is_refund |= as_mask(pc.is_in(needed(table, plan.refund).words(), pa.array(marks, pa.string())))
    if n_unknown := int(np.isnan(amounts).sum()):
        notes.add(
            f"Found {counted(n_unknown, 'line')} with no number in {listed(filter(None, factors))}. "
            "Such a line adds nothing to the amounts.",
            doubt=n_unknown > 0.02 * table.n_rows,
        )
    return Lines(table, plan, units, dates, np.where(is_refund, -amounts, amounts), is_refund, is_negated)


def keyed_units(table: Table, key: str, notes: Notes) -> Units:
    """The units in the order of their keys."""
    units = units_of(needed(table, key)).sorted()
    if not len(units):
        raise UserError(f"{quoted(key)} is empty. Choose the column that says whom each row is about.")
    if n_blank := table.n_rows - int(units.sizes.sum()):
        notes.add(
            f"Left out {counted(n_blank, 'row')} with no {quoted(key)}.", doubt=n_blank > table.n_rows / 10
        )
    if (most := units.sizes.max()) > max(0.1 * table.n_rows, 50 * np.median(units.sizes)):
        notes.add(
            f"One value of {quoted(key)} has {most:,} of the rows. If it stands for guests or for no one, "
            "exclude its row.",
            doubt=True,
        )
    return units


def numbers_in(column: Column) -> np.ndarray:
    values = column.values()
    if (n_read := np.isfinite(values).sum()) < len(values) and (
        not n_read or len(column.stray_rows) > (1 - _LEAST_READABLE) * len(values)
    ):
        examples = listed(dict.fromkeys(column.cells(column.stray_rows[:20]).to_pylist()), 3)
        raise UserError(
            f"{quoted(column.name)} holds {examples or 'nothing'} where numbers are needed. "
            "Choose another column."
        )
    return values


def checked_dates(column: Column, day_first: bool | None, notes: Notes) -> Dates:
    dates = read_dates(column, day_first)
    undated = np.flatnonzero(np.isnan(dates.days))
    unread = column.words(undated).drop_null() if len(undated) else pa.array([])
    examples = listed(dict.fromkeys(unread[:20].to_pylist()), 3)
    if len(undated) == len(column) or len(unread) > (1 - _LEAST_READABLE) * len(column):
        raise UserError(
            f"{quoted(column.name)} holds {examples or 'nothing'} where dates are needed. "
            "Choose another column, or write them as 2025-12-31."
        )
    if len(undated):
        such_as = f", such as {examples}" * bool(examples)
        notes.add(
            f"{counted(len(undated), 'row')} with no date that can be read{such_as}.",
            column.name,
            doubt=bool(examples) or len(undated) > 0.02 * len(column),
        )
    if dates.is_guess:
        reading = "3 April" if dates.day_first else "March 4"
        notes.add(
            f"no date shows whether the day or the month comes first. 03/04 was read as {reading}. "
            "If that is wrong, say which comes first.",
            column.name,
            doubt=True,
        )
    return dates
