"""What a partition tells, which variables it tells about, and which clusters are suspect."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mutual_info_score

import engine
from engine.mixture.coding import mixture_table
from engine.mixture.filling import expected_sums, filled_table
from engine.mixture.guards import count_suspects
from engine.mixture.information import information as information_of_sums
from engine.models.base import coded_rows
from tests.engine.mixture import twins

HALVES = np.arange(600) % 2


def information(table, labels, select=True):
    whole = filled_table(table)
    return information_of_sums(whole, expected_sums(table, whole, labels), select)


def table_of(frame):
    table, _ = coded_rows(engine.DiscriminantMixture(1, transformation="none"), frame)
    return mixture_table(table, table.coding, np.arange(len(frame)))


def test_on_numbers_it_is_wilks_lambda(random):
    table, labels = twins.random_table(random, 2000, 3, 0)
    numbers = table.rows.numbers
    within = np.mean([np.cov(numbers[labels == k].T, bias=True) for k in (0, 1)], axis=0)
    wilks = np.linalg.det(within) / np.linalg.det(np.cov(numbers.T, bias=True))
    told = information(table, labels, select=False)
    assert told.means == pytest.approx(-np.log(wilks) / 2, abs=1e-3)
    assert told.entropy == pytest.approx(np.log(2))
    assert told.complexity == pytest.approx(3 * np.log(2000) / 4000)
    assert told.shapes < 1e-3


def test_on_categories_it_is_mutual_information(random):
    table, labels = twins.random_table(random, 500, 0, 3)
    expected = sum(mutual_info_score(labels, column) for column in table.rows.levels.T)
    assert information(table, labels).means == pytest.approx(expected, rel=1e-4)


def test_unequal_spreads_count_as_shape(random):
    told = information(table_of(random.standard_normal((600, 4)) * (1 + 2 * HALVES[:, None])), HALVES)
    # Variances 1 and 9, against their mean.
    assert told.shapes == pytest.approx(4 * (np.log(5) - np.log(9) / 2) / 2, rel=0.15)
    assert told.informative.all()


def test_a_variable_that_sharpens_another_is_kept_and_noise_is_not(random):
    size, noise, error = random.standard_normal((3, 600))
    table = table_of(np.column_stack([size + HALVES + 0.1 * error, size, noise]))
    assert information(table, HALVES).informative.tolist() == [True, True, False]


def test_copying_coin_tosses_tells_nothing(random):
    frame = pd.DataFrame(random.standard_normal((600, 2)), columns=["x", "y"])
    coins = random.integers(2, size=(2, 600))
    told = information(table_of(frame.assign(a=coins[0] > 0, b=coins[1] > 0)), coins[0] + 2 * coins[1])
    assert told.means < 0.02
    assert not told.informative[2:].any()


def test_one_category_counts_for_no_more_than_the_rest(random):
    frame = pd.DataFrame({"x": random.standard_normal(600) + 0.6 * HALVES, "sex": HALVES > 0})
    alone = information(table_of(frame[["x"]]), HALVES).means
    assert information(table_of(frame), HALVES).means == pytest.approx(2 * alone)


def test_a_few_gaps_do_not_blur_the_clusters(random):
    numbers = random.standard_normal((600, 1)) + 0.05 * random.standard_normal((600, 3))
    numbers[:, 0] += 0.5 * HALVES
    blanked = np.where(random.random(numbers.shape) < 0.1, np.nan, numbers)
    whole, with_gaps = (information(table_of(values), HALVES).means for values in (numbers, blanked))
    assert with_gaps == pytest.approx(whole, rel=0.1)


def test_a_column_that_is_mostly_gaps_counts_for_little(random):
    numbers = np.column_stack([random.standard_normal(600), HALVES + 0.01 * random.standard_normal(600)])
    numbers[30:, 1] = np.nan
    assert information(table_of(numbers), HALVES).means < 0.1


def test_counts_are_repeated_rows(random):
    table, labels = twins.random_table(random, 80, 2, 2, weighted=True)
    repeats = np.repeat(np.arange(80), table.rows.weights.astype(int))
    rows = type(table.rows)(*(part[repeats] for part in table.rows))._replace(weights=np.ones(len(repeats)))
    assert information(table, labels).score == pytest.approx(
        information(replace(table, rows=rows), labels[repeats]).score
    )


@pytest.mark.parametrize(
    ("third", "expected"),
    [(slice(0), 1), (slice(100, 104), 1), (slice(24), 1), (slice(50, 80), 1), (slice(100, 130), 0)],
    ids=["empty", "a few rows", "a rare category", "a tied value", "small but its own"],
)
def test_suspect_clusters(random, third, expected):
    frame = pd.DataFrame(
        {"x": random.standard_normal(600), "team": np.where(np.arange(600) < 24, "HR", "other")}
    )
    frame.loc[50:79, "x"] = 0.5
    labels = HALVES.copy()
    labels[third] = 2
    assert count_suspects(table_of(frame), labels, 3) == expected
