"""Noticing that a table has several rows for each unit, and guessing how to make one of them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from clusterprism.errors import UserError
from clusterprism.tables.cells import is_whole, spread_rows
from clusterprism.tables.names import name_words
from clusterprism.tables.steps import vocabulary as words
from clusterprism.tables.steps.dates import given_day, read_dates
from clusterprism.tables.steps.plan import HOWS, PARTS, STATISTICS, RowPlan, RowStep
from clusterprism.tables.steps.units import Units, is_constant_within, taken, units_of
from clusterprism.tables.steps.vocabulary import is_called
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.wording import listed, quoted

_FEWEST_UNITS = 8
# Fewer repeats than this are a few duplicates, not the shape of the table.
_LEAST_ROWS_PER_UNIT = 1.15
_MOST_SHARED_LEVELS = 50
_MOST_COLUMNS_TRIED = 30
_FIRST_LOOK = 20_000
_YES = ("1", "true", "yes", "y", "ja", "oui", "si", "sí", "x", "wahr")


@dataclass(frozen=True)
class Repeats:
    """An identifier that has several rows for each of its values."""

    column: str
    n_units: int
    n_rows: int

    @property
    def sentence(self) -> str:
        return (
            f"The {self.n_rows:,} rows hold only {self.n_units:,} different values of {quoted(self.column)}."
        )

    @property
    def warning(self) -> str:
        return (
            f"{self.sentence} So the clusters are of single rows, not of those that {quoted(self.column)} "
            "stands for. To cluster those, make one row for each."
        )


class _Columns:
    """A table's columns, each split into its units at most once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._units: dict[str, Units] = {}

    def units(self, column: Column) -> Units:
        if column.name not in self._units:
            self._units[column.name] = units_of(column)
        return self._units[column.name]

    def called(self, *patterns: re.Pattern[str]) -> list[Column]:
        found = (one for pattern in patterns for one in self.table.columns if is_called(pattern, one))
        return [column for column in dict.fromkeys(found) if column.kind is not Kind.EMPTY]

    def filled_share(self, *columns: Column) -> float:
        """Of all combinations of their values, the share that occurs; 0 if any occurs twice."""
        if len(columns[0]) > _FIRST_LOOK:
            first = {one.name: units_of(taken(one, np.arange(_FIRST_LOOK))).codes for one in columns}
            if pd.DataFrame(first).loc[lambda codes: (codes >= 0).all(axis=1)].duplicated().any():
                return 0.0
        all_units = list(map(self.units, columns))
        n_combinations = float(np.prod([float(len(units)) for units in all_units]))
        is_whole_row = np.all([units.codes >= 0 for units in all_units], axis=0)
        if not 0 < is_whole_row.sum() <= n_combinations < 2**62:
            return 0.0
        cells = np.ravel_multi_index(
            [one.codes[is_whole_row] for one in all_units], list(map(len, all_units))
        )
        return 0.0 if pd.Index(cells).has_duplicates else len(cells) / n_combinations


_NOTICED: WeakKeyDictionary[Table, Repeats | None] = WeakKeyDictionary()


def find_repeats(table: Table) -> Repeats | None:
    """The identifier that makes the table a log, a panel or a long table. None once a step has answered."""
    if table not in _NOTICED:
        is_answered = any(isinstance(step, RowStep) for step in table.steps)
        _NOTICED[table] = None if is_answered else next(_repeating(_Columns(table)), None)
    return _NOTICED[table]


def repeats_among(table: Table, rows: np.ndarray) -> Repeats | None:
    """`find_repeats` for the rows of a fit. One year of a panel has none."""
    found = find_repeats(table)
    if found is None or len(rows) == table.n_rows:
        return found
    units = units_of(taken(table.column(found.column), rows))
    return (
        Repeats(found.column, len(units), len(rows))
        if len(rows) >= _LEAST_ROWS_PER_UNIT * len(units)
        else None
    )


def _may_identify(column: Column) -> bool:
    is_discrete = column.kind in (Kind.TEXT, Kind.CODE, Kind.LABELLED, Kind.NUMBER)
    return is_discrete and is_whole(column.values())


