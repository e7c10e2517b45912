"""The solutions on offer, side by side. One click adopts one."""

from html import escape

import streamlit as st

from clusterprism import service
from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import offers_spec
from clusterprism.analysis.suitability import largest_value
from clusterprism.models import SETTINGS
from clusterprism.models.parts import Selection
from clusterprism.outputs.catalogue import charts_for
from clusterprism.outputs.charts.theme import cluster_colour
from clusterprism.outputs.findings import Findings, findings_of
from clusterprism.outputs.items import Section
from clusterprism.outputs.solutions import Solution, describe_solutions
from clusterprism.tables.wording import counted
from clusterprism.ui import session
from clusterprism.ui.fitting import refit
from clusterprism.ui.layout import show_charts
from clusterprism.ui.navigation import link_to
from clusterprism.ui.text import inert
from engine.diagnostics.answers import is_repeatable
from engine.diagnostics.stability import STABLE, stability_word

_MOST_LISTED = 12


def _first_choice(result: FitRecord) -> FitRecord:
    """The automatic fit that offered `result`, or else `result`. So the list outlasts a switch."""
    first = session.automatic_fit(result.spec)
    return first if first is not None and offers_spec(first, result.spec) else result


def _segment_line(solution: Solution, cluster: int) -> str:
    each = solution.offer.segment_stability
    word = "" if each is None else stability_word(each[cluster])
    steadiness = "" if each is None else f'<td class="{word}" title="{word}">{each[cluster]:.2f}</td>'
    return (
        f'<tr><td style="color:{cluster_colour(solution.colours[cluster])}">●</td>'
        f"<td>{escape(solution.names[cluster])}</td><td>{solution.shares[cluster]:.0%}</td>{steadiness}</tr>"
    )


def _badges(solution: Solution) -> str:
    badges = [":violet-badge[Recommended]"] * solution.is_recommended
    offer = solution.offer
    if (each := offer.segment_stability) is not None:
        # The words follow the verdict's rule, which looks at each segment.
        words = {
            ":green-badge[Stable]": each.min() >= STABLE,
            ":blue-badge[Mostly stable]": is_repeatable(each),
            ":orange-badge[Partly unstable]": each.max() >= STABLE,
            ":red-badge[Unstable]": True,
        }
        badges.append(next(badge for badge, applies in words.items() if applies))
    return " ".join(badges)


def _show_solution(result: FitRecord, solution: Solution, number: int, *, names_method: bool) -> None:
    offer, n_listed = solution.offer, min(solution.n_clusters, _MOST_LISTED)
    noun = "group" if offer.aim == "groups" else "segment"
    st.markdown(f"**{counted(solution.n_clusters, noun)}**  \n{_badges(solution)}")
    with st.container(height="stretch", gap="xxsmall"):
        lines = "".join(_segment_line(solution, cluster) for cluster in range(n_listed))
        if offer.stability is not None:
            whole = f"<td></td><td>The whole</td><td></td><td>{offer.stability:.2f}</td>"
            lines += f'<tr class="whole">{whole}</tr>'
        heads = "<th>Size</th>" + "<th>Stability</th>" * (offer.segment_stability is not None)
        st.html(f'<table class="solution"><tr><th></th><th></th>{heads}</tr>{lines}</table>')
        if solution.n_clusters > n_listed:
            st.caption(f"And {solution.n_clusters - n_listed} more.")
    method = f"{SETTINGS['method'].shown(offer.method)}. " * names_method
    st.caption(method + inert(offer.reason))
    label = "On show" if solution.is_shown else "Use this one"
    if st.button(label, key=f"adopt_{number}", width="stretch", disabled=solution.is_shown):
        if session.return_to(offer.spec) is None:
            refit(result.data, offer.spec)
        st.rerun()


def _offer_any_number(first: FitRecord) -> None:
    largest = largest_value("n_clusters", first.model, first.prepared.features, {})
    with st.form("another_number", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        count = st.number_input("Another number of clusters", 2, largest, None, width=220)
        if st.form_submit_button("Fit it") and count is not None:
            refit(first.data, first.spec.with_settings(n_clusters=count))


def show_solutions(result: FitRecord) -> None:
    """Those of an automatic fit."""
    first = _first_choice(result)
    trust = findings_of(result).trust
    key = (
        "solutions",
        result.key,
        first.key,
        result.colours,
        trust and trust.stability and trust.stability.ari,
    )
    with st.spinner("Naming the segments of each solution"):
        findings = Findings(result, offered=service.cached(key, lambda: describe_solutions(result, first)))
    solutions = findings.solutions
    if any(one.offer.stability is not None for one in solutions):
        st.caption(
            "Stability runs from 0 to 1. It says how closely other samples give the same segments. "
            "The solution on show has the figures of the verdict's own test."
        )
    if any("aim" not in saved for saved in first.parts[Selection].runners_up):
        st.caption("An earlier version listed these. One that you choose is fitted anew, and may differ.")
    names_method = len({(one.offer.aim, one.offer.method) for one in solutions}) > len(
        {one.offer.aim for one in solutions}
    )
    for number, solution in enumerate(solutions):
        if number % 3 == 0:
            columns = st.columns(3)
        with columns[number % 3].container(border=True, height="stretch", key=f"solution_{number}"):
            _show_solution(result, solution, number, names_method=names_method)
    _offer_any_number(first)
    show_charts([chart.build(findings) for chart in charts_for(findings, Section.SOLUTIONS)], per_row=1)
    with st.container(horizontal=True, gap="medium"):
        offer_other_fits()


def offer_other_fits() -> None:
    """The pages that fit by hand."""
    link_to("fit", "Choose a model by hand")
    link_to("choose", "Try each K and Q")
    link_to("compare", "Compare with other models or known groups")
