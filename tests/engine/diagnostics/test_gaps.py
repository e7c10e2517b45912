import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn.datasets import load_iris

import engine
from engine.diagnostics import Border, measure_gaps
from engine.diagnostics.gaps import Borders
from engine.diagnostics.valley import find_valley
from testing.clouds import CLOUDS, MIXTURES, cloud, mixture, with_coin


def cut(table, n_clusters):
    return engine.KMeans(n_clusters, n_init=3, search="als", random_state=0).fit_predict(table)


def borders(gaps):
    return {(pair.first, pair.second): pair.border for pair in gaps.pairs}


def test_iris_has_one_species_apart_and_two_that_touch():
    table = load_iris().data
    labels = cut(table, 3)
    gaps = measure_gaps(table, labels)
    assert gaps.groups[1] == (labels[0],)
    assert sorted(borders(gaps).values()) == [Border.GAP, Border.GAP, Border.TOUCHING]
    assert gaps.is_separated


@pytest.mark.parametrize("kind", CLOUDS)
@pytest.mark.parametrize("n_clusters", [2, 3])
def test_a_cut_through_one_cloud_leaves_no_gap(kind, n_clusters):
    table = cloud(kind, 600, seed=0)
    assert measure_gaps(table, cut(table, n_clusters)).is_cut


@pytest.mark.parametrize("kind", MIXTURES)
def test_groups_five_deviations_apart_have_gaps(kind):
    assert measure_gaps(*mixture(kind, 300, 3, seed=0)).is_separated


def test_the_ends_of_a_cloud_are_joined_by_its_middle():
    values = np.random.default_rng(0).normal(size=(900, 1))
    gaps = measure_gaps(values, np.digitize(values[:, 0], [-0.6, 0.6]))
    assert borders(gaps) == {(0, 1): Border.TOUCHING, (0, 2): Border.INDIRECT, (1, 2): Border.TOUCHING}
    assert gaps.is_cut and not gaps.is_unclear


@pytest.mark.parametrize(
    "columns",
    [
        lambda heads, noise: {"coin": np.where(heads, "heads", "tails")},
        lambda heads, noise: {"coin": heads * 100.0},
        lambda heads, noise: {"coin": heads * 1.0, "height": heads + noise},
        lambda heads, noise: {"rating": np.where(heads, 1, 5) + np.where(heads, 1, -1) * (noise > 1)},
        lambda heads, noise: {"spend": np.where(heads, 0.0, 50 + noise)},
        lambda heads, noise: {
            "land": np.where(heads, "a", "b"),
            "town": (2 * heads + (noise > 0)).astype(str),
        },
    ],
)
def test_one_coarse_column_makes_no_gap(columns):
    random = np.random.default_rng(0)
    heads = random.random(1000) < 0.5
    table = cloud("normal", 1000, 0).assign(**columns(heads, random.normal(size=1000)))
    assert measure_gaps(table, heads).is_cut
    assert measure_gaps(table.iloc[:, [-1]], heads).is_cut


def test_a_coin_does_not_hide_real_gaps_and_two_clean_items_make_them():
    table, labels = mixture("normal", 200, 2, 0)
    assert measure_gaps(with_coin(table), labels).is_separated
    answers = engine.simulate_likert(random_state=0)
    assert len(measure_gaps(answers.table, answers.labels).groups) == 3


def test_a_line_that_parts_only_the_rows_it_was_learnt_on_is_no_gap():
    noise = np.random.default_rng(0).normal(size=(60, 500))
    assert measure_gaps(noise, cut(noise, 2)).is_cut
    blobs = engine.simulate_blobs(60, 500, 2, 1, 12.0, 0)
    assert measure_gaps(blobs.table, blobs.labels).is_separated


def test_a_shallow_valley_is_no_gap_however_many_rows_prove_it():
    blobs = engine.simulate_blobs(20_000, 2, 2, 1, 3.0, 0)
    (pair,) = measure_gaps(blobs.table, blobs.labels).pairs
    assert pair.valley.z > 2
    assert pair.border is Border.TOUCHING


