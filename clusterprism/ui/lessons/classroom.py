"""The frame around every lesson, laid out to fit a projector of 1280 x 720."""

from pathlib import Path
from typing import Any

import streamlit as st

from clusterprism.lessons.wording import spelt_out
from clusterprism.ui import session
from clusterprism.ui.fitting import start_fit
from clusterprism.ui.lessons.lesson import Lesson
from clusterprism.ui.lessons.link import read_link, show_controls, show_tabs
from clusterprism.ui.lessons.syllabus import LESSONS
from clusterprism.ui.navigation import go_to, link_to


def _offer_data(lesson: Lesson, settings: Any) -> None:
    if lesson.exercise is None:
        return
    explanation = "Fits it in the main workflow, as a project of its own. What was open there stays on Home."
    if st.button(
        lesson.open_label, key="open_lesson_data", type="primary", help=explanation, width="stretch"
    ):
        data = lesson.exercise(settings)
        session.open_table(data.table, data.preparation, data.settings)
        start_fit()
        go_to("results")


def show_classroom() -> None:
    """Draw the lesson that the link names."""
    st.html(Path(__file__).with_name("style.css"))
    lesson, settings, complaints = read_link(LESSONS)
    with st.container(key="classroom", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", key="lesson_bar", gap="xsmall"):
            link_to("home")
            show_tabs(LESSONS, lesson)
        st.title(lesson.question, anchor=False)
        st.container(key="lesson_acronyms").caption(spelt_out(lesson.acronyms))
        notice = st.empty()
        if complaints:
            notice.warning(" ".join(complaints), icon=":material/link_off:")
        controls, stage = st.columns([2, 9], gap="small")
        with controls.container(key="lesson_controls", gap="xsmall"):
            if lesson.more_controls:
                lesson.more_controls()
            show_controls(lesson, settings)
            _offer_data(lesson, settings)
        charts = stage.container(gap="xsmall", key="lesson_stage")
        stage.container(key="lesson_notes").markdown(lesson.notes)
        with charts:
            lesson.show(settings)
