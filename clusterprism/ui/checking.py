"""The verdict on a page: first at once, final when the refits end, and with its evidence."""

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import checks_estimate
from clusterprism.analysis.remarks import has_any_shape
from clusterprism.analysis.verdict import (
    THOROUGH_REPLICATES,
    Trust,
    first_checks,
    trust_notes,
    verdict_heading,
    verdict_of,
    verdict_sentence,
)
from clusterprism.outputs.catalogue import charts_for, tables_for
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Section
from clusterprism.ui import jobs, refits
from clusterprism.ui.layout import show_charts, show_table
from clusterprism.ui.refits import trust_for
from clusterprism.ui.rivals import show_known_groups
from clusterprism.ui.text import inert
from engine.diagnostics import Answer, Level, Verdict

_ALERTS = {
    Level.RELIABLE: ("success", "verified"),
    Level.MIXED: ("warning", "warning"),
    Level.SLICES: ("info", "content_cut"),
    Level.NONE: ("error", "block"),
}
_MARKS = {
    True: ":green[:material/check_circle:]",
    False: ":gray[:material/do_not_disturb_on:]",
    None: ":gray[:material/help:]",
}
_MOST_ROWS_LISTED = 1000


def follow_checks(result: FitRecord) -> Trust:
    """The best checks so far. Draws the progress of the refits, or a button that starts them."""
    if trust_for(result) is None and refits.was_asked(result):
        jobs.watch_job(refits.SLOT)
    if (checks := trust_for(result)) is None and not refits.is_checking(result):
        label = jobs.with_duration("Run the checks", checks_estimate(result))
        st.button(label, icon=":material/play_arrow:", on_click=refits.start_checks, args=(result,))
    return checks or first_checks(result)


def _show_alert(verdict: Verdict, text: str) -> None:
    kind, icon = _ALERTS[verdict.level] if verdict.is_final else ("info", "hourglass_top")
    with st.container(key="verdict"):
        getattr(st, kind)(text, title=verdict_heading(verdict), icon=f":material/{icon}:")


def show_brief_verdict(result: FitRecord, way_on: str = "") -> None:
    """The verdict in one sentence, and `way_on` under a bad one. Nothing for a model without clusters."""
    if not result.model.has_partition:
        return
    place = st.container()
    checks = follow_checks(result)
    with place:
        _show_alert(verdict := verdict_of(result, checks), verdict_sentence(result, checks))
        if way_on and verdict.is_final and verdict.level is Level.NONE:
            st.caption(way_on)


def _show_answer(answer: Answer) -> None:
    st.caption(answer.question)
    st.markdown(f"#### {_MARKS[answer.is_good]} {answer.short}", anchors=False)
    st.markdown(inert(answer.text))


def _show_answers(result: FitRecord, checks: Trust) -> None:
    """The verdict's three questions, side by side."""
    verdict = verdict_of(result, checks)
    for column, answer in zip(st.columns(len(verdict.answers), border=True), verdict.answers, strict=True):
        with column:
            _show_answer(answer)
    for note in trust_notes(result, checks):
        st.caption(note)


def _offer_thorough_checks(result: FitRecord, checks: Trust) -> None:
    if checks.influence is None and checks.stability is not None:
        st.button(
            jobs.with_duration("Check more thoroughly", refits.thorough_estimate(result)),
            icon=":material/troubleshoot:",
            help=f"{THOROUGH_REPLICATES} refits for steadier figures, and one without each variable.",
            on_click=refits.start_thorough_checks,
            args=(result,),
        )
        if refits.was_asked(result, refits.THOROUGH_SLOT) and jobs.watch_job(refits.THOROUGH_SLOT):
            st.rerun()


def show_reasons(result: FitRecord) -> None:
    """All that the verdict rests on, for a page that has given it already."""
    checks = trust_for(result) or first_checks(result)
    verdict = verdict_of(result, checks)
    _show_answers(result, checks)
    doubts = [finding.text for finding in verdict.findings[len(verdict.answers) :]]
    st.markdown(inert(" ".join([*doubts, verdict.advice])))
    if has_any_shape(result):
        st.caption("These groups may have any shape, so their means can describe little of the table.")
    show_known_groups(result)
    _show_evidence(result, checks)


def _show_evidence(result: FitRecord, checks: Trust) -> None:
    """The charts behind the verdict, with the tables folded away."""
    findings = Findings(result, checks, most_rows_listed=_MOST_ROWS_LISTED)
    charts = [chart.build(findings) for chart in charts_for(findings, Section.CHECKS)]
    show_charts([chart for chart in charts if chart.id == "gaps"], per_row=1)
    show_charts([chart for chart in charts if chart.id != "gaps"])
    _offer_thorough_checks(result, checks)
    with st.expander("The numbers"):
        tables = [table.build(findings) for table in tables_for(findings, Section.CHECKS)]
        for tab, table in zip(st.tabs([table.title for table in tables]), tables, strict=True):
            with tab:
                show_table(table.title, table.caption, table.frame)
