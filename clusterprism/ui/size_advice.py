"""The Choose page: what to explore, and the recommendation."""

from collections.abc import Hashable
from dataclasses import replace

import streamlit as st

from clusterprism.analysis import FitRecord, Spec, make_spec, unsuitable_reason
from clusterprism.analysis.estimates import fit_estimate, grid_estimate
from clusterprism.analysis.size_grid import (
    MOST_CLUSTERS,
    MOST_COMPONENTS,
    VOTE_CAPTION,
    Choice,
    explore,
    grid_table,
    sizes_text,
    vote_table,
    without_sizes,
)
from clusterprism.analysis.suitability import largest_value
from clusterprism.models import AUTO, MODELS, ModelEntry
from clusterprism.outputs.charts.criteria import choice_charts
from clusterprism.tables import Prepared, Table
from clusterprism.ui import jobs, session
from clusterprism.ui.fitting import start_fit
from clusterprism.ui.layout import show_charts, show_table
from clusterprism.ui.navigation import go_to, link_to
from clusterprism.ui.text import show_caption, showing_errors
from engine.diagnostics.choice import TOLERANCE

_SLOT = "choose"
_TOLERANCE = "choose_tolerance"
_LIMITS = {"n_clusters": 30, "n_components": 12}
_ROWS_PER_CLUSTER = 4


def _choose_model(prepared: Prepared) -> ModelEntry:
    """The model is the session's, shared with the Fit page."""
    offered = [
        model.id
        for model in MODELS.values()
        if model.family and unsuitable_reason(model, prepared.features) is None
    ]
    current = session.settings()["model"]
    st.session_state["choose_model"] = current if current in offered else offered[0]
    chosen = st.selectbox(
        "Model",
        offered,
        format_func=lambda model_id: MODELS[model_id].title,
        key="choose_model",
        on_change=lambda: session.update_settings(model=st.session_state["choose_model"]),
        width=300,
        help="Its other settings, such as the scaling, are those of the Fit page.",
    )
    return MODELS[chosen]


def _upper_end(name: str, label: str, default: int, spec: Spec, prepared: Prepared) -> int:
    smallest = 2 if name == "n_clusters" else 1
    if name not in spec.settings or not spec.model.has_partition:
        return smallest
    largest = min(largest_value(name, spec.model, prepared.features, spec.settings), _LIMITS[name])
    default = min(default, largest)
    key = f"choose_{name}_{default}_{largest}"
    return st.number_input(label, smallest, largest, default, key=key, persist_state="session", width=170)


def _known_count(spec: Spec) -> int | None:
    automatic = session.automatic_fit(spec)
    return max(2, automatic.n_fitted_clusters) if automatic else None


def ask_for_grid(table: Table, prepared: Prepared) -> Choice | None:
    """The form and its job. Returns the finished grid, if it is of the table and model on show."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        model = _choose_model(prepared)
        next_fit = session.spec()
        assert next_fit is not None
        spec = without_sizes(next_fit.with_settings(model=model.id, **_own_settings(model)))
        default = max(3, min(MOST_CLUSTERS, len(prepared.rows) // _ROWS_PER_CLUSTER))
        most_clusters = _upper_end("n_clusters", "Try K from 2 to", default, spec, prepared)
        most_components = _upper_end("n_components", "Try Q from 1 to", MOST_COMPONENTS, spec, prepared)
        key: Hashable = ("grid", spec.key, most_clusters, most_components)
        is_done = jobs.job_value(_SLOT, key) is not None
        n_fits = (most_clusters - 1) * most_components
        estimate = grid_estimate(table, spec, most_clusters, n_fits)
        if (count := _known_count(spec)) is None:
            estimate += fit_estimate(table, make_spec(table, spec.preparation, AUTO))
        if st.button(
            jobs.with_duration("Get a recommendation", estimate),
            key="explore",
            type="secondary" if is_done else "primary",
            icon=":material/search:",
        ):
            earlier, ends = jobs.job_value(_SLOT), (most_clusters, most_components)
            jobs.start_job(
                _SLOT,
                key,
                lambda progress: explore(table, spec, *ends, progress, earlier, count or AUTO),
                label=f"Trying {n_fits} combinations",
                estimate=estimate,
            )
    if jobs.is_running(_SLOT) or jobs.job_key(_SLOT) == key:
        jobs.watch_job(_SLOT)
    choice = jobs.job_value(_SLOT)
    if choice is None or choice.spec != spec:
        return None
    if jobs.job_key(_SLOT) != key:
        st.caption(
            "Below is the last range tried. Ask again for the new one; the fits made so far are reused."
        )
    return _as_advised(choice)


def _as_advised(choice: Choice) -> Choice:
    """With the visitor's tolerance, and with the K that Results recommends, if it has one."""
    count = _known_count(choice.spec) or choice.settled_count
    return replace(choice.with_tolerance(_tolerance()), settled_count=count)


def _own_settings(model: ModelEntry) -> dict[str, object]:
    return {name: value for name, value in session.settings().items() if name in model.settings}


def _tolerance() -> float:
    return st.session_state.get(_TOLERANCE, 100 * TOLERANCE) / 100


def choice_for(result: FitRecord) -> Choice | None:
    """The visitor's last grid, if it explored this result's table and model."""
    choice = jobs.job_value(_SLOT)
    return _as_advised(choice) if choice and choice.spec == without_sizes(result.spec) else None


def _apply(choice: Choice) -> None:
    advised, settings = choice.recommendation, session.settings()
    sizes = {"n_clusters": advised.n_clusters, "n_components": advised.n_components}
    changes = {name: value for name, value in sizes.items() if value is not None}
    settings |= changes
    # Ties and ranks that were set for larger sizes would be refused.
    ties = tuple(tie * (tie <= (settings["n_components"] or tie)) for tie in settings["constraints"] or ())
    rank = settings["cluster_rank"] and min(settings["cluster_rank"], settings["n_clusters"])
    session.update_settings(model=choice.model.id, constraints=ties or None, cluster_rank=rank, **changes)


def show_recommendation(choice: Choice) -> None:
    """The advice, its reason, and the button that fits it."""
    advised = choice.recommendation
    with st.container(border=True, key="recommendation"):
        st.subheader(f"Recommended: {sizes_text(choice.model, advised)}", anchor=False)
        st.write(advised.reason)
        if choice.caveat:
            st.write(choice.caveat)
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            if st.button("Fit with this choice", type="primary", icon=":material/play_arrow:"):
                _apply(choice)
                with showing_errors():
                    start_fit()
                    go_to("results")
            link_to("fit", "Set K and Q yourself")
    for note in choice.notes:
        show_caption(note)


def show_evidence(choice: Choice) -> None:
    """The charts behind the advice, with the numbers folded away."""
    show_charts(choice_charts(choice))
    if not choice.cells:
        return
    with st.expander("The numbers, and advanced settings"):
        st.slider(
            "Tolerance of the relaxed pseudo-F",
            0,
            50,
            round(100 * TOLERANCE),
            format="%d%%",
            key=_TOLERANCE,
            persist_state="session",
            width=400,
            help="Pseudo-F tends to choose too few clusters, so a larger K this close to the best wins.",
        )
        if (own := choice.own_advice).n_clusters != choice.recommendation.n_clusters:
            st.write(f"These checks alone would take {sizes_text(choice.model, own)}. {own.reason}")
        show_table("Best K by each check", VOTE_CAPTION, vote_table(choice))
        show_table(
            "Every fit", "Each with a quick search. The final fit searches longer.", grid_table(choice)
        )
