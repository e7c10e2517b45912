"""What sets each cluster apart, and how few questions tell the clusters apart."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import ACCENT, MUTED, cluster_colour, named_ticks, new_figure
from clusterprism.outputs.descriptions import Description, value_text
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFigure
from clusterprism.segments.selection import ShortModels

_MOST_TRAITS = 8
TYPING_TITLE = "Accuracy against the number of questions"
TYPING_CAPTION = (
    "The share of rows put in their own cluster, tested on rows that had no part in choosing the questions "
    "(cross-validated). Lines level off where more questions stop helping."
)


def traits(result: FitRecord, description: Description, cluster: int) -> go.Figure:
    """The largest standardised differences of one cluster, on a scale that all clusters share."""
    shown = description.table.traits(cluster)[:_MOST_TRAITS]
    figure = new_figure(80 + 22 * len(shown), margin_t=10)
    figure.add_bar(
        x=[line.differences[cluster] for line in shown],
        y=list(range(len(shown))),
        orientation="h",
        marker_color=[
            cluster_colour(result.colour_of(cluster), 1.0 if line.is_clustered else 0.4) for line in shown
        ],
        hovertext=[
            f"{plain(line.label, 120)}<br>{value_text(line, line.values[cluster])} against "
            f"{value_text(line, line.total)} in all rows"
            for line in shown
        ],
        hoverinfo="text",
    )
    pale = "" if all(line.is_clustered for line in shown) else " (pale: not clustered)"
    reach = 1.05 * description.table.largest_difference
    figure.update_xaxes(title=f"Standard deviations from average{pale}", range=[-reach, reach], zeroline=True)
    return figure.update_yaxes(named_ticks([line.label for line in shown], 44), autorange="reversed")


def trait_chart(findings: Findings, cluster: int) -> CaptionedFigure:
    description = findings.description
    return description.sentence(cluster), traits(findings.result, description, cluster)


def typing_curve(models: ShortModels, n_questions: int | None = None) -> go.Figure:
    """The ring marks `n_questions`, or else the number recommended."""
    counts, chosen = list(range(1, len(models.scorecards) + 1)), models.checked(n_questions)
    overall = [rates.overall for rates in models.accuracies]
    figure = new_figure(340, margin_t=30)
    figure.add_scatter(
        x=counts,
        y=overall,
        name="All rows",
        mode="lines+markers",
        line_color=ACCENT,
        hovertext=[
            f"{share:.0%}, adding {plain(card.questions[-1].variable.label, 80)}"
            for share, card in zip(overall, models.scorecards, strict=True)
        ],
        hoverinfo="text",
    )
    worst = [float(np.nanmin(rates.by_cluster)) for rates in models.accuracies]
    figure.add_scatter(x=counts, y=worst, name="The hardest cluster", mode="lines", line_color=MUTED)
    figure.add_scatter(
        x=[0.5, counts[-1] + 0.5],
        y=[models.largest_share] * 2,
        name="Guessing the largest cluster",
        mode="lines",
        line={"color": MUTED, "dash": "dot", "width": 1},
        hoverinfo="skip",
    )
    ring = {"size": 18, "symbol": "circle-open", "color": ACCENT, "line_width": 2}
    figure.add_scatter(x=[chosen], y=[overall[chosen - 1]], marker=ring, showlegend=False, hoverinfo="skip")
    figure.update_xaxes(title="Questions", dtick=1 if len(counts) <= 15 else 2, range=[0.5, counts[-1] + 0.5])
    return figure.update_yaxes(title="In their own cluster", tickformat=".0%", range=[0, 1.06])


def typing_chart(findings: Findings) -> CaptionedFigure:
    tool = findings.typing_tool
    return TYPING_CAPTION, typing_curve(tool.models, tool.n_questions)
