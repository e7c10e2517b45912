"""What the models share that take any columns, missing values too, and show discriminant axes."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from engine.coding import CodedTable, Coding, weighted_sums
from engine.columns import InputColumns
from engine.errors import InputError
from engine.mixture.axes import discriminant_axes, with_further_axes
from engine.mixture.coding import (
    MixtureCoding,
    RankedColumns,
    learn_mixture_coding,
    read_columns,
    sampled_rows,
)
from engine.mixture.em import COVARIANCES
from engine.mixture.information import WEAK_INFORMATION
from engine.mixture.placing import described_share
from engine.mixture.search import MixtureSearch
from engine.models import checks
from engine.models.clusters import ClusterModel
from engine.models.declaration import estimator_class

# The axes are found from a sample of at most so many coded cells.
AXIS_CELLS = 1_000_000


@estimator_class
class DiscriminantModel(ClusterModel):
    """A model of numbers and categories, shown on the axes that best tell its clusters apart.

    Parameters
    ----------
    n_components : int or "auto"
        Q, the number of discriminant axes. Fewer than K - 1 confines the clusters' means to so many
        dimensions. "auto" leaves them free, and shows the axes along which they differ, or at least a plane.
    covariance : {"auto", "common", "diagonal", "full"}
        The clusters' shapes: one covariance for all; each its own variances, with no correlation; or each its
        own covariance, drawn toward the common one. "auto" tries all three.
    transformation : {"auto", "none"}
        "auto" takes logarithms of skewed columns, and pulls far values in to 4 standard deviations.
    select_variables : bool
        Whether to leave out the variables that tell nothing about the clusters.
    categorical : list of names or positions, boolean mask, "all" or None
        Columns to take as unordered categories, such as integer codes. Text, boolean and `category` columns
        always are, except that an ordered `category` column counts by its ranks.
    min_category_count : int
        The categories of a column that have fewer rows than this are pooled into one.
    n_init : int or "auto"
        The number of starts. "auto" is 12 times `effort`, and at least 3.
    search : {"thorough", "als"}
        "thorough" uses varied starts, and starts the best afresh without the noise variables. "als" is plain
        EM from random partitions.
    effort : float
        Multiplies the number of starts.
    tol : float
        The last run stops when the log-likelihood per row changes by less.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_coded)
        The discriminant axes, best first. Scores are uncorrelated, with variance near 1 within clusters.
    n_discriminants_ : int
        How many of the components separate clusters. Any others show the largest variation left.
    covariance_ : str
        The kind of covariance fitted.
    informative_ : ndarray of bool, shape (n_columns,)
        Whether each column carries the clusters. The others are noise.
    variable_relevance_ : ndarray of shape (n_columns,)
        The share of each column's variation that lies between the clusters. A column can be informative with
        little of it, by its spread or by sharpening another column.
    transformed_ : ndarray of bool, shape (n_columns,)
        Whether each column was put on a logarithmic scale.
    loss_ : float
        exp(-2 I / (K - 1)), where I is the penalised information that the partition has on the table. It is
        near the share of variance left within clusters on an average axis (Wilks' lambda).
    log_likelihood_ : float
        Of the fitted rows' coded values in the variables modelled.
    mixture_ : dict of ndarray
        The clusters' log shares, means, inverse covariances and category probabilities, in coded units.
    modelled_ : ndarray of bool
        Which of the numbers, and then of the categorical variables, `mixture_` covers.
    """

    n_components: int | str = "auto"
    _: KW_ONLY
    covariance: str = "auto"
    transformation: str = "auto"
    select_variables: bool = True
    categorical: Any = None
    min_category_count: int = 1
    tol: float = 1e-5
    scale: str = field(default="zscore", init=False)

    _takes_categories: ClassVar[bool] = True
    _coding_class: ClassVar[type[Coding]] = MixtureCoding

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _declared_categorical(self) -> Any:
        return self.categorical

    def _variable_weights(self) -> Any:
        return None

    def _read_columns(self, given: pd.DataFrame | np.ndarray, declared: Any) -> InputColumns:
        return read_columns(given, declared)

    def _learn_coding(self, columns: InputColumns, weights: np.ndarray) -> Coding:
        assert isinstance(columns, RankedColumns)
        checks.one_of("transformation", self.transformation, ("auto", "none"))
        pooled_below = checks.whole_number("min_category_count", self.min_category_count, 0)
        return learn_mixture_coding(columns, weights, self.transformation == "auto", pooled_below)

    @property
    def _coding(self) -> MixtureCoding:
        assert isinstance(self.coding_, MixtureCoding)
        return self.coding_

    def _space(self, table: CodedTable) -> MixtureSearch:
        checks.one_of("covariance", self.covariance, ("auto", *COVARIANCES))
        if not isinstance(self.select_variables, bool | np.bool_):
            raise InputError(f"select_variables is {self.select_variables!r}. Use True or False.")
        covariances = COVARIANCES if self.covariance == "auto" else (self.covariance,)
        rank = checks.requested_components(self.n_components)
        return MixtureSearch(table, self._coding, covariances, bool(self.select_variables), rank)

    def _axis_rows(self, table: CodedTable) -> np.ndarray:
        """The rows from which the axes are found."""
        return sampled_rows(table.shape[0], max(500, AXIS_CELLS // table.shape[1]))

    def _set_axes(
        self, directions: np.ndarray, points: np.ndarray, labels: np.ndarray, weights: np.ndarray
    ) -> None:
        """Fisher's axes within the span of `directions` (K, coded columns), from some coded rows."""
        axes, n_strong = discriminant_axes(directions, points, labels, weights)
        wanted = checks.requested_components(self.n_components)
        self.n_discriminants_ = min(wanted, len(axes)) if wanted else n_strong
        n_axes = wanted or max(2, n_strong)
        axes = with_further_axes(axes[:n_axes], points, weights, n_axes)
        if wanted and len(axes) < wanted:
            raise checks.too_many_components(wanted, len(axes))
        self._set_components(axes, axes)

    def _measure(self, table: CodedTable) -> None:
        """The centres, the likelihood, and how much of each column the clusters and the axes describe."""
        n_clusters, n_coded, first = int(self.labels_.max()) + 1, table.shape[1], 0
        sums, squares = np.zeros((n_clusters, n_coded)), np.zeros(n_coded)
        products, self.log_likelihood_ = np.zeros((self.n_components_, n_coded)), 0.0
        for _, coded, log_likelihood in self._placed(table):
            labels, weights = (whole[first : first + len(coded)] for whole in (self.labels_, table.weights))
            sums += weighted_sums(coded, labels, weights, n_clusters)
            squares += weights @ coded**2
            products += (self.projection_ @ coded.T * weights) @ coded
            self.log_likelihood_, first = self.log_likelihood_ + log_likelihood, first + len(coded)
        masses = np.bincount(self.labels_, table.weights)
        self.cluster_centers_ = self.basis_centers_ = sums / masses[:, None] @ self.projection_.T
        offsets = sums.sum(axis=0) ** 2 / masses.sum()
        between = np.bincount(self.coding_.sources, (1 / masses) @ sums**2 - offsets)
        totals = np.bincount(self.coding_.sources, squares - offsets)
        self.variable_relevance_ = (between / np.maximum(totals, 1e-9)).clip(0, 1)
        self.explained_share_ = self._described_share(table, float(between.sum() / squares.sum()))
        slopes = np.linalg.lstsq(products @ self.projection_.T, products)[0]
        self.subspace_share_ = float(np.sum(slopes * products) / squares.sum())

    def _described_share(self, table: CodedTable, once_filled: float) -> float:
        """The share of the sum of squares between the clusters, with missing values as average."""
        return described_share(table, self.labels_)

    def _informative(self, chosen: np.ndarray, n_observations: float) -> np.ndarray:
        """The flags of the mixture's variables as flags of the input columns."""
        coding, flags = self._coding, np.zeros(self.n_features_in_, bool)
        if coding.reduction.size:
            # Components were chosen, not columns, so each column is put to the same test on its own.
            told = -0.5 * np.log1p(
                -self.variable_relevance_[coding.sources[coding.number_columns]].clip(0, 0.999)
            )
            # Among so many, some would pass BIC's by chance, so picking one is charged for too.
            cost = (
                (len(self.cluster_centers_) - 1) * np.log(n_observations) / 2 + np.log(len(told))
            ) / n_observations
            marked = told > max(cost, min(WEAK_INFORMATION, told.max() / 10))
            chosen = np.append(marked, chosen[coding.reduction.shape[1] :])
        flags[coding.variable_sources] = chosen
        return flags

    def _placed(self, table: CodedTable) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """For each chunk: the memberships (rows, K), the coded rows filled in, and their log-likelihood."""
        raise NotImplementedError

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each row's membership of each cluster, (n, K), given the values that it has.

        They are posterior probabilities under the model. Those of `DiscriminantMixture` are often too sure.
        """
        return np.concatenate([memberships for memberships, _, _ in self._placed(self._coded(X))])

    def transform(self, X: Any) -> np.ndarray:
        """The scores on the components, (n, Q). A missing number counts as its expected value."""
        return np.concatenate([coded @ self.projection_.T for _, coded, _ in self._placed(self._coded(X))])

    def distance_space(self, X: Any) -> np.ndarray:
        """The scores on the components that separate clusters."""
        return self.transform(X)[:, : max(1, self.n_discriminants_)]
