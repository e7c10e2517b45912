"""Two ways to search any problem: plain independent runs, or successive halving of varied starts.

Effort is counted in steps, never in seconds, and every task has its own random stream. So a seed gives
the same result on any number of threads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from engine.parallel import Checkpoint, Progress, part_of, run_tasks
from engine.search.problem import Candidate, SearchProblem, SearchResult, best_first, loss_order, stream

N_BATCHES = 16
N_FINALISTS = 4
# So many starts compete at once, and so many winners are kept. Memory does not grow with more.
MOST_AT_ONCE, MOST_RANKED = 128, 32
# Estimated nanoseconds; handing a shorter task to a thread costs more than it saves.
SMALLEST_TASK = 2e6
# Losses this close, relatively, count as the same solution.
SAME_LOSS = 1e-9


@dataclass(frozen=True)
class Plan:
    """How hard to search."""

    n_starts: int
    n_steps: int
    seed: int
    n_jobs: int | None
    step_cost: float  # rough nanoseconds
    floor: float = 0.0  # losses that differ by less are equal but for rounding


def _batches(items: Sequence[Any], fewest: int = 1) -> list[Sequence[Any]]:
    size = max(fewest, -(-len(items) // N_BATCHES))
    return [items[first : first + size] for first in range(0, len(items), size)]


def _plain_batch(
    problem: SearchProblem, batch: tuple[int, Sequence[int]], checkpoint: Checkpoint
) -> SearchResult:
    """The best of a `batch` of plain runs, which is a seed and the runs' numbers."""
    seed, numbers = batch
    return problem.plain_runs(len(numbers), stream(seed, numbers[0]), checkpoint)


def plain_search(problem: SearchProblem, plan: Plan, progress: Progress | None) -> SearchResult:
    """Exactly `n_starts` plain runs."""
    fewest = max(1, int(SMALLEST_TASK / (10 * plan.step_cost)))
    batches = [(plan.seed, numbers) for numbers in _batches(range(plan.n_starts), fewest)]
    results = run_tasks(_plain_batch, problem, batches, plan.n_jobs, progress)
    ranking = best_first([result.best for result in results])
    return SearchResult(ranking, np.concatenate([result.start_losses for result in results]))


# The number of a start, and its solution so far.
NumberedStart = tuple[int, Candidate | None]


def _improve_batch(
    problem: SearchProblem, batch: tuple[int, int, int, Sequence[NumberedStart]], checkpoint: Checkpoint
) -> list[Candidate]:
    """Advance some starts by one round. `batch` is the seed, the round, the steps of each and the starts."""
    seed, round_number, n_steps, starts = batch
    advanced = []
    for number, candidate in starts:
        random = stream(seed, number, round_number)
        candidate = candidate or problem.start(number, random, checkpoint)
        if n_steps:
            candidate = candidate.then(problem.improve(candidate, n_steps, random, checkpoint))
        advanced.append(candidate)
        checkpoint()
    return advanced


def count_rounds(n_starts: int) -> int:
    """How many rounds of halving leave the finalists."""
    return 1 + max(0, int(np.ceil(np.log2(min(n_starts, MOST_AT_ONCE) / N_FINALISTS))))


def _halve(
    problem: SearchProblem, plan: Plan, survivors: list[int], progress: Progress | None
) -> list[Candidate]:
    """Run the rounds of halving on the starts numbered `survivors`. Returns where each start ended."""
    n_rounds, n_steps_in_all = count_rounds(len(survivors)), plan.n_steps * len(survivors) // plan.n_starts
    candidates: dict[int, Candidate] = {}
    for round_number in range(n_rounds):
        n_steps = n_steps_in_all // (n_rounds * len(survivors))
        if n_steps or not candidates:
            starts = [(number, candidates.get(number)) for number in survivors]
            batches = [(plan.seed, round_number, n_steps, batch) for batch in _batches(starts)]
            stage = part_of(progress, round_number / n_rounds, (round_number + 1) / n_rounds)
            results = run_tasks(_improve_batch, problem, batches, plan.n_jobs, stage)
            candidates.update(zip(survivors, chain.from_iterable(results), strict=True))
        survivors = [survivors[at] for at in loss_order([candidates[n].loss for n in survivors])]
        best = candidates[survivors[0]].loss
        agreeing = sum(candidates[n].loss <= best + SAME_LOSS * abs(best) + plan.floor for n in survivors)
        if agreeing >= max(12, 0.75 * len(survivors)):
            break
        survivors = survivors[: max(N_FINALISTS, (len(survivors) + 1) // 2)]
    return list(candidates.values())


def successive_halving(problem: SearchProblem, plan: Plan, progress: Progress | None) -> SearchResult:
    """Improve every start a little, drop the worse half, and repeat with twice the effort for each.

    Starts never share solutions, so the number that end at the best loss says how safe it is. The search
    ends early once many starts, and most of those left, agree. Very many starts compete in separate groups.

    It costs the starts themselves, and about `plan.n_steps` steps in all.
    """
    n_groups, losses = -(-plan.n_starts // MOST_AT_ONCE), []
    ranking: list[Candidate] = []
    for group, numbers in enumerate(np.array_split(np.arange(plan.n_starts), n_groups)):
        stage = part_of(progress, group / n_groups, (group + 1) / n_groups)
        n_ranked = len(ranking)
        ranking += _halve(problem, plan, numbers.tolist(), stage)
        losses += [candidate.loss for candidate in ranking[n_ranked:]]
        ranking = best_first(ranking)[:MOST_RANKED]
    return SearchResult(ranking, np.array(losses))
