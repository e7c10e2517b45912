"""Coloured grids: the ordered table, loadings, correlations, category shares and block means."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.analysis.segments import respondents_of
from clusterprism.analysis.variables import relevance, standardised_rows, strongest
from clusterprism.models.parts import Blocks, VariableGroups
from clusterprism.outputs.charts.text import hover, plain
from clusterprism.outputs.charts.theme import (
    DIVERGING,
    MOST_IN_LEGEND,
    MUTED,
    add_note,
    cluster_colour,
    named_ticks,
    names_across,
    new_figure,
    numbered_ticks,
)
from clusterprism.outputs.sizes import cluster_sizes

# assets/style.css replaces this with the theme's own text colour.
_ON_PAPER = "#1F2230"
_ROTATED = {"varimax": "Varimax, standardised.", "promax": "Promax pattern, standardised."}
_MOST_LINES = 40
_MOST_HEATMAP_ROWS = 300
_MOST_NAMED_ROWS = 45


def _colour_bar(title: str) -> dict[str, object]:
    return {"title": {"text": title, "side": "right"}, "thickness": 12, "outlinewidth": 0}


def _grid(
    values: np.ndarray,
    down: Sequence[str],
    across: Sequence[str],
    texts: Sequence[Sequence[str]],
    limit: float | None = None,
) -> go.Figure:
    """Cells coloured by `values`, blue below zero and red above, with `texts` written in them."""
    limit = limit or float(np.nanmax(np.abs(values))) or 1.0
    line_height = 44 if len(down) <= 8 else 26
    figure = new_figure(70 + line_height * len(down))
    figure.add_heatmap(
        z=values,
        text=texts,
        texttemplate="%{text}" if len(across) <= 14 else None,
        textfont={"size": 13, "color": _ON_PAPER},
        hovertext=[
            [f"{hover(row)}<br>{plain(column)}: {text}" for column, text in zip(across, line, strict=True)]
            for row, line in zip(down, texts, strict=True)
        ],
        hoverinfo="text",
        colorscale=DIVERGING,
        zmin=-limit,
        zmax=limit,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    figure.update_xaxes(named_ticks(across, 20), side="top", fixedrange=True)
    return figure.update_yaxes(named_ticks(down, 44), autorange="reversed", fixedrange=True)


def _formatted(values: np.ndarray, form: str) -> list[list[str]]:
    return [["" if np.isnan(value) else format(value, form) for value in line] for line in values]


def _in_group_order(result: FitRecord, variables: np.ndarray) -> np.ndarray:
    if not result.model.has_variable_groups:
        return variables
    return variables[np.argsort(result.parts[VariableGroups].variable_labels[variables], kind="stable")]


def _variables_by_components(
    result: FitRecord, values: np.ndarray, limit: float | None, note: str = ""
) -> go.Figure:
    chosen = _in_group_order(result, strongest(np.abs(values).max(axis=0), _MOST_LINES))
    shown, names = values[:, chosen].T, result.coded_labels
    texts = _formatted(np.where(shown == 0, np.nan, shown), "z.2f")
    figure = _grid(shown, [names[index] for index in chosen], result.component_names, texts, limit)
    if len(chosen) < len(names):
        note = f"The {len(chosen)} strongest of {len(names):,} variables. {note}".rstrip()
    if note:
        add_note(figure, note)
    return figure


def loadings(result: FitRecord) -> go.Figure:
    """The weight of each variable in each component."""
    note = _ROTATED.get(result.spec.settings.get("rotation", "none"), "")
    return _variables_by_components(result, result.view.components, None, note)


def correlations(result: FitRecord) -> go.Figure:
    """The correlation of each variable with each component."""
    return _variables_by_components(result, result.view.correlations, 1.0)


def _says_no(result: FitRecord) -> np.ndarray:
    """For each coded variable, whether it is the no of a yes-or-no item, which its yes already tells."""
    sample, noes = respondents_of(result), set()
    for name in result.prepared.categorical:
        if sample.variables[name].is_tick:
            answers = result.prepared.answers[name][sample.answers[name] == 0]
            noes |= {f"{name} = {answer}" for answer in answers.head(1)}
    return np.array([name in noes for name in result.coded_names])


def category_shares(result: FitRecord) -> go.Figure:
    """The share of each cluster in each category, coloured by its distance from the overall share."""
    is_told = result.is_category & ~_says_no(result)
    chosen = strongest(relevance(result), _MOST_LINES, is_told)
    means = result.partition.coded_means
    shares = result.view.category_shares(np.vstack([means, np.zeros(means.shape[1])]))[:, chosen].T
    names = result.coded_labels
    figure = _grid(
        shares - shares[:, -1:],
        [names[index] for index in chosen],
        [*result.cluster_names, "All rows"],
        _formatted(shares, "z.0%"),
    )
    if len(chosen) < (n_categories := is_told.sum()):
        add_note(
            figure, f"The {len(chosen)} of {n_categories:,} categories that differ most between clusters."
        )
    return figure


def block_means(result: FitRecord) -> go.Figure:
    """The mean of each block of a row cluster and a variable group."""
    means = result.parts[Blocks].block_means
    counts = np.bincount(result.parts[VariableGroups].variable_labels, minlength=means.shape[1])
    across = [f"{name} ({count})" for name, count in zip(result.component_names, counts, strict=True)]
    down = [
        f"{name} ({size:,})" for name, size in zip(result.cluster_names, cluster_sizes(result), strict=True)
    ]
    return _grid(means, down, across, _formatted(means, "z.2f"))


def heatmap_order(result: FitRecord) -> list[np.ndarray]:
    """Each cluster's rows, nearest its centre first; the cluster nearest the grand mean comes first."""
    partition = result.partition
    by_distance = np.argsort(partition.distances, kind="stable")
    clusters = np.argsort(np.linalg.norm(partition.centres, axis=1), kind="stable")
    labels = partition.labels[by_distance]
    return [by_distance[labels == cluster] for cluster in clusters if partition.sizes[cluster]]


