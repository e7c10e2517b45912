"""What the models that put each variable in one group share."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from engine.axes import count_strong_components, signs_of
from engine.coding import CodedTable
from engine.errors import InputError
from engine.models import checks
from engine.models.base import Estimator
from engine.models.declaration import estimator_class


def auto_groups(table: CodedTable) -> int:
    """One group for each principal component that stands above noise, and at least two."""
    return min(max(2, count_strong_components(table)), table.shape[1])


def leading_group_axes(factor: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each group, the leading eigenvector of its block of `factor.T @ factor`: (Q, J), disjoint."""
    basis = np.zeros((groups.max() + 1, len(groups)))
    for group, axis in enumerate(basis):
        axis[groups == group] = np.linalg.svd(factor[:, groups == group], full_matrices=False)[2][0]
    return basis


def group_order(strengths: np.ndarray, groups: np.ndarray, pinned: np.ndarray) -> np.ndarray:
    """Strongest group first, but a group that a constraint names keeps its number."""
    order = np.arange(len(strengths))
    free = np.setdiff1d(order, pinned)
    first_members = [np.argmax(groups == group) for group in free]
    order[free] = free[np.lexsort((first_members, -np.round(strengths[free] / (strengths.max() or 1), 10)))]
    return order


def cronbach_alpha(covariance: np.ndarray, loadings: np.ndarray) -> float:
    """Cronbach's alpha of m items, from their `covariance` (m, m).

    An item whose entry of `loadings` (m,) is negative is reversed first.
    """
    signs, size = np.where(loadings < 0, -1.0, 1.0), len(loadings)
    if size < 2 or (total := signs @ covariance @ signs) <= 0:
        return np.nan
    return float(size / (size - 1) * (1 - np.trace(covariance) / total))


@estimator_class
class DisjointModel(Estimator):
    """Components that share no variable.

    Parameters
    ----------
    n_components : int, "auto" or None
        The number of groups of variables, Q. None is 2. "auto" is the number of principal components that
        stand above noise, and at least 2.
    constraints : array of shape (n_columns,) or None
        For each variable, 0 to leave it free, or 1 to Q to tie it to that component.

    Attributes
    ----------
    variable_labels_ : ndarray of shape (n_columns,)
        Each variable's group, numbered from 0.
    component_variances_ : ndarray of shape (n_components,)
        The variance that each component accounts for.
    second_eigenvalues_ : ndarray of shape (n_components,)
        The second eigenvalue of each group's covariances. Above 1, on z-scores, the group holds two
        dimensions.
    cronbach_alphas_ : ndarray of shape (n_components,)
        Cronbach's alpha of each group's scaled variables, reversed where they load negatively. On z-scores
        that is the standardised alpha, and with `scale="none"` the raw one. NaN for a group of one.
    """

    _: KW_ONLY
    constraints: Any = None

    def _pinned(self, n_variables: int, n_groups: int) -> np.ndarray:
        """The constraints as groups from 0, with -1 for a free variable."""
        if self.constraints is None:
            return np.full(n_variables, -1, np.int64)
        given = np.asarray(self.constraints)
        if given.shape != (n_variables,) or not np.isin(given, np.arange(n_groups + 1)).all():
            raise InputError(
                f"The constraints do not fit. Give one whole number for each of the {n_variables} variables: "
                f"0 for free, or a component from 1 to {n_groups}."
            )
        if len(set(given[given > 0])) + np.sum(given == 0) < n_groups:
            raise InputError(
                "The constraints leave a component without any variable. Free some variables, or ask for "
                "fewer components."
            )
        return given.astype(np.int64) - 1

    def _set_groups(
        self, table: CodedTable, loadings: np.ndarray, groups: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        """Order the components by `variances`, fix their signs and describe them; returns the loadings."""
        order = group_order(variances, groups, self._pinned(len(groups), len(loadings)))
        loadings = signs_of(loadings[order])[:, None] * loadings[order] + 0.0
        self.variable_labels_ = np.argsort(order)[groups]
        self.component_variances_ = variances[order]
        self.second_eigenvalues_, self.cronbach_alphas_ = np.full((2, len(loadings)), np.nan)
        for group, row in enumerate(loadings):
            members = self.variable_labels_ == group
            if members.sum() > 1:
                covariance = table.scatter[np.ix_(members, members)] / (table.weights.sum() - 1)
                self.second_eigenvalues_[group] = max(np.linalg.eigvalsh(covariance)[-2], 0.0)
                self.cronbach_alphas_[group] = cronbach_alpha(covariance, row[members])
        return loadings


@estimator_class
class VariableGrouping(DisjointModel):
    """A model that groups the variables and leaves the rows alone.

    Parameters
    ----------
    init : array of labels or None
        A partition of the variables to make a single run from, instead of searching.
    """

    n_components: int | str | None = None

    def _n_groups(self, table: CodedTable) -> int:
        n_groups = checks.requested_components(self.n_components)
        if n_groups is None:
            return min(2, self.n_features_in_) if self.n_components is None else auto_groups(table)
        if n_groups > self.n_features_in_:
            raise checks.too_many_components(n_groups, self.n_features_in_)
        return n_groups

    def _starting_partition(self, table: CodedTable, used: np.ndarray) -> np.ndarray:
        n_groups = self._n_groups(table)
        groups = checks.starting_partition(self.init, self.n_features_in_, n_groups, "variable")
        pinned = self._pinned(len(groups), n_groups)
        groups = np.where(pinned >= 0, pinned, groups)
        if len(set(groups)) < n_groups:
            raise InputError("init leaves a component without any variable. Give each at least one.")
        return groups

    def _enough_steps(self, n_groups: int) -> int:
        return 150 * self.n_features_in_ * n_groups
