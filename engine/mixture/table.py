"""The rows that a mixture is fitted to: standardised numbers, categories and weights.

`engine.kernels.mixture` names the shapes.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from engine.kernels.mixture import MixtureRows, MixtureSums, MixtureTiles
from engine.mixture.expectation import COMMON, FULL, sums_of_partition, tiled

# Of a standardised variable's variance. It keeps exactly dependent columns from deciding the fit.
SMALLEST_RIDGE = 1e-3
SIGNIFICANCE = 0.01
# Every pair of levels is tested. Among more than this, no single variable can take over anyway.
MOST_TESTED_LEVELS = 2000
MOST_KEPT = 3


@dataclass(frozen=True)
class MixtureTable:
    """Rows whose weights add up to the number of observations.

    Its variables are the d numbers and then the c categorical ones. `noise` (d,) is the variance that ties
    hide, and `level_variables` says to which categorical variable each level belongs.
    """

    rows: MixtureRows
    noise: np.ndarray
    level_variables: np.ndarray
    # A search comes back to the same few sets of variables.
    _narrower: dict[bytes, "MixtureTable"] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple:
        """Pickle the rows alone. The cached arrays are many times their size."""
        return MixtureTable, (self.rows, self.noise, self.level_variables)

    @property
    def n_rows(self) -> int:
        """The number of rows, n."""
        return len(self.rows.weights)

    @property
    def n_numbers(self) -> int:
        """The number of numeric variables, d."""
        return int(self.rows.numbers.shape[1])

    @property
    def n_variables(self) -> int:
        """The number of numeric and categorical variables, d + c."""
        return self.n_numbers + int(self.rows.levels.shape[1])

    @cached_property
    def mass(self) -> float:
        """The number of observations."""
        return float(self.rows.weights.sum())

    @cached_property
    def has_missing(self) -> bool:
        """Whether any number is missing."""
        return bool(self.rows.missing.any())

    @cached_property
    def tiles(self) -> MixtureTiles:
        """The rows, laid out for the kernels."""
        return tiled(self.rows)

    def sums_of_partition(self, labels: np.ndarray, n_clusters: int, covariance: str) -> MixtureSums:
        """The sums that a kind of `covariance` needs of the clusters `labels` (n,). Missing numbers are 0."""
        return sums_of_partition(self.tiles, labels, n_clusters, len(self.level_variables), covariance)

    @cached_property
    def scatter(self) -> np.ndarray:
        """(d, d): the weighted sum of xx', with missing numbers as 0."""
        half = self.sums_of_partition(np.zeros(self.n_rows, np.int8), 1, FULL).halves[0]
        return np.ascontiguousarray(half + half.T)

    @cached_property
    def indicators(self) -> csr_array:
        """Sparse (n, L), 1 at each row's categories."""
        given = self.rows.levels >= 0
        starts, shape = np.append(0, np.cumsum(given.sum(axis=1))), (self.n_rows, len(self.level_variables))
        return csr_array((np.ones(starts[-1]), self.rows.levels[given], starts), shape=shape)

    @cached_property
    def level_shares(self) -> np.ndarray:
        """(L,): each level's share of its variable's answers."""
        counts = self.sums_of_partition(np.zeros(self.n_rows, np.int8), 1, COMMON).counts[:, 0] + 1e-3
        return counts / np.bincount(self.level_variables, counts)[self.level_variables]

    @cached_property
    def imagined_answers(self) -> np.ndarray:
        """(L,): the counts that the prior adds in every cluster.

        A variable gets as many answers as it has levels, spread like the table's own.
        """
        return self.level_shares * np.bincount(self.level_variables)[self.level_variables]

    def dense_indicators(self) -> np.ndarray:
        """(n, levels): 1 at each row's categories, or each level's share where the answer is missing."""
        given = self.indicators.toarray()
        return given + (1 - self.answers(given.T).T) * self.level_shares

    @cached_property
    def stands_alone(self) -> np.ndarray:
        """(c,): whether chi-square tests relate each categorical variable to no other. Costs O(nL(d + L))."""
        owners, weights = self.level_variables, self.rows.weights
        if not 0 < len(owners) <= MOST_TESTED_LEVELS:
            return np.zeros(self.n_variables - self.n_numbers, bool)
        levels = (self.dense_indicators() - self.level_shares) / np.sqrt(self.level_shares)
        numbers = self.rows.numbers - np.average(self.rows.numbers, axis=0, weights=weights)
        numbers /= np.sqrt(np.maximum(weights @ numbers**2 / self.mass, 1e-12))
        squares = np.square((levels.T * weights) @ np.hstack([levels, numbers])) / self.mass
        firsts = np.append(self.first_levels[:-1], len(owners) + np.arange(self.n_numbers))
        statistics = np.add.reduceat(np.add.reduceat(squares, self.first_levels[:-1]), firsts, axis=1)
        np.fill_diagonal(statistics, 0.0)
        free = np.maximum(np.bincount(owners) - 1, 1)
        p_values = chdtrc(np.outer(free, np.append(free, np.ones(self.n_numbers))), statistics)
        return p_values.min(axis=1) * (self.n_variables - 1) > SIGNIFICANCE

    @cached_property
    def first_levels(self) -> np.ndarray:
        """(c + 1,): where each categorical variable's levels begin, and then L."""
        return np.flatnonzero(np.diff(self.level_variables, prepend=-1, append=-2))

    def answers(self, counts: np.ndarray) -> np.ndarray:
        """(L, K): for each level, the sum of `counts` (L, K) over all levels of its variable."""
        if not len(counts):
            return counts
        return np.add.reduceat(counts, self.first_levels[:-1])[self.level_variables]

    def floor(self, n_correlated: int) -> np.ndarray:
        """What is added to each variance when the covariances of so many variables are estimated.

        The fewer rows there are for each, the more the smallest eigenvalues are underestimated.
        """
        return self.noise + SMALLEST_RIDGE + (n_correlated / self.mass) ** 2

    def of_variables(self, chosen: np.ndarray) -> "MixtureTable":
        """Only the variables flagged in `chosen` (d + c,). The levels of the others remain, with no rows."""
        if chosen.all():
            return self
        if (narrower := self._narrower.get(chosen.tobytes())) is None:
            if len(self._narrower) >= MOST_KEPT:
                self._narrower.clear()
            numeric, categorical = chosen[: self.n_numbers], chosen[self.n_numbers :]
            rows = rows_of_variables(self.rows, numeric, categorical)
            narrower = MixtureTable(rows, self.noise[numeric], self.level_variables)
            self._narrower[chosen.tobytes()] = narrower
        return narrower


def rows_of_variables(rows: MixtureRows, numeric: np.ndarray, categorical: np.ndarray) -> MixtureRows:
    """The columns of `rows` flagged in `numeric` (d,) and `categorical` (c,), as contiguous arrays."""
    parts = rows.numbers[:, numeric], rows.missing[:, numeric], rows.levels[:, categorical]
    numbers, missing, levels = map(np.ascontiguousarray, parts)
    return MixtureRows(numbers, missing, levels, rows.weights)
