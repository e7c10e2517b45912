"""The form that says how a unit's rows become one."""

from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from clusterprism.errors import UserError
from clusterprism.tables import Kind, Table
from clusterprism.tables.steps import RowPlan, find_repeats, make_plan, plan_of
from clusterprism.tables.steps.plan import PARTS, STATISTICS
from clusterprism.tables.steps.recipe import Recipe
from clusterprism.ui import session
from clusterprism.ui.data.rows.making import make
from clusterprism.ui.text import show_error

WAYS = {
    "log": "Sum up the log: recency, frequency, amounts and shares",
    "latest": "Take the latest period",
    "mean": "Take the mean of the rows",
    "periods": "Keep every period, and follow the paths between clusters",
    "long": "Make a column of each name in a long table",
}
_PART_LABELS = {
    "date": ("Date or period", None),
    "order": ("Order number", "Lines that share one are one purchase. With none, each line is a purchase."),
    "amount": ("Amount of a line", "With none, the quantity times the price is used."),
    "quantity": ("Quantity", None),
    "price": ("Unit price", None),
    "refund": ("Marks a refund", "A column that says so in words. Negative lines are refunds in any case."),
    "names": ("Names of variables", "Only for a long table, which has a row for each variable."),
    "values": ("Their values", None),
}
_ORDERS = {None: "As the dates show", True: "3 April (day first)", False: "March 4 (month first)"}
_MOST_ADDABLE = 100
_DRAFT = "steps_draft"


def guessed_plan(recipe: Recipe, per: str, how: str | None = None) -> tuple[Table, RowPlan]:
    """The joined table and the guess for it, kept since guessing reads whole columns."""
    key = (replace(recipe, per="", choices=()).key, per, how)
    if session.scratch().get(_DRAFT, (None,))[0] != key[0]:
        session.scratch()[_DRAFT] = key[0], recipe.joined(), {}
    _, joined, plans = session.scratch()[_DRAFT]
    if key not in plans:
        plans[key] = make_plan(joined, per, how=how)
    return joined, plans[key]


def edit_plan(table: Table, recipe: Recipe) -> None:
    """Nothing changes until the form is sent."""
    current, repeats, stamp = plan_of(table), find_repeats(table), table.digest[:12]
    per = current.per if current else repeats.column if repeats else None
    names = list(dict.fromkeys([*recipe.source.names, *filter(None, [per])]))
    left, right = st.columns([1, 2])
    place = names.index(per) if per else None
    per = left.selectbox("One row for each", names, place, key=f"per-{stamp}", placeholder="Choose a column")
    if per is None:
        return
    try:
        is_current = current is not None and current.per == per and current.how in WAYS
        first = current.how if current and is_current else guessed_plan(recipe, per)[1].how
        how = right.selectbox(
            "How", WAYS, list(WAYS).index(first), WAYS.__getitem__, key=f"how-{stamp}-{per}"
        )
        joined, plan = guessed_plan(recipe, per, how)
    except UserError as refusal:
        show_error(refusal)
        return
    plan = current if current and is_current and current.how == how else plan
    with st.form(f"plan-{stamp}-{per}-{how}", border=False):
        choices: dict[str, Any] = {"how": how} | _ask_parts(joined, plan)
        choices |= _ask_about_log(joined, plan) if how == "log" else {}
        if st.form_submit_button("Make the rows", type="primary"):
            make(table, replace(recipe, per=per, choices=tuple(choices.items())))
            st.rerun()


def _ask_parts(joined: Table, plan: RowPlan) -> dict[str, str]:
    names = ["", *(name for name in joined.names if name != plan.per)]
    places, chosen = st.columns(3), {}
    for position, part in enumerate(part for part, hows in PARTS.items() if plan.how in hows):
        label, explanation = _PART_LABELS[part]
        chosen[part] = places[position % 3].selectbox(
            label, names, names.index(getattr(plan, part)), lambda name: name or "(none)", help=explanation
        )
    return chosen


def _ask_about_log(joined: Table, plan: RowPlan) -> dict[str, Any]:
    others = [column for column in joined.columns if column.name != plan.per]
    additions = [
        (statistic, column.name)
        for column in others[:_MOST_ADDABLE]
        for statistic in (STATISTICS if column.kind is Kind.NUMBER else ["distinct"])
    ]
    left, right = st.columns(2)
    shares = left.multiselect(
        "Shares by category",
        [column.name for column in others],
        plan.shares,
        help="Each common value of these columns gets a column with its share of the spend.",
    )
    add = right.multiselect(
        "Further columns", additions, plan.add, lambda addition: f"{STATISTICS[addition[0]]} {addition[1]}"
    )
    as_of = left.date_input(
        "Reference date",
        date.fromisoformat(plan.as_of) if plan.as_of else None,
        date(1900, 1, 1),
        date(2200, 1, 1),
        format="YYYY-MM-DD",
        help="Days are counted back from it, and later lines are left out. Blank means the log's last day.",
    )
    day_first = right.selectbox(
        "03/04 means", _ORDERS, list(_ORDERS).index(plan.day_first), _ORDERS.__getitem__
    )
    return {"shares": tuple(shares), "add": tuple(add), "as_of": str(as_of or ""), "day_first": day_first}
