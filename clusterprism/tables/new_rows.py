"""Preparing the rows of another file as those of the fitted table were."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from clusterprism.errors import UserError
from clusterprism.tables.preparation import Preparation
from clusterprism.tables.prepared import Prepared, assemble, take
from clusterprism.tables.recoding import Recoding
from clusterprism.tables.row_selection import usable_rows
from clusterprism.tables.spellings import as_fitted_answers, as_fitted_numbers
from clusterprism.tables.subgroups import meets
from clusterprism.tables.table import Column, Kind, Measure, Role, Table
from clusterprism.tables.wording import Notes, listed


def prepare_new(
    table: Table, preparation: Preparation, fills: Mapping[str, Any], *, keep_gaps: bool = False
) -> Prepared:
    """Prepare the rows of another table as the fitted ones were, matching columns by name.

    `preparation` is that of the fit, and `fills` is its `Prepared.fills`. Scales, gaps and logarithms are
    treated as they were then, and rows that fail its conditions are left out. `keep_gaps` is as for
    `prepare`. Raises UserError if a fitted column is absent or no row can be used.
    """
    notes, names = Notes(), fills["variables"]
    saved = {name: Recoding.from_dict(recoding) for name, recoding in fills.get("recodings", {}).items()}
    recodings = {
        name: saved.get(name) or Recoding(preparation.role(name).measure or Measure.NUMERIC) for name in names
    }
    conditions = list(
        zip(preparation.conditions, map(Recoding.from_dict, fills.get("conditions", ())), strict=True)
    )
    wanted = [*recodings.items(), *((condition.column, recoding) for condition, recoding in conditions)]
    sources = {name: _source(table, name, recoding) for name, recoding in wanted}
    found = _match_columns(
        table, [*dict.fromkeys(sources.values()), *preparation.named(Role.ROW_NAME)], notes
    )
    if absent := dict.fromkeys(sources[name] for name in names if sources[name] not in found):
        raise UserError(
            f"The new file has no column {listed(absent)}, which the clusters were fitted on. "
            f"Add or rename columns; it has {listed(table.names, 8)}."
        )

    def values_of(name: str, recoding: Recoding) -> Any:
        column, written = replace(found[sources[name]], name=name), fills.get("written", {}).get(name, {})
        column = (
            column
            if recoding.is_tick
            else as_fitted_numbers(column, written, preparation.codes_for(name), notes)
        )
        values = recoding.apply_to_new(column, preparation.codes_for(name), notes)
        return as_fitted_answers(values, name, written, notes)

    variables = {name: values_of(name, recoding) for name, recoding in recodings.items()}
    for name, shift in fills["log_shifts"].items():
        if (too_low := np.asarray(variables[name]) + shift <= 0).any():
            variables[name] = np.where(too_low, np.nan, variables[name])
            notes.add("values too low for the logarithm count as missing.", name)
    is_chosen = np.ones(table.n_rows, dtype=bool)
    for condition, recoding in conditions:
        if sources[condition.column] in found:
            is_chosen &= meets(condition, values_of(condition.column, recoding), recoding, must_occur=False)
        else:
            notes.add(
                f"The clusters are for rows where {condition}. The new file has no such column to check."
            )
    if preparation.subgroup_rows:
        notes.add(
            f"The clusters are for rows in {preparation.subgroup_name}. New rows are taken to be in it."
        )
    row_name = [found[name].name for name in preparation.named(Role.ROW_NAME) if name in found]
    row_name = row_name or [column.name for column in table.columns if column.role is Role.ROW_NAME]
    scoring = Preparation(tuple((name, Role.ROW_NAME) for name in row_name), preparation.missing)
    rows = usable_rows(variables, recodings, is_chosen, None, scoring, notes)
    if not is_chosen.any():
        subgroup = " and ".join(map(str, preparation.conditions))
        raise UserError(
            f"No row of the new file is in the fitted subgroup, where {subgroup}. Use rows that are."
        )
    if not len(rows):
        raise UserError("Every row of the new file has a missing value in the fitted columns. Fill them in.")
    variables = {name: take(values, rows) for name, values in variables.items()}
    return assemble(table, scoring, variables, recodings, rows, None, dict(fills), notes, keep_gaps)


def _source(table: Table, name: str, recoding: Recoding) -> str:
    """An option is looked for in its column of lists, which a short file may not have had split."""
    is_split = name in table.names and table.column(name).kind is Kind.TICK
    return recoding.option[0] if recoding.option and not is_split else name


def _match_columns(table: Table, names: Sequence[str], notes: Notes) -> dict[str, Column]:
    def folded(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

    exact, wanted = set(table.names), set(names)
    spare: dict[str, list[Column]] = {}
    for column in table.columns:
        if column.name not in wanted:
            spare.setdefault(folded(column.name), []).append(column)
    found = {}
    for name in names:
        if name in exact:
            found[name] = table.column(name)
        elif len(alike := spare.pop(folded(name), [])) == 1:
            found[name] = alike[0]
            notes.add("matched to a fitted column that differs only in capitals or spaces.", alike[0].name)
    return found
