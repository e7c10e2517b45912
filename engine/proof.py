"""Proving that a partition is the best there is, by branch and bound."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.coding import CodedTable, weighted_sums
from engine.kernels.branch import Tree, branch
from engine.kernels.types import ALL_VARIABLES, BETWEEN, SPECTRAL
from engine.models import checks
from engine.models.base import coded_rows
from engine.models.clusters import ClusterModel
from engine.models.factorial import FactorialKMeans, searchable_axes
from engine.models.kmeans import KMeans
from engine.models.reduced import ReducedKMeans
from engine.parallel import Progress, ignore_progress, part_of, single_threaded_blas

KINDS = {"fkm": SPECTRAL, "rkm": BETWEEN, "kmeans": ALL_VARIABLES}
# Numbers that a stack may hold; a table that needs more could never be finished anyway.
LARGEST_STACK = 2e7


@dataclass(frozen=True)
class Proof:
    """What `prove_optimum` found.

    Attributes
    ----------
    labels : ndarray of shape (n_rows,)
        The best partition found, numbered from 0 by falling size.
    loss : float
        Its loss.
    proved : bool
        Whether no partition is better by more than 1e-9 of that loss. False if the time ran out.
    n_nodes : int
        The number of partial partitions examined.
    """

    labels: np.ndarray
    loss: float
    proved: bool
    n_nodes: int


@dataclass(frozen=True)
class Instance:
    """Rows to partition under the loss of one `kind`."""

    points: np.ndarray
    weights: np.ndarray
    kind: int
    n_clusters: int
    n_components: int

    def rows(self, chosen: slice | np.ndarray) -> "Instance":
        """The same question for some rows."""
        return Instance(
            self.points[chosen], self.weights[chosen], self.kind, self.n_clusters, self.n_components
        )

    def loss(self, labels: np.ndarray) -> float:
        """The loss of a partition, in which clusters may be empty."""
        masses = np.bincount(labels, self.weights, self.n_clusters)[:, None]
        means = weighted_sums(self.points, labels, self.weights, self.n_clusters) / np.maximum(masses, 1e-300)
        residuals = np.sqrt(self.weights)[:, None] * (self.points - means[labels])
        if self.kind == SPECTRAL:
            return max(0.0, float(np.linalg.eigvalsh(residuals.T @ residuals)[: self.n_components].sum()))
        outside = np.linalg.svd(np.sqrt(masses) * means, compute_uv=False)[self.n_components :]
        return float(np.sum(residuals**2) + (self.kind == BETWEEN) * np.sum(outside**2))


class Branching:
    """One search of an instance, which can be paused."""

    def __init__(self, instance: Instance, labels: np.ndarray, floors: np.ndarray) -> None:
        n_rows, n_variables = instance.points.shape
        n_clusters, side = instance.n_clusters, n_variables * (instance.kind == SPECTRAL)
        self.instance, self.floors = instance, floors
        self.depth, self.loss = 0, instance.loss(labels)
        self.tree = Tree(
            labels=np.full(n_rows, -1, np.int64),
            n_used=np.zeros(n_rows + 1, np.int64),
            sums=np.zeros((n_rows + 1, n_clusters, n_variables)),
            masses=np.zeros((n_rows + 1, n_clusters)),
            within=np.zeros(n_rows + 1),
            scatters=np.zeros((n_rows + 1, side, side)),
            best_labels=labels.astype(np.int64),
        )

    @property
    def finished(self) -> bool:
        """Whether every partition has been ruled out or met."""
        return self.depth < 0

    def advance(self, n_nodes: int) -> int:
        """Visit up to `n_nodes` more nodes; returns how many."""
        given = self.instance
        question = (given.points, given.weights, self.floors, given.kind, given.n_components)
        self.depth, self.loss, visited = branch(self.tree, *question, self.depth, self.loss, n_nodes)
        return int(visited)


def _far_rows_first(points: np.ndarray) -> np.ndarray:
    """Each row as far as possible from those before it, so that partial losses grow early."""
    order, nearest = [], np.square(points).sum(axis=1)
    for _ in range(min(len(points), 200)):
        order.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.square(points - points[order[-1]]).sum(axis=1))
        nearest[order] = -1.0
    return np.concatenate([order, np.flatnonzero(nearest >= 0)]).astype(int)


def branch_and_bound(instance: Instance, labels: np.ndarray, seconds: float, progress: Progress) -> Proof:
    """Beat `labels` or prove them best, within `seconds`.

    Beside the main search, ever longer tails of the table are solved. A tail's optimum is a floor under
    what its rows must add, which cuts branches much earlier.
    """
    factorial = instance.kind == SPECTRAL
    # Whitened, a row is far if it is far in any direction, and factorial k-means looks at the narrow ones.
    order = _far_rows_first(instance.points / instance.points.std(axis=0) if factorial else instance.points)
    instance, labels = instance.rows(order), labels[order]
    floors = np.zeros(len(order) + 1)
    main = Branching(instance, labels, floors)
    n_nodes = main.advance(0)
    started = time.monotonic()
    side = instance.points.shape[1] if factorial else instance.n_clusters
    slice_nodes = int(np.clip(2e6 / side**3, 1, 10_000))
    first, tail = len(order) - instance.n_clusters, None
    while not main.finished and (elapsed := time.monotonic() - started) < seconds:
        progress(elapsed / seconds)
        # Tails help factorial k-means little: each has narrow directions of its own.
        allowance = slice_nodes // 8 + 1 if factorial else slice_nodes
        while allowance > 0 and first > 1:
            rows = slice(first - 1, None)
            tail = tail or Branching(instance.rows(rows), labels[rows], floors[rows])
            visited = tail.advance(allowance)
            n_nodes, allowance = n_nodes + visited, allowance - visited - 100
            if tail.finished:
                floors[:first] = max(floors[first], tail.loss * (1 - 1e-9))
                first, tail = first - 1, None
        n_nodes += main.advance(slice_nodes)
    return Proof(main.tree.best_labels[np.argsort(order)], main.loss, main.finished, n_nodes)


def _instance(model: ClusterModel, table: CodedTable, kind: int, min_variance: float) -> Instance | None:
    """The fitted model's question in principal coordinates, or None if it is far too large."""
    n_rows, n_columns = table.shape
    side = min(n_rows, n_columns)
    if n_rows * side * (model.n_clusters + side * (kind == SPECTRAL)) > LARGEST_STACK:
        return None
    axes = searchable_axes(table, min_variance if kind == SPECTRAL else 0.0, None)[1]
    if kind == BETWEEN and model.n_components_ >= model.n_clusters - 1:
        kind = ALL_VARIABLES
    return Instance(table.project(axes), table.weights, kind, int(model.n_clusters), model.n_components_)


