"""The Describe page: the clusters' names, the segment table, a card for each cluster, and the rules."""

from dataclasses import replace

import streamlit as st

from clusterprism import service
from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import result_estimate
from clusterprism.analysis.rows import listed_rows
from clusterprism.analysis.segments import respondents_of
from clusterprism.outputs.cards import shown_names
from clusterprism.outputs.charts.traits import traits
from clusterprism.outputs.descriptions import Description, describe, rules_sentence
from clusterprism.outputs.report.html import rules_html, segment_table_html
from clusterprism.outputs.report.story import segments_of
from clusterprism.outputs.segment_grid import segment_grid
from clusterprism.segments.rules import find_rules
from clusterprism.ui import jobs
from clusterprism.ui.naming import cluster_label, visible_clusters
from clusterprism.ui.plot import show_figure, show_frame
from clusterprism.ui.text import show_caption

_MOST_LINES = 300
_SORTED, _AS_IN_FILE = "Most separating first", "As in the file"


def description_of(result: FitRecord) -> Description:
    with st.spinner("Describing the clusters"):
        return service.cached(("description", result.key), lambda: describe(result))


def with_shown_names(result: FitRecord, *, numbered: bool = False) -> FitRecord:
    """For drawing only: the clusters under the names on their cards."""
    if not result.model.has_partition:
        return result
    names = shown_names(result, description_of(result))
    if numbered:
        names = tuple(f"{number}: {name}" for number, name in enumerate(names, 1))
    return replace(result, names=(names,) * len(result.views))


def show_segment_table(result: FitRecord, description: Description) -> None:
    order = st.segmented_control(
        "Order of the variables",
        [_SORTED, _AS_IN_FILE],
        default=_SORTED,
        required=True,
        key="segment_order",
        persist_state="session",
        label_visibility="collapsed",
    )
    table = description.table.by_effect_size() if order == _SORTED else description.table
    st.html(segment_table_html(segment_grid(table, _MOST_LINES), segments_of(result, description)))


def show_cards(result: FitRecord, description: Description) -> None:
    for cluster in visible_clusters(result):
        with st.container(border=True):
            words, chart = st.columns(2, gap="large")
            words.subheader(cluster_label(result, cluster), anchor=False)
            words.text(f"{description.size(cluster)}. {description.sentence(cluster)}")
            if description.table.traits(cluster):
                with chart:
                    show_figure(
                        traits(result, description, cluster),
                        f"traits_{cluster + 1}",
                        "What sets this cluster apart",
                    )
            if len(rows := description.typical_rows[cluster]):
                with st.expander("Most typical rows"):
                    st.caption("The rows nearest the centre of the cluster, nearest first.")
                    show_frame(listed_rows(result, rows), "The most typical rows")


def show_rules(result: FitRecord, description: Description) -> None:
    rules = jobs.run_job(
        "rules",
        ("rules", result.key),
        lambda progress: find_rules(respondents_of(result), progress),
        label="Finding the rules",
        estimate=result_estimate(result, 1.0),
    )
    if rules:
        show_caption(rules_sentence(result, rules))
        st.html(rules_html(segments_of(result, description, rules)))
