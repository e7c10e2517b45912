"""Latent class and latent profile analysis, by plain maximum likelihood."""

from dataclasses import KW_ONLY, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from engine.centers import size_order
from engine.coding import CodedTable, Coding
from engine.columns import (
    InputColumns,
    categorical_columns,
    column_names,
    declared_columns,
    level_text,
    row_chunks,
)
from engine.errors import InputError
from engine.kernels.mixture import MixtureParameters
from engine.mixture import uncertainty
from engine.mixture.coding import mixture_table, read_columns
from engine.mixture.em import COVARIANCES, DIAGONAL, iteration_cost, reordered
from engine.mixture.expectation import placement
from engine.mixture.likelihood import (
    ClassFit,
    ClassModel,
    Criteria,
    bic_of,
    distinct_patterns,
    fit_classes,
    has_collapsed,
    lowest_bic,
    relative_entropy,
)
from engine.mixture.placing import likeliest
from engine.mixture.reshaping import Curves
from engine.mixture.table import MixtureTable
from engine.models import checks, latent_tables
from engine.models.declaration import estimator_class
from engine.models.mixture import MixtureModel
from engine.parallel import Checkpoint, Progress, ignore_progress, single_threaded_blas
from engine.search.settings import Search
from engine.weights import read_weights

# Standard errors are left out beyond so many parameters, or so many estimated nanoseconds.
MOST_PARAMETERS, ERROR_BUDGET = 2500, 3e10
# Below this entropy, intervals often miss the truth in simulations of a few thousand rows.
LOW_ENTROPY = 0.6
# A sample of the bootstrap test has at most so many cells.
MOST_SIMULATED_CELLS = 2e7
# Added to each probability before the map's axes are taken from its logarithm.
LEAST_MAPPED = 0.01


def _has_few_values(column: pd.Series, most: int) -> bool:
    """Whether a column has at most two values, or is a scale or whole numbers with at most `most`."""
    # The first rows of most measurements already have too many.
    for rows in (column.array[: 20 * most], column.array):
        try:
            values = np.asarray(rows.unique())
        except TypeError:
            # Its cells are no values at all, which reading it as numbers will report.
            return False
        answers: set[str] = set()
        for value in values[pd.notna(values)]:
            answers.add(level_text(value))
            if len(answers) > most:
                return False
    is_scale = isinstance(column.dtype, pd.CategoricalDtype)
    return len(answers) <= 2 or is_scale or all(answer.removeprefix("-").isdigit() for answer in answers)


