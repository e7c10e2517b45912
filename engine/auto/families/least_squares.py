"""Round groups in a subspace: reduced and factorial k-means."""

from dataclasses import replace

import numpy as np

from engine.auto import policy
from engine.auto.centres import ByCentre, centers_of, filled, learn_factors
from engine.auto.solution import Family, Placer, Solution
from engine.auto.task import Task
from engine.axes import between_axes, principal_axes
from engine.coding import CodedTable, table_of
from engine.errors import InputError
from engine.models.factorial import FACTORIAL
from engine.models.reduced import REDUCED
from engine.search.settings import Search
from engine.search.solve import PartitionFit, solve


def _mapping(task: Task) -> np.ndarray:
    """(coded columns, d): from the coded rows to the points that are clustered."""
    coding, n_numbers = task.coding, task.space.sample.n_numbers
    stretch = np.sqrt(task.variable_weights * task.is_used)[coding.sources]
    is_number = np.isin(np.arange(len(stretch)), coding.number_columns)
    if coding.reduction.size:
        numbers = np.zeros((len(stretch), n_numbers))
        numbers[is_number] = coding.reduction
    else:
        numbers = np.eye(len(stretch))[:, is_number & task.is_used[coding.sources]]
    others = np.flatnonzero(~is_number & task.is_used[coding.sources])
    categories = np.zeros((len(stretch), len(others)))
    categories[others, np.arange(len(others))] = 1.0
    # A number that is mostly one value counts for less.
    return stretch[:, None] * np.hstack([numbers / np.sqrt(1 + task.space.sample.noise), categories])


class _LeastSquares(Family):
    placer = ByCentre

    def assumption(self, placer: Placer) -> str:
        """That of k-means."""
        return "Its clusters are round in the few dimensions that show them."

    def _solve(self, table: CodedTable, n_clusters: int, rank: int, search: Search) -> PartitionFit:
        raise NotImplementedError

    def _placer(self, task: Task, n_clusters: int, search: Search) -> tuple[ByCentre, np.ndarray]:
        mapping, factors = task.once(_mapping), task.once(learn_factors)
        points, rank = filled(task.block, factors) @ mapping, min(task.rank or n_clusters, n_clusters - 1)
        search = replace(search, effort=policy.EFFORTS[self.method] * search.effort, tol=1e-6)
        fit = self._solve(table_of(points, task.weights), n_clusters, rank, search)
        centers = centers_of(points, fit.labels, task.weights, n_clusters)
        masses = np.bincount(fit.labels, task.weights, n_clusters)
        basis = between_axes(centers, masses) if fit.basis is None else fit.basis
        return ByCentre.of(mapping @ basis.T, centers @ basis.T, factors), fit.start_losses

    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """A short search on the sample."""
        search = replace(search, init=None if search.init is None else search.init[task.rows])
        return Solution.of(self, task, task, *self._placer(task, n_clusters, search))

    def propose(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """The fit with as many clusters as the `rival`, if it tells clearly more about the table."""
        if rival.is_evident or rival.is_rough or self.refusal(task, rival.n_clusters):
            return None
        found = self.fitted(task, rival.n_clusters, search)
        handicap = 1.0 if isinstance(rival.placer, ByCentre) else policy.HARD_BORDER_HANDICAP
        return found if found.score.loss * handicap < rival.score.loss else None

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The better of a run from `labels` and a short search."""
        if refusal := self.refusal(task, earlier.n_clusters):
            raise InputError(refusal)
        searches = replace(search, init=labels), replace(search, effort=0.2)
        fits = [self._placer(task, earlier.n_clusters, one) for one in searches]
        return min(fits, key=lambda fit: fit[1].min())[0]


class ReducedKMeans(_LeastSquares):
    """The subspace in which the centres lie furthest apart."""

    method, title = "rkm", "reduced k-means"

    def _solve(self, table: CodedTable, n_clusters: int, rank: int, search: Search) -> PartitionFit:
        return solve(table, REDUCED, n_clusters, max(1, min(rank, table.shape[1])), search)


class FactorialKMeans(_LeastSquares):
    """The subspace in which the clusters are tightest."""

    method, title = "fkm", "factorial k-means"

    def refusal(self, task: Task, n_clusters: int) -> str:
        """It gets a split for free from a category, or from more variables than spare rows."""
        table = task.space.sample
        if table.n_variables == table.n_numbers and 1 < table.n_numbers <= table.n_rows - n_clusters:
            return ""
        return (
            "Factorial k-means needs several numeric columns of more than two values, no categories, and "
            "more rows than columns. Use another method."
        )

    def _solve(self, table: CodedTable, n_clusters: int, rank: int, search: Search) -> PartitionFit:
        spectrum = principal_axes(table)
        return solve(table, FACTORIAL, n_clusters, max(1, min(rank, len(spectrum[0]) - 1)), search, spectrum)
