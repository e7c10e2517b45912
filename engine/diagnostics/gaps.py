"""Are there gaps between the clusters, or were they cut out of one cloud?

Each pair of clusters is laid along the line that best tells the two apart. The line is learnt from some of
their rows and applied to the others, since in enough dimensions some line parts any rows. A gap is a valley
in the density along that line which is both deep and beyond chance. Where no line shows one, it
may still curve between the clusters, as between two rings. docs/deciding.md has the reasons.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from engine.diagnostics.coarse import PairTable, number_table
from engine.diagnostics.curved import curved_valley, shapes_of
from engine.diagnostics.discriminant import held_out_scores
from engine.diagnostics.sampling import as_frame, draw_observations
from engine.diagnostics.valley import Valley, find_valley
from engine.errors import InputError
from engine.neighbours.shapes import Shape
from engine.parallel import Progress, ignore_progress, single_threaded_blas
from engine.weights import read_weights

# Two equal bell curves leave a valley this deep when they are about 3.4 standard deviations apart.
LEAST_DEPTH = 0.35
LEAST_Z = 2.0
SURE_Z, _SURE_DEPTH = 3.0, 0.75
FEWEST_ROWS = 8
_ROWS_PER_CLUSTER = 1000
_FOLDS = 3
# Small tables are split again and again, so that the answer does not hang on one split.
_SCORES_PER_PAIR, _FIRST_SPLITS, _MOST_SPLITS = 2000, 2, 8
_CELLS_PER_PAIR = 500_000
# Further splits do not carry the evidence across 1 from outside these bounds.
_PLAINLY_TOUCHING, _PLAINLY_PARTED = 0.3, 1.8
_ALL_PAIRS_UP_TO, _NEIGHBOURS = 8, 4
_SMALL_SHARE = 0.05
_MOST_LEVELS = 200


class Border(StrEnum):
    """What lies between two clusters. The values are its name in a table."""

    GAP = "gap"
    UNCLEAR = "too few rows to tell"
    TOUCHING = "no gap"
    INDIRECT = "joined through other clusters"


@dataclass(frozen=True)
class PairGap:
    """The `valley` between clusters `first` and `second`, numbered from 0, and what `border` that makes."""

    first: int
    second: int
    valley: Valley
    border: Border

    @property
    def is_parted(self) -> bool:
        """Whether the valley is deep and sure enough for a gap, whatever other clusters lie in it."""
        return self.border in (Border.GAP, Border.INDIRECT)


@dataclass(frozen=True)
class Gaps:
    """The gaps between K clusters.

    Attributes
    ----------
    pairs : tuple of PairGap
        Every pair of clusters with at least 8 observations each. Beyond 8 clusters, only the near pairs.
    groups : tuple of tuple of int
        The clusters that touch, directly or through others, form one group. Gaps part the groups. The
        largest comes first. Clusters with too few observations are in none.
    shares : ndarray of shape (K,)
        Each cluster's share of the total weight.
    """

    pairs: tuple[PairGap, ...]
    groups: tuple[tuple[int, ...], ...]
    shares: np.ndarray

    @property
    def is_cut(self) -> bool:
        """Whether no gap was found that parts the clusters: as far as can be seen, they are one cloud."""
        return len(self.groups) < 2

    @property
    def is_sure(self) -> bool:
        """Whether some gap is beyond those that a search opens in a few rows of noise."""
        valleys = (pair.valley for pair in self.pairs if pair.border is Border.GAP)
        return any(one.is_curved or one.z >= SURE_Z or one.depth >= _SURE_DEPTH for one in valleys)

    @property
    def is_complete(self) -> bool:
        """Whether a gap parts every two clusters."""
        return not self.is_cut and len(self.groups) == int(np.count_nonzero(self.shares))

    @property
    def untested(self) -> tuple[int, ...]:
        """The clusters that have rows, but too few to show a gap."""
        tested = {cluster for group in self.groups for cluster in group}
        return tuple(int(cluster) for cluster in np.flatnonzero(self.shares) if cluster not in tested)

    @property
    def is_separated(self) -> bool:
        """Whether gaps account for the partition, and not only for a fringe of it.

        There are at least half as many groups as clusters, and if any clusters touch, the rows outside the
        largest group are at least 5 % of all.
        """
        n_clusters = int(np.count_nonzero(self.shares))
        outside = sum(self.shares[list(group)].sum() for group in self.groups[1:])
        return (
            not self.is_cut
            and 2 * len(self.groups) >= n_clusters
            and bool(self.is_complete or outside >= _SMALL_SHARE)
        )

    @property
    def is_unclear(self) -> bool:
        """Whether the clusters count as one cloud only for want of rows."""
        touching = [(pair.first, pair.second) for pair in self.pairs if pair.border is Border.TOUCHING]
        tested = [cluster for group in self.groups for cluster in group]
        return self.is_cut and (len(tested) < 2 or len(_connected(tested, touching, self.shares)) > 1)


def _connected(
    clusters: list[int], links: list[tuple[int, int]], shares: np.ndarray
) -> tuple[tuple[int, ...], ...]:
    graph = np.zeros((len(shares),) * 2, bool)
    for link in links:
        graph[link] = True
    numbers = connected_components(graph, directed=False)[1]
    groups = {tuple(k for k in clusters if numbers[k] == numbers[cluster]) for cluster in clusters}
    return tuple(sorted(groups, key=lambda group: (-shares[list(group)].sum(), group)))


def _held_out_valley(table: PairTable, random: np.random.Generator) -> Valley:
    n_rows, n_columns = len(table.weights), table.numbers.shape[1] + table.codes.shape[1]
    affordable = min(_SCORES_PER_PAIR, _CELLS_PER_PAIR // max(n_columns, 1)) // n_rows
    n_splits, scores, rows = int(np.clip(affordable, 1, _MOST_SPLITS)), np.empty(0), np.empty(0, int)
    for split in range(1, n_splits + 1):
        folds = np.empty(n_rows, int)
        folds[np.lexsort((random.random(n_rows), table.is_second))] = np.arange(n_rows) % _FOLDS
        for fold in range(_FOLDS if n_columns else 0):
            values = table.smooth_values(folds != fold, random)
            held_out = held_out_scores(values, table.is_second, table.weights, folds != fold)
            scores = np.append(scores, held_out[np.isfinite(held_out)])
            rows = np.append(rows, np.flatnonzero(folds == fold)[np.isfinite(held_out)])
        if split in (_FIRST_SPLITS, n_splits):
            valley = find_valley(scores, table.is_second[rows], rows, table.weights)
            if not _PLAINLY_TOUCHING < _evidence(valley) < _PLAINLY_PARTED:
                break
    return valley


def _evidence(valley: Valley) -> float:
    """At least 1 for a gap."""
    return np.inf if valley.is_curved else min(valley.depth / LEAST_DEPTH, valley.z / LEAST_Z)


def _deepest_valley(table: PairTable, random: np.random.Generator) -> Valley:
    table = table.without_deciding_column()
    valley = _held_out_valley(table, random)
    if _evidence(valley) >= _PLAINLY_PARTED or (in_logarithms := table.in_logarithms()) is None:
        return valley
    return max(valley, _held_out_valley(in_logarithms, random), key=_evidence)


def summarise_valleys(valleys: dict[tuple[int, int], Valley], tested: list[int], shares: np.ndarray) -> Gaps:
    """Join the `tested` clusters wherever no gap was shown, and name each border."""
    groups = _connected(tested, [pair for pair, valley in valleys.items() if _evidence(valley) < 1], shares)

    def border(first: int, second: int, valley: Valley) -> Border:
        if _evidence(valley) < 1:
            return Border.UNCLEAR if valley.depth >= LEAST_DEPTH else Border.TOUCHING
        # The two ends of a cloud cut in three are far apart only because its middle was left out.
        return Border.INDIRECT if any({first, second} <= set(group) for group in groups) else Border.GAP

    pairs = tuple(PairGap(*pair, valley, border(*pair, valley)) for pair, valley in valleys.items())
    return Gaps(pairs, groups, shares)


@dataclass(frozen=True)
class KnownValleys:
    """The `valleys` that were measured between some pairs, and whether any gap can be curved."""

    valleys: dict[tuple[int, int], Valley]
    may_curve: bool


class Borders:
    """A sample of each cluster, and the valley between any two. Each pair has its own random numbers.

    A valley is measured when it is first needed. Give the table's `shapes` if they are known.
    """

    def __init__(
        self,
        X: ArrayLike,
        labels: ArrayLike,
        sample_weight: ArrayLike | None,
        seed: int | None,
        shapes: list[Shape] | None = None,
    ) -> None:
        table, labels = as_frame(X), np.asarray(labels)
        if labels.shape != (len(table),) or labels.dtype.kind not in "iub" or labels.min() < 0:
            raise InputError(f"Give each of the {len(table)} rows the number of its cluster, counted from 0.")
        labels = labels.astype(np.intp)
        weights, random = read_weights(sample_weight, len(table)), np.random.default_rng(seed)
        self.shares = np.bincount(labels, weights.values) / weights.values.sum()
        draws = [
            draw_observations(weights, np.flatnonzero(labels == cluster), _ROWS_PER_CLUSTER, random)
            for cluster in range(len(self.shares))
        ]
        self.tested = [cluster for cluster, (rows, _) in enumerate(draws) if len(rows) >= FEWEST_ROWS]
        rows, self._mass = (np.concatenate(part) for part in zip(*draws, strict=True))
        self._values, self._is_category, self._is_nominal = number_table(table.iloc[rows])
        self._members = {cluster: np.flatnonzero(labels[rows] == cluster) for cluster in self.tested}
        self._seed = int(random.integers(2**31))
        self._valleys: dict[tuple[int, int], Valley] = {}
        self._table, self._labels, self._weights, self._given_shapes = table, labels, weights.values, shapes

    @cached_property
    def _shapes(self) -> list[Shape]:
        return shapes_of(self._table, self._weights) if self._given_shapes is None else self._given_shapes

    @cached_property
    def near(self) -> dict[tuple[int, int], float]:
        """The pairs that could touch, with their distances: near neighbours, and enough to join all."""
        if len(self.tested) <= 2:
            return dict.fromkeys(combinations(self.tested, 2), 1.0)
        coded = self._values[:, ~self._is_nominal]
        for codes in self._values[:, self._is_nominal].T:
            coded = np.c_[coded, codes[:, None] == np.unique(codes)[:_MOST_LEVELS]]
        coded = np.nan_to_num(coded - pd.DataFrame(coded).mean().to_numpy())
        coded /= np.maximum(coded.std(axis=0), 1e-300)
        distances = squareform(1 + pdist([coded[rows].mean(axis=0) for rows in self._members.values()]))
        is_near = minimum_spanning_tree(distances).toarray() > 0
        n_neighbours = len(distances) if len(distances) <= _ALL_PAIRS_UP_TO else _NEIGHBOURS
        np.put_along_axis(is_near, distances.argsort(axis=1)[:, 1 : n_neighbours + 1], True, axis=1)
        return {
            (self.tested[first], self.tested[second]): distances[first, second]
            for first, second in np.argwhere(np.triu(is_near | is_near.T))
        }

    def _measured(self, pair: tuple[int, int]) -> Valley:
        random, both = np.random.default_rng([self._seed, *pair]), np.r_[*map(self._members.get, pair)]
        is_second = np.arange(len(both)) >= len(self._members[pair[0]])
        kinds = self._is_category, self._is_nominal
        table = PairTable.of(self._values[both], *kinds, is_second, self._mass[both], random)
        if _evidence(straight := _deepest_valley(table, random)) >= 1:
            return straight
        return curved_valley(self._shapes, self._labels, pair) or straight

    def valley(self, pair: tuple[int, int]) -> Valley:
        """Between two of the `tested` clusters."""
        if pair not in self._valleys:
            with single_threaded_blas:
                self._valleys[pair] = self._measured(pair)
        return self._valleys[pair]

    @property
    def known(self) -> KnownValleys:
        """What has been measured so far, without the table."""
        return KnownValleys(dict(self._valleys), any(shape.tree.is_clear.any() for shape in self._shapes))

    def knowing(self, known: KnownValleys | None) -> Self:
        """These borders, spared the work that was done for the same rows, clusters and seed."""
        if known is not None:
            self._valleys |= known.valleys
            self._given_shapes = self._given_shapes if known.may_curve else []
        return self

    def gaps(self, progress: Progress = ignore_progress) -> Gaps:
        """From all the near pairs."""
        for done, pair in enumerate(self.near):
            progress(done / len(self.near))
            self.valley(pair)
        return summarise_valleys({pair: self.valley(pair) for pair in self.near}, self.tested, self.shares)

    def count_peaks(self, least_depth: float) -> int:
        """How many groups are left once the clusters with a shallower valley between them are joined."""
        shallow = [pair for pair in self.near if self.valley(pair).depth < least_depth]
        return len(_connected(self.tested, shallow, self.shares))

    def _all_join(self, is_link: Callable[[Valley], bool]) -> bool:
        """The most remote cluster takes in its neighbours, the nearest first, so few pairs are measured."""
        near = self.near
        if not near:
            return True
        left = sorted(near, key=near.__getitem__)
        joined = {max(self.tested, key=lambda cluster: min(near[pair] for pair in near if cluster in pair))}
        while pair := next((pair for pair in left if len(joined.intersection(pair)) == 1), None):
            left.remove(pair)
            if is_link(self.valley(pair)):
                joined.update(pair)
        return len(joined) == len(self.tested)

    @property
    def is_cut(self) -> bool:
        """As in `Gaps`."""
        return self._all_join(lambda valley: _evidence(valley) < 1)

    @property
    def is_unclear(self) -> bool:
        """As in `Gaps`."""
        return self.is_cut and not (self.near and self._all_join(lambda valley: valley.depth < LEAST_DEPTH))


def measure_gaps(
    X: ArrayLike,
    labels: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    random_state: int | None = 0,
    progress: Progress | None = None,
) -> Gaps:
    """Measure the gap between each pair of clusters. No model is fitted, so it is quick at any length.

    Parameters
    ----------
    X : DataFrame or array of shape (n, J)
        The table that was clustered: numbers, categories or both, with or without missing values. Give the
        columns themselves. Scores that were fitted to part these rows would overstate the gaps.
    labels : array of shape (n,)
        The cluster of each row, from 0.
    sample_weight : array of shape (n,), optional
        Whole numbers are counts, and any others are sampling weights.
    random_state : int or None
        Seeds the splits, the breaking of ties, and the sample of 1,000 observations from a larger cluster.
    progress : callable, optional
        Called with the fraction done. It stops the work by raising.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> measure_gaps(*load_iris(return_X_y=True)).groups[-1]
    (0,)
    """
    return Borders(X, labels, sample_weight, random_state).gaps(progress or ignore_progress)
