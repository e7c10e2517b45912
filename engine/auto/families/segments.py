"""Segments of one cloud: reduced k-means on what the columns have in common.

Left to itself, k-means cuts along the step of a yes-or-no column, and so only restates it. Here a column with
ties is blended with its prediction from the other columns. That softens its step, and keeps what it shares
with the rest. Numbers count by their ranks, and every column has the same variance.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from sklearn.utils.extmath import randomized_svd

from engine.auto import policy
from engine.auto.centres import ByCentre, centers_of, filled, k_means_problem, learn_factors, quick_partition
from engine.auto.coding import AutoCoding, Block
from engine.auto.solution import SEGMENTS, Family, Placer, Solution
from engine.auto.task import Task
from engine.axes import signs_of
from engine.coding import table_of
from engine.models.reduced import REDUCED
from engine.screening.restating import find_restatements
from engine.search.partition import PartitionProblem
from engine.search.problem import stream
from engine.search.settings import Search
from engine.search.solve import solve


def blending(scatter: np.ndarray, owners: np.ndarray, own_shares: np.ndarray, ridge: float) -> np.ndarray:
    """(p, p): mixes each column's coded columns with their ridge regression on those of the others.

    `scatter` (p, p) holds their covariances, and `owners` (p,) the column of each. A column's near twins
    take no part, since they would only hand its step back. It takes time p^3.
    """
    members = np.eye(len(own_shares))[owners]
    shared = members.T @ np.square(scatter) @ members
    is_near = shared >= policy.NEAR_TWIN * np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    inverse, mixing = np.linalg.inv(scatter + ridge * np.eye(len(owners))), np.diag(own_shares[owners])
    for column in np.flatnonzero((own_shares < 0.99) & (shared.diagonal() > 0)):
        barred, own = is_near[column][owners], owners == column
        slopes = -inverse[:, barred] @ np.linalg.inv(inverse[barred][:, barred])[:, own[barred]]
        mixing[np.ix_(~barred, own)] = (1 - own_shares[column]) * slopes[~barred]
    return mixing


def _without_levels(task: Task, used: np.ndarray) -> np.ndarray:
    """(p, p): takes each battery's general level out of the coded columns `used`."""
    coding, projection = task.coding, np.eye(len(used))
    sources = coding.sources[used]
    # Of a column's two indicators, the second stands for yes.
    signs = np.where(
        coding.is_indicator[used], np.where(np.diff(sources, prepend=-1), -1, 1) / np.sqrt(2), 1.0
    )
    for battery in task.styled:
        level = signs * np.isin(sources, battery)
        projection -= np.outer(level, level) / max(level @ level, 1e-300)
    return projection


@dataclass(frozen=True)
class _Space:
    """The sample as `points`, which are its filled rows times `mapping`."""

    mapping: np.ndarray
    factors: np.ndarray
    points: np.ndarray
    problem: PartitionProblem


def _space(task: Task, blend: int) -> _Space:
    """The sample under one of `policy.BLENDS`."""
    return task.kept((_Space, blend), lambda: _blended(task, *policy.BLENDS[blend]))


def _blended(task: Task, least_own: float, is_rescaled: bool) -> _Space:
    """Each column keeps the chance that two rows differ in it as its own share, and at least `least_own`."""
    own_shares = (1 - task.tie_chances).clip(least_own)
    coding, factors, shares = task.coding, task.once(learn_factors), task.weights / task.weights.sum()
    used = np.flatnonzero(task.is_used[coding.sources])
    owners = (np.cumsum(task.is_used) - 1)[coding.sources[used]]
    coded = filled(task.block, factors)[:, used]
    centred = (coded - shares @ coded) * np.sqrt(shares)[:, None]
    variances = np.bincount(owners, np.square(centred).sum(axis=0))
    units = np.where(variances > 1e-12, 1 / np.sqrt(np.maximum(variances, 1e-12)), 0.0)[owners]
    stretch = np.sqrt(task.variable_weights[coding.sources[used]])
    centred *= units
    if len(used) <= policy.MOST_SMOOTHED:
        scatter = centred.T @ centred
        mixing = blending(scatter, owners, own_shares, policy.RIDGE + len(used) / len(coded))
        if is_rescaled:
            blended = np.bincount(owners, (mixing * (scatter @ mixing)).sum(axis=0))
            mixing /= np.sqrt(np.maximum(blended, 1e-12))[owners]
        mixing = mixing @ _without_levels(task, used) * stretch
        spreads, axes = (part.T[::-1] for part in np.linalg.eigh(mixing.T @ scatter @ mixing))
    else:
        mixing = None
        _, spreads, axes = randomized_svd(centred * stretch, policy.MOST_DIRECTIONS, random_state=0)
    axes = axes[: np.clip(np.sum(spreads > 1e-3 * spreads[0]), 1, policy.MOST_DIRECTIONS)]
    axes = (signs_of(axes)[:, None] * axes).T
    mapping = np.zeros((len(coding.names), axes.shape[1]))
    mapping[used] = units[:, None] * (stretch[:, None] * axes if mixing is None else mixing @ axes)
    points = coded @ mapping[used]
    return _Space(mapping, factors, points, k_means_problem(points, task.weights))


