"""AutoClustering: what it chooses, what it guards against, and what it says."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score as ari

import engine
from engine import AutoClustering
from engine.diagnostics.gaps import measure_gaps


def fitted(table, n_clusters="auto", sample_weight=None, **settings):
    model = AutoClustering(n_clusters, **{"random_state": 0, "effort": 0.3} | settings)
    return model.fit(table, sample_weight=sample_weight)


def cloud(random, n_rows=300):
    return random.standard_normal((n_rows, 2)) @ random.uniform(0.5, 1, (2, 6)) + random.standard_normal(
        (n_rows, 6)
    )


@pytest.fixture(scope="module")
def masked():
    planted = engine.simulate_masking(90, random_state=0)
    return planted, fitted(planted.table)


def test_it_finds_k_and_the_noise_and_says_so(masked):
    planted, model = masked
    assert (model.n_clusters_, model.method_, model.is_cut_) == (3, "mixture", False)
    assert ari(planted.labels, model.labels_) > 0.95
    assert model.explanation_[0].startswith("3 natural groups were found")
    assert any("noise_1, noise_2, noise_3 and noise_4" in sentence for sentence in model.explanation_)


@pytest.mark.parametrize("n_clusters", [2, 5])
def test_it_finds_the_planted_number(n_clusters):
    planted = engine.simulate_blobs(300, 6, n_clusters, min(3, n_clusters - 1), separation=6, random_state=1)
    assert fitted(planted.table).n_clusters_ == n_clusters
    assert fitted(planted.table, max_clusters=2).n_clusters_ == 2


def test_each_runner_up_is_another_answer_that_its_parameters_give_again(masked):
    planted, model = masked
    assert {runner_up["n_clusters"] for runner_up in model.runners_up_} - {3}
    for runner_up in model.runners_up_:
        assert ari(runner_up["labels"], model.labels_) <= 0.95
        assert_array_equal(
            clone(model).set_params(**runner_up["parameters"]).fit(planted.table).labels_, runner_up["labels"]
        )


def test_its_template_chooses_nothing_again(masked):
    planted, model = masked
    template = model.refit_template()
    assert (template.n_clusters, template.method, template.covariance) == (3, "mixture", model.covariance_)
    assert template.fit(planted.table[::2]).runners_up_ == []


def test_one_cloud_gets_useful_cuts_and_is_called_so(random):
    table = cloud(random)
    model = fitted(table)
    assert (model.method_, model.is_cut_) == ("rkm", True)
    assert measure_gaps(table, model.labels_).is_cut
    assert "cuts of one cloud" in model.explanation_[1]
    best = engine.KMeans(model.n_clusters_, random_state=0).fit(table)
    assert model.explained_share_ == pytest.approx(best.explained_share_, abs=0.03)


def test_coin_tosses_make_no_clusters(random):
    frame = pd.DataFrame(cloud(random)).add_prefix("x").assign(coin=random.choice(["heads", "tails"], 300))
    model = fitted(frame, 2)
    assert model.is_cut_
    assert ari(frame.coin, model.labels_) < 0.05


def test_a_rare_category_takes_no_cluster(random):
    planted = engine.simulate_blobs(400, 4, 3, 2, separation=4, random_state=0)
    rare = np.arange(400) < 16
    frame = planted.table.assign(**{name: np.where(rare, "HR", "other") for name in "abcdefgh"})
    assert np.bincount(engine.ReducedKMeans(random_state=0).fit(frame).labels_).min() == 16
    assert np.bincount(fitted(frame, 3).labels_).min() > 60


def test_regrouping_one_column_is_not_the_answer(random):
    role = random.integers(4, size=300)
    frame = pd.DataFrame(cloud(random)).add_prefix("x").assign(role=role.astype(str), office=role > 1)
    frame["role"] = frame.role.astype("category")
    model = fitted(frame, 2)
    assert ari(frame.office, model.labels_) < 0.2
    assert [entry["columns"] for entry in model.set_aside_] == [["office"], ["role"]]


def test_two_items_that_agree_are_the_answer_where_the_rest_is_noise():
    planted = engine.simulate_likert(random_state=0)
    assert ari(planted.labels, fitted(planted.table, 3).labels_) == 1


def test_outliers_and_a_long_tail_take_no_cluster(random):
    labels = np.arange(300) % 2
    table = np.exp(random.standard_normal((300, 3)) * 0.6 + 2.5 * labels[:, None])
    table[:3] = 1e5
    model = fitted(pd.DataFrame(table, columns=["rent", "food", "fuel"]), 2)
    assert ari(labels, model.labels_) > 0.9
    assert any(
        "logarithmic scale was used for rent, food and fuel" in sentence for sentence in model.explanation_
    )


@pytest.mark.parametrize(("method", "peer"), [("rkm", engine.ReducedKMeans), ("fkm", engine.FactorialKMeans)])
def test_the_papers_models_give_their_own_partitions(method, peer):
    table = engine.simulate_masking(60, random_state=3).table
    theirs = peer(3, 2, random_state=0).fit(table)
    ours = fitted(table, 3, method=method, transformation="none", init=theirs.labels_)
    assert ari(ours.labels_, theirs.labels_) == 1


def test_on_mixed_columns_its_reduced_k_means_is_the_balanced_one(random):
    frame = pd.DataFrame(cloud(random, 120)[:, :2], columns=["x", "y"]).assign(
        kind=random.choice(list("abc"), 120)
    )
    theirs = engine.KMeans(4, category_coding="balanced", random_state=0).fit(frame)
    assert (
        ari(
            fitted(frame, method="rkm", aim="groups", keep="all", init=theirs.labels_).labels_, theirs.labels_
        )
        > 0.95
    )
    with pytest.raises(engine.InputError, match="no categories"):
        fitted(frame, 3, method="fkm", keep="all")


def test_variable_weights_steer_the_cuts(random):
    frame = pd.DataFrame(random.standard_normal((200, 3)), columns=["x", "y", "z"])
    assert fitted(frame, 2, method="rkm", variable_weights={"y": 9}).variable_relevance_[1] > 0.55


def test_rows_with_gaps_or_no_weight_are_placed_in_every_answer(masked, random):
    table = masked[0].table.mask(random.random((90, 6)) < 0.05)
    model = fitted(table, sample_weight=np.arange(90) > 4)
    assert {len(model.labels_), *(len(runner_up["labels"]) for runner_up in model.runners_up_)} == {90}
    n_with_gaps = table.isna().any(axis=1).sum()
    assert any(sentence.startswith(f"{n_with_gaps} rows have missing") for sentence in model.explanation_)


@pytest.mark.parametrize("table", [[[0, 1], [5, 5]], [[0], [0], [1], [9]], [["a"], ["b"]] * 10])
def test_the_smallest_tables_get_an_answer(table):
    assert fitted(pd.DataFrame(table)).n_clusters_ == 2


@pytest.mark.parametrize("setting", ["n_clusters", "method", "max_clusters"])
def test_a_wrong_setting_is_named(masked, setting):
    with pytest.raises(engine.InputError, match=setting):
        AutoClustering(**{setting: "many"}).fit(masked[0].table)