def _repeating(columns: _Columns) -> Iterator[Repeats]:
    """From the surest sign to the least sure."""
    table = columns.table

    def repeats(candidates: Iterable[Column], least: float = _LEAST_ROWS_PER_UNIT) -> Iterator[Repeats]:
        for column in filter(_may_identify, candidates):
            units = columns.units(column)
            if len(units) >= _FEWEST_UNITS and units.sizes.sum() >= least * len(units):
                yield Repeats(column.name, len(units), int(units.sizes.sum()))

    def identifiers(*patterns: re.Pattern[str]) -> list[Column]:
        # "Household" and "orders" may be counts, which the reader takes for amounts.
        return [one for one in columns.called(*patterns) if one.role is not Role.NUMERIC or _is_tagged(one)]

    def is_no_category(column: Column) -> bool:
        # "Subject" may be a school subject, of which there are few with many rows each.
        has_many = column.role is Role.CATEGORICAL and len(columns.units(column)) ** 2 >= table.n_rows
        return has_many or not column.role.measure

    people = identifiers(words.PERSON)
    if any(len(columns.units(column)) > table.n_rows / _LEAST_ROWS_PER_UNIT for column in people):
        return
    has_row_ids = any(column.role is Role.ROW_NAME for column in columns.called(words.BARE_ID))
    is_log = bool(_date(table) and (_amount(table) or _first(table, words.PRICE)))
    if is_log or not has_row_ids:
        yield from repeats(one for one in people if is_log or _is_tagged(one) or is_no_category(one))
        yield from repeats(identifiers(words.BARE_ID))
    if columns.called(words.PERIOD, words.NAMES) or _date(table):
        tried = table.columns[:_MOST_COLUMNS_TRIED]
        for found in repeats((one for one in tried if not _is_axis(one)), 1.9):
            key = table.column(found.column)
            if _period(columns, key, 0.5) or _long_parts(columns, key, must_be_named=True):
                yield found
    if is_log and not has_row_ids:
        yield from repeats(filter(_has_identifier_shape, table.columns[:_MOST_COLUMNS_TRIED]), 1.9)
    if _amount(table) or _first(table, words.PRICE):
        # "Order" may be a category, as it is for a zoologist.
        yield from repeats(one for one in identifiers(words.ORDER) if _is_tagged(one) or _has_digits(one))


def _has_digits(column: Column) -> bool:
    return any(map(str.isdigit, "".join(column.words(spread_rows(len(column), 20)).drop_null().to_pylist())))


def _has_identifier_shape(column: Column) -> bool:
    """Codes of one length, such as 004711 or K-0815, under a name that says nothing against them."""
    if column.kind not in (Kind.TEXT, Kind.CODE) or is_called(words.ORDER, column):
        return False
    cells = column.words(spread_rows(len(column), 200)).drop_null().to_pylist()
    is_coded = len(set(map(len, cells))) == 1 and all(re.search(r"\d{3}", cell) for cell in cells)
    return is_coded and not is_called(words.NOT_THE_BUYER, column)


def _is_axis(column: Column) -> bool:
    """Whether it tells a unit's rows apart, and so cannot be the unit."""
    is_variable = is_called(words.NAMES, column) and name_words(column.name) != "name"
    return is_variable or is_called(words.PERIOD, column) or is_called(words.CALENDAR, column)


def _is_tagged(column: Column) -> bool:
    return is_called(words.OTHER_ID, column) or is_called(words.BARE_ID, column)


def _first(table: Table, pattern: re.Pattern[str]) -> str:
    """The first column of numbers with such a name."""
    numbers = (column for column in table.columns if column.kind is Kind.NUMBER and not _is_tagged(column))
    usable = (column for column in numbers if not is_called(words.NOT_THE_AMOUNT, column))
    return next((column.name for column in usable if is_called(pattern, column)), "")


def _amount(table: Table) -> str:
    name = _first(table, words.AMOUNT)
    return "" if name and name == _first(table, words.QUANTITY) else name


