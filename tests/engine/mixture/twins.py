"""The mixture's steps as a textbook writes them: one row and one cluster at a time."""

import numpy as np
from scipy.linalg import eigh
from scipy.special import softmax
from scipy.stats import multivariate_normal

from engine.kernels.mixture import MixtureParameters, MixtureRows
from engine.mixture.table import MixtureTable


def random_table(random, n_rows, n_numbers, n_categorical, gap_share=0.0, weighted=False, n_levels=3):
    """Two clusters, with `n_levels` in each categorical variable."""
    labels = np.arange(n_rows) % 2
    numbers = random.standard_normal((n_rows, n_numbers)) @ random.uniform(0.2, 1, (n_numbers, n_numbers))
    numbers += random.standard_normal(numbers.shape) + 3 * labels[:, None] - 1.5
    gaps = random.random(numbers.shape) < gap_share
    levels = random.integers(n_levels - 1, size=(n_rows, n_categorical)) + labels[:, None]
    levels += n_levels * np.arange(n_categorical)
    levels[random.random(levels.shape) < gap_share] = -1
    weights = random.integers(1, 4, n_rows).astype(float) if weighted else np.ones(n_rows)
    rows = MixtureRows(np.where(gaps, 0.0, numbers), gaps, levels.astype(np.int32), weights)
    return MixtureTable(rows, np.zeros(n_numbers), np.arange(n_levels * n_categorical) // n_levels), labels


def random_mixture(random, n_clusters, n_shapes, n_numbers, n_categorical, n_levels=3):
    factors = random.standard_normal((n_shapes, n_numbers, n_numbers))
    precisions = factors @ factors.transpose(0, 2, 1) + np.eye(n_numbers)
    levels = random.dirichlet(np.ones(n_levels), (n_categorical, n_clusters)).transpose(0, 2, 1)
    return MixtureParameters(
        np.log(random.dirichlet(np.ones(n_clusters))),
        random.standard_normal((n_clusters, n_numbers)),
        precisions,
        np.linalg.slogdet(precisions)[1],
        np.log(levels).reshape(-1, n_clusters).copy(),
    )


def _given_observed(mean, covariance, row, seen):
    """The log density of the observed numbers, and the mean and covariance of all given those."""
    if not seen.any():
        return 0.0, mean, covariance
    observed = covariance[np.ix_(seen, seen)]
    slopes = covariance[:, seen] @ np.linalg.inv(observed)
    log_density = multivariate_normal(mean[seen], observed).logpdf(row[seen])
    return log_density, mean + slopes @ (row - mean)[seen], covariance - slopes @ covariance[seen]


def expectation(rows, mixture):
    """Probabilities, log-likelihood, filled rows, and the expected sums of x, xx' and levels by cluster."""
    n_clusters, n_numbers = mixture.means.shape
    covariances = np.broadcast_to(np.linalg.inv(mixture.precisions), (n_clusters, n_numbers, n_numbers))
    memberships, filled, log_likelihood = [], [], 0.0
    sums, scatters = np.zeros((n_clusters, n_numbers)), np.zeros(covariances.shape)
    counts = np.zeros(mixture.log_levels.shape)
    for row, gaps, levels, weight in zip(*rows, strict=True):
        given = [_given_observed(mixture.means[k], covariances[k], row, ~gaps) for k in range(n_clusters)]
        answers = levels[levels >= 0]
        joint = mixture.log_shares + [part[0] for part in given] + mixture.log_levels[answers].sum(axis=0)
        shares = softmax(joint)
        log_likelihood += weight * np.logaddexp.reduce(joint)
        memberships.append(shares)
        filled.append(shares @ np.array([part[1] for part in given]))
        counts[answers] += weight * shares
        for k, (_, mean, covariance) in enumerate(given):
            sums[k] += weight * shares[k] * mean
            scatters[k] += weight * shares[k] * (np.outer(mean, mean) + covariance)
    return np.array(memberships), log_likelihood, np.array(filled), sums, scatters, counts


def maximisation(masses, sums, scatters, counts, form, n_levels):
    """The parameters that follow from the sums of 1, x, xx' and levels."""
    (n_clusters, n_numbers), (pooled_rows, floor, imagined) = sums.shape, form.prior
    means = centroids = sums / masses[:, None]
    kept = np.eye(n_numbers) if form.covariance == "diagonal" else 1.0

    def about(means):
        misses = centroids - means
        within = scatters - np.einsum("ki,kj->kij", sums, centroids)
        return kept * (within + np.einsum("k,ki,kj->kij", masses, misses, misses))

    if form.rank < min(n_clusters - 1, n_numbers):
        within = about(means).sum(axis=0) / masses.sum() + np.diag(floor)
        center = np.average(means, axis=0, weights=masses)
        axes = eigh(((means - center).T * masses) @ (means - center), within)[1][:, -form.rank :]
        means = center + (means - center) @ axes @ axes.T @ within
    covariances = about(means).sum(axis=0, keepdims=True) / masses.sum()
    if form.covariance != "common":
        covariances = (about(means) + pooled_rows * covariances) / (masses + pooled_rows)[:, None, None]
    precisions = np.linalg.inv(covariances + np.diag(floor))
    log_determinants = np.linalg.slogdet(precisions)[1] - precisions.diagonal(0, 1, 2) @ floor
    answers = (counts + imagined[:, None]).reshape(-1, n_levels, n_clusters)
    levels = (answers / answers.sum(axis=1, keepdims=True)).reshape(-1, n_clusters)
    return MixtureParameters(
        np.log(masses / masses.sum()), means, precisions, log_determinants, np.log(levels)
    )
