"""Double k-means (Vichi, 2001)."""

from typing import Any

import numpy as np

from engine.coding import CodedTable, weighted_sums
from engine.kernels.types import GROUP_MEANS
from engine.models.declaration import estimator_class
from engine.models.grouped import auto_groups, group_order
from engine.models.subspace import SubspaceModel
from engine.search.partition import Objective
from engine.search.settings import Search
from engine.search.solve import solve

DOUBLE = Objective(GROUP_MEANS)


@estimator_class
class DoubleKMeans(SubspaceModel):
    """K clusters of rows and Q groups of variables, minimising the squared distance from the block means.

    That is reduced k-means with equal loadings within each group. Groups are ordered by size.

    An iteration costs O(n(J + K)Q) for n rows and J coded columns.

    Parameters
    ----------
    n_components : int, "auto" or None
        The number of groups of variables, Q. None is 2. "auto" is the number of principal components that
        stand above noise, and at least 2.

    Attributes
    ----------
    variable_labels_ : ndarray of shape (n_columns,)
        Each variable's group, numbered from 0.
    block_means_ : ndarray of shape (n_clusters, n_components)
        The mean of the scaled cells of each cluster and group.
    block_deviances_ : ndarray of shape (n_clusters, n_components)
        The sum of squares of those cells about their mean.
    pseudo_f_ : float
        The two-mode pseudo-F, which compares choices of K and Q. Higher is better.

    References
    ----------
    Vichi, M. (2001). Double k-means clustering for simultaneous classification of objects and variables. In
    Advances in Classification and Data Analysis. Springer.

    Examples
    --------
    >>> from engine import DoubleKMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = DoubleKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> model.block_means_.shape
    (3, 2)
    """

    def _auto_components(self, table: CodedTable) -> int:
        return auto_groups(table)

    def _fit(self, table: CodedTable, search: Search) -> None:
        n_groups = self._n_components(table, table.shape[1], usual=2)
        partition = solve(table, DOUBLE, self.n_clusters, n_groups, search)
        order = group_order(np.bincount(partition.groups), partition.groups, np.empty(0))
        self.variable_labels_ = np.argsort(order)[partition.groups]
        members = (self.variable_labels_ == np.arange(n_groups)[:, None]).astype(float)
        sizes = members.sum(axis=1)
        basis = members / np.sqrt(sizes)[:, None]
        self._set_components(basis, basis)
        self._adopt(table, partition, DOUBLE)

        self.block_means_ = self.cluster_centers_ / np.sqrt(sizes)
        pattern, n_clusters = self.block_means_ @ members, len(self.block_means_)
        self.block_deviances_ = np.zeros_like(self.block_means_)
        for rows, block in table.chunks():
            squares = np.square(block - pattern[self.labels_[rows]]) @ members.T
            self.block_deviances_ += weighted_sums(
                squares, self.labels_[rows], table.weights[rows], n_clusters
            )
        n_blocks, n_cells = self.block_means_.size, table.n_observations * table.shape[1]
        self.pseudo_f_ = np.nan
        if 1 < n_blocks < n_cells and self.loss_ > 0:
            between = (table.total - self.loss_) / (n_blocks - 1)
            self.pseudo_f_ = float(between / (self.loss_ / (n_cells - n_blocks)))

    def distance_space(self, X: Any) -> np.ndarray:
        """The coded table: a row's distance from its block means is taken over all variables."""
        return self._coded(X).dense()
