"""MCA k-means (Hwang, Dillon and Takane, 2006).

The object scores F are eliminated: for a partition they are the leading eigenvectors of
alpha XX' + (1 - alpha) P, where X is MCA's coding and P projects on the clusters. Those follow from the
cluster sums, by a problem the size of the categories plus the clusters.
"""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from engine.axes import principal_axes, signs_of
from engine.coding import CodedTable
from engine.kernels.assign import centers_of, reassign, refill_empty
from engine.kernels.types import SPECTRAL
from engine.models import checks
from engine.models.correspondence import CategoricalModel
from engine.models.declaration import estimator_class
from engine.models.subspace import SubspaceModel, means_by_cluster, sum_of_squares
from engine.parallel import Checkpoint
from engine.search.partition import NO_SLACK, Objective, PartitionProblem, Solution, random_labels
from engine.search.problem import Candidate, SearchProblem
from engine.search.settings import Search
from engine.search.solve import enough_steps


class ScoreAxes(NamedTuple):
    """The best object scores of a partition: row x of cluster k scores `of_rows @ x + of_clusters[k]`."""

    eigenvalues: np.ndarray  # (Q,)
    of_rows: np.ndarray  # (Q, rank)
    of_clusters: np.ndarray  # (K, Q)
    basis: np.ndarray  # (Q, rank); in these coordinates a row is best off with the nearest centroid


def score_axes(
    variances: np.ndarray, sums: np.ndarray, masses: np.ndarray, alpha: float, n_components: int
) -> ScoreAxes:
    """The best object scores of a partition.

    `variances` (rank,) are T's eigenvalues. `sums` (K, rank) and `masses` (K,) are the clusters', in
    principal coordinates.
    """
    rank, roots = len(variances), np.sqrt(masses)
    coupling = np.sqrt(alpha * (1 - alpha)) * sums / roots[:, None]
    centring = np.eye(len(masses)) - np.outer(roots, roots) / masses.sum()
    matrix = np.block([[alpha * np.diag(variances), coupling.T], [coupling, (1 - alpha) * centring]])
    values, vectors = eigh(matrix, subset_by_index=(len(matrix) - n_components, len(matrix) - 1))
    if len(values) < n_components:
        # LAPACK's search for a few eigenvalues can come back short when many are equal.
        values, vectors = np.linalg.eigh(matrix)
    values, vectors = values[::-1][:n_components], vectors[:, ::-1][:, :n_components]
    directions = vectors[:rank].T
    return ScoreAxes(
        values,
        np.sqrt(alpha / values)[:, None] * directions,
        np.sqrt((1 - alpha) / values) * vectors[rank:] / roots[:, None],
        directions / np.sqrt(np.maximum(values - (1 - alpha), 1e-12))[:, None],
    )


@dataclass(frozen=True)
class MCAKMeansProblem(SearchProblem):
    """The search for MCA k-means. `reduced` is reduced k-means on the same rows, in principal coordinates."""

    reduced: PartitionProblem
    alpha: float

    def _descend(self, labels: np.ndarray, plain: bool, checkpoint: Checkpoint) -> Candidate:
        reduced, n_components = self.reduced, self.reduced.n_components
        groups = np.zeros(reduced.n_variables)
        state = reduced.state_of(Solution(labels, np.eye(n_components, reduced.n_variables), groups))
        history = [np.inf]
        while len(history) <= reduced.max_iter:
            refill_empty(reduced.rows, state)
            axes = score_axes(reduced.variances, state.sums, state.masses, self.alpha, n_components)
            loss = n_components - axes.eigenvalues.sum()
            if loss >= history[-1]:
                break
            history.append(loss)
            solution = Solution(state.labels.copy(), axes.basis, groups)
            state.basis[:] = axes.basis
            if not reassign(reduced.rows, state, centers_of(state), not plain, NO_SLACK):
                break
            checkpoint()
        return Candidate(history[-1], solution, np.array(history[1:]), len(history) - 1)

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Descend from a given partition."""
        return self._descend(labels, plain, checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Descend from a random partition."""
        return self._descend(
            random_labels(self.reduced.n_rows, self.reduced.n_clusters, random), True, checkpoint
        )

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Descend from a start of reduced k-means."""
        return self._descend(
            self.reduced.start(number, random, checkpoint).solution.labels, False, checkpoint
        )

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Search the joint k-means that has the same slope here, whose kernels are quick; then descend."""
        reduced, alpha = self.reduced, self.alpha
        # Each eigenvalue L solves (alpha T + alpha (1 - alpha) / (L - 1 + alpha) B) a = L a. Take their mean.
        excess = max(alpha - candidate.loss / reduced.n_components, 1e-12)
        criterion = reduced.criterion._replace(
            diagonal=-reduced.variances, between_weight=(1 - alpha) / excess
        )
        joint = replace(reduced, criterion=criterion)
        here = joint.run_from(candidate.solution.labels, False, random, checkpoint)
        found = joint.improve(here, n_steps, random, checkpoint).solution.labels
        best = min(candidate, self._descend(found, False, checkpoint), key=lambda c: c.loss)
        return replace(best, history=np.array([best.loss]))


