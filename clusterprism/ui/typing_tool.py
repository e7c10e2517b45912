"""The Export page's typing tool: its length, chosen on the curve, and its files."""

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import result_estimate
from clusterprism.analysis.segments import short_models_of
from clusterprism.outputs.charts.traits import TYPING_CAPTION, TYPING_TITLE, typing_curve
from clusterprism.outputs.typing_tool import TypingTool
from clusterprism.segments.dialects import DIALECTS
from clusterprism.ui import jobs
from clusterprism.ui.downloads import offer_file
from clusterprism.ui.plot import show_figure
from clusterprism.ui.text import inert

_SLOT = "typing_tool"


def _length_key(result: FitRecord) -> str:
    return f"typing_length-{result.key}"


def chosen_tool(result: FitRecord) -> TypingTool | None:
    """The visitor's choice, if they have looked at the typing tool of this result."""
    models = jobs.job_value(_SLOT, (_SLOT, result.key))
    return models and TypingTool(result, models, models.checked(st.session_state.get(_length_key(result))))


def show_typing_tool(result: FitRecord) -> None:
    st.write(
        "A few questions that put a new person in a cluster, without this dashboard: as an Excel workbook "
        "for one person or a pasted batch, or as SQL for a database."
    )
    models = jobs.run_job(
        _SLOT,
        (_SLOT, result.key),
        lambda progress: short_models_of(result, progress),
        label="Choosing the questions",
        estimate=result_estimate(result, 3e-4 * min(result.n_rows, 5000) * result.n_clusters),
    )
    if not models:
        return
    choosing, chart = st.columns([2, 3], gap="large")
    with choosing:
        n_questions = models.recommended
        if len(models.scorecards) > 1:
            n_questions = st.slider(
                f"Questions (recommended: {models.recommended})",
                1,
                len(models.scorecards),
                models.recommended,
                key=_length_key(result),
                persist_state="session",
            )
        tool = TypingTool(result, models, n_questions)
        (st.markdown if models.can_serve else st.warning)(inert(tool.sentence))
        with st.container(horizontal=True):
            offer_file("Download typing tool", tool.workbook, result, "_typing_tool.xlsx", primary=True)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            dialect = st.selectbox(
                "Database",
                DIALECTS,
                format_func=DIALECTS.__getitem__,
                key="sql_dialect",
                persist_state="session",
                width=200,
            )
            offer_file("SQL", lambda: tool.content("query.sql", dialect), result, "_typing_tool.sql")
    with chart:
        show_figure(typing_curve(models, n_questions), "typing_curve", TYPING_TITLE)
        st.caption(TYPING_CAPTION)
    st.subheader("The questions, most useful first", anchor=False)
    st.text(
        "\n".join(
            f"{place}. {asked.variable.question}" for place, asked in enumerate(tool.scorecard.questions, 1)
        )
    )
