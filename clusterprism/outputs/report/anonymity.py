"""Findings from which no row's name or ID can be read.

A report is written from this copy alone. No chapter or format has to remember the promise, because the names
are no longer there to be shown.
"""

import copy
import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.analysis import FitRecord
from clusterprism.outputs.findings import Findings
from clusterprism.tables import Column, Kind, Role, Table
from clusterprism.tables.conditions import Condition
from clusterprism.tables.steps import RowStep, plan_of, steps_of
from clusterprism.tables.steps.units import units_of
from clusterprism.tables.wording import quoted

_WITHHELD = "(withheld)"
_ROWS_PER_GROUP = 2
_FEW_GROUPS = 4


def anonymous(findings: Findings) -> Findings:
    """Where a chart must point at a row, it then gives the row's number in the file."""
    # Groups of one row each are the rows' names under another title.
    groupings = tuple(
        grouping
        for grouping in findings.groupings
        if grouping.result is not None or not _tells_rows_apart(len(grouping.names), len(grouping.labels))
    )
    cleared: Findings = _with_every_fit_cleared(replace(findings, groupings=groupings, lists_rows=False), {})
    return cleared


def _tells_rows_apart(n_values: int, n_rows: int) -> bool:
    return n_values > max(n_rows / _ROWS_PER_GROUP, _FEW_GROUPS)


def _with_every_fit_cleared(value: Any, done: dict[int, FitRecord]) -> Any:
    """It finds fits wherever they are held: a rival's, the typing tool's, and any that are added later."""
    if isinstance(value, FitRecord):
        if id(value) not in done:
            done[id(value)] = _cleared(value)
        return done[id(value)]
    if type(value) in (tuple, list):
        items = [_with_every_fit_cleared(item, done) for item in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(items)
    if type(value) is dict:
        items = _with_every_fit_cleared(held := list(value.values()), done)
        return value if items is held else dict(zip(value, items, strict=True))
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        cleared = _with_every_fit_cleared(parts, done)
        return value if cleared is parts else replace(value, **cleared)
    return value


def _cleared(result: FitRecord) -> FitRecord:
    prepared, preparation = result.prepared, result.spec.preparation
    secret = [condition for condition in preparation.conditions if _picks_by_name(condition, result)]
    withheld = {condition: replace(condition, values=(_WITHHELD,)) for condition in secret}
    conditions = tuple(withheld.get(condition, condition) for condition in preparation.conditions)
    quotations = _harmless_quotations(result)

    def censored(text: str) -> str:
        for condition, replacement in withheld.items():
            text = text.replace(str(condition), str(replacement))
        return _without_other_quotations(text, quotations)

    numbered = replace(
        prepared,
        row_names=(prepared.rows + 1).astype(str).astype(object),
        notes=tuple(map(censored, prepared.notes)),
        subgroup=censored(prepared.subgroup),
    )
    used = {*prepared.variables, *preparation.named(Role.WEIGHT)}
    table = _emptied(result.data, used, tuple(map(censored, result.data.notes)))
    spec = replace(result.spec, preparation=replace(preparation, conditions=conditions))
    return replace(result, prepared=numbered, data=table, spec=spec if secret else result.spec)


def _picks_by_name(condition: Condition, result: FitRecord) -> bool:
    if result.spec.preparation.role(condition.column) is Role.ROW_NAME:
        return True
    if condition.operator not in ("=", "!="):
        return False
    column = result.data.column(condition.column)
    return column.role is Role.ROW_NAME or _tells_rows_apart(len(pc.unique(column.cells())), len(column))


def _harmless_quotations(result: FitRecord) -> set[str]:
    """What a note may quote: headings, and the answers of the columns that the report shows anyway."""
    prepared, table = result.prepared, result.data
    texts = {
        *table.names,
        *table.batteries,
        *table.sheets,
        table.name,
        *result.spec.preparation.missing_codes,
    }
    for step in steps_of(table):
        texts |= {step.second.name, *step.second.names} if step.second else set()
        texts |= set(step.plan.parts.values()) if isinstance(step, RowStep) else set()
    for column in table.columns:
        texts |= set(column.missing_words)
    for variable in prepared.variables.values():
        texts |= {variable.label, *(words for _, words in variable.value_labels)}
    for _, answers in prepared.answers.items():
        if isinstance(answers.dtype, pd.CategoricalDtype):
            texts |= set(map(str, answers.cat.categories))
    return set(map(quoted, texts))


def _without_other_quotations(text: str, harmless: set[str]) -> str:
    """A note may quote a stray cell, an example of a code or a skipped line, and any can hold a name."""

    def kept(quotation: re.Match[str]) -> str:
        is_harmless = quotation[0] in harmless or not any(map(str.isalnum, quotation[0]))
        return quotation[0] if is_harmless else _WITHHELD

    return re.sub(r'".*?"(?=[.,:;)]*(?: |$))', kept, text)


def _emptied(table: Table, used: set[str], notes: tuple[str, ...]) -> Table:
    """Without the cells of the unused columns. It keeps its digest, by which the script knows a sample."""
    nothing = pa.chunked_array([pa.nulls(table.n_rows, pa.string())])
    columns = tuple(
        column if column.name in used else replace(column, text=nothing, numbers=None, value_labels=())
        for column in table.columns
    )
    if (plan := plan_of(table)) and plan.how == "periods":
        # The moves between clusters need the periods, and which rows belong together.
        codes = units_of(table.column(plan.per)).codes
        numbered = Column(plan.per, Kind.NUMBER, None, np.where(codes < 0, np.nan, codes))
        kept = {plan.per: numbered, plan.date: table.column(plan.date)}
        columns = tuple(kept.get(column.name, column) for column in columns)
    emptied = copy.copy(table)
    vars(emptied).clear()
    vars(emptied).update({field.name: getattr(table, field.name) for field in fields(table)})
    vars(emptied).update(columns=columns, notes=notes, doubts=(), frame_index=None, digest=table.digest)
    return emptied
