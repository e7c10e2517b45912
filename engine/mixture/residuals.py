"""Bivariate residuals: how much of each pair of variables' association the classes leave unexplained.

Latent classes assume that the variables are independent within a class (local independence). Where two are
not, a fit tends to add classes that only model that pair. `engine.kernels.mixture` names the shapes.

References
----------
Oberski, D. L., van Kollenburg, G. H. and Vermunt, J. K. (2013). A Monte Carlo evaluation of three methods to
detect local dependence in binary data latent class models. Advances in Data Analysis and Classification, 7.
"""

from typing import NamedTuple

import numpy as np

from engine.columns import row_chunks
from engine.kernels.mixture import MixtureParameters
from engine.mixture.expectation import placement
from engine.mixture.table import MixtureTable

# The 95th percentile of chi-square on one degree of freedom, which is the customary limit.
LARGE_RESIDUAL = 3.84


class BivariateResiduals(NamedTuple):
    """Symmetric (d + c, d + c) arrays over the numbers and then the categorical variables.

    `values` are chi-square statistics divided by their `degrees` of freedom. They are NaN on the diagonal,
    for a pair that no row has, and for two numbers that the mixture lets correlate. `counts` are the weights
    of the rows that have both variables.
    """

    values: np.ndarray
    degrees: np.ndarray
    counts: np.ndarray

    @property
    def strengths(self) -> np.ndarray:
        """The root of chi-square per row (Cohen's w). Like a correlation, it does not grow with n."""
        return np.sqrt(self.values * self.degrees / np.maximum(self.counts, 1e-300))


def bivariate_residuals(table: MixtureTable, mixture: MixtureParameters) -> BivariateResiduals:
    """The residuals of every pair of the variables of `table`, under `mixture`.

    Two categorical variables get Pearson's statistic of their cross table against the one that the mixture
    expects. A number enters as its z-score within each class. Two numbers get n r^2 of those scores, and a
    number and a categorical variable get the sum of squares between the answers.

    Costs O(n (d + L)^2 + nK (d + c)^2) time and O((d + L)^2) memory.
    """
    rows, n_numbers, n_levels = table.rows, table.n_numbers, len(table.level_variables)
    memberships = placement(rows, mixture).memberships
    variances = np.linalg.inv(mixture.precisions).diagonal(0, 1, 2)
    deviations = np.broadcast_to(np.sqrt(variances), mixture.means.shape)
    by_class = np.zeros((len(memberships), table.n_variables, table.n_variables))
    observed, products = np.zeros((n_levels, n_levels)), np.zeros((n_numbers, n_numbers))
    score_sums, score_counts = np.zeros((2, n_numbers, n_levels))
    for part in row_chunks(table.n_rows, n_numbers + n_levels):
        weights, has_number = rows.weights[part], ~rows.missing[part]
        answered, given = np.hstack([has_number, rows.levels[part] >= 0]), table.indicators[part].toarray()
        observed += (given.T * weights) @ given
        score_counts += (has_number.T * weights) @ given
        mean_scores = np.zeros((n_numbers, len(weights)))
        for k, masses in enumerate(memberships[:, part] * weights):
            by_class[k] += (answered.T * masses) @ answered
            scores = has_number * (rows.numbers[part] - mixture.means[k]) / deviations[k]
            products += (scores.T * masses) @ scores
            mean_scores += scores.T * masses
        score_sums += mean_scores @ given

    owners, counts = table.level_variables, by_class.sum(axis=0)
    expected = np.zeros_like(observed)
    for masses, chances in zip(
        by_class[:, n_numbers:, n_numbers:], np.exp(mixture.log_levels.T), strict=True
    ):
        expected += masses[np.ix_(owners, owners)] * np.outer(chances, chances)
    of_variable = (owners[:, None] == np.arange(table.n_variables - n_numbers)).astype(float)
    of_numbers = _ratio(products**2, counts[:n_numbers, :n_numbers])
    if np.count_nonzero(mixture.precisions) > len(mixture.precisions) * n_numbers:
        of_numbers[:] = np.nan
    mixed = _ratio(score_sums**2, score_counts) @ of_variable
    of_levels = of_variable.T @ _ratio((observed - expected) ** 2, expected) @ of_variable
    free = np.append(np.ones(n_numbers), np.maximum((observed.diagonal() > 0) @ of_variable - 1, 1))
    degrees = np.outer(free, free)
    values = np.where(counts > 0, np.block([[of_numbers, mixed], [mixed.T, of_levels]]) / degrees, np.nan)
    np.fill_diagonal(values, np.nan)
    return BivariateResiduals(values, degrees, counts)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
