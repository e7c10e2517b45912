"""Groups that are bell-shaped in the numbers and independent in the categories: the discriminant mixture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from scipy.spatial import cKDTree

from engine.auto import policy
from engine.auto.coding import AutoCoding, Block
from engine.auto.scoring import Score
from engine.auto.solution import Family, Placer, Solution
from engine.auto.task import NarrowSearch, Task
from engine.diagnostics.indices import adjusted_rand
from engine.kernels.mixture import MixtureParameters
from engine.mixture.axes import linear_scores
from engine.mixture.em import MixtureForm, mixture_of_partition
from engine.mixture.expectation import COMMON, DIAGONAL, FULL, NOTHING, Placement, placement
from engine.mixture.placing import is_mixture_of
from engine.mixture.table import rows_of_variables
from engine.neighbours.tree import FEWEST_ROWS, LinkTree
from engine.search.problem import Candidate, best_first, stream
from engine.search.settings import Search

_ASSUMPTIONS = {
    COMMON: "Its clusters all have one shape (common covariance).",
    DIAGONAL: "Each of its clusters has its own spreads (diagonal covariances).",
    FULL: "Each of its clusters has its own shape (full covariances).",
}


@dataclass(frozen=True, eq=False)
class ByMixture(Placer):
    """A row joins its likeliest cluster. The first five fields are those of `MixtureParameters`.

    `variables` flags the numbers, and then the categorical variables, that they cover.
    """

    log_shares: np.ndarray
    means: np.ndarray
    precisions: np.ndarray
    log_determinants: np.ndarray
    log_levels: np.ndarray
    variables: np.ndarray
    covariance: str

    has_probabilities: ClassVar[bool] = True

    @classmethod
    def of(
        cls, space: NarrowSearch, mixture: MixtureParameters, variables: np.ndarray, covariance: str
    ) -> Self:
        """The rule of a `mixture` of some of the `variables` that `space` searches."""
        return cls(*space.widened(mixture), space.widened_flags(variables), covariance)

    @classmethod
    def describing(cls, solution: Solution) -> "ByMixture":
        """The solution's own mixture, or else the one of common shape that its clusters have."""
        if isinstance(solution.placer, ByMixture):
            return solution.placer
        space, n_clusters = solution.task.space, solution.n_clusters
        form, table = MixtureForm(n_clusters, COMMON, n_clusters), space.starts.table
        return cls.of(
            space,
            mixture_of_partition(table, solution.labels, form),
            np.ones(table.n_variables, bool),
            COMMON,
        )

    @property
    def parameters(self) -> MixtureParameters:
        """The mixture."""
        return MixtureParameters(
            self.log_shares, self.means, self.precisions, self.log_determinants, self.log_levels
        )

    @property
    def n_clusters(self) -> int:
        """K."""
        return len(self.log_shares)

    def _placement(self, block: Block, is_filled: bool) -> tuple[Placement, np.ndarray]:
        rows = block.for_mixture
        if not self.variables.all():
            rows = rows_of_variables(rows, *np.split(self.variables, [rows.numbers.shape[1]]))
        numbers = rows.numbers.copy() if is_filled else NOTHING
        return placement(rows, self.parameters, numbers), numbers

    def memberships(self, block: Block) -> np.ndarray:
        """(n, K): each row's probabilities, given the values that it has."""
        return self._placement(block, False)[0].memberships.T

    def log_likelihood(self, block: Block) -> float:
        """Of the rows' coded values in the `variables`, each row by its weight."""
        return self._placement(block, False)[0].log_likelihood

    def filled(self, block: Block) -> np.ndarray:
        """With each missing number as expected."""
        coding = block.table.coding
        assert isinstance(coding, AutoCoding)
        if coding.reduction.size or not block.is_missing.any():
            return block.coded
        coded, modelled = block.coded.copy(), self.variables[: len(coding.number_columns)]
        coded[:, coding.number_columns[modelled]] = self._placement(block, True)[1]
        return coded

    def fits(self, coding: AutoCoding) -> bool:
        """Whether all shapes agree."""
        return is_mixture_of(coding, self.parameters, self.variables)

    def reordered(self, order: np.ndarray) -> Self:
        """The same with only the clusters in `order`."""
        shapes = order if len(self.precisions) > 1 else [0]
        return replace(
            self,
            log_shares=self.log_shares[order] - np.logaddexp.reduce(self.log_shares[order]),
            means=self.means[order],
            precisions=self.precisions[shapes],
            log_determinants=self.log_determinants[shapes],
            log_levels=np.ascontiguousarray(self.log_levels[:, order]),
        )

    def directions(self, coding: AutoCoding) -> np.ndarray:
        """The linear part of each cluster's log-probability."""
        return linear_scores(coding, self.parameters, self.variables)

    def columns_used(self, coding: AutoCoding) -> np.ndarray | None:
        """Those of the `variables`, unless they are principal components."""
        if coding.reduction.size:
            return None
        return np.isin(np.arange(len(coding.orders)), coding.variable_sources[self.variables])


def _principal_tree(task: Task) -> LinkTree | None:
    """The tree of the sample's leading principal components, where many round groups show as peaks."""
    points = task.space.starts.points(0.0)[:, : policy.PEAK_DIRECTIONS]
    is_measured = np.mean(~task.cells.is_coarse) > 0.5 and len(points) >= FEWEST_ROWS
    return LinkTree.of(points) if is_measured and len(np.unique(points[:, 0])) > 0.9 * len(points) else None


