"""What every family of models gives: a rule that places rows, and its clusters of the sample."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from engine.auto import policy
from engine.auto.coding import AutoCoding, Block
from engine.auto.scoring import Score
from engine.auto.task import Task
from engine.centers import size_order
from engine.coding import CodedTable
from engine.errors import InputError
from engine.parallel import single_threaded_blas
from engine.search.settings import Search

GROUPS, SEGMENTS = "groups", "segments"


@dataclass(frozen=True, eq=False)
class Saved:
    """A part of a fit whose fields are plain values or arrays, and are saved."""

    def __eq__(self, other: object) -> bool:
        names = (part.name for part in fields(self))
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in names
        )

    __hash__ = None  # type: ignore[assignment]

    def __getstate__(self) -> dict[str, Any]:
        """Without what it has worked out from them."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def _has(self, **shapes: tuple[int, ...]) -> bool:
        """Whether the fields named are finite, and of these shapes."""
        parts = {name: np.asarray(getattr(self, name)) for name in shapes}
        return all(part.shape == shapes[name] and np.isfinite(part).all() for name, part in parts.items())


@dataclass(frozen=True, eq=False)
class Placer(Saved, ABC):
    """A fitted rule that puts any row in one of K clusters."""

    # Whether its `directions` are the axes of the map, and not only the space in which those are sought.
    is_own_map: ClassVar[bool] = False
    # Whether `memberships` are the probabilities of a model of the rows.
    has_probabilities: ClassVar[bool] = False

    @property
    @abstractmethod
    def n_clusters(self) -> int:
        """K."""

    @abstractmethod
    def memberships(self, block: Block) -> np.ndarray:
        """(n, K): how much each row belongs to each cluster. A row's shares add up to 1."""

    def labels(self, block: Block) -> np.ndarray:
        """(n,): the cluster of each row."""
        return self.memberships(block).argmax(axis=1)

    def filled(self, block: Block) -> np.ndarray:
        """(n, coded columns): the coded rows, with missing cells as the rule reads them."""
        return block.coded

    def calibrated(self, block: Block, refits: Sequence["Placer"]) -> Self:
        """With memberships that allow for chance. The `refits` have their clusters in the same order."""
        return self

    def is_stray(self, block: Block) -> np.ndarray | None:
        """(n,) of bool: the rows that are unlike every cluster. None leaves that to `engine.auto.strays`."""
        return None

    @abstractmethod
    def fits(self, coding: AutoCoding) -> bool:
        """Whether its parts fit each other and `coding`, once loaded from a file."""

    @abstractmethod
    def reordered(self, order: np.ndarray) -> Self:
        """The same with only the clusters in `order`, numbered in that order."""

    @abstractmethod
    def directions(self, coding: AutoCoding) -> np.ndarray:
        """(any number, coded columns): directions that span those in which the rule tells rows apart."""

    @abstractmethod
    def columns_used(self, coding: AutoCoding) -> np.ndarray | None:
        """(J,) of bool: the input columns that it reads; None if it reads all that were not set aside."""


