"""The problem behind every least-squares model: a partition of the rows, and a subspace that follows it.

`engine.kernels.types` names the shapes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.coding import CodedTable
from engine.kernels.assign import centers_of, reassign, refill_empty, tally
from engine.kernels.descend import descend, steps_of
from engine.kernels.explore import explore, seed_clusters
from engine.kernels.restart import descend_from_each
from engine.kernels.subspace import refit
from engine.kernels.types import (
    ALL_VARIABLES,
    BETWEEN,
    GROUP_MEANS,
    SPECTRAL,
    PartitionState,
    Rows,
    TraceCriterion,
)
from engine.parallel import Checkpoint
from engine.search.directions import split_directions
from engine.search.layout import rows_of, take_rows, tile_rows
from engine.search.problem import Candidate, SearchProblem, SearchResult

# Estimated nanoseconds between two chances to cancel.
WORK_BETWEEN_CHECKPOINTS = 5e7
FINISHING_WORK = 1e8
MANY_ROWS = 20_000
NO_SLACK = np.empty(0)


class Solution(NamedTuple):
    """`labels` (n,), `basis` (Q, J) and `groups` (J,): the part of a state that cannot be recomputed."""

    labels: np.ndarray
    basis: np.ndarray
    groups: np.ndarray


def random_partitions(count: int, n_items: int, n_groups: int, random: np.random.Generator) -> np.ndarray:
    """Random partitions (count, n_items) with no empty group."""
    partitions = random.integers(n_groups, size=(count, n_items), dtype=np.int32)
    # The first few items nearly always show that a partition has every group.
    first = partitions[:, : 20 * n_groups]
    for run in np.flatnonzero(~np.all([(first == g).any(axis=1) for g in range(n_groups)], axis=0)):
        if len(np.unique(partitions[run])) < n_groups:
            partitions[run, random.choice(n_items, n_groups, replace=False)] = np.arange(n_groups)
    return partitions


def random_labels(n_items: int, n_groups: int, random: np.random.Generator) -> np.ndarray:
    """One random partition with no empty group."""
    return random_partitions(1, n_items, n_groups, random)[0]


def random_groups(pinned: np.ndarray, n_groups: int, random: np.random.Generator) -> np.ndarray:
    """A random grouping of the variables that respects `pinned` and leaves no group empty."""
    groups = np.where(pinned >= 0, pinned, random.integers(n_groups, size=len(pinned)))
    unpinned = [group for group in range(n_groups) if group not in pinned]
    groups[random.permutation(np.flatnonzero(pinned < 0))[: len(unpinned)]] = unpinned
    return groups


def next_seed(random: np.random.Generator) -> int:
    """A seed for a kernel's own generator."""
    return int(random.integers(2**31))