def _date(table: Table) -> str:
    def holds_dates(column: Column) -> bool:
        sample = taken(column, spread_rows(len(column), 200))
        n_read = np.isfinite(read_dates(sample).days).sum()
        return bool(n_read and n_read >= 0.8 * (len(sample) - sample.n_missing))

    named = [column for column in table.columns if column.kind is Kind.DATE or is_called(words.DATE, column)]
    for column in sorted(named, key=lambda column: is_called(words.NOT_THE_EVENT, column)):
        try:
            if holds_dates(column):
                return column.name
        except UserError:  # they are dates, and the step will say what is wrong with them
            return column.name
    return ""


def _period(columns: _Columns, key: Column, least_filled: float, *also: Column) -> str:
    """The column that tells each unit's rows apart in time."""
    named = [one for one in columns.called(words.PERIOD) if one.kind is not Kind.DATE]
    dated = [columns.table.column(name) for name in filter(None, [_date(columns.table)])]
    for column in (*named, *dated):
        # In a log, too, a customer seldom has two lines at one time. But most days pass without any.
        least = max(least_filled, 0.5) if column in dated else least_filled
        if column.name != key.name and columns.filled_share(key, column, *also) > least:
            return column.name
    return ""


def _long_parts(columns: _Columns, key: Column, *, must_be_named: bool = False) -> dict[str, str]:
    """The columns of names and of values, and that of periods if there are several values for each name."""
    others = [one for one in columns.table.columns if one is not key and one.role is not Role.ROW_NAME]
    names, values = (
        [one for one in columns.called(kind) if one in others] for kind in (words.NAMES, words.VALUES)
    )
    if len(others) == 2 and not must_be_named:
        names, values = names or others[:1], values or others[1:]
    for name in names:
        value = next((one for one in values if one is not name), None)
        if value is None or name.kind is Kind.DATE or is_called(words.PERIOD, name):
            continue
        is_named = is_called(words.NAMES, name) and is_called(words.VALUES, value)
        parts = {"names": name.name, "values": value.name}
        if columns.filled_share(key, name) > (0.2 if is_named else 0.7):
            return parts
        if is_named and (period := _period(columns, key, 0.2, name)):
            return parts | {"date": period}
    return {}


def refund_marks(column: Column) -> tuple[str, ...]:
    """The values that mark a refund: "Return" among kinds of line, or "yes" under "Returned"."""
    if column.kind is Kind.NUMBER and not np.isin(column.values()[:1000], (0, 1)).any():
        return ()
    is_flag = is_called(words.REFUND, column)
    return tuple(
        answer
        for answer in column.answer_counts
        if words.REFUND.fullmatch(name_words(answer)) or (is_flag and answer.casefold() in _YES)
    )


def _log_parts(columns: _Columns, key: Column, given: Mapping[str, str]) -> dict[str, str]:
    table = columns.table
    quantity, price = (_first(table, pattern) for pattern in (words.QUANTITY, words.PRICE))
    amount = "" if given.get("price") else _amount(table)
    parts = {"quantity": quantity, "price": "" if price == amount else price, "amount": amount} | dict(given)
    if "amount" not in given and not (parts["amount"] or parts["price"]):
        parts["amount"] = _first(table, words.LOOSE_AMOUNT)
    if parts["amount"]:
        parts["price"] = given.get("price", "")
    orders = [one for one in columns.called(words.ORDER) if one is not key and not one.role.measure]
    orders += [one for one in columns.called(words.ORDER) if one is not key and _is_tagged(one)]
    date = given.get("date", _date(table))
    order = next((column.name for column in orders if column.kind is not Kind.DATE), "")
    texts = (one for one in table.columns if one.kind is not Kind.NUMBER or is_called(words.REFUND, one))
    refund = next((column.name for column in texts if refund_marks(column)), "")
    return {"date": date, "order": order, "refund": refund} | parts


