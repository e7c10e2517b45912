"""Maximum-likelihood factor analysis with one factor per group of variables, on a correlation matrix.

`correlations` are (J, J), and `groups` (J,) holds each variable's factor. `pinned` (J,) is the group that a
variable must keep, or -1.

References
----------
Vichi, M. (2017). Disjoint factor analysis with cross-loadings. Advances in Data Analysis and Classification,
11, 563-591.
"""

import numpy as np

from engine.kernels.jit import kernel

SMALLEST_ERROR = 1e-6


@kernel
def fit_factor(
    correlations: np.ndarray, members: np.ndarray, loadings: np.ndarray, errors: np.ndarray, n_sweeps: int
) -> float:
    """Improve one factor's loadings and error variances; returns ln det Sigma + tr(Sigma^-1 R) of its block.

    Each variable in turn is regressed on the factor as the other members predict it. That is the exact
    optimum of its two parameters, so unlike EM it reaches an error variance of zero in a few sweeps.

    `members` (m,) are the group's variables. Their entries of `loadings` (J,) and `errors` (J,) change in
    place. A sweep costs O(m^2).
    """
    size = len(members)
    if size == 1:
        loadings[members[0]], errors[members[0]] = 0.5, 0.75
        return 1.0
    ratios, pulls = np.empty(size), np.zeros(size)
    for a in range(size):
        ratios[a] = loadings[members[a]] / errors[members[a]]
        for b in range(size):
            pulls[b] += ratios[a] * correlations[members[a], members[b]]
    cost = np.inf
    for _ in range(n_sweeps):
        for a in range(size):
            j = members[a]
            old, ratios[a] = ratios[a], 0.0
            spread = precision = 0.0
            for b in range(size):
                pulls[b] -= old * correlations[j, members[b]]
                spread += ratios[b] * pulls[b]
                precision += ratios[b] * loadings[members[b]]
            unknown = 1.0 / (1.0 + precision)
            covariance, variance = unknown * pulls[a], unknown * unknown * spread
            loading = covariance / variance if variance > 1e-24 else 0.5
            error = 1.0 - loading * covariance - loading * loading * unknown
            if error < SMALLEST_ERROR:
                root = np.sqrt(covariance * covariance + 4.0 * unknown)
                loading, error = 2.0 / (covariance + (root if covariance >= 0 else -root)), SMALLEST_ERROR
            loadings[j], errors[j], ratios[a] = loading, error, loading / error
            for b in range(size):
                pulls[b] += ratios[a] * correlations[j, members[b]]
        previous, cost, spread, precision = cost, 0.0, 0.0, 1.0
        for a in range(size):
            cost += np.log(errors[members[a]]) + 1.0 / errors[members[a]]
            spread += ratios[a] * pulls[a]
            precision += ratios[a] * loadings[members[a]]
        cost += np.log(precision) - spread / precision
        if previous - cost < 1e-13:
            break
    return cost


@kernel
def fit_group_factor(
    correlations: np.ndarray, groups: np.ndarray, group: int, parameters: np.ndarray, n_sweeps: int
) -> float:
    """`fit_factor` for one group. `parameters` (2, J) holds the loadings and the error variances."""
    members, size = np.empty(len(groups), np.int64), 0
    for j in range(len(groups)):
        if groups[j] == group:
            members[size] = j
            size += 1
    return fit_factor(correlations, members[:size], parameters[0], parameters[1], n_sweeps)


@kernel
def regroup_factors(
    correlations: np.ndarray, pinned: np.ndarray, groups: np.ndarray, parameters: np.ndarray, n_groups: int
) -> float:
    """One pass of single-variable exchanges, each a sure gain; returns the sum of the blocks' costs.

    Each variable is tried in every group, which costs O(J^3 / Q) for Q groups of like size.
    """
    n_variables = len(groups)
    thoroughly, briefly = np.int64(30), np.int64(2)
    costs, sizes = np.empty(n_groups), np.zeros(n_groups)
    trial = np.empty((2, n_variables))
    for q in range(n_groups):
        costs[q] = fit_group_factor(correlations, groups, q, parameters, thoroughly)
    for j in range(n_variables):
        sizes[groups[j]] += 1
    for j in range(n_variables):
        source = groups[j]
        if pinned[j] >= 0 or sizes[source] == 1:
            continue
        for other in range(n_variables):
            trial[0, other], trial[1, other] = parameters[0, other], parameters[1, other]
        groups[j] = -1
        without = fit_group_factor(correlations, groups, source, trial, briefly)
        target, best_change, joined, loading, error = source, -1e-8, 0.0, 0.0, 1.0
        for q in range(n_groups):
            if q != source:
                groups[j], trial[0, j], trial[1, j] = q, 0.0, 1.0
                cost = fit_group_factor(correlations, groups, q, trial, briefly)
                change = without + cost - costs[source] - costs[q]
                if change < best_change:
                    target, best_change, joined, loading, error = q, change, cost, trial[0, j], trial[1, j]
        groups[j] = target
        if target != source:
            trial[0, j], trial[1, j] = loading, error
            for other in range(n_variables):
                if groups[other] == source or groups[other] == target:
                    parameters[0, other], parameters[1, other] = trial[0, other], trial[1, other]
            costs[source], costs[target] = without, joined
            sizes[source] -= 1
            sizes[target] += 1
    total = 0.0
    for q in range(n_groups):
        total += costs[q]
    return total