def _trees(task: Task, n_clusters: int) -> list[tuple[LinkTree, np.ndarray]]:
    """Trees in which to look for so many peaks, each with its rows of the table."""
    trees = [(shape.tree, shape.rows) for shape in task.shapes]
    if (
        n_clusters >= policy.MANY_GROUPS
        and task.cells.values.shape[1] > 3
        and (tree := task.once(_principal_tree))
    ):
        trees.append((tree, task.rows))
    return trees


def _on_sample(task: Task, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The `labels` of some `rows` of the table, for the task's sample. Any other row follows its nearest."""
    known = np.full(task.table.shape[0], -1)
    known[rows] = labels
    known, points = known[task.rows], task.space.starts.points(0.0)[:, : policy.PEAK_DIRECTIONS]
    if (unknown := known < 0).any():
        known[unknown] = known[~unknown][cKDTree(points[~unknown]).query(points[unknown])[1]]
    return known


def _further_starts(task: Task, n_clusters: int) -> Iterator[np.ndarray]:
    """Partitions of the sample that the mixture's own starts miss: peaks of density, and parallel bands."""
    for tree, rows in _trees(task, n_clusters):
        if 0 < 0.8 * (n_clusters - 1) <= tree.parts_peaks.sum():
            yield _on_sample(task, rows, tree.pieces(tree.surest(n_clusters - 1)))
    if 2 < n_clusters <= policy.MOST_SCANNED and not task.cells.is_coarse.any():
        across = task.space.starts.flattest_first[:, 0]
        yield np.digitize(across, np.linspace(*np.quantile(across, [0.02, 0.98]), n_clusters + 1)[1:-1])


class Mixture(Family):
    """The discriminant mixture, also started from the peaks of density where there are enough of them."""

    method, title, placer = "mixture", "the discriminant mixture", ByMixture

    def assumption(self, placer: Placer) -> str:
        """By its kind of covariance."""
        assert isinstance(placer, ByMixture)
        return _ASSUMPTIONS[placer.covariance] if placer.means.size else "It reads categories alone."

    def _solution(self, task: Task, space: NarrowSearch, best: Candidate, losses: np.ndarray) -> Solution:
        found = best.solution
        placer = ByMixture.of(space, found.parameters, found.variables, found.covariance)
        score = Score.of(space, found.labels, placer.n_clusters, found.information)
        labels = found.labels.astype(np.intp) if space is task.space else placer.labels(task.block)
        return Solution(
            self, task, placer, score, labels, np.maximum(losses / losses.min(), 1.0), best.n_iter
        )

    def fit(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """The whole search, and the last run on more rows."""
        space = task.space
        if n_clusters > policy.MOST_SCANNED and search.n_init is None:
            # So many clusters are found from the peaks, and hardly ever from another start.
            search = replace(search, n_init=policy.REFIT_STARTS)
        result = space.run(n_clusters, search.stage(0.0, 0.85))
        runs, problem = [result.best], space.problem(n_clusters, search)
        for labels in _further_starts(task, n_clusters) if search.init is None and search.thorough else ():
            runs.append(problem.run_from(labels, False, stream(search.seed), partial(search.progress, 0.85)))
        best = space.finished(best_first(runs)[0], search.stage(0.9, 1.0))
        return self._solution(task, space, best, result.start_losses)

    def first_look(self, task: Task, n_clusters: int, search: Search) -> Solution:
        """A quick search on fewer rows, which is enough to compare one K with another."""
        space = task.once(_scan_space)
        if task.cells.values.size > policy.SMALL_TABLE_CELLS:
            search = replace(search, n_init=policy.SCAN_STARTS, effort=0.0)
        result = task.kept(("look", n_clusters), lambda: space.run(n_clusters, search))
        return replace(self._solution(task, space, result.best, result.start_losses), is_rough=True)

    def propose(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """More groups than the `rival` has, if the density has that many peaks and they are round."""
        peaks = [
            (int(tree.parts_peaks.sum()) + 1, tree, rows) for tree, rows in _trees(task, rival.n_clusters)
        ]
        peaks = [entry for entry in peaks if entry[0] > rival.n_clusters and entry[0] in counts]
        if not peaks:
            return None
        n_peaks, tree, rows = max(peaks, key=lambda entry: entry[0])
        pieces = tree.pieces(tree.parts_peaks)
        if tree.thinning(pieces) < policy.LEAST_THINNING:
            return None
        found = self.fitted(task, n_peaks, search)
        labels = found.labels_of(rows)
        is_round = adjusted_rand(pieces, labels) >= policy.SAME_PEAKS
        is_finer = tree.cut_share(rival.labels_of(rows)) <= policy.IN_VIEW_CUT or rival.score.evidence <= 0
        is_thin = tree.thinning(labels) >= policy.LEAST_THINNING
        return replace(found, is_evident=True) if is_round and is_finer and is_thin else None

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The better of a run from `labels` and a few fresh ones, with the earlier kind of covariance."""
        assert isinstance(earlier, ByMixture)
        space = replace(task.space, covariances=(earlier.covariance,), _problems={})
        problem, checkpoint = space.problem(earlier.n_clusters, search), partial(search.progress, 0.0)
        random = stream(search.seed)
        runs = [problem.run_from(labels, False, random, checkpoint)]
        runs += [
            problem.start(number, random, checkpoint)
            for number in range(search.n_init or policy.REFIT_STARTS)
        ]
        found = best_first(runs)[0].solution
        return ByMixture.of(space, found.parameters, found.variables, found.covariance)


def _scan_space(task: Task) -> NarrowSearch:
    is_short = len(task.rows) <= 1.25 * policy.SCAN_ROWS
    return task.space if is_short else replace(task.space, n_rows=policy.SCAN_ROWS, _problems={})
