"""What each cluster is like, and its name."""

import streamlit as st

from clusterprism.ui.fitting import require_result
from clusterprism.ui.layout import show_next_steps
from clusterprism.ui.naming import show_naming
from clusterprism.ui.page import setup_page
from clusterprism.ui.results.overview import choose_clustering, show_origin
from clusterprism.ui.segment_table import (
    description_of,
    show_cards,
    show_rules,
    show_segment_table,
    with_shown_names,
)

setup_page(
    "Describe", "Name the segments, and see what sets each apart. Every chart and download uses your names."
)
result = require_result(with_partition=True)
show_origin(result)
result = choose_clustering(result)
description = description_of(result)
show_naming(result, description)

views = {"Segment table": show_segment_table, "Each cluster": show_cards, "Rules": show_rules}
for tab, show in zip(
    st.tabs(list(views), key="describe_tab", on_change="rerun"), views.values(), strict=True
):
    if tab.open:
        with tab:
            show(with_shown_names(result), description)
show_next_steps(results="Back to the results", export="Get slides or a report")
