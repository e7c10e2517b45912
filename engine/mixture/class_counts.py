"""The evidence on the number of latent classes: the fit of each K, and the bootstrap test of K against K - 1.

`engine.kernels.mixture` names the shapes.

References
----------
McLachlan, G. J. (1987). On bootstrapping the likelihood ratio test statistic for the number of components in
a normal mixture. Applied Statistics, 36(3), 318-324.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from engine.kernels.mixture import MixtureParameters, MixtureRows
from engine.mixture.likelihood import ClassFit, ClassModel, ClassProblem, distinct_patterns, has_collapsed
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint, run_tasks
from engine.search.problem import stream
from engine.search.settings import Search

# The random starts of each model on each bootstrap sample.
SMALLER_STARTS, LARGER_STARTS = 2, 12
# A sample's runs stop when the whole log-likelihood gains less than this in an iteration.
BOOTSTRAP_GAIN = 1e-4


def deviance(table: MixtureTable, log_likelihood: float, n_parameters: int) -> tuple[float, float]:
    """G^2 against the counts of the patterns of answers, and its degrees of freedom.

    `table` has one row for each pattern. Both are NaN unless all its variables are categorical and complete.
    """
    if table.n_numbers or (table.rows.levels < 0).any():
        return np.nan, np.nan
    saturated = xlogy(table.rows.weights, table.rows.weights / table.mass).sum()
    with np.errstate(over="ignore"):
        n_cells = np.prod(np.diff(table.first_levels), dtype=float)
    return max(2 * float(saturated - log_likelihood), 0.0), float(n_cells - 1 - n_parameters)


def simulated_table(
    table: MixtureTable, mixture: MixtureParameters, random: np.random.Generator
) -> MixtureTable:
    """As many observations as `table` has, drawn from `mixture`. Each lacks what a random row of it lacks.

    Costs O(observations x (d^2 + L)).
    """
    n_rows, shares = max(2, round(table.mass)), np.exp(mixture.log_shares)
    like = random.choice(table.n_rows, n_rows, p=table.rows.weights / table.mass)
    classes = random.choice(len(shares), n_rows, p=shares / shares.sum())
    numbers = random.standard_normal((n_rows, table.n_numbers))
    roots = np.linalg.cholesky(np.linalg.inv(mixture.precisions))
    for k, mean in enumerate(mixture.means):
        numbers[classes == k] = mean + numbers[classes == k] @ roots[k % len(roots)].T
    levels = np.empty((n_rows, table.n_variables - table.n_numbers), np.int32)
    for j, (first, last) in enumerate(zip(table.first_levels[:-1], table.first_levels[1:], strict=True)):
        borders = np.exp(mixture.log_levels[first : last - 1]).cumsum(axis=0)
        levels[:, j] = first + (random.random(n_rows) > borders[:, classes]).sum(axis=0)
    missing = table.rows.missing[like]
    numbers[missing], levels[table.rows.levels[like] < 0] = 0.0, -1
    return distinct_patterns(replace(table, rows=MixtureRows(numbers, missing, levels, np.ones(n_rows))))


@dataclass(frozen=True)
class _NullModel:
    """The smaller of two models, fitted to `table`."""

    table: MixtureTable
    model: ClassModel
    mixture: MixtureParameters
    seed: int
    max_iter: int


def _bootstrap_gain(null: _NullModel, number: int, checkpoint: Checkpoint) -> float:
    """What one more class adds to the log-likelihood of a sample from `null`. NaN if a fit collapses."""
    n_classes = null.model.n_classes
    random = stream(null.seed, n_classes, number)
    sample = simulated_table(null.table, null.mixture, random)
    smaller = ClassProblem(sample, null.model, null.max_iter, BOOTSTRAP_GAIN / sample.mass)
    larger = replace(smaller, model=replace(null.model, n_classes=n_classes + 1))
    runs = [smaller.climbed(null.mixture, checkpoint)]
    runs += [smaller.start(start, random, checkpoint) for start in range(SMALLER_STARTS * (n_classes > 1))]
    before = min(run.loss for run in runs)
    after = min(larger.start(start, random, checkpoint).loss for start in range(LARGER_STARTS))
    return max(before - after, 0.0) if np.isfinite([before, after]).all() else np.nan


def likelihood_ratio_test(
    table: MixtureTable, model: ClassModel, fit: ClassFit, larger: ClassFit, n_samples: int, search: Search
) -> float:
    """The p-value of the `fit` of `model` against the `larger` fit, which has one more class.

    It is (1 + b) / (1 + `n_samples`), where b samples drawn from `fit` gain at least as much from the further
    class as `table` does. A sample on which every start collapses is not counted. Costs 15 runs of EM for
    each sample.
    """
    if has_collapsed(fit.parameters) or has_collapsed(larger.parameters):
        return np.nan
    null = _NullModel(table, model, fit.parameters, search.seed, search.max_iter)
    gains = np.array(run_tasks(_bootstrap_gain, null, range(n_samples), search.n_jobs, search.progress))
    observed, n_counted = larger.log_likelihood - fit.log_likelihood, np.isfinite(gains).sum()
    n_larger = np.sum(gains >= observed - BOOTSTRAP_GAIN)
    return float((1 + n_larger) / (1 + n_counted)) if n_counted else np.nan
