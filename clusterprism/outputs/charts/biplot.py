"""The map of the rows: points, centroids, arrows for variables and marks for categories."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from clusterprism.analysis import FitRecord
from clusterprism.analysis.remarks import has_any_shape, stray_rows
from clusterprism.analysis.variables import category_points, directions, strongest, variance_shares
from clusterprism.outputs.charts.labels import LabelPlacer, add_labels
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
from clusterprism.outputs.sizes import cluster_sizes, size_unit

MOST_POINTS = 3000
_MOST_STRAYS = 300
_MOST_ARROWS = 15
_CATEGORIES_AMONG_ROWS = 12
_CATEGORIES_AMONG_ARROWS = 5
# Of more variables than this, the weak go unmarked: they would all lie in the middle, on top of the rows.
_FEW_VARIABLES = 8
_SHORTEST_ARROW, _WEAKEST_CATEGORY = 0.3, 0.15
_MOST_CATEGORIES = 40
_MOST_NAMES = 100
_NAMED_BY_DEFAULT = 60
_CATEGORY_LENGTH = 44
_CROSS = {"showgrid": False, "zeroline": True, "zerolinecolor": "rgba(132,138,150,0.35)"}


def shown_axes(result: FitRecord, axes: Sequence[int]) -> list[int]:
    """The one or two of `axes` that the result has."""
    return [axis for axis in dict.fromkeys(axes) if axis < result.n_components][:2] or [0]


def map_points(result: FitRecord, axes: Sequence[int] = (0, 1)) -> np.ndarray:
    """Where each row lies on the map. With one axis, rows are spread across their cluster's strip."""
    shown = shown_axes(result, axes)
    if len(shown) == 2:
        return result.scores[:, shown]
    across = np.random.default_rng(0).uniform(-0.3, 0.3, result.n_rows)
    return np.column_stack([result.scores[:, shown[0]], _groups(result) + across])


