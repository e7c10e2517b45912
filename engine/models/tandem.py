"""Tandem analysis: components first, k-means afterwards."""

from dataclasses import KW_ONLY
from typing import ClassVar

import numpy as np

from engine.axes import count_strong_components, presentation, principal_axes
from engine.coding import CodedTable, table_of
from engine.columns import InputColumns
from engine.models import checks
from engine.models.correspondence import CorrespondenceSummaries
from engine.models.declaration import estimator_class
from engine.models.subspace import RotatableModel, means_by_cluster, sum_of_squares
from engine.search.partition import K_MEANS
from engine.search.settings import Search
from engine.search.solve import PartitionFit, solve


def k_means_on(scores: np.ndarray, table: CodedTable, n_clusters: int, search: Search) -> PartitionFit:
    """K-means on the `scores` (n, Q) of the table's rows."""
    return solve(table_of(scores, table.weights), K_MEANS, n_clusters, 0, search)


@estimator_class
class TandemAnalysis(CorrespondenceSummaries, RotatableModel):
    """K-means on the first Q principal components, or on those of MCA if every column is categorical.

    The components ignore the clusters, and may hide them. The loss is that of the k-means step. Only the
    components of MCA, which needs `category_coding="mca"`, have inertias and category coordinates.

    The components cost O(nJ^2) once, for n rows and J coded columns. An iteration then costs O(nKQ).

    Parameters
    ----------
    n_components : int, "auto" or None
        The number of components kept, Q. None is 2. "auto" keeps those that stand above noise, and at least K
        - 1.
    whiten : bool
        Whether each component is given unit variance before k-means.

    Attributes
    ----------
    combined_loss_ : float
        What both steps leave unexplained. It can be compared with the `loss_` of reduced k-means or, on
        categories, of multiple correspondence k-means.

    References
    ----------
    Arabie, P. and Hubert, L. (1994). Cluster analysis in marketing research. In R. P. Bagozzi (ed.), Handbook
    of Marketing Research. Blackwell.

    Examples
    --------
    >>> from engine import TandemAnalysis, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = TandemAnalysis(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> model.transform(table).shape
    (150, 2)
    """

    _: KW_ONLY
    whiten: bool = False

    kaiser_normalisation: ClassVar[bool] = True

    def _uses_mca_coding(self, columns: InputColumns) -> bool:
        return bool(columns.is_categorical.all()) and self.category_coding == "mca"

    def _auto_components(self, table: CodedTable) -> int:
        return max(self.n_clusters - 1, count_strong_components(table))

    def _loss_weights(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _fit(self, table: CodedTable, search: Search) -> None:
        values, axes = principal_axes(table)
        n_components, weights = self._n_components(table, len(values), usual=2), table.weights
        values, axes = values[:n_components], axes[:n_components]
        spreads = (
            np.sqrt(values / (weights.sum() - 1))
            if checks.flag("whiten", self.whiten)
            else np.ones(n_components)
        )
        basis = axes / spreads[:, None]
        scores = table.project(basis)
        partition = k_means_on(scores, table, self.n_clusters, search)

        turn = presentation(axes, np.diag(values), self.rotation, n_components)
        self._set_components(turn @ axes, basis, turn @ basis)
        self._set_clusters(table, means_by_cluster(scores, partition.labels, weights))
        self.cluster_centers_ = self.basis_centers_ @ turn.T
        residuals = scores - means_by_cluster(scores, self.labels_, weights)[self.labels_]
        self.subspace_share_ = float(values.sum() / table.total)
        self.explained_share_ = (
            self.subspace_share_ - sum_of_squares(residuals * spreads, weights) / table.total
        )
        self.combined_loss_ = table.total * (1 - self.explained_share_)
        self._set_loadings(table)
        self._set_partition_run(sum_of_squares(residuals, weights), partition)
        if self._uses_mca_coding(table.columns):
            self._describe_categories(table)
