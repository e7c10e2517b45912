"""A panel's clusters over time."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis.record import FitRecord
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import cluster_colour, named_ticks, new_figure
from clusterprism.outputs.summaries.made_rows import period_shares

_MOST_TICKS = 14


def shares_by_period(result: FitRecord) -> go.Figure:
    """A stacked bar for each period."""
    shares = period_shares(result)
    figure = new_figure(400, barmode="stack", bargap=0.15, legend_traceorder="normal")
    for cluster, name in enumerate(result.cluster_names):
        figure.add_bar(
            x=np.arange(len(shares)),
            y=shares[cluster],
            name=plain(name, 40),
            marker_color=cluster_colour(result.colour_of(cluster)),
            customdata=[plain(period) for period in shares.index],
            hovertemplate="%{customdata}: %{y:.0%}",
        )
    shown = range(0, len(shares), 1 + len(shares) // _MOST_TICKS)
    figure.update_xaxes(named_ticks(shares.index[shown].tolist()) | {"tickvals": list(shown)})
    return figure.update_yaxes(tickformat=".0%", range=[0, 1], fixedrange=True)
