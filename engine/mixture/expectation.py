"""The E-step: each row's probabilities under a mixture, and the sums that follow from them.

`engine.kernels.mixture` names the shapes.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernels.expectation import add_sums, integrate_missing, log_densities, normalise
from engine.kernels.lanes import LANES, PARTS, aligned_zeros
from engine.kernels.mixture import (
    OWN_MATRIX,
    OWN_VARIANCES,
    SHARED_MATRIX,
    MixtureParameters,
    MixtureRows,
    MixtureSums,
    MixtureTiles,
)

COMMON, DIAGONAL, FULL = "common", "diagonal", "full"
KINDS = {COMMON: SHARED_MATRIX, DIAGONAL: OWN_VARIANCES, FULL: OWN_MATRIX}
NOTHING = np.empty((0, 0))


def tiled(rows: MixtureRows) -> MixtureTiles:
    """`rows`, with a copy laid out for the kernels."""
    (n_rows, n_numbers), levels = rows.numbers.shape, rows.levels
    n_whole, n_left = divmod(n_rows, LANES)
    tiles = aligned_zeros(n_whole + (n_left > 0), 1 + n_numbers + levels.shape[1], LANES)
    for first, block in ((0, rows.weights[:, None]), (1, rows.numbers), (1 + n_numbers, levels)):
        by_row = tiles[:, first : first + block.shape[1]].transpose(0, 2, 1)
        by_row[:n_whole] = block[: n_whole * LANES].reshape(n_whole, LANES, block.shape[1])
        by_row[n_whole:, :n_left] = block[n_whole * LANES :]
    ends = levels.max(axis=0, initial=-1) + 1
    # Read without its sign, the -1 of a missing answer is the largest level.
    spans = np.column_stack([np.minimum(levels.view(np.uint32).min(axis=0, initial=2**31), ends), ends])
    incomplete = np.flatnonzero(rows.missing.any(axis=1)) if rows.missing.any() else np.empty(0, np.intp)
    return MixtureTiles(rows, tiles, spans.astype(np.int64), incomplete)


def by_row(memberships: np.ndarray, n_rows: int) -> np.ndarray:
    """A view (K, n) of `memberships` (K, n_tiles, 32)."""
    return memberships.reshape(len(memberships), -1)[:, :n_rows]


def zero_sums(
    n_clusters: int, n_numbers: int, n_levels: int, n_halves: int
) -> tuple[MixtureSums, np.ndarray]:
    """Sums of nothing, and the one vector that they all lie in."""
    by_number = (n_clusters, n_numbers)
    shapes = (n_clusters,), by_number, by_number, (n_halves, n_numbers, n_numbers), (n_levels, n_clusters)
    sizes = [math.prod(shape) for shape in shapes]
    totals, first, arrays = np.zeros(sum(sizes)), 0, []
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(totals[first : first + size].reshape(shape))
        first += size
    return MixtureSums(*arrays), totals


class Workspace(NamedTuple):
    """The arrays that the steps of one run write to, as `engine.kernels.em.iterate` takes them."""

    logs: np.ndarray
    parts: np.ndarray
    sums: MixtureSums
    totals: np.ndarray


def workspace(table: MixtureTiles, n_clusters: int, n_levels: int, covariance: str) -> Workspace:
    """Zeros of the shapes that K clusters with this kind of `covariance` need."""
    n_numbers = table.rows.numbers.shape[1]
    n_halves, n_products = {
        COMMON: (1, 0),
        DIAGONAL: (0, n_numbers),
        FULL: (n_clusters, n_numbers * (n_numbers + 1) // 2),
    }[covariance]
    return Workspace(
        aligned_zeros(n_clusters, len(table.tiles), LANES),
        aligned_zeros(n_clusters, 1 + n_numbers + n_levels + n_products, PARTS),
        *zero_sums(n_clusters, n_numbers, n_levels, n_halves),
    )


def sums_of_partition(
    table: MixtureTiles, labels: np.ndarray, n_clusters: int, n_levels: int, covariance: str
) -> MixtureSums:
    """The sums of the clusters `labels` (n,), with missing numbers read as 0."""
    memberships, parts, sums, _ = workspace(table, n_clusters, n_levels, covariance)
    by_row(memberships, len(labels))[:] = labels == np.arange(n_clusters)[:, None]
    add_sums(table, memberships, KINDS[covariance], parts, sums)
    return sums


def add_missing(
    table: MixtureTiles, mixture: MixtureParameters, labels: np.ndarray, sums: MixtureSums
) -> None:
    """Add to `sums` what the missing numbers are expected to, with each row held in its cluster `labels`."""
    logs = np.full((len(mixture.means), len(table.tiles), LANES), -np.inf)
    by_row(logs, len(labels))[labels[table.incomplete], table.incomplete] = 0.0
    pulls = np.ascontiguousarray((mixture.precisions @ mixture.means[:, :, None])[:, :, 0])
    integrate_missing(table, mixture, pulls, logs, sums, NOTHING)


class Placement(NamedTuple):
    """Probabilities (K, n), the weighted log-likelihood, and what the missing numbers add to the sums."""

    memberships: np.ndarray
    log_likelihood: float
    of_missing: MixtureSums


def placement(rows: MixtureRows, mixture: MixtureParameters, filled: np.ndarray = NOTHING) -> Placement:
    """One E-step under any mixture. `filled` (n, d), unless empty, gains the missing numbers' means."""
    table, (n_clusters, n_numbers), precisions = tiled(rows), mixture.means.shape, mixture.precisions
    is_diagonal = len(precisions) == n_clusters and np.count_nonzero(precisions) == n_clusters * n_numbers
    logs, pulls = aligned_zeros(n_clusters, len(table.tiles), LANES), np.empty((n_clusters, n_numbers + 1))
    sums, _ = zero_sums(n_clusters, n_numbers, 0, 0 if is_diagonal else len(precisions))
    # Arrays from a file may be read-only or strided, for which numba would compile the kernels again.
    mixture = MixtureParameters(*(np.array(part, order="C") for part in mixture))
    log_densities(table, mixture, OWN_VARIANCES if is_diagonal else OWN_MATRIX, pulls, logs)
    if len(table.incomplete):
        integrate_missing(table, mixture, pulls, logs, sums, filled)
    log_likelihood = normalise(table.tiles, logs)
    return Placement(by_row(logs, len(rows.weights)), log_likelihood, sums)
