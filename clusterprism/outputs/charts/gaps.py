"""Each pair of clusters along the line that best tells the two apart."""

import math

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from clusterprism.analysis import FitRecord
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import MUTED, add_note, cluster_colour, new_figure
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFigure
from engine.diagnostics import Assessment, Border, Gaps, PairGap
from engine.diagnostics.answers import gaps_vanish
from engine.diagnostics.valley import POSITIONS

_ALL_PAIRS_UP_TO = 6
_MOST_PANELS = 12
_PER_ROW = 3
_ROW_HEIGHT = 190


def _shown_pairs(gaps: Gaps) -> list[PairGap]:
    """All of a few. Of many, the closest that join all clusters, on which the verdict rests; gaps first."""
    if len(gaps.pairs) <= _ALL_PAIRS_UP_TO:
        return list(gaps.pairs)
    joined = {cluster: {cluster} for group in gaps.groups for cluster in group}
    closest = []
    for pair in sorted(gaps.pairs, key=lambda pair: (pair.is_parted, pair.valley.depth)):
        if pair.second not in joined[pair.first]:
            both = joined[pair.first] | joined[pair.second]
            joined |= dict.fromkeys(both, both)
            closest.append(pair)
    return closest[::-1][:_MOST_PANELS]


def _heading(result: FitRecord, pair: PairGap, is_confirmed: bool) -> str:
    first, second = (plain(result.cluster_names[cluster], 16) for cluster in (pair.first, pair.second))
    words = str(pair.border)
    if pair.border is Border.GAP:
        words = f"gap, {pair.valley.depth:.0%} deep" if is_confirmed else "gap, not confirmed"
    return f"{first} | {second}<br><b>{words}</b>"


def gap_densities(result: FitRecord, assessment: Assessment) -> go.Figure:
    """A panel for each pair: the rows of the two clusters, piled on each other."""
    gaps = assessment.gaps
    pairs, is_confirmed = _shown_pairs(gaps), not gaps_vanish(gaps, assessment.stability)
    n_rows = math.ceil(len(pairs) / _PER_ROW)
    n_columns = math.ceil(len(pairs) / n_rows)
    figure = make_subplots(
        n_rows,
        n_columns,
        subplot_titles=[_heading(result, pair, is_confirmed) for pair in pairs],
        horizontal_spacing=0.04,
        vertical_spacing=0.34 / n_rows,
        figure=new_figure(40 + _ROW_HEIGHT * n_rows, showlegend=False, margin={"t": 50}),
    )
    for index, pair in enumerate(pairs):
        place = {"row": index // n_columns + 1, "col": index % n_columns + 1}
        for cluster, density in zip((pair.first, pair.second), pair.valley.densities, strict=True):
            figure.add_scatter(
                x=POSITIONS,
                y=density.round(4),
                name=plain(result.cluster_names[cluster]),
                mode="lines",
                stackgroup=str(index),
                line={"width": 0},
                fillcolor=cluster_colour(
                    result.colour_of(cluster), 0.35 if pair.border is Border.INDIRECT else 0.8
                ),
                hoveron="fills",
                hoverinfo="name",
                **place,
            )
    if len(pairs) < len(gaps.pairs):
        add_note(figure, f"The {len(pairs)} closest pairs. The table of gaps has the others.")
        figure.update_layout(margin_t=80)
    figure.update_annotations(font_size=13)
    figure.update_xaxes(showticklabels=False, showgrid=False, zeroline=False, showline=True, linecolor=MUTED)
    return figure.update_yaxes(visible=False, range=[0, 1.05], fixedrange=True)


def gap_chart(findings: Findings) -> CaptionedFigure:
    """The pairs with their caption."""
    caption = (
        "The rows of two clusters, along the line that best tells them apart (discriminant), which was "
        "learnt on other rows. Two hills are two groups. One hill in two colours is one cloud that was cut. "
        "The one category or rating that differs most is set aside, since its steps alone are no gap."
    )
    return caption, gap_densities(findings.result, findings.checks.assessment)
