"""The last fit: its headline, its warnings, and every chart and table that suits its model."""

import streamlit as st

from clusterprism.ui.checking import show_brief_verdict
from clusterprism.ui.fitting import require_result
from clusterprism.ui.navigation import link_to
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.advice import show_advice
from clusterprism.ui.results.history import show_history
from clusterprism.ui.results.overview import choose_clustering, show_headline, show_origin
from clusterprism.ui.results.rows import offer_downloads
from clusterprism.ui.results.sections import show_sections

setup_page("Results", heading=False)
top = st.container(horizontal=True, vertical_alignment="bottom")
top.title("Results", anchor=False)
result = require_result()
with top:
    offer_downloads(result)

show_origin(result, explained=True)
show_history(result)
result = choose_clustering(result)
figures = st.container()
show_brief_verdict(result)
with figures:
    # Drawn second, so that its words follow the checks that have just ended.
    show_headline(result)
show_advice(result)
show_sections(result)

st.divider()
with st.container(horizontal=True, gap="medium"):
    if result.model.has_partition:
        link_to("describe", "Describe and name the clusters")
        link_to("trust", "See the evidence for the verdict")
    link_to("export", "Save the project or a report")
    link_to("fit", "Try other settings")
