"""Groups of any shape: the pieces that are left when the links across valleys are cut.

A new row joins the group of its nearest fitted rows. Time grows as n log n, and no n x n matrix is formed.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.spatial import cKDTree

from engine.auto import policy
from engine.auto.centres import centers_of
from engine.auto.coding import AutoCoding, Block
from engine.auto.solution import Family, Placer, Solution
from engine.auto.task import Task
from engine.diagnostics.indices import adjusted_rand
from engine.errors import InputError
from engine.neighbours.shapes import Shape, clearest, untied
from engine.neighbours.tree import FEWEST_ROWS, LinkTree
from engine.search.settings import Search

_N_VOTERS = 3


@dataclass(frozen=True, eq=False)
class ByNeighbours(Placer):
    """A row joins the group of its nearest `exemplars` (m, d) among the points `coded @ view.T`.

    `groups` (m,) are the exemplars' groups. A row that is further than its group's `reaches` (K,) from every
    exemplar is a stray.
    """

    view: np.ndarray
    exemplars: np.ndarray
    groups: np.ndarray
    reaches: np.ndarray

    is_own_map: ClassVar[bool] = True

    @classmethod
    def of(cls, view: np.ndarray, points: np.ndarray, tree: LinkTree, pieces: np.ndarray) -> Self:
        """The rule of the `pieces` of a `tree` of these points. Rows that lie loose are no exemplars."""
        usual = np.array([np.median(tree.radii[pieces == piece]) for piece in range(pieces.max() + 1)])
        reaches = policy.STRAY_RADII * usual
        is_firm = tree.radii <= reaches[pieces]
        return cls(view, points[is_firm], pieces[is_firm], reaches)

    @property
    def n_clusters(self) -> int:
        """K."""
        return len(self.reaches)

    @cached_property
    def _index(self) -> cKDTree:
        return cKDTree(self.exemplars)

    def memberships(self, block: Block) -> np.ndarray:
        """(n, K): the votes of the nearest exemplars, each by its closeness. They are no probabilities."""
        n_voters = min(_N_VOTERS, len(self.groups))
        distances, voters = self._index.query(block.coded @ self.view.T, list(range(1, n_voters + 1)))
        closeness = np.square((distances[:, :1] + 1e-9) / (distances + 1e-9))
        # The nearest outweighs the others together, so that it decides.
        closeness[:, 1:] /= _N_VOTERS
        votes = np.zeros((len(distances), self.n_clusters))
        for column in range(n_voters):
            votes[np.arange(len(votes)), self.groups[voters[:, column]]] += closeness[:, column]
        return votes / votes.sum(axis=1, keepdims=True)

    def labels(self, block: Block) -> np.ndarray:
        """(n,): the group of the nearest exemplar."""
        return self.groups[self._index.query(block.coded @ self.view.T)[1]].astype(np.intp)

    def is_stray(self, block: Block) -> np.ndarray:
        """(n,) of bool: the rows that lie beyond the reach of their group."""
        distances, nearest = self._index.query(block.coded @ self.view.T)
        return distances > self.reaches[self.groups[nearest]]

    def fits(self, coding: AutoCoding) -> bool:
        """Whether all shapes agree."""
        n_exemplars, n_axes = self.exemplars.shape
        shapes = {
            "view": (n_axes, len(coding.names)),
            "exemplars": (n_exemplars, n_axes),
            "groups": (n_exemplars,),
        }
        return self._has(**shapes, reaches=(self.n_clusters,)) and bool(
            np.isin(self.groups, range(self.n_clusters)).all()
        )

    def reordered(self, order: np.ndarray) -> Self:
        """The same with only the groups in `order`."""
        numbers = np.full(self.n_clusters, -1)
        numbers[order] = np.arange(len(order))
        kept = numbers[self.groups] >= 0
        return replace(
            self,
            exemplars=self.exemplars[kept],
            groups=numbers[self.groups][kept],
            reaches=self.reaches[order],
        )

    def directions(self, coding: AutoCoding) -> np.ndarray:
        """The view."""
        return self.view

    def columns_used(self, coding: AutoCoding) -> np.ndarray:
        """Those of the view."""
        return np.bincount(coding.sources, self.view.any(axis=0)) > 0


def _cuts(shape: Shape, counts: range) -> np.ndarray | None:
    """The valleys to cut for one of these numbers of groups; None if the tree has too few."""
    tree = shape.tree
    n_cuts = int(np.clip(tree.is_clear.sum(), counts[0] - 1, counts[-1] - 1))
    if n_cuts > len(tree.valleys):
        return None
    return tree.is_clear if len(counts) > 1 and n_cuts == tree.is_clear.sum() else tree.surest(n_cuts)


def _best_shape(task: Task, counts: range) -> tuple[Shape, np.ndarray] | None:
    """The view in which so many groups stand furthest apart, and their labels."""
    shapes = task.shapes
    if len(counts) > 1 and (clear := clearest(shapes)):
        shapes = [clear]
    cut = [(shape, cuts) for shape in shapes if (cuts := _cuts(shape, counts)) is not None and cuts.any()]
    if not cut:
        return None
    shape, cuts = max(cut, key=lambda one: round(np.min(one[0].tree.sureness[one[1]]), 6))
    return shape, shape.tree.pieces(cuts)


def _told_by_means(points: np.ndarray, labels: np.ndarray) -> float:
    """What the clusters' means tell about the `points`, in nats per row, less twice what chance gives."""
    centers = centers_of(points, labels, np.ones(len(labels)), labels.max() + 1)
    ridge = 1e-6 * len(points) * np.eye(points.shape[1])
    total, within = (
        np.linalg.slogdet(part.T @ part + ridge)[1]
        for part in (points - points.mean(axis=0), points - centers[labels])
    )
    return float((total - within) / 2 - labels.max() * points.shape[1] / len(points))


