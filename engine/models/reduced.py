"""Reduced k-means (De Soete and Carroll, 1994)."""

from dataclasses import replace

import numpy as np

from engine.axes import between_axes, complete_basis
from engine.coding import CodedTable
from engine.kernels.types import BETWEEN
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.subspace import RotatableModel
from engine.search.partition import Objective
from engine.search.settings import Search
from engine.search.solve import solve

REDUCED = Objective(BETWEEN)


@estimator_class
class CentroidSubspaceModel(RotatableModel):
    """A model whose subspace may be the one that its centroids span."""

    def _fit_reduced(self, table: CodedTable, search: Search, share: float = 1.0) -> None:
        """Minimise `share` times the loss of reduced k-means."""
        objective = replace(REDUCED, offset_share=share, between_weight=share)
        n_components = self._n_components(table, table.shape[1])
        partition = solve(table, objective, self.n_clusters, n_components, search)
        means = partition.means(table)
        own = between_axes(means, np.bincount(partition.labels, table.weights))[:n_components]
        basis = complete_basis(own, table, n_components)
        if len(basis) < n_components and checks.requested_components(self.n_components):
            raise checks.too_many_components(n_components, len(basis))
        self._adopt_subspace(table, partition, objective, basis, len(own))
        if n_components >= self.n_clusters > 1:
            self.warnings_.append(
                f"The centres of {self.n_clusters} clusters span at most {self.n_clusters - 1} "
                f"dimension{'s' * (self.n_clusters > 2)}, so further components add nothing to the clusters. "
                "They show the largest variance that is left."
            )


@estimator_class
class ReducedKMeans(CentroidSubspaceModel):
    """K-means whose centroids lie in a subspace of Q dimensions.

    Minimises tr T - tr A'BA, the squared distance of the rows from their centroids. With Q >= K - 1 the
    clusters are those of plain k-means.

    An iteration costs O(n(J + K)Q) for n rows and J coded columns, plus O(JK^2) for the subspace.

    References
    ----------
    De Soete, G. and Carroll, J. D. (1994). K-means clustering in a low-dimensional Euclidean space. In New
    Approaches in Classification and Data Analysis. Springer.

    Examples
    --------
    >>> from engine import ReducedKMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = ReducedKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> [int((model.labels_ == cluster).sum()) for cluster in range(3)]
    [50, 50, 50]
    >>> model.transform(table).shape
    (150, 2)
    """

    def _fit(self, table: CodedTable, search: Search) -> None:
        self._fit_reduced(table, search)
