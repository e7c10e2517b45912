"""MCA k-means against its definition, and against what clustrd returns."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import engine

QUICK = {"effort": 0.05, "random_state": 0}


@pytest.fixture
def answers():
    random, groups = np.random.default_rng(0), np.repeat([0, 1, 2], [26, 20, 14])
    return pd.DataFrame(
        {f"q{j}": np.where(random.random(60) < 0.85, groups, random.integers(3, size=60)) for j in range(5)}
    )


def projector(values):
    """The n x n matrix that takes centred scores to the means of their categories."""
    same = np.equal.outer(np.asarray(values), np.asarray(values))
    return same / same.sum(axis=0) - 1 / len(same)


def best_loss(table, labels, alpha, n_components):
    blend = alpha * np.mean([projector(column) for column in table.T], axis=0) + (1 - alpha) * projector(
        labels
    )
    return n_components - np.linalg.eigvalsh(blend)[-n_components:].sum()


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_the_loss_and_its_parts_are_those_of_the_definition(alpha, answers):
    fit = engine.MCAKMeans(4, 3, alpha=alpha, **QUICK).fit(answers)
    scores = fit.object_scores(answers)
    assert_allclose(scores.T @ scores, np.eye(3), atol=1e-10)
    mca = np.mean([np.sum((scores - projector(answers[name]) @ scores) ** 2) for name in answers])
    k_means = np.sum((scores - fit.object_centers_[fit.labels_]) ** 2)
    assert fit.loss_ == pytest.approx(alpha * mca + (1 - alpha) * k_means)
    assert fit.loss_ == pytest.approx(best_loss(answers.to_numpy(), fit.labels_, alpha, 3))
    assert_allclose(fit.quantifications_[:3], pd.DataFrame(scores).groupby(answers["q0"]).mean(), atol=1e-10)


@pytest.mark.parametrize(("n_clusters", "n_components", "seed"), [(2, 1, 0), (3, 1, 1), (3, 2, 2)])
def test_the_search_finds_the_best_of_all_partitions(n_clusters, n_components, seed):
    table = np.random.default_rng(seed).integers(3, size=(8, 4))
    partitions = ((0, *rest) for rest in product(range(n_clusters), repeat=7))
    lowest = min(best_loss(table, labels, 0.5, n_components) for labels in partitions)
    assert engine.MCAKMeans(n_clusters, n_components, random_state=0).fit(table).loss_ == pytest.approx(
        lowest
    )


# Rows 1, 31 and 60 of `obscoord` from clustrd 1.4.0's clusmca(method = "MCAk", gamma = FALSE), up to sign.
@pytest.mark.parametrize(
    ("alphak", "expected"),
    [
        (0.5, [[-0.064621, -0.122973], [0.167601, 0.000894], [-0.111711, 0.184515]]),
        (0.75, [[-0.051789, -0.118196], [0.150903, -0.023206], [-0.105096, 0.164603]]),
    ],
)
def test_object_scores_are_those_of_clustrd(alphak, expected, answers):
    fit = engine.MCAKMeans(3, 2, alpha=alphak**2 / (alphak**2 + (1 - alphak) ** 2), **QUICK).fit(answers)
    assert list(np.bincount(fit.labels_)) == [26, 20, 14]
    assert_allclose(fit.object_scores(answers)[[0, 30, 59]], expected, atol=1e-6)


def test_near_an_alpha_of_one_it_is_tandem_analysis():
    table = engine.simulate_likert(random_state=3).table
    tandem = engine.TandemAnalysis(3, 2, whiten=True, **QUICK).fit(table)
    fit = engine.MCAKMeans(3, 2, alpha=0.99, **QUICK).fit(table)
    assert adjusted_rand_score(tandem.labels_, fit.labels_) > 0.95
    assert_allclose(fit.inertias_, tandem.inertias_, rtol=1e-3)


def test_components_beyond_the_centroids_are_not_fitted(answers):
    fit = engine.MCAKMeans(2, 3, **QUICK).fit(answers)
    assert fit.n_components_ == 1
    assert "only 1 of the 3" in fit.warnings_[0]


def test_a_fit_survives_lapack_finding_too_few_eigenvalues(monkeypatch):
    table = engine.simulate_likert(random_state=0).table
    model = engine.MCAKMeans(3, 2, n_init=2, effort=0.02, random_state=0)
    usual = model.fit(table).loss_
    monkeypatch.setattr("engine.models.mca_kmeans.eigh", lambda matrix, **_: (np.empty(0), matrix[:, :0]))
    assert model.fit(table).loss_ == pytest.approx(usual)
