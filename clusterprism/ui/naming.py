"""Naming, reordering and merging the clusters. The result holds all three; the widgets only mirror it."""

from collections.abc import Callable

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.arrangement import arranged, arrangement_sentence, is_arranged
from clusterprism.analysis.record import LONGEST_NAME, default_names
from clusterprism.errors import UserError
from clusterprism.outputs.charts.theme import cluster_colour
from clusterprism.outputs.descriptions import Description
from clusterprism.ui import session
from clusterprism.ui.text import inert, show_error

_CLUSTERS_PER_PAGE = 12
_NAMES_PER_ROW = 4
_REFUSAL, _FIRST = "naming_refusal", "first_cluster_shown"


def _dot(result: FitRecord, cluster: int) -> str:
    return f':color[●]{{foreground="{cluster_colour(result.colour_of(cluster))}"}}'


def cluster_label(result: FitRecord, cluster: int) -> str:
    """Markdown for a cluster's colour and name."""
    return f"{_dot(result, cluster)} {inert(result.cluster_names[cluster])}"


def visible_clusters(result: FitRecord) -> range:
    first = st.session_state.get(_FIRST, 0)
    first = first if first < result.n_clusters else 0
    return range(first, min(first + _CLUSTERS_PER_PAGE, result.n_clusters))


def _change(drawn_for: FitRecord, edit: Callable[[FitRecord], FitRecord]) -> None:
    if (result := session.return_to(drawn_for.spec)) is not None and result.key == drawn_for.key:
        try:
            session.set_result(edit(result))
        except UserError as refusal:
            st.session_state[_REFUSAL] = str(refusal)


def _own_names(result: FitRecord) -> list[str]:
    defaults = default_names(result.n_clusters)
    return [
        "" if name == default else name for name, default in zip(result.cluster_names, defaults, strict=True)
    ]


def _edit_name(result: FitRecord, description: Description, cluster: int) -> None:
    key = f"cluster_name_{cluster}"

    def renamed(current: FitRecord) -> FitRecord:
        names = _own_names(current)
        names[cluster] = st.session_state[key]
        return current.with_names(names)

    st.session_state[key] = _own_names(result)[cluster]
    st.markdown(f"{_dot(result, cluster)} **{cluster + 1}** · {description.size(cluster)}")
    st.text_input(
        f"Name of cluster {cluster + 1}",
        key=key,
        max_chars=LONGEST_NAME,
        placeholder=description.suggested_names[cluster],
        label_visibility="collapsed",
        icon=":material/edit:",
        on_change=_change,
        args=(result, renamed),
    )


def _offer_suggestions(result: FitRecord, description: Description) -> None:
    def suggested(current: FitRecord) -> FitRecord:
        own = _own_names(current)
        unused = ("" if name in own else name for name in description.suggested_names)
        return current.with_names([name or other for name, other in zip(own, unused, strict=True)])

    if not all(_own_names(result)):
        st.button(
            "Use the suggested names",
            icon=":material/lightbulb:",
            help="For the clusters that you have not named. You can edit them afterwards.",
            on_click=_change,
            args=(result, suggested),
        )


def _offer_arranging(result: FitRecord) -> None:
    numbers = list(range(1, result.n_clusters + 1))
    # A choice made for one arrangement means nothing in the next.
    moved_key, place_key, merged_key = (
        f"{name}-{result.view.digest}" for name in ("moved", "place", "merged")
    )

    def named(number: int) -> str:
        own = _own_names(result)[number - 1]
        return f"{number}: {own}" if own else f"Cluster {number}"

    def moved(current: FitRecord) -> FitRecord:
        order = [number for number in numbers if number != st.session_state[moved_key]]
        order.insert(st.session_state[place_key] - 1, st.session_state[moved_key])
        return arranged(current, order)

    def merged(current: FitRecord) -> FitRecord:
        group = sorted(st.session_state[merged_key])
        if len(group) < 2:
            raise UserError("Choose at least two clusters to merge.")
        return arranged(current, [group if n == group[0] else n for n in numbers if n not in group[1:]])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("Move", numbers, len(numbers) - 1, named, key=moved_key, width=280)
        st.selectbox("To place", numbers, key=place_key, width=100)
        st.button("Move", on_click=_change, args=(result, moved))
    if result.n_clusters > 2:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.multiselect("Merge into one", numbers, None, named, key=merged_key, width=396)
            st.button("Merge", on_click=_change, args=(result, merged))
    st.caption("Charts, checks, downloads and the scoring of new rows all follow. Nothing is fitted again.")
    if is_arranged(result):
        st.button(
            "Back to the fitted clusters",
            icon=":material/undo:",
            on_click=_change,
            args=(result, lambda current: arranged(current, None)),
        )


def show_naming(result: FitRecord, description: Description) -> None:
    """A box for each cluster's name, with its suggestion, and the ways to rearrange them."""
    if result.n_clusters > _CLUSTERS_PER_PAGE:
        st.selectbox(
            "Clusters",
            range(0, result.n_clusters, _CLUSTERS_PER_PAGE),
            format_func=lambda start: f"{start + 1} to {min(start + _CLUSTERS_PER_PAGE, result.n_clusters)}",
            key=_FIRST,
            width=200,
        )
    clusters = visible_clusters(result)
    per_row = 3 if len(clusters) in (5, 6, 9) else min(max(len(clusters), 2), _NAMES_PER_ROW)
    for first in range(0, len(clusters), per_row):
        for column, cluster in zip(st.columns(per_row, gap="small"), clusters[first:], strict=False):
            with column, st.container(gap="xxsmall"):
                _edit_name(result, description, cluster)
    with st.container(horizontal=True, vertical_alignment="center"):
        _offer_suggestions(result, description)
        with st.popover("Reorder or merge", icon=":material/swap_horiz:"):
            _offer_arranging(result)
        if result.is_merged:
            st.caption(arrangement_sentence(result))
    if _REFUSAL in st.session_state:
        show_error(st.session_state.pop(_REFUSAL))
