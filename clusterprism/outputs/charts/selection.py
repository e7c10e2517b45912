"""What a mixture or an automatic fit chose: its variables, and the answers that came next."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.models.parts import Relevance
from clusterprism.outputs.charts.biplot import map_points
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import (
    ACCENT,
    MUTED,
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    new_figure,
    sample_rows,
)
from engine.diagnostics import match_labels

_MOST_BARS = 16
_MOST_POINTS = 700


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


def small_map(result: FitRecord, labels: np.ndarray) -> go.Figure:
    """Another partition of the rows on the result's map, in the colours of the clusters that it matches."""
    rows, colours = sample_rows(labels, _MOST_POINTS), match_labels(result.labels, labels)
    points, hidden = map_points(result), {"visible": False, "fixedrange": True}
    figure = new_figure(190, margin={"t": 4, "b": 4}, showlegend=False, xaxis=hidden, yaxis=hidden)
    for colour in np.unique(colours):
        x, y = points[rows[colours[rows] == colour]].T
        marker = {
            "color": cluster_colour(result.colour_of(colour)),
            "symbol": cluster_symbol(result.colour_of(colour)),
            "size": 5,
            "opacity": 0.8,
        }
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, hoverinfo="skip")
    return figure
