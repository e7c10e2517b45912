"""An automatic fit's other answers, side by side."""

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import Alternative, as_alternative, runners_up
from clusterprism.models.parts import Selection
from clusterprism.outputs.charts.selection import small_map
from clusterprism.ui import session
from clusterprism.ui.fitting import refit
from clusterprism.ui.plot import show_figure
from clusterprism.ui.text import show_caption

_FIRST_CHOICE = "first_choice"
_CARDS_PER_ROW = 4


def _first_choice(result: FitRecord) -> FitRecord:
    """The fit that offered `result` as a runner-up, or else `result`. It is kept as the way back."""
    earlier = session.scratch().get(_FIRST_CHOICE)
    if earlier is not None and result.spec in [other.spec for other in runners_up(earlier)]:
        return earlier
    session.scratch()[_FIRST_CHOICE] = result
    return result


def _show_card(result: FitRecord, first: FitRecord, other: Alternative, number: int) -> None:
    st.markdown(f"**{other.title}**")
    show_figure(small_map(result, other.labels), f"alternative_{number}", other.title, toolbar=False)
    with st.container(height="stretch"):
        show_caption(f"{other.reason} Sizes: {' · '.join(f'{size:,}' for size in other.sizes)}.")
    if st.button("Use this one", key=f"adopt_{number}", width="stretch"):
        if session.return_to(other.spec) is None:
            refit(result.data, other.spec)
        st.rerun()


def show_alternatives(result: FitRecord) -> None:
    """Draws nothing for a model that makes no choice."""
    if Selection not in result.parts:
        return
    first = _first_choice(result)
    others = [one for one in (as_alternative(first), *runners_up(first)) if one.spec != result.spec]
    if not others:
        return
    with st.container(gap="xxsmall"):
        st.subheader("The runners-up", anchor=False)
        st.caption(
            "Each is drawn on the map above, and compared with what was chosen first. You can switch back."
        )
    for number, other in enumerate(others):
        if number % _CARDS_PER_ROW == 0:
            columns = st.columns(max(3, min(len(others), _CARDS_PER_ROW)))
        with columns[number % _CARDS_PER_ROW].container(border=True, height="stretch"):
            _show_card(result, first, other, number)
