"""Criteria against K, one line for each Q, and the scree."""

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis.size_grid import Choice
from clusterprism.models.parts import Blocks
from clusterprism.outputs.charts.theme import ACCENT, MUTED, add_note, cluster_symbol, new_figure
from clusterprism.outputs.items import DrawnChart
from engine.diagnostics import Cell, Criterion
from engine.diagnostics.choice import counted_votes

_HEIGHT = 330
_MOST_EIGENVALUES = 30
_DASHES = ("dot", "dash", "dashdot", "longdash")


def _lines(
    choice: Choice, measure: Callable[[Cell], float], title: str, criterion: Criterion | None
) -> go.Figure:
    """A ring marks the K that `criterion` prefers on each line that counts.

    The lines on which that is the recommended K are bold; without a criterion, that of the recommended Q.
    """
    advised = choice.recommendation
    counted = counted_votes(advised.votes)
    figure = new_figure(_HEIGHT)
    counts = list(dict.fromkeys(cell.n_components for cell in choice.cells))
    for position, count in enumerate(counts):
        cells = [cell for cell in choice.cells if cell.n_components == count]
        preferred = {v.n_clusters for v in counted if (v.criterion, v.n_components) == (criterion, count)}
        is_advised = advised.n_clusters in preferred if criterion else count == advised.n_components
        is_ignored = criterion and counted and all(vote.n_components != count for vote in counted)
        colour = ACCENT if is_advised else MUTED
        figure.add_scatter(
            x=[cell.n_clusters for cell in cells],
            y=[value if np.isfinite(value) else None for value in map(measure, cells)],
            name=title if count is None else f"Q = {count}" + (" (not counted)" if is_ignored else ""),
            opacity=0.45 if is_ignored else 1.0,
            legendgroup=str(count),
            showlegend=count is not None,
            mode="lines+markers",
            line={
                "color": colour,
                "width": 3 if is_advised else 1.3,
                "dash": "solid" if is_advised else _DASHES[position % 4],
            },
            marker={"symbol": cluster_symbol(position), "size": 7},
            hovertemplate="K = %{x}: %{y:,.4~g}",
        )
        ringed = [cell for cell in cells if cell.n_clusters in preferred and np.isfinite(measure(cell))]
        figure.add_scatter(
            x=[cell.n_clusters for cell in ringed],
            y=[measure(cell) for cell in ringed],
            mode="markers",
            marker={"symbol": "circle-open", "size": 17, "color": colour, "line": {"width": 2}},
            legendgroup=str(count),
            showlegend=False,
            hoverinfo="skip",
        )
    figure.add_vline(advised.n_clusters, line={"color": ACCENT, "width": 22}, opacity=0.1, layer="below")
    figure.update_xaxes(title="Clusters (K)", dtick=1, showgrid=False)
    return figure.update_yaxes(title=title).update_layout(legend_itemsizing="trace")


def scree(choice: Choice) -> go.Figure:
    """Variance along each principal component, with Kaiser's cut."""
    eigenvalues = choice.scree.eigenvalues[:_MOST_EIGENVALUES]
    numbers = np.arange(1, len(eigenvalues) + 1)
    figure = new_figure(_HEIGHT)
    figure.add_bar(
        x=numbers,
        y=eigenvalues,
        marker_color=[ACCENT if number <= choice.scree.kaiser else MUTED for number in numbers],
        hovertemplate="Component %{x}: %{y:.2f}<extra></extra>",
    )
    figure.add_hline(1, line={"color": MUTED, "dash": "dot"}, annotation_text="An average variable")
    if len(eigenvalues) < len(choice.scree.eigenvalues):
        add_note(figure, f"The first {len(eigenvalues)} of {len(choice.scree.eigenvalues):,} components.")
    figure.update_xaxes(title="Principal component", dtick=1 if len(numbers) <= 15 else 5)
    return figure.update_yaxes(title="Variance (eigenvalue)")


def _grid_charts(choice: Choice) -> list[DrawnChart]:
    model = choice.model
    has_lines = "n_components" in model.settings
    along = " Compare along a line; the coloured ones prefer the recommended K." * (
        has_lines and model.has_subspace
    )
    charts = [
        DrawnChart(
            "choose_pseudo_f",
            "Spread between against within (pseudo-F)",
            f"Higher is better. Rings mark the relaxed choice: the largest K within {choice.tolerance:.0%} "
            f"of the best.{along}",
            _lines(choice, lambda cell: cell.pseudo_f, "Pseudo-F", Criterion.RELAXED_PSEUDO_F).update_yaxes(
                type="log", dtick="D2", minorloglabels="complete"
            ),
        ),
        DrawnChart(
            "choose_silhouette",
            "How clearly rows belong (silhouette)",
            f"Higher is better; rings mark the best.{along}",
            _lines(choice, lambda cell: cell.silhouette, "Mean silhouette", Criterion.SILHOUETTE),
        ),
        DrawnChart(
            "choose_loss",
            "What each further cluster gains (loss elbow)",
            "The loss falls as K grows. Rings mark the elbow, after which it falls slowly."
            + " This model's loss grows with Q by construction, so it says nothing about which Q is better."
            * model.minimises_within,
            _lines(choice, lambda cell: cell.loss, "Loss", Criterion.ELBOW),
        ),
    ]
    if Blocks in model.parts:
        figure = _lines(
            choice, lambda cell: cell.two_mode_pseudo_f, "Two-mode pseudo-F", Criterion.TWO_MODE_PSEUDO_F
        )
        caption = "Judges rows and variables together, so the lines can be compared. Higher is better."
        charts.insert(
            0, DrawnChart("choose_two_mode", "Fit of the blocks (two-mode pseudo-F)", caption, figure)
        )
    if has_lines:
        figure = _lines(choice, lambda cell: cell.separated_share, "Variance between clusters", None)
        caption = "Where the lines coincide, a larger Q separates the clusters no better."
        figure.update_yaxes(tickformat=".0%")
        charts.append(
            DrawnChart(
                "choose_share", f"What each further {model.component_word.lower()} gains", caption, figure
            )
        )
    return charts


def choice_charts(choice: Choice) -> list[DrawnChart]:
    """Every chart of a choice."""
    caption = (
        f"Kaiser's rule keeps the components above the dotted line: {choice.scree.kaiser} here."
        + " It looks at variance, not at clusters, so it is only a second opinion on Q." * bool(choice.cells)
    )
    last = DrawnChart("scree", "Variance per component (scree plot)", caption, scree(choice))
    return [*(_grid_charts(choice) if choice.cells else ()), last]
