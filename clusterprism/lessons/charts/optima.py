"""Where searches end, against the optimum."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from clusterprism.lessons.charts.style import ONE_LINE, THIS_SAMPLE, TYPE_SIZE, add_title, axis, lesson_figure
from clusterprism.lessons.optima import OptimaOutcome
from clusterprism.outputs.charts.theme import ACCENT, MUTED, cluster_colour

_N_BINS = 60
_OPTIMUM = cluster_colour(2)


def _loss_axis(title: str | None, low: float, high: float) -> dict[str, Any]:
    pad = 0.03 * max(high - low, 0.01 * low)
    return axis(title, range=[low - pad, max(high, 1.01 * low) + pad], zeroline=False)


def start_histogram(outcome: OptimaOutcome, height: int) -> go.Figure:
    """The losses of the plain starts, under flags for the optimum, the thorough search and the papers."""
    goal = "Proved optimum" if outcome.proof.proved else "Best known"
    flags = [
        (goal, outcome.proof.loss, _OPTIMUM),
        ("Thorough search", outcome.thorough_loss, THIS_SAMPLE["color"]),
    ]
    flags += [(source, loss, MUTED) for source, loss in sorted(outcome.published.items(), key=lambda x: x[1])]
    highest = max(outcome.plain_losses.max(), *outcome.published.values())
    losses = _loss_axis("Loss at which a plain start ends (lower is better)", outcome.proof.loss, highest)
    counts, edges = np.histogram(
        outcome.plain_losses, _N_BINS, (outcome.proof.loss * (1 - 1e-7), losses["range"][1])
    )
    bars_end = 1 - 25 * len(flags) / (height - 70)
    starts = axis("Starts", domain=(0, bars_end), nticks=3)
    figure = lesson_figure(height, top=4, xaxis=losses, yaxis=starts, bargap=0.08, margin_l=76)
    hover = "%{y} starts near %{x:.2f}<extra></extra>"
    figure.add_bar(
        x=(edges[:-1] + edges[1:]) / 2, y=counts, marker_color=ACCENT, opacity=0.75, hovertemplate=hover
    )
    for rank, (name, loss, colour) in enumerate(flags):
        top = 1 - (1 - bars_end) * rank / len(flags)
        line = {"color": colour, "width": 4 if rank == 0 else 2, "dash": "solid" if rank == 0 else "dash"}
        figure.add_shape(type="line", x0=loss, x1=loss, yref="paper", y0=0, y1=top, line=line)
        is_far_right = loss > np.interp(0.6, [0, 1], losses["range"])
        figure.add_annotation(
            text=f"{name}: <b>{loss:.3f}</b>",
            font={"size": TYPE_SIZE},
            x=loss,
            xanchor="right" if is_far_right else "left",
            xshift=-3 if is_far_right else 3,
            y=top,
            yref="paper",
            yanchor="top",
            borderpad=0,
            showarrow=False,
        )
    return figure


def best_by_seed(outcome: OptimaOutcome, best_losses: pd.DataFrame, height: int) -> go.Figure:
    """A dot for each seed's best loss, in a strip for each search."""
    ticks: dict[str, Any] = {
        "tickvals": list(range(best_losses.shape[1])),
        "ticktext": list(best_losses.columns),
    }
    searches = axis(range=[1.6, -0.6], zeroline=False, showgrid=False, **ticks)
    losses = _loss_axis(None, outcome.proof.loss, best_losses.to_numpy().max())
    figure = lesson_figure(height, top=ONE_LINE, xaxis=losses, yaxis=searches)
    add_title(figure, f"Close-up: the best loss with each of {len(best_losses)} seeds")
    figure.add_vline(outcome.proof.loss, line={"color": _OPTIMUM, "width": 4}, layer="below")
    spread = np.linspace(-0.35, 0.35, len(best_losses))
    for place, (search, colour) in enumerate(zip(best_losses, (ACCENT, THIS_SAMPLE["color"]), strict=True)):
        marker = {"color": colour, "size": 12}
        figure.add_scatter(
            x=best_losses[search], y=place + spread, mode="markers", marker=marker, hoverinfo="x"
        )
    return figure
