"""A small decision tree that imitates the clusters, as rules in plain words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier

from clusterprism.segments.answers import scale_words
from clusterprism.segments.sample import (
    HitRates,
    Respondents,
    folds,
    hit_rates,
    promising_columns,
    training_sample,
)
from clusterprism.tables import Variable
from engine import Progress

_DEEPEST = 5
_SPARE_RULES = 8
# More rules must raise the agreement by this much to be worth reading.
_LEAST_GAIN = 0.02
_MOST_LISTED_CATEGORIES = 6
_MOST_LISTED_ANSWERS = 3


@dataclass(frozen=True)
class RuleTerm:
    """A range of numbers, `above` < value <= `at_most`, or a set of categories."""

    variable: Variable
    above: float = -math.inf
    at_most: float = math.inf
    categories: tuple[str, ...] | None = None
    excluded: tuple[str, ...] = ()
    takes_gaps: bool = True

    def holds(self, column: pd.Series) -> np.ndarray:
        if self.categories is None:
            inside = (column > self.above) & (column <= self.at_most)
        else:
            inside = column.isin(self.categories)
        return np.where(column.isna(), self.takes_gaps, inside)

    def words(self, column: pd.Series) -> str:
        """`column` says which answers occur, and whether gaps need a mention."""
        label = in_quotes(self.variable.label)
        if not (column.notna().to_numpy() & self.holds(column)).any():
            return f"{label} is blank"
        if self.categories is None:
            test = self._range_words(np.unique(column.dropna()))
        elif not self.excluded:
            test = "answered"
        elif len(self.excluded) < len(self.categories) and len(self.categories) > 2:
            test = f"not {_either(self.excluded)}"
        else:
            test = _either(self.categories)
        return f"{label} is {test}{' (or blank)' * bool(self.takes_gaps and column.isna().any())}"

    def _range_words(self, seen: np.ndarray) -> str:
        inside = seen[(seen > self.above) & (seen <= self.at_most)]
        is_floored, is_capped = bool(inside[0] > seen[0]), bool(inside[-1] < seen[-1])
        if not (is_floored or is_capped):
            return "answered"
        if self.variable.is_tick:
            return "Yes" if is_floored else "No"
        value_labels = scale_words(self.variable)
        if value_labels.keys() >= set(seen):
            # "Not well at all or higher" would leave the reader to guess which way is up.
            words = tuple(value_labels[value] for value in inside)
            return _either(words) if len(words) <= _MOST_LISTED_ANSWERS else f"from {words[0]} to {words[-1]}"
        if not value_labels and (seen != np.rint(seen)).any():
            floor, cap = f"above {_number(self.above)}", f"{_number(self.at_most)} or less"
            return f"{floor} and {cap}" if is_floored and is_capped else floor if is_floored else cap
        if not value_labels:  # whole numbers that did not occur belong to a rule too
            inside = np.r_[
                math.floor(max(self.above, seen[0] - 1)) + 1, math.floor(min(self.at_most, seen[-1]))
            ]
        low, high = (
            _number(value) + (f" ({value_labels[value]})" if value in value_labels else "")
            for value in inside[[0, -1]]
        )
        if low == high:
            return low
        if is_floored and is_capped:
            return f"from {low} to {high}"
        return f"{low} or more" if is_floored else f"{high} or less"


@dataclass(frozen=True)
class Rule:
    """Rows that meet every condition are put in `cluster`."""

    cluster: int
    conditions: tuple[RuleTerm, ...]
    words: tuple[str, ...]
    share: float
    """Of all rows, that meet the conditions."""
    purity: float
    """Of those, that are in the cluster."""


@dataclass(frozen=True, eq=False)
class Rules:
    """Every row meets exactly one rule."""

    rules: tuple[Rule, ...]
    agreement: HitRates
    """Cross-validated."""

    @property
    def clusters_without_a_rule(self) -> list[int]:
        occupied = np.flatnonzero(~np.isnan(self.agreement.by_cluster)).tolist()
        return [cluster for cluster in occupied if all(rule.cluster != cluster for rule in self.rules)]


def find_rules(sample: Respondents, progress: Progress | None = None) -> Rules:
    """The smallest tree that agrees with the clusters nearly as well as any that is still readable."""
    training = training_sample(sample)
    fewest = len(np.unique(training.labels))
    sizes = range(fewest, fewest + _SPARE_RULES + 1)
    assigned = np.zeros((len(sizes), len(training.labels)), int)
    for learning, held_out in folds(training, progress):
        features = _features(list(_splits(training, promising_columns(learning))))
        known = np.delete(features, held_out, axis=0)
        assigned[:, held_out] = _nested_predictions(
            _tree(known, learning, sizes[-1]), features[held_out], sizes
        )
    rates = [hit_rates(training, labels) for labels in assigned]
    merits = np.array([(rate.overall + rate.balanced) / 2 for rate in rates])
    chosen = int(np.argmax(merits >= merits.max() - _LEAST_GAIN))
    splits = list(_splits(training, promising_columns(training)))
    leaves = _leaves(_tree(_features(splits), training, sizes[chosen]), splits, 0, {})
    rules = [_rule(sample, cluster, conditions) for cluster, conditions in leaves]
    return Rules(tuple(sorted(rules, key=lambda rule: (rule.cluster, -rule.share))), rates[chosen])


@dataclass(frozen=True, eq=False)
class _Split:
    """A column for the tree: the ranks of a number, which survive its single precision, or one category."""

    everything: RuleTerm
    feature: np.ndarray
    seen: np.ndarray | None = None
    category: str = ""

    def sides(self, condition: RuleTerm, threshold: float, gaps_go_left: bool) -> tuple[RuleTerm, RuleTerm]:
        left = replace(condition, takes_gaps=condition.takes_gaps and gaps_go_left)
        right = replace(condition, takes_gaps=condition.takes_gaps and not gaps_go_left)
        if math.isinf(threshold):  # answered or not
            return left, replace(right, above=math.inf, categories=None if self.seen is not None else ())
        if self.seen is not None:
            cut = _roundest(self.seen[int(threshold)], self.seen[int(threshold) + 1])
            return replace(left, at_most=cut), replace(right, above=cut)
        others = tuple(name for name in condition.categories or () if name != self.category)
        return (
            replace(left, categories=others, excluded=(*condition.excluded, self.category)),
            replace(right, categories=(self.category,), excluded=(*condition.excluded, *others)),
        )


def _features(splits: list[_Split]) -> np.ndarray:
    return np.column_stack([split.feature for split in splits]).astype(np.float32)


def _splits(training: Respondents, names: list[str]) -> Iterator[_Split]:
    for name, column in training.answers[names].items():
        variable, is_gap = training.variables[name], column.isna().to_numpy()
        if isinstance(column.dtype, pd.CategoricalDtype):
            everything = RuleTerm(variable, categories=tuple(column.cat.categories))
            for category in column.cat.categories:
                yield _Split(everything, np.where(is_gap, np.nan, column == category), category=category)
        else:
            seen, ranks = np.unique(column.to_numpy(float), return_inverse=True)
            yield _Split(RuleTerm(variable), np.where(is_gap, np.nan, ranks), seen)


def _tree(features: np.ndarray, sample: Respondents, n_leaves: int) -> DecisionTreeClassifier:
    depth = max(_DEEPEST, math.ceil(math.log2(len(np.unique(sample.labels)) + _SPARE_RULES)) + 1)
    tree = DecisionTreeClassifier(
        criterion="entropy", max_leaf_nodes=n_leaves, max_depth=depth, random_state=0
    )
    # Rounded, so that the weights' scale cannot decide between equal splits.
    return tree.fit(features, sample.labels, sample.weights.round(9))


def _nested_predictions(fitted: DecisionTreeClassifier, features: np.ndarray, sizes: range) -> np.ndarray:
    """What a tree of each size would predict. Grown best first, one of n leaves is the first 2n - 1 nodes."""
    # Not by `decision_path`, which sends gaps the wrong way in older scikit-learn.
    tree, leaves = fitted.tree_, fitted.apply(features)
    clusters = np.tile(fitted.classes_[tree.value[:, 0].argmax(axis=1)], (len(sizes), 1))
    n_nodes = 2 * np.array(sizes) - 1
    for parent in np.flatnonzero(tree.children_left >= 0):
        for child in (tree.children_left[parent], tree.children_right[parent]):
            clusters[n_nodes <= child, child] = clusters[n_nodes <= child, parent]
    return clusters[:, leaves]


def _leaves(
    fitted: DecisionTreeClassifier, splits: list[_Split], node: int, conditions: dict[str, RuleTerm]
) -> list[tuple[int, tuple[RuleTerm, ...]]]:
    """The cluster and conditions of each leaf under `node`. A split that decides nothing is undone."""
    tree = fitted.tree_
    if tree.children_left[node] < 0:
        return [(int(fitted.classes_[tree.value[node].argmax()]), tuple(conditions.values()))]
    split = splits[tree.feature[node]]
    name = split.everything.variable.name
    sides = split.sides(
        conditions.get(name, split.everything), tree.threshold[node], bool(tree.missing_go_to_left[node])
    )
    leaves = [
        leaf
        for child, side in zip((tree.children_left[node], tree.children_right[node]), sides, strict=True)
        for leaf in _leaves(fitted, splits, child, conditions | {name: side})
    ]
    splits_clusters = len({cluster for cluster, _ in leaves}) > 1
    return leaves if splits_clusters else [(leaves[0][0], tuple(conditions.values()))]


def _rule(sample: Respondents, cluster: int, conditions: tuple[RuleTerm, ...]) -> Rule:
    columns = [sample.answers[condition.variable.name] for condition in conditions]
    weights = sample.weights.copy()
    for condition, column in zip(conditions, columns, strict=True):
        weights *= condition.holds(column)
    words = tuple(condition.words(column) for condition, column in zip(conditions, columns, strict=True))
    share, purity = (
        weights.sum() / sample.weights.sum(),
        weights[sample.labels == cluster].sum() / weights.sum(),
    )
    return Rule(cluster, conditions, words, float(share), float(purity))


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits that is at least `low` and below `high`."""
    coarsest = -math.ceil(math.log10(max(abs(low), abs(high))))
    middles = (round(float(low + high) / 2, decimals) for decimals in range(coarsest, coarsest + 16))
    return next((middle for middle in middles if low <= middle < high), float(low))


def in_quotes(label: str) -> str:
    """A whole question needs them inside a sentence, and a short name does not."""
    return f"“{label}”" if label.count(" ") > 1 else label


def _number(value: float) -> str:
    return f"{value:z,.15g}" if abs(value) >= 10_000 else f"{value:z.15g}"


def _either(categories: tuple[str, ...]) -> str:
    *first, last = categories
    if len(first) >= _MOST_LISTED_CATEGORIES:
        first, last = (
            first[: _MOST_LISTED_CATEGORIES - 1],
            f"{len(first) + 2 - _MOST_LISTED_CATEGORIES} others",
        )
    return f"{', '.join(first)} or {last}" if first else last
