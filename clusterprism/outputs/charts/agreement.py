"""Groupings against each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.analysis.groupings import Agreement, Grouping, ari_matrix, same_model_notes
from clusterprism.outputs.charts.biplot import MOST_POINTS, biplot, map_points
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import (
    SEQUENTIAL,
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    new_figure,
    sample_rows,
)
from clusterprism.outputs.items import DrawnChart
from engine.diagnostics import cautions

_MAP_HEIGHT, _MAP_WIDTH = 440, 400


def _shaded(
    shades: np.ndarray, texts: list[list[str]], down: Sequence[str], across: Sequence[str]
) -> go.Figure:
    """A table whose cells darken from 0 to 1."""
    figure = new_figure(110 + (38 if len(down) <= 8 else 26) * len(down))
    figure.add_heatmap(
        z=shades,
        text=texts,
        texttemplate="%{text}",
        textfont={"size": 14},
        hovertext=[[f"{plain(row, 80)}<br>{plain(column, 80)}" for column in across] for row in down],
        hovertemplate="%{hovertext}<br>%{text}<extra></extra>",
        colorscale=SEQUENTIAL,
        zmin=0,
        zmax=1,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    figure.update_xaxes(named_ticks(across, 24), fixedrange=True)
    return figure.update_yaxes(named_ticks(down, 32), autorange="reversed", fixedrange=True)


def agreement_matrix(groupings: Sequence[Grouping], weights: np.ndarray) -> go.Figure:
    """The ARI of every pair of groupings."""
    matrix, titles = ari_matrix(groupings, weights), [grouping.title for grouping in groupings]
    return _shaded(matrix, [[f"{ari:z.2f}" for ari in line] for line in matrix], titles, titles)


def cross_table(first: Grouping, second: Grouping, agreement: Agreement) -> go.Figure:
    """Row counts, with matching groups on the diagonal."""
    order = np.argsort(agreement.matches)
    counts = agreement.counts[:, order]
    shades = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    texts = [[f"{count:,}" for count in line] for line in counts]
    figure = _shaded(shades, texts, first.names, [second.names[group] for group in order])
    return figure.update_xaxes(title=second.title).update_yaxes(title=first.title)


def _known_map(current: FitRecord, known: Grouping) -> go.Figure:
    points, rows = map_points(current), sample_rows(known.labels, MOST_POINTS)
    figure = new_figure(_MAP_HEIGHT)
    for group in np.argsort(known.counterparts):
        members, colour = rows[known.labels[rows] == group], current.colour_of(known.counterparts[group])
        figure.add_scatter(
            x=points[members, 0],
            y=points[members, 1],
            mode="markers",
            name=plain(known.names[group], 40),
            marker={
                "color": cluster_colour(colour),
                "symbol": cluster_symbol(colour),
                "size": 7,
                "opacity": 0.85,
            },
            hovertext=[plain(name, 60) for name in current.names_of(members)],
            hoverinfo="text+name",
        )
    if (n_shown := int(np.sum(known.labels[rows] >= 0))) < current.n_rows:
        add_note(figure, f"{n_shown:,} of {current.n_rows:,} rows.")
    frame = biplot(current, arrows=False, names=False, height=_MAP_HEIGHT).layout
    return figure.update_xaxes(frame.xaxis).update_yaxes(frame.yaxis)


def grouping_map(current: FitRecord, grouping: Grouping) -> DrawnChart:
    """A model's own biplot, or known groups on the current one, in the colours of the current clusters."""
    result = grouping.result
    if result is None:
        caption = "On the map of your result."
        return DrawnChart("compare_known", grouping.title, caption, _known_map(current, grouping))
    figure = biplot(
        replace(result, colours=current.colours),
        colour_of=grouping.counterparts.tolist(),
        names=False,
        height=_MAP_HEIGHT,
        width=_MAP_WIDTH,
    )
    sizes = result.partition.sizes[np.argsort(grouping.counterparts)]
    caption = "Your result. " * (result is current) + f"Sizes {', '.join(f'{size:,}' for size in sizes)}."
    doubts = cautions(result.estimator, result.prepared.features, result.prepared.weights, result.clustering)
    caption += "".join(f" {caution.text}" for caution in doubts)
    return DrawnChart(
        f"biplot_{result.model.id}", grouping.title, caption, figure.update_layout(dragmode="zoom")
    )


def agreement_chart(current: FitRecord, groupings: Sequence[Grouping]) -> DrawnChart:
    """The ARI matrix with its caption."""
    caption = " ".join(
        ["1 means the same groups, and 0 no more agreement than chance.", *same_model_notes(groupings)]
    )
    figure = agreement_matrix(groupings, current.weights)
    return DrawnChart("compare_agreement", "Agreement (adjusted Rand index, ARI)", caption, figure)


def comparison_charts(current: FitRecord, groupings: Sequence[Grouping]) -> list[DrawnChart]:
    """The agreement of every pair, and the map of each grouping but the first, which is the result's own."""
    return [agreement_chart(current, groupings), *(grouping_map(current, other) for other in groupings[1:])]