def _shared_out(columns: _Columns, plan: RowPlan) -> tuple[str, ...]:
    """The categories that vary within a unit, such as departments."""
    units, found = columns.units(columns.table.column(plan.per)), []
    for column in columns.table.columns:
        is_category = column.role in (Role.CATEGORICAL, Role.KNOWN_GROUPS) or (
            column.role is Role.DESCRIPTIVE and column.kind is not Kind.NUMBER
        )
        if is_category and column.name not in (plan.per, *plan.parts.values()):
            levels = columns.units(column)
            codes = np.where(levels.codes < 0, np.nan, levels.codes)
            if len(levels) <= _MOST_SHARED_LEVELS and not is_constant_within(units, codes):
                found.append(column.name)
    return tuple(found)


def _guess_shape(columns: _Columns, key: Column, given: Mapping[str, Any]) -> tuple[str, dict[str, str]]:
    table, how = columns.table, given.get("how")
    is_log = any(
        given.get(name) for name in ("order", "amount", "quantity", "price", "refund", "shares", "add")
    )
    if how == "log" or (how is None and (is_log or given.get("as_of"))):
        return "log", {}
    parts = {} if given.get("names") == "" else _long_parts(columns, key)
    if given.get("names") or parts:
        return how or ("latest" if given.get("date") or "date" in parts else "long"), parts
    has_sales = bool(
        _amount(table) or (_first(table, words.PRICE) and (_date(table) or _first(table, words.QUANTITY)))
    )
    if period := _period(columns, key, 0.3 if has_sales and not how else 0.0):
        return how or "latest", {"date": period}
    if how:
        return how, {"date": next((one.name for one in columns.called(words.PERIOD)), "") or _date(table)}
    n_numbers = sum(one.role in (Role.NUMERIC, Role.ORDERED) for one in table.columns if one is not key)
    # A few numbers are the details of an event. Many are measurements that were repeated.
    is_dated = bool(given.get("date") or _date(table))
    is_log = (has_sales and is_dated) or n_numbers <= 3 * is_dated + 4 * has_sales
    return ("log" if is_log else "mean"), {}


def make_plan(table: Table, per: str, **choices: Any) -> RowPlan:
    """Check the choices, and guess those that are None or left out."""
    given = {name: value for name, value in choices.items() if value is not None}
    columns, key = _Columns(table), table.column(str(per))
    if given.get("how", HOWS[0]) not in HOWS:
        raise UserError(
            f"Rows cannot be made by {quoted(str(given['how']))}. Choose among {listed(HOWS, 9)}."
        )
    how, guessed = _guess_shape(columns, key, given)
    for name in given.keys() - {"how", "day_first"}:
        if given[name] and how not in PARTS.get(name, ("log",)):
            takers = " or ".join(map(quoted, PARTS.get(name, ("log",))))
            raise UserError(f"{quoted(name)} has no use where rows are made by {quoted(how)}. Use {takers}.")
    parts = {part: given[part] and table.column(str(given[part])).name for part in PARTS if part in given}
    parts = _log_parts(columns, key, parts) if how == "log" else guessed | parts
    plan = RowPlan(
        key.name,
        how,  # type: ignore[arg-type]
        **{part: name for part, name in parts.items() if how in PARTS[part]},  # type: ignore[arg-type]
        add=tuple(_checked_addition(table, one) for one in _several(given.get("add", ()))),
        as_of=given_day(given["as_of"]).isoformat() if given.get("as_of") else "",
        day_first=given.get("day_first"),
    )
    if "shares" in given:
        return replace(plan, shares=tuple(table.column(str(name)).name for name in _several(given["shares"])))
    return replace(plan, shares=_shared_out(columns, plan)) if how == "log" else plan


def _several(given: Any) -> list[Any]:
    return ([given] if given else []) if isinstance(given, str) else list(given)


def _checked_addition(table: Table, given: Any) -> tuple[str, str]:
    statistic, _, name = given.partition(":") if isinstance(given, str) else (given[0], "", given[-1])
    if statistic not in STATISTICS or not name:
        raise UserError(
            f"Cannot add {quoted(str(given))}. Give a statistic and a column, as in max:price. "
            f"The statistics are {listed(STATISTICS, 9)}."
        )
    return statistic, table.column(name).name
