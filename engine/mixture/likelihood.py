"""The search for latent classes: EM without the mixture's prior, and starts ranked by their likelihood.

`engine.kernels.mixture` names the shapes.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.kernels.mixture import MixtureParameters, MixtureRows
from engine.mixture.coding import sampled_rows
from engine.mixture.em import (
    COMMON,
    DIAGONAL,
    MixtureForm,
    MixtureRun,
    Prior,
    Steps,
    iteration_cost,
    mixture_of_partition,
)
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint
from engine.search.halving import Plan
from engine.search.partition import random_labels
from engine.search.problem import Candidate, SearchProblem, best_first
from engine.search.settings import Search

# Added to each variance and each count. They keep the logarithms finite, and change no reported digit.
TRACE_OF_VARIANCE, TRACE_OF_ANSWER = 1e-9, 1e-12
# A class with less than this share of a number's variance has shrunk onto one value.
COLLAPSED_VARIANCE = 1e-7
# Log-likelihoods this close count as the same maximum.
SAME_LIKELIHOOD = 0.01
# The starts compete on so many rows. On a longer table, the best few maxima are then finished on all rows.
SEARCH_ROWS, N_FINISHED = 5000, 3
FEWEST_STARTS, MOST_STARTS = 10, 50
# Estimated nanoseconds for one iteration of every start together.
BUDGET = 8e6
# Estimated nanoseconds of EM between two leaps, so that Python's own work stays small beside it.
STRIDE_COST, FEWEST_STRIDE, MOST_STRIDE = 1.5e5, 6, 60
LONGEST_LEAP = 16.0


def distinct_patterns(table: MixtureTable) -> MixtureTable:
    """A table of categories alone with one row for each pattern of answers. Any other stays as it is."""
    if table.n_numbers:
        return table
    levels = table.rows.levels
    as_bytes = levels.view(np.dtype((np.void, levels.strides[0])))[:, 0]
    _, firsts, patterns = np.unique(as_bytes, return_index=True, return_inverse=True)
    return with_rows(table, firsts, np.bincount(patterns, table.rows.weights))


def with_rows(table: MixtureTable, rows: np.ndarray, weights: np.ndarray) -> MixtureTable:
    """The rows of `table` at the positions `rows` (m,), with new `weights` (m,)."""
    numbers, missing, levels, _ = table.rows
    return replace(table, rows=MixtureRows(numbers[rows], missing[rows], levels[rows], weights))


@dataclass(frozen=True)
class ClassModel:
    """What is fitted. Each class gets `shrinkage` imagined rows, which are like the whole table."""

    n_classes: int
    covariance: str = DIAGONAL
    equal_variances: bool = False
    shrinkage: float = 0.0

    def form(self, table: MixtureTable) -> MixtureForm:
        """This model as EM takes it: with a prior that is nothing but the shrinkage."""
        prior = Prior(
            np.inf if self.equal_variances else float(self.shrinkage),
            np.full(table.n_numbers, TRACE_OF_VARIANCE),
            self.shrinkage * table.level_shares + TRACE_OF_ANSWER,
        )
        return MixtureForm(self.n_classes, self.covariance, self.n_classes, prior)

    def count_parameters(self, table: MixtureTable) -> int:
        """The number of free parameters."""
        n_numbers, n_categorical = table.n_numbers, table.n_variables - table.n_numbers
        per_shape = n_numbers if self.covariance == DIAGONAL else n_numbers * (n_numbers + 1) // 2
        n_shapes = 1 if self.equal_variances or self.covariance == COMMON else self.n_classes
        per_class = 1 + n_numbers + len(table.level_variables) - n_categorical
        return self.n_classes * per_class - 1 + n_shapes * per_shape


def has_collapsed(mixture: MixtureParameters) -> bool:
    """Whether a class has no spread in some direction. The likelihood then has no bound, and no meaning."""
    precisions = mixture.precisions
    return bool(precisions.size and precisions.diagonal(0, 1, 2).max() * COLLAPSED_VARIANCE > 1)


def _leap(table: MixtureTable, path: list[MixtureParameters]) -> MixtureParameters | None:
    """Where three evenly spaced points of EM's path are heading, if that is a mixture and lies further on.

    This is SQUAREM (Varadhan and Roland, 2008), with a stride of several iterations as its one step.
    """
    first, second, third = (
        np.concatenate([np.exp(p.log_shares), np.exp(p.log_levels), p.means, p.precisions], axis=None)
        for p in path
    )
    speed, bend, like = second - first, third - 2 * second + first, path[0]
    n_classes, n_chances = len(like.log_shares), like.log_shares.size + like.log_levels.size
    n_measured = n_chances + like.means.size
    squares = [float(part[:n_measured] @ part[:n_measured]) for part in (speed, bend)]
    length = min((squares[0] / (squares[1] + 1e-300)) ** 0.5, LONGEST_LEAP)
    if length < 1.5:
        return None
    goal = first + length * (2 * speed + length * bend)
    # A probability that is thrown to 0 could never come back.
    chances = np.maximum(goal[:n_chances], third[:n_chances] / 10)
    shares, levels = chances[:n_classes], chances[n_classes:].reshape(like.log_levels.shape)
    means = goal[n_chances:n_measured].reshape(like.means.shape)
    precisions = goal[n_measured:].reshape(like.precisions.shape)
    try:
        roots = (np.linalg.cholesky(precisions) if precisions.size else precisions).diagonal(0, 1, 2)
    except np.linalg.LinAlgError:
        return None
    log_levels = np.log(levels / table.answers(levels))
    return MixtureParameters(
        np.log(shares / shares.sum()), means, precisions, 2 * np.log(roots).sum(1), log_levels
    )


def climb(
    table: MixtureTable,
    mixture: MixtureParameters,
    form: MixtureForm,
    max_iter: int,
    tol: float,
    checkpoint: Checkpoint,
) -> tuple[MixtureParameters, float, int]:
    """`run_em`, with a leap ahead wherever EM crawls. A leap that lowers the likelihood is taken back.

    Returns the maximum, its log-likelihood per observation, and the number of iterations.
    """
    cost = iteration_cost(table, form.n_clusters, form.covariance)
    stride, n_iter = int(np.clip(STRIDE_COST / cost, FEWEST_STRIDE, MOST_STRIDE)), 0
    steps = Steps(table, form)
    path: list[MixtureParameters] = []
    last: MixtureRun | None = None
    while True:
        leapt = _leap(table, path) if len(path) == 3 else None
        # The first steps are too winding to leap from.
        n_steps = min(stride if last else 3 * stride, max_iter - n_iter)
        run = steps.run(leapt or mixture, n_steps, tol, checkpoint)
        n_iter += run.n_iter
        if leapt and last and not run.log_likelihood >= last.log_likelihood:
            run, path = last, []
        elif run.n_iter < n_steps or has_collapsed(run.parameters):
            break
        if n_iter >= max_iter:
            break
        last, mixture, path = run, run.parameters, [*([] if leapt else path[-2:]), run.parameters]
    return run.parameters, run.log_likelihood, n_iter


@dataclass(frozen=True)
class ClassProblem(SearchProblem):
    """The loss is minus the log-likelihood, or infinite where a class has collapsed."""

    table: MixtureTable
    model: ClassModel
    max_iter: int
    tol: float

    @cached_property
    def _form(self) -> MixtureForm:
        return self.model.form(self.table)

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one iteration."""
        return iteration_cost(self.table, self.model.n_classes, self.model.covariance)

    def climbed(self, mixture: MixtureParameters, checkpoint: Checkpoint) -> Candidate:
        """The local maximum that EM reaches from `mixture`."""
        top, height, n_iter = climb(self.table, mixture, self._form, self.max_iter, self.tol, checkpoint)
        loss = np.inf if has_collapsed(top) else -height * self.table.mass
        return Candidate(loss, top, np.array([loss]), n_iter)

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """EM from the partition `labels` (n,).

        Its first probabilities are smoothed, because EM can never leave a probability of 0.
        """
        form = replace(self._form, prior=None)
        return self.climbed(mixture_of_partition(self.table, labels, form), checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """EM from a random partition."""
        n_groups = min(self.model.n_classes, self.table.n_rows)
        return self.run_from(random_labels(self.table.n_rows, n_groups, random), True, random, checkpoint)

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """EM from equal classes with random probabilities, each centred on a random row.

        In every other start, the probabilities lean toward that row's answers.
        """
        table, n_classes = self.table, self.model.n_classes
        rows = random.choice(table.n_rows, n_classes, replace=table.n_rows < n_classes)
        levels = random.uniform(0.05, 1.0, (len(table.level_variables), n_classes))
        for k, answers in enumerate(table.rows.levels[rows] if number % 2 else ()):
            levels[answers[answers >= 0], k] += 1.0
        n_shapes = 1 if self.model.covariance == COMMON else n_classes
        mixture = MixtureParameters(
            np.full(n_classes, -np.log(n_classes)),
            table.rows.numbers[rows] + 0.01 * random.standard_normal((n_classes, table.n_numbers)),
            np.tile(np.eye(table.n_numbers), (n_shapes, 1, 1)),
            np.zeros(n_shapes),
            np.log(levels / table.answers(levels)),
        )
        return self.climbed(mixture, checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """`candidate` as it is. Every start has run to its end already, so that those which agree can be
        counted.
        """
        return candidate


class ClassFit(NamedTuple):
    """The likeliest mixture found, in coded units.

    `shortfalls` (n_starts,) say how far below the best start's log-likelihood each start ended: 0 for the
    same maximum, and inf where a class collapsed.
    """

    parameters: MixtureParameters
    log_likelihood: float
    shortfalls: np.ndarray
    n_iter: int


def fit_classes(table: MixtureTable, model: ClassModel, search: Search) -> ClassFit:
    """Maximise the likelihood of `model`. A start stops when it gains less than `search.tol` per row.

    Costs O(starts x iterations x min(n, 5000) K (d + L)), and a few runs on all n rows. Give it
    `distinct_patterns`, unless the search has an `init`.
    """
    whole = problem = ClassProblem(table, model, search.max_iter, search.tol)
    if table.n_rows > SEARCH_ROWS and search.init is None:
        rows = sampled_rows(table.n_rows, SEARCH_ROWS)
        problem = replace(whole, table=with_rows(table, rows, table.rows.weights[rows]))
    usual = np.clip(BUDGET / problem.step_cost, FEWEST_STARTS, MOST_STARTS)
    n_starts = search.n_init or max(3, round(search.effort * usual))
    # Threads gain nothing where a start is mostly Python's own work.
    n_jobs = search.n_jobs if problem.step_cost * MOST_STRIDE > STRIDE_COST else 1
    plan = Plan(n_starts, 0, search.seed, n_jobs, 20 * problem.step_cost)
    result = search.stage(0.0, 0.9 if problem is whole else 0.4).run(problem, plan)

    leaders, checkpoint = [result.best], partial(search.progress, 0.9)
    for candidate in result.ranking if problem is not whole else ():
        if len(leaders) < N_FINISHED and np.inf > candidate.loss > leaders[-1].loss + SAME_LIKELIHOOD:
            leaders.append(candidate)
    if problem is not whole:
        # The sample may lack a rare answer, or give it to another class.
        leaders = [whole.climbed(_off_the_edge(table, leader.solution), checkpoint) for leader in leaders]
    best = best_first(leaders)[0]
    # Small probabilities settle long after the likelihood does. A small table can afford to wait for them.
    tol = search.tol / (1000 if problem is whole else 1)
    top, height, n_last = climb(table, best.solution, model.form(table), search.max_iter, tol, checkpoint)

    losses = result.start_losses
    shortfalls = losses - losses.min() if np.isfinite(losses.min()) else losses
    shortfalls[shortfalls <= SAME_LIKELIHOOD] = 0.0
    n_iter = min(best.n_iter, n_last) if best.n_iter >= search.max_iter else best.n_iter
    return ClassFit(top, height * table.mass, shortfalls, n_iter)


def _off_the_edge(table: MixtureTable, mixture: MixtureParameters) -> MixtureParameters:
    """`mixture` with each probability moved 1 % toward the table's share, so that none is 0."""
    levels = np.exp(mixture.log_levels) + 0.01 * table.level_shares[:, None]
    return mixture._replace(log_levels=np.log(levels / 1.01))


class Criteria(NamedTuple):
    """Information criteria. The lower, the better."""

    aic: float
    bic: float
    adjusted_bic: float

    @classmethod
    def of(cls, log_likelihood: float, n_parameters: int, n_observations: float) -> "Criteria":
        """The adjusted BIC (Sclove, 1987) has (n + 2) / 24 in place of n."""
        charges = 2.0, np.log(n_observations), np.log((n_observations + 2) / 24)
        return cls(*(float(charge * n_parameters - 2 * log_likelihood) for charge in charges))


def bic_of(table: MixtureTable, model: ClassModel, fit: ClassFit) -> float:
    """The BIC of `fit`, or infinity if a class has collapsed.

    It is in coded units, which shift the BIC of every K alike.
    """
    if has_collapsed(fit.parameters):
        return np.inf
    return Criteria.of(fit.log_likelihood, model.count_parameters(table), table.mass).bic


def lowest_bic(
    table: MixtureTable, model: ClassModel, most: int, search: Search
) -> tuple[ClassModel, ClassFit]:
    """`model` with the best number of classes from 2 to `most`. K rises until two in a row bring no gain."""
    tried: list[tuple[ClassModel, ClassFit]] = []
    for n_classes in range(2, most + 1):
        sized = replace(model, n_classes=n_classes)
        stage = search.stage((n_classes - 2) / (most - 1), (n_classes - 1) / (most - 1))
        tried.append((sized, fit_classes(table, sized, stage)))
        best = min(tried, key=lambda pair: bic_of(table, *pair))
        if n_classes - best[0].n_classes >= 2:
            break
    return best


def relative_entropy(memberships: np.ndarray, weights: np.ndarray) -> float:
    """Of `memberships` (K, n): 1 if every row's class is certain, and 0 if all are equally likely."""
    if len(memberships) == 1:
        return 1.0
    doubt = -np.average((memberships * np.log(memberships)).sum(axis=0), weights=weights)
    return float(1 - doubt / np.log(len(memberships)))
