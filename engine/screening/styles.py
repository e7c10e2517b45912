"""Response styles: some people agree with everything, and others with nothing.

On a battery of ratings or ticks, that general level is often the largest variation. Segments along it only
say how readily people agree, and not with what.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.coding import weighted_sums
from engine.screening.cells import Cells
from engine.screening.relations import chance_edge

FEWEST_ITEMS = 6
_MOST_POINTS = 11
# The level must vary at least this much, against the strongest pattern, to get in its way.
_LEAST_RIVALRY = 0.8
# The share of the items that must rise with the level. Reversed items make it a trait, and not a style.
_LEAST_RISING = 0.9


def find_batteries(cells: Cells, level_names: Sequence[Sequence[str]]) -> list[np.ndarray]:
    """The sets of columns that share one scale. `level_names` are those of each nominal column."""
    scales: dict[object, list[int]] = defaultdict(list)
    for j, names in zip(np.flatnonzero(cells.is_nominal).tolist(), level_names, strict=True):
        if len(names) == 2 == cells.n_values[j]:
            scales[tuple(names)].append(j)
    ranges: list[tuple[float, float]] = []
    rated = np.flatnonzero(~cells.is_nominal & (cells.n_values > 1) & (cells.n_values <= _MOST_POINTS))
    for j in sorted(rated.tolist(), key=lambda j: -cells.n_values[j]):
        points = np.unique(cells.values[cells.codes[:, j] >= 0, j])
        if (
            not np.allclose(points, (points := points.round()), rtol=0, atol=1e-9)
            or np.ptp(points) >= _MOST_POINTS
        ):
            continue
        # An item may have a point at either end that nobody used.
        wider = (
            (low, high)
            for low, high in ranges
            if low <= points[0] <= low + (len(points) > 2) and high - (len(points) > 2) <= points[-1] <= high
        )
        if (scale := next(wider, None)) is None:
            ranges.append(scale := (points[0], points[-1]))
        scales[scale].append(j)
    return [np.sort(items) for items in scales.values() if len(items) >= FEWEST_ITEMS]


def has_response_style(cells: Cells, battery: np.ndarray) -> bool:
    """Whether the general level of the `battery` rivals its patterns, and there is a pattern beside it."""
    scores, n_items = cells.rank_scores[:, battery], len(battery)
    correlations = (scores.T * cells.shares) @ scores
    with_the_rest = correlations.sum(axis=1) - correlations.diagonal()
    centring = np.eye(n_items) - 1 / n_items
    patterns = np.linalg.eigvalsh(centring @ correlations @ centring)[1:]
    # An item that follows the level less than the others do is no pattern, so chance is judged without it.
    own = np.linalg.eigvalsh(correlations)[:-1]
    has_pattern = own[-1] > np.median(own) * chance_edge(n_items, cells.n_observations) * 1.1
    level = correlations.sum() / n_items
    return bool(
        has_pattern and level >= _LEAST_RIVALRY * patterns[-1] and np.mean(with_the_rest > 0) >= _LEAST_RISING
    )


def level_share(cells: Cells, battery: np.ndarray, labels: np.ndarray) -> float:
    """The share of the clusters' differences on the `battery` that is only its general level."""
    masses = np.maximum(np.bincount(labels, cells.shares), 1e-300)
    sums = weighted_sums(cells.rank_scores[:, battery], labels, cells.shares, len(masses))
    between = (1 / masses) @ np.square(sums).sum(axis=1)
    return float((1 / masses) @ np.square(sums.sum(axis=1)) / len(battery) / max(between, 1e-300))
