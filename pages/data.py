"""Open a table, see how it was read, and prepare it."""

import streamlit as st

from clusterprism.ui import data, session
from clusterprism.ui.data.rows import ask_what_a_row_is, offer_reshaping
from clusterprism.ui.page import setup_page
from clusterprism.ui.text import inert, showing_errors

setup_page("Data")

with showing_errors():
    data.choose_source()

table, preparation = session.table(), session.preparation()
if table is not None and preparation is not None:
    st.header(inert(table.name), anchor=False)
    data.show_doubts(table)
    ask_what_a_row_is(table, preparation)
    question, concerns = st.container(border=True, key="question"), st.container()
    with question:
        data.ask_what_to_segment_on(table, preparation)
    data.show_cells(table)
    with (folds := st.container(key="folds", gap=None)):
        data.show_reading(table)
        with st.expander("Roles of the columns", icon=":material/view_column:"):
            data.edit_columns(table, preparation)
        data.edit_scales(table, preparation)
        data.edit_subgroup(table, preparation)
        offer_reshaping(table)
        with st.expander("Missing values and scaling", icon=":material/straighten:"):
            below_gaps = data.edit_values(table, preparation)
    # The review may take a moment, so the page is drawn around it first.
    with question:
        review = data.review_preparation(table, preparation)
        data.show_readiness(review)
    with concerns:
        data.show_concerns(table, preparation, review)
    if review is not None and review.costliest:
        below_gaps.caption(inert(review.costliest))
    with folds:
        data.show_preparation_notes(table, preparation, review)
