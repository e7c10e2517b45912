"""The problem of several factorial k-means clusterings in orthogonal subspaces, fitted together."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from engine.kernels.assign import centers_of, reassign
from engine.parallel import Checkpoint
from engine.search.layout import rows_of, take_rows
from engine.search.partition import NO_SLACK, PartitionProblem, Solution, random_labels
from engine.search.problem import Candidate, SearchProblem, best_first

FIRST_STEPS = 300


class Clusterings(NamedTuple):
    """Labels (S, n) and mutually orthogonal bases (S, Q, rank) in principal coordinates."""

    labels: np.ndarray
    bases: np.ndarray


def complement(variances: np.ndarray, taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variances and principal axes of all that is orthogonal to `taken`, in principal coordinates.

    `variances` (rank,) are T's eigenvalues, and `taken` (..., rank) holds m directions. Returns (rank - m,)
    and (rank - m, rank). Costs O(rank^3).
    """
    free = null_space(taken.reshape(-1, len(variances))).T if taken.size else np.eye(len(variances))
    turn, singular, _ = np.linalg.svd(free * np.sqrt(variances), full_matrices=False)
    axes = turn.T @ free
    # The decomposition's own signs can turn on rounding, and the random starts depend on them.
    largest = axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)]
    return singular**2, axes * np.sign(largest)[:, None]


@dataclass(frozen=True)
class MultipleProblem(SearchProblem):
    """`whole` is the problem of one clustering in all directions. Start 0 begins at `successive`."""

    whole: PartitionProblem
    successive: Clusterings

    def _beside(self, taken: np.ndarray) -> PartitionProblem:
        """The problem of one clustering orthogonal to `taken`; its `axes` lead to principal coordinates."""
        whole = self.whole
        variances, axes = complement(whole.variances, taken)
        rows = rows_of(take_rows(whole.rows, np.arange(whole.n_rows)) @ axes.T, whole.rows.weights)
        criterion = whole.criterion._replace(diagonal=variances, pinned=np.full(len(axes), -1))
        return replace(whole, rows=rows, criterion=criterion, axes=axes, variances=variances)

    def descend(self, start: Clusterings, checkpoint: Checkpoint, tol: float | None = None) -> Candidate:
        """Alternate the row steps with two exact steps on the bases.

        Each subspace is refitted beside the others, and each pair shares out its joint span anew.
        Between them these cover every direction in which the bases can turn.

        An iteration costs O(S(n rank Q + rank^3)) for S clusterings.
        """
        whole, n_components = self.whole, self.whole.n_components
        groups = np.zeros(whole.n_variables)
        states = [whole.state_of(Solution(*pair, groups)) for pair in zip(*start, strict=True)]
        bases, history = start.bases.copy(), [np.inf]
        while len(history) <= whole.max_iter:
            scatters = [np.diag(whole.variances) - (s.sums.T / s.masses) @ s.sums for s in states]
            for s, scatter in enumerate(scatters):
                free = null_space(np.delete(bases, s, axis=0).reshape(-1, whole.n_variables)).T
                bases[s] = np.linalg.eigh(free @ scatter @ free.T)[1][:, :n_components].T @ free
            for s, t in combinations(range(len(states)), 2):
                span = np.vstack([bases[s], bases[t]])
                turn = np.linalg.eigh(span @ (scatters[s] - scatters[t]) @ span.T)[1]
                bases[s], bases[t] = np.split(turn.T @ span, 2)
            loss, moves = 0.0, 0
            for state, basis in zip(states, bases, strict=True):
                state.basis[:] = basis
                moves += reassign(whole.rows, state, centers_of(state), True, NO_SLACK)
                loss += np.sum(basis**2 @ whole.variances) - np.sum(state.masses @ centers_of(state) ** 2)
            history.append(float(loss))
            if not moves and history[-2] - loss <= max(whole.tol if tol is None else tol, 1e-13) * abs(loss):
                break
            checkpoint()
        solution = Clusterings(np.array([state.labels for state in states]), bases)
        loss = whole.without_rounding(history[-1], bases)
        return Candidate(loss, solution, np.array(history[1:]), len(history) - 1)

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Descend from the successive solution, whose first clustering began at `labels`."""
        return self.descend(self.successive, checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Descend from random partitions and random subspaces."""
        n_clusterings, n_components, rank = shape = self.successive.bases.shape
        labels = [
            random_labels(self.whole.n_rows, self.whole.n_clusters, random) for _ in range(n_clusterings)
        ]
        bases = np.linalg.qr(random.standard_normal((rank, n_clusterings * n_components)))[0].T.reshape(shape)
        return self.descend(Clusterings(np.array(labels), bases), checkpoint)

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """Briefly search one clustering after another, then descend together."""
        labels, bases = (part.copy() for part in self.successive)
        for s in range(len(bases) if number else 0):
            problem = self._beside(bases[:s])
            found = problem.improve(
                problem.start(number + s, random, checkpoint), FIRST_STEPS, random, checkpoint
            )
            labels[s], bases[s] = found.solution.labels, problem.coded(found.solution.basis)
        return self.descend(Clusterings(labels, bases), checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Search each clustering again beside the others, then descend together."""
        labels, bases = (part.copy() for part in candidate.solution)
        for s in range(len(bases)):
            problem = self._beside(np.delete(bases, s, axis=0))
            here = problem.run_from(labels[s], False, random, checkpoint)
            found = problem.improve(here, n_steps // len(bases), random, checkpoint).solution
            labels[s], bases[s] = found.labels, problem.coded(found.basis)
        trial = self.descend(Clusterings(labels, bases), checkpoint)
        best = best_first([candidate, trial])[0]
        return replace(best, history=np.array([best.loss]))
