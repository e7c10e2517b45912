"""Rows in a plane, coloured by their true group, with the clusters found drawn around them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.spatial import ConvexHull

from clusterprism.lessons import blend
from clusterprism.lessons.charts.style import (
    ONE_LINE,
    TYPE_SIZE,
    WRONG,
    add_plane,
    add_title,
    add_weights_panel,
    axis,
    lesson_figure,
    on_panel,
    side_by_side,
    weight_marks,
)
from clusterprism.lessons.exercise import GROUP_NAMES
from clusterprism.lessons.fits import N_CLUSTERS, Recovery
from clusterprism.lessons.wording import two_places
from clusterprism.outputs.charts.text import plain
from clusterprism.outputs.charts.theme import SEQUENTIAL, cluster_colour, cluster_symbol

# More would hide the rows' colours. The outlines then show the same thing better.
MOST_RINGS = 30
_GROUPS_IN_A_COLUMN = 5


def dot_size(n_rows: int, height: int) -> float:
    """Pixels: as large as the crowd allows."""
    return float(np.clip(0.34 * height / np.sqrt(n_rows), 6, 16))


def dots(points: np.ndarray, groups: np.ndarray, size: float, number: int) -> go.Scatter:
    """One trace for all rows, so that each keeps its identity from one picture to the next."""
    last = max(int(groups.max()), N_CLUSTERS - 1)
    colours = [[group / last, cluster_colour(group)] for group in range(last + 1)]
    symbols = [cluster_symbol(group) for group in groups]
    marker = {"color": groups, "colorscale": colours, "cmin": 0, "cmax": last, "symbol": symbols}
    return go.Scatter(
        x=points[:, 0].round(3),
        y=points[:, 1].round(3),
        mode="markers",
        marker=marker | {"size": size, "line": {"width": 0}},
        hoverinfo="skip",
        name="rows",
        **on_panel(number),
    )


def rings(points: np.ndarray, marked: np.ndarray, size: float, number: int) -> go.Scatter:
    """A ring around each `marked` row. The others have one of size zero, ready to grow."""
    marker = {"symbol": "circle-open", "color": WRONG, "opacity": 1, "line": {"width": 1 + size / 12}}
    return go.Scatter(
        x=points[:, 0].round(3),
        y=points[:, 1].round(3),
        mode="markers",
        marker=marker | {"size": marked * (1.5 * size + 3)},
        hoverinfo="skip",
        name="marked",
        **on_panel(number),
    )


def _outline(points: np.ndarray, cluster: int, number: int) -> go.Scatter:
    # Joggling lets Qhull accept rows that lie on one line.
    corners = points[ConvexHull(points, qhull_options="QJ").vertices] if len(points) > 2 else points
    closed = np.vstack([corners, corners[:1]])
    return go.Scatter(
        x=closed[:, 0],
        y=closed[:, 1],
        mode="lines",
        fill="toself",
        fillcolor=cluster_colour(cluster, 0.13),
        line={"width": 2, "color": cluster_colour(cluster, 0.8)},
        hoverinfo="skip",
        **on_panel(number),
    )


def _view_traces(view: Recovery, size: float, number: int) -> list[go.Scatter]:
    clusters = np.unique(view.labels).tolist()
    outlines = [_outline(view.points[view.labels == cluster], cluster, number) for cluster in clusters]
    return [
        *outlines,
        dots(view.points, view.truth, size, number),
        rings(view.points, view.misplaced & (view.n_misplaced <= MOST_RINGS), size, number),
    ]


def _score(view: Recovery) -> str:
    return f"ARI {two_places(view.ari)} · {view.n_misplaced} misplaced"


def views_side_by_side(views: Mapping[str, Recovery], height: int) -> go.Figure:
    """One panel for each view, under its title."""
    figure = lesson_figure(height)
    for number, (span, (title, view)) in enumerate(
        zip(side_by_side(len(views)), views.items(), strict=True), 1
    ):
        add_plane(figure, number, span, view.points)
        add_title(figure, title, _score(view), span)
        figure.add_traces(_view_traces(view, dot_size(len(view.points), height), number))
    return figure


def true_plane(points: np.ndarray, truth: np.ndarray, height: int, title: str, detail: str) -> go.Figure:
    """The rows in the plane that holds the groups."""
    figure = lesson_figure(height)
    add_plane(figure, 1, (0, 1), points)
    add_title(figure, title, detail)
    return figure.add_trace(dots(points, truth, dot_size(len(points), height), 1))


def group_key(names: Sequence[str], height: int) -> go.Figure:
    """Each group's mark, beside its name."""
    groups = np.arange(len(names))
    columns, rows = np.divmod(groups, _GROUPS_IN_A_COLUMN)
    across = {"visible": False, "range": [-0.1, columns[-1] + 1], "fixedrange": True}
    down = {"visible": False, "range": [_GROUPS_IN_A_COLUMN - 0.5, -0.5], "fixedrange": True}
    marks = dots(np.column_stack([columns, rows]), groups, 16, 1).update(
        mode="markers+text",
        text=[plain(name, 12 if columns[-1] else 28) for name in names],
        textposition="middle right",
        textfont_size=TYPE_SIZE,
    )
    figure = lesson_figure(height, xaxis=across, yaxis=down)
    add_title(figure, "Colours")
    return figure.add_trace(marks)


def blended_plane(outcome: blend.BlendOutcome, alpha: float, height: int) -> go.Figure:
    """The view at `alpha`, on axes that fit every alpha, so that only the rows move."""
    view = outcome.views[alpha]
    figure = lesson_figure(height)
    add_plane(figure, 1, (0, 1), np.vstack([one.points for one in outcome.views.values()]))
    add_title(figure, f"The plane at alpha {alpha:g}", _score(view))
    return figure.add_traces(_view_traces(view, dot_size(len(view.points), height), 1))


def plane_weights(columns: list[str], weights: np.ndarray, height: int) -> go.Figure:
    figure = lesson_figure(height, top=ONE_LINE)
    add_weights_panel(figure, 1, columns, (0, 1), (0, 1))
    return figure.add_traces(weight_marks(columns, weights, 1))


def answer_sheet(answers: pd.DataFrame, height: int) -> go.Figure:
    """Every answer as a shade: one line for each question, people sorted by their true group."""
    n_people, n_questions = answers.shape
    group_width = n_people / N_CLUSTERS
    people = axis(
        tickvals=[(group + 0.5) * group_width for group in range(N_CLUSTERS)],
        ticktext=[f"Group {name}" for name in GROUP_NAMES],
    )
    named = {0.5: "real"} | ({(n_questions + 1) / 2: "noise"} if n_questions > 2 else {})
    questions = axis(
        tickvals=list(named), ticktext=list(named.values()), autorange="reversed", showgrid=False
    )
    figure = lesson_figure(height, top=ONE_LINE, xaxis=people, yaxis=questions | {"zeroline": False})
    add_title(figure, "The answers, from 1 (faint) to 9 (strong)")
    hover = "Person %{x}: answer %{z}<extra></extra>"
    return figure.add_heatmap(
        z=answers.to_numpy().T, x0=1, colorscale=SEQUENTIAL, showscale=False, ygap=2, hovertemplate=hover
    )
