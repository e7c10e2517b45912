"""How much a partition tells about a table, and which variables it tells about.

Likelihood is a poor judge between local optima: it pays a cluster for being small, so it prefers a handful
of outliers to a real division. Mutual information, in nats per observation, does not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.special import gammaln, xlogy

from engine.kernels.mixture import MixtureSums
from engine.mixture.em import POOLED_ROWS
from engine.mixture.table import MixtureTable

# What counts beside the differences in means. Shapes are weaker evidence, since skew and heavy tails mimic
# them; single variables only break ties, in favour of the cut that describes the most.
SHAPE_WEIGHT = 0.4
SINGLES_WEIGHT = 0.05
# Likelihood charges the whole entropy of the sizes. With none, a large cluster is halved to merge small ones.
ENTROPY_WEIGHT = 0.25
# A variable is noise below this many nats (6 % of its variance), unless none has ten times as many.
WEAK_INFORMATION = 0.03
# A category that told this much about real clusters would be related to some other variable. If it is
# related to none, the partition has merely copied it.
COPIED_INFORMATION = 0.15
# The share of the doubt about a row's cluster that a variable must remove to decide it.
DECISIVE = 0.8
# Rows' worth of the pooled covariance, in multiples of the number of variables, that a shape may lean on.
PRIOR_STRENGTHS = (0.5, 2.0, 8.0)


@dataclass(frozen=True)
class Information:
    """What a partition tells about the `informative` variables, in nats per observation.

    `means` comes from the clusters' means and category shares, `shapes` from their own covariances, and
    `singles` adds up the variables as if they were unrelated. `entropy` is that of the clusters' sizes, and
    `complexity` the BIC penalty of `means`. `strongest_category` is the most that one categorical
    variable tells.
    """

    means: float
    shapes: float
    singles: float
    entropy: float
    complexity: float
    strongest_category: float
    informative: np.ndarray

    @property
    def regroups_a_category(self) -> bool:
        """Whether one categorical variable all but decides the cluster, and is much of what it tells."""
        return self.strongest_category > max(DECISIVE * self.entropy, self.means / 3)

    @property
    def evidence(self) -> float:
        """What is told, less the cost of naming each row's cluster and of the parameters, much as in ICL."""
        return self.means + SHAPE_WEIGHT * self.shapes - self.entropy - self.complexity

    @property
    def score(self) -> float:
        """The higher, the better the partition among those with as many clusters."""
        told = self.means + SHAPE_WEIGHT * self.shapes + SINGLES_WEIGHT * self.singles
        return told - ENTROPY_WEIGHT * self.entropy - self.complexity


def _log_determinant(matrix: np.ndarray) -> float:
    return float(2 * np.log(dpotrf(matrix, lower=True)[0].diagonal()).sum()) if matrix.size else 0.0


def _category_information(table: MixtureTable, counts: np.ndarray) -> np.ndarray:
    """(c,): each categorical variable's mutual information with the partition, from `counts` (L, K)."""
    if not len(counts):
        return np.zeros(0)
    expected = table.answers(counts) * table.level_shares[:, None]
    by_level = xlogy(counts, counts / np.maximum(expected, 1e-300)).sum(axis=1)
    return np.maximum(np.bincount(table.level_variables, by_level), 0.0) / table.mass


def _with_helpers(total: np.ndarray, within: np.ndarray, chosen: np.ndarray, least: float) -> np.ndarray:
    """Flags (d,): the `chosen` numbers, and those that tell more than `least` nats once these are known.

    `total` and `within` (d, d) are the covariances of the table and within its clusters.
    """
    chosen, left = chosen.copy(), []
    if chosen.all():
        return chosen
    for matrix in (total, within):
        known = matrix[chosen]
        left.append(matrix - known.T @ np.linalg.solve(known[:, chosen], known))
    while not chosen.all():
        rest = np.flatnonzero(~chosen)
        gains = 0.5 * np.log(left[0][rest, rest] / left[1][rest, rest])
        if gains.max() <= least:
            break
        j = rest[gains.argmax()]
        chosen[j] = True
        left = [matrix - np.outer(matrix[j], matrix[j] / matrix[j, j]) for matrix in left]
    return chosen


