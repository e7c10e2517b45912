"""Warnings about a result, each with its remedies one click away."""

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.advice import Remedy, advice
from clusterprism.ui.fitting import refit
from clusterprism.ui.text import inert, show_warning


def offer_remedy(result: FitRecord, remedy: Remedy) -> None:
    """A button that fits the result's table again, with the remedy applied."""
    if st.button(inert(remedy.label), icon=":material/refresh:"):
        refit(result.data, remedy.applied_to(result.spec))


def show_advice(result: FitRecord) -> None:
    """Draws nothing for a result that raises no doubt."""
    for item in advice(result):
        show_warning(item.text)
        if item.remedies:
            with st.container(horizontal=True):
                for remedy in item.remedies:
                    offer_remedy(result, remedy)
