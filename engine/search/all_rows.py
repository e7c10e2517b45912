"""Finishing a solution on all rows of a very long table, in few passes and without a copy of it."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist

from engine.coding import CodedTable, weighted_sums
from engine.columns import row_chunks
from engine.kernels.assign import centers_of
from engine.kernels.subspace import refit
from engine.kernels.sweeps import choose_cheapest
from engine.kernels.types import PartitionState
from engine.parallel import Checkpoint, map_here
from engine.search.layout import rows_of
from engine.search.partition import PartitionProblem, Solution
from engine.search.problem import Candidate

# Between two passes, only this share of the rows is looked at: those nearest to a border.
LEAST_SHARE, MOST_SHARE = 0.015, 0.06
BORDER_STEPS = 12
# Through directions without clusters a solution drifts steadily, so after these rounds it is pushed on by
# this share of its last step (Nesterov's momentum).
PLAIN_ROUNDS, MOMENTUM = 3, 0.9
# It has settled when a round gains less than so many times the search's tolerance.
SETTLED = 100
# Picking out more than this share of the rows takes longer than reading them all.
MOST_PICKED = 0.25
ROUNDING = 1e-9


class NearestCenters:
    """Each row's nearest centre, kept up to date as the centres move.

    A row is looked at again only once they have moved far enough to use up its lead (Hamerly, 2010).
    """

    def __init__(self, table: CodedTable) -> None:
        self._table, self._lengths = table, np.sqrt(table.squared_norms)
        self.labels = np.zeros(table.shape[0], np.int32)
        # How much nearer each row's centre was than the next when last measured, and is at the least now.
        self.leads, self._sure_leads = np.zeros(table.shape[0]), np.zeros(table.shape[0])
        self._centers: np.ndarray | None = None

    def move_to(self, centers: np.ndarray) -> None:
        """Follow these `centers` (K, coded columns)."""
        prices, products = 0.5 * np.square(centers).sum(axis=1), self._table.products(centers)
        if self._centers is not None:
            price_changes = prices - 0.5 * np.square(self._centers).sum(axis=1)
            self._sure_leads -= pdist(centers - self._centers).max(initial=0.0) * self._lengths
            self._sure_leads -= np.ptp(price_changes) + ROUNDING * prices.max()
        self._centers, due = centers.copy(), np.flatnonzero(self._sure_leads <= 0)

        def measure(rows: slice | np.ndarray) -> None:
            labels, leads = self.labels[rows], self.leads[rows]
            choose_cheapest(products(rows), prices, labels, leads)
            self.labels[rows], self.leads[rows], self._sure_leads[rows] = labels, leads, leads

        if len(due) > MOST_PICKED * len(self.labels):
            self._table.each_chunk(measure)
        elif len(due):
            map_here(measure, [due[part] for part in row_chunks(len(due), self._table.shape[1])])

    def prefer(self, labels: np.ndarray) -> None:
        """Let a row that lies midway between centres keep its cluster in `labels`."""
        differing = np.flatnonzero(labels != self.labels)
        self.labels[differing], self._sure_leads[differing] = labels[differing], 0.0


def _coded_centers(problem: PartitionProblem, basis: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """`centers` (K, Q) in the subspace `basis`, as points (K, coded columns)."""
    return problem.coded(centers @ basis if len(basis) else centers)


def _first_state(
    table: CodedTable, sample: PartitionProblem, solution: Solution, labels: np.ndarray
) -> PartitionState:
    """The sums of the whole table under `labels` (n,). An empty cluster gets a row of the largest."""
    sizes = np.bincount(labels, minlength=sample.n_clusters).astype(np.int64)
    for empty in np.flatnonzero(sizes == 0):
        labels[np.argmax(labels == sizes.argmax())] = empty
        sizes[[sizes.argmax(), empty]] += -1, 1
    masses = np.bincount(labels, table.weights)
    sums = sample.in_coordinates(table.cluster_means(labels, len(sizes)) * masses[:, None])
    parts = np.ascontiguousarray(sums), masses, sizes, solution.basis.copy(), solution.groups.copy()
    return PartitionState(labels, *parts)


def _move(table: CodedTable, sample: PartitionProblem, state: PartitionState, labels: np.ndarray) -> int:
    """Give the rows these `labels`, unless that would empty a cluster. Returns how many differ."""
    moved, n_clusters = np.flatnonzero(labels != state.labels), sample.n_clusters
    left, joined = state.labels[moved], labels[moved]
    sizes = state.sizes + np.bincount(joined, minlength=n_clusters) - np.bincount(left, minlength=n_clusters)
    if len(moved) and sizes.all():
        values, weights = sample.in_coordinates(table.rows(moved)), table.weights[moved]
        for sign, clusters in ((-1, left), (1, joined)):
            state.sums[:] += sign * weighted_sums(values, clusters, weights, n_clusters)
            state.masses[:] += sign * np.bincount(clusters, weights, n_clusters)
        state.sizes[:], state.labels[moved] = sizes, joined
    return len(moved)


def _settle_borders(
    table: CodedTable,
    sample: PartitionProblem,
    state: PartitionState,
    near: np.ndarray,
    n_steps: int,
    checkpoint: Checkpoint,
) -> float:
    """Iterate on the rows that are `near`, and return the whole table's loss."""
    rows = rows_of(sample.in_coordinates(table.rows(near)), table.weights[near])
    part = state._replace(labels=state.labels[near])
    refit(sample.criterion, state, True)
    replace(sample, rows=rows, max_iter=n_steps).run(part, False, checkpoint, tol=0.0)
    state.labels[near] = part.labels
    return refit(sample.criterion, state, True)


