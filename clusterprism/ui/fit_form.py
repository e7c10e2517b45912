"""The Fit page's form. The session holds the values; widgets only mirror them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from clusterprism.analysis import unsuitable_reason
from clusterprism.analysis.suitability import largest_value
from clusterprism.defaults import DASHBOARD
from clusterprism.models import AUTO, MODELS, SETTINGS, ModelEntry, Setting, ValueKind
from clusterprism.models.settings import ABOUT_CATEGORIES
from clusterprism.tables.wording import counted
from clusterprism.ui import session
from clusterprism.ui.text import inert

_BY_HAND = [model for model in MODELS.values() if model.family]
_FAMILIES = list(dict.fromkeys(model.family for model in _BY_HAND))
# Q comes after the settings that bound it.
_ORDER = ("n_clusters", "n_clusterings", "n_components", "n_init", "random_state")


def _given(name: str, shown: Any) -> Any:
    """An empty box asks for the automatic choice."""
    return AUTO if shown is None and SETTINGS[name].can_be_chosen else shown


def _mirror(name: str, value: Any) -> dict[str, Any]:
    """The arguments that tie a widget to the session's setting."""
    key = f"setting_{name}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {
        "key": key,
        "on_change": lambda: session.update_settings(**{name: _given(name, st.session_state[key])}),
    }


def ask_for_count(features: pd.DataFrame) -> int | None:
    """The one thing that a user may know better than the automatic fit."""
    largest = largest_value("n_clusters", MODELS[AUTO], features, {})
    return st.number_input(
        "How many groups?",
        2,
        largest,
        None,
        placeholder="Automatic",
        key=f"automatic_count_{largest}",
        persist_state="session",
        width=180,
    )


def choose_model(features: pd.DataFrame, purposes: DeltaGenerator) -> ModelEntry:
    """Offer the models that suit the variables, and say why the others do not."""
    reasons = {model.id: unsuitable_reason(model, features) for model in _BY_HAND}
    suitable = [MODELS[model_id] for model_id, reason in reasons.items() if reason is None]
    chosen = MODELS[session.settings()["model"]]
    if chosen not in suitable:
        chosen = suitable[0]

    def enter_family() -> None:
        if offered := [model for model in suitable if model.family == st.session_state["model_family"]]:
            session.update_settings(model=offered[0].id)

    # A family with nothing to offer can still be opened, to read why.
    if st.session_state.get("model_family") not in set(_FAMILIES) - {model.family for model in suitable}:
        st.session_state["model_family"] = chosen.family
    family = purposes.segmented_control(
        "What do you want to do?",
        _FAMILIES,
        required=True,
        wrap=True,
        key="model_family",
        on_change=enter_family,
    )
    if family == chosen.family:
        offered = [model for model in suitable if model.family == family]
        st.radio(
            "Model",
            [model.id for model in offered],
            format_func=lambda model_id: f"**{MODELS[model_id].title}**",
            captions=[model.when_to_use for model in offered],
            label_visibility="collapsed",
            **_mirror("model", chosen.id),
        )
    for model in _BY_HAND:
        if model.family == family and (reason := reasons[model.id]):
            st.caption(f":material/block: **{model.title}** is not offered. {inert(reason)}")
    return chosen


