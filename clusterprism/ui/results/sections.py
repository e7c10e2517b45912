"""The tabs of the Results page. Only the open one is computed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.models import AUTO
from clusterprism.outputs.catalogue import ChartOutput, charts_for, tables_for
from clusterprism.outputs.charts.profiles import box_choices, default_boxes
from clusterprism.outputs.findings import Findings, findings_of
from clusterprism.outputs.items import FIT_SECTIONS, Section
from clusterprism.ui.checking import show_reasons
from clusterprism.ui.plot import show_figure, show_frame
from clusterprism.ui.results.classes import show_model_fit
from clusterprism.ui.results.map import choose_axes, show_map
from clusterprism.ui.results.rows import show_rows
from clusterprism.ui.results.search import offer_proof, show_search_record
from clusterprism.ui.results.solutions import show_solutions
from clusterprism.ui.segment_table import with_shown_names
from clusterprism.ui.text import show_caption

_ROWS_TAB = "Rows"
_TECHNICAL = (Section.CATEGORIES, Section.PROBABILITIES, Section.DIMENSIONS, Section.SEARCH, _ROWS_TAB)
_Tabs = dict[str, Callable[[], None]]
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
    """The map and the evidence, then a tab for each other section in which the result has something."""
    findings = findings_of(result)
    charts = charts_for(findings, *FIT_SECTIONS)
    tabs: _Tabs = {str(Section.MAP): partial(show_map, result)}
    if result.model.id == AUTO:
        tabs[str(Section.SOLUTIONS)] = partial(show_solutions, result)
    if result.model.has_partition:
        tabs["Evidence"] = partial(show_reasons, result)
    for section in FIT_SECTIONS[1:]:
        if own := [chart for chart in charts if chart.section is section]:
            tabs[str(section)] = partial(_show_section, findings, section, own)
    tabs[_ROWS_TAB] = partial(_show_data, result)
    if not result.model.has_partition:
        # Where rows are not clustered, the groups of variables are the answer.
        tabs = {str(Section.GROUPS): tabs[Section.GROUPS]} | tabs
    if Section.CLASSES in tabs:
        tabs = {str(Section.CLASSES): tabs[Section.CLASSES]} | tabs
    if result.model.id == AUTO:
        # Whoever chose no model needs its technical sections least.
        technical = {label: tabs.pop(label) for label in list(tabs) if label in _TECHNICAL}
        tabs["More"] = partial(_show_tabs, technical, "section_more")
    _show_tabs(tabs, f"section_{result.model.id}")


def _show_tabs(tabs: _Tabs, key: str) -> None:
    for tab, show in zip(st.tabs(list(tabs), key=key, on_change="rerun"), tabs.values(), strict=True):
        if tab.open:
            with tab:
                show()


def _show_section(findings: Findings, section: Section, charts: list[ChartOutput]) -> None:
    result = findings.result
    if section is Section.PERIODS:
        findings = findings_of(with_shown_names(result))
    if section is Section.SEARCH:
        show_search_record(result)
        offer_proof(result)
    if section is Section.CLASSES:
        show_model_fit(result)
    for place, chart in zip(_places([chart.is_narrow for chart in charts]), charts, strict=True):
        with place:
            heading = st.container()
            options = _CONTROLS[chart.id](result) if chart.id in _CONTROLS else {}
            drawn = chart.build(findings, **options)
            with heading:
                _show_heading(drawn.title, drawn.caption)
            show_figure(drawn.figure, chart.id, chart.title)
    # The fit table takes a job, so `show_model_fit` has drawn it.
    summaries = [table.build(findings) for table in tables_for(findings, section) if table.id != "model_fit"]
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
