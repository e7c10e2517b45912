"""Partitions to start EM from. Each kind sees clusters that the others miss."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.sparse.csgraph import connected_components
from sklearn.utils.extmath import randomized_svd

from engine.centers import nearest_center
from engine.coding import table_of, weighted_sums
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint
from engine.search.directions import best_split_losses
from engine.search.partition import K_MEANS
from engine.search.problem import loss_order

WARD_ROWS = 1000
MOST_AXES = 100
MOST_BLOCKS = 3
MOST_KEPT = 8
K_MEANS_STEPS = 60
# Two numbers are related if they correlate this much, and beyond so many standard errors.
RELATED, RELATED_ERRORS = 0.2, 3.5


def _slices(values: np.ndarray, weights: np.ndarray, n_clusters: int) -> np.ndarray:
    """Labels (n,) that cut the standardised `values` (n,) into K slices of equal weight.

    Values that differ only by rounding count as tied, and keep the order of their rows.
    """
    order, labels = np.argsort(values.round(9), kind="stable"), np.empty(len(values), np.int64)
    below = np.cumsum(weights[order]) - weights[order] / 2
    labels[order] = below * n_clusters / weights.sum()
    return labels


def _oriented(scores: np.ndarray) -> np.ndarray:
    """`scores` (n, r) with signs that follow from the rows.

    A decomposition's own signs can turn on rounding, and k-means' random splits depend on them.
    """
    return scores * np.where(np.sin(np.arange(1, len(scores) + 1)) @ scores < 0, -1.0, 1.0)


@dataclass(frozen=True)
class Starts:
    """The starts of a table without missing numbers, for any K."""

    table: MixtureTable
    _trees: dict[float, np.ndarray] = field(default_factory=dict)
    _narrower: dict[bytes, "Starts"] = field(default_factory=dict)

    def of_variables(self, chosen: np.ndarray) -> "Starts":
        """The starts of some of the variables."""
        if chosen.all():
            return self
        if len(self._narrower) > MOST_KEPT:
            self._narrower.clear()
        return self._narrower.setdefault(chosen.tobytes(), Starts(self.table.of_variables(chosen)))

    @cached_property
    def _principal(self) -> tuple[np.ndarray, np.ndarray]:
        """Principal scores (n, r) of unit variance, and the standard deviations (r,) that they had.

        Costs O(n(d + L)^2), once.
        """
        table, shares = self.table, self.table.level_shares
        spreads = np.bincount(table.level_variables, shares * (1 - shares))[table.level_variables]
        # Like a number, a categorical variable has variance 1, unless nearly all rows give one answer.
        categories = table.dense_indicators() / np.sqrt(np.maximum(spreads, 0.5))
        points = np.hstack([table.rows.numbers / np.sqrt(1 + table.noise), categories])
        points -= np.average(points, axis=0, weights=table.rows.weights)
        roots = np.sqrt(table.rows.weights / table.mass)[:, None]
        if min(points.shape) > 4 * MOST_AXES:
            _, singular, axes = randomized_svd(points * roots, MOST_AXES, random_state=0)
        else:
            _, singular, axes = np.linalg.svd(points * roots, full_matrices=False)
        kept = np.flatnonzero(singular >= 0.01 * singular[0])[:MOST_AXES]
        singular = np.maximum(singular[kept], 1e-12)
        return _oriented(points @ axes[kept].T / singular), singular

    def points(self, whitening: float) -> np.ndarray:
        """(n, r): the principal scores. `whitening` 0 leaves their variances, and 1 makes them all equal."""
        scores, spreads = self._principal
        return scores * spreads ** (1 - whitening)

    @cached_property
    def flattest_first(self) -> np.ndarray:
        """Whitened scores by rising kurtosis. Groups of like size flatten a direction, whatever its scale."""
        scores, spreads = self._principal
        scores = scores[:, spreads >= 0.02 * spreads[0]]
        emphasis = self.table.rows.weights * np.square(scores).sum(axis=1)
        return _oriented(scores @ np.linalg.eigh((scores.T * emphasis) @ scores)[1])

    @cached_property
    def _tightest_first(self) -> np.ndarray:
        """(n, d): the numbers, with those that split most tightly in two first."""
        losses = best_split_losses(self.table.rows.numbers, self.table.rows.weights) / self.table.mass
        return self.table.rows.numbers[:, loss_order((losses + self.table.noise).tolist())]

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """Sets of variables that are unrelated to the rest.

        Clusters that lie in one set are found there even where another masks them.
        """
        table, n_numbers = self.table, self.table.n_numbers
        lengths = np.sqrt(np.maximum(table.scatter.diagonal(), 1e-12))
        related = np.abs(table.scatter) / np.outer(lengths, lengths) > max(
            RELATED, RELATED_ERRORS / np.sqrt(table.mass)
        )
        sets = connected_components(related, directed=False)[1] if n_numbers else np.zeros(0, int)
        # The numbers that are related to none make one set, and the categorical variables another.
        sets = np.where(np.bincount(sets)[sets] > 1, sets + 2, 1)
        sets = np.append(sets, np.zeros(table.n_variables - n_numbers, int))
        sizes = np.bincount(sets)
        flags = [
            sets == number for number in np.argsort(-sizes, kind="stable") if 1 < sizes[number] < len(sets)
        ]
        return flags[:MOST_BLOCKS]

    def _ward(self, whitening: float, n_clusters: int) -> np.ndarray:
        """Labels (n,) from Ward's method on at most 1,000 rows. The others join the nearest cluster."""
        points, step = self.points(whitening), -(-self.table.n_rows // WARD_ROWS)
        if whitening not in self._trees:
            self._trees[whitening] = ward(points[::step])
        labels = fcluster(self._trees[whitening], n_clusters, "maxclust") - 1
        sizes = np.bincount(labels)
        sums = weighted_sums(points[::step], labels, np.ones(len(labels)), len(sizes))
        return labels if step == 1 else nearest_center(points, sums / sizes[:, None])

    def partition(
        self, number: int, n_clusters: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> tuple[np.ndarray, np.ndarray]:
        """The labels (n,) of the `number`-th start, and flags (d + c,) of the variables to fit first.

        Early starts are the likeliest to succeed.
        """
        weights, n_numbers = self.table.rows.weights, self.table.n_numbers

        def k_means(points: np.ndarray) -> np.ndarray:
            problem = K_MEANS.problem(table_of(points, weights), n_clusters, 0, None, 30, 1e-4)
            first = problem.start(0, random, checkpoint)
            return problem.improve(first, K_MEANS_STEPS, random, checkpoint).solution.labels

        def whitened(first: int, count: int, starts: Starts = self) -> np.ndarray:
            points = starts.points(1.0)
            return k_means(points[:, min(first, points.shape[1] - 1) :][:, : max(1, count)])

        def anyhow() -> np.ndarray:
            return k_means(self.points(random.random()))

        def along(column: int) -> np.ndarray:
            return (
                _slices(self._tightest_first[:, column], weights, n_clusters)
                if column < n_numbers
                else anyhow()
            )

        if 0 < number <= len(self.blocks):
            chosen = self.blocks[number - 1]
            return whitened(0, n_clusters, self.of_variables(chosen)), chosen
        kinds: list[Callable[[], np.ndarray]] = [
            lambda: k_means(self.points(0.0)),
            partial(whitened, 0, n_clusters),
            partial(along, 0),
            partial(self._ward, 0.0, n_clusters),
            # The first component of measurements is often mere size.
            partial(whitened, 1, n_clusters - 1),
            lambda: k_means(self.points(0.5)),
            partial(along, 1),
            partial(self._ward, 0.5, n_clusters),
            lambda: k_means(self.flattest_first[:, : max(1, n_clusters - 1)]),
            partial(whitened, 0, n_clusters - 1),
            partial(along, 2),
            partial(whitened, 0, 2 * n_clusters),
        ]
        number = max(0, number - len(self.blocks))
        later = anyhow if number % 2 else partial(along, 3 + (number - len(kinds)) // 2)
        return (kinds[number] if number < len(kinds) else later)(), np.ones(self.table.n_variables, bool)
