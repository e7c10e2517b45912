"""Factorial, reduced and joint k-means, tandem analysis and k-means against their definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import engine
from engine import large_arrays
from engine.axes import varimax
from engine.coding import table_of
from engine.search.all_rows import NearestCenters
from engine.search.directions import best_split_losses
from tests.engine import twins

QUICK = {"effort": 0.03, "random_state": 0}


@st.composite
def problems(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**31)))
    n_variables = draw(st.integers(2, 14))
    table = random.standard_normal((draw(st.integers(25, 260)), n_variables)) @ random.random(
        (n_variables,) * 2
    )
    shape = draw(st.integers(2, 6)), draw(st.integers(1, min(n_variables, 4)))
    return table, shape, draw(st.sampled_from(["thorough", "als"]))


@settings(max_examples=30)
@given(problems(), st.sampled_from([0.0, 0.2, 0.5, 0.8, 1.0]))
def test_losses_equal_an_independent_recomputation(problem, alpha):
    table, (n_clusters, n_components), search = problem
    standardised, common = twins.z_scores(table), QUICK | {"search": search, "n_init": 4}
    for model, twin in [
        (engine.FactorialKMeans(n_clusters, n_components, **common), twins.fkm_loss),
        (engine.ReducedKMeans(n_clusters, n_components, **common), twins.rkm_loss),
        (engine.KMeans(n_clusters, **common), twins.kmeans_loss),
        (
            engine.JointKMeans(n_clusters, n_components, alpha=alpha, **common),
            lambda *a: twins.joint_loss(*a, alpha),
        ),
    ]:
        model.fit(table)
        assert model.loss_ == pytest.approx(
            twin(standardised, model.labels_, n_components), rel=1e-7, abs=1e-8
        )
        assert (np.diff(model.loss_history_) <= 1e-9).all()
        assert len(set(model.labels_)) == n_clusters
        assert_array_equal(model.predict(table), model.labels_)
        assert_allclose(model.components_ @ model.components_.T, np.eye(model.n_components_), atol=1e-8)
        space = model.distance_space(table) if model.basis_ is None else model.transform(table)
        assert_allclose(model.cluster_centers_, twins.cluster_means(space, model.labels_), atol=1e-9)


@pytest.mark.parametrize("whiten", [False, True])
def test_tandem_is_k_means_on_principal_components(oecd, whiten):
    model = engine.TandemAnalysis(3, 2, whiten=whiten, **QUICK).fit(oecd)
    pca = PCA(2, whiten=whiten)
    scores = pca.fit_transform(twins.z_scores(oecd))
    assert_allclose(np.abs(model.transform(oecd)), np.abs(scores), atol=1e-9)
    assert model.loss_ == pytest.approx(twins.kmeans_loss(scores, model.labels_))
    assert model.subspace_share_ == pytest.approx(pca.explained_variance_ratio_.sum())


def test_joint_at_alpha_one_has_tandem_clusters(oecd):
    joint, tandem = (
        engine.JointKMeans(3, 2, alpha=1, random_state=0),
        engine.TandemAnalysis(3, 2, random_state=0),
    )
    assert_array_equal(joint.fit_predict(oecd), tandem.fit_predict(oecd))


def test_extra_components_leave_reduced_k_means_alone_and_say_so(oecd):
    usual, extra = (engine.ReducedKMeans(3, q, random_state=0).fit(oecd) for q in (2, 4))
    assert_allclose(extra.components_[:2], usual.components_, atol=1e-10)
    assert extra.loss_ == pytest.approx(usual.loss_)
    assert not usual.warnings_
    assert "add nothing" in extra.warnings_[0]


@pytest.mark.parametrize("model", [engine.FactorialKMeans, engine.ReducedKMeans, engine.TandemAnalysis])
def test_rotation_simplifies_the_loadings_and_changes_nothing_else(model, oecd):
    plain, orthogonal, oblique = (
        model(5, 3, rotation=r, **QUICK).fit(oecd) for r in (None, "varimax", "promax")
    )
    projector = plain.components_.T @ plain.components_
    for rotated in (orthogonal, oblique):
        assert rotated.loss_ == plain.loss_
        assert_array_equal(rotated.predict(oecd), plain.labels_)
        assert_allclose(rotated.components_ @ projector, rotated.components_, atol=1e-9)
        assert (np.diff(rotated.transform(oecd).var(axis=0)) <= 0).all()
    assert_allclose(orthogonal.components_ @ orthogonal.components_.T, np.eye(3), atol=1e-9)
    assert np.var(orthogonal.components_**2) > np.var(plain.components_**2)
    assert not np.allclose(oblique.components_ @ oblique.components_.T, np.eye(3), atol=1e-3)


def test_varimax_beats_every_other_angle(random):
    loadings = random.standard_normal((7, 2))
    turns = [np.array([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]]) for a in np.linspace(0, np.pi, 2000)]
    best, *others = [np.var((loadings @ turn) ** 2, axis=0).sum() for turn in [varimax(loadings), *turns]]
    assert best == pytest.approx(max(others), rel=1e-5)


def test_a_given_partition_is_where_the_one_run_starts(oecd, random):
    start = random.permutation(20) % 2
    model = engine.FactorialKMeans(2, 2, search="als", init=np.array(["b", "a"])[start]).fit(oecd)
    labels, history = twins.fkm_alternation(twins.z_scores(oecd), start, 2)
    assert adjusted_rand_score(labels, model.labels_) == 1
    assert_allclose(model.loss_history_[: len(history)], history)
    assert len(model.start_losses_) == 1


@pytest.mark.parametrize("search", ["thorough", "als"])
def test_a_start_with_an_empty_cluster_is_repaired(oecd, search):
    model = engine.ReducedKMeans(4, 2, search=search, init=np.arange(20) % 2).fit(oecd)
    assert len(set(model.labels_)) == 4


def test_stopping_early_is_reported_and_still_consistent():
    table = np.random.default_rng(0).standard_normal((600, 8))
    model = engine.FactorialKMeans(4, 2, search="als", n_init=2, max_iter=2, random_state=0).fit(table)
    assert model.n_iter_ == 2
    assert "max_iter" in model.warnings_[0]
    assert_array_equal(model.predict(table), model.labels_)
    assert model.loss_ == pytest.approx(twins.kmeans_loss(model.transform(table), model.labels_))


def test_totals_and_copies_give_factorial_k_means_no_free_direction(oecd):
    table = oecd.assign(total=oecd.sum(axis=1), copy=oecd["GDP"], constant=0.1)
    model = engine.FactorialKMeans(3, 2, random_state=0).fit(table)
    standardised = twins.z_scores(table.drop(columns="constant"))
    in_range = standardised @ np.linalg.svd(standardised)[2][:6].T
    assert model.loss_ > 1
    assert model.loss_ == pytest.approx(twins.fkm_loss(in_range, model.labels_, 2))


def test_a_variable_in_tiny_units_is_not_taken_for_rounding_error(oecd):
    table = oecd * [1e6, 1, 1, 1, 1, 1e-3]
    model = engine.FactorialKMeans(3, 1, scale="none", random_state=0).fit(table)
    assert model.components_[0, 5] == pytest.approx(1, abs=1e-4)
    assert model.loss_ <= engine.KMeans(3, scale="none").fit(table[["NNS"]]).loss_


def test_degenerate_tables_are_named(oecd, random):
    assert "any partition" in engine.FactorialKMeans(3, 2, **QUICK).fit(random.random((12, 30))).warnings_[0]
    model = engine.FactorialKMeans(3, 1, random_state=0).fit(oecd.assign(euro=np.arange(20) % 2))
    assert "two-valued variable (euro)" in model.warnings_[-1]
    assert "Only 2 of the 3 clusters" in model.warnings_[0]
    assert len(model.cluster_centers_) == 2


@pytest.mark.parametrize("n_components", [2, 3, 5])
def test_reduced_k_means_on_a_wide_table_decomposes_nothing_j_by_j(monkeypatch, n_components):
    sample, sides = engine.simulate_blobs(40, 1500, 4, 2, separation=30, random_state=0), []
    for name in ("eigh", "svd"):
        real = getattr(np.linalg, name)
        monkeypatch.setattr(
            np.linalg, name, lambda a, real=real, **k: sides.append(min(a.shape)) or real(a, **k)
        )
    model = engine.ReducedKMeans(4, n_components, **QUICK).fit(sample.table)
    assert max(sides) <= 40
    assert adjusted_rand_score(sample.labels, model.labels_) == 1


@pytest.mark.parametrize(
    "model", [engine.ReducedKMeans, engine.FactorialKMeans, engine.DoubleKMeans, engine.DisjointPCAKMeans]
)
def test_a_long_table_is_searched_on_a_sample_and_finished_on_all_rows(model):
    sample = engine.simulate_masking(30_000, random_state=0)
    one, two = (model(3, 2, n_jobs=n_jobs, **QUICK).fit(sample.table) for n_jobs in (1, 2))
    assert_array_equal(one.start_losses_, two.start_losses_)
    assert one.loss_ <= model(3, 2, init=sample.labels, random_state=0).fit(sample.table).loss_ * (1 + 1e-6)
    assert one.loss_history_[-1] == pytest.approx(one.loss_, rel=1e-9)
    assert_allclose(
        one.cluster_centers_, twins.cluster_means(one.transform(sample.table), one.labels_), atol=1e-9
    )


@pytest.mark.parametrize(
    "name", ["KMeans", "ReducedKMeans", "FactorialKMeans", "DoubleKMeans", "DisjointPCAKMeans"]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_very_long_table_ends_at_a_local_optimum_of_all_its_rows(name, order, random):
    sample = engine.simulate_blobs(130_000, 6, 4, 2, 3.0, random_state=0)
    table, weights = np.array(sample.table + 50.0, order=order), random.uniform(0.5, 2, 130_000)
    sizes = (4,) if name == "KMeans" else (4, 2)
    model = getattr(engine, name)(*sizes, **QUICK).fit(table, sample_weight=weights)
    assert_array_equal(model.labels_, model.predict(table))
    assert model.loss_ == pytest.approx(-model.score(table, sample_weight=weights), rel=1e-8)
    further = getattr(engine, name)(*sizes, init=model.labels_, random_state=0).fit(
        table, sample_weight=weights
    )
    assert model.loss_ <= further.loss_ * (1 + 1e-5)


@pytest.mark.parametrize("step", [1e-4, 0.02, 1.0])
def test_rows_that_are_skipped_would_have_kept_their_centre(step, random):
    table = table_of(random.standard_normal((20_000, 4)) * [1, 1, 3, 0.2], np.ones(20_000))
    nearest, centers, rows = NearestCenters(table), random.standard_normal((5, 4)), table.dense()
    for _ in range(8):
        nearest.move_to(centers)
        assert_array_equal(nearest.labels, np.square(rows[:, None] - centers).sum(axis=2).argmin(axis=1))
        nearest.prefer(np.where(random.random(20_000) < 0.01, 0, nearest.labels))
        centers += step * random.standard_normal(centers.shape)


@pytest.mark.parametrize("least_cells", [1, large_arrays.LEAST_CELLS])
@pytest.mark.parametrize("offset", [0.0, 300.0, 1e9])
def test_a_large_array_is_coded_like_a_small_one(offset, least_cells, random, monkeypatch):
    monkeypatch.setattr(large_arrays, "LEAST_CELLS", least_cells)
    table, labels = random.standard_normal((60_000, 10)) + offset, random.integers(3, size=60_000)
    coded, basis = table_of(table, np.ones(60_000)), random.standard_normal((2, 10))
    centred = table - offset - (table - offset).mean(axis=0)
    assert_allclose(coded.project(basis), centred @ basis.T, atol=1e-6)
    assert_allclose(coded.scatter_along(basis), basis @ centred.T @ centred @ basis.T, rtol=1e-6)
    assert_allclose(coded.squared_norms, np.square(centred).sum(axis=1), atol=1e-5)
    assert_allclose(coded.cluster_means(labels, 3), twins.cluster_means(centred, labels), atol=1e-6)
    model = engine.KMeans(2, init=labels % 2, max_iter=500).fit(table[:, ::-1])
    assert_allclose(model.coding_.scales[::-1], centred.std(axis=0, ddof=1), rtol=1e-8)
    table[-1, 3] = np.nan
    for call in (model.predict, model.fit):
        with pytest.raises(engine.InputError, match="'x3' has values that are missing"):
            call(table)


def test_a_few_remote_rows_are_not_missed_by_the_sample(random):
    table = random.standard_normal((60_000, 4))
    table[:30_000, 0] += 6
    table[:4, 1] += 500
    assert list(np.bincount(engine.KMeans(3, scale="none", **QUICK).fit_predict(table)))[2] == 4


@pytest.mark.parametrize(
    ("model", "twin"), [(engine.FactorialKMeans, twins.fkm_loss), (engine.ReducedKMeans, twins.rkm_loss)]
)
def test_the_trace_is_the_real_run(model, twin, oecd, random):
    start, standardised = random.permutation(20) % 3, twins.z_scores(oecd)
    steps = engine.trace_alternation(model(3, 2), oecd, init=start)
    assert [step.kind for step in steps[:3]] == ["subspace", "assign", "subspace"]
    assert (np.diff([step.loss for step in steps]) <= 1e-12).all()
    for step in steps:
        assert_allclose(
            step.centers, twins.cluster_means(standardised @ step.components.T, step.labels), atol=1e-9
        )
        assert step.kind == "assign" or step.loss == pytest.approx(twin(standardised, step.labels, 2))
    assert steps[-1].loss == pytest.approx(model(3, 2, search="als", init=start).fit(oecd).loss_)


def test_best_splits_in_two(random):
    scores, weights = random.lognormal(size=(12, 3)), random.uniform(1, 3, 12)
    expected = [
        min(
            twins.kmeans_loss(column[:, None], (column > cut) * 1, weights=weights)
            for cut in np.sort(column)[:-1]
        )
        for column in scores.T
    ]
    assert_allclose(best_split_losses(scores, weights), expected)


def test_two_sparse_variables_among_many_are_found(random):
    table = random.standard_normal((800, 40))
    table[:, [7, 21]] *= 0.01
    table[:3, 7] = table[3:5, 21] = 1
    model = engine.FactorialKMeans(3, 2, effort=0.1, random_state=0).fit(table)
    assert list(np.bincount(model.labels_)) == [795, 3, 2]
