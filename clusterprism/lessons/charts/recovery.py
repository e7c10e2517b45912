"""How well the groups are found over many samples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from clusterprism.lessons import blend
from clusterprism.lessons.charts.style import (
    ACCENT_WASH,
    ONE_LINE,
    THIS_SAMPLE,
    TYPE_SIZE,
    add_panel,
    add_title,
    ari_axis,
    axis,
    lesson_figure,
    on_panel,
    side_by_side,
)
from clusterprism.lessons.wording import two_places
from clusterprism.outputs.charts.theme import ACCENT, MUTED, SEQUENTIAL

_BAR = "rgba(117,101,232,0.4)"
_STAR = f"<span style='color:{THIS_SAMPLE['color']}'>★</span>"


def _add_bars(figure: go.Figure, values: Mapping[str, pd.Series], number: int, end: float) -> None:
    """A bar to each method's median, under a dot for each sample. The medians are written beyond `end`.

    A box plot would shrink to a hairline for the method that always wins.
    """
    places, medians = list(range(len(values))), [float(each.median()) for each in values.values()]
    quiet = {"hoverinfo": "skip", **on_panel(number)}
    figure.add_bar(x=medians, y=places, orientation="h", marker_color=_BAR, width=0.7, **quiet)
    figure.add_scatter(
        x=np.concatenate(list(values.values())),
        y=np.concatenate(
            [row + np.linspace(-0.25, 0.25, len(each)) for row, each in enumerate(values.values())]
        ),
        mode="markers",
        marker={"color": ACCENT, "size": 6},
        **quiet,
    )
    figure.add_scatter(
        x=[end] * len(places),
        y=places,
        text=[f"<b>{two_places(median)}</b>" for median in medians],
        mode="text",
        textposition="middle right",
        textfont_size=TYPE_SIZE,
        cliponaxis=False,
        **quiet,
    )


def _method_axis(methods: Sequence[str], **options: Any) -> dict[str, Any]:
    ticks: dict[str, Any] = {"tickvals": list(range(len(methods))), "ticktext": list(methods)}
    return axis(range=[len(methods) - 0.5, -0.5], showgrid=False, zeroline=False, **ticks, **options)


def ari_bars(aris: pd.DataFrame, this_sample: Mapping[str, float], height: int) -> go.Figure:
    """One bar for each method, with the sample on show marked on it."""
    methods = list(aris.columns)
    figure = lesson_figure(height, xaxis=ari_axis(showgrid=True), yaxis=_method_axis(methods), margin_r=52)
    add_title(figure, f"ARI of {len(aris)} samples", f"bar: median, {_STAR} this one")
    _add_bars(figure, {method: aris[method] for method in methods}, 1, 1.1)
    return figure.add_scatter(
        x=list(this_sample.values()),
        y=[methods.index(method) for method in this_sample],
        mode="markers",
        marker=THIS_SAMPLE,
        hoverinfo="skip",
    )


def noise_shares(shares: Mapping[str, float], height: int) -> go.Figure:
    """How much of each method's map is made of the noise columns."""
    across = axis(range=[0, 1.4], tickvals=[0, 0.5, 1], tickformat=".0%")
    figure = lesson_figure(height, xaxis=across, yaxis=axis(autorange="reversed"))
    add_title(figure, "Noise in the map", "share of its weight")
    return figure.add_bar(
        x=list(shares.values()),
        y=list(shares),
        orientation="h",
        marker_color=MUTED,
        texttemplate="%{x:.0%}",
        textposition="outside",
        textfont_size=TYPE_SIZE,
        constraintext="none",
        hoverinfo="skip",
    )


def ari_by_alpha(aris: pd.DataFrame, outcome: blend.BlendOutcome, alpha: float, height: int) -> go.Figure:
    """The median and the middle half of many samples at each alpha, and the sample on show."""
    ticks = [f"{value:g}<br>{name}" for value, name in blend.LANDMARKS.items()]
    alphas = axis(range=[-0.08, 1.08], tickvals=list(blend.LANDMARKS), ticktext=ticks, zeroline=False)
    figure = lesson_figure(height, xaxis=alphas, yaxis=ari_axis())
    add_title(figure, f"ARI of {len(aris)} samples", f"median, middle half, {_STAR} this one")
    low, median, high = aris.quantile([0.25, 0.5, 0.75]).to_numpy()
    own = [outcome.views[value].ari for value in aris.columns]
    line = {"x": aris.columns, "mode": "lines", "hoverinfo": "skip"}
    figure.add_scatter(y=low, line_width=0, **line)
    figure.add_scatter(y=high, line_width=0, fill="tonexty", fillcolor=ACCENT_WASH, **line)
    figure.add_scatter(y=median, line={"color": ACCENT, "width": 3}, **line)
    figure.add_scatter(y=own, line={"color": THIS_SAMPLE["color"], "width": 1.5, "dash": "dot"}, **line)
    figure.add_vline(alpha, line={"color": MUTED, "width": 1})
    return figure.add_scatter(x=[alpha], y=[outcome.views[alpha].ari], marker=THIS_SAMPLE, hoverinfo="y")


def ari_maps(aris: pd.DataFrame, height: int) -> go.Figure:
    """For each method, the median ARI by the spread inside and outside the true plane."""
    figure = lesson_figure(height, top=ONE_LINE, margin_l=80, margin_r=110)
    ends = {"tickvals": [0.04, 0.96], "ticktext": ["Missed", "Found"], "tickfont": {"size": TYPE_SIZE}}
    key = ends | {"thickness": 16, "len": 1, "ypad": 0, "outlinewidth": 0, "x": 1.005}
    for number, (span, method) in enumerate(zip(side_by_side(aris.shape[1]), aris, strict=True), 1):
        grid = aris[method].unstack()
        inside = axis("Groups' sd" if number == 1 else None, showticklabels=number == 1, showgrid=False)
        outside = axis("Noise's sd", domain=span)
        add_panel(figure, number, outside | {"type": "category"}, inside | {"type": "category"})
        add_title(figure, method, span=span)
        figure.add_heatmap(
            z=grid.to_numpy(),
            x=[f"{value:g}" for value in grid.columns],
            y=[f"{value:g}" for value in grid.index],
            zmin=0,
            zmax=1,
            colorscale=SEQUENTIAL,
            showscale=number == 1,
            colorbar=key,
            xgap=2,
            ygap=2,
            hovertemplate="Median ARI %{z:.2f}<extra></extra>",
            **on_panel(number),
        )
    return figure


def study_bars(results: pd.DataFrame, measure: str, name: str, height: int) -> go.Figure:
    """A panel for each spread, and in it a bar for each method."""
    figure, methods = lesson_figure(height, margin_r=50), list(results["method"].unique())
    top = float(results[measure].max()) if measure == "seconds" else 1.0
    scale: dict[str, Any] = {"range": [-0.1 * top, 1.05 * top], "nticks": 3, "showgrid": True}
    spreads = results.groupby("within_sd")
    for number, (span, (sd, own)) in enumerate(
        zip(side_by_side(len(spreads), 0.08), spreads, strict=True), 1
    ):
        add_panel(
            figure, number, axis(domain=span, **scale), _method_axis(methods, showticklabels=number == 1)
        )
        add_title(figure, f"Groups' sd {sd:g}", name, span)
        values = {method: own.loc[own["method"] == method, measure] for method in methods}
        _add_bars(figure, values, number, 1.04 * top)
    return figure