def rows_inside(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """The positions of the points within a closed outline: those left of an odd number of its edges."""
    x, y = points.T
    inside = np.zeros(len(points), bool)
    for (x1, y1), (x2, y2) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        if y1 != y2:
            inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
    return np.flatnonzero(inside)


def names_by_default(result: FitRecord) -> bool:
    """Whether row names are worth showing unasked: there are few, and they are more than row numbers."""
    prepared = result.prepared
    return result.n_rows <= _NAMED_BY_DEFAULT and prepared.row_names.tolist() != list(
        map(str, prepared.rows + 1)
    )


def biplot(
    result: FitRecord,
    axes: Sequence[int] = (0, 1),
    *,
    arrows: bool = True,
    names: bool | None = None,
    colour_of: Sequence[int] | None = None,
    height: int = 560,
    width: int = 760,
) -> go.Figure:
    """Rows on one or two components. `colour_of` gives each cluster another's colour and number.

    The figure fills its container; `width` is the guess at that size for which labels are laid out.
    """
    shown, points = shown_axes(result, axes), map_points(result, axes)
    strays = stray_rows(result)[:_MOST_STRAYS]
    rows = np.union1d(sample_rows(_groups(result), MOST_POINTS), strays)
    colours = list(range(result.n_clusters) if colour_of is None else colour_of)
    figure, plot_size = new_figure(height), np.array([width - 60, height - 110])
    _add_rows(figure, result, points, rows, colours)
    _add_strays(figure, result, points, strays)
    notes = [f"A sample of {len(rows):,} of {result.n_rows:,} rows."] if len(rows) < result.n_rows else []

    tips = _arrow_tips(result, shown, points[rows]) if arrows and len(shown) == 2 else {}
    if len(shown) == 2:
        placer = _set_plane(
            figure, result, shown, np.vstack([points[rows], *tips.values(), [0, 0]]), plot_size
        )
    else:
        placer = _set_strips(figure, result, shown[0], points[rows], plot_size, arrows=arrows)
    centroids = number_places(result, shown)
    placer.reserve(centroids, 11)
    if len(rows) <= _MOST_NAMES:
        placer.reserve(points[rows], 4)
    _add_arrows(figure, result, tips, placer)
    n_marked = len(tips) if len(shown) == 2 else _MOST_ARROWS
    if arrows and len(shown) == 2:
        strength = _strength(result, shown)
        among = result.is_category & _is_notable(strength, _WEAKEST_CATEGORY) & ~_is_mirror(result, shown)
        categories = strongest(strength, _CATEGORIES_AMONG_ARROWS if tips else _CATEGORIES_AMONG_ROWS, among)
        _add_categories(figure, result, shown, placer, categories)
        n_marked += len(categories)
    _add_centroids(figure, result, centroids, colours)

    if arrows and n_marked < len(result.is_category):
        notes.append("Only the strongest variables are marked.")
    wants_names = names_by_default(result) if names is None else names
    if wants_names and _add_names(figure, result, points, rows, placer) < len(rows):
        notes.append("Point at a row to see a name that has no room.")
    if notes:
        add_note(figure, " ".join(notes))
    return figure


def category_map(result: FitRecord, axes: Sequence[int] = (0, 1)) -> go.Figure:
    """Categories and centroids without the rows: a cluster lies near the answers that are typical of it."""
    shown, n_categories = shown_axes(result, axes), result.is_category.sum()
    if len(shown) < 2:
        return biplot(result, axes, names=False)
    height = 480 if n_categories <= _CATEGORIES_AMONG_ROWS else 680
    figure, centroids = new_figure(height), number_places(result, shown)
    extent = np.vstack([category_points(result)[result.is_category][:, shown], centroids])
    placer = _set_plane(figure, result, shown, extent, np.array([920, height - 110]), is_square=False)
    placer.reserve(centroids, 11)
    categories = strongest(_strength(result, shown), _MOST_CATEGORIES, result.is_category)
    n_named = _add_categories(figure, result, shown, placer, categories)
    _add_centroids(figure, result, centroids, range(result.n_clusters), in_legend=True)
    if n_categories > _MOST_CATEGORIES:
        add_note(figure, f"The {_MOST_CATEGORIES} strongest of {n_categories:,} categories.")
    elif n_named < n_categories:
        add_note(figure, "Point at a star to see a name that has no room.")
    return figure


def _groups(result: FitRecord) -> np.ndarray:
    return result.labels if result.model.has_partition else np.zeros(result.n_rows, int)


def _axis_title(result: FitRecord, axis: int) -> str:
    return f"{result.component_names[axis]} ({variance_shares(result)[axis]:.1%} of the variance)"


def _set_plane(
    figure: go.Figure,
    result: FitRecord,
    shown: list[int],
    extent: np.ndarray,
    plot_size: np.ndarray,
    *,
    is_square: bool = True,
) -> LabelPlacer:
    low, high = np.nanmin(extent, axis=0), np.nanmax(extent, axis=0)
    middle, reach = (low + high) / 2, np.maximum(high - low, 1e-12) * (0.66, 0.57)
    for update, axis, centre, half in zip(
        (figure.update_xaxes, figure.update_yaxes), shown, middle, reach, strict=True
    ):
        update(title=_axis_title(result, axis), range=[centre - half, centre + half], **_CROSS)
    scale = plot_size / (2 * reach)
    # Equal units keep distances and angles honest, unless they would squash the cloud into a line.
    if is_square and scale.max() < 4 * scale.min():
        figure.update_yaxes(scaleanchor="x")
        scale[:] = scale.min()
    return LabelPlacer(scale, middle, plot_size)


def _set_strips(
    figure: go.Figure,
    result: FitRecord,
    axis: int,
    extent: np.ndarray,
    plot_size: np.ndarray,
    *,
    arrows: bool,
) -> LabelPlacer:
    """One strip for each cluster, then a thinner line for each variable's arrow."""
    strips = list(result.cluster_names or ["Rows"])
    loadings, reach = directions(result)[axis], max(np.abs(extent[:, 0]).max(), 1e-12)
    stretched = loadings / np.abs(loadings).max() * 0.8 * reach
    tips = np.where(result.is_category, category_points(result)[:, axis], stretched)
    marked = sorted(
        strongest(np.abs(loadings), _MOST_ARROWS if arrows else 0), key=lambda index: -tips[index]
    )
    places = len(strips) - 0.2 + len(strips) / 14 * np.arange(len(marked))
    _draw_arrows(figure, np.c_[np.zeros(len(places)), places], np.c_[tips[marked], places])

    bottom = places.max(initial=len(strips) - 0.6) + 0.2
    ticks = named_ticks([*strips, *(result.coded_labels[variable] for variable in marked)])
    figure.update_xaxes(title=_axis_title(result, axis), range=[-1.2 * reach, 1.2 * reach], **_CROSS)
    figure.update_yaxes(ticks, tickvals=[*range(len(strips)), *places], range=[bottom, -0.6])
    return LabelPlacer(
        plot_size / (2.4 * reach, -(bottom + 0.6)), np.array([0, (bottom - 0.6) / 2]), plot_size
    )


def _add_rows(
    figure: go.Figure, result: FitRecord, points: np.ndarray, rows: np.ndarray, colours: Sequence[int]
) -> None:
    size = point_size(len(rows))
    probabilities = result.partition.probabilities if result.model.has_probabilities else None
    groups = _groups(result)[rows]
    for group, name in enumerate(result.cluster_names or ["Rows"]):
        members = rows[groups == group]
        texts = [plain(label, 60) for label in result.names_of(members)]
        opacity = 0.95 if len(rows) <= 800 else 0.6
        marker = {"size": size, "color": ACCENT, "opacity": opacity}
        if colours:
            marker |= {
                "color": cluster_colour(result.colour_of(colours[group])),
                "symbol": cluster_symbol(result.colour_of(colours[group])),
            }
        if probabilities is not None:
            sureness = probabilities[members, group]
            marker["opacity"] = np.interp(sureness, [1 / result.n_clusters, 1], [0.25, 1])
            texts = [
                f"{text}<br>{result.membership_word.capitalize()} {value:.0%}"
                for text, value in zip(texts, sureness, strict=True)
            ]
        figure.add_scatter(
            x=points[members, 0],
            y=points[members, 1],
            mode="markers",
            name=plain(name),
            legendgroup=str(group),
            showlegend=0 < len(colours) <= MOST_IN_LEGEND,
            legendrank=1 + colours[group] if colours else None,
            marker=marker,
            customdata=members.tolist(),
            hovertext=texts,
            hoverinfo="text+name",
        )


def _add_strays(figure: go.Figure, result: FitRecord, points: np.ndarray, strays: np.ndarray) -> None:
    if len(strays):
        figure.add_scatter(
            x=points[strays, 0],
            y=points[strays, 1],
            mode="markers",
            name="Belongs to no cluster",
            marker={"symbol": "circle-open", "size": 15, "color": MUTED, "line": {"width": 2}},
            hoverinfo="skip",
            showlegend=True,
        )


def _nearest_members(result: FitRecord, shown: list[int], centroids: np.ndarray) -> np.ndarray:
    """Two rings have one centre, which lies in neither. So each is marked at its own row nearest to it."""
    points, marks = result.scores[:, shown], centroids.copy()
    distances = np.linalg.norm(points - centroids[result.labels], axis=1)
    for cluster in np.unique(result.labels):
        members = np.flatnonzero(result.labels == cluster)
        # The very nearest would lie on the cluster's edge.
        marks[cluster] = points[members[np.argsort(distances[members])[len(members) // 5]]]
    return marks


def number_places(result: FitRecord, shown: list[int]) -> np.ndarray:
    """Where each cluster's number is written on the map of the `shown` axes."""
    if not result.model.has_partition:
        return np.empty((0, 2))
    centroids = result.partition.centroids[:, shown]
    if has_any_shape(result):
        centroids = _nearest_members(result, shown, centroids)
    return centroids if len(shown) == 2 else np.column_stack([centroids, np.arange(len(centroids))])


def _add_centroids(
    figure: go.Figure,
    result: FitRecord,
    points: np.ndarray,
    colours: Sequence[int],
    *,
    in_legend: bool = False,
) -> None:
    for cluster, (name, point) in enumerate(zip(result.cluster_names, points, strict=True)):
        figure.add_scatter(
            x=point[:1],
            y=point[1:],
            mode="markers+text",
            name=plain(name),
            legendgroup=str(cluster),
            showlegend=in_legend and len(points) <= MOST_IN_LEGEND,
            text=[str(colours[cluster] + 1)],
            textfont={"color": "white", "size": 12, "weight": 700},
            marker={
                "size": 22,
                "color": cluster_colour(result.colour_of(colours[cluster])),
                "line": {"color": "white", "width": 2},
            },
            hovertext=[f"{cluster_sizes(result)[cluster]:,} {size_unit(result)}s"],
            hoverinfo="text+name",
            unselected={"marker": {"opacity": 1}, "textfont": {"color": "white"}},
        )


def _strength(result: FitRecord, shown: list[int]) -> np.ndarray:
    return (result.view.correlations[shown] ** 2).sum(axis=0)


def _is_mirror(result: FitRecord, shown: list[int]) -> np.ndarray:
    """Flags the commoner answer of each yes-or-no item, if there are many. It only mirrors the other."""
    sources = np.asarray(result.estimator.coding_.sources)
    is_paired = result.is_category & (np.bincount(sources)[sources] == 2)
    flags = np.zeros(len(sources), bool)
    if is_paired.sum() > 2 * _FEW_VARIABLES:
        pairs = np.flatnonzero(is_paired).reshape(-1, 2)
        distances = np.linalg.norm(category_points(result)[:, shown], axis=1)
        flags[pairs[np.arange(len(pairs)), distances[pairs].argmin(axis=1)]] = True
    return flags


def _is_notable(strength: np.ndarray, least_share: float) -> np.ndarray:
    return strength > (least_share if len(strength) > _FEW_VARIABLES else 1e-9) * strength.max()


def _arrow_tips(result: FitRecord, shown: list[int], points: np.ndarray) -> dict[int, np.ndarray]:
    """The loadings of the strongest numeric variables, all stretched alike to the size of the cloud."""
    loadings = directions(result)[shown].T
    lengths = np.linalg.norm(loadings, axis=1)
    chosen = strongest(lengths, _MOST_ARROWS, ~result.is_category & _is_notable(lengths, _SHORTEST_ARROW))
    if not len(chosen):
        return {}
    reach = np.maximum(np.abs(points).max(axis=0), 1e-12)
    stretch = 0.9 / (np.abs(loadings[chosen]) / reach).max()
    return {variable: loadings[variable] * stretch for variable in sorted(chosen, key=lambda v: -lengths[v])}


def _draw_arrows(figure: go.Figure, starts: np.ndarray, tips: np.ndarray) -> None:
    style = {"axref": "x", "ayref": "y", "text": "", "arrowhead": 2, "arrowwidth": 1.3, "arrowcolor": MUTED}
    figure.layout.annotations += tuple(
        style | {"ax": start[0], "ay": start[1], "x": tip[0], "y": tip[1], "opacity": 0.85}
        for start, tip in zip(starts, tips, strict=True)
    )


def _add_arrows(
    figure: go.Figure, result: FitRecord, tips: dict[int, np.ndarray], placer: LabelPlacer
) -> None:
    if not tips:
        return
    points, names = np.array(list(tips.values())), np.array(result.coded_labels, object)[list(tips)].tolist()
    _draw_arrows(figure, np.zeros_like(points), points)
    _add_marks(figure, "Variables", points, names, marker={"size": 4, "opacity": 0}, showlegend=False)
    add_labels(figure, placer, points, names, weight=700, outwards=True)


def _add_marks(
    figure: go.Figure, name: str, points: np.ndarray, texts: Sequence[str], **style: object
) -> None:
    whole = list(map(hover, texts))
    figure.add_scatter(
        x=points[:, 0], y=points[:, 1], name=name, mode="markers", hovertext=whole, hoverinfo="text", **style
    )


def _add_categories(
    figure: go.Figure, result: FitRecord, shown: list[int], placer: LabelPlacer, categories: np.ndarray
) -> int:
    strength = _strength(result, shown)
    chosen = sorted(categories, key=lambda index: -strength[index])
    if not chosen:
        return 0
    points, names = (
        category_points(result)[np.ix_(chosen, shown)],
        np.array(result.coded_labels, object)[chosen].tolist(),
    )
    placer.reserve(points, 4)
    _add_marks(figure, "Category", points, names, marker={"size": 11, "symbol": "star", "color": ACCENT})
    return add_labels(figure, placer, points, names, length=_CATEGORY_LENGTH, weight=600, outwards=True)


def _add_names(
    figure: go.Figure, result: FitRecord, points: np.ndarray, rows: np.ndarray, placer: LabelPlacer
) -> int:
    """Name the rows that have room, the outermost first."""
    spread = np.maximum(points[rows].std(axis=0), 1e-12)
    outermost = rows[np.argsort(-np.linalg.norm(points[rows] / spread, axis=1))[:_MOST_NAMES]]
    placer.reserve(points[outermost], 4)
    return add_labels(figure, placer, points[outermost], result.names_of(outermost))