def test_a_few_far_rows_are_not_tested_and_do_not_count():
    values = np.random.default_rng(0).normal(size=(200, 3))
    values[:4] += 30
    gaps = measure_gaps(values, np.arange(200) < 4)
    assert gaps.untested == (1,)
    assert gaps.is_unclear and not gaps.is_separated


def test_counts_give_the_gaps_of_the_expanded_table():
    table, labels = mixture("mixed", 90, 2, 0)
    counts = np.random.default_rng(0).integers(0, 60, 90)
    rows = np.repeat(np.arange(90), counts)
    counted, expanded = measure_gaps(table, labels, counts), measure_gaps(table.iloc[rows], labels[rows])
    assert counted.pairs[0].valley.z == pytest.approx(expanded.pairs[0].valley.z)


def test_sampling_weights_undo_a_gap_that_the_sampling_made():
    random = np.random.default_rng(0)
    values = random.normal(size=(4000, 1))
    chances = np.where(np.abs(values[:, 0]) < 0.5, 0.1, 0.9)
    drawn = random.random(4000) < chances
    values, weights = values[drawn], 1 / chances[drawn]
    assert not measure_gaps(values, values[:, 0] > 0).is_cut
    assert measure_gaps(values, values[:, 0] > 0, weights).is_cut


def test_many_clusters_are_compared_with_their_neighbours_only():
    blobs = engine.simulate_blobs(600, 4, 12, 3, 9.0, 0)
    gaps = measure_gaps(blobs.table, blobs.labels)
    assert len(gaps.groups) == 12
    assert len(gaps.pairs) < 45


@settings(max_examples=10)
@given(st.floats(1e-6, 1e6), st.floats(1e-3, 1e3))
def test_neither_units_nor_the_scale_of_sampling_weights_matter(unit, scale):
    table, labels = mixture("normal", 80, 2, 0)
    weights = np.random.default_rng(0).uniform(0.5, 2, 80)
    (plain,) = measure_gaps(table, labels, weights).pairs
    (scaled,) = measure_gaps(table.assign(x1=table["x1"] * unit), labels, weights * scale).pairs
    assert scaled.valley.z == pytest.approx(plain.valley.z, rel=1e-6)


def test_the_depth_between_two_bell_curves_is_that_of_their_smoothed_density():
    bell = norm.ppf((np.arange(2000) + 0.5) / 2000)
    valley = find_valley(np.r_[bell, bell + 5], np.arange(4000) >= 2000, np.arange(4000), np.ones(4000))
    smoothed = norm(scale=np.hypot(1, 0.15 * 5)).pdf
    assert valley.depth == pytest.approx(1 - 2 * smoothed(2.5) / (smoothed(0) + smoothed(5)), abs=0.005)
    assert valley.position == pytest.approx(0.5, abs=0.02)


def test_labels_that_do_not_fit_the_table_are_refused():
    with pytest.raises(engine.InputError, match="each of the 3 rows"):
        measure_gaps(pd.DataFrame({"x": [1.0, 2.0, 3.0]}), [0, 1])


@pytest.mark.parametrize("n_clusters", [1, 2, 4, 10])
@pytest.mark.parametrize(("n_rows", "separation"), [(60, 3.0), (300, 1.0), (300, 4.0), (300, 12.0)])
def test_the_short_cut_of_an_automatic_fit_agrees_with_all_pairs(n_clusters, n_rows, separation):
    table = engine.simulate_blobs(n_rows, 4, 4, 2, separation, random_state=n_clusters).table
    labels = engine.KMeans(n_clusters, effort=0.01, random_state=0).fit(table).labels_
    gaps = measure_gaps(table, labels)
    lazy = Borders(table, labels, None, 0)
    assert (lazy.is_cut, lazy.is_unclear) == (gaps.is_cut, gaps.is_unclear)