def _more_points(task: Task, space: _Space) -> tuple[np.ndarray, PartitionProblem]:
    """The points on which the segments of a long table are finished."""
    rows = task.space.finishing_rows
    points = filled(Block(task.table, rows), space.factors) @ space.mapping
    return points, k_means_problem(points, task.table.weights[rows])


@dataclass(frozen=True, eq=False)
class BySegment(ByCentre):
    """The nearest centre, among columns that were prepared by this `blend` of `policy.BLENDS`."""

    blend: int = 0

    def fits(self, coding: AutoCoding) -> bool:
        """Whether all shapes agree, and there is such a blend."""
        return super().fits(coding) and self.blend in range(len(policy.BLENDS))


def count_restated(task: Task, labels: np.ndarray) -> int:
    """How many of the segments come close to restating one or two columns, even some that were set aside."""
    return len(find_restatements(task.all_cells, labels, policy.RESTATING_OVERLAP))


class Segments(Family):
    """Cuts of one cloud that differ on many columns at once."""

    method, title, aim, placer = "rkm", "reduced k-means", SEGMENTS, BySegment

    def assumption(self, placer: Placer) -> str:
        """How it reads the columns."""
        return "Numbers count by their ranks, and every column has the same say."

    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """The columns are blended no more than it takes to keep the segments from restating any."""
        tried = []
        for blend in range(len(policy.BLENDS)):
            placer, losses = self._placer(task, n_clusters, blend, search)
            solution = Solution.of(self, task, task.in_ranks, placer, losses)
            if not (n_restated := count_restated(task, solution.labels)):
                return solution
            tried.append((n_restated, solution))
        return min(tried, key=lambda pair: pair[0])[1]

    def _placer(
        self, task: Task, n_clusters: int, blend: int, search: Search
    ) -> tuple[BySegment, np.ndarray]:
        """A search on the sample, finished on more rows. The losses of its starts come too."""
        ranked = task.in_ranks
        space, init = _space(ranked, blend), None if search.init is None else search.init[task.rows]
        rank = max(1, min(task.rank or n_clusters, n_clusters - 1, space.points.shape[1]))
        search = replace(search, effort=policy.EFFORTS[SEGMENTS] * search.effort, tol=1e-6, init=init)
        fit = solve(table_of(space.points, task.weights), REDUCED, n_clusters, rank, search)
        mapping, centers = space.mapping, centers_of(space.points, fit.labels, task.weights, n_clusters)
        if fit.basis is not None:
            mapping, centers = mapping @ fit.basis.T, centers @ fit.basis.T
        elif len(rows := task.space.finishing_rows) > len(task.rows):
            points, problem = ranked.kept((_more_points, blend), lambda: _more_points(ranked, space))
            labels = (points @ centers.T - 0.5 * np.square(centers).sum(axis=1)).argmax(axis=1)
            run = replace(problem, n_clusters=n_clusters, tol=1e-6).run_from(
                labels, False, stream(search.seed), partial(search.progress, 1.0)
            )
            centers = centers_of(points, run.solution.labels, task.table.weights[rows], n_clusters)
        return replace(BySegment.of(mapping, centers, space.factors), blend=blend), fit.start_losses

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The columns are blended afresh, so that chance relations among them do not look stable."""
        assert isinstance(earlier, BySegment)
        space, n_clusters = _space(task, earlier.blend), earlier.n_clusters
        labels = quick_partition(replace(space.problem, n_clusters=n_clusters), labels, search.seed)
        return ByCentre.of(
            space.mapping, centers_of(space.points, labels, task.weights, n_clusters), space.factors
        )
