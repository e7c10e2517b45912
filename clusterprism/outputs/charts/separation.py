"""How distinct the clusters are: silhouettes, probabilities and the tree of centroids."""

import numpy as np
import plotly.graph_objects as go
from scipy.cluster.hierarchy import leaves_list, linkage

from clusterprism.analysis import FitRecord
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import (
    MOST_IN_LEGEND,
    MUTED,
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    new_figure,
    numbered_ticks,
)
from engine.diagnostics import Silhouette

_MOST_BARS = 400
_MOST_NAMED_BARS = 40


def _ranked(labels: np.ndarray, values: np.ndarray, cluster: int) -> np.ndarray:
    """The cluster's positions by falling value. Taking every so many keeps the shape of a long list."""
    members = np.flatnonzero(labels == cluster)
    order = members[np.argsort(-values[members], kind="stable")]
    count = int(np.ceil(len(order) * min(1.0, _MOST_BARS / len(labels))))
    return order[np.linspace(0, len(order) - 1, count).round().astype(int)]


def _silhouette_bars(result: FitRecord, measured: Silhouette, title: str) -> go.Figure:
    labels = result.labels[measured.rows]
    is_named = len(labels) <= _MOST_NAMED_BARS
    figure = new_figure(max(440, 130 + 16 * len(labels)) if is_named else 440, bargap=0.15 * is_named)
    names: list[str] = []
    middles = []
    for cluster, name in enumerate(result.cluster_names):
        order = _ranked(labels, measured.values, cluster)
        row_names = result.names_of(measured.rows[order])
        figure.add_bar(
            x=measured.values[order],
            y=len(names) + np.arange(len(order)),
            orientation="h",
            name=plain(name),
            marker={"color": cluster_colour(result.colour_of(cluster)), "line": {"width": 0}},
            hovertext=[plain(row, 60) for row in row_names],
            hovertemplate="%{hovertext}: %{x:.2f}",
        )
        middles.append(len(names) + (len(order) - 1) / 2)
        names += [*row_names, *[""] * (0 if is_named else 1 + min(len(labels), _MOST_BARS) // 60)]
    figure.add_vline(
        measured.mean,
        line={"color": MUTED, "dash": "dash", "width": 1.5},
        annotation={"text": f" Mean {measured.mean:.2f}"},
        annotation_position="bottom right",
    )
    figure.update_xaxes(title=title, range=[min(0, measured.values.min()) - 0.02, 1])
    figure.update_yaxes(named_ticks(names if is_named else [], 22), autorange="reversed")
    if result.n_clusters > MOST_IN_LEGEND and not is_named:
        figure.update_yaxes(numbered_ticks(middles, range(result.n_clusters)), title="Cluster")
        figure.update_layout(showlegend=False, height=max(440, 100 + 18 * result.n_clusters))
    if len(labels) < result.n_rows:
        add_note(figure, f"Measured on a sample of {len(labels):,} of {result.n_rows:,} rows.")
    elif len(labels) > _MOST_BARS:
        add_note(figure, f"About {_MOST_BARS} evenly spaced bars stand for {len(labels):,} rows.")
    return figure.update_layout(barmode="overlay")


def silhouette(result: FitRecord) -> go.Figure:
    """How much nearer each row is to its own cluster than to the next."""
    return _silhouette_bars(result, result.partition.silhouette, f"Silhouette, in {result.space_name}")


def probabilistic_silhouette(result: FitRecord) -> go.Figure:
    """How much likelier each row's cluster is than its second choice."""
    assert result.partition.probabilistic_silhouette is not None
    return _silhouette_bars(result, result.partition.probabilistic_silhouette, "Probabilistic silhouette")


def probabilities(result: FitRecord) -> go.Figure:
    """Each row as a bar divided among the clusters, the surest rows of each cluster first."""
    values = result.partition.probabilities
    assert values is not None
    sureness = values.max(axis=1)
    rows = np.concatenate([_ranked(result.labels, sureness, cluster) for cluster in range(result.n_clusters)])
    names, is_named = result.names_of(rows), len(rows) <= _MOST_NAMED_BARS
    figure = new_figure(440, barmode="stack", bargap=0.1 * is_named, legend={"traceorder": "normal"})
    for cluster, name in enumerate(result.cluster_names):
        figure.add_bar(
            y=values[rows, cluster],
            name=plain(name),
            marker={"color": cluster_colour(result.colour_of(cluster)), "line": {"width": 0}},
            hovertext=[plain(row, 60) for row in names],
            hovertemplate="%{hovertext}: %{y:.0%}",
        )
    figure.update_xaxes(named_ticks(names if is_named else [], 16), title="Rows, by cluster and certainty")
    figure.update_yaxes(title=result.membership_word.capitalize(), tickformat=".0%", range=[0, 1])
    if len(rows) < result.n_rows:
        add_note(figure, f"{len(rows):,} evenly spaced bars stand for {result.n_rows:,} rows.")
    return figure


def dendrogram(result: FitRecord) -> go.Figure:
    """The centres joined by Ward's linkage, nearest first."""
    clusters = np.flatnonzero(result.partition.weighted_sizes)
    figure = new_figure(max(360, 110 + 28 * len(clusters)), showlegend=False)
    merges = linkage(result.partition.centres[clusters], "ward") if len(clusters) > 1 else np.empty((0, 4))
    leaves = leaves_list(merges) if len(merges) else np.zeros(1, int)
    # The (distance, place) of each node: the leaves, then each merge in turn.
    nodes = [(0.0, float(place)) for place in np.argsort(leaves)]
    for first, second, distance, _ in merges:
        (x1, y1), (x2, y2) = nodes[int(first)], nodes[int(second)]
        figure.add_scatter(
            x=[x1, distance, distance, x2],
            y=[y1, y1, y2, y2],
            mode="lines",
            line={"color": MUTED, "width": 2},
            hovertext=f"Joined at {distance:.3g}",
            hoverinfo="text",
        )
        nodes.append((distance, (y1 + y2) / 2))
    order = clusters[leaves]
    figure.add_scatter(
        x=np.zeros(len(order)),
        y=np.arange(len(order)),
        mode="markers",
        marker={
            "size": 15,
            "color": list(map(cluster_colour, map(result.colour_of, order))),
            "symbol": list(map(cluster_symbol, map(result.colour_of, order))),
        },
        hoverinfo="skip",
    )
    figure.update_xaxes(
        title="Ward's distance between centres",
        zeroline=False,
        range=np.array([-0.06, 1.05]) * (nodes[-1][0] or 1),
    )
    names = [result.cluster_names[cluster] for cluster in order]
    return figure.update_yaxes(named_ticks(names), range=[len(order) - 0.5, -0.5])