def finish_on_all_rows(
    table: CodedTable, sample: PartitionProblem, best: Candidate, checkpoint: Checkpoint
) -> tuple[Candidate, np.ndarray | None]:
    """Carry `best`, a solution of the `sample`, to a local optimum of the whole table.

    Each round iterates on the rows near the borders alone, and then gives every row its nearest centre.
    Where no row is left to move, the clusters' means in the sample's coordinates are returned too.

    A round costs O(n), plus O(JK) for each row that has to be measured again.
    """
    nearest = NearestCenters(table)
    nearest.move_to(_coded_centers(sample, best.solution.basis, sample.centers(best.solution)))
    state, history = _first_state(table, sample, best.solution, nearest.labels.copy()), [np.inf]
    leads = nearest.leads
    share, before, n_calm = LEAST_SHARE, state.sums / state.masses[:, None], 0
    for turn in range(sample.max_iter):
        checkpoint()
        near = np.flatnonzero(leads <= np.quantile(leads[:: len(leads) // 5000], share))
        n_steps = BORDER_STEPS if turn >= PLAIN_ROUNDS and not n_calm else 5 * BORDER_STEPS
        history.append(_settle_borders(table, sample, state, near, n_steps, checkpoint))
        gain, means, ahead = history[-2] - history[-1], state.sums / state.masses[:, None], state
        n_calm = n_calm + 1 if gain <= SETTLED * sample.tol * abs(history[-1]) else 0
        if turn >= PLAIN_ROUNDS and not n_calm and turn < sample.max_iter - 1:
            sums = (means + MOMENTUM * (means - before)) * state.masses[:, None]
            ahead = state._replace(sums=sums, basis=state.basis.copy(), groups=state.groups.copy())
            refit(sample.criterion, ahead, True)
        nearest.prefer(state.labels)
        nearest.move_to(_coded_centers(sample, ahead.basis, centers_of(ahead)))
        n_moved, before = _move(table, sample, state, nearest.labels), means
        if ahead is state and (not n_moved or n_calm > PLAIN_ROUNDS):
            break
        share = np.clip(10 * n_moved / len(leads), LEAST_SHARE, MOST_SHARE)
    loss, solution = refit(sample.criterion, state, True), Solution(state.labels, state.basis, state.groups)
    falling = np.maximum(np.minimum.accumulate([*history[1:], loss]), loss)
    return Candidate(loss, solution, falling, turn + 1), None if n_moved else means
