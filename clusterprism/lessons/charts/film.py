"""The alternating algorithm as an animation: the plane, the falling loss and the variables' shares."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from clusterprism.lessons.charts.planes import dot_size, dots, rings
from clusterprism.lessons.charts.style import (
    THIS_SAMPLE,
    TYPE_SIZE,
    add_panel,
    add_plane,
    add_title,
    add_weights_panel,
    axis,
    lesson_figure,
    on_panel,
    weight_marks,
)
from clusterprism.lessons.steps import Frame, StepsOutcome
from clusterprism.outputs.charts.theme import ACCENT, MUTED, cluster_colour

_LEFT, _RIGHT = (0.0, 0.55), (0.64, 1.0)
_STEP_MS, _GLIDE_MS = 900, 550


def _caption(step: int, frame: Frame) -> str:
    if step == 0:
        return "Start: random clusters, and their best plane"
    if frame.kind == "subspace":
        return f"Step {step}: the plane turns to suit the clusters"
    n_moved = int(frame.moved.sum())
    return f"Step {step}: {n_moved} {'row moves' if n_moved == 1 else 'rows move'} to a nearer centre"


def _moving_traces(outcome: StepsOutcome, step: int, size: float) -> list[go.Scatter]:
    frame = outcome.frames[step]
    centres = {"symbol": "x", "size": 26, "color": [cluster_colour(i) for i in range(len(frame.centers))]}
    quiet = {"hoverinfo": "skip"}
    return [
        dots(frame.points, frame.labels, size, 1),
        rings(frame.points, frame.moved, size, 1),
        go.Scatter(
            x=frame.centers[:, 0],
            y=frame.centers[:, 1],
            mode="markers",
            marker=centres | {"line": {"width": 2, "color": "white"}},
            **quiet,
        ),
        go.Scatter(x=[step], y=[frame.loss], mode="markers", marker=THIS_SAMPLE, **quiet, **on_panel(2)),
        # Titles belong to the layout, which a frame cannot change without a jerky redraw.
        go.Scatter(
            x=[0.5],
            y=[1],
            text=[f"<b>{_caption(step, frame)}</b><br>Loss {frame.loss:.1f}"],
            mode="text",
            textfont={"size": TYPE_SIZE + 1},
            textposition="top center",
            cliponaxis=False,
            **quiet,
            **on_panel(4),
        ),
        *weight_marks(outcome.columns, frame.weights, 3),
    ]


def _add_losses(figure: go.Figure, outcome: StepsOutcome) -> None:
    steps = axis("Step", domain=_RIGHT, range=[-1, max(len(outcome.frames), *map(len, outcome.other_runs))])
    add_panel(figure, 2, steps | {"zeroline": False}, axis(domain=(0.55, 1), nticks=4))
    add_title(figure, "The loss", f"grey: {len(outcome.other_runs)} starts; dashed: thorough", _RIGHT)
    line = {"mode": "lines", "hoverinfo": "skip", **on_panel(2)}
    figure.add_scatter(
        x=[step for losses in outcome.other_runs for step in (*range(len(losses)), None)],
        y=[loss for losses in outcome.other_runs for loss in (*losses.round(2), None)],
        line={"color": MUTED, "width": 1},
        opacity=0.5,
        **line,
    )
    floor = {"color": cluster_colour(2), "dash": "dash", "width": 2}
    figure.add_scatter(x=steps["range"], y=[outcome.thorough_loss] * 2, line=floor, **line)
    figure.add_scatter(y=[frame.loss for frame in outcome.frames], line={"color": ACCENT, "width": 3}, **line)


def _animate(frames: list[str | None] | None, step_ms: int, glide_ms: int) -> dict[str, Any]:
    timing = {"frame": {"duration": step_ms, "redraw": False}, "transition": {"duration": glide_ms}}
    return {"method": "animate", "args": [frames, timing | {"mode": "immediate", "fromcurrent": True}]}


def _add_player(figure: go.Figure, names: list[str]) -> None:
    buttons = [
        {"label": "Play"} | _animate(None, _STEP_MS, _GLIDE_MS),
        {"label": "Pause"} | _animate([None], 0, 0),
    ]
    # Plotly lightens a button under the pointer, so its text must be dark in both themes.
    look = {"bgcolor": "#E4E0FB", "bordercolor": ACCENT, "font": {"color": "#1F2230", "size": TYPE_SIZE}}
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "pad": {"t": 10, "l": 1}}
    figure.layout.updatemenus = [
        {"type": "buttons", "direction": "right", "showactive": False, "buttons": buttons} | look | place
    ]
    figure.layout.sliders = [
        {
            "steps": [{"label": name} | _animate([name], _GLIDE_MS, _GLIDE_MS) for name in names],
            "currentvalue": {"visible": False},
            "bgcolor": ACCENT,
            "activebgcolor": ACCENT,
            "borderwidth": 0,
            "ticklen": 0,
            "minorticklen": 0,
            "x": 0.21,
            "len": _LEFT[1] - 0.21,
            "y": 0,
            "pad": {"t": 12},
        }
    ]


def algorithm_film(outcome: StepsOutcome, height: int) -> go.Figure:
    """One frame for each iterate, with Play, Pause and a slider to step by hand."""
    figure, size = lesson_figure(height, top=60), dot_size(len(outcome.frames[0].points), height)
    add_plane(figure, 1, _LEFT, np.vstack([frame.points for frame in outcome.frames]))
    add_weights_panel(figure, 3, outcome.columns, _RIGHT, (0, 0.24))
    hidden = {"visible": False, "range": [0, 1], "fixedrange": True}
    add_panel(figure, 4, hidden | {"domain": _LEFT}, hidden | {"domain": (0.99, 1)})
    _add_losses(figure, outcome)
    n_still = len(figure.data)
    figure.add_traces(_moving_traces(outcome, 0, size))
    moving, names = list(range(n_still, len(figure.data))), [str(step) for step in range(len(outcome.frames))]
    figure.frames = [
        go.Frame(name=name, data=_moving_traces(outcome, step, size), traces=moving)
        for step, name in enumerate(names)
    ]
    _add_player(figure, names)
    return figure
