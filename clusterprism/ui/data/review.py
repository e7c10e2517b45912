"""The Data page's summary of the preparation, and the way on."""

from functools import partial

import streamlit as st

from clusterprism.analysis.estimates import preparation_estimate
from clusterprism.analysis.review import Review, review
from clusterprism.tables import Preparation, Table
from clusterprism.ui import jobs
from clusterprism.ui.fitting import offer_automatic_fit
from clusterprism.ui.navigation import go_to
from clusterprism.ui.text import show_error


def review_preparation(table: Table, preparation: Preparation) -> Review | None:
    """None while a large table is still being checked; its progress is drawn meanwhile."""
    key, estimate = ("review", table.digest, preparation), preparation_estimate(table, preparation)
    return jobs.run_job(
        "review", key, partial(review, table, preparation), label="Checking the table", estimate=estimate
    )


def show_readiness(review: Review | None) -> None:
    """The way on, and the rows used out of rows read."""
    if review is not None and review.problem:
        show_error(review.problem)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        offer_automatic_fit("find_top")
        if st.button("Choose a model by hand", key="by_hand_top", type="tertiary"):
            go_to("fit")
    if review is not None:
        st.markdown(f"**{review.rows_used}** {review.variables}.")
