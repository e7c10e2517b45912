"""The three-step correction against planted truth, and against its formulas row by row."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from engine import LatentClassAnalysis
from engine.mixture.three_step import classification_table, corrected_means, correction_weights
from engine.weights import read_weights
from testing.classes import planted_classes

CORRECTION = np.linalg.inv([[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.0, 0.3, 0.7]])


def test_it_undoes_the_attenuation_of_assigned_classes(random):
    table, classes, _ = planted_classes(20_000, random, (0.6, 0.4), n_items=5, agreement=0.7)
    outcome, weights = (classes + random.standard_normal(20_000))[:, None], read_weights(None, 20_000)
    model = LatentClassAnalysis(2, n_init=4, random_state=0).fit(table)
    errors = classification_table(model.predict_proba(table), model.labels_, weights.values)
    assert errors[1, 0] == pytest.approx(np.mean(model.labels_[classes == 1] == 0), abs=0.02)
    naive, found = (
        corrected_means(outcome, model.labels_, weights, each)
        for each in (np.eye(2), correction_weights(errors))
    )
    assert np.ptp(naive.means) < 0.75
    assert_allclose(found.means[:, 0], [0, 1], atol=0.05)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.booleans())
def test_means_errors_and_test_match_a_loop_over_the_rows(seed, are_counts):
    random = np.random.default_rng(seed)
    values, labels = random.standard_normal((90, 2)) + 1000, np.arange(90) % 3
    weights = read_weights(random.integers(1, 4, 90) if are_counts else random.uniform(0.5, 2, 90), 90)
    values[:5, 0] = np.nan
    found = corrected_means(values, labels, weights, CORRECTION)

    values, labels, masses = values[5:], labels[5:], weights.values[5:]
    if are_counts:
        values, labels = (np.repeat(each, masses.astype(int), axis=0) for each in (values, labels))
        masses = np.ones(len(labels))
    shares = masses[:, None] * CORRECTION[labels] / (masses @ CORRECTION[labels])
    means = shares.T @ values
    pulls = np.array(
        [(share[:, None] * (row - means)).ravel() for share, row in zip(shares, values, strict=True)]
    )
    contrasts = np.kron([[1, -1, 0], [1, 0, -1]], np.eye(2))
    differences, spread = contrasts @ means.ravel(), contrasts @ pulls.T @ pulls @ contrasts.T
    assert_allclose(found.means, means)
    assert_allclose(found.errors.ravel(), np.linalg.norm(pulls, axis=0))
    assert (found.wald, found.degrees) == pytest.approx(
        (differences @ np.linalg.solve(spread, differences), 4)
    )


def test_categories_lose_a_degree_of_freedom_and_a_constant_has_no_test(random):
    labels, weights = np.arange(300) % 3, read_weights(None, 300)
    assert corrected_means(np.eye(4)[random.integers(4, size=300)], labels, weights, CORRECTION).degrees == 6
    constant = corrected_means(np.full((300, 1), 0.1), labels, weights, CORRECTION)
    assert_allclose(constant.means, 0.1)
    assert np.isnan(constant.p_value)


def test_what_cannot_be_corrected_gets_no_number():
    assert correction_weights(np.array([[1.0, 0.0], [1.0, 0.0]])) is None
    labels = np.arange(30) % 3
    only_of_first = np.where(labels == 0, np.arange(30.0), np.nan)[:, None]
    found = corrected_means(only_of_first, labels, read_weights(None, 30), CORRECTION)
    assert np.isnan([*found.means[1:, 0], found.p_value]).all()


def test_a_category_that_only_one_class_has_is_a_certain_difference():
    labels = np.arange(300) % 3
    categories = np.where(labels == 2, 2, np.arange(300) % 2)
    found = corrected_means(np.eye(3)[categories], labels, read_weights(None, 300), np.eye(3))
    assert found.p_value == 0
