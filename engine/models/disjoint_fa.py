"""Disjoint factor analysis (Vichi, 2017)."""

import numpy as np
from scipy.special import chdtrc, ndtr

from engine.coding import CodedTable
from engine.errors import InputError
from engine.kernels.factors import SMALLEST_ERROR, fit_group_factor
from engine.models.declaration import estimator_class
from engine.models.grouped import VariableGrouping
from engine.search.grouping import FactorGrouping, GroupingState
from engine.search.settings import Search


def _correlations(table: CodedTable) -> np.ndarray:
    """The correlation matrix (J, J). A singular one is refused."""
    names, lengths = np.array(table.coding.names), np.sqrt(np.diag(table.scatter))
    singular = "The correlation matrix is singular"
    if not lengths.all():
        raise InputError(f"{singular}: column {str(names[lengths.argmin()])!r} is constant. Leave it out.")
    if table.shape[0] <= table.shape[1]:
        raise InputError(
            f"{singular}: {table.shape[1]} variables need more than {table.shape[0]} rows. Use fewer "
            "variables, or disjoint PCA."
        )
    correlations = table.scatter / np.outer(lengths, lengths)
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < 1e-10:
        involved = ", ".join(names[np.abs(vectors[:, 0]) > 1e-4][:10])
        raise InputError(
            f"{singular}: one of {involved} follows from the rest. Leave it out, or use disjoint PCA."
        )
    return correlations


def _final_parameters(correlations: np.ndarray, grouping: GroupingState) -> np.ndarray:
    """Converged loadings and error variances (2, J), with the closed forms of the blocks that have one."""
    groups, parameters = grouping.groups, grouping.parameters.copy()
    for group in range(groups.max() + 1):
        fit_group_factor(correlations, groups, group, parameters, 20_000)
        members = np.flatnonzero(groups == group)
        anchor = members[parameters[1, members].argmin()]
        if len(members) == 2:
            correlation = correlations[members[0], members[1]]
            loadings = np.sqrt(abs(correlation)) * np.array([1.0, -1.0 if correlation < 0 else 1.0])
        elif len(members) == 1 or parameters[1, anchor] <= SMALLEST_ERROR:
            # The factor is the anchor variable itself.
            loadings = np.where(members == anchor, 1.0, correlations[anchor, members])
        else:
            continue
        parameters[:, members] = loadings, 1 - loadings**2
    return parameters


def _standard_errors(loadings: np.ndarray, errors: np.ndarray, n_rows: float) -> np.ndarray:
    """The standard errors (m,) of one group's `loadings` (m,), from the expected information.

    They are NaN where the theory does not apply.
    """
    size = len(loadings)
    if size == 1 or not errors.all() or not loadings.any():
        return np.full(size, np.nan)
    if size == 2:
        # Only their product is identified; they are taken to be equal.
        return np.sqrt((1 + np.prod(loadings) ** 2) / (n_rows - 1)) / (2 * np.abs(loadings))
    inverse = np.linalg.inv(np.outer(loadings, loadings) + np.diag(errors))
    weights = inverse @ loadings
    mixed = inverse * weights
    information = np.block(
        [[loadings @ weights * inverse + np.outer(weights, weights), mixed], [mixed.T, inverse**2 / 2]]
    )
    if np.linalg.cond(information) > 1e12:
        return np.full(size, np.nan)
    return np.sqrt(np.diag(np.linalg.inv(information))[:size] / (n_rows - 1))


