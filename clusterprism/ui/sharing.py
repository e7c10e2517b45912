"""Showing a fit to a colleague: the owner's link, and the page that it opens."""

from dataclasses import replace

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.project import project_of
from clusterprism.outputs import lookup
from clusterprism.tables.wording import counted
from clusterprism.ui import session, tab
from clusterprism.ui.checking import show_brief_verdict
from clusterprism.ui.navigation import button_to, go_to
from clusterprism.ui.plot import show_figure
from clusterprism.ui.refits import start_checks_if_due
from clusterprism.ui.results.cards import show_segment_cards
from clusterprism.ui.results.overview import show_method
from clusterprism.ui.runtime import live_session
from clusterprism.ui.segment_table import description_of, show_segment_table
from clusterprism.ui.text import inert, show_caption, showing_errors
from clusterprism.workspace.registry import shared_workspace
from clusterprism.workspace.residence import keep_in_memory

_PARAMETER = "link"
_SEEN = "shared_result"
_POLL_SECONDS = 3


def _what_a_link_reveals(result: FitRecord) -> str:
    table, workspace = result.data, shared_workspace()
    who = "can sign in here" if tab.visitor().has_account else "can reach this server"
    until = "" if workspace.is_on_disk else " It also ends when the project leaves the server's memory."
    return (
        f"Anyone who has the link and {who} sees this fit with its names, title and notes, and can take a "
        f"copy. A copy holds **the whole table**: all {counted(table.n_rows, 'row')} and "
        f"{counted(len(table.columns), 'column')}, including those that you left out. They see none of your "
        f"other fits, and cannot change yours. Revoking the link does not take copies back.{until}"
    )


def offer_link(result: FitRecord) -> None:
    """Make or revoke the link to the fit on show."""
    workspace, project = shared_workspace(), tab.project()
    if (number := project.shown) is None:
        return
    links = workspace.links.of(project.id)
    with st.popover(
        "Shared by link" if number in links else "Share by link", icon=":material/link:", key="sharing"
    ):
        st.markdown(_what_a_link_reveals(result), width=480)
        if link := links.get(number):
            home = (st.context.url or "").rpartition("/")[0]
            st.code(f"{home}/shared?{_PARAMETER}={link.token}", None, wrap_lines=True, width=480)
        # The key holds the number, so a click never applies to a fit that another tab has since put on show.
        elif st.button("Make the link", type="primary", key=f"share-{project.id}-{number}"):
            with showing_errors():
                workspace.share(project, number)
                st.rerun()
        for shared in sorted(links, key=lambda other: other != number):
            label = "Revoke the link" if shared == number else f"Revoke the link to fit {shared}"
            if st.button(label, icon=":material/link_off:", key=f"revoke-{project.id}-{shared}"):
                with showing_errors():
                    workspace.links.revoke(project, shared)
                    st.rerun()


def _shared_result(token: str) -> FitRecord | None:
    """Read once for each visit to the page, but the link is checked every time."""
    workspace = shared_workspace()
    seen_token, seen = st.session_state.pop(_SEEN, (None, None))
    if workspace.links.find(token) is None:
        return None
    if seen_token != token:
        with st.spinner("Opening the result"):
            found = workspace.shared(token)
        if found is None:
            return None
        project, seen = found
        if live_session() is not None:
            keep_in_memory(project)
    st.session_state[_SEEN] = token, seen
    return seen


@st.fragment(run_every=_POLL_SECONDS)
def _leave_once_revoked(token: str) -> None:
    if shared_workspace().links.find(token) is None:
        st.rerun()


def show_shared() -> None:
    """The result that the address's link stands for. Nothing here writes to its project."""
    token, result = st.query_params.get(_PARAMETER, ""), None
    with showing_errors():
        result = _shared_result(token)
    if result is None:
        st.title("This link shows nothing", anchor=False)
        st.write(
            "It was revoked, its project is gone, or it was not copied whole. Ask its sender for a new one."
        )
        button_to("home", "Go to Home")
        return
    _leave_once_revoked(token)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title(inert(result.title or result.data.name), anchor=False)
        if st.button("Take a copy", type="primary", icon=":material/content_copy:"):
            del st.session_state[_SEEN]
            session.open_project(project_of(result), replace(result, checks=dict(result.checks)))
            go_to("results")
    size = f"{counted(result.n_rows, 'row')}, {counted(len(result.variables), 'variable')}"
    show_caption(
        f"Shared with you: {result.model.title} of {result.data.name} ({size}). "
        "Take a copy to explore, change or export it."
    )
    if result.report_notes:
        st.text(result.report_notes)
    show_segment_cards(result)
    start_checks_if_due(result)
    show_brief_verdict(result)
    show_method(result)
    show_figure(lookup.figure(result, "biplot"), "biplot_shared", "The map of the rows")
    if result.model.has_partition:
        st.subheader("What sets the clusters apart", anchor=False)
        show_segment_table(result, description_of(result))
