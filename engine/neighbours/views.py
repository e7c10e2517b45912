"""The few dimensions in which a table looks least like one bell-shaped cloud.

Nearest neighbours mean little once noise columns are added, so they are looked for in such a view. How
far a plane is from Gaussian is its negentropy, as in projection pursuit (Huber, 1985).
"""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

# Planes are compared on so many rows. Any two columns are tried up to the first width, and any plane up to
# the second.
_COMPARED_ROWS = 1500
MOST_COLUMNS, _MOST_TURNED = 60, 12
# Up to here the whole table is a view too.
_MOST_WHOLE = 5
_REACH = 3.5
_N_STARTS, _N_STEPS = 15, 8
# Each row's own bump bends the density too, so a plain Newton step falls short.
_LONGER = 1.5
# A plane at an angle must beat the best two columns by this many nats, and by this share.
_TURNED_GAIN, _TURNED_SHARE = 0.05, 0.1
# Less than this is chance, or too little for groups to show.
_LEAST_NEGENTROPY = 0.06


def _binned(scores: np.ndarray, n_bins: int) -> np.ndarray:
    return ((scores + _REACH) * (n_bins / (2 * _REACH))).astype(np.intp).clip(0, n_bins - 1)


def _negentropy(first: np.ndarray, second: np.ndarray, n_bins: int) -> float:
    """Of two binned scores that are uncorrelated and have variance 1, with Miller and Madow's correction."""
    counts = np.bincount(first * n_bins + second)
    shares = counts[counts > 0] / len(first)
    entropy = -shares @ np.log(shares) + (len(shares) - 1) / (2 * len(first))
    width = 2 * _REACH / n_bins
    return float(np.log(2 * np.pi * np.e * (1 + width**2 / 12) / width**2) - entropy)


def _n_bins(n_rows: int) -> int:
    return int(np.clip(0.8 * np.sqrt(n_rows), 8, 28))


def pair_negentropies(scores: np.ndarray) -> np.ndarray:
    """(J, J): the negentropy of every two columns of z-scores (n, J). It takes time n J^2."""
    n_bins, columns = _n_bins(len(scores)), np.ascontiguousarray(scores.T)
    correlations, binned = (columns @ scores / len(scores)).clip(-0.999, 0.999), _binned(columns, n_bins)
    found = np.zeros(correlations.shape)
    for a, b in combinations(range(len(columns)), 2):
        rest = (columns[b] - correlations[a, b] * columns[a]) / np.sqrt(1 - correlations[a, b] ** 2)
        found[a, b] = found[b, a] = _negentropy(binned[a], _binned(rest, n_bins), n_bins)
    return found


def _slopes(grid: np.ndarray, width: float) -> np.ndarray:
    """(2, rows, columns): central differences, and 0 at the rim."""
    slopes = np.zeros((2, *grid.shape))
    slopes[0, 1:-1], slopes[1, :, 1:-1] = grid[2:] - grid[:-2], grid[:, 2:] - grid[:, :-2]
    return slopes / (2 * width)


def _turned(white: np.ndarray, plane: np.ndarray, blurs: np.ndarray, n_bins: int) -> np.ndarray:
    """Turn `plane` (J, 2) towards less entropy: one Newton step for each of the density's `blurs`."""
    width = 2 * _REACH / n_bins
    for blur in blurs:
        scores = white @ plane
        cells = _binned(scores, n_bins) @ (n_bins, 1)
        counts = np.bincount(cells, minlength=n_bins**2).reshape(n_bins, n_bins).astype(float)
        density = np.log(gaussian_filter(counts, blur / width, truncate=3.0) + 1e-3)
        rises = _slopes(density, width)
        bends = np.array([_slopes(rise, width) for rise in rises]).reshape(2, 2, -1) @ counts.ravel()
        slopes = rises.reshape(2, -1).T[cells]
        # A Gaussian's density rises and bends too, and that part no turn changes.
        linear = scores.T @ slopes / len(white)
        pull = white.T @ (slopes - scores @ linear) / len(white)
        strengths, axes = np.linalg.eigh((linear + linear.T) / 2 - bends / len(white))
        step = pull @ (axes / np.maximum(strengths, 0.05)) @ axes.T * _LONGER
        plane = np.linalg.qr(plane + step / max(1.0, 2 * np.linalg.norm(step)))[0]
    return plane


