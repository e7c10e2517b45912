"""The latent class tab's fit table: how many classes, with the bootstrap test on request."""

from functools import partial

import streamlit as st

from clusterprism.analysis import FitRecord, latent
from clusterprism.models import SETTINGS
from clusterprism.outputs.summaries.latent import model_fit
from clusterprism.ui import jobs
from clusterprism.ui.fitting import refit
from clusterprism.ui.plot import show_frame

_SLOT = "class_counts"
# A longer comparison waits for a click.
_MOST_SECONDS_UNASKED = 45.0
_SAMPLE_COUNTS = (19, latent.USUAL_BOOTSTRAP, 499, 999)


def _start(result: FitRecord, most: int, n_bootstrap: int) -> None:
    jobs.start_job(
        _SLOT,
        (_SLOT, result.spec.key, most, n_bootstrap),
        partial(latent.compare_counts, result, most, n_bootstrap),
        label="Drawing bootstrap samples" if n_bootstrap else "Fitting each number of classes",
        estimate=latent.counts_estimate(result, most, n_bootstrap),
    )


def _was_asked(result: FitRecord) -> bool:
    key = jobs.job_key(_SLOT)
    return isinstance(key, tuple) and key[1] == result.spec.key


def _offer_comparison(result: FitRecord, usual: int) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        most = st.number_input(
            "Most classes", 2, 100, usual, key=f"most_classes_{result.spec.key}", width=170
        )
        # The labels change with the numbers beside them. Without keys, a click just after typing is lost.
        if st.button(
            jobs.with_duration("Compare", latent.counts_estimate(result, most, 0)), "compare_classes"
        ):
            _start(result, most, 0)
        n_samples = st.selectbox("Bootstrap samples", _SAMPLE_COUNTS, 1, key="n_bootstrap", width=170)
        if st.button(
            jobs.with_duration("Run the bootstrap test", latent.counts_estimate(result, most, n_samples)),
            key="bootstrap_classes",
            help="Tests each number of classes against one fewer (bootstrap likelihood-ratio test).",
        ):
            _start(result, most, n_samples)


def _offer_other_counts(result: FitRecord, counts: latent.ClassCounts) -> None:
    offered = [k for k in counts.frame["n_clusters"].tolist() if k >= SETTINGS["n_clusters"].minimum]
    chosen = st.segmented_control(
        "Classes on show",
        offered,
        default=result.n_fitted_clusters if result.n_fitted_clusters in offered else None,
        key=f"classes_shown_{result.spec.key}",
    )
    if chosen not in (None, result.n_fitted_clusters):
        # Coming back to this fit must not find the other number still chosen.
        del st.session_state[f"classes_shown_{result.spec.key}"]
        refit(result.data, result.spec.with_settings(n_clusters=chosen))


def show_model_fit(result: FitRecord) -> None:
    """Starts the usual comparison by itself, unless that is dear."""
    usual = min(result.n_fitted_clusters + 2, 100)
    is_due = latent.kept_counts(result) is None and not _was_asked(result)
    if is_due and latent.counts_estimate(result, usual, 0).seconds <= _MOST_SECONDS_UNASKED:
        _start(result, usual, 0)
    st.subheader("How many classes? (model fit)", anchor=False)
    table = st.container()
    _offer_comparison(result, usual)
    if _was_asked(result) and (found := jobs.watch_job(_SLOT)) is not None:
        latent.keep_counts(result, found)
    if counts := latent.kept_counts(result):
        caption, frame = model_fit(result)
        with table:
            st.caption(caption)
            show_frame(frame, "Model fit")
        _offer_other_counts(result, counts)
