"""The Export page's files: reports, the rows, the project and the script."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import streamlit as st

from clusterprism.analysis import PROJECT_SUFFIX, FitRecord
from clusterprism.analysis.project import history_can_be_opened, write_project
from clusterprism.analysis.record import LONGEST_NOTES, LONGEST_TITLE
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report import python_snippet, report_file
from clusterprism.outputs.report.story import title_of
from clusterprism.outputs.row_files import clustered_file
from clusterprism.ui import checking, session, tab
from clusterprism.ui.downloads import offer_file
from clusterprism.ui.results.rows import offer_downloads
from clusterprism.ui.rivals import gather_groupings
from clusterprism.ui.sharing import offer_link
from clusterprism.ui.size_advice import choice_for
from clusterprism.ui.text import inert
from clusterprism.ui.typing_tool import chosen_tool


def findings_of(result: FitRecord) -> Findings:
    """The result with whatever the visitor has found out about it on the other pages."""
    if not result.model.has_partition:
        return Findings(result, choice=choice_for(result))
    return Findings(
        result,
        checking.trust_for(result),
        choice_for(result),
        gather_groupings(result)[0],
        chosen_tool(result),
    )


def _retitle(drawn_for: FitRecord) -> None:
    if (result := session.return_to(drawn_for.spec)) is not None:
        session.set_result(
            result.with_title(st.session_state["report_title"], st.session_state["report_notes"])
        )


@st.dialog("Title and notes")
def _ask_for_title(result: FitRecord) -> None:
    """In a dialog, because leaving a box on the page would rerun it and lose the click on a download."""
    with st.form("report_words", border=False):
        st.text_input("Title", result.title, LONGEST_TITLE, "report_title", placeholder=title_of(result))
        hint = "Who was asked, when, and what for"
        st.text_area(
            "Notes", result.report_notes, max_chars=LONGEST_NOTES, key="report_notes", placeholder=hint
        )
        if st.form_submit_button("Save", type="primary", on_click=_retitle, args=(result,)):
            st.rerun()


def _offer_report(findings: Findings) -> None:
    result = findings.result
    st.subheader("Report", anchor=False)
    st.caption(
        "For a reader who was not there. The report opens offline and prints; the slides' charts and tables "
        "can be edited; the workbook has every table."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Title: **{inert(title_of(result))}**", width="content")
        if st.button("Edit title and notes", type="tertiary", icon=":material/edit:"):
            _ask_for_title(result)
    with st.container(horizontal=True, gap="medium"):
        appendix = st.checkbox("Technical appendix", True, key="report_appendix", persist_state="session")
        with_rows = st.checkbox(
            "Rows and their names",
            key="report_rows",
            persist_state="session",
            help="Names or IDs on the map and in lists, and the whole table in the workbook.",
        )

    if result.model.has_partition:
        findings = replace(findings, trust=checking.follow_checks(result))

    def builder(suffix: str) -> Callable[[], bytes]:
        return lambda: report_file(findings, suffix, appendix=appendix, with_rows=with_rows)

    with st.container(horizontal=True):
        offer_file("Download report", builder(".html"), result, "_report.html", primary=True)
        if result.model.has_partition:
            offer_file("Download slides", builder(".pptx"), result, "_slides.pptx")
        offer_file("Download workbook", builder(".xlsx"), result, "_tables.xlsx")


def _offer_project(result: FitRecord) -> None:
    project = replace(tab.project().snapshot(), unfinished=None)
    held = "all the data and every fit"
    if len(project.fits) > 1 and not history_can_be_opened(project):
        project = replace(project, fits=tuple(fit for fit in project.fits if fit.number == project.shown))
        held = "all the data and this fit (with the others, it could be too large to upload)"
    st.subheader("Project", anchor=False)
    st.caption(
        f"Open the file on Home to carry on without fitting again. It holds {held}, so share it with care."
    )
    with st.container(horizontal=True):
        offer_file("Save project", lambda: write_project(project), result, PROJECT_SUFFIX)
        offer_link(result)


def show_files(findings: Findings) -> None:
    """The report, the clustered table and the project."""
    result = findings.result
    report, others = st.columns([3, 2])
    with report.container(border=True):
        _offer_report(findings)
    with others.container(border=True):
        st.subheader("Your table", anchor=False)
        st.caption("Every row in its order, with what the model made of it added. SPSS keeps the labels.")
        with st.container(horizontal=True):
            offer_downloads(result)
            offer_file("SPSS", lambda: clustered_file(PurePath("rows.sav"), result), result, "_clusters.sav")
    with others.container(border=True):
        _offer_project(result)


def show_snippet(result: FitRecord) -> None:
    snippet = python_snippet(result)
    st.write("This script repeats the fit wherever ClusterPrism is installed.")
    offer_file("Download script", lambda: snippet, result, "_fit.py")
    st.code(snippet, "python")
