"""A new wave against the fitted one: the tests against textbook twins, who moved, and the misfit warning."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import clusterprism as cp

CENTRES = np.array([[20, 20], [32, 20], [20, 32]])


def wave(groups, seed=0, first_id=None, **columns):
    """Groups so far apart that every row's cluster is its group."""
    values = CENTRES[groups] + np.random.default_rng(seed).normal(size=(len(groups), 2))
    ids = {} if first_id is None else {"id": [f"P{first_id + row:04}" for row in range(len(groups))]}
    return pd.DataFrame(ids | {"x": values[:, 0], "y": values[:, 1]} | columns)


def sized(*sizes):
    return np.repeat(np.arange(3), sizes)


def fit(frame, **options):
    return cp.fit(frame, "kmeans", 3, **options)


BEFORE = sized(150, 100, 50)


@pytest.fixture(scope="module")
def result():
    fitted = fit(wave(BEFORE, first_id=0))
    assert (fitted.labels == BEFORE).all()
    return fitted


@settings(max_examples=15)
@given(st.tuples(*[st.integers(1, 120)] * 3))
def test_other_people_are_compared_by_the_chi_square_test(result, sizes):
    shares = result.compare_wave(wave(sized(*sizes), 1, first_id=1000))
    np.testing.assert_allclose(shares["share_before"], [1 / 2, 1 / 3, 1 / 6])
    np.testing.assert_allclose(shares["share_now"], np.array(sizes) / sum(sizes))
    tables = (
        [[old, 300 - old], [new, sum(sizes) - new]] for old, new in zip((150, 100, 50), sizes, strict=True)
    )
    expected = [stats.chi2_contingency(table, correction=False).pvalue for table in tables]
    np.testing.assert_allclose(shares["p_value"], expected, rtol=1e-6)
    assert shares["p_holm"].min() == pytest.approx(min(1, 3 * min(expected)))


def test_the_same_people_are_compared_by_mcnemars_test_and_followed(result):
    now = BEFORE.copy()
    now[:14], now[150:154] = 1, 0
    new = wave(now, 1, first_id=0).sample(frac=1, random_state=0)
    expected = stats.chi2.sf((14 - 4) ** 2 / (14 + 4), 1)
    np.testing.assert_allclose(result.compare_wave(new)["p_value"], [expected, expected, 1], rtol=1e-6)
    moves = result.compare_wave(new, table="moves").pivot_table("count", "cluster_before", "cluster_now")
    np.testing.assert_array_equal(moves, pd.crosstab(BEFORE, now))
    movers = result.compare_wave(new, table="movers")
    assert movers.index.tolist() == [f"P{row:04}" for row in np.flatnonzero(now != BEFORE)]
    assert movers.loc["P0151"].tolist() == [2, 1]


def test_counts_are_as_repeated_rows():
    counts = np.random.default_rng(0).integers(1, 5, 300)
    old, new = wave(BEFORE, weight=counts), wave(sized(120, 110, 70), 1, weight=counts)
    counted = fit(old, weight="weight").compare_wave(new)
    old, new = (one.loc[one.index.repeat(counts), ["x", "y"]].reset_index(drop=True) for one in (old, new))
    columns = ["share_before", "share_now", "p_value"]
    np.testing.assert_allclose(counted[columns], fit(old).compare_wave(new)[columns])


def test_sampling_weights_give_false_alarms_at_the_promised_rate():
    random = np.random.default_rng(0)

    def sample(n_rows, seed):
        groups = random.choice(3, n_rows, p=[0.5, 0.3, 0.2])
        return wave(groups, seed, weight=random.lognormal(0, 0.9, n_rows))

    fitted, new = fit(sample(5000, 0), weight="weight"), [sample(300, seed) for seed in range(1, 61)]
    with warnings.catch_warnings(action="ignore"):
        found = [fitted.compare_wave(one) for one in new]
    # Counting rows as if they had no weights gives about 0.19.
    assert (pd.concat(found)["p_value"] < 0.05).mean() < 0.1
    shares = new[0].groupby(fitted.predict(new[0])["cluster"])["weight"].sum() / new[0]["weight"].sum()
    np.testing.assert_allclose(found[0]["share_now"], shares)
    with pytest.warns(UserWarning, match='no weights in "weight"'):
        fitted.compare_wave(new[0].drop(columns="weight"))


def test_rows_that_no_longer_fit_are_warned_of_and_other_shares_are_not(result):
    new = wave(sized(30, 70, 200), 1)
    with warnings.catch_warnings(action="error"):
        assert (result.compare_wave(new)["p_holm"] < 0.05).all()
    with pytest.warns(UserWarning, match='no longer fit.*higher in "?x'):
        result.compare_wave(new.assign(x=new["x"] + 1.5))
    with pytest.warns(UserWarning, match="no longer fit.*lie further"):
        result.compare_wave(pd.concat([new, new.head(90).assign(x=32.0, y=32.0)]))


def test_what_cannot_be_compared_is_refused(result):
    with pytest.raises(cp.InputError, match="No identifier occurs in both"):
        result.compare_wave(wave(BEFORE), table="movers")
    with pytest.raises(cp.InputError, match='Choose among "shares"'):
        result.compare_wave(wave(BEFORE), table="paths")
    with pytest.raises(cp.InputError, match="take no earlier log"):
        result.compare_wave(wave(BEFORE), earlier=wave(BEFORE))
    wide = wave(BEFORE, z=np.arange(300.0) % 7, w=np.arange(300.0) % 11)
    with pytest.raises(cp.InputError, match="no clusters of rows"):
        cp.fit(wide, "dpca").compare_wave(wide)
