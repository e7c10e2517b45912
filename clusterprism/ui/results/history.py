"""Every fit of the open table: reopen, star, remove, or compare one with the fit on show."""

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.groupings import earlier_groupings
from clusterprism.analysis.history import Fit, persisting_clusters
from clusterprism.models import SETTINGS
from clusterprism.ui import session, tab
from clusterprism.ui.project_list import time_ago
from clusterprism.ui.rivals import show_moves
from clusterprism.ui.text import inert, show_caption, showing_errors
from clusterprism.workspace.open_project import OpenProject
from clusterprism.workspace.registry import shared_workspace

_COMPARED = "compared_fit"


def _settings(fit: Fit, shown: Fit) -> str:
    """Those that differ from the fit on show are bold. Advanced ones appear only if they were changed."""
    model, words = fit.spec.model, []
    untouched = {
        model.label_of(name)
        for name, value in fit.spec.values
        if SETTINGS[name].is_advanced and value == model.settings[name]
    }
    for label, text in fit.outline.settings.items():
        if shown.outline.settings.get(label, text) != text:
            words.append(f"**{inert(f'{label}: {text}')}**")
        elif label not in untouched:
            words.append(inert(f"{label}: {text}"))
    if fit.spec.preparation != shown.spec.preparation:
        words.insert(0, "**Data prepared differently**")
    return " · ".join([time_ago(fit.made).capitalize(), *words] if fit.made else words)


def _offer_actions(project: OpenProject, fit: Fit, shown: Fit) -> None:
    number, key = fit.number, f"{project.id}-{fit.number}"
    if number != shown.number:
        if st.button("Reopen", key=f"reopen-{key}"):
            session.open_fit(number)
            st.rerun()
        if fit.outline.names and shown.outline.names and st.button("Compare", key=f"compare-{key}"):
            st.session_state[_COMPARED] = project.id, number
        if st.button("Remove", key=f"remove-{key}", type="tertiary", disabled=fit.is_starred):
            project.remove(number)
            shared_workspace().links.revoke(project, number)
            st.rerun()
    st.button(
        "Starred" if fit.is_starred else "Star",
        icon="⭐" if fit.is_starred else ":material/star:",
        key=f"star-{key}",
        type="tertiary",
        help="Starred fits stand first, and cannot be removed.",
        on_click=project.star,
        args=(number, not fit.is_starred),
    )


def _show_fit(project: OpenProject, fit: Fit, shown: Fit) -> None:
    outline, is_shared = fit.outline, fit.number in shared_workspace().links.of(project.id)
    badges = " :violet-badge[On show]" * (fit.number == shown.number) + " :blue-badge[Shared]" * is_shared
    verdict = f" Verdict: {inert(outline.verdict or 'not checked')}." if outline.names else ""
    with st.container(border=True, key=f"fit-{fit.number}", gap="xxsmall"):
        with showing_errors(), st.container(horizontal=True, vertical_alignment="center"):
            title = f"**Fit {fit.number}: {fit.spec.model.title}**{badges}"
            st.markdown(f"{title}  \n{inert(outline.headline)}.{verdict}", width="stretch")
            _offer_actions(project, fit, shown)
        st.caption(_settings(fit, shown))


def _show_comparison(result: FitRecord, fit: Fit, shown: Fit) -> None:
    st.subheader(f"From fit {fit.number} to fit {shown.number}", anchor=False)
    earlier, own = earlier_groupings(result, fit, shown.number)
    n_common = int(np.sum(earlier.labels >= 0))
    if not n_common:
        st.write("The two fits have no row in common.")
        return
    n_persisting = len(persisting_clusters(fit.outline, result))
    common = f" This counts the {n_common:,} rows that both use."
    show_caption(
        f"Clusters of fit {shown.number} that clearly continue one of fit {fit.number}: "
        f"{n_persisting} of {result.n_clusters}."
        + common
        * (n_common < max(result.n_rows, len(fit.outline.rows)))
    )
    show_moves(result, earlier, own)


def show_history(result: FitRecord) -> None:
    """Folded away, and absent until there is a second fit."""
    project = tab.project()
    if project.n_fits < 2 and project.removed is None:
        return
    label = "History of this table's fits"
    fold = st.expander(label, key="history", icon=":material/history:", type="compact", on_change="rerun")
    if not fold.open:
        return
    with project.lock:
        fits = {fit.number: fit for fit in project.fits()}
        shown, result = fits[project.shown or 0], project.result or result
    with fold, st.container(gap="xsmall"):
        for fit in sorted(fits.values(), key=lambda fit: (not fit.is_starred, -fit.number)):
            _show_fit(project, fit, shown)
        if project.removed is not None:
            label = f"Bring fit {project.removed.number} back"
            st.button(label, icon=":material/undo:", type="tertiary", on_click=project.restore)
        project_id, number = st.session_state.get(_COMPARED, ("", 0))
        if project_id == project.id and number in fits and number != shown.number and shown.outline.names:
            _show_comparison(result, fits[number], shown)
