"""Choosing the rows to cluster: by conditions, or by a cluster of the last result."""

from dataclasses import replace

import streamlit as st

from clusterprism.analysis.subgroup import within_cluster
from clusterprism.tables import Condition, Kind, Preparation, Table
from clusterprism.tables.conditions import NO_ANSWER, OPERATORS
from clusterprism.tables.subgroups import in_words
from clusterprism.ui import session
from clusterprism.ui.data.binding import for_open_table, revise, set_fields
from clusterprism.ui.data.question import option_label
from clusterprism.ui.text import inert, show_caption, showing_errors

_MOST_ANSWERS = 200
_FEW_NUMBERS = 12


def edit_subgroup(table: Table, preparation: Preparation) -> None:
    with st.expander(
        "Cluster only some rows (a subgroup)", icon=":material/filter_alt:", key="data-subgroup"
    ):
        if preparation.subgroup_rows:
            _show_rule(f"In {preparation.subgroup_name}", "rows", subgroup_rows=(), subgroup_name="")
        for position, condition in enumerate(preparation.conditions):
            others = tuple(other for other in preparation.conditions if other != condition)
            _show_rule(str(condition), str(position), conditions=others)
        _add_condition(table, len(preparation.conditions))
        _choose_cluster(table)
    if words := in_words(preparation):
        show_caption(f"Only the rows where {words}.")


def _show_rule(text: str, key: str, **without: object) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(inert(text))
        remove = for_open_table(lambda: set_fields(**without))
        st.button("Remove", key=f"data-rule-{key}", type="tertiary", icon=":material/close:", on_click=remove)


def _add_condition(table: Table, count: int) -> None:
    key = f"data-condition-{table.digest}-{count}"
    first, second, third, last = st.columns([4, 2, 4, 2], vertical_alignment="bottom")
    name = first.selectbox(
        "Rows where",
        table.names,
        index=None,
        format_func=lambda name: option_label(table, name),
        placeholder="Choose a column",
        key=key,
    )
    if name is None:
        return
    operator = second.selectbox(
        "Comparison", list(OPERATORS), format_func=OPERATORS.__getitem__, key=f"{key}-how"
    )
    column, is_match = table.column(name), operator in ("=", "!=")
    answers = ["Yes", "No"] if column.kind is Kind.TICK else column.categories().categories.tolist()
    is_listed = len(answers) <= (_FEW_NUMBERS if column.kind in (Kind.NUMBER, Kind.DATE) else _MOST_ANSWERS)
    if is_listed and is_match:
        values = third.multiselect(
            "Any of", [*answers, *[NO_ANSWER] * bool(column.n_missing)], key=f"{key}-{name}-any"
        )
    elif is_listed:
        values = [third.selectbox("Answer", answers, key=f"{key}-{name}-one")] if answers else []
    else:
        values = third.text_input("Value", key=f"{key}-{name}-typed").strip().split("|")
    if last.button("Add condition", disabled=not any(values), width="stretch"):
        with showing_errors():
            added = Condition(name, operator, tuple(values))
            revise(
                lambda latest: replace(latest, conditions=tuple(dict.fromkeys([*latest.conditions, added])))
            )
            st.rerun()


def _choose_cluster(table: Table) -> None:
    result = session.result()
    if result is None or result.data.digest != table.digest or not result.model.has_partition:
        st.caption("After a fit, you can also choose one of its clusters here, and split it further.")
        return
    choice, last = st.columns([10, 2], vertical_alignment="bottom")
    cluster = choice.selectbox(
        "Or the rows of a cluster of the last result", result.cluster_names, index=None
    )
    if last.button("Use its rows", disabled=cluster is None, width="stretch") and cluster is not None:
        with showing_errors():
            revise(lambda latest: within_cluster(table, latest, result, cluster))
            st.rerun()
