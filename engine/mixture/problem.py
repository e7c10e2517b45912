"""The search for a mixture: EM climbs the likelihood, and information judges where it arrives."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from engine.kernels.mixture import MixtureParameters
from engine.mixture.em import (
    FULL,
    MixtureForm,
    MixtureRun,
    mixture_of_partition,
    run_em,
)
from engine.mixture.filling import expected_sums
from engine.mixture.guards import count_suspects
from engine.mixture.information import Information, information
from engine.mixture.starts import Starts
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint
from engine.search.partition import random_labels
from engine.search.problem import Candidate, SearchProblem

# While searching, a run only has to show where it is going.
SEARCH_ITERATIONS = 25
SEARCH_TOLERANCE = 5e-4
SELECTION_ROUNDS = 4
MOST_REMEMBERED = 150
# Once no more than this share of the variables is left, their starts differ from those of all.
MOSTLY_KEPT = 0.8
# With more numbers than this, full covariances are tried only where a partition shows evidence of them.
FEW_NUMBERS = 10


class MixtureSolution(NamedTuple):
    """A mixture of the `variables` flagged, its partition, and what that tells about the table."""

    parameters: MixtureParameters
    covariance: str
    variables: np.ndarray
    labels: np.ndarray
    information: Information
    n_suspects: int


def loss_of(told: Information, n_clusters: int, n_suspects: int) -> float:
    """Near the share of variance left within clusters on an average discriminant (Wilks' lambda).

    Each cluster that is empty or suspect adds 1, so such a partition wins only where there is no other.
    """
    # Rounded, so that equal partitions tie and the first of them wins.
    return float(np.exp(-2 * round(told.score, 9) / max(n_clusters - 1, 1))) + n_suspects


@dataclass(frozen=True)
class MixtureProblem(SearchProblem):
    """K clusters with one of the `covariances`. `starts.table` is `table` with no number missing."""

    table: MixtureTable
    starts: Starts
    n_clusters: int
    rank: int
    covariances: tuple[str, ...]
    select: bool
    max_iter: int
    # Starts often meet, and a run depends on nothing but its key.
    _runs: dict[tuple[bytes, str, bytes], Candidate] = field(default_factory=dict)

    @property
    def step_cost(self) -> float:
        """Rough nanoseconds for one iteration."""
        table = self.table
        per_row = self.n_clusters * (8 + 0.02 * table.n_numbers**2 + table.n_variables)
        return 1e5 + table.n_rows * per_row

    def judge(self, run: MixtureRun, covariance: str, variables: np.ndarray) -> Candidate:
        """Where `run` stopped, with the loss of its partition. It modelled the `variables` (d + c,)."""
        labels = run.memberships.argmax(axis=0).astype(np.int16)
        whole = self.starts.table
        told = information(whole, expected_sums(self.table, whole, labels), self.select)
        n_suspects = count_suspects(whole, labels, self.n_clusters)
        loss = loss_of(told, self.n_clusters, n_suspects)
        solution = MixtureSolution(run.parameters, covariance, variables, labels, told, n_suspects)
        return Candidate(loss, solution, np.array([loss]), run.n_iter)

    def _run(
        self, labels: np.ndarray, covariance: str, variables: np.ndarray, checkpoint: Checkpoint
    ) -> Candidate:
        """A short run of EM from `labels` (n,) on the flagged `variables`, or the same run remembered."""
        _, first_rows, labels = np.unique(labels, return_index=True, return_inverse=True)
        labels = np.argsort(np.argsort(first_rows)).astype(np.int16)[labels]
        key = labels.tobytes(), covariance, variables.tobytes()
        if (candidate := self._runs.get(key)) is None:
            form, table = (
                MixtureForm(self.n_clusters, covariance, self.rank),
                self.table.of_variables(variables),
            )
            filled = self.starts.table.of_variables(variables) if self.table.has_missing else table
            first = mixture_of_partition(filled, labels, form)
            run = run_em(
                table, first, form, min(self.max_iter, SEARCH_ITERATIONS), SEARCH_TOLERANCE, checkpoint
            )
            candidate = self.judge(run, covariance, variables)
            if len(self._runs) < MOST_REMEMBERED:
                self._runs[key] = candidate
        return candidate

    def _each_covariance(
        self, labels: np.ndarray, variables: np.ndarray, checkpoint: Checkpoint
    ) -> Candidate:
        """The best of one run for each kind of covariance, from `labels` (n,).

        Full covariances move the rows little, so they start from the best partition so far.
        """
        runs: list[Candidate] = []
        for covariance in (
            self.covariances if variables[: self.table.n_numbers].any() else self.covariances[:1]
        ):
            if covariance == FULL and runs:
                leader = _best(runs).solution
                if not leader.information.shapes and variables[: self.table.n_numbers].sum() > FEW_NUMBERS:
                    break
                labels = leader.labels
            runs.append(self._run(labels, covariance, variables, checkpoint))
        return _best(runs)

    def _refined(self, candidate: Candidate, checkpoint: Checkpoint) -> Candidate:
        """Fit again without the noise variables, until the choice of them stands."""
        runs: list[Candidate] = []
        for _ in range(SELECTION_ROUNDS):
            last = (runs[-1] if runs else candidate).solution
            informative = last.information.informative
            if np.array_equal(informative, last.variables) or (
                len(runs) > 1 and runs[-1].loss > runs[-2].loss
            ):
                break
            if runs:
                runs.append(self._run(last.labels, last.covariance, informative, checkpoint))
            else:
                runs.append(self._each_covariance(last.labels, informative, checkpoint))
        return _best(runs or [candidate])

    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """EM from a given partition, and again on the variables that carry the result."""
        everything = np.ones(self.table.n_variables, bool)
        return self._refined(self._each_covariance(labels, everything, checkpoint), checkpoint)

    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """`run_from` a random partition."""
        return self.run_from(
            random_labels(self.table.n_rows, self.n_clusters, random), True, random, checkpoint
        )

    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """EM from the `number`-th of the varied starts, and again on the variables that carry the result."""
        labels, variables = self.starts.partition(number, self.n_clusters, random, checkpoint)
        return self._refined(self._each_covariance(labels, variables, checkpoint), checkpoint)

    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Start afresh without the noise variables, or else try each covariance again; keep what is better.

        Merging and splitting clusters would lower the loss further, but brings it no nearer to known classes.
        """
        labels, variables = candidate.solution.labels, candidate.solution.information.informative
        if variables.mean() <= MOSTLY_KEPT:
            labels, _ = self.starts.of_variables(variables).partition(0, self.n_clusters, random, checkpoint)
        best, trial = candidate, self._each_covariance(labels, variables, checkpoint)
        if trial.loss < best.loss:
            best = min(best, self._refined(trial, checkpoint), key=lambda c: c.loss)
        return Candidate(best.loss, best.solution, np.array([best.loss]), 0)


def _best(runs: list[Candidate]) -> Candidate:
    """The run of lowest loss, charged with the iterations of all."""
    return replace(min(runs, key=lambda run: run.loss), n_iter=sum(run.n_iter for run in runs))
