"""The tabs of the Results page. Only the open one is computed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.outputs.catalogue import ChartOutput, charts_for, tables_for
from clusterprism.outputs.charts.profiles import box_choices, default_boxes
from clusterprism.outputs.findings import Findings, findings_of
from clusterprism.outputs.items import FIT_SECTIONS, Section
from clusterprism.ui.plot import show_figure, show_frame
from clusterprism.ui.results.alternatives import show_alternatives
from clusterprism.ui.results.map import IN_THE_MAP, choose_axes, show_map
from clusterprism.ui.results.rows import show_rows
from clusterprism.ui.results.search import offer_proof, show_search_record
from clusterprism.ui.text import show_caption

_ROWS_TAB = "Rows"
_MOST_BOXES = 12
_NARROW_TABLE = 4


def _category_map_options(result: FitRecord) -> dict[str, Any]:
    with st.container(horizontal=True):
        return {"axes": choose_axes(result, "categories")}


def _parallel_options(result: FitRecord) -> dict[str, Any]:
    default = "Dimensions" if result.is_category.all() else "Variables"
    shown = st.segmented_control(
        "Across",
        ["Variables", "Dimensions"],
        default=default,
        required=True,
        label_visibility="collapsed",
        key=f"parallel_of_{default}",
        persist_state="session",
    )
    return {"of_components": shown == "Dimensions"}


def _box_options(result: FitRecord) -> dict[str, Any]:
    shown = st.multiselect(
        "Variables and dimensions to show",
        box_choices(result),
        default_boxes(result),
        format_func=result.label_of,
        max_selections=_MOST_BOXES,
        placeholder="Those that differ most",
        label_visibility="collapsed",
        key=f"boxes_{result.spec.key}",
    )
    return {"shown": shown}


_CONTROLS: dict[str, Callable[[FitRecord], dict[str, Any]]] = {
    "category_map": _category_map_options,
    "parallel_coordinates": _parallel_options,
    "box_plots": _box_options,
}


def show_sections(result: FitRecord) -> None:
    """A tab for each section in which the result has something to show."""
    findings = findings_of(result)
    charts = charts_for(findings, *FIT_SECTIONS)
    has_content = {chart.section for chart in charts}
    sections = [section for section in Section if section in has_content]
    # Where rows are not clustered, the groups of variables are the answer.
    if not result.model.has_partition:
        sections.sort(key=lambda section: section is not Section.GROUPS)
    *tabs, rows_tab = st.tabs(
        [*map(str, sections), _ROWS_TAB], key=f"section_{result.model.id}", on_change="rerun"
    )
    for section, tab in zip(sections, tabs, strict=True):
        if tab.open:
            with tab:
                _show_section(findings, section, [chart for chart in charts if chart.section is section])
    if rows_tab.open:
        with rows_tab:
            _show_data(result)


def _show_section(findings: Findings, section: Section, charts: list[ChartOutput]) -> None:
    result = findings.result
    if section is Section.MAP:
        show_map(result)
        show_alternatives(result)
        charts = [chart for chart in charts if chart.id not in IN_THE_MAP]
    if section is Section.SEARCH:
        show_search_record(result)
        offer_proof(result)
    for place, chart in zip(_places([chart.is_narrow for chart in charts]), charts, strict=True):
        with place:
            heading = st.container()
            options = _CONTROLS[chart.id](result) if chart.id in _CONTROLS else {}
            drawn = chart.build(findings, **options)
            with heading:
                _show_heading(drawn.title, drawn.caption)
            show_figure(drawn.figure, chart.id, chart.title)
    summaries = [table.build(findings) for table in tables_for(findings, section)]
    tables = [summary for summary in summaries if not summary.is_detail]
    for place, summary in zip(
        _places([table.frame.shape[1] <= _NARROW_TABLE for table in tables]), tables, strict=True
    ):
        with place:
            _show_heading(summary.title, summary.caption)
            show_frame(summary.frame, summary.title)
    for summary in summaries:
        if summary.is_detail:
            with st.expander(f"{summary.title}, as a table"):
                show_frame(summary.frame, summary.title)


def _places(is_narrow: list[bool]) -> list[Any]:
    """A container for each item. Two narrow neighbours share a row."""
    places: list[Any] = []
    while rest := is_narrow[len(places) :]:
        places += st.columns(2, gap="large") if rest[:2] == [True, True] else [st.container()]
    return places


def _show_heading(title: str, caption: str) -> None:
    with st.container(gap="xxsmall"):
        st.subheader(title, anchor=False)
        st.caption(caption)


def _show_data(result: FitRecord) -> None:
    show_rows(result, np.arange(result.n_rows), "The rows used")
    st.subheader("What was read and assumed", anchor=False)
    for note in result.notes:
        show_caption(note)
    st.subheader("All settings", anchor=False)
    st.text("\n".join(f"{label}: {text}" for label, text in result.settings_shown.items()))
