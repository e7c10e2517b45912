"""The one call that each page starts with."""

import streamlit as st

from clusterprism.ui import session
from clusterprism.ui.downloads import show_downloads
from clusterprism.ui.fitting import restart_interrupted_fit
from clusterprism.ui.navigation import ensure_navigation
from clusterprism.ui.refits import collect_checks
from clusterprism.ui.saving import show_saving
from clusterprism.ui.visitor import admit_visitor


def setup_page(
    title: str, subtitle: str | None = None, *, heading: bool = True, needs_table: bool = True
) -> None:
    """Set the page up, let the visitor in, and draw the heading with `subtitle`, one line on its purpose."""
    ensure_navigation()
    st.set_page_config(page_title=f"{title} · ClusterPrism")
    admit_visitor(needs_table=needs_table)
    restart_interrupted_fit()
    # Checks that ended while another page was open are taken in before a new fit replaces theirs.
    collect_checks()
    session.collect_fit()
    show_saving()
    show_downloads()
    if heading:
        st.title(title, anchor=False)
    if subtitle:
        st.caption(subtitle)