def fit_statistics(discrepancy: float, group_sizes: np.ndarray, n_rows: float) -> dict[str, float]:
    """The likelihood-ratio test against an unrestricted covariance matrix, and the indices built on it.

    Only identified parameters count: a group of one variable has one, and a group of two has three.
    """
    n_variables = int(group_sizes.sum())
    n_parameters = int(np.minimum(2 * group_sizes, group_sizes * (group_sizes + 1) // 2).sum())
    freedom = n_variables * (n_variables + 1) // 2 - n_parameters
    chi_square = float((n_rows - 1) * discrepancy)
    return {
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "p_value": float(chdtrc(freedom, chi_square)) if freedom else np.nan,
        "aic": chi_square + 2 * n_parameters,
        "bic": chi_square + float(np.log(n_rows)) * n_parameters,
        "rmsea": float(np.sqrt(max(chi_square - freedom, 0) / (freedom * (n_rows - 1))))
        if freedom
        else np.nan,
        "n_parameters": n_parameters,
    }


@estimator_class
class DisjointFactorAnalysis(VariableGrouping):
    """Uncorrelated factors, each variable loading on exactly one, by maximum likelihood.

    Minimises ln det Sigma - ln det S + tr(Sigma^-1 S) - J with Sigma = AA' + Psi. `transform` gives
    regression factor scores, and `score` the mean log-likelihood of a row.

    The correlations cost O(nJ^2) once, for n rows and J columns. A pass over the variables then costs at most
    O(J^3).

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_columns)
        The loadings.
    communalities_ : ndarray of shape (n_columns,)
        The variance of each variable that its factor accounts for.
    error_variances_ : ndarray of shape (n_columns,)
        The variance left: the diagonal of Psi.
    standard_errors_ : ndarray of shape (n_columns,)
        Of each variable's loading; NaN where the theory does not apply.
    p_values_ : ndarray of shape (n_columns,)
        Two-sided, for a loading of zero. They take the grouping as given, and so are optimistic.
    fit_statistics_ : dict
        "chi_square", "degrees_of_freedom", "p_value", "aic", "bic", "rmsea" and "n_parameters".
    heywood_ : ndarray of bool, of shape (n_columns,)
        Whether a variable is left with no error variance.

    References
    ----------
    Vichi, M. (2017). Disjoint factor analysis with cross-loadings. Advances in Data Analysis and
    Classification, 11, 563-591.

    Examples
    --------
    >>> from engine import DisjointFactorAnalysis, simulate_blobs
    >>> table = simulate_blobs(150, 6, 3, 2, separation=8, random_state=0).table
    >>> model = DisjointFactorAnalysis(n_components=2, random_state=0).fit(table)
    >>> (model.communalities_ + model.error_variances_).round(6).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    """

    def _loss_on(self, table: CodedTable) -> float:
        """Minus the mean log-likelihood. The discrepancy needs the rows' own S, which a few rows lack."""
        implied = self.components_.T @ self.components_ + np.diag(self.error_variances_)
        spread = np.trace(np.linalg.solve(implied, table.scatter)) / table.weights.sum()
        return float(np.linalg.slogdet(2 * np.pi * implied)[1] + spread) / 2

    def _fit(self, table: CodedTable, search: Search) -> None:
        n_groups, n_variables, n_rows = self._n_groups(table), table.shape[1], table.n_observations
        correlations = _correlations(table)
        offset = -np.linalg.slogdet(correlations)[1] - n_variables
        pinned = self._pinned(n_variables, n_groups)
        problem = FactorGrouping(correlations, offset, pinned, n_groups, search.max_iter, search.tol)
        result = search.run(problem, search.plan(problem.step_cost, self._enough_steps(n_groups), 1e6))
        best, groups = result.best, result.best.solution.groups
        loadings, errors = _final_parameters(correlations, best.solution)

        spreads = np.sqrt(np.diag(table.scatter) / (table.weights.sum() - 1))
        matrix = (groups == np.arange(n_groups)[:, None]) * loadings * spreads
        matrix = self._set_groups(table, matrix, groups, np.square(matrix).sum(axis=1))
        standardised = matrix / spreads
        implied = standardised.T @ standardised + np.diag(errors)
        projection = np.linalg.solve(implied, standardised.T).T / spreads
        self._set_components(matrix, projection, projection)
        loss = max(
            0.0, offset + np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, correlations))
        )
        self._set_run(loss, best.history, result.start_losses, best.n_iter)

        sizes = np.bincount(groups)
        self.communalities_, self.error_variances_ = (loadings * spreads) ** 2, errors * spreads**2
        self.explained_share_ = self.subspace_share_ = float(self.communalities_.sum() / np.sum(spreads**2))
        standard_errors = np.empty(n_variables)
        for members in (groups == group for group in range(n_groups)):
            standard_errors[members] = _standard_errors(loadings[members], errors[members], n_rows)
        self.standard_errors_ = standard_errors * spreads
        self.p_values_ = 2 * ndtr(-np.abs(loadings) / standard_errors)
        self.fit_statistics_ = fit_statistics(loss, sizes, n_rows)
        self.heywood_ = (errors == 0) & (sizes[groups] > 1)
        if self.heywood_.any():
            names = ", ".join(np.array(table.coding.names)[self.heywood_])
            self.warnings_.append(
                f"No error variance is left for {names} (a Heywood case): the factor merely repeats that "
                "variable, and its group has no standard errors. Try another number of factors, or "
                "disjoint PCA."
            )
