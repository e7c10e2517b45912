"""The variables that a mixture or an automatic fit chose."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.models.parts import Relevance
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import (
    ACCENT,
    MUTED,
    add_note,
    named_ticks,
    new_figure,
)

_MOST_BARS = 16


def relevance(result: FitRecord) -> go.Figure:
    """A bar for each variable: the share of its variation that lies between the clusters."""
    part = result.parts[Relevance]
    shares, variables = (
        part.variable_relevance,
        [result.prepared.variables[name] for name in result.variables],
    )
    order = np.lexsort((-shares, ~part.informative))[:_MOST_BARS]
    figure = new_figure(120 + 22 * len(order), showlegend=True, barmode="overlay")
    for name, is_carrier, colour in (("Carries the clusters", True, ACCENT), ("Noise", False, MUTED)):
        places = np.flatnonzero(part.informative[order] == is_carrier)
        figure.add_bar(
            x=shares[order[places]],
            y=places,
            orientation="h",
            name=name,
            width=0.7,
            marker_color=colour,
            texttemplate="%{x:.0%}",
            textposition="outside",
            cliponaxis=False,
            hovertext=[plain(variables[index].question, 160) for index in order[places]],
            hoverinfo="text+name",
        )
    figure.update_xaxes(title="Variation between clusters", tickformat=".0%", range=[0, 1.05])
    ticks = named_ticks([variables[index].label for index in order], 40)
    figure.update_yaxes(ticks, range=[len(order) - 0.4, -0.6])
    if len(order) < len(shares):
        carriers = f"{part.informative.sum():,} carry the clusters"
        add_note(figure, f"The first {len(order)} of {len(shares):,} variables; {carriers}.")
    return figure