def prove_optimum(
    X: Any,
    n_clusters: int,
    n_components: int | str | None = None,
    model: str = "fkm",
    scale: str = "zscore",
    time_limit: float = 10.0,
    *,
    sample_weight: Any = None,
    min_variance: float = 0.0,
    min_category_count: int = 1,
    category_coding: str = "mca",
    variable_weights: Mapping[str, float] | None = None,
    progress: Progress | None = None,
) -> Proof:
    """Find the best partition of a small table, and prove that it is.

    A short ordinary fit supplies the loss to beat, and branch and bound then rules out every other partition.
    A few dozen rows are within reach.

    Parameters
    ----------
    X : DataFrame or array of shape (n_rows, n_columns)
        The table.
    n_clusters : int
        The number of clusters, K.
    n_components : int, "auto" or None, default=None
        The dimension of the subspace, as in the model's estimator.
    model : {"fkm", "rkm", "kmeans"}, default="fkm"
        Factorial, reduced or plain k-means.
    scale : {"zscore", "minmax", "robust", "none"}, default="zscore"
        What each numeric column is divided by.
    time_limit : float, default=10.0
        The seconds that branch and bound may take.
    sample_weight : array of shape (n_rows,), default=None
        Counts or sampling weights, as in an estimator's `fit`.
    min_variance : float, default=0.0
        As in `FactorialKMeans`.
    min_category_count : int, default=1
        Categories with fewer rows are pooled.
    category_coding : {"mca", "balanced"}, default="mca"
        How categories are coded, as in the estimators.
    variable_weights : dict, default=None
        A weight for some columns, by name, as in the estimators.
    progress : callable, default=None
        Called with the fraction of the time used. It stops the work by raising `Cancelled`.

    Returns
    -------
    Proof
        The best partition found, and whether it is proved optimal.

    Examples
    --------
    >>> from engine import prove_optimum, simulate_masking
    >>> table = simulate_masking(n_rows=12, random_state=0).table
    >>> prove_optimum(table, 3, 2, model="rkm").proved
    True
    """
    checks.one_of("model", model, KINDS)
    seconds = checks.number("time_limit", time_limit, 0.0, np.inf)
    estimator: ClusterModel = {
        "fkm": FactorialKMeans(n_clusters, n_components, min_variance=min_variance),
        "rkm": ReducedKMeans(n_clusters, n_components),
        "kmeans": KMeans(n_clusters),
    }[model].set_params(scale=scale, min_category_count=min_category_count, effort=0.5, random_state=0)
    estimator.set_params(category_coding=category_coding, variable_weights=variable_weights)
    estimator.fit(X, sample_weight=sample_weight, progress=part_of(progress, 0.0, 0.05))
    with single_threaded_blas:
        table, used = coded_rows(estimator, X, sample_weight)
        if estimator.loss_ <= 1e-14 * table.total:
            return Proof(estimator.labels_, estimator.loss_, True, 0)
        instance = _instance(estimator, table, KINDS[model], min_variance)
        if instance is None:
            return Proof(estimator.labels_, estimator.loss_, False, 0)
        found = branch_and_bound(instance, estimator.labels_[used], seconds, part_of(progress, 0.05, 1.0))
    if found.loss < estimator.loss_ * (1 - 1e-9):
        init = np.zeros(len(used), int)
        init[used] = found.labels
        estimator.set_params(init=init).fit(X, sample_weight=sample_weight)
    (progress or ignore_progress)(1.0)
    return Proof(estimator.labels_, estimator.loss_, found.proved, found.n_nodes)
