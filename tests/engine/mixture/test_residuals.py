"""Bivariate residuals against cross tables made by hand, and against planted dependence."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from engine import LatentClassAnalysis
from engine.mixture.residuals import LARGE_RESIDUAL, bivariate_residuals
from testing.classes import planted_classes


def residuals_of(table, n_clusters, weights=None, **settings):
    model = LatentClassAnalysis(n_clusters, n_init=6, random_state=0, **settings)
    model.fit(table, sample_weight=weights)
    items, fit = model._fitted_items(table, weights)
    return model, bivariate_residuals(items, fit.parameters)


def test_one_class_gives_the_usual_statistics_of_association(random):
    table = pd.DataFrame(random.standard_normal((200, 2)) @ [[1, 0.3], [0, 1]], columns=["x", "y"])
    table["a"], table["b"] = random.integers(3, size=200), random.integers(4, size=200)
    found = residuals_of(table, 1)[1]
    between = table.groupby("a")["x"].transform("mean").var() / table["x"].var()
    assert found.values[0, 1] == pytest.approx(200 * table["x"].corr(table["y"]) ** 2)
    assert found.strengths[0, 1] == pytest.approx(table["x"].corr(table["y"]))
    assert found.values[0, 2] == pytest.approx(200 * between / 2)
    assert found.values[2, 3] == pytest.approx(chi2_contingency(pd.crosstab(table["a"], table["b"]))[0] / 6)
    np.testing.assert_allclose(found.values, found.values.T)


def test_weights_and_missing_answers_match_a_loop_over_the_pairs(random):
    table = planted_classes(300, random, (0.6, 0.4), n_items=4, n_levels=3).table
    table, weights = table.mask(random.random(table.shape) < 0.1), random.integers(1, 4, 300)
    model, found = residuals_of(table, 2, weights)
    chances, memberships = model.item_estimates_.reshape(4, 3, 2), model.predict_proba(table)
    for a, b in combinations(range(4), 2):
        both = table.iloc[:, [a, b]].notna().all(axis=1).to_numpy()
        observed = pd.crosstab(table.iloc[:, a], table.iloc[:, b], weights, aggfunc="sum").fillna(0)
        expected = chances[a] * (weights[both] @ memberships[both]) @ chances[b].T
        pearson = ((observed.to_numpy() - expected) ** 2 / expected).sum()
        assert found.values[a, b] == pytest.approx(pearson / 4)


@pytest.mark.parametrize("as_numbers", [False, True])
def test_only_the_pair_that_was_tied_stands_out(random, as_numbers):
    table = planted_classes(2000, random).table
    table["item_1"] = table["item_1"].mask(random.random(2000) < 0.3, table["item_0"])
    if as_numbers:
        table = planted_classes(2000, random, agreement=1.0).table + 0.4 * random.standard_normal((2000, 9))
        table[["item_0", "item_1"]] += 0.2 * random.standard_normal((2000, 1))
    values = residuals_of(table, 3)[1].values
    others = values[np.triu_indices(9, 1)][1:]
    assert values[0, 1] > 5 * LARGE_RESIDUAL
    assert values[0, 1] > 2 * others.max()
    assert np.median(others) < 1


def test_numbers_that_may_correlate_have_no_residual(random):
    table = pd.DataFrame(random.standard_normal((100, 2))).assign(a=random.integers(2, size=100))
    values = residuals_of(table.rename(columns=str), 2, covariance="common")[1].values
    assert np.isnan(values[0, 1])
    assert np.isfinite(values[:2, 2]).all()
