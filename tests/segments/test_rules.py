from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clusterprism.errors import UserError
from clusterprism.segments.rules import _nested_predictions, _tree, find_rules
from clusterprism.segments.sample import training_sample
from clusterprism.tables import Measure
from tests.segments.samples import AGREEMENT, sample_of, variable, with_gaps


def test_planted_rules_come_back_in_words():
    generator = np.random.default_rng(0)
    view, home = generator.integers(1, 6, 400), generator.choice(["flat", "house", "boat"], 400)
    income = generator.uniform(0, 40, 400) + 60 * generator.integers(0, 2, 400)
    labels = np.select([view >= 4, income > 50, home == "boat"], [0, 1, 2], 3)
    columns = {"noise": generator.normal(size=400), "view": view, "income": income, "home": home}
    found = find_rules(sample_of(columns, labels, variables=[variable("view", Measure.ORDERED, AGREEMENT)]))
    low = ("view is Strongly disagree, Disagree or Neutral", "income is 50 or less")
    assert [rule.words for rule in found.rules] == [
        ("view is Agree or Strongly agree",),
        ("view is Strongly disagree, Disagree or Neutral", "income is above 50"),
        (*low, "home is boat"),
        (*low, "home is flat or house"),
    ]
    assert found.agreement.overall > 0.98


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_every_row_meets_one_rule_even_with_gaps(seed):
    generator = np.random.default_rng(seed)
    size = with_gaps(generator.normal(1e9, 3, 200), generator, 0.2)
    kind = with_gaps(generator.choice(list("abcd"), 200), generator, 0.2)
    labels = np.select([size.isna(), kind.isna(), size > 1e9, kind.isin(["a", "c"])], [0, 1, 2, 3], 1)
    sample = sample_of({"size": size, "kind": kind}, labels, generator.uniform(0.5, 2, 200))
    rules = find_rules(sample).rules
    meets = [
        np.all([c.holds(sample.answers[c.variable.name]) for c in rule.conditions], axis=0) for rule in rules
    ]
    assert (np.sum(meets, axis=0) == 1).all()
    assert sum(rule.share * rule.purity for rule in rules) > 0.93
    assert any("size is blank" in rule.words for rule in rules)


def test_agreement_with_clusters_of_noise_is_chance():
    generator = np.random.default_rng(0)
    found = find_rules(
        sample_of({f"x{j}": generator.normal(size=200) for j in range(30)}, np.arange(200) % 2)
    )
    assert found.agreement.overall < 0.6


def test_counts_are_held_out_as_people():
    sample = sample_of({"kind": list("abcd")}, [0, 1, 2, 2], [500, 80, 40, 40], weights_are_counts=True)
    assert find_rules(sample).agreement.overall == 1


def test_a_long_table_is_sampled_without_losing_a_small_cluster():
    labels = np.r_[np.zeros(50_000, int), np.ones(60, int)]
    sample = sample_of({"x": labels}, labels)
    training = training_sample(sample)
    assert len(training.labels) < 5_200
    assert training.labels.sum() == 60
    assert training.shares == pytest.approx(sample.shares)


def test_one_cluster_has_no_rules():
    with pytest.raises(UserError, match="one cluster"):
        find_rules(sample_of({"x": [1, 2, 3]}, [0, 0, 0]))


def test_one_large_tree_predicts_what_each_smaller_one_would():
    random = np.random.default_rng(0)
    features = random.standard_normal((400, 5)).astype(np.float32)
    labels = (features[:, :3] + 0.5 * random.standard_normal((400, 3))).argmax(axis=1)
    features[random.random(features.shape) < 0.1] = np.nan
    sample, sizes = SimpleNamespace(labels=labels, weights=np.ones(400)), range(3, 12)
    nested = _nested_predictions(_tree(features, sample, sizes[-1]), features, sizes)
    assert np.array_equal(nested, [_tree(features, sample, size).predict(features) for size in sizes])
    assert len({tuple(row) for row in nested}) > 2