def _told_beyond(task: Task, shape: Shape, labels: np.ndarray) -> float:
    """What clusters of the shape's rows tell about the table beyond its view, or beyond three dimensions."""
    plain, rows, labels = task.in_plain_scores, shape.rows[: policy.SEARCH_ROWS], labels[: policy.SEARCH_ROWS]
    coded = plain.table.rows(rows)
    shown = coded @ _view(plain, shape).T if shape.directions.shape[1] <= 3 else coded[:, :0]
    return _told_by_means(coded[:, task.is_used[plain.coding.sources]], labels) - _told_by_means(
        shown, labels
    )


def _view(plain: Task, shape: Shape) -> np.ndarray:
    """(d, coded columns): the shape's directions in the coding of plain z-scores."""
    coded = np.searchsorted(plain.coding.sources, shape.columns)
    view = np.zeros((shape.directions.shape[1], len(plain.coding.names)))
    view[:, coded] = shape.directions.T * plain.coding.scales[coded]
    return view


class Linked(Family):
    """Groups that follow chains of near neighbours, in the view where they show."""

    method, title, placer = "linked", "linking near neighbours", ByNeighbours

    def assumption(self, placer: Placer) -> str:
        """None on shape."""
        return "A group may have any shape, as long as its rows are linked by a chain of near neighbours."

    def refusal(self, task: Task, n_clusters: int) -> str:
        """It needs measurements, and valleys among them."""
        if _best_shape(task, range(n_clusters, n_clusters + 1)):
            return ""
        return (
            f"Linking neighbours finds no {n_clusters} groups here. It needs at least {FEWEST_ROWS} rows of "
            "two or more measurements, with thin places between the groups. Use another method."
        )

    def _solution(self, task: Task, shape: Shape, pieces: np.ndarray) -> Solution:
        plain = task.in_plain_scores
        view = _view(plain, shape)
        points = plain.table.rows(shape.rows) @ view.T
        return Solution.of(self, task, plain, ByNeighbours.of(view, points, shape.tree, pieces))

    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """The surest valleys are cut."""
        found = _best_shape(task, range(n_clusters, n_clusters + 1))
        assert found is not None
        return self._solution(task, *found)

    def looks(self, task: Task, counts: range, search: Search) -> list[Solution]:
        """As many groups as there are clear valleys between, and at least two."""
        found = _best_shape(task, counts)
        return [self._solution(task, *found) if found else self.fit(task, counts[0], search)]

    def propose(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """Linked groups, if the `rival` cuts across them and has found nothing beyond their view."""
        is_open = len(counts) > 1
        if (is_open and not clearest(task.shapes)) or not (found := _best_shape(task, counts)):
            return None
        shape, pieces = found
        tree, theirs = shape.tree, rival.labels_of(shape.rows)
        cut, is_clear = tree.cut_share(pieces), tree.is_clear.sum() >= pieces.max()
        is_whole = len(shape.columns) == task.is_used.sum() and shape.directions.shape[1] <= 3
        if cut > policy.MOST_CUT or np.bincount(pieces).max() > (1 - policy.LEAST_OUTSIDE) * len(pieces):
            return None
        # Where both agree, the rival is the simpler model.
        if theirs.max() == pieces.max() and adjusted_rand(theirs, pieces) > policy.SAME_ANSWER:
            return None
        if not is_clear and cut >= policy.CUT_RATIO * tree.cut_share(theirs):
            return None
        # Softer borders than the tree's valleys may part more groups.
        if (
            is_open
            and theirs.max() > pieces.max()
            and (rival.is_evident or tree.count_apart(theirs) > pieces.max() + 1)
        ):
            return None
        # A view that was picked among many must show clear valleys, or hardly any link across them.
        if not (is_whole or is_clear or cut < policy.MOST_CUT / 3):
            return None
        # Neighbours show density well in up to three dimensions. Beyond them, the rival's groups stand.
        if rival.score.evidence > 0 and _told_beyond(task, shape, theirs) > policy.MOST_BEYOND_VIEW:
            return None
        return replace(self._solution(task, shape, pieces), is_evident=True)

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The tree of the other rows, in the earlier view."""
        assert isinstance(earlier, ByNeighbours)
        used = earlier.view.any(axis=0)
        coded = task.table.dense()[:, used]
        if len(coded) < FEWEST_ROWS // 2:
            raise InputError("There are too few rows to link.")
        tree = LinkTree.of(untied(coded, np.random.default_rng(search.seed)) @ earlier.view[:, used].T)
        pieces = tree.pieces(tree.surest(earlier.n_clusters - 1))
        return ByNeighbours.of(earlier.view, coded @ earlier.view[:, used].T, tree, pieces)
