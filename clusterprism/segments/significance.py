"""Whether a cluster differs from all other rows by more than chance, with weights.

Counts give the tests of the expanded table. Sampling weights give linearised (design-based) variances, which
do not depend on the weights' scale. With equal weights they are the usual t tests and Pearson's chi-square.
"""

import numpy as np
from scipy import stats

_LEAST_EXPECTED = 5


def _own_and_rest(labels: np.ndarray, values: np.ndarray, n_clusters: int) -> np.ndarray:
    """2 x K sums: over each cluster, and over all the others."""
    own = np.bincount(labels, values, n_clusters)
    return np.array([own, (1 - np.eye(n_clusters)) @ own])


def mean_p_values(
    values: np.ndarray, labels: np.ndarray, n_clusters: int, weights: np.ndarray, are_counts: bool
) -> np.ndarray:
    """Two-sided, for each cluster's mean against that of the rest; nan where there is no test.

    A difference must pass Welch's test and the pooled one, so the larger p-value counts. On a skewed column
    each fails where the other holds. A small cluster that misses the long tail has a low mean and a tiny
    variance, which fools Welch's test. One that catches an outlier fools the pooled test.
    """
    if not len(values) or values.min() == values.max():
        return np.full(n_clusters, np.nan)
    centred = values - np.average(values, weights=weights)
    squares = weights if are_counts else weights**2
    total, first, square_total, square_first, square_second = (
        _own_and_rest(labels, terms, n_clusters)
        for terms in (weights, weights * centred, squares, squares * centred, squares * centred**2)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        means, bases = first / total, total**2 / square_total
        bases[bases < 1.5] = np.nan
        deviance = np.maximum(square_second - 2 * means * square_first + means**2 * square_total, 0)
        # The floor leaves a test where the clusters differ and neither side varies.
        variances = np.maximum(deviance / total**2 * bases / (bases - 1), 1e-24 * centred.var())
        freedom = variances.sum(axis=0) ** 2 / (variances**2 / (bases - 1)).sum(axis=0)
        difference, pooled_freedom = np.abs(means[0] - means[1]), bases.sum(axis=0) - 2
        spread = (variances * bases * (bases - 1)).sum(axis=0) / pooled_freedom
        welch = stats.t.sf(difference / np.sqrt(variances.sum(axis=0)), freedom)
        pooled = stats.t.sf(difference / np.sqrt(spread * (1 / bases).sum(axis=0)), pooled_freedom)
        return 2 * np.maximum(welch, pooled)


def share_p_values(
    is_in: np.ndarray, labels: np.ndarray, n_clusters: int, weights: np.ndarray, are_counts: bool
) -> np.ndarray:
    """Two-sided, for each cluster's share of a category against that of the rest; nan where there is no test.

    Where a cell expects fewer than five rows the test is Fisher's, on Kish's effective sizes.
    """
    if is_in.all() or not is_in.any():
        return np.full(n_clusters, np.nan)
    overall = np.average(is_in, weights=weights)
    squares = weights if are_counts else weights**2
    total, inside, square_total = (
        _own_and_rest(labels, terms, n_clusters) for terms in (weights, weights * is_in, squares)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        shares, bases = inside / total, total**2 / square_total
        variance = np.average((is_in - overall) ** 2, weights=squares) * (1 / bases).sum(axis=0)
        p_values = stats.chi2.sf((shares[0] - shares[1]) ** 2 / variance, 1)
    for cluster in np.flatnonzero(bases.min(axis=0) * min(overall, 1 - overall) < _LEAST_EXPECTED):
        sizes = np.rint(bases[:, cluster])
        hits = np.rint(shares[:, cluster] * sizes)
        p_values[cluster] = stats.fisher_exact(np.c_[hits, sizes - hits].astype(np.int64)).pvalue
    return p_values


def adjusted(p_values: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's adjustment for the false discovery rate, over all entries that are not nan."""
    is_test = ~np.isnan(p_values)
    corrected = np.full(p_values.shape, np.nan)
    if is_test.any():
        corrected[is_test] = stats.false_discovery_control(p_values[is_test])
    return corrected
