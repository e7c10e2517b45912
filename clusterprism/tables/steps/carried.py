"""Columns that pass from a unit's many rows to its one, such as a customer's region."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from clusterprism.tables.steps.units import Units, comparable, is_constant_within, taken, units_of
from clusterprism.tables.table import Column, Kind, Role

_FIRST_LOOK = 5_000


def split_constant(columns: Iterable[Column], units: Units) -> tuple[list[Column], list[Column]]:
    """The columns that are the same on all rows of each unit, and the others. Empty ones are in neither."""
    # The rows of a few units settle most columns at little cost.
    some = np.flatnonzero((units.codes >= 0) & (units.codes % (1 + len(units.codes) // _FIRST_LOOK) == 0))
    constant: list[Column] = []
    varying: list[Column] = []
    for column in columns:
        if column.kind is not Kind.EMPTY:
            is_constant = is_constant_within(
                Units(units.labels, units.codes[some]), comparable(taken(column, some))
            )
            is_constant = is_constant and is_constant_within(units, comparable(column))
            (constant if is_constant else varying).append(column)
    return constant, varying


def carried_column(column: Column, units: Units) -> Column:
    """Each unit's first cell that is not blank."""
    own = taken(column, units.first_rows())
    return (
        taken(column, units.first_rows(np.flatnonzero(~np.isnan(comparable(column)))))
        if own.n_missing
        else own
    )


def as_unit_column(column: Column) -> Column:
    """With a role that suits one row per unit, where a country's code is no longer a category."""
    if column.role is Role.ROW_NAME:
        return replace(column, role=Role.IGNORED)
    is_category = column.role is Role.CATEGORICAL or (
        column.role is Role.DESCRIPTIVE and column.numbers is None
    )
    if is_category and len(units_of(column)) > max(len(column) / 2, 3):
        return replace(column, role=Role.IGNORED, reason="nearly every row has another")
    return column
