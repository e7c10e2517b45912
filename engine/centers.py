"""Cluster centres: the nearest one, the distinct ones, and their order."""

import numpy as np

from engine.columns import row_chunks


def nearest_center(points: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """The index of the centre closest to each point."""
    half_lengths = 0.5 * np.square(centers).sum(axis=1)
    chunks = row_chunks(len(points), len(centers))
    return np.concatenate([(half_lengths - points[rows] @ centers.T).argmin(axis=1) for rows in chunks])


def distinct_centers(centers: np.ndarray) -> np.ndarray:
    """The positions of the centres that are no copy of an earlier one."""
    differences = np.array([np.abs(centers - center).max(axis=1) for center in centers])
    return np.flatnonzero(~np.tril(differences <= 1e-10 * np.abs(centers).max(), -1).any(axis=1))


def size_order(labels: np.ndarray, weights: np.ndarray, n_clusters: int) -> np.ndarray:
    """The clusters from largest to smallest; equals in the order of their first rows."""
    first_rows = [np.argmax(labels == cluster) for cluster in range(n_clusters)]
    return np.lexsort((first_rows, -np.bincount(labels, weights, n_clusters)))
