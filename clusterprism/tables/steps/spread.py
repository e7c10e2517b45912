"""A long table of names and values, spread out into one column for each name."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.building import build_table
from clusterprism.tables.limits import Limits
from clusterprism.tables.names import unique_names
from clusterprism.tables.raw import RawColumn, ReadContext
from clusterprism.tables.steps.carried import as_unit_column, carried_column, split_constant
from clusterprism.tables.steps.log_lines import keyed_units
from clusterprism.tables.steps.plan import RowPlan, RowStep
from clusterprism.tables.steps.step import Anew
from clusterprism.tables.steps.units import Units, holds_integers, look_for, needed, taken, units_of
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.wording import Notes, counted, listed, quoted


@dataclass(frozen=True, eq=False, kw_only=True)
class Spread(RowStep):
    """One row per unit or, if the plan has a column of periods, per unit and period."""

    kind: ClassVar[str] = "spread"
    names: tuple[str, ...]
    headers: tuple[str, ...]
    """The column that each name becomes."""
    carried: tuple[str, ...]

    @property
    def sentence(self) -> str:
        return f"Each {quoted(self.plan.names)} became a column, filled from {quoted(self.plan.values)}."

    def is_done(self, table: Table) -> bool:
        return look_for(table, self.plan.names) is None and any(name in table.names for name in self.headers)

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        notes, plan = Notes(), self.plan
        rows, key = _rows(table, plan, notes), needed(table, plan.per)
        Limits.from_environment().check_shape(len(rows), len(self.names))
        names, values = units_of(needed(table, plan.names)), needed(table, plan.values)
        places = pc.index_in(names.labels, pa.array(self.names, pa.string())).fill_null(-1).to_numpy()
        if (places < 0).any():
            notes.add(
                f"{listed(names.labels.filter(places < 0).to_pylist())} did not occur in the fit.", plan.names
            )
        if absent := [name for place, name in enumerate(self.names) if place not in places]:
            notes.add(
                f"the new file has no {listed(absent)}, so those count as missing.", plan.names, doubt=True
            )
        cells = rows.pairs_with(Units(pa.array(self.names), np.append(places, -1)[names.codes]))
        cells[~np.asarray(values.words().is_valid())] = -1
        raws = self._raw_columns(values, cells, len(rows), notes)
        spread = build_table(raws, ReadContext(table.name, notes=notes))
        notes.add(f"{self.sentence} {counted(table.n_rows, 'row')} became {len(rows):,}.", first=True)
        carried = [carried_column(one, rows) for name in self.carried if (one := look_for(table, name))]
        made = [
            replace(one, role=Role.IGNORED) if one.role is Role.ROW_NAME else one for one in spread.columns
        ]
        if plan.date:
            front = [taken(column, rows.first_rows()) for column in (key, needed(table, plan.date))]
            return self.made(table, [*front, *made, *carried], notes, None)
        columns = [rows.column(key), *made, *map(as_unit_column, carried)]
        return self.made(table, columns, notes, rows.index(key.name, self.has_number_keys))

    def _raw_columns(self, values: Column, cells: np.ndarray, n_rows: int, notes: Notes) -> list[RawColumn]:
        """`cells` says where each value goes in the rows x names of the result, or -1 for nowhere."""
        size, is_used = n_rows * len(self.names), cells >= 0
        last = np.full(size, -1)
        np.maximum.at(last, cells[is_used], np.flatnonzero(is_used))
        are_numbers = values.kind is Kind.NUMBER and not len(values.stray_rows)
        counts = np.bincount(cells[is_used], minlength=size)
        if n_repeated := int((counts > 1).sum()):
            used = "mean" if are_numbers else "last"
            notes.add(
                f"Several values were given for {counted(n_repeated, 'cell')}. The {used} is used.",
                doubt=True,
            )
        if are_numbers:
            means = np.bincount(cells[is_used], values.values()[is_used], size) / np.where(
                counts, counts, np.nan
            )
            by_name = means.reshape(n_rows, -1).T.copy()
            return [RawColumn(header, None, own) for header, own in zip(self.headers, by_name, strict=True)]
        sources = zip(self.headers, last.reshape(n_rows, -1).T, strict=True)
        return [RawColumn(header, taken(values, own).cells()) for header, own in sources]


def _rows(table: Table, plan: RowPlan, notes: Notes) -> Units:
    units = keyed_units(table, plan.per, notes)
    if not plan.date:
        return units
    pairs = units.pairs_with(units_of(needed(table, plan.date)))
    if n_undated := int(((pairs < 0) & (units.codes >= 0)).sum()):
        notes.add(f"Left out {counted(n_undated, 'row')} with no {quoted(plan.date)}.")
    if pairs.max() < 0:
        raise UserError(f"No row has a period in {quoted(plan.date)}. Fill it in, or choose another column.")
    codes, distinct = pd.factorize(np.where(pairs < 0, np.nan, pairs), sort=True)
    return Units(pa.array(distinct), codes)


def spread_out(table: Table, plan: RowPlan) -> Table:
    """Fit the step to `table`, and return what it makes of it."""
    if len({plan.per, plan.names, plan.values} - {""}) < 3:
        raise UserError("A long table needs a column of names and another of values. Name both.")
    names, key = tuple(units_of(table.column(plan.names)).labels.to_pylist()), table.column(plan.per)
    if not names:
        raise UserError(f"{quoted(plan.names)} is empty. Choose the column that names the variables.")
    spare = [column for column in table.columns if column.name not in (plan.per, *plan.parts.values())]
    carried = tuple(column.name for column in split_constant(spare, _rows(table, plan, Notes()))[0])
    taken_names = [plan.per, *filter(None, [plan.date]), *carried]
    headers = tuple(unique_names([*taken_names, *names])[len(taken_names) :])
    has_number_keys = holds_integers(table, key, units_of(key))
    return Spread(
        plan=plan, has_number_keys=has_number_keys, names=names, headers=headers, carried=carried
    ).apply(table)
