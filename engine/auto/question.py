"""What the choice is asked, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from engine.auto.solution import Family, Solution
from engine.auto.steadiness import Steadiness
from engine.auto.task import Task
from engine.diagnostics.gaps import Borders
from engine.search.settings import Search


class Ground(StrEnum):
    """Why a solution was taken."""

    GAPS = "gaps"
    OWN_EVIDENCE = "own evidence"
    OVERLAPPING = "overlapping"
    ONLY_GROUPS = "only groups were asked for"
    STEADY = "steady"
    STEADIEST = "steadiest"
    COUNT_GIVEN = "count given"


@dataclass(frozen=True, eq=False)
class Offer:
    """A solution, largest cluster first, and what is learnt about it only if somebody asks.

    `gap_test` takes the cluster of every row of the table.
    """

    solution: Solution
    gap_test: Callable[[np.ndarray], Borders]
    search: Search

    @cached_property
    def borders(self) -> Borders:
        """The verdict measures them on the same rows in the same way, so the two cannot disagree."""
        return self.gap_test(self.solution.all_labels)

    @cached_property
    def steadiness(self) -> Steadiness:
        """How well it comes back in other samples."""
        return Steadiness(self.solution, self.search)


@dataclass(frozen=True)
class Choice:
    """The `winner`, and the `ground` on which it was taken.

    `beaten` are the other segments that were tried, and `looks` the first looks at other numbers of groups.
    """

    winner: Offer
    ground: Ground
    beaten: Sequence[Offer] = ()
    looks: Sequence[Solution] = ()


@dataclass(frozen=True)
class Question:
    """Which fit of these `families` to a `task` is best, with one of these `counts` of clusters?"""

    task: Task
    families: tuple[Family, ...]
    counts: range
    gap_test: Callable[[np.ndarray], Borders]

    @property
    def is_open(self) -> bool:
        """Whether K is to be chosen too."""
        return len(self.counts) > 1

    def of_aim(self, aim: str) -> list[Family]:
        """The families that serve an aim."""
        return [family for family in self.families if family.aim == aim]

    def offer(self, solution: Solution, search: Search) -> Offer:
        """`solution`, with its largest cluster first."""
        return Offer(solution.by_size(), self.gap_test, search.stage(1.0, 1.0))
