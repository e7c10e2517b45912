import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clusterprism.segments.profile import segment_table
from clusterprism.tables import Measure
from tests.segments.samples import AGREEMENT, sample_of, variable, with_gaps

LABELS = np.arange(300) % 3


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def test_means_shares_and_effect_sizes_leave_gaps_out(generator):
    spend = with_gaps(generator.normal(LABELS), generator)
    region = with_gaps(
        np.array(["north", "south", "west"])[(LABELS + generator.integers(0, 2, 300)) % 3], generator
    )
    mean, *shares = segment_table(sample_of({"spend": spend, "region": region}, LABELS)).lines
    assert mean.values == pytest.approx(spend.groupby(LABELS).mean())
    assert mean.effect_size**2 == pytest.approx(
        spend.groupby(LABELS).transform("mean")[spend.notna()].var() / spend.var()
    )
    cells = pd.crosstab(region, LABELS)
    np.testing.assert_allclose([line.values for line in shares], cells / cells.sum())
    assert shares[0].effect_size == pytest.approx(stats.contingency.association(cells.to_numpy()))


def test_only_descriptive_columns_are_marked(generator):
    columns = {"made them": LABELS, "age": generator.normal(LABELS)}
    made, age = segment_table(sample_of(columns, LABELS, descriptive=["age"])).lines
    assert not made.marks.any()
    assert age.marks.tolist() == [-1, 0, 1]


def test_a_table_of_noise_is_seldom_marked(generator):
    """Without the correction nine in ten of these tables would be."""
    n_marked = 0
    for _ in range(30):
        noise = {f"noise {number}": generator.normal(size=300) for number in range(15)}
        n_marked += any(
            line.marks.any() for line in segment_table(sample_of(noise, LABELS, descriptive=noise)).lines
        )
    assert n_marked <= 4


def test_counts_give_the_table_of_the_expanded_rows():
    columns = {"sex": ["man", "woman", "man", "woman"], "fate": ["died", "died", "lived", "lived"]}
    counts, labels = np.array([1329, 109, 338, 316]), np.array([0, 1, 1, 1])
    counted = segment_table(sample_of(columns, labels, counts, descriptive=["fate"], weights_are_counts=True))
    long = {name: np.repeat(values, counts) for name, values in columns.items()}
    expanded = segment_table(sample_of(long, labels.repeat(counts), descriptive=["fate"]))
    assert counted.sizes.tolist() == expanded.sizes.tolist()
    for ours, theirs in zip(counted.lines, expanded.lines, strict=True):
        np.testing.assert_allclose([ours.values, ours.p_values], [theirs.values, theirs.p_values])
    assert {line.label for line in counted.traits(0)} == {"sex: man", "fate: died"}


def test_batteries_stay_together_when_sorted(generator):
    strengths = {"a1": 0, "alone": 1, "a2": 3, "weak": 0.3}
    columns = {name: generator.normal(strength * LABELS) for name, strength in strengths.items()}
    table = segment_table(
        sample_of(columns, LABELS, variables=[variable(n, battery="A") for n in ("a1", "a2")])
    )
    assert [line.label for line in table.lines] == ["a1", "a2", "alone", "weak"]
    assert [line.label for line in table.by_effect_size().lines] == ["a2", "a1", "alone", "weak"]


def test_a_lone_descriptive_scale_shows_its_answers_and_free_text_is_skipped():
    columns = {"x": LABELS, "view": LABELS + 1, "comment": [f"text {row}" for row in range(300)]}
    view = variable("view", Measure.ORDERED, AGREEMENT)
    table = segment_table(sample_of(columns, LABELS, descriptive=["view", "comment"], variables=[view]))
    assert [line.category for line in table.lines] == [None, "Strongly disagree", "Disagree", "Neutral"]
    assert table.skipped == ("comment",)
