"""The Export page's three groups of files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from clusterprism.analysis import PROJECT_SUFFIX, FitRecord
from clusterprism.analysis.estimates import result_estimate, row_file_estimate
from clusterprism.analysis.project import history_can_be_opened, write_project
from clusterprism.analysis.record import LONGEST_NOTES, LONGEST_TITLE
from clusterprism.analysis.rows import MOST_EXCEL_CELLS
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report import python_snippet, report_file
from clusterprism.outputs.report.story import title_of
from clusterprism.ui import checking, session, tab
from clusterprism.ui.downloads import offer_file, offer_work
from clusterprism.ui.pictures import show_pictures
from clusterprism.ui.results.rows import offer_rows
from clusterprism.ui.rivals import gather_groupings
from clusterprism.ui.scoring import show_scoring
from clusterprism.ui.sharing import offer_link
from clusterprism.ui.size_advice import choice_for
from clusterprism.ui.text import inert, showing_errors
from clusterprism.ui.typing_tool import chosen_tool, show_typing_tool
from engine import Progress

_TEMPLATE = "slide_template"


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


def _checked(findings: Findings) -> Findings:
    """With the best checks so far, whose progress this draws."""
    result = findings.result
    return replace(findings, trust=checking.follow_checks(result)) if result.model.has_partition else findings


def _fold(label: str, key: str, show: Callable[[], None]) -> None:
    """Its content costs nothing until it is opened."""
    fold = st.expander(label, key=key, on_change="rerun")
    if fold.open:
        with fold:
            show()


def _choose_template() -> None:
    """It is kept for the visit, and is no part of the project."""
    if _TEMPLATE in st.session_state:
        st.markdown(f"The slides use **{inert(st.session_state[_TEMPLATE][0])}**.")
        st.button("Go back to the plain design", on_click=st.session_state.pop, args=(_TEMPLATE, None))
        return
    hint = "The slides take its size, design, fonts and colours. Its own slides are left out."
    if upload := st.file_uploader("A PowerPoint file", ["pptx", "potx"], help=hint, max_upload_size=50):
        from clusterprism.outputs.report.template import Template  # python-pptx is slow to import

        with showing_errors():
            Template(upload.getvalue())
            st.session_state[_TEMPLATE] = upload.name, upload.getvalue()
            st.rerun()


def _offer_report(label: str, findings: Findings, ending: str, primary: bool = False, **options: Any) -> None:
    """`options` are those of `report_file`."""
    result, suffix = findings.result, PurePath(ending).suffix
    estimate = result_estimate(result, 2.0)
    n_cells = result.data.n_rows * len(result.data.columns)
    if suffix == ".xlsx" and options.get("with_rows") and n_cells <= MOST_EXCEL_CELLS:
        estimate = row_file_estimate(suffix, n_cells, estimate)

    def work(progress: Progress) -> bytes:
        return report_file(findings, suffix, progress=progress, **options)

    offer_work(label, work, result, ending, estimate, primary=primary)


def show_for_client(findings: Findings) -> None:
    """Slides and a report, with no appendix and no row's name."""
    result = findings.result
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Title: **{inert(title_of(result))}**", width="content")
        if st.button("Edit title and notes", type="tertiary", icon=":material/edit:"):
            _ask_for_title(result)
    findings = _checked(findings)
    _, template = st.session_state.get(_TEMPLATE, ("", None))
    with st.container(horizontal=True):
        if result.model.has_partition:
            options = {"appendix": False, "template": template}
            _offer_report("Download slides", findings, "_slides.pptx", primary=True, **options)
        _offer_report("Download report", findings, "_report.html", appendix=False)
    if result.model.has_partition:
        st.caption("Each has a summary and a page on every segment. Neither names a row.")
        _fold("Use your own PowerPoint template", "export_template", _choose_template)


def show_for_analyst(findings: Findings) -> None:
    """The technical files, the project, pictures and the script."""
    result = findings.result
    reports, project = st.columns([3, 2])
    with reports.container(border=True):
        st.subheader("Tables and methods", anchor=False)
        st.caption(
            "The workbook has every table. The full report adds the checks, the charts and the methods."
        )
        with_rows = st.checkbox(
            "Rows and their names",
            key="report_rows",
            persist_state="session",
            help="Names or IDs on the map and in lists, and the whole table in the workbook.",
        )
        findings = _checked(findings)
        with st.container(horizontal=True):
            _offer_report("Download workbook", findings, "_tables.xlsx", primary=True, with_rows=with_rows)
            _offer_report("Download full report", findings, "_full_report.html", with_rows=with_rows)
    with project.container(border=True):
        _offer_project(result)
    _fold("Pictures", "export_pictures", partial(show_pictures, findings))
    _fold("Python", "export_python", partial(_show_snippet, result))


def show_for_database(findings: Findings) -> None:
    """The rows with their clusters, and the ways to place new ones."""
    result = findings.result
    st.caption("Your table, with what the model made of each row added. SPSS keeps the labels.")
    with st.container(horizontal=True):
        for suffix in (".csv", ".xlsx", ".sav"):
            offer_rows(result, suffix, primary=suffix == ".csv")
    _fold("Score new rows, or compare a new wave", "export_scoring", partial(show_scoring, result))
    if findings.can_assign:
        _fold("Typing tool, as a workbook or SQL", "export_typing", partial(show_typing_tool, result))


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


def _show_snippet(result: FitRecord) -> None:
    snippet = python_snippet(result)
    st.write("This script repeats the fit wherever ClusterPrism is installed.")
    offer_file("Download script", lambda: snippet, result, "_fit.py")
    st.code(snippet, "python")
