"""The role of each column, for what the Data page's question leaves open."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import streamlit as st

from clusterprism.tables import Column, Kind, Preparation, Role, Table
from clusterprism.tables.cells import is_whole
from clusterprism.tables.preparation import SINGLE_ROLES, SPARSE, is_background
from clusterprism.ui.data.binding import bound, for_open_table, revise, set_fields
from clusterprism.ui.data.question import MOST_TAGS

ROLE_LABELS = {
    Role.NUMERIC: "Numeric",
    Role.ORDERED: "Ordered",
    Role.CATEGORICAL: "Categorical",
    Role.ROW_NAME: "Row name",
    Role.WEIGHT: "Weight",
    Role.KNOWN_GROUPS: "Known groups",
    Role.DESCRIPTIVE: "Descriptive only",
    Role.IGNORED: "Ignored",
}
_ROLE_OF_LABEL = {label: role for role, label in ROLE_LABELS.items()}
_KINDS = {
    Kind.NUMBER: "Numbers",
    Kind.CODE: "Digit codes",
    Kind.LABELLED: "Labelled codes",
    Kind.ORDERED: "A scale",
    Kind.TICK: "Ticks",
    Kind.LIST: "Lists of options",
    Kind.TEXT: "Text",
    Kind.DATE: "Dates",
    Kind.EMPTY: "Nothing",
}
_ROLES_HELP = (
    "Double-click a role or a question to change it. **Numeric**, **ordered** and **categorical** columns "
    "are clustered. A **weight** is a count or a sampling weight. **Known groups** are compared with the "
    "clusters afterwards, and **descriptive** columns only describe them."
)


def edit_columns(table: Table, preparation: Preparation) -> None:
    names, codes, groups = st.columns(3)
    with names:
        _single_role(table, preparation, Role.ROW_NAME, "Row names", "Row numbers")
    with codes:
        _declare_codes(table, preparation)
    with groups:
        _single_role(table, preparation, Role.KNOWN_GROUPS, "Known groups to compare with", "None")
    st.caption(_ROLES_HELP)
    _role_grid(table, preparation)
    if any(is_whole(table.column(name).values()) for name in preparation.named(Role.WEIGHT)):
        st.toggle(
            "The weights are a survey's sampling weights, not counts of identical rows",
            help="Whole numbers are otherwise read as counts, which makes every test far too sure of itself.",
            **bound("sampling", preparation.sampling_weights, lambda on: set_fields(sampling_weights=on)),
        )
    if len(table.columns) > 10:
        _range_form(table)


def _set_roles(changes: Mapping[str, Role]) -> None:
    revise(lambda preparation: preparation.with_roles(changes))


def _single_role(table: Table, preparation: Preparation, role: Role, label: str, placeholder: str) -> None:
    current = next(iter(preparation.named(role)), None)

    def choose(name: str | None) -> None:
        if name is not None:
            _set_roles({name: role})
        elif current is not None:
            _set_roles({current: Role.DESCRIPTIVE if role is Role.KNOWN_GROUPS else Role.IGNORED})

    st.selectbox(label, table.names, index=None, placeholder=placeholder, **bound(role, current, choose))


def _declare_codes(table: Table, preparation: Preparation) -> None:
    numbers = [name for name in preparation.variables if table.column(name).kind is Kind.NUMBER]
    declared = [name for name in numbers if preparation.role(name) is Role.CATEGORICAL]

    def declare(names: list[str]) -> None:
        _set_roles(dict.fromkeys(declared, Role.NUMERIC) | dict.fromkeys(names, Role.CATEGORICAL))

    if len(declared) <= MOST_TAGS:
        st.multiselect(
            "Numbers that are really categories",
            numbers,
            placeholder="None",
            help="Codes such as 1 = north, 2 = south, where the size of the number means nothing.",
            **bound("codes", declared, declare),
        )


def _example(column: Column) -> str:
    return "  |  ".join(cell[:30] for cell in column.cells(range(min(len(column), 3))).to_pylist() if cell)


def _facts(table: Table) -> pd.DataFrame:
    """What does not change with the roles. Kept, because a wide table has thousands of columns."""
    digest, facts = st.session_state.get("data_facts", (None, None))
    if digest != table.digest:
        facts = pd.DataFrame(
            {
                "Column": table.names,
                "Holds": [_KINDS[column.kind] for column in table.columns],
                "Missing": [column.n_missing for column in table.columns],
                "First cells": [_example(column) for column in table.columns],
            }
        )
        if table.batteries:
            facts.insert(1, "Battery", [column.battery for column in table.columns])
        st.session_state["data_facts"] = (table.digest, facts)
    return facts


def _why(column: Column, role: Role) -> str:
    if role is Role.DESCRIPTIVE and column.role.measure and is_background(column):
        return "a background question"
    return (
        column.reason if column.role is role or (role is Role.DESCRIPTIVE and column.reason == SPARSE) else ""
    )


def _role_grid(table: Table, preparation: Preparation) -> None:
    roles = [preparation.role(name) for name in table.names]
    grid = _facts(table).copy()
    grid.insert(1, "Role", [ROLE_LABELS[role] for role in roles])
    grid.insert(2, "Why", [_why(column, role) for column, role in zip(table.columns, roles, strict=True)])
    typed = dict(preparation.questions)
    grid.insert(3, "Question", [typed.get(column.name, column.description) for column in table.columns])
    key = _grid_key(table, roles)
    st.data_editor(
        grid,
        key=key,
        on_change=for_open_table(lambda: _apply_edits(table, key)),
        hide_index=True,
        height=min(len(grid), 10) * 35 + 38,
        disabled=[name for name in grid.columns if name not in ("Role", "Question")],
        column_config={
            "Role": st.column_config.SelectboxColumn(options=list(_ROLE_OF_LABEL), required=True),
            "Why": st.column_config.TextColumn(width=220),
            "Column": st.column_config.TextColumn(width=170),
            "Question": st.column_config.TextColumn(help="What charts and sentences call the column."),
        },
        alt="The role of each column",
    )


def _edits(key: str) -> dict[int, Role]:
    edited = st.session_state.get(key, {}).get("edited_rows", {})
    return {int(row): _ROLE_OF_LABEL[cells["Role"]] for row, cells in edited.items() if cells.get("Role")}


def _grid_key(table: Table, roles: list[Role]) -> str:
    """The grid keeps its place while it is edited, and starts afresh once its edits have been overruled."""
    revision = st.session_state.get("data_grid_revision", 0)
    if any(roles[row] is not role for row, role in _edits(f"data-roles-{table.digest}-{revision}").items()):
        revision = st.session_state["data_grid_revision"] = revision + 1
    return f"data-roles-{table.digest}-{revision}"


def _apply_edits(table: Table, key: str) -> None:
    def change(preparation: Preparation) -> Preparation:
        edits = {table.names[row]: role for row, role in _edits(key).items()}
        edited = st.session_state.get(key, {}).get("edited_rows", {}).items()
        typed = {table.names[int(row)]: cells["Question"] for row, cells in edited if "Question" in cells}
        texts = {
            name: " ".join(text.split())
            for name, text in (dict(preparation.questions) | typed).items()
            if text
        }
        return replace(preparation, questions=tuple(texts.items())).with_roles(
            {name: role for name, role in edits.items() if preparation.role(name) is not role}
        )

    revise(change)


def _range_form(table: Table) -> None:
    fold = st.expander("Change a range of columns at once", key="column_range", on_change="rerun")
    if not fold.open:
        return
    with fold, st.form(f"data-range-{table.digest}", border=False):
        start, end, choice, send = st.columns([3, 3, 3, 2], vertical_alignment="bottom")
        first = start.selectbox("From column", table.names)
        last = end.selectbox("To column", table.names, index=len(table.names) - 1)
        label = choice.selectbox("Role", [ROLE_LABELS[role] for role in Role if role not in SINGLE_ROLES])
        if send.form_submit_button("Apply"):
            low, high = sorted((table.names.index(first), table.names.index(last)))
            _set_roles(dict.fromkeys(table.names[low : high + 1], _ROLE_OF_LABEL[label]))
            st.rerun()
