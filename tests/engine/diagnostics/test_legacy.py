"""The released tests against shuffled tables, which the verdict no longer uses."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine import FactorialKMeans, ReducedKMeans, diagnostics
from engine.diagnostics import Level
from engine.diagnostics.legacy.null import draw_cloud, shuffle_columns
from engine.diagnostics.refit import Refitter
from engine.diagnostics.stability import summarise_replicates


def verdict(model, table, n_clusters=3):
    fitted = model(n_clusters, effort=0.3, random_state=0).fit(table)
    shuffled = diagnostics.shuffle_test(fitted, table, n_tables=19)
    return diagnostics.judge(
        diagnostics.bootstrap_stability(fitted, table, fitted.labels_, n_replicates=10),
        shuffled,
        diagnostics.cloud_test(fitted, table, n_tables=19) if shuffled.passed else None,
        diagnostics.gapped_variables(table, fitted.labels_),
        diagnostics.cautions(fitted, table),
    )


@pytest.mark.parametrize("model", [ReducedKMeans, FactorialKMeans])
@pytest.mark.parametrize(("seed", "distribution"), list(enumerate(["normal", "uniform", "lognormal"])))
def test_pure_noise_has_no_reliable_clusters(model, distribution, seed):
    table = getattr(np.random.default_rng(seed), distribution)(size=(60, 6))
    assert verdict(model, table).level == "No reliable clusters"


@pytest.mark.parametrize("seed", range(2))
def test_real_clusters_are_reliable(seed):
    assert verdict(ReducedKMeans, engine.simulate_blobs(90, 6, 3, 2, 5.0, seed).table).level is Level.RELIABLE
    assert (
        verdict(FactorialKMeans, engine.simulate_masking(90, random_state=seed).table).level is Level.RELIABLE
    )


def test_one_correlated_cloud_beats_shuffling_but_is_not_called_clusters():
    random = np.random.default_rng(0)
    table = random.normal(size=(200, 5)) + 2 * random.normal(size=(200, 1))
    assert verdict(ReducedKMeans, table, 2).level is Level.SLICES


def test_groups_within_one_variable_are_reliable_though_shuffling_keeps_them():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 4)), columns=list("abcd"))
    table["c"] += 7 * (table.index % 2)
    found = verdict(ReducedKMeans, table, 2)
    assert found.level is Level.RELIABLE
    assert "single variables (c)" in found.findings[0].text


@pytest.mark.parametrize("distribution", ["uniform", "normal", "lognormal", "poisson"])
def test_cutting_a_variable_with_one_peak_is_no_gap(distribution):
    values = getattr(np.random.default_rng(0), distribution)(size=(2000, 1)).astype(float)
    for n_clusters in (2, 3, 5):
        labels = engine.KMeans(n_clusters, n_init=2, search="als", random_state=0).fit_predict(values)
        assert diagnostics.gapped_variables(values, labels) == []


def test_the_real_table_is_searched_exactly_as_hard_as_the_shuffled_ones():
    searches = []

    class Watched(FactorialKMeans):
        def fit(self, X, y=None, sample_weight=None, *, progress=None):
            searches.append((repr(self.get_params() | {"random_state": None}), X.shape))
            return super().fit(X, y, sample_weight, progress=progress)

    data = engine.simulate_masking(random_state=0)
    diagnostics.shuffle_test(Watched(3, 2, init=data.labels, effort=5), data.table, n_tables=19, max_rows=30)
    assert len(searches) == 20
    assert len(set(searches)) == 1
    assert "'init': None" in searches[0][0]


def test_null_tables_keep_what_they_should():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(40, 3)) @ random.normal(size=(3, 3)))
    weights = random.uniform(1, 5, 40)
    centred = table - np.average(table, axis=0, weights=weights)
    cloud = draw_cloud(Refitter(None, centred, weights), random)
    assert np.cov(cloud.T, aweights=weights) == pytest.approx(np.cov(table.T, aweights=weights))
    assert not np.allclose(cloud, centred)

    twins = pd.DataFrame({"number": np.arange(40.0), "level": pd.Categorical(np.arange(40))})
    shuffled = shuffle_columns(Refitter(None, twins, weights), random)
    assert shuffled.dtypes.equals(twins.dtypes)
    assert sorted(shuffled["number"]) == sorted(shuffled["level"]) == list(range(40))
    assert np.mean(shuffled["number"] == shuffled["level"].astype(float)) < 0.2


def test_a_variance_floor_that_no_shuffled_table_reaches_is_no_error():
    table = engine.simulate_blobs(90, 12, 3, 2, 12.0, 0).table
    assert diagnostics.shuffle_test(FactorialKMeans(3, 2, min_variance=0.2), table, n_tables=19).passed


def test_a_one_row_cluster_is_named_and_spoils_the_verdict():
    table = engine.simulate_blobs(60, 3, 2, 1, 12.0, 0).table
    table.iloc[0] = [200, -200, 200]
    fitted = engine.KMeans(3, scale="none", random_state=0).fit(table)
    (caution,) = diagnostics.cautions(fitted, table)
    assert caution.text.startswith("Cluster 3 holds a single row")
    perfect = summarise_replicates(fitted.labels_, [fitted.labels_], np.ones(60), 60)
    beaten = diagnostics.NullTest(0.9, np.zeros(19), 60)
    assert diagnostics.judge(perfect, beaten, beaten).level is Level.RELIABLE
    assert diagnostics.judge(perfect, beaten, beaten, cautions=[caution]).level is Level.MIXED


def test_a_cloud_test_that_was_skipped_or_won_by_a_hair_does_not_count():
    labels = np.arange(60) % 2
    perfect = summarise_replicates(labels, [labels], np.ones(60), 60)
    beaten = diagnostics.NullTest(0.166, np.zeros(19), 60)
    by_a_hair = diagnostics.NullTest(0.166, np.full(19, 0.158), 60)
    assert diagnostics.judge(perfect, beaten).level is Level.MIXED
    assert diagnostics.judge(perfect, beaten, by_a_hair).level is Level.SLICES


@pytest.mark.parametrize(
    "work",
    [
        lambda model, data, **options: diagnostics.fit_grid(model, data.table, [(2, 1), (3, 2)], **options),
        lambda model, data, **options: diagnostics.bootstrap_stability(
            model, data.table, data.labels, **options
        ),
        lambda model, data, **options: diagnostics.leave_one_out(model, data.table, data.labels, **options),
        lambda model, data, **options: diagnostics.shuffle_test(model, data.table, **options),
        lambda model, data, **options: diagnostics.cloud_test(model, data.table, **options),
    ],
)
def test_long_work_can_be_cancelled_and_needs_a_model_with_clusters(work):
    def cancel_once_under_way(fraction):
        if fraction > 0:
            raise engine.Cancelled

    data = engine.simulate_masking(random_state=0)
    with pytest.raises(engine.Cancelled):
        work(ReducedKMeans(), data, progress=cancel_once_under_way)
    with pytest.raises(engine.InputError, match="no clusters of rows"):
        work(engine.DisjointPCA(), data)
