"""The order of scales, and how batteries are treated."""

import streamlit as st

from clusterprism.models import get_model
from clusterprism.tables import Preparation, Role, Table
from clusterprism.tables.choices import expand_names, with_order
from clusterprism.tables.recoding import answers_in_order
from clusterprism.tables.table import TICK_LABELS
from clusterprism.ui import session
from clusterprism.ui.data.binding import bound, revise, set_fields
from clusterprism.ui.data.question import option_label
from clusterprism.ui.text import showing_errors

_MOST_ANSWERS = 30
_MOST_CHOICES = 500


def edit_scales(table: Table, preparation: Preparation) -> None:
    """Folded away, and absent for a table of plain measurements."""
    columns = [table.column(name) for name in preparation.variables]
    rated = [
        column
        for column in columns
        if (column.battery or column.value_labels or preparation.role(column.name) is not Role.NUMERIC)
        and column.value_labels != TICK_LABELS
    ]
    has_batteries = any(column.battery for column in columns)
    if not rated and not has_batteries:
        return
    with st.expander("Scales and batteries", icon=":material/linear_scale:"):
        if scales := list(dict.fromkeys(column.battery or column.name for column in rated))[:_MOST_CHOICES]:
            _edit_order(table, preparation, scales)
        if names := [
            column.name for column in rated if preparation.role(column.name) is not Role.CATEGORICAL
        ]:
            _edit_reversal(table, preparation, names[:_MOST_CHOICES])
        if has_batteries:
            _edit_batteries(preparation)


def _edit_order(table: Table, preparation: Preparation, scales: list[str]) -> None:
    left, right = st.columns([1, 2])
    scale = left.selectbox(
        "Question or battery",
        scales,
        format_func=lambda name: option_label(table, name),
        key=f"data-scale-{table.digest}",
    )
    names = expand_names(table, scale)
    known = answers_in_order([table.column(name) for name in names])
    if len(known) > _MOST_ANSWERS:
        right.caption("It has too many different answers to put in order.")
        return
    given = dict(preparation.orders).get(names[0], known)
    is_ordered = any(preparation.role(name) in (Role.NUMERIC, Role.ORDERED) for name in names)
    with right.form(f"data-order-{table.digest}-{scale}-{hash(tuple(given))}", border=False):
        answers = st.multiselect(
            "Its answers, from low to high"
            if is_ordered
            else "Its answers have no order yet. Pick them from low to high",
            list(dict.fromkeys([*given, *known])),
            given if is_ordered else None,
            select_all=False,
            help="Clear the list, and pick the answers in order. Any that you leave out, and "
            '"don\'t know", count as missing.',
        )
        if st.form_submit_button("Use this order"):
            with showing_errors():
                revise(lambda latest: with_order(table, latest, names, answers))
                st.rerun()


def _edit_reversal(table: Table, preparation: Preparation, names: list[str]) -> None:
    batteries = [battery for battery, items in table.batteries.items() if set(items) <= set(names)]
    st.multiselect(
        "Reverse",
        [*batteries, *names],
        format_func=lambda name: option_label(table, name),
        placeholder="Nothing",
        select_all=False,
        help="Turns a scale round, as for a negatively worded item. It changes how results read, "
        "not the clusters.",
        **bound(
            "reversed",
            [name for name in preparation.reversed_columns if name in names],
            lambda chosen: set_fields(reversed_columns=tuple(expand_names(table, chosen))),
        ),
    )


def _edit_batteries(preparation: Preparation) -> None:
    st.toggle(
        "Keep a battery from outweighing the rest by its number of items",
        help="Items that say the same thing then count as one variable together; unrelated items "
        "keep their weight.",
        **bound("balance", preparation.balance_batteries, lambda on: set_fields(balance_batteries=on)),
    )
    model = get_model(session.settings()["model"])
    if preparation.balance_batteries and not model.weighs_variables:
        st.caption(f"This has no effect on the model now chosen, {model.title}.")
    elif preparation.balance_batteries:
        st.caption("This counts when a kind of k-means is fitted. A mixture model is unaffected by it.")
    st.toggle(
        "Centre each respondent on their own mean rating",
        help="Removes response style: the habit of rating everything high or low. The clusters then differ "
        "in what they put first, not in how much they agree. Results are still shown as answered.",
        **bound("centre", preparation.centre_respondents, lambda on: set_fields(centre_respondents=on)),
    )
