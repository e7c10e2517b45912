"""The E-step of a mixture. `mixture.py` names the shapes.

`logs` (K, n_tiles, 32) first holds the log of share times density, and then each row's probabilities.
A step costs O(nK(d + L)), or O(nK(d^2 + L)) where each cluster has its own matrix.
"""

import numpy as np

from engine.kernels.jit import kernel, leaf
from engine.kernels.lanes import (
    LANES,
    LOWEST_EXPONENT,
    PARTS,
    add_products,
    exponential,
    larger,
    load,
    logarithm,
    multiply_add,
    ones_where_equal,
    spread,
    store,
)
from engine.kernels.linalg import invert, row_dot
from engine.kernels.mixture import (
    LOG_TWO_PI,
    OWN_MATRIX,
    OWN_VARIANCES,
    MixtureParameters,
    MixtureSums,
    MixtureTiles,
)

# A missing number adds nothing to a cluster in which its row's probability is below this.
NEGLIGIBLE = 1e-7
# With more levels than this, looking each row's up is quicker than comparing all rows with each level.
MOST_COMPARED = 16


@leaf
def log_densities(
    table: MixtureTiles, mixture: MixtureParameters, covariance: int, pulls: np.ndarray, logs: np.ndarray
) -> None:
    """Fill `logs`, with missing numbers as 0, and `pulls` (K, d + 1): precision times mean, then log at 0.

    SHARED_MATRIX leaves out -x'Px / 2, which is the same in every cluster. OWN_MATRIX also takes G = 1.
    """
    tiles, precisions, log_levels = table.tiles, mixture.precisions, mixture.log_levels
    n_clusters, n_numbers = mixture.means.shape
    for k in range(n_clusters):
        g = min(k, len(precisions) - 1)
        at_origin = mixture.log_determinants[g] - n_numbers * LOG_TWO_PI
        for j in range(n_numbers):
            pulls[k, j] = row_dot(precisions[g], j, mixture.means, k)
            at_origin -= pulls[k, j] * mixture.means[k, j]
        pulls[k, n_numbers] = max(mixture.log_shares[k] + 0.5 * at_origin, -1e300)

    for t in range(len(tiles)):
        quadratic = spread(0.0)
        for k in range(n_clusters):
            if covariance == OWN_MATRIX and k < len(precisions):
                quadratic = spread(0.0)
                # Two columns at a time, which halves the loads. An odd first column is taken alone.
                if n_numbers % 2:
                    x = load(tiles, t, 1)
                    quadratic = spread(0.5 * precisions[k, 0, 0]) * x * x
                for j in range(n_numbers % 2, n_numbers, 2):
                    x, y = load(tiles, t, 1 + j), load(tiles, t, 2 + j)
                    with_x = spread(0.5 * precisions[k, j, j]) * x
                    with_y = spread(0.5 * precisions[k, j + 1, j + 1]) * y
                    with_y = multiply_add(spread(precisions[k, j + 1, j]), x, with_y)
                    for other in range(j):
                        z = load(tiles, t, 1 + other)
                        with_x = multiply_add(spread(precisions[k, j, other]), z, with_x)
                        with_y = multiply_add(spread(precisions[k, j + 1, other]), z, with_y)
                    quadratic = multiply_add(with_x, load(tiles, t, 1 + j), quadratic)
                    quadratic = multiply_add(with_y, load(tiles, t, 2 + j), quadratic)
            total = spread(pulls[k, n_numbers]) - quadratic
            for j in range(n_numbers):
                x, slope = load(tiles, t, 1 + j), spread(pulls[k, j])
                if covariance == OWN_VARIANCES:
                    slope = multiply_add(spread(-0.5 * precisions[k, j, j]), x, slope)
                total = multiply_add(slope, x, total)
            for v in range(len(table.spans)):
                first, last = table.spans[v, 0], table.spans[v, 1]
                answers = load(tiles, t, 1 + n_numbers + v)
                for level in range(first, last if last - first <= MOST_COMPARED else first):
                    given = ones_where_equal(answers, spread(level))
                    total = multiply_add(given, spread(log_levels[level, k]), total)
            store(logs, k, t, total)

    levels = table.rows.levels
    for v in range(len(table.spans)):
        if table.spans[v, 1] - table.spans[v, 0] > MOST_COMPARED:
            for i in range(len(levels)):
                for k in range(n_clusters if levels[i, v] >= 0 else 0):
                    logs[k, i // LANES, i % LANES] += log_levels[levels[i, v], k]


@kernel
def integrate_missing(
    table: MixtureTiles,
    mixture: MixtureParameters,
    pulls: np.ndarray,
    logs: np.ndarray,
    out: MixtureSums,
    filled: np.ndarray,
) -> None:
    """Correct `logs` for the missing numbers, and add to `out` what they are expected to add.

    A row is not tried in a cluster where its log is -inf. Unless `filled` (n, d) is empty, each missing
    number's expected value is added to it. A row that lacks m numbers costs O(K(m^3 + md)).
    """
    numbers, precisions, halves = table.rows.numbers, mixture.precisions, out.halves
    n_clusters, n_numbers = mixture.means.shape
    n_shapes = len(precisions)
    lacking = np.empty(n_numbers, np.int64)
    products, slopes, shares = np.empty(n_numbers), np.empty(n_numbers), np.empty(n_clusters)
    guesses = np.empty((n_clusters, n_numbers))
    # The covariance of a row's missing numbers, given its others.
    doubts = np.empty((n_shapes, n_numbers, n_numbers))
    log_determinant = 0.0
    for i in table.incomplete:
        t, lane, n_missing = i // LANES, i % LANES, 0
        for j in range(n_numbers):
            lacking[n_missing] = j
            n_missing += table.rows.missing[i, j]
        highest, total, inverted = -np.inf, 0.0, -1
        for k in range(n_clusters):
            if logs[k, t, lane] == -np.inf:
                continue
            g = min(k, n_shapes - 1)
            if g != inverted:
                for a in range(n_missing):
                    products[a] = row_dot(precisions[g], lacking[a], numbers, i) if len(halves) else 0.0
                    for b in range(n_missing):
                        doubts[g, a, b] = precisions[g, lacking[a], lacking[b]]
                log_determinant, inverted = invert(doubts, g, n_missing), g
            for a in range(n_missing):
                slopes[a] = pulls[k, lacking[a]] - products[a]
            gain = n_missing * LOG_TWO_PI - log_determinant
            for a in range(n_missing):
                guess = 0.0
                for b in range(n_missing):
                    guess += doubts[g, a, b] * slopes[b]
                guesses[k, a] = guess
                gain += guess * slopes[a]
            logs[k, t, lane] += 0.5 * gain
            highest = max(highest, logs[k, t, lane])
        for k in range(n_clusters):
            exponent = logs[k, t, lane] - highest
            shares[k] = np.exp(exponent) if exponent > LOWEST_EXPONENT else 0.0
            total += shares[k]

        for k in range(n_clusters):
            share = shares[k] / total
            g, weight = min(k, n_shapes - 1), table.rows.weights[i] * share
            for a in range(n_missing if share >= NEGLIGIBLE else 0):
                column, part = lacking[a], weight * guesses[k, a]
                out.sums[k, column] += part
                out.squares[k, column] += part * guesses[k, a] + weight * doubts[g, a, a]
                if len(halves):
                    for j in range(n_numbers):
                        halves[g, column, j] += part * numbers[i, j]
                    for b in range(n_missing):
                        halves[g, column, lacking[b]] += 0.5 * (
                            part * guesses[k, b] + weight * doubts[g, a, b]
                        )
                if len(filled):
                    filled[i, column] += share * guesses[k, a]


@kernel
def normalise(tiles: np.ndarray, logs: np.ndarray) -> float:
    """Turn `logs` into probabilities, and return the weighted log-likelihood."""
    parts = np.zeros((1, 1, PARTS))
    for t in range(len(tiles)):
        highest, total = load(logs, 0, t), spread(0.0)
        for k in range(1, len(logs)):
            highest = larger(highest, load(logs, k, t))
        for k in range(len(logs)):
            density = exponential(load(logs, k, t) - highest)
            store(logs, k, t, density)
            total = total + density
        add_products(parts, 0, 0, load(tiles, t, 0), highest + logarithm(total))
        inverse = spread(1.0) / total
        for k in range(len(logs)):
            store(logs, k, t, load(logs, k, t) * inverse)
    log_likelihood = 0.0
    for part in range(PARTS):
        log_likelihood += parts[0, 0, part]
    return log_likelihood


@leaf
def _taken(parts: np.ndarray, k: int, term: int) -> float:
    """The running sum `parts[k, term]`, which is left at zero."""
    total = 0.0
    for part in range(PARTS):
        total += parts[k, term, part]
        parts[k, term, part] = 0.0
    return total


@leaf
def add_sums(
    table: MixtureTiles, memberships: np.ndarray, covariance: int, parts: np.ndarray, out: MixtureSums
) -> None:
    """Add to `out` the sums under `memberships` (K, n_tiles, 32), reading missing numbers as 0.

    `parts` (K, 1 + d + L + the number of products, 8) is scratch space, which comes and goes as zeros.
    """
    tiles, (n_clusters, n_numbers) = table.tiles, out.sums.shape
    at_levels = 1 + n_numbers
    at_products = at_levels + len(out.counts)
    for t in range(len(tiles)):
        for k in range(n_clusters):
            weights, term = load(memberships, k, t) * load(tiles, t, 0), at_products
            add_products(parts, k, 0, weights, spread(1.0))
            for j in range(n_numbers):
                x = load(tiles, t, 1 + j)
                add_products(parts, k, 1 + j, weights, x)
                if covariance == OWN_VARIANCES:
                    add_products(parts, k, at_products + j, weights * x, x)
                elif covariance == OWN_MATRIX:
                    weighted = weights * x
                    for other in range(j + 1):
                        add_products(parts, k, term + other, weighted, load(tiles, t, 1 + other))
                    term += j + 1
            for v in range(len(table.spans)):
                first, last = table.spans[v, 0], table.spans[v, 1]
                answers = load(tiles, t, at_levels + v)
                for level in range(first, last if last - first <= MOST_COMPARED else first):
                    add_products(
                        parts, k, at_levels + level, weights, ones_where_equal(answers, spread(level))
                    )

    for k in range(n_clusters):
        out.masses[k] += _taken(parts, k, np.int64(0))
        for level in range(len(out.counts)):
            out.counts[level, k] += _taken(parts, k, at_levels + level)
        for j in range(n_numbers):
            out.sums[k, j] += _taken(parts, k, 1 + j)
            if covariance == OWN_VARIANCES:
                out.squares[k, j] += _taken(parts, k, at_products + j)
            for other in range(j + 1 if covariance == OWN_MATRIX else 0):
                product = _taken(parts, k, at_products + j * (j + 1) // 2 + other)
                out.halves[k, j, other] += 0.5 * product if other == j else product

    levels, row_weights = table.rows.levels, table.rows.weights
    for v in range(len(table.spans)):
        if table.spans[v, 1] - table.spans[v, 0] > MOST_COMPARED:
            for i in range(len(levels)):
                for k in range(n_clusters if levels[i, v] >= 0 else 0):
                    out.counts[levels[i, v], k] += row_weights[i] * memberships[k, i // LANES, i % LANES]
