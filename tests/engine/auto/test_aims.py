"""Groups where there are any, segments where there are none, and what distracts from either."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score as ari

import engine
from engine import AutoClustering
from engine.auto import reasons
from engine.auto.families.segments import blending
from engine.diagnostics import Level, assess, match_labels
from engine.diagnostics.cautions import cut_cautions
from engine.diagnostics.observed import cells_of
from engine.screening.restating import find_restatements
from testing.classes import planted_classes
from testing.clouds import cloud
from testing.planted import DISTRACTIONS, styled_ratings


def fitted(table, n_clusters="auto", sample_weight=None, **settings):
    return AutoClustering(n_clusters, **{"random_state": 0} | settings).fit(
        table, sample_weight=sample_weight
    )


@pytest.fixture(scope="module")
def customers():
    """One cloud of two traits, with two yes-or-no columns that follow them."""
    random = np.random.default_rng(0)
    traits = random.standard_normal((600, 2))
    values = np.repeat(traits, 4, axis=1) + 0.8 * random.standard_normal((600, 8))
    table = pd.DataFrame(values[:, 1:-1]).add_prefix("x")
    table = table.assign(member=np.where(values[:, 0] > 0, "yes", "no"), online=values[:, -1] > 0)
    return table, fitted(table)


@pytest.fixture(scope="module")
def blobs():
    planted = engine.simulate_blobs(240, 4, 3, 2, separation=6, random_state=2)
    return planted.table, planted.labels


def test_one_cloud_gets_segments_that_restate_nothing_and_differ_on_most_columns(customers):
    table, model = customers
    assert (model.aim_, model.is_cut_, model.has_probabilities_) == ("segments", True, False)
    assert model.n_clusters_ >= 3 and np.bincount(model.labels_).min() >= 0.04 * len(table)
    assert not find_restatements(cells_of(table, np.ones(len(table))), model.labels_)
    assert (model.variable_relevance_ > 0.25).all()
    assert isinstance(model.reasons_[0], reasons.Aim) and "segments were made" in model.explanation_[0]
    assert assess(model, table).level is Level.SLICES


def test_every_number_of_segments_is_on_offer_with_its_stability(customers):
    table, model = customers
    assert sorted([model.n_clusters_, *(other["n_clusters"] for other in model.runners_up_)]) == [
        *range(2, 8)
    ]
    for other in model.runners_up_:
        assert len(other["segment_stability"]) == other["n_clusters"] and 0 < other["stability"] <= 1
    other = model.runners_up_[-1]
    assert_array_equal(clone(model).set_params(**other["parameters"]).fit(table).labels_, other["labels"])


def test_another_seed_gives_as_many_segments_and_much_the_same_ones(customers):
    table, model = customers
    other = fitted(table, random_state=7)
    assert other.n_clusters_ == model.n_clusters_ and ari(other.labels_, model.labels_) > 0.9


def test_segments_do_not_change_with_any_rising_scale(customers):
    table, model = customers
    stretched = fitted(table.assign(x0=np.exp(3 * table.x0)), model.n_clusters_, aim="segments")
    assert ari(stretched.labels_, model.labels_) > 0.9


def test_the_aim_can_be_set(customers, blobs):
    assert fitted(customers[0], aim="groups").aim_ == "groups"
    assert (fitted(blobs[0]).aim_, fitted(blobs[0], aim="segments").aim_) == ("groups", "segments")
    with pytest.raises(engine.InputError, match="makes no segments"):
        fitted(blobs[0], aim="segments", method="mixture")


def test_blending_equals_a_ridge_regression_on_the_other_columns(random):
    values = random.standard_normal((200, 5)) @ (np.eye(5) + 0.2)
    scatter, owners, own = np.cov(values.T), np.array([0, 1, 1, 2, 3]), np.array([0.6, 0.4, 1.0, 0.5])
    expected = np.diag(own[owners])
    for j in range(5):
        others = owners != owners[j]
        slopes = np.linalg.solve(scatter[others][:, others] + 0.1 * np.eye(others.sum()), scatter[others, j])
        expected[others, j] = (1 - own[owners[j]]) * slopes
    assert_allclose(blending(scatter, owners, own, 0.1), expected, atol=1e-12)


@pytest.mark.parametrize("name", DISTRACTIONS)
def test_a_distraction_costs_nothing_and_is_named(blobs, name):
    table, labels = blobs
    model = fitted(DISTRACTIONS[name](table, np.random.default_rng(1)))
    assert model.n_clusters_ == 3 and ari(labels, model.labels_[: len(labels)]) > 0.95
    assert any(isinstance(reason, reasons.SetAside | reasons.Repeated) for reason in model.reasons_)


def test_a_column_can_be_put_back(blobs):
    table = DISTRACTIONS["a total"](blobs[0], None)
    assert [(entry["columns"], entry["kind"]) for entry in fitted(table, 3).set_aside_] == [
        (["in_all"], "total")
    ]
    assert fitted(table, 3, keep=["in_all"]).set_aside_ == fitted(table, 3, keep="all").set_aside_ == []
    with pytest.raises(engine.InputError, match="'total', which is no column"):
        fitted(table, 3, keep=["total"])


def test_profiles_are_found_under_a_response_style():
    table, labels = styled_ratings(500)
    assert ari(labels, fitted(table).labels_) > 0.9


def test_segments_ignore_a_general_level_and_offer_the_other_reading():
    table, labels = styled_ratings(500, level=2.0)
    model = fitted(table, 3, aim="segments")
    (other,) = model.runners_up_
    assert model.response_style_ == "pattern" and ari(labels, model.labels_) > 0.7
    by_level = clone(model).set_params(**other["parameters"]).fit(table)
    assert by_level.response_style_ == "level" and ari(labels, by_level.labels_) < 0.3
    assert_array_equal(by_level.labels_, other["labels"])


@pytest.mark.parametrize("kind", ["coins", "words", "repeated", "expanded"])
def test_unrelated_columns_have_no_reliable_clusters(kind, random):
    cells = {"coins": random.integers(2, size=(400, 3)), "words": random.choice(list("abc"), (400, 4))}
    table = pd.DataFrame(cells.get(kind, random.standard_normal((60, 4)))).add_prefix("x")
    table = pd.concat([table] * 6) if kind == "repeated" else table
    weights = random.integers(300, 3000, 60) if kind == "expanded" else None
    for model in (
        fitted(table, sample_weight=weights),
        engine.KMeans(4, random_state=0).fit(table, None, weights),
    ):
        assessment = assess(model, table, weights, n_replicates=10)
        assert assessment.level is Level.NONE
        assert bool(assessment.on_repeats) == (kind in ("repeated", "expanded"))


def test_a_slight_gap_that_the_search_opens_among_unrelated_columns_is_not_believed():
    table = np.random.default_rng(0).standard_normal((60, 3))
    table[:, 0] += np.repeat([0.0, 7.0], 30)
    model = fitted(table, 2, aim="groups")
    gaps = engine.diagnostics.measure_gaps(table, model.labels_)
    slight = replace(gaps.pairs[0].valley, depth=0.5, z=2.2)
    doubtful = replace(gaps, pairs=(replace(gaps.pairs[0], valley=slight),))
    cells = cells_of(pd.DataFrame(table), np.ones(60))
    assert not gaps.is_cut and not doubtful.is_sure
    assert [one.kind for one in cut_cautions(cells, model.labels_, doubtful)] == ["unrelated_columns"]


def test_a_few_far_rows_are_flagged_and_the_groups_are_still_found(blobs):
    table, labels = blobs
    far = pd.concat([table, table[:4] + 15 * table.std()], ignore_index=True)
    model = fitted(far)
    assert model.strays_.tolist() == np.flatnonzero(model.is_stray(far)).tolist() == [240, 241, 242, 243]
    assert ari(labels, model.labels_[:240]) > 0.9 and "4 rows are unlike" in " ".join(model.explanation_)


def test_a_column_that_few_have_answered_makes_no_strays(blobs, random):
    table = blobs[0].assign(rare=np.where(np.arange(240) % 15, np.nan, random.standard_normal(240)))
    assert not len(fitted(table).strays_)


@pytest.mark.parametrize("n_rows", [3, 5, 9])
def test_as_many_segments_as_rows_outlast_resamples_that_have_fewer(n_rows, random):
    model = fitted(random.standard_normal((n_rows, 3)), n_rows, aim="segments")
    assert model.n_clusters_ == n_rows and model.stability_ < 0.5


def test_latent_classes_win_where_they_explain_the_answers_and_their_probabilities_hold(random):
    table, labels, _ = planted_classes(3000, random, (0.7, 0.2, 0.1), agreement=0.75)
    model = fitted(table)
    assert (model.method_, model.n_clusters_, model.has_probabilities_) == ("lca", 3, True)
    is_right = match_labels(labels, model.labels_) == labels
    assert model.predict_proba(table).max(axis=1).mean() == pytest.approx(is_right.mean(), abs=0.03)
    plain = engine.LatentClassAnalysis(3, random_state=0).fit(table)
    assert ari(plain.labels_, model.labels_) > 0.9


@pytest.mark.parametrize("kind", ["ratings", "yes or no"])
def test_latent_classes_are_not_taken_for_steps_along_a_trait(kind):
    assert fitted(cloud(kind, 1500, 1)).aim_ == "segments"


def test_a_long_table_is_placed_as_its_rows_are_one_by_one(monkeypatch):
    monkeypatch.setattr("engine.diagnostics.stability._COMPARED_ROWS", 2000)
    table = cloud("normal", 6000, 0)
    model = fitted(table)
    assert_array_equal(model.predict(table[:50]), model.labels_[:50])
    assert_array_equal(model.predict_proba(table).argmax(axis=1), model.labels_)
    assert all((np.diff(np.bincount(other["labels"])) <= 0).all() for other in model.runners_up_)
    unsettled = iter(range(100))
    found = engine.diagnostics.bootstrap_stability(
        model, table, model.labels_, n_replicates=20, decision=lambda _: next(unsettled)
    )
    assert found.jaccards.shape == (20, model.n_clusters_) and found.firmness.shape == (6000,)
    assert found.aris[10:].mean() == pytest.approx(found.aris[:10].mean(), abs=0.2)


@pytest.mark.parametrize("method", ["mixture", "rkm", "lca"])
def test_each_winner_is_saved_whole_and_a_damaged_one_is_refused(method):
    table, _ = styled_ratings(150)
    model = fitted(table, 3, method=method, aim="segments" if method == "rkm" else "auto")
    state = engine.dump_estimator(model)
    loaded = engine.load_estimator(state)
    assert loaded.winner_ == model.winner_ and loaded.explanation_ == model.explanation_
    assert_allclose(loaded.predict_proba(table), model.predict_proba(table))
    winner = state["fitted"]["winner_"]
    name = {"mixture": "means", "rkm": "slopes", "lca": "log_levels"}[method]
    winner[name] = winner[name][1:]
    with pytest.raises(engine.InputError, match="damaged"):
        engine.load_estimator(state)


@pytest.mark.parametrize("covariance", ["common", "diagonal"])
def test_the_quick_way_to_a_mixtures_labels_gives_the_likeliest(covariance):
    table = engine.simulate_masking(150, random_state=1).table
    model = fitted(table, 4, method="mixture", covariance=covariance)
    others = table.sample(frac=1, random_state=0).set_axis(table.index) / 2 + table / 2
    # One missing value sends the whole block the general way.
    general = model.predict_proba(pd.concat([others, others[:1] * np.nan]))[:-1]
    assert_allclose(model.predict_proba(others), general, atol=1e-9)
    assert_array_equal(model.predict(others), general.argmax(axis=1))