def labels_under(placers: Sequence[Placer], table: CodedTable) -> np.ndarray:
    """(placers, n): the cluster of every row under each of the `placers`, from one pass over the table."""
    labels = np.empty((len(placers), table.shape[0]), np.int16)

    def place(rows: slice) -> None:
        block = Block(table, rows)
        for row, placer in zip(labels, placers, strict=True):
            row[rows] = placer.labels(block)

    with single_threaded_blas:
        table.each_chunk(place)
    return labels


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit of one `family` to a `task`, whose coding its `placer` reads.

    `start_losses` are in proportion to the best start's, and `score` is comparable with that of any other
    solution for the same table. One that `is_rough` is a first look, which was not worth finishing.
    One that `is_evident` was proposed on evidence of its own, and is believed without a gap.
    """

    family: "Family"
    task: Task
    placer: Placer
    score: Score
    labels: np.ndarray
    start_losses: np.ndarray = field(default_factory=lambda: np.ones(1))
    n_iter: int = 1
    is_rough: bool = False
    is_evident: bool = False

    @classmethod
    def of(
        cls, family: "Family", judged: Task, task: Task, placer: Placer, losses: np.ndarray | None = None
    ) -> "Solution":
        """The solution of `placer`, scored on `judged`, which is `task` in its first coding."""
        labels, losses = placer.labels(task.block), np.ones(1) if losses is None else losses
        score = Score.of(judged.space, labels, placer.n_clusters)
        return cls(family, task, placer, score, labels, (losses + 1e-12) / (losses.min() + 1e-12))

    @property
    def n_clusters(self) -> int:
        """K."""
        return self.placer.n_clusters

    @cached_property
    def shares(self) -> np.ndarray:
        """(K,): each cluster's share of the sample's weight."""
        return np.bincount(self.labels, self.task.weights, self.n_clusters) / self.task.weights.sum()

    @cached_property
    def all_labels(self) -> np.ndarray:
        """The cluster of every row of the table."""
        table = self.task.table
        return self.labels if len(self.labels) == table.shape[0] else labels_under([self.placer], table)[0]

    def by_size(self) -> "Solution":
        """The same with its largest cluster first, and without the clusters that have no row."""
        labels = self.all_labels
        order = size_order(labels, self.task.table.weights, self.n_clusters)[
            : np.count_nonzero(np.bincount(labels))
        ]
        numbers = np.zeros(self.n_clusters, labels.dtype)
        numbers[order] = np.arange(len(order))
        ordered = replace(
            self, placer=self.placer.reordered(order), labels=numbers[self.labels].astype(np.intp)
        )
        vars(ordered)["all_labels"] = numbers[labels]
        return ordered

    def labels_of(self, rows: np.ndarray) -> np.ndarray:
        """The clusters of any rows of the table."""
        return self.placer.labels(Block(self.task.table, rows))


def label_together(solutions: Sequence[Solution]) -> None:
    """Find the `all_labels` of solutions that share a coding, in one pass over the table."""
    table = solutions[0].task.table
    if len(solutions[0].labels) < table.shape[0]:
        for solution, labels in zip(
            solutions, labels_under([one.placer for one in solutions], table), strict=True
        ):
            solution.__dict__["all_labels"] = labels


class Family(ABC):
    """A kind of model that the choice can fit.

    `method` is its name among the settings, and `aim` what it is for. `placer` is the class of its fits.
    """

    method: ClassVar[str]
    title: ClassVar[str]
    aim: ClassVar[str] = GROUPS
    placer: ClassVar[type[Placer]]

    @abstractmethod
    def assumption(self, placer: Placer) -> str:
        """What this fit takes a cluster to be, in a sentence."""

    def refusal(self, task: Task, n_clusters: int) -> str:
        """Why it cannot be fitted, with the remedy; empty if it can."""
        return ""

    @abstractmethod
    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """Its best fit with K clusters. The outcome does not depend on what else was fitted."""

    @abstractmethod
    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """A quick fit like `earlier` to other rows, which `labels` (for `task.rows`) may start."""

    def refitted(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """`refit`, unless a resample has too few rows for it."""
        if len(task.rows) < max(earlier.n_clusters, 2):
            raise InputError("There are fewer rows than clusters. Ask for fewer clusters.")
        return self.refit(task, earlier, labels, search)

    def fitted(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """`fit`, which the task keeps."""
        return task.kept(
            (self.method, self.aim, n_clusters, search.seed), lambda: self.fit(task, n_clusters, search)
        )

    def first_look(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """A fit that is good enough to compare one K with another."""
        return self.fitted(task, n_clusters, search)

    def looks(self, task: Task, counts: range, search: Search) -> list[Solution]:
        """First looks at rising K, until more bring no gain. The best comes first."""
        looks: list[Solution] = []
        for done, count in enumerate(scanned := counts[: policy.MOST_SCANNED - 1]):
            if looks and self.refusal(task, count):
                break
            looks.append(
                self.first_look(task, count, search.stage(done / len(scanned), (done + 1) / len(scanned)))
            )
            leader = max(looks, key=lambda look: look.score.worth)
            if count - leader.n_clusters >= policy.PATIENCE + (
                leader.score.evidence > policy.STRONG_EVIDENCE
            ):
                break
        return sorted(looks, key=lambda look: -look.score.worth)

    def propose(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """A fit with one of these numbers of clusters, if the evidence for it clearly beats the `rival`."""
        return None
