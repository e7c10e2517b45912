"""From a coded table to its best mixture of K clusters, whatever the table's size."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from engine.coding import CodedTable
from engine.mixture.coding import MixtureCoding, mixture_table, sampled_rows
from engine.mixture.em import MixtureForm, run_em
from engine.mixture.expectation import placement
from engine.mixture.filling import filled_table
from engine.mixture.problem import MixtureProblem
from engine.mixture.starts import Starts
from engine.mixture.table import MixtureTable
from engine.search.halving import N_FINALISTS, Plan, count_rounds
from engine.search.problem import Candidate, SearchResult
from engine.search.settings import Search

# The starts compete on a sample, and the winner is finished on a larger one.
SEARCH_ROWS, FINISHING_ROWS = 2500, 30_000
N_STARTS, FEWEST_STARTS = 12, 3
# Estimated nanoseconds that finishing may take.
BUDGET = 1.5e9
# A shorter iteration is mostly Python's own work, in which threads only wait for each other.
LEAST_THREADED_STEP = 4e5
# Nats over all rows. Less is no evidence that one partition is worse than another.
NOTABLE_LOSS = 3.0


@dataclass(frozen=True)
class MixtureSearch:
    """The mixtures of one table. Searches for several K share its samples and starts."""

    table: CodedTable
    coding: MixtureCoding
    covariances: tuple[str, ...]
    select: bool
    rank: int | None
    _problems: dict[int, MixtureProblem] = field(default_factory=dict)

    @cached_property
    def sample_rows(self) -> np.ndarray:
        """The positions of the rows on which the starts compete: all, or 2,500 of them."""
        return sampled_rows(self.table.shape[0], SEARCH_ROWS)

    @cached_property
    def sample(self) -> MixtureTable:
        """The `sample_rows`, as EM reads them."""
        return mixture_table(self.table, self.coding, self.sample_rows)

    @cached_property
    def starts(self) -> Starts:
        """The starting partitions of the `sample`, whose missing numbers are filled in for them."""
        return Starts(filled_table(self.sample))

    @cached_property
    def finishing_rows(self) -> np.ndarray:
        """The positions of the rows on which a winner is finished: all, or 30,000 of them."""
        return sampled_rows(self.table.shape[0], FINISHING_ROWS)

    @cached_property
    def _finishing(self) -> MixtureTable:
        """The `finishing_rows`, as EM reads them."""
        if len(self.finishing_rows) == len(self.sample_rows):
            return self.sample
        return mixture_table(self.table, self.coding, self.finishing_rows, self.sample.noise)

    def problem(self, n_clusters: int, search: Search) -> MixtureProblem:
        """The problem of K clusters, which remembers its runs."""
        if n_clusters not in self._problems:
            settings = self.rank or n_clusters, self.covariances, self.select, search.max_iter
            self._problems[n_clusters] = MixtureProblem(self.sample, self.starts, n_clusters, *settings)
        return self._problems[n_clusters]

    def run(self, n_clusters: int, search: Search) -> SearchResult:
        """Search for K clusters on the `sample`, so that the cost does not grow with the whole table."""
        problem = self.problem(n_clusters, search)
        n_starts = search.n_init or max(FEWEST_STARTS, round(N_STARTS * search.effort))
        # Just enough for the finalists to be improved once. A quick search leaves that out.
        n_steps = N_FINALISTS * count_rounds(n_starts) if search.effort >= 1 and n_clusters > 1 else 0
        if search.init is not None:
            search = replace(search, init=search.init[self.sample_rows])
        n_jobs = search.n_jobs if problem.step_cost > LEAST_THREADED_STEP else 1
        return search.run(problem, Plan(n_starts, n_steps, search.seed, n_jobs, problem.step_cost))

    def finished(self, best: Candidate, search: Search) -> Candidate:
        """Run EM from `best` on the `finishing_rows` until it settles.

        `best` itself is returned if the likelihood leads on to a partition that tells notably less.
        """
        solution, n_clusters = best.solution, len(best.solution.parameters.means)
        problem, table = self.problem(n_clusters, search), self._finishing.of_variables(solution.variables)
        form, max_iter = MixtureForm(n_clusters, solution.covariance, problem.rank), search.max_iter
        checkpoint, is_long = partial(search.progress, 0.0), self._finishing is not self.sample
        if is_long:
            affordable = BUDGET / problem.step_cost * self.sample.n_rows / table.n_rows
            max_iter = min(max_iter, int(np.clip(affordable, 8, 100)))
        run = run_em(table, solution.parameters, form, max_iter, search.tol, checkpoint)
        if is_long:
            on_sample = placement(
                self.sample.of_variables(solution.variables).rows, run.parameters
            ).memberships
            run = run._replace(memberships=on_sample)
        last = problem.judge(run, solution.covariance, solution.variables)
        lost = (solution.information.score - last.solution.information.score) * self.sample.mass
        # On the sample, a fit to the sample always looks better than one to more rows.
        if last.solution.n_suspects > solution.n_suspects or (lost > NOTABLE_LOSS and not is_long):
            return best
        return replace(last, history=np.append(np.maximum(best.history, last.loss), last.loss))
