"""The E-step against its twin, and EM against what theory and scikit-learn give."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from sklearn.mixture import GaussianMixture

from engine.kernels.expectation import normalise
from engine.kernels.linalg import invert
from engine.mixture import em, expectation
from engine.parallel import ignore_progress
from tests.engine.mixture import twins


def run(table, labels, covariance, n_iter, rank=9):
    form = em.MixtureForm(labels.max() + 1, covariance, rank)
    return em.run_em(table, em.mixture_of_partition(table, labels, form), form, n_iter, 0.0, ignore_progress)


def test_a_block_is_inverted(random):
    matrices = twins.random_mixture(random, 1, 2, 6, 0).precisions * 1e60
    block = matrices[1, :4, :4].copy()
    assert invert(matrices, 1, 4) == pytest.approx(np.linalg.slogdet(block)[1])
    assert_allclose(matrices[1, :4, :4], np.linalg.inv(block))


def test_the_probabilities_have_twelve_digits(random):
    logs = random.uniform(-36, 0, (40, 20, 32)) * random.random((20, 32)) - 500
    tiles, memberships = random.random((20, 1, 32)), logs.copy()
    assert normalise(tiles, memberships) == pytest.approx(np.sum(tiles[:, 0] * logsumexp(logs, 0)), 1e-13)
    assert_allclose(memberships, softmax(logs, axis=0), rtol=1e-12)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    n_rows=st.sampled_from([9, 32, 37]),
    n_clusters=st.integers(1, 4),
    n_numbers=st.integers(0, 5),
    n_categorical=st.integers(0, 2),
    n_levels=st.sampled_from([3, 40]),
    missing_share=st.sampled_from([0.0, 0.3, 0.8]),
    covariance=st.sampled_from(em.COVARIANCES),
    rank=st.sampled_from([1, 2, 9]),
)
def test_both_steps_match_their_twins(
    seed, n_rows, n_clusters, n_numbers, n_categorical, n_levels, missing_share, covariance, rank
):
    random = np.random.default_rng(seed)
    table = twins.random_table(random, n_rows, n_numbers, n_categorical, missing_share, True, n_levels)[0]
    n_shapes = 1 if covariance == "common" else n_clusters
    mixture = twins.random_mixture(random, n_clusters, n_shapes, n_numbers, n_categorical, n_levels)
    if covariance == "diagonal":
        precisions = mixture.precisions * np.eye(n_numbers)
        mixture = mixture._replace(precisions=precisions, log_determinants=np.linalg.slogdet(precisions)[1])
    memberships, log_likelihood, filled, *sums = twins.expectation(table.rows, mixture)

    ours = table.rows.numbers.copy()
    placed = expectation.placement(table.rows, mixture, ours)
    assert_allclose(placed.memberships.T, memberships, atol=1e-9)
    assert placed.log_likelihood == pytest.approx(log_likelihood)
    assert_allclose(ours, filled, atol=1e-4)

    prior = em.Prior(3.0, np.full(n_numbers, 0.1), np.full(len(table.level_variables), 0.5))
    form = em.MixtureForm(n_clusters, covariance, rank, prior)
    first, second = (em.run_em(table, mixture, form, n_iter, 0.0, ignore_progress) for n_iter in (1, 2))
    assert first.log_likelihood * table.mass == pytest.approx(log_likelihood)
    masses = table.rows.weights @ memberships
    # What a missing number adds to a cluster of negligible probability is left out.
    if masses.min() > 0.01:
        expected = twins.maximisation(masses, *sums, form, n_levels)
        for part, twin in zip(second.parameters, expected, strict=True):
            assert_allclose(part, twin, atol=1e-3)


def test_a_run_in_bursts_is_the_same_run(random):
    table, labels = twins.random_table(random, 100, 3, 2, 0.1)
    whole = run(table, labels, "full", 9)
    with patch.object(em, "BURST", 1):
        assert run(table, labels, "full", 9).log_likelihood == whole.log_likelihood


@pytest.mark.parametrize("gap_share", [0.0, 0.2])
@pytest.mark.parametrize("rank", [1, 2])
def test_the_likelihood_of_a_common_covariance_never_falls(random, gap_share, rank):
    table = twins.random_table(random, 150, 4, 0, gap_share, weighted=True)[0]
    start = np.digitize(table.rows.numbers[:, 0], [-2, -1])
    values = [run(table, start, "common", n_iter, rank).log_likelihood for n_iter in range(1, 25)]
    assert np.diff(values).min() > -1e-9
    assert values[-1] > values[0] + 0.01


@pytest.mark.parametrize(("ours", "theirs"), [("common", "tied"), ("diagonal", "diag"), ("full", "full")])
def test_on_many_rows_em_ends_where_scikit_learns_does(random, ours, theirs):
    table, labels = twins.random_table(random, 4000, 2, 0)
    numbers, fit = table.rows.numbers, run(table, labels, ours, 60)
    means = [numbers[labels == k].mean(axis=0) for k in (0, 1)]
    peer = GaussianMixture(
        2, covariance_type=theirs, means_init=means, tol=1e-9, max_iter=500, random_state=0
    )
    assert_allclose(fit.parameters.means, peer.fit(numbers).means_, atol=0.01)
    assert fit.log_likelihood == pytest.approx(peer.score(numbers), abs=2e-3)


def test_on_categories_it_recovers_latent_classes(random):
    table, labels = twins.random_table(random, 3000, 0, 6, gap_share=0.1)
    start = np.where(random.random(3000) < 0.3, 1 - labels, labels)
    shares = np.exp(run(table, start, "common", 50).parameters.log_levels)
    assert_allclose(shares, np.tile([[0.5, 0], [0.5, 0.5], [0, 0.5]], (6, 1)), atol=0.04)


@pytest.mark.parametrize("covariance", em.COVARIANCES)
def test_a_rank_confines_the_means(random, covariance):
    table = twins.random_table(random, 200, 5, 0)[0]
    means = run(table, random.integers(4, size=200), covariance, 10, rank=2).parameters.means
    assert np.linalg.matrix_rank(means - means.mean(axis=0), tol=1e-8) == 2