@dataclass(frozen=True)
class PartitionProblem(SearchProblem):
    """Rows, a criterion and the size of the solution.

    Where the rows are principal scores, `axes` (rank, J) and `variances` are T's eigenvectors and values.
    """

    rows: Rows
    criterion: TraceCriterion
    n_clusters: int
    n_components: int
    axes: np.ndarray | None
    variances: np.ndarray
    max_iter: int
    tol: float

    @property
    def n_rows(self) -> int:
        """The number of rows, n."""
        return len(self.rows.weights)

    @property
    def n_variables(self) -> int:
        """The number of coordinates of a row."""
        return int(self.rows.tiles.shape[1])

    @cached_property
    def step_cost(self) -> float:
        """Rough nanoseconds for one step, from the sizes alone."""
        n_dimensions = self.n_components or self.n_variables
        per_row = 2 + 0.1 * (
            self.n_variables * (self.n_components + 1) + self.n_clusters * (n_dimensions + 6)
        )
        small_matrix = 2 * self.n_components if self.criterion.kind == SPECTRAL else self.n_clusters
        refitting = (
            15 * min(small_matrix, 20) ** 3 + 3 * self.n_variables * self.n_clusters * self.n_components
        )
        return 1000 + (self.n_rows + 32) * per_row + (refitting if self.n_components else 0)

    @cached_property
    def _steps_between_checkpoints(self) -> int:
        return max(4, int(WORK_BETWEEN_CHECKPOINTS / self.step_cost))

    @property
    def _kernel_arguments(self) -> tuple:
        return *steps_of(self.criterion), self.rows, self.criterion

    def _state(self, labels: np.ndarray, basis: np.ndarray, groups: np.ndarray) -> PartitionState:
        shape = (self.n_clusters, self.n_variables)
        totals = np.zeros(shape), np.zeros(self.n_clusters), np.zeros(self.n_clusters, np.int64)
        basis = np.array(basis, float, order="C")
        return PartitionState(labels.astype(np.int32), *totals, basis, groups.astype(np.int64))

    def state_of(self, solution: Solution) -> PartitionState:
        """A state that the kernels may change."""
        state = self._state(*solution)
        tally(self.rows, state)
        return state

    def single_cluster(self, basis: np.ndarray, groups: np.ndarray) -> PartitionState:
        """All rows in cluster 0, whose sum is zero since the table is centred."""
        state = self._state(np.zeros(self.n_rows, np.int32), basis, groups)
        state.masses[0], state.sizes[0] = self.rows.weights.sum(), self.n_rows
        return state

    def _blank(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A `basis` (Q, J) of zeros, and random `groups` (J,) where the model has any."""
        basis = np.zeros((self.n_components, self.n_variables))
        if self.criterion.kind < GROUP_MEANS:
            return basis, np.zeros(self.n_variables, np.int64)
        return basis, random_groups(self.criterion.pinned, self.n_components, random)

    def run(
        self, state: PartitionState, plain: bool, checkpoint: Checkpoint, tol: float | None = None
    ) -> Candidate:
        """Descend from `state` to a local optimum."""
        history, done, stopped = np.empty(self.max_iter), 0, False
        tol = self.tol if tol is None else tol
        while not stopped and done < self.max_iter:
            if done:
                checkpoint()
            stretch = history[done : done + self._steps_between_checkpoints]
            steps, stopped = descend(*self._kernel_arguments, state, plain, tol, np.inf, stretch)
            done += steps
        solution = Solution(state.labels, state.basis, state.groups)
        loss = self.without_rounding(history[done - 1], state.basis)
        return Candidate(loss, solution, history[:done].copy(), done)

    def without_rounding(self, loss: float, basis: np.ndarray) -> float:
        """`loss`, or 0 if it is only the rounding error of the variance in the subspace `basis` (..., J).

        With more variables than rows, every partition can be perfect. Rounding must not choose among them.
        """
        is_perfect = self.criterion.kind == SPECTRAL and abs(loss) <= 1e-13 * np.sum(
            basis**2 @ self.variances
        )
        return 0.0 if is_perfect else float(loss)

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Descend from a given partition."""
        state = self.state_of(Solution(labels, *self._blank(random)))
        if not state.sizes.all():
            state.basis[:] = np.eye(*state.basis.shape)
            refill_empty(self.rows, state)
        if not plain:
            refit(self.criterion, state, True)
        return self.run(state, plain, checkpoint)

    def run_from_centers(
        self, solution: Solution, centers: np.ndarray, checkpoint: Checkpoint, n_steps: int
    ) -> Candidate:
        """Assign the rows to `centers` in the solution's subspace, then take at most `n_steps` steps."""
        state = self.single_cluster(solution.basis, solution.groups)
        reassign(self.rows, state, np.array(centers, order="C"), False, NO_SLACK)
        refill_empty(self.rows, state)
        return replace(self, max_iter=min(n_steps, self.max_iter)).run(state, False, checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """The papers' alternation from a random partition."""
        return self.run_from(random_labels(self.n_rows, self.n_clusters, random), True, random, checkpoint)

    def plain_runs(self, n_runs: int, random: np.random.Generator, checkpoint: Checkpoint) -> SearchResult:
        """As the base class's. On a small table all runs are made in one call to a kernel."""
        if n_runs * self.step_cost * 20 > WORK_BETWEEN_CHECKPOINTS or n_runs * self.max_iter > 1e6:
            return super().plain_runs(n_runs, random, checkpoint)
        partitions = random_partitions(n_runs, self.n_rows, self.n_clusters, random)
        groupings = np.zeros((n_runs, self.n_variables), np.int64)
        if self.criterion.kind >= GROUP_MEANS:
            groupings[:] = [self._blank(random)[1] for _ in range(n_runs)]
        best, trial = (self._state(partitions[0], *self._blank(random)) for _ in range(2))
        histories, lengths = np.empty((n_runs, self.max_iter)), np.empty(n_runs, np.int64)
        winner = descend_from_each(
            *self._kernel_arguments, best, trial, partitions, groupings, self.tol, histories, lengths
        )
        history = histories[winner, : lengths[winner]].copy()
        candidate = Candidate(
            history[-1], Solution(best.labels, best.basis, best.groups), history, len(history)
        )
        return SearchResult([candidate], histories[np.arange(n_runs), lengths - 1])

    @cached_property
    def _splits(self) -> np.ndarray:
        if self.criterion.kind != SPECTRAL or self.axes is None:
            return np.empty((0, self.n_variables))
        return split_directions(self.rows, self.variances, self.axes)

    def _starting_basis(self, number: int, random: np.random.Generator) -> np.ndarray:
        """A subspace (Q, J) where clusters may show: along split directions, of low variance, or random."""
        directions = 0.001 * random.standard_normal((self.n_components, self.n_variables))
        if number % 3 == 1:
            chances = 1 / np.arange(2, len(self._splits) + 2)
            count = min(self.n_components, len(chances))
            chosen = random.choice(len(chances), count, replace=False, p=chances / chances.sum())
            directions[:count] += self._splits[chosen]
        elif number % 6 != 2:
            directions *= (self.variances.min() / self.variances) ** random.uniform(0.5, 4)
        return np.linalg.qr(directions.T)[0].T

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """K-means in a trial subspace, or in all variables, and from there a descent of the model itself."""
        basis, groups = self._blank(random)
        kind, to_outlier = self.criterion.kind, random.random() ** 2
        if kind == SPECTRAL and number % 6:
            state = self.single_cluster(self._starting_basis(number, random), groups)
            seed_clusters(self.rows, state, next_seed(random), to_outlier)
            return self.run(state, False, checkpoint)
        state = self.single_cluster(basis[:0], groups)
        seed_clusters(self.rows, state, next_seed(random), to_outlier)
        state = state._replace(basis=basis)
        if kind == SPECTRAL:
            # Reduced k-means' axes keep the clusters in view; the exact step might drop them at once.
            refit(self.criterion._replace(kind=BETWEEN, between_weight=1.0), state, True)
        return self.run(state, False, checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Iterated local search from `candidate`."""
        best, trial = self.state_of(candidate.solution), self._state(*candidate.solution)
        loss, scratch = candidate.loss, np.empty(min(self.max_iter, 100))
        for spent in range(
            0, n_steps if self.n_clusters > 1 and loss else 0, self._steps_between_checkpoints
        ):
            stretch = min(n_steps - spent, self._steps_between_checkpoints)
            seed = next_seed(random)
            loss = explore(
                *self._kernel_arguments, best, trial, self._splits, loss, stretch, self.tol, scratch, seed
            )
            checkpoint()
        loss = self.without_rounding(loss, best.basis)
        return Candidate(loss, Solution(best.labels, best.basis, best.groups), np.array([loss]), 0)

    def converge(self, candidate: Candidate, plain: bool, checkpoint: Checkpoint) -> Candidate:
        """Carry on until no row moves, past where `tol` stopped."""
        state = self.state_of(candidate.solution)
        refit(self.criterion, state, True)
        max_iter = self.max_iter
        if self.n_rows > MANY_ROWS and not plain:
            # Through structureless directions a subspace can drift for hundreds of passes, gaining little.
            n_rounds = int(np.clip(FINISHING_WORK / self.step_cost, 14, 60))
            self._converge_borders(state, n_rounds, checkpoint)
            max_iter = min(max_iter, n_rounds // 3)
        last = replace(self, max_iter=max_iter).run(state, plain, checkpoint, tol=0.0)
        refit(self.criterion, state, True)
        return replace(candidate.then(last), n_iter=candidate.n_iter + last.n_iter - 1)

    def _converge_borders(self, state: PartitionState, n_rounds: int, checkpoint: Checkpoint) -> None:
        """Late in a run only rows near a border move, so iterate on those and visit the rest seldom."""
        slack = np.empty(self.n_rows)
        for _ in range(n_rounds):
            moves = reassign(self.rows, state, centers_of(state), True, slack)
            if not moves:
                return
            near = np.flatnonzero(slack <= np.quantile(slack[:: self.n_rows // 5000], 0.04))
            border = rows_of(take_rows(self.rows, near), self.rows.weights[near])
            part = state._replace(labels=state.labels[near])
            replace(self, rows=border, max_iter=min(self.max_iter, 60)).run(part, False, checkpoint, tol=0.0)
            state.labels[near] = part.labels
            checkpoint()

    def centers(self, solution: Solution) -> np.ndarray:
        """(K, Q): the centroids in the solution's subspace."""
        return centers_of(self.state_of(solution))

    def in_coordinates(self, coded: np.ndarray) -> np.ndarray:
        """`coded` rows (m, coded columns) in the coordinates of this problem's rows, (m, J)."""
        return coded if self.axes is None else coded @ self.axes.T

    def coded(self, directions: np.ndarray) -> np.ndarray:
        """`directions` (m, J) in the rows' coordinates, as directions (m, coded columns)."""
        return directions if self.axes is None else directions @ self.axes


@dataclass(frozen=True)
class Objective:
    """A model's loss: `offset_share tr T + tr A'(total_weight T - between_weight B)A`, over A of one kind."""

    kind: int
    offset_share: float = 1.0
    total_weight: float = 0.0
    between_weight: float = 1.0
    pinned: np.ndarray | None = None

    def problem(
        self,
        table: CodedTable,
        n_clusters: int,
        n_components: int,
        spectrum: tuple[np.ndarray, np.ndarray] | None,
        max_iter: int,
        tol: float,
        with_rows: bool = True,
    ) -> PartitionProblem:
        """The problem on `table`, in the coordinates of `spectrum` (eigenvalues and axes of T) if given.

        One that is not `with_rows` only serves to draw samples for.
        """
        values, axes = spectrum or (np.zeros(table.shape[1]), None)
        rows = (
            tile_rows(table, axes) if with_rows else Rows(np.empty((0, len(values), 0)), table.weights, 0.0)
        )
        kind = self.kind
        if kind == BETWEEN and n_components >= min(n_clusters - 1, len(values)):
            kind = ALL_VARIABLES
        pinned = np.full(len(values), -1) if self.pinned is None else self.pinned
        offset = self.offset_share * table.total
        criterion = TraceCriterion(
            kind, offset, float(self.between_weight), self.total_weight * values, pinned
        )
        n_components = 0 if kind == ALL_VARIABLES else n_components
        return PartitionProblem(
            rows, criterion, n_clusters, n_components, axes, values, int(max_iter), float(tol)
        )


K_MEANS = Objective(ALL_VARIABLES)
