"""From a coded table and a least-squares objective to its best partition, whatever the table's size."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.axes import principal_axes
from engine.coding import CodedTable
from engine.kernels.types import BETWEEN, SPECTRAL
from engine.parallel import Checkpoint, part_of, run_tasks
from engine.search.all_rows import finish_on_all_rows
from engine.search.halving import N_FINALISTS
from engine.search.layout import rows_of
from engine.search.partition import MANY_ROWS, Objective, PartitionProblem, Solution
from engine.search.problem import Candidate, SearchResult, best_first, stream
from engine.search.settings import BUDGET, Search

Spectrum = tuple[np.ndarray, np.ndarray]

SAMPLE_ROWS = 3000
N_PROMOTED = 8
# Beyond so many rows, the solutions of the first sample compete on a second, and not on the whole table.
VERY_MANY_ROWS, SECOND_SAMPLE_ROWS = 120_000, 30_000
# Solutions whose losses lie this close differ less than two samples do, so no more are looked for.
AGREEING = 1e-4
# Up to here the rows' own span is cheap to find, and much smaller than a wide table.
FEW_ROWS = 500


@dataclass(frozen=True)
class PartitionFit:
    """The winner of a search, with `labels` (n,) and each variable's `groups` (J,).

    `basis` (Q, coded columns) is None where the search used all variables.
    """

    labels: np.ndarray
    basis: np.ndarray | None
    groups: np.ndarray
    history: np.ndarray
    n_iter: int
    start_losses: np.ndarray
    settled_means: np.ndarray | None = None
    """The clusters' coded means, if they are known already and each row is known to be nearest to its own."""

    @property
    def settled_labels(self) -> np.ndarray | None:
        """`labels` if each row is known to be nearest to its own cluster's mean, and otherwise None."""
        return None if self.settled_means is None else self.labels

    def means(self, table: CodedTable) -> np.ndarray:
        """(K, coded columns): the clusters' means."""
        known = self.settled_means
        return table.cluster_means(self.labels, self.labels.max() + 1) if known is None else known


def enough_steps(n_rows: int, objective: Objective) -> int:
    """The number of steps beyond which a search seldom finds anything.

    Factorial k-means gets most, since it has by far the most local optima.
    """
    return 400 * n_rows + (60_000 if objective.kind == SPECTRAL else 20_000)


def on_sample(
    table: CodedTable, problem: PartitionProblem, size: int, random: np.random.Generator
) -> PartitionProblem:
    """The same problem on about `size` rows, re-weighted to stand for all.

    Far rows are favoured, so that a small, remote cluster is met.
    """
    chances = table.weights * (1 / table.weights.sum() + table.squared_norms / table.total)
    chances *= size / chances.sum()
    chosen = np.flatnonzero(random.random(len(chances)) < chances)
    if len(chosen) < 10 * problem.n_clusters:
        # A few rows hold nearly all the weight.
        chances = np.maximum(chances, size / len(chances))
        chosen = np.flatnonzero(random.random(len(chances)) < chances)
    weights = table.weights[chosen] / np.minimum(chances[chosen], 1.0)
    values = problem.in_coordinates(table.rows(chosen))
    values -= np.average(values, axis=0, weights=weights)
    if problem.criterion.kind == SPECTRAL:
        # The criterion holds the whole table's T, so the sample is stretched to have that T exactly.
        values /= (lengths := np.sqrt(problem.variances))
        spread, directions = np.linalg.eigh(values.T @ (weights[:, None] * values))
        values = values @ (directions / np.sqrt(np.maximum(spread, 0.01))) @ directions.T * lengths
    return replace(problem, rows=rows_of(values, weights))


def _promote(
    problem: PartitionProblem, entry: tuple[Solution, np.ndarray], checkpoint: Checkpoint
) -> Candidate:
    """Carry a sample's solution, given with its centres (K, Q), to the rows of `problem` in one step."""
    return problem.run_from_centers(*entry, checkpoint, n_steps=1)


def _finish(
    problem: PartitionProblem, entry: tuple[Candidate, int, tuple], checkpoint: Checkpoint
) -> Candidate:
    """Converge a candidate, search on from it for the given steps and random key, and converge again."""
    candidate, n_steps, key = entry
    candidate = problem.converge(candidate, False, checkpoint)
    if n_steps < 50:
        return candidate
    improved = candidate.then(problem.improve(candidate, n_steps, stream(*key), checkpoint))
    return problem.converge(improved, False, checkpoint)


