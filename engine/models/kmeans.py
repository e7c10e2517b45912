"""Plain k-means, the baseline."""

import numpy as np

from engine.axes import picture_axes
from engine.coding import CodedTable
from engine.models.clusters import ClusterModel
from engine.models.declaration import estimator_class
from engine.models.mixed import MixedColumnsModel
from engine.models.subspace import sum_of_squares, within_by_difference
from engine.search.partition import K_MEANS
from engine.search.settings import Search
from engine.search.solve import solve


def _within(table: CodedTable, labels: np.ndarray, means: np.ndarray | None) -> float:
    """tr W, the weighted squared distance of the rows from the `means` (K, J) of their `labels` (n,)."""
    masses = np.bincount(labels, table.weights)
    means = table.cluster_means(labels, len(masses)) if means is None or len(means) < len(masses) else means
    if (within := within_by_difference(table.total, means, masses)) is not None:
        return within
    return sum(
        sum_of_squares(block - means[labels[rows]], table.weights[rows]) for rows, block in table.chunks()
    )


@estimator_class
class KMeans(MixedColumnsModel, ClusterModel):
    """K-means on all the variables, minimising tr W, the scatter within the clusters.

    An iteration costs O(nJK) for n rows and J coded columns.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_coded)
        The centres in the coded table.
    components_ : ndarray of shape (n_components, n_coded)
        The axes along which the centres differ most. They only serve pictures.

    References
    ----------
    MacQueen, J. (1967). Some methods for classification and analysis of multivariate observations.
    Proceedings of the Fifth Berkeley Symposium on Mathematical Statistics and Probability, vol. 1.

    Examples
    --------
    >>> from engine import KMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = KMeans(n_clusters=3, random_state=0).fit(table)
    >>> model.cluster_centers_.shape
    (3, 6)
    """

    def _fit(self, table: CodedTable, search: Search) -> None:
        partition = solve(table, K_MEANS, self.n_clusters, 0, search)
        means = partition.means(table)
        self._set_components(picture_axes(means, np.bincount(partition.labels, table.weights), table), None)
        self._set_clusters(table, means, partition.settled_labels)
        self.cluster_centers_ = self.basis_centers_
        loss = _within(table, self.labels_, None if partition.settled_means is None else self.basis_centers_)
        self.explained_share_ = 1 - loss / table.total
        self.subspace_share_ = 1.0
        self._set_partition_run(loss, partition)
