"""Depth-first branch and bound over partitions, a slice at a time.

`points` (n, J) and `weights` (n,) are the rows, in the order in which they are placed. The number of nodes
can grow like K^n. A slice is a given number of nodes, so that the caller can stop in between.
"""

from typing import NamedTuple

import numpy as np

from engine.kernels.jit import kernel
from engine.kernels.linalg import lowest_eigenvectors, row_dot
from engine.kernels.types import ALL_VARIABLES, BETWEEN

# A branch is cut unless it could beat the best loss by this share.
MARGIN = 1e-9


class Tree(NamedTuple):
    """The search's stack. Entry d describes the partial partition of the first d rows."""

    labels: np.ndarray  # (n,) int64, the cluster being tried for each row; -1 before the first
    n_used: np.ndarray  # (n + 1,) int64, the clusters opened
    sums: np.ndarray  # (n + 1, K, J)
    masses: np.ndarray  # (n + 1, K)
    within: np.ndarray  # (n + 1,), tr W
    scatters: np.ndarray  # (n + 1, J, J), W, for factorial k-means alone
    best_labels: np.ndarray  # (n,) int64


@kernel
def place_row(
    tree: Tree, points: np.ndarray, weights: np.ndarray, depth: int, kind: int, n_components: int
) -> float:
    """Build entry `depth + 1` by adding row `depth` to its cluster; returns that partial partition's loss."""
    labels, _, sums, masses, within, scatters, _ = tree
    n_clusters, n_variables = sums.shape[1], sums.shape[2]
    cluster, weight, child = labels[depth], weights[depth], depth + 1
    for k in range(n_clusters):
        masses[child, k] = masses[depth, k]
        for j in range(n_variables):
            sums[child, k, j] = sums[depth, k, j]
    mass = masses[depth, cluster]
    masses[child, cluster] += weight
    offsets = np.empty(n_variables)
    within[child] = within[depth]
    for j in range(n_variables):
        difference = points[depth, j] - sums[depth, cluster, j] / mass if mass else 0.0
        offsets[j] = difference * np.sqrt(mass * weight / (mass + weight))
        within[child] += offsets[j] ** 2
        sums[child, cluster, j] += weight * points[depth, j]
    if kind == ALL_VARIABLES:
        return within[child]
    if kind == BETWEEN:
        # What the centroids lose by lying in Q dimensions: all but their Q largest eigenvalues.
        gram, centroid_sums = np.empty((n_clusters, n_clusters)), sums[child]
        for k in range(n_clusters):
            for other in range(k + 1):
                both = masses[child, k] * masses[child, other]
                entry = row_dot(centroid_sums, k, centroid_sums, other) / np.sqrt(both) if both else 0.0
                gram[k, other] = gram[other, k] = entry
        return within[child] + lowest_eigenvectors(gram, np.empty((n_clusters - n_components, 0)))
    scatter = np.empty((n_variables, n_variables))
    for p in range(n_variables):
        for q in range(n_variables):
            scatter[p, q] = scatters[child, p, q] = scatters[depth, p, q] + offsets[p] * offsets[q]
    return lowest_eigenvectors(scatter, np.empty((n_components, 0)))


@kernel
def branch(
    tree: Tree,
    points: np.ndarray,
    weights: np.ndarray,
    floors: np.ndarray,
    kind: int,
    n_components: int,
    depth: int,
    best_loss: float,
    n_nodes: int,
) -> tuple[int, float, int]:
    """Go on from `depth` for up to `n_nodes`; returns the depth (-1 when done), best loss and nodes met.

    Adding rows never lowers the loss, and the rows from d on add at least `floors[d]`. Clusters are opened
    in order, so that no partition is met twice.
    """
    labels, n_used = tree.labels, tree.n_used
    n_rows, n_clusters = len(labels), tree.sums.shape[1]
    visited = 0
    while depth >= 0 and visited < n_nodes:
        labels[depth] += 1
        if labels[depth] > min(n_used[depth], n_clusters - 1):
            labels[depth] = -1
            depth -= 1
            continue
        n_used[depth + 1] = max(n_used[depth], labels[depth] + 1)
        if n_used[depth + 1] + n_rows - depth - 1 < n_clusters:
            continue
        visited += 1
        loss = max(place_row(tree, points, weights, depth, kind, n_components), 0.0)
        if loss + floors[depth + 1] >= best_loss * (1.0 - MARGIN):
            continue
        if depth + 1 < n_rows:
            depth += 1
        else:
            best_loss = loss
            for row in range(n_rows):
                tree.best_labels[row] = labels[row]
    return depth, best_loss, visited
