"""The lesson on the visitor's own table, which is the one that is open in the main workflow."""

import streamlit as st

from clusterprism.lessons import own
from clusterprism.lessons.charts import planes
from clusterprism.ui import session
from clusterprism.ui.data.source import choose_source
from clusterprism.ui.lessons.lesson import KEY_TO_PLANES, draw, quick, takeaway_box
from clusterprism.ui.lessons.stages import HALF, show_four_methods
from clusterprism.ui.navigation import link_to

_COLUMN = "own_groups"


def show_own_controls() -> None:
    """The controls that depend on the table, and so have no place in a link."""
    table, preparation = session.table(), session.preparation()
    if table is None or preparation is None:
        return
    st.session_state[_COLUMN] = st.selectbox(
        "Known groups",
        own.group_columns(table, preparation),
        key=f"{_COLUMN}_{table.digest}",
        persist_state="session",
        help="The column that colours the rows. No method sees it.",
    )
    link_to("data", "Choose variables")


def show_own_table(settings: own.OwnSettings) -> None:
    takeaway, table, preparation = takeaway_box(), session.table(), session.preparation()
    column = st.session_state.get(_COLUMN)
    if table is None or preparation is None or column is None:
        opening = "Open a table" if table is None else "This table has no known groups. Open one"
        takeaway.markdown(f"**{opening}** with a column of 2 to {own.MOST_GROUPS} groups, such as species.")
        choose_source()
        return
    task = own.OwnTask(table.digest, preparation, column, settings)
    if (outcome := quick(own.one_table, task, takeaway, table)) is None:
        return
    takeaway.markdown(own.takeaway(settings, outcome))
    truth = planes.true_plane(outcome.plane, outcome.truth, HALF, "The known groups", "in their best plane")
    with show_four_methods(truth, outcome.views, 2):
        draw(planes.group_key(outcome.groups, HALF), "groups", "The colour of each known group.")
    st.caption(KEY_TO_PLANES)
