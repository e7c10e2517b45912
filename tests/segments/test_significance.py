import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from clusterprism.segments.significance import adjusted, mean_p_values, share_p_values

seeds = st.integers(0, 10_000)


def draw(seed, n_rows=150):
    generator = np.random.default_rng(seed)
    labels = np.arange(n_rows) % 3
    return generator, labels, generator.normal(0.2 * labels, 1 + labels)


@given(seeds)
def test_means_must_pass_welchs_test_and_the_pooled_one(seed):
    _, labels, values = draw(seed)
    sides = [(values[labels == k], values[labels != k]) for k in range(3)]
    expected = [
        max(stats.ttest_ind(*each, equal_var=same).pvalue for same in (False, True)) for each in sides
    ]
    assert mean_p_values(values + 1e6, labels, 3, np.ones(150), False) == pytest.approx(expected, rel=1e-6)


@given(seeds, st.sampled_from([0.5, 3.5]))
def test_shares_get_pearsons_test_or_fishers_when_sparse(seed, threshold):
    _, labels, values = draw(seed)
    is_in = values > threshold
    is_in[0] = True
    found = share_p_values(is_in, labels, 3, np.ones(150), False)
    for cluster in range(3):
        cells = stats.contingency.crosstab(labels == cluster, is_in).count
        pearson = stats.chi2_contingency(cells, correction=False)
        test = pearson if pearson.expected_freq.min() >= 5 - 1e-9 else stats.fisher_exact(cells)
        assert found[cluster] == pytest.approx(test.pvalue)


@given(seeds, st.sampled_from([mean_p_values, share_p_values]))
def test_counts_are_the_expanded_table_and_sampling_weights_have_no_scale(seed, test):
    generator, labels, values = draw(seed)
    values = values if test is mean_p_values else values > 0
    counts = generator.integers(1, 6, 150)
    expanded = test(values.repeat(counts), labels.repeat(counts), 3, np.ones(counts.sum()), False)
    assert test(values, labels, 3, counts * 1.0, True) == pytest.approx(expanded)
    assert test(values, labels, 3, counts * 1e3, False) == pytest.approx(
        test(values, labels, 3, counts / 7, False)
    )


def weighted_survey():
    """Arithmetic only, so that R can make the same rows. The weights depend on the answers."""
    row = np.arange(1, 1201)
    labels = row % 3
    values = (row * 37 % 101) / 10 + 0.25 * labels
    return values, labels, 0.3 + (row * 13 % 17) / 10 + (values > 7)


def test_sampling_weights_agree_with_r():
    """R's survey 4.1 on svydesign(~1, weights = ~w): svyttest, and svychisq (Rao and Scott).

    For means ours may be a little larger, since they must pass the pooled test too.
    """
    values, labels, weights = weighted_survey()
    assert mean_p_values(values, labels, 3, weights, False) == pytest.approx(
        [0.05130, 0.97718, 0.04772], rel=0.05
    )
    assert share_p_values(values > 7, labels, 3, weights, False) == pytest.approx(
        [0.13472, 0.78949, 0.22012], rel=0.03
    )


def test_uneven_weights_do_not_invent_differences():
    generator = np.random.default_rng(0)
    labels, found = generator.integers(0, 3, 600), []
    for _ in range(400):
        is_in = generator.random(600) < 0.3
        weights = generator.lognormal(0, 0.6, 600) * (1 + 2 * is_in)
        values = generator.normal(is_in)
        found.append(
            [
                test(x, labels, 3, weights, False)
                for test, x in ((mean_p_values, values), (share_p_values, is_in))
            ]
        )
    assert (np.array(found) < 0.05).mean(axis=(0, 2)) == pytest.approx([0.05, 0.05], abs=0.02)


@pytest.mark.parametrize("weight_spread", [0, 0.8])
@pytest.mark.parametrize("share_of_zeros", [0, 0.9])
def test_a_small_cluster_is_seldom_marked_on_skewed_noise(share_of_zeros, weight_spread):
    """Welch's test alone marks a third of these tables, or more."""
    generator = np.random.default_rng(0)
    labels, n_marked = np.repeat([0, 1, 2], [250, 130, 20]), 0
    for _ in range(60):
        design = (labels, 3, generator.lognormal(0, weight_spread, 400), False)
        columns = generator.lognormal(0, 1.5, (8, 400)) * (generator.random((8, 400)) >= share_of_zeros)
        n_marked += (adjusted(np.array([mean_p_values(each, *design) for each in columns])) < 0.05).any()
    assert n_marked <= 6


def test_a_real_difference_in_a_skewed_column_is_still_found():
    generator, labels = np.random.default_rng(0), np.repeat([0, 1], [300, 100])
    spend = generator.lognormal(labels, 1)
    assert (mean_p_values(spend, labels, 2, np.ones(400), False) < 0.001).all()


def test_no_test_without_variation_or_rows():
    labels, ones = np.array([0, 0, 0, 1, 1, 1, 2]), np.ones(7)
    assert np.isnan(mean_p_values(ones, labels, 3, ones, False)).all()
    found = mean_p_values(np.array([1.0, 1, 1, 2, 2, 2, 2]), labels, 4, ones, False)
    assert found[0] < 1e-6
    assert np.isnan(found[2:]).all()
    assert np.isnan(share_p_values(labels == 0, labels, 4, ones, False)[3])


def test_the_adjustment_is_rs_bh_and_skips_what_was_not_tested():
    found = adjusted(np.array([[0.01, np.nan], [0.04, 0.03], [0.5, np.nan]]))
    np.testing.assert_allclose(found, [[0.04, np.nan], [0.16 / 3, 0.16 / 3], [0.5, np.nan]])
