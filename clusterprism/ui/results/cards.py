"""Who the segments are: a card for each."""

from html import escape

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.remarks import has_any_shape
from clusterprism.outputs.cards import Card, segment_cards
from clusterprism.ui.segment_table import description_of

# Further cards are folded away, so that the verdict and the map stay within reach.
_MOST_ON_SHOW, _SHOWN_OF_MANY = 10, 8


def _card(card: Card) -> str:
    points = "".join(
        f"<li>{escape(point.text)} "
        f"<span><b>{escape(point.value)}</b> <small>all: {escape(point.total)}</small></span></li>"
        for point in card.points
    )
    return (
        f'<article class="segment-card" style="--colour:{card.colour};--ink:{card.ink}">'
        f"<header><i>{card.cluster + 1}</i><h3>{escape(card.name)}</h3>"
        f'<b title="{escape(card.count)}">{escape(card.share_text)}</b></header><ul>{points}</ul></article>'
    )


def _show(cards: list[Card]) -> None:
    per_row = len(cards) if len(cards) <= 4 else 3 if len(cards) in (5, 6, 9) else 4
    st.html(f'<div class="segment-cards" style="--per-row:{per_row}">{"".join(map(_card, cards))}</div>')


def show_segment_cards(result: FitRecord) -> None:
    """Nothing for a model without clusters."""
    if not result.model.has_partition:
        return
    cards = segment_cards(result, description_of(result))
    n_shown = len(cards) if len(cards) <= _MOST_ON_SHOW else _SHOWN_OF_MANY
    _show(cards[:n_shown])
    if rest := cards[n_shown:]:
        with st.expander(f"The other {len(rest)} clusters", type="compact"):
            _show(rest)
    if has_any_shape(result):
        st.caption("These groups follow shapes that averages may not capture. The map shows what parts them.")
