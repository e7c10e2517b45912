"""Where the starts of the search ended."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.analysis.search import reaches_best
from clusterprism.outputs.charts.theme import ACCENT, MUTED, add_note, new_figure

_MOST_STARTS = 1000


def start_losses(result: FitRecord) -> go.Figure:
    """The final loss of each start, best first. A long flat run on the left is a well-found solution."""
    losses = np.sort(result.start_losses[np.isfinite(result.start_losses)])
    ranks = np.unique(np.linspace(0, len(losses) - 1, min(len(losses), _MOST_STARTS)).astype(int))
    is_best = reaches_best(losses, result.loss)[ranks]
    figure = new_figure(360, showlegend=True, xaxis_title="Starts, from best to worst")
    for name, chosen, colour in (("Reached the best", is_best, ACCENT), ("Stopped short", ~is_best, MUTED)):
        figure.add_scatter(
            x=ranks[chosen] + 1,
            y=losses[ranks[chosen]],
            mode="markers",
            name=name,
            marker={"color": colour, "size": 9 if len(ranks) <= 100 else 5},
            hovertemplate="Loss %{y:.7g}",
        )
    figure.add_hline(result.loss, line={"color": ACCENT, "dash": "dot", "width": 1})
    # Without a least height, rounding errors between equal losses would fill the chart.
    height = max(losses.max(initial=result.loss) - result.loss, 0.01 * abs(result.loss), 1e-9)
    figure.update_yaxes(
        title="Loss (lower is better)", range=[result.loss - 0.1 * height, result.loss + 1.1 * height]
    )
    figure.update_xaxes(
        range=[0.3, len(losses) + 0.7], dtick=1 if len(losses) <= 12 else None, showgrid=False
    )
    if len(ranks) < len(losses):
        add_note(figure, f"{len(ranks):,} evenly spaced points stand for {len(losses):,} starts.")
    return figure