@estimator_class
class MCAKMeans(CategoricalModel, SubspaceModel):
    """MCA k-means: a blend of the losses of multiple correspondence analysis and of k-means on its scores.

    Minimises alpha mean_j |F - Z_j W_j|^2 + (1 - alpha) |F - UG|^2 over object scores F with F'F = I,
    quantifications W_j of each variable's indicators Z_j, memberships U and centroids G. Every column is
    categorical. `object_scores` gives F, and `transform` the subspace of F that the answers decide.

    An iteration costs O(n(J + K)Q + (J + K)^3) for n rows and J categories in all.

    Parameters
    ----------
    n_components : int, "auto" or None
        The number of dimensions, Q, of which at most K - 1 are fitted. "auto" is K - 1, and None is 2.
    alpha : float
        The weight of MCA against k-means, from 0.01 to 0.99. Near 1 the result is that of tandem analysis
        with `whiten=True`.

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The fit of each dimension, from 0 to 1. `loss_` is Q minus their sum.
    quantifications_ : ndarray of shape (n_coded, n_components)
        W: the mean object score of each category.
    object_centers_ : ndarray of shape (n_clusters, n_components)
        G: the mean object score of each cluster.

    References
    ----------
    Hwang, H., Dillon, W. R. and Takane, Y. (2006). An extension of multiple correspondence analysis for
    identifying heterogeneous subgroups of respondents. Psychometrika, 71, 161-171.

    Examples
    --------
    >>> from engine import MCAKMeans, simulate_likert
    >>> table = simulate_likert(random_state=0).table
    >>> model = MCAKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> [int((model.labels_ == cluster).sum()) for cluster in range(3)]
    [30, 30, 30]
    """

    _: KW_ONLY
    alpha: float = 0.5

    def _fit(self, table: CodedTable, search: Search) -> None:
        alpha, spectrum = checks.number("alpha", self.alpha, 0.01, 0.99), principal_axes(table)
        asked = self._n_components(table, len(spectrum[0]))
        n_components = min(asked, max(self.n_clusters - 1, 1))
        if asked > n_components:
            self.warnings_.append(
                f"The centres of {self.n_clusters} clusters leave room for only {n_components} of the "
                f"{asked} components, so no more were fitted."
            )
        objective = Objective(SPECTRAL)
        reduced = objective.problem(
            table, self.n_clusters, n_components, spectrum, search.max_iter, search.tol
        )
        plan = search.plan(reduced.step_cost, enough_steps(reduced.n_rows, objective), 1.0)
        result = search.run(MCAKMeansProblem(reduced, alpha), plan)
        labels, basis, _ = result.best.solution
        self.basis_ = reduced.coded(basis)
        self._set_clusters(table, means_by_cluster(table.project(self.basis_), labels, table.weights))
        self._adopt_scores(table, *spectrum)
        loss = max(n_components - self.eigenvalues_.sum(), 0.0)
        self._set_run(loss, result.best.history, result.start_losses, result.best.n_iter)
        self._describe_categories(table)

    def _adopt_scores(self, table: CodedTable, variances: np.ndarray, principal: np.ndarray) -> None:
        assert self.basis_ is not None
        weights, masses = table.weights, np.bincount(self.labels_, table.weights)
        means = table.cluster_means(self.labels_, len(masses))
        axes = score_axes(
            variances, masses[:, None] * means @ principal.T, masses, self.alpha, len(self.basis_)
        )
        signs = signs_of(axes.of_rows @ principal)
        directions = signs[:, None] * axes.of_rows @ principal
        # The directions are not quite at right angles. The components span the same subspace and are.
        components = np.linalg.qr(directions.T)[0].T
        self._set_components(signs_of(components)[:, None] * components, self.basis_)
        self.cluster_centers_ = means @ self.projection_.T
        self.eigenvalues_ = axes.eigenvalues
        self.object_centers_ = means @ directions.T + signs * axes.of_clusters
        # X'F = L a / alpha, and a coded column times F is its category's sum of scores, rescaled.
        to_means = table.coding.scales / (table.coding.centers * weights.sum())
        self.quantifications_ = to_means[:, None] * directions.T * axes.eigenvalues / self.alpha
        self.subspace_share_ = sum_of_squares(table.project(components), weights) / table.total
        self.explained_share_ = sum_of_squares(self.cluster_centers_, masses) / table.total

    def _mean_over_variables(self, table: CodedTable, by_category: np.ndarray) -> np.ndarray:
        """For each row, the mean of the rows of `by_category` that belong to its categories."""
        coding = table.coding
        return (
            table.project(by_category.T * coding.scales) + coding.centers @ by_category
        ) / self.n_features_in_

    def _object_scores(self, table: CodedTable) -> tuple[np.ndarray, np.ndarray]:
        """The object scores F (n, Q), and each row's centroid UG (n, Q)."""
        centers = self.object_centers_[self._nearest(table, self.basis_centers_)]
        answers = self._mean_over_variables(table, self.quantifications_)
        return (self.alpha * answers + (1 - self.alpha) * centers) / self.eigenvalues_, centers

    def _loss_on(self, table: CodedTable) -> float:
        scores, centers = self._object_scores(table)
        answers = self._mean_over_variables(table, self.quantifications_)
        spreads = self._mean_over_variables(table, self.quantifications_**2) - answers**2
        mca = sum_of_squares(scores - answers, table.weights) + table.weights @ spreads.sum(axis=1)
        return float(self.alpha * mca + (1 - self.alpha) * sum_of_squares(scores - centers, table.weights))

    def object_scores(self, X: Any) -> np.ndarray:
        """The paper's F, (n, Q). Rows are drawn towards their own cluster, so it overstates the gaps."""
        return self._object_scores(self._coded(X))[0]
