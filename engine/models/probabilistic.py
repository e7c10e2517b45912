"""Probabilistic distance clustering (Ben-Israel and Iyigun), and its factorial form (Tortora et al.)."""

from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from engine.axes import picture_axes, presentation
from engine.centers import size_order
from engine.coding import CodedTable
from engine.errors import InputError
from engine.models import checks
from engine.models.clusters import ClusterModel
from engine.models.declaration import estimator_class
from engine.models.subspace import SubspaceModel, sum_of_squares
from engine.search.layout import rows_of, tile_rows
from engine.search.partition import MANY_ROWS
from engine.search.problem import Candidate, SearchResult, stream
from engine.search.settings import Search
from engine.search.soft import (
    LARGEST_EXPONENT,
    DistanceProblem,
    FactorialDistanceProblem,
    distances_to,
    log_joint_distances,
    probabilities,
)

SAMPLE_ROWS = 5000
# Rows times variables times clusters, beyond which the factorial model takes that sample sooner.
MOST_DEVIATIONS = 50_000_000
# Centres closer than this share of a row's usual distance from them count as one.
COLLAPSE = 0.05
# Centres closer than so many times `nearest_` differ by little more than rounding.
SAME_CENTER = 1e6


def _without_near_copies(centers: np.ndarray, reach: float) -> np.ndarray:
    """`centers` (K, J), each moved onto the first within `reach`, lest rounding split their rows."""
    return centers[(distances_to(centers, centers, 0.0) <= reach).argmax(axis=1)]


def _searched_rows(
    table: CodedTable, search: Search, most_rows: int = MANY_ROWS
) -> tuple[CodedTable, Search]:
    """All the rows, or a sample of a long table, with weights of the same total."""
    if table.shape[0] <= most_rows:
        return table, search
    chosen = stream(search.seed).choice(table.shape[0], SAMPLE_ROWS, replace=False)
    if search.init is not None:
        chosen = np.union1d(chosen, np.unique(search.init, return_index=True)[1])
        search = replace(search, init=search.init[chosen])
    weights = table.weights[chosen] * table.weights.sum() / table.weights[chosen].sum()
    return CodedTable(table.columns.take(chosen), table.coding, weights), search.stage(0.0, 0.7)


@estimator_class
class SoftModel(ClusterModel):
    """Clusters of which every row is a member with some probability, falling with its distance.

    Parameters
    ----------
    link : {"inverse", "exponential"}
        Whether the probability p is proportional to 1/d or to exp(-d), for a distance d from the centre. The
        loss is the sum of d p^2, or of exp(d) p^2, which far rows dominate.

    Attributes
    ----------
    collapsed_ : bool
        Whether two centres have fallen onto one point, which makes the split between them noise.
    nearest_ : float
        The least that a distance counts as, so that a centre may sit on a row.
    """

    _: KW_ONLY
    link: str = "inverse"

    _collapse_remedy: ClassVar[str]

    def _problem_settings(self, table: CodedTable, search: Search) -> tuple[int, bool, float, int, float]:
        checks.one_of("link", self.link, ("inverse", "exponential"))
        self.nearest_ = 1e-12 * float(np.sqrt(table.total / table.weights.sum()))
        return int(self.n_clusters), self.link == "exponential", self.nearest_, search.max_iter, search.tol

    def _distances(self, table: CodedTable) -> np.ndarray:
        spaces = (block if self.basis_ is None else block @ self.basis_.T for _, block in table.chunks())
        return np.concatenate([distances_to(space, self.basis_centers_, self.nearest_) for space in spaces])

    def _nearest(self, table: CodedTable, centers: np.ndarray) -> np.ndarray:
        return probabilities(self._distances(table), self.link == "exponential").argmax(axis=1)

    def _joint_distances(self, table: CodedTable) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.exp(log_joint_distances(self._distances(table), self.link == "exponential"))

    def _loss_on(self, table: CodedTable) -> float:
        return float(table.weights @ self._joint_distances(table))

    def _adopt_centers(
        self, table: CodedTable, final: Candidate, result: SearchResult, sampled: bool
    ) -> None:
        """Take the centres of `final`, which continues the winner of `result` on all rows."""
        self.basis_centers_ = centers = _without_near_copies(final.solution, SAME_CENTER * self.nearest_)
        self.basis_centers_ = centers[size_order(self._nearest(table, centers), table.weights, len(centers))]
        distances, loss = self._distances(table), self._loss_on(table)
        if loss >= np.exp(LARGEST_EXPONENT):
            raise InputError(
                f"Rows lie up to {distances.min(axis=1).max():,.0f} from their centres, too far for the "
                "exponential link. Scale the variables, remove extreme rows, or use the inverse link."
            )
        self.labels_ = probabilities(distances, self.link == "exponential").argmax(axis=1)
        # Losses on a sample are put on the scale of the whole table.
        starts = result.start_losses * (loss / result.best.loss if sampled else 1.0)
        self._set_run(loss, (final if sampled else result.best).history, starts, result.best.n_iter)
        self.explained_share_ = None

        apart = distances_to(centers, centers, 0.0)[np.triu_indices(len(centers), 1)]
        self.collapsed_ = bool(np.any(apart < COLLAPSE * np.median(distances.min(axis=1))))
        if self.collapsed_:
            self.warnings_.append(
                "Cluster centres have collapsed onto one point, so rows belong to them about equally and "
                f"the split between them is noise. {self._collapse_remedy}"
            )

    def predict_proba(self, X: Any) -> np.ndarray:
        """Give rows their membership of each cluster.

        The papers call these values probabilities. They follow from distances alone, and are not the chance
        that a row is in the cluster.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            Rows with the columns of the fitted table, in the same order.

        Returns
        -------
        ndarray of shape (n_rows, n_clusters)
            Each row sums to 1.
        """
        return probabilities(self._distances(self._coded(X)), self.link == "exponential")

    def joint_distances(self, X: Any) -> np.ndarray:
        """Each row's joint distance from all the centres, (n,): p d, or p exp(d) with the exponential link.

        It is least for a row on a centre, and large for one that is far from all. The loss is their sum.
        """
        return self._joint_distances(self._coded(X))


