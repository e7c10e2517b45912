"""The groups into which a model has sorted the variables."""

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.analysis.variables import strongest
from clusterprism.models.parts import VariableGroups
from clusterprism.outputs.charts.text import hover
from clusterprism.outputs.charts.theme import ACCENT, MUTED, add_note, named_ticks, new_figure

_MOST_BARS = 60


def variable_groups(result: FitRecord) -> go.Figure:
    """A bar for each variable under the heading of its group: its correlation with that group's score."""
    groups, names = result.parts[VariableGroups].variable_labels, result.coded_labels
    own = result.view.correlations[groups, np.arange(len(groups))]
    lines: list[str] = []
    headings, shown, places = [], [], []
    for group, heading in enumerate(result.component_names):
        members = strongest(np.abs(own), max(3, _MOST_BARS // result.n_components), groups == group)
        headings.append(len(lines))
        lines.append(heading)
        for variable in sorted(members, key=lambda member: -abs(own[member])):
            shown.append(variable)
            places.append(len(lines))
            lines.append(names[variable])

    figure = new_figure(80 + 24 * len(lines), margin={"t": 10})
    figure.add_bar(
        x=own[shown],
        y=places,
        orientation="h",
        width=0.7,
        marker_color=[ACCENT if value >= 0 else MUTED for value in own[shown]],
        texttemplate="%{x:.2f}",
        textposition="outside",
        hovertext=[hover(names[variable]) for variable in shown],
        hoverinfo="text",
    )
    ticks = named_ticks(lines, 32)
    for place in headings:
        ticks["ticktext"][place] = f"<b>{lines[place]}</b>"
    figure.update_yaxes(ticks, range=[len(lines) - 0.4, -0.6])
    figure.update_xaxes(
        title="Correlation with its group", range=[-1.1 if own.min() < 0 else 0, 1.1], showgrid=True
    )
    if len(shown) < len(groups):
        add_note(figure, f"The {len(shown)} strongest of {len(groups):,} variables.")
    return figure
