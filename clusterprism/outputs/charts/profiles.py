"""What the clusters are like: their sizes, parallel coordinates and box plots."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from clusterprism.analysis import FitRecord
from clusterprism.analysis.segments import respondents_of
from clusterprism.analysis.variables import relevance, standardised_means, standardised_rows, strongest
from clusterprism.outputs.charts.text import hover, plain
from clusterprism.outputs.charts.theme import (
    MOST_IN_LEGEND,
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    names_across,
    new_figure,
    numbered_ticks,
    sample_rows,
)
from clusterprism.outputs.sizes import cluster_sizes

_MOST_LINES = 400
_MOST_AXES = 24
_DEFAULT_BOXES = 6
_MOST_OUTLIERS = 15


def sizes(result: FitRecord) -> go.Figure:
    """How many rows, or how much weight, each cluster holds."""
    counts, shares = cluster_sizes(result), result.partition.weighted_sizes / result.weights.sum()
    figure = new_figure(20 + max(34 * min(result.n_clusters, 16), 18 * result.n_clusters), margin={"t": 6})
    figure.add_bar(
        x=counts,
        y=np.arange(result.n_clusters),
        orientation="h",
        marker_color=[cluster_colour(result.colour_of(cluster)) for cluster in range(result.n_clusters)],
        text=[f"{count:,} ({share:.0%})" for count, share in zip(counts, shares, strict=True)],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    figure.update_xaxes(visible=False, range=[0, counts.max() * 1.7], fixedrange=True)
    return figure.update_yaxes(named_ticks(result.cluster_names, 18), autorange="reversed", fixedrange=True)


def parallel_coordinates(result: FitRecord, *, of_components: bool | None = None) -> go.Figure:
    """A thin line for each row and a bold one for each cluster's mean, across variables or components."""
    rows = sample_rows(result.labels, _MOST_LINES)
    notes = [f"Thin lines: a sample of {len(rows):,} of {result.n_rows:,} rows."] * (
        len(rows) < result.n_rows
    )
    if result.is_category.all() if of_components is None else of_components:
        names, values, means = result.component_names, result.scores[rows], result.partition.centroids
        figure = new_figure(460, yaxis_title="Score")
    else:
        candidates = result.is_category.all() | ~result.is_category
        chosen = strongest(relevance(result), _MOST_AXES, candidates)
        names = np.array(result.coded_labels, object)[chosen].tolist()
        values, means = standardised_rows(result, rows)[:, chosen], standardised_means(result)[:, chosen]
        figure = new_figure(460, yaxis_title="Standard deviations from the mean")
        if len(chosen) < candidates.sum():
            notes.append(f"The {len(chosen)} of {candidates.sum():,} variables that differ most.")

    places = np.arange(len(names), dtype=float)
    opacity = float(np.interp(len(rows), [20, _MOST_LINES], [0.35, 0.12]))
    for cluster, name in enumerate(result.cluster_names):
        is_member = result.labels[rows] == cluster
        # One trace holds all of a cluster's lines, with a gap after each.
        lines = np.column_stack([values[is_member], np.full(is_member.sum(), np.nan)])
        figure.add_scatter(
            x=np.tile([*places, np.nan], len(lines)),
            y=lines.ravel(),
            mode="lines" if len(names) > 1 else "markers",
            name=plain(name),
            legendgroup=str(cluster),
            showlegend=False,
            line={"color": cluster_colour(result.colour_of(cluster), opacity), "width": 1},
            hovertext=np.repeat([plain(row, 60) for row in result.names_of(rows[is_member])], len(names) + 1),
            hoverinfo="text+name",
        )
    for cluster, name in enumerate(result.cluster_names):
        figure.add_scatter(
            x=places,
            y=means[cluster],
            mode="lines+markers",
            name=plain(name),
            legendgroup=str(cluster),
            line={"color": cluster_colour(result.colour_of(cluster)), "width": 3},
            marker={"symbol": cluster_symbol(result.colour_of(cluster)), "size": 8},
            hovertext=list(map(hover, names)),
            hovertemplate="%{hovertext}<br>Mean %{y:+.2f}",
        )
    figure.update_xaxes(names_across(names), showgrid=True, range=[-0.3, len(names) - 0.7])
    if result.n_clusters > MOST_IN_LEGEND:
        # At the side it scrolls, and a double click on a name shows that cluster alone.
        figure.update_layout(legend={"orientation": "v", "x": 1.01, "yanchor": "top"})
    if notes:
        add_note(figure, " ".join(notes))
    return figure


def box_choices(result: FitRecord) -> list[str]:
    """What box plots can show: numeric variables, the most telling first, then the components."""
    order = np.argsort(-relevance(result), kind="stable")
    sources, columns = result.estimator.coding_.sources, result.variables
    numeric = [columns[sources[index]] for index in order[~result.is_category[order]]]
    return list(dict.fromkeys([*numeric, *result.component_names]))


