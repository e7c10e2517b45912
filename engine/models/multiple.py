"""Several factorial k-means clusterings of one table (Vichi and Kiers, 2001, equations 6 to 10)."""

from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any

import numpy as np

from engine.axes import presentation
from engine.centers import nearest_center
from engine.coding import CodedTable
from engine.errors import InputError
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.factorial import FACTORIAL, free_splits, searchable_axes
from engine.models.subspace import SubspaceModel, means_by_cluster, sum_of_squares
from engine.parallel import single_threaded_blas
from engine.search.multiple import Clusterings, MultipleProblem, complement
from engine.search.partition import MANY_ROWS
from engine.search.problem import Candidate, SearchResult
from engine.search.settings import FEWEST_STARTS, Search
from engine.search.solve import Spectrum, enough_steps, solve


@estimator_class
class MultipleFactorialKMeans(SubspaceModel):
    """Several factorial k-means clusterings, each in its own Q dimensions, orthogonal to the others'.

    `labels_`, `components_`, `predict` and `transform` are those of the first clustering. `predict_all` and
    `transform_all` give every one.

    S successive clusterings cost S fits of factorial k-means. A simultaneous iteration costs O(S(nJQ + J^3))
    for n rows and J columns.

    Parameters
    ----------
    n_clusterings : int
        The number of clusterings, S.
    mode : {"successive", "simultaneous"}
        Whether each is the best that the earlier ones leave, or the sum of their losses is minimised.
    min_variance : float
        Principal directions that hold less than this share of the total variance are dropped first.

    Attributes
    ----------
    all_labels_ : ndarray of shape (n_clusterings, n_rows)
        Each row's cluster in every clustering.
    all_components_ : ndarray of shape (n_clusterings, n_components, n_columns)
        The components of every clustering.
    all_centers_ : list of ndarray
        The centres of every clustering, in its own subspace.
    losses_ : ndarray of shape (n_clusterings,)
        The loss of each clustering. `loss_` is their sum.

    References
    ----------
    Vichi, M. and Kiers, H. A. L. (2001). Factorial k-means analysis for two-way data. Computational
    Statistics & Data Analysis, 37(1), 49-64.

    Examples
    --------
    >>> from engine import MultipleFactorialKMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = MultipleFactorialKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> model.all_labels_.shape
    (2, 150)
    """

    _: KW_ONLY
    n_clusterings: int = 2
    mode: str = "successive"
    min_variance: float = 0.0

    def _fit(self, table: CodedTable, search: Search) -> None:
        checks.one_of("mode", self.mode, ("successive", "simultaneous"))
        n_clusterings = checks.whole_number("n_clusterings", self.n_clusterings)
        spectrum = searchable_axes(table, self.min_variance, None)
        rank = len(spectrum[0])
        is_given = checks.requested_components(self.n_components) is not None
        n_components = self._n_components(table, rank if is_given else max(1, rank // n_clusterings))
        if (needed := n_clusterings * n_components) > rank:
            raise InputError(
                f"{n_clusterings} clusterings of {n_components} components need {needed} independent "
                f"directions, and the table's {table.shape[1]} feature(s) have {rank}. Ask for fewer "
                "clusterings or components."
            )
        together = self.mode == "simultaneous" and n_clusterings > 1
        result = self._one_by_one(table, spectrum, n_components, search.stage(0.0, 0.5 if together else 1.0))
        if together:
            result = self._together(table, spectrum, result.best.solution, search.stage(0.5, 1.0))
        labels, bases = result.best.solution
        self._adopt_clusterings(table, labels, bases @ spectrum[1], by_loss=together)
        self._set_run(self.losses_.sum(), result.best.history, result.start_losses, result.best.n_iter)
        self.warnings_ += free_splits(table, rank, self.n_clusters)

    def _one_by_one(
        self, table: CodedTable, spectrum: Spectrum, n_components: int, search: Search
    ) -> SearchResult:
        """Fit each clustering in the directions that the earlier ones leave.

        The losses of the starts are those of the first clustering, with the later clusterings' losses added.
        """
        variances, axes = spectrum
        bases, parts = np.empty((self.n_clusterings, n_components, len(axes))), []
        for s in range(self.n_clusterings):
            left, free = complement(variances, bases[:s])
            stage = search.stage(s / self.n_clusterings, (s + 1) / self.n_clusterings)
            stage = replace(stage, init=None) if s else stage
            parts.append(solve(table, FACTORIAL, self.n_clusters, n_components, stage, (left, free @ axes)))
            bases[s] = parts[-1].basis @ axes.T
        first, later = parts[0], sum(part.history[-1] for part in parts[1:])
        solution = Clusterings(np.array([part.labels for part in parts]), bases)
        best = Candidate(first.history[-1] + later, solution, first.history + later, first.n_iter)
        return SearchResult([best], first.start_losses + later)

    def _together(
        self, table: CodedTable, spectrum: Spectrum, successive: Clusterings, search: Search
    ) -> SearchResult:
        """Lower the sum of all clusterings' losses, with the `successive` solution as the first start."""
        n_components, checkpoint = successive.bases.shape[1], partial(search.progress, 1.0)
        whole = FACTORIAL.problem(table, self.n_clusters, n_components, spectrum, search.max_iter, search.tol)
        problem = MultipleProblem(whole, successive)
        if whole.n_rows > MANY_ROWS and search.thorough and search.n_init is None:
            return SearchResult.of([problem.descend(successive, partial(search.progress, 0.0))])
        plan = search.plan(whole.step_cost, enough_steps(whole.n_rows, FACTORIAL) // 2, table.total)
        if search.n_init is None and search.thorough:
            plan = replace(plan, n_starts=min(plan.n_starts, 2 * FEWEST_STARTS))
        result = search.run(problem, plan)
        final = result.best.then(problem.descend(result.best.solution, checkpoint, tol=0.0))
        return SearchResult([final], result.start_losses)

    def _adopt_clusterings(
        self, table: CodedTable, labels: np.ndarray, bases: np.ndarray, by_loss: bool
    ) -> None:
        """Make `labels` (S, n) and `bases` (S, Q, J) the fit. `by_loss` puts the tightest one first."""
        weights, fits = table.weights, []
        for partition, basis in zip(labels, bases, strict=True):
            scores = table.project(basis)
            centers = means_by_cluster(scores, partition, weights)
            residuals = np.sqrt(weights)[:, None] * (scores - centers[partition])
            # The axes of W within the subspace, as in factorial k-means.
            own = np.linalg.eigh(residuals.T @ residuals)[1].T
            scatter = own @ scores.T @ (weights[:, None] * scores) @ own.T
            turn = presentation(own @ basis, scatter, None, len(basis)) @ own
            self._set_components(turn @ basis, turn @ basis)
            self._set_clusters(table, centers @ turn.T)
            scores = scores @ turn.T
            loss = sum_of_squares(scores - self.basis_centers_[self.labels_], weights)
            fits.append(
                (loss, self.labels_, self.components_, self.basis_centers_, sum_of_squares(scores, weights))
            )
        if by_loss:
            fits.sort(key=lambda fit: fit[0] if fit[0] > 1e-13 * fit[-1] else 0.0)
        losses, all_labels, components, all_centers, inside = zip(*fits, strict=True)
        self.losses_, self.all_labels_ = np.array(losses), np.array(all_labels)
        self.all_components_, self.all_centers_ = np.array(components), list(all_centers)
        self._set_components(components[0], components[0])
        self.labels_ = all_labels[0]
        self.cluster_centers_ = self.basis_centers_ = all_centers[0]
        self.subspace_share_ = sum(inside) / table.total
        self.explained_share_ = (sum(inside) - sum(losses)) / table.total

    def _loss_on(self, table: CodedTable) -> float:
        spaces = zip(map(table.project, self.all_components_), self.all_centers_, strict=True)
        residuals = (scores - centers[nearest_center(scores, centers)] for scores, centers in spaces)
        return sum(sum_of_squares(part, table.weights) for part in residuals)

    def _extend_to_all_rows(self, X: Any) -> None:
        self.all_labels_ = self.predict_all(X)
        self.labels_ = self.all_labels_[0]

    def transform_all(self, X: Any) -> np.ndarray:
        """The scores in every clustering's subspace, (S, n, Q)."""
        table = self._coded(X)
        return np.array([table.project(components) for components in self.all_components_])

    def predict_all(self, X: Any) -> np.ndarray:
        """Each row's cluster in every clustering, (S, n)."""
        with single_threaded_blas:
            spaces = zip(self.transform_all(X), self.all_centers_, strict=True)
            return np.array([nearest_center(scores, centers) for scores, centers in spaces])
