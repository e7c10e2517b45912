"""The discriminant subspace of a mixture, as directions among the coded columns."""

import numpy as np
from scipy.linalg import eigh
from sklearn.utils.extmath import randomized_svd

from engine.axes import between_axes, signs_of
from engine.coding import weighted_sums
from engine.kernels.mixture import MixtureParameters
from engine.mixture.coding import MixtureCoding

# Along an axis worth showing, the variance between clusters is at least this share of that within.
WEAKEST_AXIS = 0.1
# Categories can part clusters without any spread, so at least this share of the variance counts as within.
LEAST_WITHIN = 0.005


def linear_scores(coding: MixtureCoding, mixture: MixtureParameters, variables: np.ndarray) -> np.ndarray:
    """(K, coded columns): the linear part of each cluster's log-probability, under the pooled covariance."""
    n_clusters, n_numbers = len(mixture.means), len(variables) - coding.n_categorical
    shares = np.exp(mixture.log_shares) if len(mixture.precisions) > 1 else np.ones(1)
    pooled = np.tensordot(shares, np.linalg.inv(mixture.precisions), 1)
    pulls = np.zeros((n_numbers, n_clusters))
    pulls[variables[:n_numbers]] = np.linalg.solve(pooled, mixture.means.T)
    scores = np.zeros((len(coding.names), n_clusters))
    scores[coding.number_columns] = coding.reduction @ pulls if coding.reduction.size else pulls

    levels, owners = mixture.log_levels, coding.level_variables
    if len(levels):
        # Adding the same to all levels of a variable changes no score, so the smallest weights are taken.
        averages = weighted_sums(levels, owners, 1 / np.bincount(owners)[owners], coding.n_categorical)
        levels = (levels - averages[owners]) * variables[n_numbers + owners, None]
        n_indicators = coding.is_indicator.sum()
        scores[coding.is_indicator] = levels[:n_indicators] * coding.scales[coding.is_indicator, None]
        # The two values are coded 2 apart.
        scores[coding.two_valued_columns] = (levels[n_indicators + 1 :: 2] - levels[n_indicators::2]) / 2
    return scores.T


def discriminant_axes(
    directions: np.ndarray, points: np.ndarray, labels: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, int]:
    """Fisher's axes within the span of `directions`, best first, and how many are worth showing.

    Scores on them are uncorrelated, with variance near 1 within clusters.

    `directions` are (K, J), and `points` (n, J) are coded rows. The axes are (at most K - 1, J). Costs
    O(nJK).
    """
    shares, span = weights / weights.sum(), between_axes(directions, np.ones(len(directions)))
    scores = points @ span.T
    scores -= shares @ scores
    sums = weighted_sums(scores, labels, shares, len(directions))
    between = (sums.T / np.maximum(np.bincount(labels, shares, len(directions)), 1e-300)) @ sums
    total = (scores.T * shares) @ scores
    if not np.trace(total):
        return span[:0], 0
    within = total - between + LEAST_WITHIN * total + 1e-12 * np.trace(total) * np.eye(len(span))
    ratios, turn = eigh(between, within)
    turn = turn[:, ratios > 1e-9][:, ::-1]
    return turn.T @ span, min(turn.shape[1], max(1, int(np.sum(ratios >= WEAKEST_AXIS))))


def with_further_axes(axes: np.ndarray, points: np.ndarray, weights: np.ndarray, n_axes: int) -> np.ndarray:
    """Fill `axes` (Q, J) up to `n_axes` rows, and fix their signs.

    The further axes show the largest variation of `points` (n, J) that is uncorrelated with the given ones.
    """
    if len(axes) < n_axes:
        rows = (points - np.average(points, axis=0, weights=weights)) * np.sqrt(weights / weights.sum())[
            :, None
        ]
        scores = rows @ axes.T
        slopes = np.linalg.lstsq(scores, rows)[0]
        _, spreads, further = randomized_svd(rows - scores @ slopes, n_axes - len(axes), random_state=0)
        varies = spreads > 1e-6 * np.linalg.norm(rows)
        further = further[varies] / spreads[varies, None]
        axes = np.vstack([axes, further - further @ slopes.T @ axes])
    return signs_of(axes[:n_axes])[:, None] * axes[:n_axes]