def default_boxes(result: FitRecord) -> list[str]:
    """The numeric variables that differ most between clusters; for a table of categories, the components."""
    return box_choices(result)[: min(_DEFAULT_BOXES, (~result.is_category).sum() or result.n_components)]


def box_plots(result: FitRecord, shown: Sequence[str] | None = None) -> go.Figure:
    """Each cluster's spread in original units. The quartiles are computed here, from every row.

    A yes-or-no item has no spread to speak of, and gets a bar for its share of yes.
    """
    shown = shown or default_boxes(result)
    are_many = result.n_clusters > MOST_IN_LEGEND
    n_columns = 1 if are_many else min(2 if len(shown) == 4 else 3, len(shown))
    n_lines = -(-len(shown) // n_columns)
    height = 70 + 230 * n_lines
    variables = result.prepared.variables
    sample = respondents_of(result)
    ticked = {name for name in shown if name in sample.clustered and sample.variables[name].is_tick}
    is_worded = any(name in variables and variables[name].value_labels for name in set(shown) - ticked)
    figure = make_subplots(
        n_lines,
        n_columns,
        subplot_titles=[plain(result.label_of(name), 32) or " " for name in shown],
        horizontal_spacing=0.14 if is_worded else 0.07,
        vertical_spacing=0.22 / n_lines,
        figure=new_figure(height, margin={"t": 70}, legend={"y": 1 + 32 / (height - 80)}),
    )
    weights = result.weights
    for index, name in enumerate(shown):
        place = {"row": index // n_columns + 1, "col": index % n_columns + 1}
        if name in ticked:
            for cluster in np.flatnonzero(result.partition.sizes).tolist():
                bar = _share_of_yes(result, cluster, sample.answers[name].to_numpy(float))
                figure.add_trace(bar.update(showlegend=index == 0), **place)
            figure.update_yaxes(range=[0, 1.12], tickformat=".0%", **place)
            continue
        if name in result.variables:
            values = result.prepared.answers[name].to_numpy(float)
            if points := dict(variables[name].value_labels):
                ticks = sorted({*points, np.nanmin(values), np.nanmax(values)})
                words = [plain(points.get(tick, f"{tick:g}"), 18) for tick in ticks]
                figure.update_yaxes(tickvals=ticks, ticktext=words, **place)
        else:
            values = result.scores[:, result.component_names.index(name)]
        for cluster in range(result.n_clusters):
            rows = np.flatnonzero((result.labels == cluster) & (weights > 0) & np.isfinite(values))
            for trace in _box(result, cluster, rows, values[rows], weights[rows]) if len(rows) else ():
                trace.update(showlegend=index == 0 and trace.type == "box")
                figure.add_trace(trace, **place)
    for title, name in zip(figure.layout.annotations, shown, strict=True):
        title.hovertext = hover(result.label_of(name))
    clusters = range(result.n_clusters)
    figure.update_xaxes(numbered_ticks(clusters, clusters) if are_many else {"visible": False})
    return figure.update_annotations(font_size=13).update_layout(showlegend=not are_many)


def _share_of_yes(result: FitRecord, cluster: int, ticks: np.ndarray) -> go.Bar:
    weights = result.weights * (result.labels == cluster) * np.isfinite(ticks)
    share = weights @ np.nan_to_num(ticks) / weights.sum() if weights.any() else None
    return go.Bar(
        x=[cluster],
        y=[share],
        width=0.6,
        marker_color=cluster_colour(result.colour_of(cluster)),
        texttemplate="%{y:.0%}",
        textposition="outside",
        hoverinfo="y+name",
        name=plain(result.cluster_names[cluster]),
        legendgroup=str(cluster),
    )


def _box(
    result: FitRecord, cluster: int, rows: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> tuple[go.Box, go.Scatter]:
    """Tukey's box and whiskers, and the furthest rows beyond them."""
    if np.ptp(weights):
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
    else:
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
    is_within = np.abs(values - (lower + upper) / 2) <= 2 * (upper - lower)
    beyond = strongest(np.abs(values - median), _MOST_OUTLIERS, ~is_within)
    shared = {"name": plain(result.cluster_names[cluster]), "legendgroup": str(cluster)}
    box = go.Box(
        x=[cluster],
        q1=[lower],
        median=[median],
        q3=[upper],
        lowerfence=[values[is_within].min(initial=lower)],
        upperfence=[values[is_within].max(initial=upper)],
        width=0.6,
        line={"color": cluster_colour(result.colour_of(cluster)), "width": 2},
        fillcolor=cluster_colour(result.colour_of(cluster), 0.3),
        hoverinfo="y",
        **shared,
    )
    outliers = go.Scatter(
        x=[cluster] * len(beyond),
        y=values[beyond],
        mode="markers",
        marker={"color": cluster_colour(result.colour_of(cluster)), "size": 5},
        hovertext=[plain(name, 60) for name in result.names_of(rows[beyond])],
        hoverinfo="text+y",
        **shared,
    )
    return box, outliers
