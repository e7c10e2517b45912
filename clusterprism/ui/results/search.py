"""How sure the search is of its answer, and the offer of a proof."""

from dataclasses import replace

import streamlit as st

from clusterprism.analysis import FitRecord, Optimality
from clusterprism.analysis.advice import Remedy
from clusterprism.analysis.search import can_prove, more_starts, prove, search_advice, search_sentence
from clusterprism.estimate import Estimate
from clusterprism.ui import jobs, session, tab
from clusterprism.ui.results.advice import offer_remedy

_SLOT = "proof"
_FIRST_SECONDS, _LONGER_SECONDS = 10, 120


def show_search_record(result: FitRecord) -> None:
    """How often the best solution was found, with advice if only once."""
    st.markdown(f"**{search_sentence(result)}**")
    if text := search_advice(result):
        st.info(text, icon=":material/lightbulb:")
        if result.spec.settings["search"] == "thorough":
            starts = more_starts(result)
            offer_remedy(result, Remedy(f"Refit with {starts:,} starts", {"n_init": starts}))
        else:
            offer_remedy(
                result, Remedy("Refit with the thorough search", {"search": "thorough", "n_init": None})
            )


def offer_proof(result: FitRecord) -> None:
    """For a small table: search every partition, then say so or adopt the better solution."""
    if result.optimality is Optimality.PROVED:
        adopted = "A better solution turned up and is now shown. " * result.improved_by_proof
        st.success(
            f"**Proved optimal.** {adopted}No other way to put these rows into {result.n_fitted_clusters} "
            "clusters has a lower loss.",
            icon=":material/verified:",
        )
        return
    if not can_prove(result):
        return

    is_retry = result.optimality is Optimality.UNDECIDED
    seconds = _LONGER_SECONDS if is_retry else _FIRST_SECONDS
    key = (_SLOT, result.key, result.loss, seconds)
    if is_retry:
        outcome = (
            "It found a better solution, now shown" if result.improved_by_proof else "It found nothing better"
        )
        st.info(f"Not proved: the exhaustive search ran out of time. {outcome}.", icon=":material/timer:")
    else:
        st.markdown(
            "This table is small enough to try to rule out every other clustering (branch and bound)."
        )
    label = f"Try for {seconds // 60} minutes" if is_retry else "Prove it is the best"
    if st.button(label, icon=":material/verified:", help=f"Stops after {seconds} seconds."):
        jobs.start_job(
            _SLOT,
            key,
            lambda progress: prove(result, seconds, progress),
            label="Searching every clustering",
            estimate=Estimate(seconds, uses_kernels=True),
        )
    if (checked := jobs.watch_job(_SLOT, key)) is not None:
        jobs.forget_job(_SLOT)
        # The job's value may come from another visitor, with their names for the file and the clusters.
        if checked.key == result.key:
            session.set_result(replace(result, optimality=checked.optimality))
        else:
            tab.project().add_fit(checked.with_names([""] * checked.n_clusters))
        st.rerun()
