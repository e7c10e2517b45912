"""Disjoint principal components, alone and with k-means (Vichi and Saporta, 2009)."""

import numpy as np

from engine.axes import principal_axes
from engine.coding import CodedTable
from engine.kernels.types import GROUP_AXES
from engine.models.declaration import estimator_class
from engine.models.grouped import DisjointModel, VariableGrouping, auto_groups, leading_group_axes
from engine.models.subspace import SubspaceModel, sum_of_squares
from engine.search.grouping import ComponentGrouping
from engine.search.partition import Objective
from engine.search.settings import Search
from engine.search.solve import solve


@estimator_class
class DisjointPCA(VariableGrouping):
    """Principal components in which each variable loads on exactly one: minimises tr T - tr A'TA.

    The scatter matrix costs O(nJ^2) once, for n rows and J columns. A pass over the variables then costs
    O(J^2 Q).

    References
    ----------
    Vichi, M. and Saporta, G. (2009). Clustering and disjoint principal component analysis. Computational
    Statistics & Data Analysis, 53(8), 3194-3208.

    Examples
    --------
    >>> from engine import DisjointPCA, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = DisjointPCA(n_components=2, random_state=0).fit(table)
    >>> (model.components_ != 0).sum(axis=0).tolist()
    [1, 1, 1, 1, 1, 1]
    """

    def _loss_on(self, table: CodedTable) -> float:
        return table.total - sum_of_squares(table.project(self.components_), table.weights)

    def _fit(self, table: CodedTable, search: Search) -> None:
        n_groups = self._n_groups(table)
        values, axes = principal_axes(table)
        factor = np.ascontiguousarray(np.sqrt(values)[:, None] * axes)
        pinned = self._pinned(table.shape[1], n_groups)
        problem = ComponentGrouping(factor, table.total, pinned, n_groups, search.max_iter, search.tol)
        result = search.run(
            problem, search.plan(problem.step_cost, self._enough_steps(n_groups), table.total)
        )
        best = result.best
        basis = leading_group_axes(factor, best.solution.groups)
        explained = np.square(basis @ factor.T).sum(axis=1)
        basis = self._set_groups(table, basis, best.solution.groups, explained / (table.weights.sum() - 1))
        self._set_components(basis, basis)
        self.explained_share_ = self.subspace_share_ = float(explained.sum() / table.total)
        self._set_run(max(table.total - explained.sum(), 0.0), best.history, result.start_losses, best.n_iter)


@estimator_class
class DisjointPCAKMeans(DisjointModel, SubspaceModel):
    """Reduced k-means in which each variable loads on exactly one component.

    An iteration costs O(n(J + K)Q) for n rows and J coded columns.

    References
    ----------
    Vichi, M. and Saporta, G. (2009). Clustering and disjoint principal component analysis. Computational
    Statistics & Data Analysis, 53(8), 3194-3208.

    Examples
    --------
    >>> from engine import DisjointPCAKMeans, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = DisjointPCAKMeans(n_clusters=3, constraints=[1, 1, 2, 0, 0, 0], random_state=0).fit(table)
    >>> model.variable_labels_[:3].tolist()
    [0, 0, 1]
    """

    def _auto_components(self, table: CodedTable) -> int:
        return auto_groups(table)

    def _fit(self, table: CodedTable, search: Search) -> None:
        n_groups = self._n_components(table, table.shape[1], usual=2)
        objective = Objective(GROUP_AXES, pinned=self._pinned(table.shape[1], n_groups))
        partition = solve(table, objective, self.n_clusters, n_groups, search)
        masses = np.bincount(partition.labels, table.weights)
        factor = np.sqrt(masses)[:, None] * table.cluster_means(partition.labels, self.n_clusters)
        basis = leading_group_axes(factor, partition.groups)
        variances = table.weights @ np.square(table.project(basis)) / (masses.sum() - 1)
        basis = self._set_groups(table, basis, partition.groups, variances)
        self._set_components(basis, basis)
        self._adopt(table, partition, objective)