def _search_on_sample(
    table: CodedTable, problem: PartitionProblem, objective: Objective, search: Search
) -> tuple[SearchResult, PartitionProblem]:
    """Search a sample, try its best solutions on more rows, and finish the best of those.

    Returns the result, and the problem on whose rows it was finished. The larger the table, the less its
    local optima differ, so the budget shrinks as one pass gets dearer.
    """
    size = max(SAMPLE_ROWS, 20 * problem.n_variables, 100 * problem.n_clusters)
    small = on_sample(table, problem, size, stream(search.seed))
    budget = BUDGET * float(
        np.clip(3e5 / problem.step_cost, 0.05 if table.shape[0] > VERY_MANY_ROWS else 0.1, 1.0)
    )
    if table.shape[0] > VERY_MANY_ROWS:
        problem = on_sample(table, problem, max(SECOND_SAMPLE_ROWS, 3 * size), stream(search.seed, 1))
    plan = search.plan(small.step_cost, enough_steps(small.n_rows, objective), table.total, budget)
    shortlist = search.stage(0.0, 0.4).run(small, plan).ranking[: search.n_init or N_PROMOTED]
    entries = [
        (found.solution._replace(labels=np.empty(0)), small.centers(found.solution)) for found in shortlist
    ]
    promoted = run_tasks(_promote, problem, entries, search.n_jobs, part_of(search.progress, 0.4, 0.6))
    promoted = best_first(promoted)
    n_finalists = N_FINALISTS if budget > 0.2 * BUDGET else 2
    n_steps = int(search.effort * budget / problem.step_cost / n_finalists)
    most_agree = promoted[len(promoted) // 2].loss <= promoted[0].loss * (1 + AGREEING)
    if table.shape[0] > VERY_MANY_ROWS and most_agree:
        n_steps = 0
    finalists = [(candidate, n_steps, (search.seed, i)) for i, candidate in enumerate(promoted[:n_finalists])]
    finished = run_tasks(_finish, problem, finalists, search.n_jobs, part_of(search.progress, 0.6, 0.9))
    return SearchResult.of(finished + promoted[n_finalists:]), problem


def solve(
    table: CodedTable,
    objective: Objective,
    n_clusters: int,
    n_components: int,
    search: Search,
    spectrum: Spectrum | None = None,
) -> PartitionFit:
    """Search `objective` on `table`, within the axes of `spectrum` if given (SPECTRAL needs one).

    `spectrum` holds T's eigenvalues (rank,) and axes (rank, J). Above 20,000 rows the starts compete on a
    sample, so the search's cost stops growing with n. Only the finish passes over all rows.
    """
    n_rows, n_columns = table.shape
    if spectrum is None and objective.kind <= BETWEEN and n_rows <= FEW_ROWS and n_columns > 2 * n_rows:
        spectrum = principal_axes(table)
    is_sampled = n_rows > MANY_ROWS and search.thorough and search.init is None
    with_rows = not is_sampled or n_rows <= VERY_MANY_ROWS
    problem = objective.problem(
        table, n_clusters, n_components, spectrum, search.max_iter, search.tol, with_rows
    )
    means = None
    if is_sampled:
        result, problem = _search_on_sample(table, problem, objective, search)
        best = result.best
        if not with_rows or objective.kind == SPECTRAL:
            best, means = finish_on_all_rows(table, problem, best, partial(search.progress, 0.9))
            result = SearchResult([best], result.start_losses - result.best.loss + best.loss)
    else:
        plan = search.plan(problem.step_cost, enough_steps(n_rows, objective), table.total)
        result = search.run(problem, plan)
        best = result.best
        if steps_left := search.max_iter - (0 if search.thorough else best.n_iter):
            last_stretch = replace(problem, max_iter=steps_left)
            best = last_stretch.converge(best, not search.thorough, partial(search.progress, 1.0))
    labels, basis, groups = best.solution
    coded = problem.coded(basis) if len(basis) else None
    means = None if means is None else problem.coded(means)
    return PartitionFit(labels, coded, groups, best.history, best.n_iter, result.start_losses, means)