def _shape_evidence(scatters: np.ndarray, masses: np.ndarray, pooled: np.ndarray) -> float:
    """The log Bayes factor of own covariances, under an inverse Wishart prior around the `pooled` one.

    `scatters` (K, d, d) and `masses` (K,) are the clusters', and `pooled` is (d, d).
    """
    n_numbers, pooled_volume, best = len(pooled), _log_determinant(pooled), 0.0
    mass, steps = masses.sum(), np.arange(len(pooled))
    for strength in PRIOR_STRENGTHS if n_numbers else ():
        prior_rows = strength * (n_numbers + 2)
        before = prior_rows + n_numbers + 1
        after = before + masses
        volumes = np.array([_log_determinant(prior_rows * pooled + scatter) for scatter in scatters])
        evidence = (gammaln((after[:, None] - steps) / 2) - gammaln((before - steps) / 2)).sum()
        evidence += 0.5 * (before * (pooled_volume + n_numbers * np.log(prior_rows)) - after * volumes).sum()
        best = max(best, evidence + 0.5 * mass * (pooled_volume + n_numbers * (1 + np.log(2))))
    return float(best)


def _occupied(sums: MixtureSums) -> MixtureSums:
    """`sums` without the empty clusters."""
    kept = sums.masses > 0
    return MixtureSums(
        sums.masses[kept], sums.sums[kept], sums.squares[kept], sums.halves[kept], sums.counts[:, kept]
    )


def information(table: MixtureTable, sums: MixtureSums, select: bool = True) -> Information:
    """Measure the partition with these `sums`, on all variables unless `select`.

    Costs O(Kd^3 + KL), whatever the number of rows.
    """
    sums = _occupied(sums)
    mass, masses, n_numbers = table.mass, sums.masses, table.n_numbers
    products, center = sums.halves + sums.halves.transpose(0, 2, 1), sums.sums.sum(axis=0) / mass
    scatters = products - sums.sums[:, :, None] * (sums.sums / masses[:, None])[:, None, :]
    total, within = products.sum(axis=0) / mass - np.outer(center, center), scatters.sum(axis=0) / mass

    floor = table.floor(0)
    variances = (scatters.diagonal(0, 1, 2) + POOLED_ROWS * within.diagonal()) / (masses + POOLED_ROWS)[
        :, None
    ]
    whole = np.log(total.diagonal() + floor)
    by_means = 0.5 * (whole - np.log(within.diagonal() + floor))
    by_spreads = 0.5 * (whole - masses @ np.log(variances + floor) / mass)
    by_categories = _category_information(table, sums.counts)
    if not table.stands_alone.all() or n_numbers:
        by_categories[table.stands_alone & (by_categories > COPIED_INFORMATION)] = 0.0
    singles = np.append(np.maximum(by_means, by_spreads), by_categories)

    cost = (len(masses) - 1) * np.log(mass) / (2 * mass)
    costs = cost * np.append(np.ones(n_numbers), np.bincount(table.level_variables) - 1)
    informative = np.ones(table.n_variables, bool)
    if select and len(masses) > 1:
        weak = min(WEAK_INFORMATION, singles.max() / 10)
        informative = np.append(by_means, by_categories) > np.maximum(costs, weak)
        marked = informative[:n_numbers] | (by_spreads > max(2 * cost, weak))
        if n_numbers and not (marked.any() or informative.any()):
            # Slanted bands show in no single number, only in a pair.
            marked[by_means.argmax()] = True
        ridge = np.diag(table.floor(marked.sum()))
        informative[:n_numbers] = _with_helpers(total + ridge, within + ridge, marked, max(cost, weak))
        informative[singles.argmax()] = True

    numeric = np.flatnonzero(informative[:n_numbers])
    block, ridge = np.ix_(numeric, numeric), np.diag(table.floor(len(numeric))[numeric])
    pooled = within[block] + ridge
    means = 0.5 * (_log_determinant(total[block] + ridge) - _log_determinant(pooled))
    own = scatters[:, *block] + masses[:, None, None] * ridge
    told = by_categories[informative[n_numbers:]]
    # Any partition can copy one categorical variable, so none counts for more than all the others together.
    strongest = told.max(initial=0.0)
    others = means + told.sum() - strongest
    return Information(
        means=others + min(strongest, others),
        shapes=_shape_evidence(own, masses, pooled) / mass,
        singles=float(singles[informative].sum()),
        entropy=float(-xlogy(masses / mass, masses / mass).sum()),
        complexity=float(costs[informative].sum()),
        strongest_category=float(strongest),
        informative=informative,
    )
