"""What a model provides to be searched, and what a search returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.parallel import Checkpoint

# Losses this close, relatively, differ only by floating-point error.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Candidate:
    """A solution, its loss, and the losses that it fell through."""

    loss: float
    solution: Any
    history: np.ndarray
    n_iter: int

    def then(self, later: "Candidate") -> "Candidate":
        """`later` as the continuation of this candidate."""
        return replace(later, history=np.concatenate([self.history, later.history]), n_iter=self.n_iter)


def loss_order(losses: Sequence[float]) -> list[int]:
    """The positions of `losses`, lowest first. Those equal but for rounding keep their order.

    Otherwise the last digits would choose among equally good solutions, and the choice would differ between
    processors.
    """
    levels, top = [0.0] * len(losses), -np.inf
    for position in np.argsort(losses, kind="stable").tolist():
        if not losses[position] <= top:
            top = losses[position] + ROUNDING * abs(losses[position])
        levels[position] = top
    return np.argsort(levels, kind="stable").tolist()


def best_first(candidates: Sequence[Candidate]) -> list[Candidate]:
    """`candidates` in the `loss_order`."""
    return [candidates[position] for position in loss_order([one.loss for one in candidates])]


class SearchProblem(ABC):
    """What a model provides to be searched. Its solutions may be of any type.

    A method that takes a `checkpoint` calls it now and then, which lets the user cancel.
    """

    @abstractmethod
    def run_from(
        self, labels: np.ndarray, plain: bool, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """A local optimum from the partition `labels` (n,). `plain` asks for the papers' own algorithm."""

    @abstractmethod
    def plain_run(self, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """The papers' alternation from a random start."""

    def plain_runs(self, n_runs: int, random: np.random.Generator, checkpoint: Checkpoint) -> "SearchResult":
        """Make `n_runs` plain runs. Only the best solution is kept, with the losses of all."""
        best: list[Candidate] = []
        losses = np.empty(n_runs)
        for number in range(n_runs):
            run = self.plain_run(random, checkpoint)
            losses[number], best = run.loss, best_first([*best, run])[:1]
            checkpoint()
        return SearchResult(best, losses)

    @abstractmethod
    def start(self, number: int, random: np.random.Generator, checkpoint: Checkpoint) -> Candidate:
        """A local optimum from the `number`-th of a varied series of starts."""

    @abstractmethod
    def improve(
        self, candidate: Candidate, n_steps: int, random: np.random.Generator, checkpoint: Checkpoint
    ) -> Candidate:
        """Spend about `n_steps` looking for a better solution near `candidate`; never return a worse one."""


@dataclass(frozen=True)
class SearchResult:
    """The best candidates, best first, and the loss at which each start ended."""

    ranking: list[Candidate]
    start_losses: np.ndarray

    @property
    def best(self) -> Candidate:
        """The winner."""
        return self.ranking[0]

    @classmethod
    def of(cls, candidates: Sequence[Candidate]) -> "SearchResult":
        """The result with one start for each candidate."""
        return cls(best_first(candidates), np.array([c.loss for c in candidates]))


def stream(*key: int) -> np.random.Generator:
    """The random numbers of one start in one round."""
    return np.random.default_rng(key)
