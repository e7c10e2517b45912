"""What the least-squares models with clusters in a subspace share."""

from dataclasses import KW_ONLY
from typing import ClassVar

import numpy as np

from engine.axes import ROTATIONS, ScaledComponents, presentation, scaled_components
from engine.coding import CodedTable, weighted_sums
from engine.models import checks
from engine.models.clusters import ClusterModel, distinct_centers
from engine.models.declaration import estimator_class
from engine.models.mixed import MixedColumnsModel
from engine.search.partition import Objective
from engine.search.solve import PartitionFit


def means_by_cluster(values: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(K, J): the weighted mean of `values` (n, J) in each cluster of `labels` (n,)."""
    masses = np.bincount(labels, weights)
    return weighted_sums(values, labels, weights, len(masses)) / masses[:, None]


def sum_of_squares(values: np.ndarray, weights: np.ndarray) -> float:
    """The sum of the squares of all `values` (n, J), with each row counted by its `weights` (n,)."""
    return float(weights @ np.einsum("ij,ij->i", values, values))


def within_by_difference(total: float, means: np.ndarray, masses: np.ndarray) -> float | None:
    """tr W as tr T - tr B, which needs no pass over the rows. None where that would lose its digits."""
    within = total - sum_of_squares(means, masses)
    return within if within > 1e-3 * total else None


@estimator_class
class SubspaceModel(ClusterModel):
    """Clusters that are measured in `n_components` dimensions.

    Parameters
    ----------
    n_components : int, "auto" or None
        The dimension of the subspace, Q. "auto" is K - 1, all that the centroids span. None is 2. Both are
        lowered where the clusters or the table span fewer.
    """

    n_components: int | str | None = None

    def _n_components(self, table: CodedTable, available: int, usual: int | None = None) -> int:
        """Q as given, or else the model's choice as far as the `available` directions allow."""
        wanted = checks.requested_components(self.n_components)
        if wanted is None:
            plane = usual or min(2, self.n_clusters - 1)
            return max(
                1, min(plane if self.n_components is None else self._auto_components(table), available)
            )
        if wanted > available:
            raise checks.too_many_components(wanted, available)
        return wanted

    def _auto_components(self, table: CodedTable) -> int:
        """K centroids span K - 1 dimensions. Fewer would squeeze them, and more would add only noise."""
        return self.n_clusters - 1

    def _cluster_scores(self, table: CodedTable, partition: PartitionFit) -> tuple[float, float]:
        """Set the clusters. Returns the scores' sum of squares, and its part within the clusters."""
        assert self.basis_ is not None
        scores, weights, settled = table.project(self.basis_), table.weights, partition.settled_labels
        self._set_clusters(table, means_by_cluster(scores, partition.labels, weights), settled)
        residuals = means_by_cluster(scores, self.labels_, weights).take(self.labels_, axis=0)
        within = sum_of_squares(np.subtract(scores, residuals, out=residuals), weights)
        return sum_of_squares(scores, weights), within

    def _adopt(
        self, table: CodedTable, partition: PartitionFit, objective: Objective, inside: float | None = None
    ) -> None:
        """Set clusters, loss and shares on the orthonormal `basis_`. `inside` is its scatter, if known."""
        assert self.basis_ is not None
        within = None
        if inside is not None and partition.settled_means is not None:
            means = partition.settled_means @ self.basis_.T
            if len(distinct_centers(means)) == len(means):
                self._set_clusters(table, means, partition.labels)
                within = within_by_difference(inside, means, np.bincount(partition.labels, table.weights))
        if inside is None or within is None:
            inside, within = self._cluster_scores(table, partition)
        self.cluster_centers_ = self.basis_centers_
        loss = (
            objective.offset_share * table.total
            + (objective.total_weight - objective.between_weight) * inside
            + objective.between_weight * within
        )
        self.subspace_share_ = inside / table.total
        self.explained_share_ = (inside - within) / table.total
        self._set_partition_run(max(loss, 0.0), partition)


@estimator_class
class RotatableModel(MixedColumnsModel, SubspaceModel):
    """A subspace with no preferred axes.

    Parameters
    ----------
    rotation : {"varimax", "promax"} or None
        Turns the components so that each has few large weights. The clusters and the loss stay as they are.
        `components_` and `transform` turn the unit-length weights. `loadings_` and `score_weights_` turn
        the scaled loadings, as SPSS and R's psych do, which under varimax gives uncorrelated scores.

    Attributes
    ----------
    loadings_ : ndarray of shape (n_components, n_coded)
        The loadings of components of unit variance; under promax, the pattern matrix. For unrotated or
        varimax principal components of z-scores they are the correlations with the variables.
    score_weights_ : ndarray of shape (n_components, n_coded)
        `coding_.transform(X) @ score_weights_.T` gives the scores of those components.
    component_correlations_ : ndarray of shape (n_components, n_components)
        The correlations between those scores.
    """

    _: KW_ONLY
    rotation: str | None = None

    # Only principal components have a convention to follow. Elsewhere it would let noise steer the rotation.
    kaiser_normalisation: ClassVar[bool] = False

    def scaled_components(self, table: CodedTable, scatter: np.ndarray | None = None) -> ScaledComponents:
        """`loadings_`, `score_weights_` and `component_correlations_`, from the coded table of the fit.

        `scatter` is that of the scores on an orthonormal `basis_`, if it is known already.
        """
        assert self.basis_ is not None
        is_rotated = self.rotation in ("varimax", "promax")
        basis = np.linalg.qr(self.basis_.T)[0].T if is_rotated else self.components_
        if scatter is None:
            scatter = table.scatter_along(basis)
        else:
            scatter = basis @ self.basis_.T @ scatter @ self.basis_ @ basis.T
        covariance = scatter / (table.weights.sum() - 1)
        return scaled_components(basis, covariance, self.rotation, self.kaiser_normalisation)

    def _set_loadings(self, table: CodedTable, scatter: np.ndarray | None = None) -> None:
        self.loadings_, self.score_weights_, self.component_correlations_ = self.scaled_components(
            table, scatter
        )

    def _n_components(self, table: CodedTable, available: int, usual: int | None = None) -> int:
        checks.one_of("rotation", self.rotation, ROTATIONS)
        return super()._n_components(table, available, usual)

    def _adopt_subspace(
        self, table: CodedTable, partition: PartitionFit, objective: Objective, basis: np.ndarray, n_own: int
    ) -> None:
        """Adopt `basis`, of which the rows after the first `n_own` only make up the number."""
        scatter = table.scatter_along(basis)
        turn = presentation(basis, scatter, self.rotation, n_own)
        self._set_components(turn @ basis, basis)
        self._adopt(table, partition, objective, float(np.trace(scatter)))
        self.cluster_centers_ = self.basis_centers_ @ turn.T
        self._set_loadings(table, scatter)
