"""The top of the Results page: what made the result, and its headline figures."""

import streamlit as st

from clusterprism.analysis import FitRecord, Optimality
from clusterprism.analysis.search import can_prove, times_found
from clusterprism.models import SETTINGS
from clusterprism.models.parts import LatentClasses, Relevance, Selection
from clusterprism.outputs.headline import headline
from clusterprism.tables.wording import counted
from clusterprism.ui import session
from clusterprism.ui.text import inert

_ALWAYS_SHOWN = ("n_clusters", "n_components", "n_init", "random_state", "scale")


def _search_badge(result: FitRecord) -> str:
    if result.optimality is Optimality.PROVED:
        return ":green-badge[:material/verified: Proved optimal]"
    if Relevance in result.parts and LatentClasses not in result.parts:
        return ""
    if (times := times_found(result)) <= 1:
        return ":orange-badge[Best found only once: see Search]"
    return f":violet-badge[Best found {times:,} times{'; prove it under Search' * can_prove(result)}]"


def _settings_line(result: FitRecord) -> str:
    hidden = {"Model"} | {
        SETTINGS[name].label
        for name, value in result.spec.values
        if name not in _ALWAYS_SHOWN
        and value == result.model.settings[name]
        and (SETTINGS[name].is_advanced or not value)
    }
    return " · ".join(
        f"{label}: {text}" for label, text in result.settings_shown.items() if label not in hidden
    )


def show_origin(result: FitRecord) -> None:
    """The table behind the result, any settings chosen by hand, and a notice if they have changed since."""
    rows = f"{result.n_rows:,}" + f" of {result.data.n_rows:,}" * (result.n_rows < result.data.n_rows)
    size = f"{rows} rows, {counted(len(result.variables), 'variable')}"
    if selection := result.parts.get(Selection):
        noun, how = ("group", "found in") if selection.aim == "groups" else ("segment", "made from")
        noun = "overlapping group" if noun == "group" and selection.is_cut else noun
        st.markdown(f"**{counted(result.n_clusters, noun)}** {how} {inert(result.data.name)} ({size})")
    else:
        title = (
            f"**{result.model.title}** of {inert(result.data.name)} ({size}) &nbsp; {_search_badge(result)}"
        )
        st.markdown(f"{title}  \n:small[:gray[{_settings_line(result)}]]")
    if result.prepared.subgroup:
        st.caption(inert(f"Only the rows where {result.prepared.subgroup}."))
    if not session.is_awaiting_fit() and session.spec() != result.spec:
        st.info(
            "The data or the settings have changed since this result was made. Fit again to update it.",
            icon=":material/history:",
        )


def choose_clustering(result: FitRecord) -> FitRecord:
    """The switch between a model's clusterings. The choice holds on every page."""
    if len(result.views) < 2:
        return result
    clustering = st.segmented_control(
        "This model groups the rows in several ways",
        range(len(result.views)),
        default=result.clustering,
        required=True,
        format_func=lambda index: f"Clustering {index + 1}",
        key=f"clustering_{result.spec.key}",
    )
    if clustering != result.clustering:
        session.set_result(result.with_clustering(clustering))
        st.rerun()
    return result


def show_headline(result: FitRecord) -> None:
    """The figures to read first."""
    metrics = headline(result)
    for column, metric in zip(st.columns(len(metrics)), metrics, strict=True):
        column.metric(
            metric.label,
            metric.text,
            delta_description=metric.remark,
            help=metric.help,
            border=True,
            height="stretch",
        )


def show_method(result: FitRecord) -> None:
    """The figures of the fit. An automatic fit's are folded away, with its reasons."""
    if (selection := result.parts.get(Selection)) is None:
        show_headline(result)
        return
    with st.expander("How this was found", icon=":material/psychology:", type="compact"):
        st.markdown("\n".join(f"- {inert(result.with_labels(text))}" for text in selection.choices))
        show_headline(result)