def heatmap(result: FitRecord) -> go.Figure:
    """The table itself, with its rows in clusters and its variables in groups if the model has them."""
    step = max(1.0, result.n_rows / _MOST_HEATMAP_ROWS)
    bands = [members[np.arange(0, len(members), step).astype(int)] for members in heatmap_order(result)]
    rows = np.concatenate(bands)
    variables = _in_group_order(result, strongest(relevance(result), _MOST_LINES))
    coded_labels = result.coded_labels
    names = [coded_labels[index] for index in variables]
    row_names, questions = result.names_of(rows), list(map(hover, names))

    is_named = len(rows) <= _MOST_NAMED_ROWS
    figure = new_figure(max(360, 150 + 17 * len(rows)) if is_named else 560)
    figure.add_heatmap(
        z=standardised_rows(result, rows)[:, variables].round(3),
        hovertext=[[f"{plain(row, 40)}<br>{whole}" for whole in questions] for row in row_names],
        hovertemplate="%{hovertext}: %{z:+.2f} standard deviations<extra></extra>",
        colorscale=DIVERGING,
        zmin=-3,
        zmax=3,
        colorbar=_colour_bar("Standard deviations from the mean"),
    )
    _mark_clusters(figure, result, bands, len(names))
    if result.model.has_variable_groups:
        for edge in np.flatnonzero(np.diff(result.parts[VariableGroups].variable_labels[variables])):
            figure.add_vline(edge + 0.5, line={"color": MUTED, "width": 2})
    figure.update_xaxes(names_across(names), range=[-0.5 - len(names) / 40, len(names) - 0.5])
    figure.update_yaxes(named_ticks(row_names if is_named else [], 24), range=[len(rows) - 0.5, -0.5])
    if len(bands) > MOST_IN_LEGEND and not is_named:
        heights = np.array([len(band) for band in bands])
        ticks = numbered_ticks(heights.cumsum() - heights / 2 - 0.5, [result.labels[one[0]] for one in bands])
        figure.update_yaxes(ticks, title="Cluster").update_layout(showlegend=False)

    notes = [f"{len(rows):,} of {result.n_rows:,} rows, evenly spaced."] if step > 1 else []
    if len(names) < len(coded_labels):
        notes.append(
            f"The {len(names)} of {len(coded_labels):,} variables that differ most between clusters."
        )
    if notes:
        add_note(figure, " ".join(notes))
    return figure


def _mark_clusters(figure: go.Figure, result: FitRecord, bands: list[np.ndarray], n_columns: int) -> None:
    """A bar in the cluster's colour beside its rows, and a line between clusters."""
    top = -0.5
    for band in bands:
        cluster, bottom = result.labels[band[0]], top + len(band)
        figure.add_bar(
            x=[-0.5 - n_columns / 70],
            y=[len(band)],
            base=top,
            width=n_columns / 50,
            name=plain(result.cluster_names[cluster]),
            marker={"color": cluster_colour(result.colour_of(cluster)), "line": {"width": 0}},
            hoverinfo="name",
        )
        if top > 0:
            figure.add_hline(top, line={"color": MUTED, "width": 2})
        top = bottom
    figure.update_layout(barmode="overlay")
