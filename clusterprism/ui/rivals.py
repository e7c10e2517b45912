"""The Compare page: which groupings to compare, and how they differ."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import fit_estimate
from clusterprism.analysis.groupings import (
    KNOWN_GROUPS,
    Grouping,
    distinct_rivals,
    group_columns,
    known_grouping,
    measure_agreement,
    moved_rows,
    own_grouping,
    rival_grouping,
    rival_models,
    rival_spec,
)
from clusterprism.errors import UserError
from clusterprism.estimate import Estimate
from clusterprism.models import MODELS
from clusterprism.outputs.charts.agreement import agreement_chart, cross_table, grouping_map
from clusterprism.service.jobs import Batch
from clusterprism.tables.wording import counted, quoted
from clusterprism.ui import jobs
from clusterprism.ui.fitting import fit_key, fit_work, refit
from clusterprism.ui.layout import show_charts
from clusterprism.ui.plot import show_figure, show_frame
from clusterprism.ui.text import show_caption, show_warning, showing_errors
from engine import InputError

_SLOT = "compare"
_DEFAULT_RIVALS = 3
_MOST_ROWS_LISTED = 2000


def _is_own_job(result: FitRecord) -> bool:
    key = jobs.job_key(_SLOT)
    return isinstance(key, tuple) and key[1] == result.spec.key


def _column_key(result: FitRecord) -> str:
    return f"compare_column_{result.spec.digest}_{hash(result.spec.preparation)}"


def ask_for_rivals(result: FitRecord) -> None:
    """The form and its job."""
    offered = [model.id for model in rival_models(result)]
    distinct = [model.id for model in distinct_rivals(result)]
    columns = group_columns(result)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.multiselect(
            "Other models",
            offered,
            distinct[:_DEFAULT_RIVALS],
            format_func=lambda model_id: MODELS[model_id].title,
            key=f"compare_models_{'_'.join(offered)}",
            persist_state="session",
            help="Each is fitted to the same rows and variables, with the same K, Q, scaling and seed.",
        )
        specs = [rival_spec(result, model_id) for model_id in chosen]
        key = ("compare", result.spec.key, tuple(chosen))
        is_done = jobs.job_value(_SLOT, key) is not None
        estimate = sum((fit_estimate(result.data, spec) for spec in specs), Estimate(0.0))
        if st.button(
            jobs.with_duration("Fit and compare", estimate),
            key="fit_rivals",
            type="secondary" if is_done else "primary",
            icon=":material/play_arrow:",
            disabled=not chosen,
        ):
            jobs.start_job(
                _SLOT,
                key,
                Batch({fit_key(spec): fit_work(result.data, spec) for spec in specs}),
                label=f"Fitting {counted(len(specs), 'model')}",
                estimate=estimate,
            )
    if columns:
        st.selectbox(
            "Known groups",
            columns,
            None if result.prepared.known_groups is None else 0,
            placeholder="Choose a column (optional)",
            key=_column_key(result),
            persist_state="session",
            width=320,
            help="A column that the fit did not use, such as a species or an existing segment.",
        )
    if _is_own_job(result):
        jobs.watch_job(_SLOT)


def gather_groupings(result: FitRecord) -> tuple[tuple[Grouping, ...], list[str]]:
    """The result, the finished rivals and the chosen known groups; and why any are missing. Draws nothing."""
    groupings, problems = [own_grouping(result)], []
    marked = result.prepared.known_groups
    column = st.session_state.get(_column_key(result), None if marked is None else marked.name)
    key: Any = jobs.job_key(_SLOT)
    outcomes = jobs.job_value(_SLOT) if _is_own_job(result) else None
    for model_id, outcome in zip(key[2], outcomes, strict=True) if outcomes else ():
        if isinstance(outcome, InputError):
            problems.append(f"{MODELS[model_id].title} could not be fitted with these settings. {outcome}")
            continue
        try:
            groupings.append(rival_grouping(result, replace(outcome, data=result.data)))
        except UserError as refusal:
            problems.append(str(refusal))
    if column is not None:
        try:
            groupings.append(known_grouping(result, column))
        except UserError as refusal:
            problems.append(str(refusal))
    return tuple(groupings), problems


def show_maps(result: FitRecord, groupings: Sequence[Grouping]) -> None:
    """How well each pair of groupings agrees, and the map of each."""
    show_charts([agreement_chart(result, groupings)], per_row=1)
    st.caption(
        "On the maps, a cluster has the colour and name of one of yours only if the two are much the same."
    )
    show_charts([grouping_map(result, grouping) for grouping in groupings])


def show_differences(result: FitRecord, groupings: Sequence[Grouping]) -> None:
    """The cross-table of two groupings, and the rows that they place differently."""
    st.subheader("Where two of them differ", anchor=False)
    by_title = {grouping.title: grouping for grouping in groupings}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = by_title[st.selectbox("Compare", list(by_title), width=280)]
        others = [title for title in by_title if title != first.title]
        second = by_title[
            st.selectbox("With", others, len(others) - 1 if KNOWN_GROUPS in others else 0, width=280)
        ]
        if (
            second.result
            and second.result is not result
            and st.button("Carry on with this model", icon=":material/swap_horiz:")
        ):
            refit(result.data, second.result.spec)
    show_moves(result, first, second)


def show_moves(result: FitRecord, first: Grouping, second: Grouping) -> None:
    """Which rows went where."""
    agreement = measure_agreement(first, second, result.weights)
    moved, n_placed = agreement.moved, agreement.counts.sum()
    table, rows = st.columns(2, gap="large")
    with table:
        st.markdown(f"**Cross-table** (ARI {agreement.ari:z.2f})")
        show_figure(cross_table(first, second, agreement), "cross_table", "Rows in each pair of groups")
    with rows:
        st.markdown(f"**Rows that move:** {len(moved):,} of {n_placed:,}")
        if len(moved):
            show_frame(moved_rows(result, first, second, moved[:_MOST_ROWS_LISTED]), "The rows that move")
        if len(moved) > _MOST_ROWS_LISTED:
            st.caption(f"The first {_MOST_ROWS_LISTED:,} are listed.")


def show_known_groups(result: FitRecord) -> None:
    """How the clusters match the column of known groups, if the table has one."""
    if (column := result.prepared.known_groups) is None:
        return
    with showing_errors():
        known, own = known_grouping(result, str(column.name)), replace(own_grouping(result), title="Found")
        agreement = measure_agreement(own, known, result.weights)
        n_placed = agreement.counts.sum()
        n_matched = n_placed - len(agreement.moved)
        st.subheader("Do they match the groups that you know?", anchor=False)
        show_caption(
            f"The fit never saw {quoted(str(column.name))}. {n_matched:,} of {n_placed:,} rows are in the "
            f"cluster that matches their group. The agreement (ARI) is {agreement.ari:z.2f}, "
            "where 1 is perfect and 0 is chance."
        )
        show_figure(cross_table(own, known, agreement), "known_groups", "Clusters against known groups")


def show_comparison(result: FitRecord) -> None:
    """Whatever there is to compare so far."""
    groupings, problems = gather_groupings(result)
    for problem in problems:
        show_warning(problem)
    if len(groupings) > 1:
        show_maps(result, groupings)
        show_differences(result, groupings)