@estimator_class
class LatentClassAnalysis(MixtureModel):
    """Latent classes by plain maximum likelihood, with standard errors and the criteria for choosing K.

    Within a class the items are independent. A nominal or ordered item has a free probability for each of its
    answers, and a numeric one is Gaussian (latent profile analysis). Every item is used as it is. A missing
    answer is left out of its row's likelihood, which is right if answers are missing at random.

    An iteration costs O(nK(d + L)) for n distinct rows, d numbers and L answers in all.

    Parameters
    ----------
    n_clusters : int or "auto"
        The number of classes, K. "auto" takes the lowest BIC from 2 up. A class that is no row's likeliest
        keeps its estimates and its probabilities.
    max_clusters : int
        The most classes that "auto" tries.
    n_components : int or "auto"
        The number of axes of the map. It has no effect on the classes.
    covariance : {"auto", "diagonal", "common", "full"}
        Of the numeric items. "diagonal" gives each class its own variances. "common" and "full" let the
        numbers correlate, in one matrix for all classes or in one each. "auto" is "diagonal", with
        `equal_variances` if a class would otherwise shrink onto one value.
    equal_variances : bool
        Whether all classes share each numeric item's variance.
    most_levels : int
        A column of whole numbers, or an ordered one, is a categorical item if it has at most so many values.
        Use 2 to model ratings as numbers.
    shrinkage : float
        The number of imagined rows, like the whole table, that each class gets. 1 keeps probabilities off 0
        and variances from collapsing. Only 0 is maximum likelihood.
    categorical : list of names or positions, boolean mask, "all" or None
        Further columns to take as categories. Text, boolean and unordered `category` columns always are.
    n_init : int or "auto"
        The number of starts. "auto" is 50 times `effort`, or as few as 10 on a large table.
    search : {"thorough", "als"}
        "thorough" starts from random probabilities and rows, and "als" from random partitions.
    tol : float
        A start stops when the log-likelihood per row gains less.

    Attributes
    ----------
    log_likelihood_ : float
        In the items' own units. Sampling weights are scaled to add up to the effective sample size.
    loss_ : float
        Minus `log_likelihood_`.
    n_parameters_ : int
        The number of free parameters.
    n_observations_ : float
        The n of the criteria and the standard errors: rows, the sum of counts, or Kish's effective size.
    aic_ : float
        Akaike's information criterion. As with the next two, lower is better.
    bic_ : float
        The Bayesian information criterion.
    adjusted_bic_ : float
        BIC with (n + 2) / 24 in place of n.
    entropy_ : float
        The relative entropy: 1 if every row's class is certain, and 0 if all classes are equally likely.
    n_best_starts_ : int
        How many starts came within 0.01 of the best log-likelihood.
    class_shares_ : ndarray of shape (n_clusters,)
        The estimated share of each class in the population.
    class_share_errors_ : ndarray of shape (n_clusters,)
        Their standard errors.
    item_estimates_ : ndarray of shape (n_coded, n_clusters)
        For each of `coding_.names`, the probability of that answer or the mean of that number.
    item_errors_ : ndarray of shape (n_coded, n_clusters)
        Their standard errors, from the observed information. NaN on the boundary, or if not identified.
    n_boundary_ : int
        How many probabilities are estimated as 0.
    identified_ : bool
        False if other estimates fit the answers equally well.
    equal_variances_ : bool
        Whether the classes were given equal variances.
    informative_ : ndarray of bool, shape (n_columns,)
        All true, since no item is left out.

    References
    ----------
    Goodman, L. A. (1974). Exploratory latent structure analysis using both identifiable and unidentifiable
    models. Biometrika, 61(2), 215-231.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import LatentClassAnalysis
    >>> random = np.random.default_rng(0)
    >>> agrees = np.where(np.arange(1000) < 700, 0.9, 0.2)
    >>> answers = random.random((1000, 6)) < agrees[:, None]
    >>> model = LatentClassAnalysis(n_clusters=2, random_state=0).fit(answers.astype(int))
    >>> model.class_shares_.round(1).tolist(), model.n_parameters_
    ([0.7, 0.3], 13)
    >>> model.item_table().loc[2:3, ["item", "answer", "class", "estimate"]].round(1).values.tolist()
    [['x0', '1', 0, 0.9], ['x0', '1', 1, 0.2]]
    """

    n_clusters: int | str = "auto"  # type: ignore[assignment]
    _: KW_ONLY
    max_clusters: int = 8
    equal_variances: bool = False
    most_levels: int = 10
    shrinkage: float = 0.0
    max_iter: int = 5000
    tol: float = 1e-9
    transformation: str = field(default="none", init=False)
    select_variables: bool = field(default=False, init=False)
    variable_weights: Any = field(default=None, init=False)

    def _read_columns(self, given: pd.DataFrame | np.ndarray, declared: Any) -> InputColumns:
        most, frame = checks.whole_number("most_levels", self.most_levels, 2), pd.DataFrame(given, copy=False)
        flags, named = categorical_columns(given, declared), declared_columns(column_names(given), declared)
        for j, (_, column) in enumerate(frame.items()):
            if not flags[j] or (getattr(column.dtype, "ordered", False) and not named[j]):
                flags[j] = _has_few_values(column, most)
        return read_columns(given, flags)

    def _learn_coding(self, columns: InputColumns, weights: np.ndarray) -> Coding:
        """The mixture's, with every number kept as it is however many there are."""
        coding: Any = super()._learn_coding(columns, weights)
        n_numeric = len(coding.midpoints)
        curves, midpoints = np.array(Curves.straight(n_numeric)), np.full(n_numeric, np.nan)
        return replace(coding, curves=curves, midpoints=midpoints, reduction=np.empty((0, 0)))

    def _items(self, table: CodedTable) -> MixtureTable:
        """The rows of `table` that have any weight, as EM reads them."""
        no_noise = np.zeros(len(self._coding.number_columns))
        return mixture_table(table, self._coding, np.flatnonzero(table.weights), no_noise)

    def _in_own_units(self, log_likelihood: float, answered: np.ndarray) -> float:
        """A log-likelihood of standardised numbers, given the weight of the rows that `answered` each."""
        return float(log_likelihood - answered @ np.log(self._coding.scales[self._coding.number_columns]))

    def _unit_shift(self, items: MixtureTable) -> float:
        """What takes a log-likelihood of `items` from standardised numbers to their own units."""
        return self._in_own_units(0.0, items.rows.weights @ ~items.rows.missing)

    def _checked_n_clusters(self) -> int:
        return 2 if checks.is_auto(self.n_clusters) else super()._checked_n_clusters()

    def _starting_partition(self, table: CodedTable, used: np.ndarray) -> np.ndarray:
        if not checks.is_auto(self.n_clusters):
            return super()._starting_partition(table, used)
        return checks.starting_partition(self.init, len(used), len(used), "row")[used]

    def _requested_model(self) -> ClassModel:
        checks.one_of("covariance", self.covariance, ("auto", *COVARIANCES))
        covariance = DIAGONAL if self.covariance == "auto" else self.covariance
        equal = checks.flag("equal_variances", self.equal_variances)
        shrinkage = checks.number("shrinkage", self.shrinkage, 0.0, 1e6)
        return ClassModel(self._checked_n_clusters(), covariance, equal, shrinkage)

    def _likeliest(
        self, items: MixtureTable, model: ClassModel, search: Search
    ) -> tuple[ClassModel, ClassFit]:
        """The fit of `model`, or with the number of classes that BIC prefers if that is left open."""
        if not checks.is_auto(self.n_clusters) or search.init is not None:
            return model, fit_classes(items, model, search)
        most = min(checks.whole_number("max_clusters", self.max_clusters, 2), max(2, items.n_rows))
        return lowest_bic(items, model, most, search)

    def _fit(self, table: CodedTable, search: Search) -> None:
        model, items, search = self._requested_model(), self._items(table), replace(search, tol=self.tol)
        if search.init is None:
            items = distinct_patterns(items)
        elif checks.is_auto(self.n_clusters):
            model = replace(model, n_classes=int(search.init.max()) + 1)
        model, fit = self._likeliest(items, model, search.stage(0.0, 0.8))
        if has_collapsed(fit.parameters) and self.covariance == "auto" and not model.equal_variances:
            model, fit = self._likeliest(items, replace(model, equal_variances=True), search.stage(0.8, 0.9))
            self.warnings_.append(
                "The classes were given equal variances, because with their own a class shrank onto one "
                "value of a numeric item."
            )
        if checks.is_auto(self.n_clusters) and search.init is None:
            self._doubt_the_choice(items, model, fit, search.stage(0.9, 0.9))
        self.labels_ = likeliest(table, fit.parameters, np.ones(items.n_variables, bool))
        order = size_order(self.labels_, table.weights, model.n_classes)
        self.labels_, mixture = np.argsort(order)[self.labels_], reordered(fit.parameters, order)
        self._show(table, mixture, np.ones(items.n_variables, bool), model.covariance)
        self.informative_, self.equal_variances_ = np.ones(self.n_features_in_, bool), model.equal_variances
        self._set_fit_statistics(items, model, fit._replace(parameters=mixture))
        self._set_estimates(items, model, mixture, partial(search.progress, 0.95))

    def _doubt_the_choice(
        self, items: MixtureTable, model: ClassModel, fit: ClassFit, search: Search
    ) -> None:
        single = replace(model, n_classes=1)
        if bic_of(items, single, fit_classes(items, single, search)) < bic_of(items, model, fit) < np.inf:
            self.warnings_.append(
                "A single class has a lower BIC, so these rows give no evidence of classes."
            )
        elif model.n_classes == self.max_clusters:
            self.warnings_.append(
                f"BIC was still falling at {model.n_classes} classes, the most that were tried. Items that "
                "are related within the classes have this effect too: see the bivariate residuals."
            )

    def _set_fit_statistics(self, items: MixtureTable, model: ClassModel, fit: ClassFit) -> None:
        weights, n_starts = items.rows.weights, len(fit.shortfalls)
        self.log_likelihood_ = fit.log_likelihood + self._unit_shift(items)
        self.n_parameters_, self.n_observations_ = model.count_parameters(items), items.mass
        self.aic_, self.bic_, self.adjusted_bic_ = Criteria.of(
            self.log_likelihood_, self.n_parameters_, items.mass
        )
        self.entropy_ = relative_entropy(placement(items.rows, fit.parameters).memberships, weights)
        self.n_best_starts_ = int(np.sum(fit.shortfalls == 0))
        # A start that collapsed has no likelihood to show, and is put behind all the others.
        settled = np.isfinite(fit.shortfalls)
        behind = fit.shortfalls[settled].max() + 1 if settled.any() else 0.0
        loss = -self.log_likelihood_
        self._set_run(loss, np.array([loss]), loss + np.where(settled, fit.shortfalls, behind), fit.n_iter)
        if self.n_best_starts_ == 1 and n_starts > 1:
            self.warnings_.append(
                f"Only 1 of the {n_starts} starts reached the best likelihood, so a higher one may exist. "
                "Use more starts."
            )
        if (n_shown := len(self.cluster_centers_)) < model.n_classes:
            self.warnings_.append(
                f"Only {n_shown} of the {model.n_classes} classes are the likeliest class of any row. "
                "Ask for fewer classes."
            )

    def _checked_errors(
        self, items: MixtureTable, model: ClassModel, mixture: MixtureParameters, checkpoint: Checkpoint
    ) -> uncertainty.StandardErrors | None:
        """The standard errors, or a warning that says why there are none. Sets `identified_`."""
        self.identified_ = False
        if has_collapsed(mixture):
            self.warnings_.append(
                "In every start, a class shrank onto one value of a numeric item, or of a sum of them. The "
                "likelihood then means nothing. Ask for fewer classes, or leave out items that repeat others."
            )
            return None
        if not uncertainty.is_identifiable(items, model):
            self.warnings_.append(
                f"The model is not identified: {items.n_variables} such items cannot determine the "
                f"{self.n_parameters_} parameters of {model.n_classes} classes. Other estimates fit equally "
                "well. Ask for fewer classes, or add items."
            )
            return None
        cost = self.n_parameters_ * iteration_cost(items, model.n_classes, model.covariance)
        if self.n_parameters_ > MOST_PARAMETERS or cost > ERROR_BUDGET:
            self.identified_ = True
            self.warnings_.append(
                f"Standard errors were left out, since {self.n_parameters_:,} parameters on this many rows "
                "would take too long. Use fewer items or classes to get them."
            )
            return None
        errors = uncertainty.standard_errors(items, model, mixture, checkpoint)
        self.identified_ = errors is not None
        if errors is None:
            self.warnings_.append(
                "The model is not identified by these rows: the likelihood is flat around the estimates, so "
                "they have no standard errors. Ask for fewer classes."
            )
        return errors

    def _set_estimates(
        self, items: MixtureTable, model: ClassModel, mixture: MixtureParameters, checkpoint: Checkpoint
    ) -> None:
        coding, errors = self._coding, self._checked_errors(items, model, mixture, checkpoint)
        numbers, boundary = coding.number_columns, uncertainty.on_boundary(items, mixture)
        self.class_shares_, self.n_boundary_ = np.exp(mixture.log_shares), int(boundary.sum())
        self.class_share_errors_ = errors.shares if errors else np.full(model.n_classes, np.nan)
        self.item_estimates_, self.item_errors_ = np.full((2, len(coding.names), model.n_classes), np.nan)
        self.item_estimates_[coding.is_indicator] = np.exp(mixture.log_levels)
        self.item_estimates_[numbers] = (coding.centers[numbers] + mixture.means * coding.scales[numbers]).T
        if errors:
            self.item_errors_[coding.is_indicator] = errors.levels
            self.item_errors_[numbers] = (errors.means * coding.scales[numbers]).T
        if errors and self.entropy_ < LOW_ENTROPY:
            self.warnings_.append(
                f"The classes overlap much (entropy {self.entropy_:.2f}). Standard errors may then be too "
                "small, and the rows' probabilities too sure. More rows or more items would help."
            )
        if self.n_boundary_:
            counted = "1 probability is" if self.n_boundary_ == 1 else f"{self.n_boundary_} probabilities are"
            self.warnings_.append(
                f"{counted} estimated as 0 (a boundary estimate): a class never gives that answer. Such an "
                "estimate has no standard error. Many of them suggest too many classes for these rows."
            )

    def _loss_on(self, table: CodedTable) -> float:
        chunks = row_chunks(*table.shape)
        answered = np.sum(
            [table.weights[rows] @ ~np.isnan(table.columns.numbers(rows)) for rows in chunks], 0
        )
        return -self._in_own_units(-super()._loss_on(table), answered)

    def _directions(self, mixture: MixtureParameters) -> np.ndarray:
        # The logarithm of a probability near 0 would turn the whole map toward that one answer.
        drawn_in = np.log(np.exp(mixture.log_levels) + LEAST_MAPPED)
        return super()._directions(mixture._replace(log_levels=drawn_in))

    def _count_clusters(self) -> int:
        return max(len(self.class_shares_), len(self.basis_centers_))

    def _is_consistent(self) -> bool:
        n_classes = self._count_clusters()
        by_item = {self.item_estimates_.shape, self.item_errors_.shape}
        by_class = {self.class_shares_.shape, self.class_share_errors_.shape}
        statistics = self.log_likelihood_, self.aic_, self.bic_, self.adjusted_bic_, self.entropy_
        return bool(
            super()._is_consistent()
            and (by_item, by_class) == ({(len(self.coding_.names), n_classes)}, {(n_classes,)})
            and np.isfinite([*statistics, self.n_parameters_, self.n_observations_]).all()
        )

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The log-likelihood of the rows of `X`, in the items' own units."""
        return super().score(X, y, sample_weight)

    def refit_template(self) -> Self:
        """An unfitted copy that models the same items in the same way on other rows."""
        template, categorical = super().refit_template(), self.coding_.is_categorical.tolist()
        template.set_params(n_clusters=len(self.class_shares_))
        return template.set_params(
            equal_variances=self.equal_variances_, categorical=categorical, most_levels=2
        )

    def item_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """The estimates with their standard errors and intervals: a row for each answer or number, and class.

        A probability's interval is symmetric on the logit scale, so that it stays between 0 and 1. For a
        numeric item, `answer` is empty, `estimate` is the mean, and `deviation` the spread within the class.
        """
        check_is_fitted(self)
        confidence = checks.number("confidence", confidence, 0.5, 0.9999)
        cells = self.item_estimates_, self.item_errors_, self.mixture_["precisions"]
        return latent_tables.item_table(self._coding, self._item_names(), *cells, confidence)

    def _item_names(self) -> list[str]:
        if hasattr(self, "feature_names_in_"):
            return list(map(str, self.feature_names_in_))
        firsts = np.unique(self.coding_.sources, return_index=True)[1]
        return [self.coding_.names[first].partition(" = ")[0] for first in firsts]

    def _fitted_items(self, X: Any, sample_weight: Any) -> tuple[MixtureTable, ClassFit]:
        """The fitted rows as EM reads them, and the fit. Other rows are refused."""
        table, mixture = self._coded(X), MixtureParameters(**self.mixture_)
        table = replace(table, weights=read_weights(sample_weight, table.shape[0]).values)
        items = distinct_patterns(self._items(table))
        log_likelihood = placement(items.rows, mixture).log_likelihood
        if not np.isclose(log_likelihood + self._unit_shift(items), self.log_likelihood_, 1e-7, 1e-4):
            raise InputError(
                "These are not the fitted rows. Pass the same `X` and `sample_weight` as to `fit`."
            )
        return items, ClassFit(mixture, log_likelihood, self.start_losses_ - self.loss_, self.n_iter_)

    def fit_table(
        self,
        X: Any,
        sample_weight: Any = None,
        *,
        max_clusters: int | None = None,
        n_bootstrap: int = 0,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Fit each number of classes from 1 with this model's settings, and compare them.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
            The fitted rows.
        sample_weight : array of shape (n_rows,), default=None
            Their weights.
        max_clusters : int, default=None
            The most classes to fit. By default two more than this fit has.
        n_bootstrap : int, default=0
            The samples of the bootstrap likelihood-ratio test of each K against K - 1. 0 leaves it out.
        progress : callable, default=None
            As in `fit`.

        Returns
        -------
        DataFrame
            A row for each `n_clusters`, with `log_likelihood`, `n_parameters`, `aic`, `bic`, `adjusted_bic`,
            `entropy`, the share of the `smallest_class`, `n_best_starts` of `n_starts`, and `identifiable`.
            Complete categorical items also give `g_squared` and its `degrees` of freedom. The test adds
            `likelihood_ratio` and `p_value`. The likelihood is NaN where every start collapsed.
        """
        items, own = self._fitted_items(X, sample_weight)
        n_classes = len(self.class_shares_)
        most = n_classes + 2 if max_clusters is None else checks.whole_number("max_clusters", max_clusters)
        n_bootstrap = checks.whole_number("n_bootstrap", n_bootstrap, 0)
        if n_bootstrap and items.mass * items.n_variables > MOST_SIMULATED_CELLS:
            raise InputError(
                f"The bootstrap test would draw {items.mass:,.0f} rows for each sample, which is too many. "
                "Choose by BIC, or fit a sample of the rows."
            )
        model = replace(self._requested_model(), n_classes=n_classes, equal_variances=self.equal_variances_)
        search = replace(checks.search_settings(self, progress or ignore_progress), tol=self.tol)
        most = min(most, max(items.n_rows, n_classes))
        with single_threaded_blas:
            return latent_tables.fit_table(
                items, model, own, most, n_bootstrap, search, self._unit_shift(items)
            )

    def bivariate_residuals(self, X: Any, sample_weight: Any = None) -> pd.DataFrame:
        """How much of each pair of items' association the classes leave unexplained, largest first.

        `X` and `sample_weight` are those that were fitted. A row names the `first` and the `second` item. Its
        `residual` is chi-square over its `degrees` of freedom, and above 3.84 suggests local dependence. Its
        `strength` reads like a correlation.
        """
        items, own = self._fitted_items(X, sample_weight)
        names = [self._item_names()[source] for source in self._coding.variable_sources]
        return latent_tables.residual_table(items, own.parameters, names)
