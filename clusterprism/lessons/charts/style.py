"""What the lessons' charts share: large type, titled panels, and the marks that keep one meaning."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from clusterprism.outputs.charts.theme import ACCENT, MUTED, cluster_colour, new_figure

TYPE_SIZE = 20
ONE_LINE, TWO_LINES = 32, 56
"""Pixels that a title takes."""
WRONG = "#E5484D"
PANEL = "rgba(132,138,150,0.08)"
ACCENT_WASH = "rgba(117,101,232,0.2)"
THIS_SAMPLE = {"symbol": "star", "size": 20, "color": cluster_colour(5)}

Span = tuple[float, float]


def lesson_figure(height: int, top: int = TWO_LINES, **layout: Any) -> go.Figure:
    """An empty figure with `top` pixels free for the panels' titles."""
    margin = {"l": 2, "r": 2, "t": top, "b": 2}
    usual = {"margin": margin, "font": {"size": TYPE_SIZE}, "showlegend": False, "dragmode": False}
    return new_figure(height, **(usual | layout))


def axis(title: str | None = None, **options: Any) -> dict[str, Any]:
    """An axis with large labels, which a stray drag cannot zoom."""
    font = {"size": TYPE_SIZE}
    ticks = {"tickfont": font, "ticks": "", "ticklabelstandoff": 4, "tickangle": 0}
    return {"title": {"text": title, "font": font, "standoff": 10}, "fixedrange": True} | ticks | options


def ari_axis(**options: Any) -> dict[str, Any]:
    return axis(range=[-0.1, 1.12], tickvals=[0, 0.5, 1], **options)


def side_by_side(count: int, gap: float = 0.02, start: float = 0.0) -> list[Span]:
    """Equal shares of the figure's width."""
    width = (1 - start + gap) / count
    return [(start + width * i, min(1.0, start + width * (i + 1) - gap)) for i in range(count)]


def on_panel(number: int) -> dict[str, str]:
    """The axes of a trace on the panel that is `number`-th from 1."""
    return {"xaxis": f"x{number}", "yaxis": f"y{number}"}


def add_panel(figure: go.Figure, number: int, across: dict[str, Any], up: dict[str, Any]) -> None:
    figure.update_layout(
        {f"xaxis{number}": across | {"anchor": f"y{number}"}, f"yaxis{number}": up | {"anchor": f"x{number}"}}
    )


def add_title(figure: go.Figure, name: str, detail: str = "", span: Span = (0, 1), top: float = 1.0) -> None:
    """A bold name over a panel, and a second line under it."""
    figure.add_annotation(
        text=f"<b>{name}</b>" + (f"<br>{detail}" if detail else ""),
        font={"size": TYPE_SIZE},
        x=sum(span) / 2,
        y=top,
        xref="paper",
        yref="paper",
        xanchor="center",
        yanchor="bottom",
        showarrow=False,
    )


def add_plane(figure: go.Figure, number: int, span: Span, points: np.ndarray) -> None:
    """A shaded panel without ticks that holds all `points`, on the same scale in both directions."""
    low, high = points.min(axis=0), points.max(axis=0)
    pad = 0.07 * (high - low).max()
    ranges = np.column_stack([low - pad, high + pad]).tolist()
    across = {"visible": False, "domain": span, "range": ranges[0]}
    add_panel(figure, number, across, {"visible": False, "range": ranges[1], "scaleanchor": f"x{number}"})
    corners = {"x0": span[0], "x1": span[1], "y0": 0, "y1": 1, "xref": "paper", "yref": "paper"}
    figure.add_shape(type="rect", fillcolor=PANEL, line_width=0, layer="below", **corners)


def weight_marks(columns: list[str], weights: np.ndarray, number: int) -> list[go.Scatter]:
    """Each column's share of the plane, as thick lines: unlike bars, those glide in an animation."""
    is_noise = np.char.startswith(columns, "noise")
    marks = []
    for chosen, colour in ((~is_noise, ACCENT), (is_noise, MUTED)):
        places = np.flatnonzero(chosen)
        marks.append(
            go.Scatter(
                x=[value for place in places for value in (place, place, None)],
                y=[value for place in places for value in (0, round(weights[place], 3), None)],
                mode="lines",
                line={"color": colour, "width": min(26, 150 / len(columns)), "simplify": False},
                hoverinfo="y",
                **on_panel(number),
            )
        )
    return marks


def add_weights_panel(figure: go.Figure, number: int, columns: list[str], span: Span, height: Span) -> None:
    """The axes for `weight_marks`. In a plane no column can hold more than half."""
    groups = {"signal": (0, 1), "noise": (2, len(columns) - 1)}
    middles = {name: (first + last) / 2 for name, (first, last) in groups.items() if last >= first}
    ticks: dict[str, Any] = {
        "tickvals": list(middles.values()),
        "ticktext": list(middles),
        "showgrid": False,
        "zeroline": False,
    }
    add_panel(
        figure,
        number,
        axis(domain=span, range=[-0.6, len(columns) - 0.4], **ticks),
        axis(domain=height, range=[0, 0.52], tickvals=[0, 0.5], tickformat=".0%"),
    )
    add_title(figure, "Each variable's share", span=span, top=height[1])