def edit_settings(model: ModelEntry, features: pd.DataFrame) -> dict[str, Any]:
    """Draw the model's settings within their possible ranges, and return the values on show."""
    values = session.settings()
    values |= {name: default for name, default in model.settings.items() if values[name] is None}
    if values["n_clusters"] == AUTO:
        last = session.result()
        values["n_clusters"] = max(2, last.n_fitted_clusters) if last else model.settings.get("n_clusters")
    names = sorted(model.settings, key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
    if features.select_dtypes("category").empty and "scale" in names:
        names = [name for name in names if name not in ABOUT_CATEGORIES]
    basic = [SETTINGS[name] for name in names if not SETTINGS[name].is_advanced]

    _draw_in_pairs(
        [setting for setting in basic if setting.kind is ValueKind.INTEGER], model, features, values
    )
    n_components = None if values["n_components"] == AUTO else values["n_components"]
    if model.spans_centroids and n_components and n_components >= values["n_clusters"]:
        st.caption(
            f":material/info: The centres fit in {counted(values['n_clusters'] - 1, 'dimension')}, "
            "so a larger Q gives the same clusters, those of plain k-means."
        )
    for setting in basic:
        if setting.kind is ValueKind.CONSTRAINTS:
            values[setting.name] = _edit_constraints(model, n_components)
        elif setting.kind is not ValueKind.INTEGER:
            values[setting.name] = _draw(setting, model, features, values)
    advanced = [SETTINGS[name] for name in names if SETTINGS[name].is_advanced]
    with st.expander("Advanced settings"):
        for setting in advanced:
            values[setting.name] = _draw(setting, model, features, values)
    usual = dict(model.settings) | dict(DASHBOARD.settings)
    changed = [
        f"{s.label}: {s.shown(values[s.name])}"
        for s in advanced
        if values[s.name] not in (usual[s.name], None)
    ]
    if changed:
        st.caption(" · ".join(changed))
    return {"model": model.id} | {name: values[name] for name in model.settings}


def _draw_in_pairs(
    settings: list[Setting], model: ModelEntry, features: pd.DataFrame, values: dict[str, Any]
) -> None:
    for first in range(0, len(settings), 2):
        for column, setting in zip(st.columns(2), settings[first : first + 2], strict=False):
            with column:
                values[setting.name] = _draw(setting, model, features, values)


def _draw(setting: Setting, model: ModelEntry, features: pd.DataFrame, values: Mapping[str, Any]) -> Any:
    name, value = setting.name, values[setting.name]
    label = model.label_of(name)
    if setting.kind is ValueKind.CHOICE:
        options = list(setting.choices)
        return st.selectbox(
            label, options, format_func=setting.shown, help=setting.help, **_mirror(name, value)
        )
    if setting.kind is ValueKind.NAMES:
        present = [column for column in value or () if column in features.columns]
        return setting.checked(
            st.multiselect(label, features.columns, help=setting.help, **_mirror(name, present))
        )
    if setting.kind is ValueKind.SWITCH:
        return st.toggle(label, help=setting.help, **_mirror(name, value))
    if setting.kind is ValueKind.NUMBER:
        bounds = float(setting.minimum), float(setting.maximum)
        return st.number_input(
            label, *bounds, step=0.01, format="%g", help=setting.help, **_mirror(name, float(value))
        )
    largest = largest_value(name, model, features, values)
    is_optional = model.settings[name] in (None, AUTO)
    shown = st.number_input(
        label,
        int(setting.minimum),
        largest,
        value=None if is_optional else "min",
        placeholder="Automatic" if is_optional else None,
        help=setting.help + (f" At most {largest:,} with this table." if largest < setting.maximum else ""),
        **_mirror(name, None if value in (None, AUTO) else min(value, largest)),
    )
    return _given(name, shown)


def _edit_constraints(model: ModelEntry, n_components: int | None) -> tuple[int, ...] | None:
    """One list of variables for each component. A variable in one list is not offered in the others."""
    if n_components is None:
        st.caption("Give the number of groups (Q) to tie variables to them.")
        return None
    preparation = session.preparation()
    variables = preparation.variables if preparation else ()
    saved = zip(variables, session.settings()["constraints"] or (), strict=False)
    tie_of = {name: tie for name, tie in saved if 0 < tie <= n_components}

    def retie(component: int) -> None:
        kept = {name: tie for name, tie in tie_of.items() if tie != component}
        changed = kept | dict.fromkeys(st.session_state[f"tied_to_{component}"], component)
        session.update_settings(constraints=tuple(changed.get(name, 0) for name in variables))

    with st.expander(SETTINGS["constraints"].label, key="constraints_open", on_change="rerun"):
        st.caption("Tie variables that you know belong together. The search places the rest.")
        for component in range(1, n_components + 1):
            st.session_state[f"tied_to_{component}"] = [name for name in tie_of if tie_of[name] == component]
            st.multiselect(
                f"{model.component_word} {component}",
                [name for name in variables if tie_of.get(name, component) == component],
                key=f"tied_to_{component}",
                on_change=retie,
                args=(component,),
                placeholder="No variable is fixed here",
            )
    if tie_of:
        st.caption(f"Fixed: {len(tie_of)} of {len(variables)} variables.")
    return tuple(tie_of.get(name, 0) for name in variables) if tie_of else None
