import numpy as np
import pandas as pd
import pytest

from clusterprism.samples import load_sample
from clusterprism.tables import default_preparation, prepare, table_from_frame
from clusterprism.tables.checks import run_checks
from clusterprism.tables.outliers import mean_median_gaps


def checks_of(frame):
    table = table_from_frame(pd.DataFrame(frame), "table")
    return run_checks(prepare(table, default_preparation(table)))


@pytest.fixture
def noise():
    return pd.DataFrame(np.random.default_rng(0).normal(size=(300, 6)), columns=list("abcdef"))


def test_the_gaps_and_their_rows_are_jansens():
    prepared = prepare(*load_sample("oecd_2017"))
    gaps = {gap.variable: gap for gap in run_checks(prepared).gaps}
    assert [gap.gap for gap in gaps.values()] == pytest.approx(
        [16.57, 0.01, 2.02, 7.30, 58.03, 593.75], abs=0.01
    )
    assert prepared.row_names[list(gaps["NNS"].rows)].tolist() == ["GRC", "HUN", "SVK"]
    assert prepared.row_names[list(gaps["TB"].rows)].tolist() == ["KOR"]


def test_a_well_behaved_table_raises_nothing(noise):
    checks = checks_of(noise.assign(rare=np.arange(300) % 50 == 0).astype(float))
    assert not any(gap.rows or gap.is_skewed or gap.suspect_code for gap in checks.gaps)
    assert (checks.duplicates, checks.dominant, checks.misspelt) == ((), (), ())


def test_extreme_rows_are_given_as_positions_in_the_table(noise):
    noise.loc[3, "a"] = np.nan
    noise.loc[[10, 200], "b"] = [-400, -900]
    assert checks_of(noise).gaps[1].rows == (200, 10)


def test_long_tails_codes_and_spellings_are_noticed(noise):
    noise["a"] = np.exp(1.5 * noise["a"])
    noise.loc[::10, "b"] = -99
    checks = checks_of(noise.assign(g=["Red", "red", "blue"] * 100))
    assert [gap.variable for gap in checks.gaps if gap.is_skewed] == ["a"]
    assert [gap.suspect_code for gap in checks.gaps[:3]] == [None, -99, None]
    assert checks.misspelt == ("g",)
    assert checks_of(noise.assign(g=["Red", "Red.", "blue"] * 100)).misspelt == ("g",)


def test_near_duplicates_are_found_across_a_wide_table():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 1100))).add_prefix("v")
    frame["v1050"] = 5 - 3 * frame["v7"] + 0.1 * frame["v8"]
    frame["v501"] = frame["v500"]
    duplicates = checks_of(frame).duplicates
    assert [(duplicate.variable, duplicate.repeats) for duplicate in duplicates] == [
        ("v501", "v500"),
        ("v1050", "v7"),
    ]
    assert duplicates[1].correlation == pytest.approx(frame["v1050"].corr(frame["v7"]))


def test_a_column_in_large_units_would_dominate(noise):
    noise["c"] *= 100
    checks = checks_of(noise)
    assert checks.dominant == ("c",)
    assert checks.dominant_share == pytest.approx(noise["c"].var() / noise.var().sum())


def test_among_many_variables_only_a_row_that_is_far_out_as_a_whole_is_extreme():
    cells = np.random.default_rng(0).standard_t(2, size=(40, 1500))
    cells[7] *= 10
    checks = checks_of(pd.DataFrame(cells).add_prefix("gene "))
    assert len({row for gap in checks.gaps for row in gap.rows}) > 30
    assert checks.extreme_rows == (7,)


def test_one_wild_value_in_a_long_table_is_extreme():
    cells = np.random.default_rng(0).normal(size=(50_000, 3))
    cells[123, 1] = 45
    assert checks_of(pd.DataFrame(cells, columns=list("xyz"))).extreme_rows == (123,)


@pytest.mark.parametrize("shape", [(9, 5), (64, 2500), (140_000, 2)])
def test_gaps_of_many_columns_at_once_are_those_of_each(shape):
    values = np.random.default_rng(0).lognormal(size=shape).round(1)
    gaps = mean_median_gaps(pd.DataFrame(values), np.arange(len(values)), lambda _: None)
    for gap, column in zip(gaps, values.T, strict=True):
        distances = np.abs(column - np.median(column))
        farthest = distances.max() / (1.4826 * np.median(distances[distances > 0]))
        expected = column.mean(), np.median(column), column.std(ddof=1), farthest
        assert (gap.mean, gap.median, gap.sd, gap.farthest) == pytest.approx(expected)
