"""Copies, unrelated columns, repeated rows, response styles and restated columns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import chi2_contingency

from engine.diagnostics.observed import cells_of
from engine.screening.distractions import screen
from engine.screening.relations import Relations
from engine.screening.repeats import find_repeats
from engine.screening.restating import find_restatements
from engine.screening.styles import find_batteries, has_response_style
from testing.clouds import CLOUDS, cloud
from testing.planted import styled_ratings

seeds = st.integers(0, 10_000)


def cells(table):
    return cells_of(table, np.ones(len(table)))


def found(table, *arguments):
    return {table.columns[one.column]: str(one.kind) for one in screen(cells(table), *arguments)}


@pytest.fixture
def amounts():
    return cloud("normal", 400, 3).iloc[:, :4]


@pytest.mark.parametrize(
    ("kind", "copy"),
    [
        ("twin", lambda table: (2.54 * table.x0 + 1).round(2)),
        ("twin", lambda table: np.exp(-table.x0).round(3)),
        ("banded", lambda table: pd.qcut(table.x1, 4, labels=list("dbca")).astype(str)),
        ("banded", lambda table: (table.x2 > 1).astype(int).mask(table.index < 30)),
        ("total", lambda table: table.sum(axis=1)),
        ("total", lambda table: table[["x0", "x3"]].mean(axis=1).round(2)),
        ("unrelated", lambda table: np.random.default_rng(0).choice(list("abc"), len(table))),
    ],
)
def test_each_kind_is_found_unless_it_is_kept(amounts, kind, copy):
    table = amounts.assign(extra=copy)
    assert found(table) == {"extra": kind}
    assert "extra" not in found(table, table.columns == "extra")


@pytest.mark.parametrize("kind", CLOUDS)
def test_a_table_of_related_columns_loses_none(kind):
    assert found(cloud(kind, 500, 0)) == {}


def test_a_few_far_rows_make_no_total(amounts):
    amounts.iloc[:3] = 1e6
    assert found(amounts) == {}


def test_two_items_of_a_battery_that_only_follow_each_other_stay(random):
    traits = random.standard_normal((600, 2))[:, [0] * 6 + [1] * 2]
    table = pd.DataFrame((traits + random.standard_normal((600, 8)) > 0).astype(int)).add_prefix("q")
    assert set(found(table)) == {"q6", "q7"}
    assert found(table, None, find_batteries(cells(table), [])) == {}


@settings(max_examples=20)
@given(seeds)
def test_relations_are_spearmans_and_pearsons_chi_square(seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"a": random.integers(5, size=200), "b": random.standard_normal(200)})
    table = table.assign(c=random.choice(list("xyz"), 200), d=random.choice(list("pqrs"), 200))
    strengths = Relations.of(cells(table)).strengths
    assert_allclose(strengths[0, 1], table[["a", "b"]].corr("spearman").iloc[0, 1] ** 2, atol=1e-12)
    assert_allclose(200 * strengths[2, 3], chi2_contingency(pd.crosstab(table.c, table.d))[0])


@settings(max_examples=20)
@given(seeds)
def test_the_share_between_clusters_is_that_of_ranks_or_indicators(seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"a": random.integers(9, size=80), "c": random.choice(list("xyz"), 80)})
    labels = random.integers(3, size=80)
    coded = table[["a"]].rank(), pd.get_dummies(table.c, dtype=float)
    expected = [part.groupby(labels).transform("mean").var().sum() / part.var().sum() for part in coded]
    assert_allclose(cells(table).between_shares(labels), expected)


def test_repeats_count_once_only_where_chance_cannot_explain_them(amounts, random):
    copies = find_repeats(pd.concat([amounts] * 3))
    assert (copies.n_claimed, copies.n_distinct, np.count_nonzero(copies.weights)) == (1200, 400, 400)
    assert find_repeats(amounts, random.integers(300, 3000, 400)).are_weighted
    answers = cloud("yes or no", 3000, 0).iloc[:, :5]
    counted = answers.value_counts()
    assert find_repeats(amounts) is find_repeats(answers) is None
    assert find_repeats(counted.index.to_frame(), counted.to_numpy()) is None


def test_a_general_level_is_a_style_only_if_all_items_rise_with_it_and_a_pattern_is_left(random):
    styled, battery = styled_ratings(500)[0], np.arange(12)
    assert [items.tolist() for items in find_batteries(cells(styled), [])] == [battery.tolist()]
    one_trait = pd.DataFrame(
        (3 + random.standard_normal((500, 1)) + random.standard_normal((500, 12))).round()
    )
    reversed_items = styled.assign(**{name: 6 - styled[name] for name in styled.columns[::2]})
    tables = styled, styled_ratings(500, level=0.0)[0], one_trait, reversed_items
    assert [has_response_style(cells(table), battery) for table in tables] == [True, False, False, False]


def test_a_cluster_that_is_a_cell_of_two_columns_restates_them(amounts, random):
    table = amounts.assign(sex=random.choice(["f", "m"], 400), coached=random.integers(2, size=400))
    labels = np.where((table.sex == "f") & (table.coached == 1), 2, table.x0 > 0)
    (restated,) = find_restatements(cells(table), labels)
    assert (restated.cluster, restated.columns, restated.overlap, restated.differs_widely) == (
        2,
        (4, 5),
        1,
        False,
    )
