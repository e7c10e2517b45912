"""What the mixture's kernels pass around.

Shapes: n rows, d numbers, c categorical variables with L levels in all, K clusters, and G covariance
matrices, which is 1 if the clusters share one and otherwise K.
"""

from typing import NamedTuple

import numpy as np

LOG_TWO_PI = float(np.log(2 * np.pi))
# The kinds of covariance: one matrix for all, each cluster its own variances, or each its own matrix.
SHARED_MATRIX, OWN_VARIANCES, OWN_MATRIX = 0, 1, 2


class MixtureRows(NamedTuple):
    """Rows as a mixture reads them."""

    numbers: np.ndarray  # (n, d), standardised, and 0 where missing
    missing: np.ndarray  # (n, d) bool, where a number is missing
    levels: np.ndarray  # (n, c) int32: each answer's place among all L levels, or -1 where missing
    weights: np.ndarray  # (n,)


class MixtureTiles(NamedTuple):
    """The same rows in tiles of 32, so that one vector instruction serves many rows."""

    rows: MixtureRows
    tiles: np.ndarray  # (n_tiles, 1 + d + c, 32): weights, numbers and levels; padded with rows of weight 0
    spans: np.ndarray  # (c, 2): each variable's lowest level, and one past its highest
    incomplete: np.ndarray  # the positions of the rows that lack a number


class MixtureParameters(NamedTuple):
    """A mixture: within a cluster the numbers are Gaussian, and the categorical variables independent."""

    log_shares: np.ndarray  # (K,)
    means: np.ndarray  # (K, d)
    precisions: np.ndarray  # (G, d, d), the inverse covariances
    log_determinants: np.ndarray  # (G,), of the precisions
    log_levels: np.ndarray  # (L, K), the log probability of each level


class MixtureSums(NamedTuple):
    """Weighted sums by cluster, which are all that the M-step needs."""

    masses: np.ndarray  # (K,), of 1
    sums: np.ndarray  # (K, d), of x
    squares: np.ndarray  # (K, d), of x^2; complete only for OWN_VARIANCES
    # (G, d, d): with its transpose added, the sum of xx'. For SHARED_MATRIX it holds only what missing
    # numbers add to the table's scatter, and for OWN_VARIANCES it is empty.
    halves: np.ndarray
    counts: np.ndarray  # (L, K), of each level


class MixtureRule(NamedTuple):
    """How the M-step turns sums into parameters."""

    covariance: int
    rank: int  # the most dimensions that the means may span
    pooled_rows: float  # a cluster's own covariance is blended with so many rows' worth of the pooled one
    floor: np.ndarray  # (d,), added to each variance
    imagined: np.ndarray  # (L,), added to each level's count in every cluster
    first_levels: np.ndarray  # where each categorical variable's levels begin, and then L
    scatter: np.ndarray  # (d, d), the weighted sum of xx'; read for SHARED_MATRIX alone
    mass: float  # the sum of the weights
