"""Latent classes against published likelihoods, and against a likelihood written out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

import engine
from engine import LatentClassAnalysis
from engine.mixture import likelihood
from testing.classes import planted_classes

# poLCA's, for K from 1, and the K of the lowest BIC.
TEXTBOOK = {
    "carcinoma": ([-524.465, -317.257, -293.705, -289.286], 3),
    "values": ([-543.650, -504.468, -503.301, -503.108], 2),
    "gss82": ([-2872.230, -2783.268, -2754.545, -2746.621], 3),
    "cheating": ([-467.438, -440.027, -436.236, -436.145], 2),
    "election": ([-18647.31, -17344.92, -16714.66, -16351.04], 4),
}


def fit(table, n_clusters=2, weights=None, **settings):
    settings = {"random_state": 0, "n_init": 8} | settings
    return LatentClassAnalysis(n_clusters, **settings).fit(table, sample_weight=weights)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_tables(shared, name):
    (published, best), path = TEXTBOOK[name], shared / "latent" / f"{name}.csv"
    fits = [fit(pd.read_csv(path), k, n_init="auto") for k in (1, 2, 3, 4)]
    assert (np.array([model.log_likelihood_ for model in fits]) > np.array(published) - 0.01).all()
    assert_allclose([model.log_likelihood_ for model in fits[:3]], published[:3], atol=0.01)
    assert np.argmin([model.bic_ for model in fits]) + 1 == best
    chosen = fit(pd.read_csv(path), "auto", n_init="auto", max_clusters=4)
    assert chosen.log_likelihood_ == fits[best - 1].log_likelihood_


@pytest.mark.parametrize(
    "settings",
    [{}, {"equal_variances": True}, {"covariance": "common"}, {"covariance": "full"}],
    ids=["diagonal", "equal", "common", "full"],
)
def test_likelihood_and_errors_match_a_likelihood_written_by_hand(random, settings):
    second = random.random(300) < 0.35
    numbers = random.standard_normal((300, 2)) @ [[1, 0.4], [0, 1]] * [10, 0.1] + np.outer(second, [25, 0.2])
    numbers[:40, 0] = numbers[30:60, 1] = np.nan
    answers = np.where(random.random(300) < 0.1, np.nan, random.random(300) < 0.3 + 0.4 * second)
    weights = random.integers(1, 3, 300)
    model = fit(np.column_stack([numbers, answers]), weights=weights, **settings)

    units = model.coding_.scales[:2]
    covariances = np.linalg.inv(model.mixture_["precisions"]) * np.outer(units, units)
    cells = np.tril_indices(2) if "covariance" in settings else np.diag_indices(2)
    spreads = covariances[: 1 if "equal_variances" in settings else 2, *cells]
    estimates, errors = model.item_estimates_, model.item_errors_
    found = np.concatenate([model.class_shares_[:1], estimates[[0, 1, 3]].ravel(), spreads.ravel()])

    def log_likelihood(values):
        logs, matrices = np.tile(np.log([values[0], 1 - values[0]]), (300, 1)), np.zeros((2, 2, 2))
        matrices[:, *cells] = matrices[:, *cells[::-1]] = values[7:].reshape(spreads.shape)
        for k in (0, 1):
            logs[:, k] += np.nan_to_num(np.log(answers * values[5 + k] + (1 - answers) * (1 - values[5 + k])))
            for seen in np.array([[1, 1], [1, 0], [0, 1]], bool):
                rows = (np.isfinite(numbers) == seen).all(axis=1)
                normal = multivariate_normal(values[[1 + k, 3 + k]][seen], matrices[k][np.ix_(seen, seen)])
                logs[rows, k] += normal.logpdf(numbers[rows][:, seen])
        return weights @ logsumexp(logs, axis=1)

    assert model.n_parameters_ == len(found)
    assert model.log_likelihood_ == pytest.approx(log_likelihood(found), abs=1e-4)
    assert model.bic_ == pytest.approx(len(found) * np.log(weights.sum()) - 2 * model.log_likelihood_)
    steps = np.diag(1e-3 * np.append([0.5, 10, 10, 0.1, 0.1, 0.5, 0.5], np.abs(found[7:])))
    curvature = np.zeros(steps.shape)
    for a, b in zip(*np.tril_indices(len(found)), strict=True):
        corners = [
            i * j * log_likelihood(found + i * steps[a] + j * steps[b]) for i in (-1, 1) for j in (-1, 1)
        ]
        curvature[a, b] = curvature[b, a] = -sum(corners) / 4
    expected = np.sqrt(np.linalg.inv(curvature).diagonal()) * steps.diagonal()
    assert_allclose([model.class_share_errors_[0], *errors[[0, 1, 3]].ravel()], expected[:7], rtol=2e-3)


def test_the_choice_of_k_says_when_one_class_is_enough(random):
    model = fit(random.integers(2, size=(500, 6)), "auto")
    assert len(model.class_shares_) == 2
    assert any("single class has a lower BIC" in warning for warning in model.warnings_)
    assert model.refit_template().n_clusters == 2


def test_one_class_has_the_binomial_error():
    table = pd.DataFrame({"a = b": ["x"] * 30 + ["y = z"] * 70, "c": [1, 2, 3, 4] * 25})
    row = fit(table, 1).item_table().iloc[1]
    assert (row["item"], row["answer"]) == ("a = b", "y = z")
    assert_allclose([row["estimate"], row["standard_error"]], [0.7, np.sqrt(0.21 / 100)], rtol=1e-4)
    assert_allclose([row["low"], row["high"]], [0.603, 0.782], atol=1e-3)


def test_items_are_read_by_their_values(random):
    scale = pd.Categorical(random.choice(["low", "mid", "high"], 80), ["low", "mid", "high"], ordered=True)
    columns = {"scale": scale, "code": random.integers(5, size=80), "age": random.integers(18, 80, 80)}
    table = pd.DataFrame(columns | {"half": random.choice([0.5, 1.5], 80)})
    model = fit(table)
    assert model.coding_.is_categorical.tolist() == [True, True, False, True]
    assert model.coding_.names[:3] == ["scale = low", "scale = mid", "scale = high"]
    assert fit(table, most_levels=2).coding_.is_categorical.tolist() == [False, False, False, True]
    assert model.refit_template().fit(table).coding_.names == model.coding_.names


def test_sampling_weights_count_as_their_effective_size(random):
    table, weights = planted_classes(400, random).table, random.uniform(0.5, 2, 400)
    model, scaled = fit(table, weights=weights), fit(table, weights=1000.5 * weights)
    assert model.n_observations_ == pytest.approx(weights.sum() ** 2 / (weights @ weights))
    assert model.bic_ == pytest.approx(scaled.bic_)


def test_three_classes_on_four_items_are_not_identified(random):
    table = planted_classes(500, random, n_items=4).table
    two, three = fit(table, 2), fit(table, 3)
    assert (two.identified_, three.identified_, three.n_parameters_) == (True, False, 14)
    assert any("not identified" in warning for warning in three.warnings_)
    assert np.isnan(three.item_errors_).all()


def test_a_boundary_estimate_is_reported_and_shrinkage_avoids_it(random):
    table, labels, _ = planted_classes(300, random, shares=(0.6, 0.4), agreement=0.95)
    table["rare"] = labels * random.integers(2, size=300)
    plain, shrunk = fit(table), fit(table, shrinkage=1.0)
    assert plain.n_boundary_ > 0 == shrunk.n_boundary_
    assert any("boundary" in warning for warning in plain.warnings_)
    assert np.isnan(plain.item_errors_[plain.item_estimates_ < 1e-9]).all()
    assert np.isfinite(shrunk.item_errors_).all()
    assert shrunk.log_likelihood_ < plain.log_likelihood_


def test_classes_that_overlap_much_are_warned_of(random):
    for agreement, is_warned in ((0.62, True), (0.9, False)):
        model = fit(planted_classes(2000, random, (0.5, 0.5), n_items=6, agreement=agreement).table)
        assert any("overlap much" in warning for warning in model.warnings_) == is_warned


def test_a_class_may_not_shrink_onto_one_value(random):
    table = np.column_stack([np.maximum(random.standard_normal(300), 0), random.standard_normal(300)])
    model = fit(table)
    assert model.equal_variances_
    assert np.isfinite(model.item_errors_).all()
    assert any("means nothing" in warning for warning in fit(table, covariance="diagonal").warnings_)


def test_a_long_table_is_searched_on_a_sample_and_finished_whole(random, monkeypatch):
    table = planted_classes(1500, random, n_levels=5).table
    table.iloc[7, 0] = 9
    whole = fit(table, 3)
    monkeypatch.setattr(likelihood, "SEARCH_ROWS", 400)
    assert fit(table, 3).log_likelihood_ == pytest.approx(whole.log_likelihood_, abs=0.01)


def test_a_class_that_wins_no_row_keeps_its_estimates():
    table = pd.DataFrame(np.repeat([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0], [1, 1, 1]], 20, axis=0))
    fits = (fit(table, 5, n_init=1, max_iter=5000, random_state=seed) for seed in range(30))
    model = next(model for model in fits if len(model.cluster_centers_) < 5)
    assert model.predict_proba(table).shape == (100, 5)
    assert model.score(table) == pytest.approx(model.log_likelihood_)
    assert_array_equal(engine.load_estimator(engine.dump_estimator(model)).predict(table), model.labels_)
