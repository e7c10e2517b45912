"""Multiple correspondence k-means (Fordellone and Vichi), and the summaries of MCA."""

from dataclasses import field
from typing import Any

import numpy as np
from sklearn.utils import Tags

from engine.coding import CodedTable
from engine.columns import InputColumns
from engine.models.base import Estimator
from engine.models.clusters import ClusterModel
from engine.models.declaration import estimator_class
from engine.models.mixed import MixedColumnsModel
from engine.models.reduced import CentroidSubspaceModel
from engine.search.settings import Search


def benzecri(inertias: np.ndarray, n_variables: int) -> np.ndarray:
    """Benzécri's adjusted `inertias` (Q,): without the part that indicator coding creates by itself."""
    excess = np.maximum(inertias - 1 / n_variables, 0.0)
    return (n_variables / max(n_variables - 1, 1) * excess) ** 2


@estimator_class
class CorrespondenceSummaries(Estimator):
    """What a model fitted on the coding of multiple correspondence analysis (MCA) reports.

    Attributes
    ----------
    inertias_ : ndarray of shape (n_components,)
        The inertia (sum of squared scores) of each component.
    adjusted_inertias_ : ndarray of shape (n_components,)
        The same with Benzecri's correction.
    total_inertia_ : float
        The number of categories per variable, less 1.
    category_coordinates_ : ndarray of shape (n_coded, n_components)
        Each category at the mean of its rows' scores from `transform`. Like those, it shrinks as the rows
        grow in number; times the root of that number, the scores are the rows' principal coordinates.
    principal_coordinates_ : ndarray of shape (n_coded, n_components)
        The categories' principal coordinates, as FactoMineR and ca give them: the mean of their rows'
        standardised scores.
    chi_squares_ : ndarray of shape (n_components,)
        Each component's part of the indicator matrix's chi-square: observations x variables x inertia.
    """

    def _describe_categories(self, table: CodedTable) -> None:
        coding, unit = (
            table.coding,
            self.components_ / np.linalg.norm(self.components_, axis=1, keepdims=True),
        )
        self.total_inertia_ = table.total
        self.inertias_ = table.weights @ np.square(table.project(unit))
        self.adjusted_inertias_ = benzecri(self.inertias_, len(table.columns.names))
        # Scores are centred, so a coded column times the scores is the category's sum of scores, rescaled.
        sums = sum(
            block.T @ (table.weights[rows, None] * (block @ self.projection_.T))
            for rows, block in table.chunks()
        )
        self.category_coordinates_ = sums * (coding.scales / (coding.centers * table.weights.sum()))[:, None]
        spreads = np.sqrt(table.weights @ np.square(table.project(self.projection_)) / table.weights.sum())
        self.principal_coordinates_ = self.category_coordinates_ / spreads
        self.chi_squares_ = table.n_observations * len(table.columns.names) * self.inertias_


@estimator_class
class CategoricalModel(CorrespondenceSummaries, MixedColumnsModel, ClusterModel):
    """A model that takes every column as categories, coded as in MCA.

    Parameters
    ----------
    scale : str
        Has no effect, since no column is numeric.
    """

    categorical: Any = field(default="all", init=False)
    category_coding: str = field(default="mca", init=False)
    variable_weights: Any = field(default=None, init=False)

    def _uses_mca_coding(self, columns: InputColumns) -> bool:
        return True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = True
        return tags


@estimator_class
class MultipleCorrespondenceKMeans(CategoricalModel, CentroidSubspaceModel):
    """Reduced k-means for categories: clusters together with the axes of MCA that show them.

    Every column is categorical. X holds the centred indicators, each divided by the square root of the
    rows in its category times the number of variables.

    An iteration costs O(n(J + K)Q) for n rows and J categories in all.

    References
    ----------
    Fordellone, M. and Vichi, M. Multiple correspondence k-means: simultaneous vs sequential approach for
    dimension reduction and clustering.

    Examples
    --------
    >>> from engine import MultipleCorrespondenceKMeans, simulate_likert
    >>> table = simulate_likert(random_state=0).table
    >>> model = MultipleCorrespondenceKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> [int((model.labels_ == cluster).sum()) for cluster in range(3)]
    [30, 30, 30]
    >>> model.coding_.names[0], model.category_coordinates_.shape
    ('item_1 = 1', (54, 2))
    """

    def _fit(self, table: CodedTable, search: Search) -> None:
        self._fit_reduced(table, search)
        self._describe_categories(table)
