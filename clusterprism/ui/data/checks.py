"""The checks before fitting, each with the one click that acts on it."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from clusterprism.analysis.review import Review
from clusterprism.tables import Preparation, Table
from clusterprism.tables.concerns import Concern, find_concerns
from clusterprism.tables.outliers import MeanMedianGap
from clusterprism.tables.prepared import row_names
from clusterprism.ui import session
from clusterprism.ui.data.binding import for_open_table, revise
from clusterprism.ui.plot import show_frame
from clusterprism.ui.text import inert


def _concerns_about(table: Table, preparation: Preparation, review: Review | None) -> list[Concern]:
    if review is None or review.checks is None:
        return []
    return find_concerns(table, preparation, review.checks, is_scaled=session.settings()["scale"] != "none")


def _act_on(concern: Concern) -> None:
    if concern.change:
        revise(concern.change)
    else:
        session.update_settings(scale="zscore")


def show_concerns(table: Table, preparation: Preparation, review: Review | None) -> None:
    """Draws nothing for a table that raises no doubt."""
    for position, concern in enumerate(_concerns_about(table, preparation, review)):
        text, action = st.container(border=True).columns([4, 1], vertical_alignment="center")
        text.markdown(f":orange[:material/warning:] **{concern.title}.** {inert(concern.text)}")
        if concern.remedy:
            act = for_open_table(partial(_act_on, concern))
            action.button(
                concern.remedy, key=f"data-remedy-{position}-{concern.title}", on_click=act, width="stretch"
            )


def show_preparation_notes(table: Table, preparation: Preparation, review: Review | None) -> None:
    if review is None or review.checks is None:
        return
    label = "What this preparation does"
    fold = st.expander(label, key="preparation_notes", icon=":material/notes:", on_change="rerun")
    with fold:
        st.markdown("\n".join(f"- {inert(note)}" for note in (review.rows_used, *review.notes[:200])))
        if fold.open and review.checks.gaps:
            st.caption(
                "A few extreme rows pull a variable's mean away from its median, and tend to get a cluster "
                "of their own. The gap between the two is Jansen's outlier measure."
            )
            show_frame(_gap_table(table, preparation, review.checks.gaps), alt="Mean-median gaps")


def _gap_table(table: Table, preparation: Preparation, gaps: tuple[MeanMedianGap, ...]) -> pd.DataFrame:
    rows = np.unique(np.array([row for gap in gaps for row in gap.rows[:5]], int))
    name_of = dict(zip(rows.tolist(), row_names(table, preparation, rows), strict=True))

    def causes(gap: MeanMedianGap) -> str:
        if not gap.rows:
            return ""
        names = ", ".join(name_of[row] for row in gap.rows[:5])
        return names if len(gap.rows) <= 5 else f"{names} and {len(gap.rows) - 5:,} more"

    return pd.DataFrame(
        [
            (gap.variable, gap.mean, gap.median, gap.gap, gap.gap / (gap.sd or np.nan), causes(gap))
            for gap in gaps
        ],
        columns=["Variable", "Mean", "Median", "Gap", "Gap in standard deviations", "Rows that cause it"],
    )
