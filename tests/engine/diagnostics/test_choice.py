from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics

import engine
from engine.diagnostics import Cell, Criterion, fit_grid, recommend, scree
from engine.diagnostics.grid import mixture_score


def recommended(estimator, table, most_clusters=6, most_components=3):
    sizes = [(k, q) for q in range(1, most_components + 1) for k in range(2, most_clusters + 1)]
    advice = recommend(fit_grid(estimator.set_params(random_state=0), table, sizes))
    return advice.n_clusters, advice.n_components


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("planted", [(2, 1), (3, 1), (4, 3), (5, 2)])
def test_reduced_k_means_finds_the_planted_sizes(planted, seed):
    table = engine.simulate_blobs(120, 8, *planted, separation=7.0, random_state=seed).table
    assert recommended(engine.ReducedKMeans(), table) == planted


@pytest.mark.parametrize("seed", range(2))
def test_factorial_k_means_finds_the_masked_sizes_though_its_loss_is_least_at_one_dimension(seed):
    table = engine.simulate_masking(90, random_state=seed).table
    assert recommended(engine.FactorialKMeans(), table, most_clusters=5) == (3, 2)


def test_double_k_means_finds_planted_blocks():
    means = 3.0 * np.vstack([np.eye(3), -np.ones(3)])[np.arange(80) % 4][:, np.arange(12) % 3]
    table = np.random.default_rng(0).normal(means)
    assert recommended(engine.DoubleKMeans(), table, 5, 4) == (4, 3)


def test_a_cell_holds_the_measures_of_its_fit_and_an_impossible_one_its_reason():
    table = engine.simulate_blobs(30, 4, 3, 2, random_state=0).table
    estimator = engine.ReducedKMeans(3, 2, random_state=0)
    cell, refusal = fit_grid(estimator, table, [(3, 2), (31, 2)])
    scores, labels = estimator.fit_transform(table), estimator.labels_
    assert cell.loss == pytest.approx(estimator.loss_)
    assert cell.separated_share == pytest.approx(estimator.explained_share_)
    assert cell.pseudo_f == pytest.approx(metrics.calinski_harabasz_score(scores, labels))
    assert cell.silhouette == pytest.approx(metrics.silhouette_score(scores, labels))
    standardised = (table - table.mean()) / table.std()
    assert cell.overall_pseudo_f == pytest.approx(metrics.calinski_harabasz_score(standardised, labels))
    assert isinstance(refusal, engine.InputError)


def line_of_cells(pseudo_fs, losses):
    return [
        Cell(k, 2, loss, 0.5, pseudo_f, 0.5 - 0.01 * k, float(k == 5), np.nan, np.nan, 5)
        for k, (pseudo_f, loss) in enumerate(zip(pseudo_fs, losses, strict=True), 2)
    ]


@pytest.mark.parametrize(("tolerance", "relaxed"), [(0, 3), (0.05, 5), (0.5, 6)])
def test_each_criterion_votes_by_its_rule(tolerance, relaxed):
    cells = line_of_cells([80, 100, 90, 96, 70], [100, 70, 40, 37, 35])
    assert {vote.criterion: vote.n_clusters for vote in recommend(cells, tolerance).votes} == {
        Criterion.PSEUDO_F: 3,
        Criterion.RELAXED_PSEUDO_F: relaxed,
        Criterion.SILHOUETTE: 2,
        Criterion.ELBOW: 4,
    }


def test_the_mixture_score_settles_a_split_but_not_a_clear_majority():
    def scored(cells):
        return [replace(cell, mixture_score=float(cell.n_clusters == 4)) for cell in cells]

    split = recommend(scored(line_of_cells([80, 100, 90, 96, 70], [100, 70, 40, 37, 35])))
    assert split.n_clusters == 4
    assert "split" in split.reason
    assert recommend(line_of_cells([80, 100, 90, 96, 70], [100, 70, 40, 37, 35])).n_clusters == 5
    assert recommend(scored(line_of_cells([80, 100, 90, 80, 70], [100, 40, 38, 37, 36]))).n_clusters == 3


def test_the_mixture_score_is_the_likelihood_ratio_of_gaussian_clusters():
    data = engine.simulate_blobs(90, 2, 3, 2, random_state=0)
    space, labels = data.table.to_numpy(), data.labels
    residuals = space - data.table.groupby(labels).transform("mean").to_numpy()
    ratio = np.linalg.det(np.cov(space.T)) / np.linalg.det(np.cov(residuals.T))
    expected = np.log(ratio) - 2 * np.log(3) - 6 * np.log(90) / 90
    assert mixture_score(space, labels, np.ones(90)) == pytest.approx(expected)
    assert mixture_score(space @ [[5, 1], [0, 0.1]] + 3, labels, np.ones(90)) == pytest.approx(expected)


def test_the_scree_is_that_of_the_correlation_matrix():
    table = engine.simulate_blobs(200, 10, 3, 2, separation=8.0, random_state=0).table
    found = scree(engine.DisjointPCA(), table)
    assert found.eigenvalues == pytest.approx(np.linalg.eigvalsh(table.corr())[::-1])
    assert found.kaiser == 2
