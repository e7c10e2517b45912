"""The evidence behind the verdict."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.outputs.charts.biplot import MOST_POINTS, map_points
from clusterprism.outputs.charts.text import hover, plain
from clusterprism.outputs.charts.theme import (
    ACCENT,
    MOST_IN_LEGEND,
    MUTED,
    add_note,
    cluster_colour,
    cluster_symbol,
    named_ticks,
    new_figure,
    point_size,
    sample_rows,
)
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFigure
from engine.diagnostics import Coverage, Influence, Stability
from engine.diagnostics.coverage import DESCRIBED
from engine.diagnostics.stability import STABLE

FIRM = 0.8
_MOST_VARIABLES = 15


def _scattered(count: int, line: int) -> np.ndarray:
    """Heights around a line, so that equal values do not hide each other."""
    return line + np.random.default_rng(line).uniform(-0.22, 0.22, count)


def jaccards(result: FitRecord, stability: Stability) -> go.Figure:
    """Each cluster's mean overlap as a bar, and each replicate's as a dot."""
    values, means = stability.jaccards, stability.jaccard
    figure = new_figure(
        max(300, 110 + (40 if len(means) <= MOST_IN_LEGEND else 20) * len(means)), showlegend=False
    )
    for cluster, mean in enumerate(means):
        name = plain(result.cluster_names[cluster])
        figure.add_bar(
            x=[mean],
            y=[cluster],
            orientation="h",
            width=0.6,
            name=name,
            marker_color=cluster_colour(result.colour_of(cluster), 0.4),
            hovertemplate="Mean overlap %{x:.2f}",
        )
        figure.add_scatter(
            x=values[:, cluster],
            y=_scattered(len(values), cluster),
            mode="markers",
            name=name,
            marker={"color": cluster_colour(result.colour_of(cluster)), "size": 5},
            hovertemplate="One resample: %{x:.2f}",
        )
    figure.add_vline(
        STABLE,
        line={"color": MUTED, "dash": "dot"},
        annotation={"text": "stable from here", "yanchor": "bottom", "xanchor": "center"},
    )
    figure.update_xaxes(title="Overlap with the resampled cluster (Jaccard)", range=[0, 1.03])
    return figure.update_yaxes(
        named_ticks(result.cluster_names[: len(means)]), range=[len(means) - 0.5, -0.5]
    )


def coverage_bars(coverage: Coverage) -> go.Figure:
    """The share of each variable that lies between the clusters."""
    variables, shares = coverage.variables[:_MOST_VARIABLES], coverage.shares[:_MOST_VARIABLES]
    figure = new_figure(max(300, 110 + 22 * len(variables)))
    figure.add_bar(
        x=shares,
        y=list(range(len(variables))),
        orientation="h",
        width=0.6,
        marker_color=[ACCENT if share >= DESCRIBED else MUTED for share in shares],
        hovertext=list(map(hover, variables)),
        hovertemplate="%{hovertext}: %{x:.0%}<extra></extra>",
    )
    if len(variables) < len(coverage.variables):
        add_note(figure, f"The first {len(variables)} of {len(coverage.variables):,} variables.")
    figure.update_xaxes(title="Share of its variation between the clusters", tickformat=".0%", range=[0, 1])
    return figure.update_yaxes(named_ticks(variables), autorange="reversed")


def firmness_map(result: FitRecord, stability: Stability) -> go.Figure:
    """The map of the rows, with those that often change cluster drawn hollow."""
    points, firmness = map_points(result), stability.firmness
    rows = sample_rows(result.labels, MOST_POINTS)
    size = point_size(len(rows))
    figure = new_figure(400, showlegend=result.n_clusters <= MOST_IN_LEGEND)
    for cluster, name in enumerate(result.cluster_names):
        members = rows[result.labels[rows] == cluster]
        # The firm rows come first, since the legend shows a trace's first marker.
        members = members[np.argsort(-firmness[members], kind="stable")]
        is_firm, place = firmness[members] >= FIRM, result.colour_of(cluster)
        figure.add_scatter(
            x=points[members, 0],
            y=points[members, 1],
            mode="markers",
            name=plain(name),
            marker={
                "color": cluster_colour(place),
                "symbol": np.where(is_firm, cluster_symbol(place), f"{cluster_symbol(place)}-open").tolist(),
                "size": np.where(is_firm, size, 1.4 * size),
                "opacity": np.where(is_firm, 0.55, 1.0),
                "line": {"width": np.where(is_firm, 0, 2)},
            },
            hovertext=[
                f"{plain(row, 60)}<br>Stays in {share:.0%} of resamples"
                for row, share in zip(result.names_of(members), firmness[members], strict=True)
            ],
            hoverinfo="text+name",
        )
    if len(rows) < result.n_rows:
        add_note(figure, f"A sample of {len(rows):,} of {result.n_rows:,} rows.")
    figure.update_xaxes(title=result.component_names[0])
    if result.n_components == 1:
        return figure.update_yaxes(named_ticks(result.cluster_names), autorange="reversed")
    return figure.update_yaxes(title=result.component_names[1])


def influence_bars(influence: Influence) -> go.Figure:
    """The agreement that is left when each variable is left out."""
    variables, aris = influence.variables, influence.aris
    figure = new_figure(max(240, 100 + 26 * len(variables)))
    figure.add_bar(
        x=np.nan_to_num(aris),
        y=list(range(len(variables))),
        orientation="h",
        marker_color=ACCENT,
        text=["cannot be fitted without it" if np.isnan(ari) else f"{ari:z.2f}" for ari in aris],
        textposition="outside",
        cliponaxis=False,
        hovertext=[f"Without {hover(name)}" for name in variables],
        hoverinfo="text",
    )
    figure.update_xaxes(
        title="Agreement with your clusters (ARI)", range=[min(0, np.nan_to_num(aris).min()), 1.12]
    )
    return figure.update_yaxes(named_ticks(variables), autorange="reversed")


def stability_chart(findings: Findings) -> CaptionedFigure:
    caption = (
        f"The model was refitted to {len(findings.stability.aris)} resamples of the rows. Each dot is one; "
        "1 means that exactly the same cluster came back."
    )
    return caption, jaccards(findings.result, findings.stability)


def coverage_chart(findings: Findings) -> CaptionedFigure:
    caption = (
        "At 100% a row's cluster tells its value exactly. Grey variables differ little between clusters."
    )
    return caption, coverage_bars(findings.checks.assessment.coverage)


def firmness_chart(findings: Findings) -> CaptionedFigure:
    result, stability = findings.result, findings.stability
    caption = (
        f"Hollow points keep their cluster in under {FIRM:.0%} of resamples: "
        f"{np.sum(stability.firmness < FIRM):,} of {result.n_rows:,} rows."
    )
    return caption, firmness_map(result, stability)


def influence_chart(findings: Findings) -> CaptionedFigure:
    assert findings.checks.influence is not None
    caption = (
        "The model was refitted without each variable in turn. A short bar means that the clusters "
        "depend on it; at 1 they do not change."
    )
    return caption, influence_bars(findings.checks.influence)
