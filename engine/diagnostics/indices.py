"""Measures of one partition, and of the agreement between two.

`space` is n x D, `labels` holds n integers from 0, and `weights` are counts if they are whole numbers
and sampling weights otherwise (see `engine.weights`).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from engine.coding import membership_matrix
from engine.columns import row_chunks
from engine.weights import WeightKind, read_weights

SILHOUETTE_ROWS = 3000
_FEWEST_SAMPLED_PER_CLUSTER = 20
_BLOCK_CELLS = 1 << 20


@dataclass(frozen=True)
class Silhouette:
    """The silhouette `values` of the measured `rows` (positions, ascending), and the weighted `mean`."""

    values: np.ndarray
    rows: np.ndarray
    mean: float


def row_weights(weights: ArrayLike | None, n_rows: int) -> np.ndarray:
    """The weights as floats; ones where there are none."""
    return np.ones(n_rows) if weights is None else np.asarray(weights, dtype=float)


def effective_rows(weights: np.ndarray) -> float:
    """How many observations the weights stand for: the sum of counts, or Kish's effective sample size."""
    return read_weights(weights, len(weights)).n_observations


def cluster_means(space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """K x D weighted means; nan for a cluster without weight."""
    labels = np.asarray(labels)
    weights = row_weights(weights, len(labels))
    sums = membership_matrix(labels, weights, labels.max() + 1) @ np.asarray(space, float)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(labels, weights)[:, None]


def squared_distances_to_means(
    space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None
) -> np.ndarray:
    """Each row's squared distance from the mean of its own cluster."""
    space, labels = np.asarray(space, float), np.asarray(labels)
    means = np.nan_to_num(cluster_means(space, labels, weights))
    distances = np.empty(len(space))
    step = max(1, _BLOCK_CELLS // space.shape[1])
    for start in range(0, len(space), step):
        gaps = space[start : start + step] - means[labels[start : start + step]]
        distances[start : start + step] = np.einsum("ij,ij->i", gaps, gaps)
    return distances


def within_deviances(space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """The sum of squares around each of the K cluster means."""
    labels = np.asarray(labels)
    weights = row_weights(weights, len(labels))
    return np.bincount(labels, weights * squared_distances_to_means(space, labels, weights))


def between_deviance(space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The sum of squares of the cluster means around the grand mean."""
    labels = np.asarray(labels)
    sizes = np.bincount(labels, row_weights(weights, len(labels)))
    means, sizes = cluster_means(space, labels, weights)[sizes > 0], sizes[sizes > 0]
    return float(sizes @ ((means - np.average(means, axis=0, weights=sizes)) ** 2).sum(axis=1))


def pseudo_f(space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Calinski and Harabasz's index: between over within sum of squares, each per degree of freedom.

    It is nan for one cluster or one row per cluster, and inf where no cluster has any spread.
    """
    labels = np.asarray(labels)
    weights = row_weights(weights, len(labels))
    n_rows, n_clusters = effective_rows(weights), np.count_nonzero(np.bincount(labels, weights))
    if not 1 < n_clusters < n_rows:
        return np.nan
    between = between_deviance(space, labels, weights)
    within = within_deviances(space, labels, weights).sum()
    if within <= 1e-20 * between:
        return np.inf if between else np.nan
    return float(between / (n_clusters - 1) / (within / (n_rows - n_clusters)))


def _sample_each_cluster(labels: np.ndarray, weights: np.ndarray, max_rows: int) -> np.ndarray:
    """About `max_rows` rows of positive weight, always the same ones, with no small cluster left out."""
    candidates = np.flatnonzero(weights > 0)
    if len(candidates) <= max_rows:
        return candidates
    random = np.random.default_rng(0)
    chosen = []
    for cluster in np.unique(labels[candidates]):
        members = candidates[labels[candidates] == cluster]
        quota = max(len(members) * max_rows // len(candidates), _FEWEST_SAMPLED_PER_CLUSTER)
        chosen.append(random.choice(members, min(quota, len(members)), replace=False))
    return np.sort(np.concatenate(chosen))


def silhouette(
    space: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None, max_rows: int = SILHOUETTE_ROWS
) -> Silhouette:
    """Rousseeuw's silhouette on Euclidean distances; on a sample of each cluster beyond `max_rows` rows.

    A row alone in its cluster scores 0, and so does every row where there is one cluster.
    """
    labels = np.asarray(labels)
    read = read_weights(weights, len(labels))
    weights = read.values
    rows = _sample_each_cluster(labels, weights, max_rows)
    present, own = np.unique(labels[rows], return_inverse=True)
    if len(present) < 2:
        return Silhouette(np.zeros(len(rows)), rows, 0.0)

    points = np.asarray(np.asarray(space)[rows], float)
    sizes = np.bincount(labels, weights)[present]
    stands_for = (sizes / np.bincount(own, weights[rows]))[own]
    membership = membership_matrix(own, weights[rows] * stands_for, own.max() + 1)
    step = max(1, _BLOCK_CELLS // len(rows))
    totals = np.vstack(
        [(membership @ cdist(points, points[start : start + step])).T for start in range(0, len(rows), step)]
    )

    index = np.arange(len(rows))
    # The other observations of a counted row are its companions.
    itself = weights[rows] if read.kind is WeightKind.SAMPLING else 1.0
    companions = sizes[own] - itself * stands_for
    alone = companions <= 1e-12 * sizes[own]
    inside = totals[index, own] / np.where(alone, 1.0, companions)
    totals[index, own] = np.inf
    outside = (totals / sizes).min(axis=1)
    larger = np.maximum(inside, outside)
    values = np.divide(outside - inside, larger, out=np.zeros(len(rows)), where=(larger > 0) & ~alone)
    return Silhouette(values, rows, float(np.average(values, weights=weights[rows] * stands_for)))


def probabilistic_silhouette(probabilities: ArrayLike, weights: ArrayLike | None = None) -> Silhouette:
    """Menardi's silhouette of a soft partition, from 0 (torn between two clusters) to 1 (the surest row).

    It is the log ratio of a row's two largest probabilities, over the largest such ratio. A row with odds
    over 1000 to 1, such as one that sits on a centre, scores 1 and does not set the scale.
    """
    given = np.asarray(probabilities, float)
    ranked = np.concatenate(
        [np.sort(given[rows], axis=1)[:, -2:].copy() for rows in row_chunks(*given.shape)]
    )
    values = np.ones(len(ranked))
    if ranked.shape[1] > 1:
        unsure = ranked[:, -2] > 1e-3 * ranked[:, -1]
        ratios = np.log(ranked[unsure, -1] / ranked[unsure, -2])
        values[unsure] = ratios / max(ratios.max(initial=0.0), 1e-9)
    mean = np.average(values, weights=row_weights(weights, len(values)))
    return Silhouette(values, np.arange(len(values)), float(mean))


def cross_table(first: ArrayLike, second: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """The weight in each pair of clusters: `first` down, `second` across."""
    first, second = np.asarray(first, np.intp), np.asarray(second, np.intp)
    shape = (first.max() + 1, second.max() + 1)
    cells = np.bincount(first * shape[1] + second, row_weights(weights, len(first)), shape[0] * shape[1])
    return cells.reshape(shape)


def adjusted_rand(first: ArrayLike, second: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Hubert and Arabie's adjusted Rand index (ARI): 1 for the same partition, about 0 by chance."""
    weights = row_weights(weights, len(np.asarray(first)))
    return agreement_in(cross_table(first, second, weights), effective_rows(weights))


def agreement_in(table: np.ndarray, n_observations: float) -> float:
    """The adjusted Rand index of a `cross_table` of so many observations."""
    table = table * n_observations / table.sum()
    both, down, across, everyone = (
        float((counts * (counts - 1)).sum()) for counts in (table, table.sum(1), table.sum(0), table.sum())
    )
    by_chance = down * across / everyone if everyone else 0.0
    room = (down + across) / 2 - by_chance
    return (both - by_chance) / room if abs(room) > 1e-12 * everyone else 1.0


def overlaps_in(shared: np.ndarray) -> np.ndarray:
    """For each cluster down a `cross_table`, its overlap with the most similar one across (Jaccard)."""
    either = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return np.divide(shared, either, out=np.zeros_like(shared), where=either > 0).max(axis=1)


def match_clusters(reference: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """For each cluster of `labels`, the number of its counterpart in `reference`, one to one.

    Clusters left without a counterpart get the numbers after the reference's last.
    """
    return matches_in(cross_table(labels, reference, weights))


def matches_in(table: np.ndarray) -> np.ndarray:
    """`match_clusters` for a `cross_table` with the reference across."""
    ours, theirs = linear_sum_assignment(table, maximize=True)
    numbers = np.full(len(table), -1)
    numbers[ours] = theirs
    numbers[numbers < 0] = table.shape[1] + np.arange(len(table) - len(ours))
    return numbers


def match_labels(reference: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
    """`labels`, renumbered to agree with `reference` on as many rows as possible."""
    return match_clusters(reference, labels, weights)[np.asarray(labels)]