@estimator_class
class PDClustering(SoftModel):
    """Probabilistic distance clustering: soft clusters in all the variables, of least joint distance.

    An iteration costs O(nJK) for n rows and J columns.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_coded)
        The centres in the coded table.
    components_ : ndarray of shape (n_components, n_coded)
        The axes along which the centres differ most. They only serve pictures.

    References
    ----------
    Ben-Israel, A. and Iyigun, C. (2008). Probabilistic D-clustering. Journal of Classification, 25(1), 5-26.

    Examples
    --------
    >>> from engine import PDClustering, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = PDClustering(n_clusters=3, random_state=0).fit(table)
    >>> model.predict_proba(table).shape
    (150, 3)
    """

    _collapse_remedy: ClassVar[str] = "Use factorial PD-clustering (FPDC), fewer variables or fewer clusters."

    def _fit(self, table: CodedTable, search: Search) -> None:
        searched, sample_search = _searched_rows(table, search)
        problem = DistanceProblem(tile_rows(searched), *self._problem_settings(table, search))
        result = sample_search.run(problem, sample_search.plan(problem.step_cost, 12_000, budget=1.5e9))
        final = result.best
        if searched is not table:
            final = replace(problem, rows=tile_rows(table)).run(final.solution, partial(search.progress, 0.7))
        self._set_components(picture_axes(final.solution, np.ones(self.n_clusters), table), None)
        self._adopt_centers(table, final, result, searched is not table)
        self.cluster_centers_, self.subspace_share_ = self.basis_centers_, 1.0


@estimator_class
class FactorialPDClustering(SoftModel, SubspaceModel):
    """PD-clustering in the variable mode of a Tucker3 of the rows' absolute deviations from the centres.

    The three ranks are `row_rank`, `n_components` (variables) and `cluster_rank`.

    A sweep of the Tucker3 costs O(nJK(Q + row_rank)) for n rows and J columns. A start takes up to 15 rounds
    of several sweeps.

    Parameters
    ----------
    n_components : int, "auto" or None
        The rank of the variable mode, Q. None is 2, and "auto" is K - 1.
    row_rank : int or None
        The rank of the row mode. None is the larger of the other two.
    cluster_rank : int or None
        The rank of the cluster mode. None is K.

    Attributes
    ----------
    explained_variability_ : float
        The share of the deviations' sum of squares that the Tucker3 keeps.
    ranks_ : list of int
        The ranks used, of rows, variables and clusters.

    References
    ----------
    Tortora, C., Palumbo, F. and Gettler Summa, M. (2011). Factorial PD-clustering. Preprint hal-00591208.

    Examples
    --------
    >>> from engine import FactorialPDClustering, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = FactorialPDClustering(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> model.predict_proba(table).shape
    (150, 3)
    """

    _: KW_ONLY
    row_rank: int | None = None
    cluster_rank: int | None = None

    _collapse_remedy: ClassVar[str] = "Ask for fewer components or fewer clusters."

    def _ranks(self, table: CodedTable) -> tuple[int, int, int]:
        n_rows, n_variables = table.shape
        variables = self._n_components(table, min(n_rows, n_variables), usual=2)
        clusters = self.n_clusters if self.cluster_rank is None else self.cluster_rank
        if checks.whole_number("cluster_rank", clusters) > self.n_clusters:
            raise InputError(f"cluster_rank is {clusters}, above the {self.n_clusters} clusters. Lower it.")
        rows = min(n_rows, max(variables, clusters)) if self.row_rank is None else self.row_rank
        if checks.whole_number("row_rank", rows) > n_rows:
            raise InputError(f"row_rank is {rows}, above the {n_rows} rows. Lower it.")
        if rows * clusters < variables:
            raise InputError(
                f"A row rank of {rows} times a cluster rank of {clusters} cannot carry {variables} "
                "components. Raise one of them, or ask for fewer components."
            )
        # A rank above the product of the other two adds nothing.
        return min(rows, variables * clusters), variables, min(clusters, rows * variables)

    def _fit(self, table: CodedTable, search: Search) -> None:
        affordable = MOST_DEVIATIONS // (self.n_clusters * table.shape[1])
        searched, sample_search = _searched_rows(
            table, search, int(np.clip(affordable, SAMPLE_ROWS, MANY_ROWS))
        )
        ranks = self._ranks(searched)
        rows = rows_of(searched.dense(), searched.weights)
        problem = FactorialDistanceProblem(rows, *self._problem_settings(table, search), ranks)
        result = sample_search.run(problem, sample_search.plan(problem.step_cost, 200, budget=2e8))
        _, score_centers, tucker = result.best.solution
        basis = np.ascontiguousarray(tucker.variables.T)
        scores, final = table.project(basis), replace(result.best, solution=score_centers)
        if searched is not table:
            final = problem.in_subspace(scores, table.weights).run(
                score_centers, partial(search.progress, 0.7)
            )
        turn = presentation(basis, scores.T @ (table.weights[:, None] * scores), None, len(basis))
        self._set_components(turn @ basis, basis)
        self._adopt_centers(table, final, result, searched is not table)
        self.cluster_centers_ = self.basis_centers_ @ turn.T
        self.subspace_share_ = sum_of_squares(scores, table.weights) / table.total
        self.explained_variability_, self.ranks_ = tucker.explained, list(map(int, ranks))
