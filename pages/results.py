"""The last fit: who the segments are, the verdict, and then the map and the evidence."""

import streamlit as st

from clusterprism.models import AUTO
from clusterprism.ui.checking import show_brief_verdict
from clusterprism.ui.fitting import require_result
from clusterprism.ui.navigation import button_to, link_to
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.advice import show_advice, show_remarks
from clusterprism.ui.results.cards import show_segment_cards
from clusterprism.ui.results.history import show_history
from clusterprism.ui.results.overview import choose_clustering, show_method, show_origin
from clusterprism.ui.results.rows import offer_rows
from clusterprism.ui.results.sections import show_sections
from clusterprism.ui.results.solutions import offer_other_fits

setup_page("Results", heading=False)
top = st.container(horizontal=True, vertical_alignment="bottom")
top.title("Results", anchor=False)
result = require_result()
with top:
    offer_rows(result, ".csv")
    button_to("export", "Export")

show_origin(result)
result = choose_clustering(result)
show_segment_cards(result)
way_on = "Look for a more stable answer under **Other solutions**, or segment on other columns."
show_brief_verdict(result, way_on if result.model.id == AUTO else "")
show_advice(result)
show_remarks(result)
show_sections(result)
show_method(result)
show_history(result)
with st.container(horizontal=True, gap="medium"):
    if result.model.has_partition:
        link_to("describe", "Rename the segments, or see them in full", icon=":material/edit:")
    if result.model.id != AUTO:
        offer_other_fits()