def _telling_directions(white: np.ndarray) -> np.ndarray:
    """(J, J): orthogonal directions, those with the least Gaussian third and fourth moments first."""
    n_rows, n_columns = white.shape
    products = (white[:, :, None] * white[:, None, :] - np.eye(n_columns)).reshape(n_rows, -1)
    third, fourth = white.T @ products / n_rows, products.T @ products / n_rows
    identity = np.eye(n_columns**2).reshape((n_columns,) * 4)
    fourth = (fourth.reshape(identity.shape) - identity - identity.transpose(0, 1, 3, 2)).reshape(
        n_columns, -1
    )
    return np.linalg.eigh(third @ third.T + fourth @ fourth.T / 3)[1][:, ::-1]


def least_gaussian_plane(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """The plane (J, 2) on which z-scores (n, J) are least Gaussian, and its negentropy on the first rows."""
    variances, axes = np.linalg.eigh(scores.T @ scores / len(scores))
    whitening = axes[:, variances > 1e-4] / np.sqrt(variances[variances > 1e-4])
    if whitening.shape[1] < 3:
        return np.eye(scores.shape[1], 2), 0.0
    white = scores @ whitening
    some, n_bins = white[:_COMPARED_ROWS], _n_bins(min(len(white), _COMPARED_ROWS))

    def negentropy(plane: np.ndarray) -> float:
        first, second = _binned(some @ plane, n_bins).T
        return _negentropy(first, second, n_bins)

    directions = _telling_directions(white[: 3 * _COMPARED_ROWS].clip(-_REACH, _REACH))
    pairs = sorted(combinations(range(min(6, len(directions))), 2), key=sum)[:_N_STARTS]
    blur = 1.5 * len(some) ** -0.25
    tried = [
        _turned(some, directions[:, pair], np.geomspace(1.5 * blur, blur, _N_STEPS), 32) for pair in pairs
    ]
    finalists = sorted(tried, key=negentropy)[-3:]
    tried = [_turned(some, plane, np.geomspace(blur, blur / 2, 2 * _N_STEPS), 48) for plane in finalists]
    plane, finest = max(tried, key=negentropy), 0.6 * len(white) ** -0.25
    plane = _turned(white, plane, np.geomspace(blur / 2, finest, 2 * _N_STEPS), 96)
    return whitening @ plane, negentropy(plane)


def find_views(scores: np.ndarray, straightened: np.ndarray) -> list[np.ndarray]:
    """Views (J, d) of z-scores (n, J) whose rows are in random order. Earlier ones are to be preferred.

    Columns are compared as `straightened`, the same rows without their skew.
    """
    n_columns = scores.shape[1]
    views = [np.eye(n_columns)] if n_columns <= _MOST_WHOLE else []
    if n_columns <= 2:
        return views
    pairs = pair_negentropies(straightened[:_COMPARED_ROWS])
    pair = sorted(np.unravel_index(pairs.argmax(), pairs.shape))
    best = pairs.max()
    if 3 <= n_columns <= _MOST_TURNED:
        plane, negentropy = least_gaussian_plane(scores)
        as_given = pair_negentropies(scores[:_COMPARED_ROWS]).max()
        if negentropy > max((1 + _TURNED_SHARE) * as_given + _TURNED_GAIN, _LEAST_NEGENTROPY):
            return [*views, plane]
    if best < _LEAST_NEGENTROPY:
        return views
    views.append(np.eye(n_columns)[:, pair])
    with_both = pairs[pair].min(axis=0)
    if n_columns > 3 and with_both.max() > best / 2:
        views.append(np.eye(n_columns)[:, sorted([*pair, with_both.argmax()])])
    return views
