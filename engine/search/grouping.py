"""The problems that only group variables: disjoint PCA and disjoint factor analysis."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.kernels.factors import regroup_factors
from engine.kernels.groups import regroup, seed_kernels, shuffle_groups
from engine.parallel import Checkpoint
from engine.search.partition import next_seed, random_groups
from engine.search.problem import Candidate, SearchProblem

# A Python call holds the GIL, so it counts for more than its time.
CALL_COST = 20_000


class GroupingState(NamedTuple):
    """Each variable's group, and the parameters from which the next fit starts."""

    groups: np.ndarray
    parameters: np.ndarray


@dataclass(frozen=True)
class GroupingProblem(SearchProblem):
    """Exchange variables between `n_groups` groups; the loss is `offset` plus what a pass returns."""

    matrix: np.ndarray
    offset: float
    pinned: np.ndarray
    n_groups: int
    max_iter: int
    tol: float

    def _fresh_parameters(self) -> np.ndarray:
        """The parameters from which a new grouping's first fit starts."""
        raise NotImplementedError

    def _exchange(self, grouping: GroupingState) -> float:
        """One pass of exchanges, which changes `grouping` in place. Returns the loss without its `offset`."""
        raise NotImplementedError

    def _forget(self, parameters: np.ndarray, moved: np.ndarray) -> None:
        """Reset what the `moved` variables learned in their old groups."""

    def _descend(self, grouping: GroupingState, checkpoint: Checkpoint, to_beat: float = np.inf) -> Candidate:
        history = [np.inf]
        while len(history) <= self.max_iter:
            history.append(self.offset + self._exchange(grouping))
            gain = history[-2] - history[-1]
            if (
                gain <= self.tol * abs(history[-1]) + 1e-13 * abs(self.offset)
                or history[-1] - 12 * gain > to_beat
            ):
                break
            if self.matrix.size > 10_000:
                checkpoint()
        return Candidate(history[-1], grouping, np.array(history[1:]), len(history) - 1)

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Descend from a given grouping."""
        return self._descend(GroupingState(labels.astype(np.int64), self._fresh_parameters()), checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Descend from a random grouping."""
        return self.run_from(random_groups(self.pinned, self.n_groups, random), True, random, checkpoint)

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Descend from a random grouping, as a plain run does. Nothing cleverer is needed."""
        return self.plain_run(random, checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Iterated local search from `candidate`."""
        best = candidate
        while n_steps > 0:
            trial = GroupingState(*(part.copy() for part in best.solution))
            seed_kernels(next_seed(random))
            shuffle_groups(self.pinned, trial.groups, self.n_groups)
            self._forget(trial.parameters, trial.groups != best.solution.groups)
            result = self._descend(trial, checkpoint, best.loss)
            best = min(best, result, key=lambda c: c.loss)
            n_steps -= result.n_iter + 1
        return Candidate(best.loss, best.solution, np.array([best.loss]), 0)


class ComponentGrouping(GroupingProblem):
    """Disjoint PCA. `matrix` (rank, J) is a factor of T, and `offset` is tr T."""

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one pass."""
        return CALL_COST + 3.0 * self.matrix.size * (self.n_groups + 3)

    def _fresh_parameters(self) -> np.ndarray:
        return np.zeros((self.n_groups, len(self.pinned)))

    def _exchange(self, grouping: GroupingState) -> float:
        return -regroup(self.matrix, self.pinned, *grouping, False)


class FactorGrouping(GroupingProblem):
    """Disjoint factor analysis. `matrix` is the correlation matrix R, and `offset` is -ln det R - J."""

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one pass."""
        n_variables = len(self.pinned)
        return CALL_COST + 100.0 * n_variables**2 + 6.0 * n_variables**3 / self.n_groups

    def _fresh_parameters(self) -> np.ndarray:
        return np.outer([0.0, 1.0], np.ones(len(self.pinned)))

    def _forget(self, parameters: np.ndarray, moved: np.ndarray) -> None:
        parameters[:, moved] = [[0.0], [1.0]]

    def _exchange(self, grouping: GroupingState) -> float:
        return regroup_factors(self.matrix, self.pinned, *grouping, self.n_groups)
