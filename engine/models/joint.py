"""The family that runs from factorial k-means through reduced k-means to tandem analysis."""

from dataclasses import KW_ONLY, replace

import numpy as np

from engine.axes import principal_axes
from engine.coding import CodedTable
from engine.kernels.types import SPECTRAL
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.factorial import free_splits
from engine.models.reduced import CentroidSubspaceModel
from engine.models.tandem import k_means_on
from engine.search.partition import Objective
from engine.search.settings import Search
from engine.search.solve import solve


def joint_objective(alpha: float) -> Objective:
    """alpha (tr T - tr A'TA) + (1 - alpha) tr A'WA, with W = T - B."""
    return Objective(SPECTRAL, offset_share=alpha, total_weight=1 - 2 * alpha, between_weight=1 - alpha)


@estimator_class
class JointKMeans(CentroidSubspaceModel):
    """A blend of the losses of principal components and of factorial k-means.

    Minimises alpha (tr T - tr A'TA) + (1 - alpha) tr A'WA. That is factorial k-means at `alpha` 0, reduced
    k-means (at half its loss) at 0.5, and tandem analysis at 1.

    It costs as much as factorial k-means: O(nJ^2) once, and O(n(J + K)Q) for an iteration.

    Parameters
    ----------
    alpha : float
        The share of the loss, from 0 to 1, that is charged for variance outside the subspace.

    References
    ----------
    Vichi, M., Vicari, D. and Kiers, H. A. L. (2019). Clustering and dimension reduction for mixed variables.
    Behaviormetrika, 243-269.

    Examples
    --------
    >>> from engine import JointKMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = JointKMeans(n_clusters=3, n_components=2, alpha=0.3, random_state=0).fit(table)
    >>> [int((model.labels_ == cluster).sum()) for cluster in range(3)]
    [50, 50, 50]
    """

    _: KW_ONLY
    alpha: float = 0.5

    def _loss_weights(self) -> tuple[float, float]:
        return self.alpha, 1 - self.alpha

    def _fit(self, table: CodedTable, search: Search) -> None:
        alpha = checks.number("alpha", self.alpha, 0.0, 1.0)
        if alpha == 0.5:
            self._fit_reduced(table, search, share=0.5)
            return
        objective, (values, axes) = joint_objective(alpha), principal_axes(table)
        n_components = self._n_components(table, len(values))
        if alpha < 1:
            partition = solve(table, objective, self.n_clusters, n_components, search, (values, axes))
        else:
            # The loss no longer depends on the clusters; they are the limit as alpha approaches 1.
            partition = k_means_on(table.project(axes[:n_components]), table, self.n_clusters, search)
            loss = values[n_components:].sum()
            partition = replace(
                partition,
                basis=axes[:n_components],
                history=np.full_like(partition.history, loss),
                start_losses=np.full_like(partition.start_losses, loss),
            )
        assert partition.basis is not None
        self._adopt_subspace(table, partition, objective, partition.basis, n_components)
        if alpha == 0:
            self.warnings_ += free_splits(table, len(values), self.n_clusters)
