"""Groups of any shape and number, and the neighbour trees that find them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from scipy.stats import ortho_group
from sklearn.metrics import adjusted_rand_score as ari

import engine
from engine import AutoClustering
from engine.diagnostics import Level, assess, measure_gaps
from engine.neighbours.tree import LinkTree
from testing.planted import grid_of_blobs, rings


def fitted(table, n_clusters="auto", **settings):
    return AutoClustering(n_clusters, random_state=0, **settings).fit(table)


@pytest.fixture(scope="module")
def hidden():
    table, labels = rings(600, n_noise=8)
    return table, labels, fitted(table)


def test_two_rings_are_found_among_noise_and_the_map_shows_them(hidden):
    table, labels, model = hidden
    assert (model.method_, model.aim_, ari(labels, model.labels_)) == ("linked", "groups", 1)
    assert list(table.columns[model.informative_]) == ["x", "y"]
    radii = np.linalg.norm(model.transform(table), axis=1)
    assert radii[labels == 0].max() < radii[labels == 1].min()
    assert assess(model, table).level is Level.RELIABLE


def test_new_rows_are_placed_after_a_save_and_those_between_the_rings_are_flagged(hidden):
    table, labels, model = hidden
    loaded, (new, truth) = engine.load_estimator(engine.dump_estimator(model)), rings(300, 8, seed=1)
    assert ari(np.r_[labels, truth], np.r_[model.labels_, loaded.predict(new)]) == 1
    assert loaded.is_stray(new).mean() < 0.02 and loaded.is_stray(new.assign(x=0.0, y=4.5)).all()
    assert_array_equal(loaded.predict_proba(table).argmax(axis=1), model.labels_)


def test_rings_are_found_when_all_columns_are_turned():
    table, labels = rings(1000, n_noise=4)
    turned = (table / table.std()).to_numpy() @ ortho_group.rvs(6, random_state=0)
    assert ari(labels, fitted(turned).labels_) > 0.95


def test_the_verdict_sees_the_gap_between_rings_but_none_across_them():
    table, labels = rings(500)
    (pair,) = measure_gaps(table, labels).pairs
    assert pair.is_parted and pair.valley.is_curved
    assert measure_gaps(table, (table.x > 0).to_numpy()).is_cut


@pytest.mark.parametrize(("n_blobs", "rows_each"), [(8, 25), (30, 30)])
def test_many_blobs_are_counted(n_blobs, rows_each):
    table, labels = grid_of_blobs(n_blobs, rows_each)
    model = fitted(table)
    assert model.n_clusters_ == n_blobs and ari(labels, model.labels_) > 0.97


def test_slanted_bands_are_reliable_groups(random):
    labels, along = random.integers(3, size=300), random.normal(0, 10, 300)
    across = 0.25 * (8 * labels + random.standard_normal(300))
    table = np.c_[along + across, along - across]
    model = fitted(table)
    assert ari(labels, model.labels_) == 1 and assess(model, table).level is Level.RELIABLE


def test_linking_is_refused_where_there_are_no_measurements():
    with pytest.raises(engine.InputError, match="Use another method"):
        fitted(pd.DataFrame({"a": list("xy") * 40, "b": list("uvww") * 20}), 2, method="linked")


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_the_tree_joins_islands_as_the_full_matrix_would(seed):
    random = np.random.default_rng(seed)
    islands = np.repeat(np.arange(5), 14)
    points = 60 * random.standard_normal((5, 2))[islands] + 0.1 * random.standard_normal((70, 2))
    tree, distances = LinkTree.of(points), cdist(points, points)
    radii = np.sort(distances, axis=1)[:, 1:9].mean(axis=1)
    lengths = np.maximum(distances, np.maximum.outer(radii, radii))
    assert_allclose(tree.radii, radii)
    assert_allclose(lengths[*tree.links][-4:], np.sort(minimum_spanning_tree(np.triu(lengths, 1)).data)[-4:])
    assert ari(islands, tree.clear_pieces) == 1


@pytest.mark.parametrize("shape", ["normal", "uniform", "lognormal"])
def test_one_cloud_has_no_clear_valley(shape, random):
    assert not LinkTree.of(getattr(random, shape)(size=(1500, 2))).is_clear.any()
