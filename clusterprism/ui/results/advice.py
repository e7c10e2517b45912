"""Warnings and remarks on a result, each with its remedies one click away."""

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.advice import Remedy, advice
from clusterprism.analysis.remarks import remarks, stray_rows
from clusterprism.ui.fitting import refit
from clusterprism.ui.results.rows import show_rows
from clusterprism.ui.text import inert, show_warning


def offer_remedy(result: FitRecord, remedy: Remedy) -> None:
    """A button that fits the result's table again, with the remedy applied."""
    if st.button(inert(remedy.label), icon=":material/refresh:"):
        refit(result.data, remedy.applied_to(result.spec))


def show_remarks(result: FitRecord) -> None:
    """What an automatic fit decided, and the rows that are unlike every cluster. Often nothing."""
    for number, remark in enumerate(remarks(result)):
        text, action = st.columns([4, 1], vertical_alignment="center")
        text.markdown(f":gray[:material/info:] {inert(remark.text)}")
        for remedy in remark.remedies:
            if action.button(remedy.label, key=f"remark_{number}", width="stretch"):
                refit(result.data, remedy.applied_to(result.spec))
    if len(strays := stray_rows(result)):
        label = "1 row belongs" if len(strays) == 1 else f"{len(strays):,} rows belong"
        fold = st.expander(
            f"{label} to no cluster",
            icon=":material/adjust:",
            type="compact",
            key="strays",
            on_change="rerun",
        )
        if fold.open:
            with fold:
                st.write(
                    "Such a row lies far from all the others, so check it for errors. It is counted with the "
                    "nearest cluster. The map rings it, and the downloads flag it."
                )
                show_rows(result, strays, "The rows that belong to no cluster")


def show_advice(result: FitRecord) -> None:
    """Draws nothing for a result that raises no doubt."""
    for item in advice(result):
        show_warning(item.text)
        if item.remedies:
            with st.container(horizontal=True):
                for remedy in item.remedies:
                    offer_remedy(result, remedy)
