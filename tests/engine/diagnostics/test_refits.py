from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import load_iris

import engine
from engine import FactorialKMeans, ReducedKMeans, diagnostics
from engine.diagnostics.stability import summarise_replicates


def caution_kinds(estimator, table):
    return [caution.kind for caution in diagnostics.cautions(estimator.fit(table), table)]


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_the_summary_of_replicates_equals_its_definition(seed):
    random = np.random.default_rng(seed)
    labels = np.arange(24) % 3
    # Few enough rows move that the renumbering is beyond doubt.
    replicates = [
        np.where(np.isin(np.arange(24), random.choice(24, 3)), random.integers(3), labels) for _ in range(4)
    ]
    found = summarise_replicates(
        labels, [random.permutation(3)[other] for other in replicates], np.ones(24), 24
    )

    assert found.firmness == pytest.approx(np.mean([other == labels for other in replicates], axis=0))
    for other, jaccards in zip(replicates, found.jaccards, strict=True):
        for cluster, jaccard in enumerate(jaccards):
            own = labels == cluster
            assert jaccard == pytest.approx(
                max(np.sum(own & (other == k)) / np.sum(own | (other == k)) for k in range(3))
            )
    for first, second in combinations(range(24), 2):
        always = all(other[first] == other[second] for other in [labels, *replicates])
        assert always == (found.cores[first] == found.cores[second] >= 0)


def test_the_bootstrap_tells_a_real_cluster_from_the_halves_of_another():
    table = np.random.default_rng(0).normal(size=(150, 12))
    table[:30] += 15
    fitted = engine.KMeans(3, scale="none", random_state=0).fit(table)
    runs = [
        diagnostics.bootstrap_stability(fitted, table, fitted.labels_, n_replicates=10, n_jobs=n)
        for n in (1, 2)
    ]
    stability, real = runs[0], fitted.labels_[0]
    assert stability.jaccard[real] == 1
    assert np.delete(stability.jaccard, real).max() < 0.75
    assert stability.firmness[:30].min() == 1
    assert len(set(stability.cores[:30])) == 1
    assert np.array_equal(stability.jaccards, runs[1].jaccards)


def test_the_bootstrap_of_a_wide_table_tells_clusters_from_noise():
    def stability(separation):
        table = engine.simulate_blobs(60, 600, 3, 2, separation, 0).table
        fitted = ReducedKMeans(3, 2, effort=0.2, random_state=0).fit(table)
        return diagnostics.bootstrap_stability(fitted, table, fitted.labels_, n_replicates=5).jaccard

    assert stability(12.0).min() > 0.9
    assert stability(0.0).min() < 0.75


def test_leaving_out_a_variable_matters_only_if_it_carries_the_clusters():
    data = engine.simulate_masking(90, random_state=0)
    fitted = FactorialKMeans(3, 2, random_state=0).fit(data.table)
    found = diagnostics.leave_one_out(fitted, data.table, fitted.labels_)
    assert set(found.variables[:2]) == set(data.informative)
    assert found.aris[1] < 0.8 < 0.95 < found.aris[2]
    narrowed = diagnostics.leave_one_out(fitted, data.table, fitted.labels_, max_variables=2)
    assert set(narrowed.variables) == set(data.informative)


def test_constraints_and_declared_categories_follow_their_columns():
    table = engine.simulate_blobs(60, 4, 3, 2, 9.0, 0).table.assign(code=np.arange(60) % 2)
    for estimator in (
        engine.DisjointPCAKMeans(3, 2, constraints=[1, 0, 0, 0, 2]),
        ReducedKMeans(3, 2, categorical=[4]),
    ):
        found = diagnostics.leave_one_out(
            estimator, table, estimator.set_params(random_state=0).fit_predict(table)
        )
        assert np.isfinite(found.aris).sum() == 5


def test_the_trivial_subspace_warning_fires_on_iris_and_both_remedies_end_it():
    iris = load_iris().data
    assert caution_kinds(FactorialKMeans(3, 2, random_state=0), iris) == ["trivial_subspace"]
    assert caution_kinds(FactorialKMeans(3, 2, min_variance=0.1, random_state=0), iris) == []
    assert caution_kinds(ReducedKMeans(3, 2, random_state=0), iris) == []


@pytest.mark.parametrize("scale", ["zscore", "none"])
def test_the_trivial_subspace_warning_is_quiet_on_the_masking_design(scale):
    for seed in range(10):
        table = engine.simulate_masking(random_state=seed).table
        assert caution_kinds(FactorialKMeans(3, 2, scale=scale, effort=0.2, random_state=0), table) == []
