"""What all estimators share: settings, reading the table, and applying a fit to new rows."""

import warnings
from dataclasses import KW_ONLY, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.exceptions import ConvergenceWarning, DataConversionWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from engine.coding import SCALES, CodedTable, Coding, learn_coding
from engine.columns import InputColumns, as_table, categorical_columns, doubts_about_text
from engine.errors import InputError
from engine.models import checks
from engine.models.declaration import caller_of, estimator_class
from engine.parallel import (
    Progress,
    ignore_progress,
    part_of,
    single_threaded_blas,
    thread_count,
    thread_limit,
)
from engine.rounding import without_rounding_error
from engine.search.settings import Search
from engine.weights import read_weights


@estimator_class
class Estimator(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A model of a table.

    Parameters
    ----------
    n_init : int or "auto"
        The number of starts. "auto" is 8 to 96 by the size of the problem, or 100 with `search="als"`.
    search : {"thorough", "als"}
        "thorough" improves varied starts and spends most on the best. "als" is the papers' alternating least
        squares from random starts, which more often ends in a local optimum.
    effort : float
        Multiplies the number of steps of the thorough search.
    init : array of labels or None
        A partition of the rows to make a single run from, instead of searching.
    scale : {"zscore", "minmax", "robust", "none"}
        What each numeric column is divided by after centring: its standard deviation, its range, its
        interquartile range, or 1.
    max_iter : int
        The most iterations of one run. If the best run needs more, the fit gives a `ConvergenceWarning`.
    tol : float
        A run stops when its loss falls by a smaller share than this, or than a hundredth of this in the
        thorough search.
    random_state : int, Generator, RandomState or None
        The seed. An int gives the same result on any number of threads.
    n_jobs : int or None
        The number of threads. None and -1 use every core, and -2 all but one.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_coded)
        The weight of each coded column in each component: A transposed.
    n_components_ : int
        The number of components fitted.
    projection_ : ndarray of shape (n_components, n_coded)
        What `transform` multiplies the coded table by.
    basis_ : ndarray of shape (n_components, n_coded) or None
        What `distance_space` multiplies the coded table by; None where it keeps all the columns.
    coding_ : Coding
        How the columns were centred, scaled and turned into `n_coded` coded ones. It has their `names`,
        `transform(X)` for the coded table, and `unseen(X)` for categories that the fit never saw.
    loss_ : float
        The value of the criterion that the model minimises.
    start_losses_ : ndarray of shape (n_starts,)
        The loss at which each start ended. The more of them equal `loss_`, the likelier it is the optimum.
    loss_history_ : ndarray
        The losses that the best start fell through.
    n_iter_ : int
        The iterations of the best start's first and last runs.
    explained_share_ : float or None
        The share of the coded table's sum of squares that the model reproduces; None if it reproduces no
        table.
    subspace_share_ : float
        The share of that sum of squares that lies in the subspace.
    warnings_ : list of str
        Sentences on anything that makes the result doubtful.
    n_features_in_ : int
        The number of columns fitted.
    feature_names_in_ : ndarray of str
        Their names, if `X` was a frame whose column names are all text.
    """

    _: KW_ONLY
    n_init: int | str = "auto"
    search: str = "thorough"
    effort: float = 1.0
    init: Any = None
    scale: str = "zscore"
    max_iter: int = 500
    tol: float = 1e-6
    random_state: Any = None
    n_jobs: int | None = None

    _takes_categories: ClassVar[bool] = False
    _coding_class: ClassVar[type[Coding]] = Coding

    if TYPE_CHECKING:
        explained_share_: float | None = field(init=False)

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, progress: Progress | None = None
    ) -> Self:
        """Fit the model to a table. A fit that fails or is stopped leaves the estimator as it was.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            A pandas, polars or Arrow table, or an array.
        y : ignored
            Present for scikit-learn's pipelines. Weights go in `sample_weight`.
        sample_weight : array of shape (n_rows,), default=None
            Whole numbers are counts: a row of weight 3 is three rows. Any others are sampling weights, of
            which only the ratios matter. A row of weight 0 does not shape the fit, but is given a cluster.
        progress : callable, default=None
            Called often, from any thread, with the fraction done. It stops the fit by raising `Cancelled`.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        InputError
            If the table or a parameter cannot be used. The message names the cause and the remedy.
        """
        self._check_target(y, sample_weight)
        before = dict(vars(self))
        try:
            with single_threaded_blas, thread_limit(thread_count(self.n_jobs)):
                self._fit_input(X, sample_weight, progress or ignore_progress)
        except BaseException:
            self.__dict__ = before
            raise
        return self

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> np.ndarray:
        """`fit`, then `transform` of the same rows. `sample_weight` and `progress` are passed on."""
        return self.fit(X, y, **fit_params).transform(X)

    def _check_target(self, y: Any, sample_weight: Any) -> None:
        """Pipelines pass every step their target. From anyone else, numbers there were meant as weights."""
        if y is None or sample_weight is not None or not checks.could_be_weights(y):
            return
        module, level = caller_of(self)
        if module.partition(".")[0] != "sklearn":
            message = "The second argument, y, is ignored. To weight the rows, pass sample_weight=weights."
            warnings.warn(message, UserWarning, stacklevel=level)

    def _warn(self, message: str, category: type[Warning]) -> None:
        """Record a doubt, and warn of it unless this fit is only a step of the engine's own work."""
        self.warnings_.append(message)
        module, level = caller_of(self)
        if module.partition(".")[0] != "engine":
            warnings.warn(message, category, stacklevel=level)

    def _forget(self) -> None:
        for fitted in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, fitted)
        self.warnings_: list[str] = []

    def _fit_input(self, X: Any, sample_weight: Any, progress: Progress) -> None:
        self._forget()
        search = checks.search_settings(self, part_of(progress, 0.02, 0.98))
        progress(0.0)
        table, used = self._learn_table(X, sample_weight)
        if self.init is not None:
            search = replace(search, init=self._starting_partition(table, used))
        self._fit(table, search)
        if not used.all():
            self._extend_to_all_rows(X)
        progress(1.0)

    def _learn_table(self, X: Any, sample_weight: Any) -> tuple[CodedTable, np.ndarray]:
        """The coded rows of positive weight, and which rows those are."""
        checks.one_of("scale", self.scale, SCALES)
        declared = self._declared_categorical()
        given = as_table(X)
        validate_data(self, given, skip_check_array=True)
        columns = self._read_columns(given, declared)
        doubts = doubts_about_text(given, declared)
        if columns.is_categorical.any() and not self._takes_categories:
            name, examples = columns.names[columns.is_categorical.argmax()], columns.levels[0][-1]
            raise InputError(
                f"This model takes numbers only, and column {name!r} holds categories, such as {examples!r}. "
                "Turn it into numbers, leave it out, or use reduced k-means."
            )
        for doubt in doubts:
            self._warn(doubt, DataConversionWarning)
        weights = read_weights(sample_weight, len(columns)).values
        used = weights > 0
        if not used.all():
            columns, weights = columns.take(np.flatnonzero(used)), weights[used]
        if len(columns) < 2:
            raise InputError("The table has only one usable row (1 sample). Add rows.")
        columns, constant = without_rounding_error(columns)
        self.warnings_ += [
            f"Column {name!r} differs only by rounding, and counts as constant." for name in constant
        ]
        self.coding_ = self._learn_coding(columns, weights)
        if (variable_weights := self._variable_weights()) is not None:
            self.coding_ = self.coding_.weighted(checks.variable_weights(variable_weights, columns.names))
        table = CodedTable(columns, self.coding_, weights)
        if not any(np.square(block).any() for _, block in table.chunks()):
            raise InputError("All rows are identical, so there is nothing to find. Use variables that vary.")
        return table, used

    def _declared_categorical(self) -> Any:
        return None

    def _read_columns(self, given: pd.DataFrame | np.ndarray, declared: Any) -> InputColumns:
        return InputColumns.of(given, categorical_columns(given, declared))

    def _variable_weights(self) -> Any:
        return None

    def _learn_coding(self, columns: InputColumns, weights: np.ndarray) -> Coding:
        return learn_coding(columns, weights, self.scale)

    def _starting_partition(self, table: CodedTable, used: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _fit(self, table: CodedTable, search: Search) -> None:
        raise NotImplementedError

    def _stored(self, fitted: dict[str, Any]) -> dict[str, Any]:
        """The `fitted` attributes as plain values and arrays."""
        return fitted

    def _restore(self) -> None:
        """Undo `_stored`, once the attributes have been loaded from a file."""

    def _is_consistent(self) -> bool:
        """Whether the parts that only this model has fit together, once loaded from a file."""
        return True

    def _extend_to_all_rows(self, X: Any) -> None:
        """Give the rows of weight zero whatever the fit gave the others."""

    def _set_components(
        self, components: np.ndarray, basis: np.ndarray | None, projection: np.ndarray | None = None
    ) -> None:
        """`components` are shown, scores come from `projection`, and distances are measured on `basis`."""
        self.components_ = components
        self.projection_ = components if projection is None else projection
        self.basis_ = basis
        self.n_components_ = len(components)

    def _set_run(self, loss: float, history: np.ndarray, start_losses: np.ndarray, n_iter: int) -> None:
        """Record the search. The winner's loss is the one recomputed from the data."""
        self.loss_ = float(loss)
        self.loss_history_ = history
        self.start_losses_ = np.maximum(start_losses, loss)
        self.start_losses_[start_losses <= start_losses.min() + 1e-9 * abs(loss)] = loss
        self.n_iter_ = int(n_iter)
        if n_iter >= self.max_iter:
            message = (
                f"The best start had not settled after {self.max_iter} iterations. Allow more (max_iter)."
            )
            self._warn(message, ConvergenceWarning)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _coded(self, X: Any) -> CodedTable:
        check_is_fitted(self)
        given = as_table(X)
        validate_data(self, given, reset=False, skip_check_array=True)
        return self.coding_.table(given)

    def transform(self, X: Any) -> np.ndarray:
        """Score rows on the components.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            Rows with the columns of the fitted table, in the same order.

        Returns
        -------
        ndarray of shape (n_rows, n_components)
            The coded rows times `projection_`.
        """
        return self._coded(X).project(self.projection_)

    def distance_space(self, X: Any) -> np.ndarray:
        """The rows in the coordinates in which the model measures distances."""
        table = self._coded(X)
        return table.dense() if self.basis_ is None else table.project(self.basis_)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the fitted model's loss on the rows of `X`, so that higher is better.

        As with scikit-learn's k-means, more clusters always score higher, and another scaling or subspace
        measures something else. Choose those with `engine.diagnostics.recommend`.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            Rows with the columns of the fitted table.
        y : ignored
            Present for scikit-learn's sake.
        sample_weight : array of shape (n_rows,), default=None
            As in `fit`.
        """
        self._check_target(y, sample_weight)
        table = self._coded(X)
        return -self._loss_on(replace(table, weights=read_weights(sample_weight, table.shape[0]).values))

    def _loss_on(self, table: CodedTable) -> float:
        raise NotImplementedError


def coded_rows(estimator: Estimator, X: Any, sample_weight: Any = None) -> tuple[CodedTable, np.ndarray]:
    """The table that `estimator` would fit, and which rows of `X` it holds."""
    fresh = clone(estimator)
    fresh.warnings_ = []
    return fresh._learn_table(X, sample_weight)
