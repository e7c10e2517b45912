"""Take the result away: for the client, for the analyst, and for the database."""

import streamlit as st

from clusterprism.ui import session
from clusterprism.ui.export import findings_of, show_for_analyst, show_for_client, show_for_database
from clusterprism.ui.fitting import require_result
from clusterprism.ui.page import setup_page
from clusterprism.ui.projects import offer_project_upload
from clusterprism.ui.results.overview import choose_clustering, show_origin

setup_page("Export")
if session.result() is None:
    offer_project_upload()
result = require_result()
show_origin(result)
findings = findings_of(choose_clustering(result))

groups = {
    "For the client": show_for_client,
    "For the analyst": show_for_analyst,
    "For the database": show_for_database,
}
tabs = st.tabs(list(groups), key="export_tab", on_change="rerun")
for tab, show in zip(tabs, groups.values(), strict=True):
    if tab.open:
        with tab:
            show(findings)
