"""Placing rows by their nearest centre, as all the k-means models do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.utils.extmath import randomized_svd

from engine.auto import policy
from engine.auto.coding import AutoCoding, Block
from engine.auto.solution import Placer
from engine.auto.task import Task
from engine.coding import weighted_sums
from engine.kernels import sweeps
from engine.kernels.types import ALL_VARIABLES, TraceCriterion
from engine.parallel import ignore_progress
from engine.search.layout import rows_of
from engine.search.partition import PartitionProblem
from engine.search.problem import Candidate, best_first, stream

_MOST_FACTORS = 8


def learn_factors(task: Task) -> np.ndarray:
    """(coded columns, r): the loadings that predict missing cells, in units of what they leave unexplained.

    They are those of probabilistic PCA (Tipping and Bishop, 1999), on the columns that are used.
    """
    is_used, shares = task.is_used[task.coding.sources], task.weights / task.weights.sum()
    points = task.block.coded[:, is_used] * np.sqrt(shares)[:, None]
    n_factors = min(_MOST_FACTORS, points.shape[1] // 2, len(points) // 2)
    factors = np.zeros((len(is_used), n_factors))
    if n_factors:
        if points.shape[1] > 200:
            _, spreads, axes = randomized_svd(points, n_factors, random_state=0)
            variances = spreads**2
        else:
            variances, axes = (part.T[::-1][:n_factors] for part in np.linalg.eigh(points.T @ points))
        left = max((np.square(points).sum() - variances.sum()) / (points.shape[1] - n_factors), 0.01)
        factors[is_used] = axes.T * np.sqrt(np.maximum(variances / left - 1, 0.0))
    return factors


def filled(block: Block, factors: np.ndarray) -> np.ndarray:
    """The coded rows, with each missing cell as the row's other cells predict it."""
    rows = block.incomplete
    if not len(rows) or not factors.size:
        return block.coded
    coded, is_missing = block.coded.copy(), block.is_missing[rows][:, block.table.coding.sources]
    n_columns, n_factors = factors.shape
    products = (factors[:, :, None] * factors[:, None, :]).reshape(n_columns, -1)
    systems = (~is_missing @ products).reshape(-1, n_factors, n_factors) + np.eye(n_factors)
    scores = np.linalg.solve(systems, (coded[rows] @ factors)[:, :, None])[:, :, 0]
    coded[rows] += is_missing * (scores @ factors.T)
    return coded


def likeliest_of(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """(n,): for each row, the cluster whose `scores` (K, n) most exceed its `costs` (K,)."""
    labels = np.zeros(scores.shape[1], np.int32)
    sweeps.choose_cheapest(scores, costs, labels, np.empty(len(labels)))
    return labels.astype(np.intp)


def best_sharpness(scores: np.ndarray, shares: np.ndarray, most: float) -> float:
    """The factor, up to `most`, with which the softmax of `scores` (n, K) best predicts `shares` (n, K)."""
    best = minimize_scalar(
        lambda log: -np.sum(shares * log_softmax(np.exp(log) * scores, axis=1)),
        bounds=(-3, np.log(most)),
        method="bounded",
        options={"xatol": 0.02},
    )
    return float(np.exp(best.x))


@dataclass(frozen=True, eq=False)
class ByCentre(Placer):
    """A row joins the cluster whose `slopes` (K, coded columns) and `offsets` (K,) score it highest.

    Memberships are the softmax of `sharpness` times those scores. `factors` predict missing cells.
    """

    slopes: np.ndarray
    offsets: np.ndarray
    factors: np.ndarray
    sharpness: float = 1.0

    @classmethod
    def of(cls, mapping: np.ndarray, centers: np.ndarray, factors: np.ndarray) -> Self:
        """The rule of `centers` (K, d) among the points `coded @ mapping`."""
        return cls(centers @ mapping.T, -0.5 * np.square(centers).sum(axis=1), factors)

    @property
    def n_clusters(self) -> int:
        """K."""
        return len(self.offsets)

    def _scores(self, block: Block) -> np.ndarray:
        return self.filled(block) @ self.slopes.T + self.offsets

    def filled(self, block: Block) -> np.ndarray:
        """With each missing cell as the row's other cells predict it."""
        return filled(block, self.factors)

    def memberships(self, block: Block) -> np.ndarray:
        """(n, K). Once `calibrated`, how often fits to other samples put such a row in each cluster."""
        return softmax(self.sharpness * self._scores(block), axis=1)

    def labels(self, block: Block) -> np.ndarray:
        """(n,): the nearest centre."""
        return likeliest_of(self.slopes @ self.filled(block).T, -self.offsets)

    def calibrated(self, block: Block, refits: Sequence[Placer]) -> Self:
        """With the sharpness that best predicts where the `refits` put the rows of `block`."""
        votes = np.mean([np.eye(self.n_clusters)[refit.labels(block)] for refit in refits], axis=0)
        scores = self._scores(block)
        unit = (scores - scores.max(axis=1, keepdims=True)).std() or 1.0
        return replace(self, sharpness=float(best_sharpness(scores / unit, votes, 400.0) / unit))

    def fits(self, coding: AutoCoding) -> bool:
        """Whether all shapes agree."""
        count, n_coded = self.n_clusters, len(coding.names)
        return self._has(
            slopes=(count, n_coded), offsets=(count,), factors=(n_coded, self.factors.shape[1]), sharpness=()
        )

    def reordered(self, order: np.ndarray) -> Self:
        """The same with only the clusters in `order`."""
        return replace(self, slopes=self.slopes[order], offsets=self.offsets[order])

    def directions(self, coding: AutoCoding) -> np.ndarray:
        """The slopes."""
        return self.slopes

    def columns_used(self, coding: AutoCoding) -> None:
        """All that were not set aside."""


def centers_of(points: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_clusters: int) -> np.ndarray:
    """(K, d): the mean of each cluster."""
    labels = labels.astype(np.intp)
    masses = np.maximum(np.bincount(labels, weights, n_clusters), 1e-300)
    return weighted_sums(points, labels, weights, n_clusters) / masses[:, None]


def k_means_problem(points: np.ndarray, weights: np.ndarray, max_iter: int = 40) -> PartitionProblem:
    """K-means on `points` (n, d), to be given its K with `replace`."""
    centred, n_columns = points - np.average(points, axis=0, weights=weights), points.shape[1]
    total = float(weights @ np.square(centred).sum(axis=1))
    criterion = TraceCriterion(ALL_VARIABLES, total, 1.0, np.zeros(n_columns), np.full(n_columns, -1))
    return PartitionProblem(
        rows_of(centred, weights), criterion, 1, 0, None, np.zeros(n_columns), max_iter, 1e-4
    )


def quick_partition(problem: PartitionProblem, labels: np.ndarray, seed: int) -> np.ndarray:
    """The best of a run from `labels` and a few fresh ones.

    Fresh runs alone would blame the data for their own misses. A run from `labels` alone would flatter them.
    """
    random, checkpoint = stream(seed), lambda: ignore_progress(0.0)
    runs: list[Candidate] = [problem.run_from(labels, False, random, checkpoint)]
    runs += [problem.start(0, random, checkpoint) for _ in range(policy.REFIT_STARTS)]
    return best_first(runs)[0].solution.labels
