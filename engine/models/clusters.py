"""What the models that cluster rows share: labels by size, prediction and the loss on new rows."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from sklearn.base import ClusterMixin

from engine.centers import distinct_centers, nearest_center, size_order
from engine.coding import CodedTable
from engine.models import checks
from engine.models.base import Estimator
from engine.models.declaration import estimator_class
from engine.parallel import single_threaded_blas
from engine.search.solve import PartitionFit


@estimator_class
class ClusterModel(ClusterMixin, Estimator):
    """A model that partitions the rows.

    Parameters
    ----------
    n_clusters : int
        The number of clusters, K.
    variable_weights : dict or None
        Multiplies a column's part in every squared distance, after scaling. Keys are column names ("x0", "x1"
        and so on for an array), and a column left out has weight 1.

    Attributes
    ----------
    labels_ : ndarray of shape (n_rows,)
        Each row's cluster, numbered from 0 by falling size. `predict` gives the same for the same rows.
    cluster_centers_ : ndarray of shape (n_clusters, n_components)
        The centres, in the scores of `transform`. It has fewer rows if some clusters cannot be told apart.
    basis_centers_ : ndarray
        The centres, in the coordinates of `distance_space`.
    """

    n_clusters: int = 3
    _: KW_ONLY
    variable_weights: Mapping[str, float] | None = None

    def _variable_weights(self) -> Any:
        return self.variable_weights

    def _checked_n_clusters(self) -> int:
        return checks.whole_number("The number of clusters (n_clusters)", self.n_clusters)

    def _learn_table(self, X: Any, sample_weight: Any) -> tuple[CodedTable, np.ndarray]:
        table, used = super()._learn_table(X, sample_weight)
        checks.require_distinct_rows(table, self._checked_n_clusters())
        return table, used

    def _starting_partition(self, table: CodedTable, used: np.ndarray) -> np.ndarray:
        return checks.starting_partition(self.init, len(used), self._checked_n_clusters(), "row")[used]

    def _extend_to_all_rows(self, X: Any) -> None:
        self.labels_ = self.predict(X)

    def _nearest(self, table: CodedTable, centers: np.ndarray) -> np.ndarray:
        half_lengths = 0.5 * np.square(centers).sum(axis=1, keepdims=True)
        products = table.products(centers if self.basis_ is None else centers @ self.basis_)
        return np.concatenate(table.each_chunk(lambda rows: (half_lengths - products(rows)).argmin(axis=0)))

    def _set_clusters(
        self, table: CodedTable, centers: np.ndarray, settled: np.ndarray | None = None
    ) -> None:
        """Label the rows just as `predict` will, largest cluster first.

        `centers` are in the space of distances. One that attracts no row is dropped. `settled` is each
        row's nearest, where the search has made sure of that.
        """
        distinct = distinct_centers(centers)
        settled = settled if len(distinct) == len(centers) else None
        labels = self._nearest(table, centers[distinct]) if settled is None else settled
        order = size_order(labels, table.weights, len(distinct))[: np.count_nonzero(np.bincount(labels))]
        self.basis_centers_ = centers[distinct[order]]
        self.labels_ = (
            self._nearest(table, self.basis_centers_) if settled is None else np.argsort(order)[labels]
        )
        if len(order) < len(centers):
            self.warnings_.append(
                f"Only {len(order)} of the {len(centers)} clusters can be told apart in the space that was "
                "found. Ask for fewer clusters or more components."
            )

    def _set_partition_run(self, loss: float, partition: PartitionFit) -> None:
        self._set_run(loss, partition.history, partition.start_losses, partition.n_iter)

    def _loss_weights(self) -> tuple[float, float]:
        """What the loss charges for scatter outside the subspace, and within the clusters inside it."""
        return 1.0, 1.0

    def _loss_on(self, table: CodedTable) -> float:
        inside = within = 0.0
        for rows, block in table.chunks():
            points = block if self.basis_ is None else block @ self.basis_.T
            residuals = points - self.basis_centers_[nearest_center(points, self.basis_centers_)]
            inside += table.weights[rows] @ np.square(points).sum(axis=1)
            within += table.weights[rows] @ np.square(residuals).sum(axis=1)
        outside_weight, within_weight = self._loss_weights()
        return float(outside_weight * (table.total - inside) + within_weight * within)

    def fit_predict(self, X: Any, y: Any = None, **fit_params: Any) -> np.ndarray:
        """`fit`, then its `labels_`. `sample_weight` and `progress` are passed on."""
        return self.fit(X, y, **fit_params).labels_

    def predict(self, X: Any) -> np.ndarray:
        """Assign rows to the fitted clusters.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            Rows with the columns of the fitted table, in the same order.

        Returns
        -------
        ndarray of shape (n_rows,)
            The cluster with the nearest centre, numbered from 0.
        """
        table = self._coded(X)
        with single_threaded_blas:
            return self._nearest(table, self.basis_centers_)
