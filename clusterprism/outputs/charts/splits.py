"""How the segments split as their number grows."""

import textwrap

import numpy as np
import plotly.graph_objects as go

from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import cluster_colour, new_figure
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFigure
from clusterprism.outputs.solutions import Solution, ladder_of, persistence_sentence

_BAR = 0.48
_SPACE = 0.05  # of the width, shared among the spaces in a row
_LEAST_RIBBON = 0.015
_CHARACTERS_ACROSS = 130
_NARROWEST_NAMED = 0.08
_CURVE = np.linspace(0, 1, 9)


def _starts(solution: Solution, above: np.ndarray | None) -> np.ndarray:
    """The left edge of each segment. Each stands under its parents, so that few ribbons cross."""
    order = np.arange(solution.n_clusters)
    if above is not None and solution.inherited is not None:
        order = np.argsort(above @ solution.inherited / np.maximum(solution.shares, 1e-12), kind="stable")
    steps = (1 - _SPACE) * solution.shares[order] + _SPACE / max(solution.n_clusters - 1, 1)
    return (np.cumsum(steps) - steps)[np.argsort(order)]


def _add_ribbons(
    figure: go.Figure, row: int, solution: Solution, above: np.ndarray, below: np.ndarray
) -> None:
    assert solution.inherited is not None
    widths, leaving, ease = (1 - _SPACE) * solution.inherited, above.copy(), (1 - np.cos(np.pi * _CURVE)) / 2
    heights = row - 1 + _BAR / 2 + (1 - _BAR) * _CURVE
    for cluster in np.argsort(below):
        arriving, x, y = below[cluster], [], []
        for source in np.argsort(above):
            width = widths[source, cluster]
            if width >= _LEAST_RIBBON * min(1, 8 / solution.n_clusters):
                left = leaving[source] + (arriving - leaving[source]) * ease
                x += [*left.round(4), *(left + width)[::-1].round(4), None]
                y += [*heights.round(3), *heights[::-1].round(3), None]
            leaving[source], arriving = leaving[source] + width, arriving + width
        colour = cluster_colour(solution.colours[cluster], 0.28)
        figure.add_scatter(x=x, y=y, mode="none", fill="toself", fillcolor=colour, hoverinfo="skip")


def _bar_text(number: int, name: str, share: float) -> str:
    if share < _NARROWEST_NAMED:
        return str(number)
    lines = textwrap.wrap(f"{number} {name}", int(_CHARACTERS_ACROSS * share), max_lines=2, placeholder="…")
    return "<br>".join(map(plain, lines))


def _add_bars(figure: go.Figure, row: int, solution: Solution, starts: np.ndarray) -> None:
    named = list(zip(solution.names, solution.shares, strict=True))
    figure.add_bar(
        base=starts,
        x=(1 - _SPACE) * solution.shares,
        y=[row] * len(named),
        orientation="h",
        width=_BAR,
        marker_color=[cluster_colour(colour) for colour in solution.colours],
        text=[_bar_text(number, name, share) for number, (name, share) in enumerate(named, 1)],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        hovertext=[f"{plain(name)}: {share:.0%}" for name, share in named],
        hoverinfo="text",
    )


def split_chart(findings: Findings) -> CaptionedFigure:
    """A row of bars for each number of segments, and ribbons for the rows that pass from one to the next."""
    shown = next(one for one in findings.solutions if one.is_shown)
    rows, above = ladder_of(findings.solutions, shown), None
    figure = new_figure(30 + 84 * len(rows), showlegend=False, barmode="overlay", margin={"t": 10})
    for row, solution in enumerate(rows):
        starts = _starts(solution, None if above is None else above + rows[row - 1].shares / 2)
        if above is not None:
            _add_ribbons(figure, row, solution, above, starts)
        _add_bars(figure, row, solution, starts)
        above = starts
    ticks = [f"<b>{one.n_clusters}</b>" if one.is_shown else str(one.n_clusters) for one in rows]
    figure.update_xaxes(visible=False, fixedrange=True, range=[-0.005, 1])
    figure.update_yaxes(
        title="Segments",
        tickvals=list(range(len(rows))),
        ticktext=ticks,
        range=[len(rows) - 0.7, -0.3],
        showgrid=False,
        zeroline=False,
        fixedrange=True,
    )
    caption = "Each row is one solution. A segment that passes down whole is one to rely on."
    if lasting := persistence_sentence(shown):
        caption += f" Of the {shown.n_clusters} on show: {lasting}"
    return caption, figure
