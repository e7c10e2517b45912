"""The verdict on a page: first at once, final when the refits end, and with its evidence on Trust."""

from collections.abc import Hashable
from typing import Any

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import checks_estimate
from clusterprism.analysis.verdict import (
    THOROUGH_REPLICATES,
    Trust,
    check_trust,
    first_checks,
    partition_key,
    trust_notes,
    verdict_heading,
    verdict_of,
)
from clusterprism.outputs.catalogue import charts_for, tables_for
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Section
from clusterprism.ui import jobs
from clusterprism.ui.layout import show_charts, show_table
from clusterprism.ui.text import inert
from engine import Progress
from engine.diagnostics import Answer, Level, Verdict

_SLOT, _THOROUGH_SLOT = "trust", "trust_thorough"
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
# Longer checks wait for a click.
_MOST_SECONDS_UNASKED = 45.0


def _own_key(result: FitRecord, slot: str = _SLOT) -> Hashable | None:
    """The key of the visitor's checks, if they are of this result."""
    key = jobs.job_key(slot)
    return key if isinstance(key, tuple) and key[1] == partition_key(result) else None


def trust_for(result: FitRecord) -> Trust | None:
    """The finished checks of this result, the thorough ones if there are both. Draws nothing."""
    key = partition_key(result)
    if _own_key(result) and (checks := jobs.job_value(_SLOT)):
        result.checks.setdefault(key, checks)
    if _own_key(result, _THOROUGH_SLOT) and (thorough := jobs.job_value(_THOROUGH_SLOT)):
        result.checks[key] = thorough
    return result.checks.get(key)


def is_checking(result: FitRecord) -> bool:
    return _own_key(result) is not None and jobs.is_running(_SLOT)


def _start(result: FitRecord, slot: str, **options: Any) -> None:
    def work(progress: Progress) -> Trust:
        return check_trust(result, progress=progress, **options)

    key, estimate = (slot, partition_key(result)), checks_estimate(result, **options)
    jobs.start_job(slot, key, work, label="Refitting to other samples", estimate=estimate)


def start_checks(result: FitRecord) -> None:
    _start(result, _SLOT)


def watch_checks(result: FitRecord) -> Trust | None:
    """The finished checks of this result; until then, draw their progress or failure."""
    return jobs.watch_job(_SLOT) if _own_key(result) else None


def follow_checks(result: FitRecord) -> Trust:
    """The best checks so far. Starts the refits unasked unless they are dear, and draws their progress."""
    if checks := trust_for(result):
        return checks
    first, estimate = first_checks(result), checks_estimate(result)
    if _own_key(result) is None and estimate.seconds <= _MOST_SECONDS_UNASKED:
        start_checks(result)
    watch_checks(result)
    if (checks := trust_for(result)) is None and not is_checking(result):
        label = jobs.with_duration("Run the checks", estimate)
        st.button(label, icon=":material/play_arrow:", on_click=start_checks, args=(result,))
    return checks or first


def _show_alert(verdict: Verdict, text: str) -> None:
    kind, icon = _ALERTS[verdict.level] if verdict.is_final else ("info", "hourglass_top")
    with st.container(key="verdict"):
        getattr(st, kind)(text, title=verdict_heading(verdict), icon=f":material/{icon}:")


def show_brief_verdict(result: FitRecord) -> None:
    """The verdict in a few lines, for a page about something else. Nothing for a model without clusters."""
    if not result.model.has_partition:
        return
    place = st.container()
    checks = follow_checks(result)
    verdict = verdict_of(result, checks)
    gaps, stability, _ = verdict.answers
    doubts = [finding.text for finding in verdict.findings[len(verdict.answers) :]]
    if stability.is_good is False or checks.assessment.refusal:
        doubts.insert(0, stability.text)
    is_explained = verdict.level is Level.SLICES
    reasons = [verdict.advice] if is_explained else [gaps.text, *doubts, verdict.advice]
    with place:
        _show_alert(verdict, inert(" ".join(reasons)))


def _show_answer(answer: Answer) -> None:
    st.caption(answer.question)
    st.markdown(f"#### {_MARKS[answer.is_good]} {answer.short}", anchors=False)
    st.markdown(inert(answer.text))


def show_verdict(result: FitRecord) -> Trust:
    """The verdict and its three answers."""
    place = st.container()
    checks = follow_checks(result)
    verdict = verdict_of(result, checks)
    doubts = [finding.text for finding in verdict.findings[len(verdict.answers) :]]
    with place:
        _show_alert(verdict, " ".join([*doubts, verdict.advice]))
    for column, answer in zip(st.columns(len(verdict.answers), border=True), verdict.answers, strict=True):
        with column:
            _show_answer(answer)
    for note in trust_notes(result, checks):
        st.caption(note)
    return checks


def _offer_thorough_checks(result: FitRecord, checks: Trust) -> None:
    options: dict[str, Any] = {"n_replicates": THOROUGH_REPLICATES, "with_influence": True}
    if checks.influence is None and checks.stability is not None:
        st.button(
            jobs.with_duration("Check more thoroughly", checks_estimate(result, **options)),
            icon=":material/troubleshoot:",
            help=f"{THOROUGH_REPLICATES} refits for steadier figures, and one without each variable.",
            on_click=lambda: _start(result, _THOROUGH_SLOT, **options),
        )
        if _own_key(result, _THOROUGH_SLOT) and jobs.watch_job(_THOROUGH_SLOT):
            st.rerun()


def show_evidence(result: FitRecord, checks: Trust) -> None:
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
