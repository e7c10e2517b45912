"""Groups that are bell-shaped in the numbers and independent in the categories: the discriminant mixture."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np
from scipy.special import softmax

from engine.auto import policy
from engine.auto.centres import likeliest_of
from engine.auto.coding import AutoCoding, Block
from engine.auto.peaks import further_starts, trees, ward_jump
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
        if (scores := self._plain_scores(block)) is None:
            return self._placement(block, False)[0].memberships.T
        return softmax(scores.T - self._terms[2], axis=1)

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Each cluster's weights on all the numbers and on their squares, and its cost."""
        pulls = (self.precisions @ self.means[:, :, None])[:, :, 0]
        costs = 0.5 * ((pulls * self.means).sum(axis=1) - self.log_determinants) - self.log_shares
        weights = np.zeros((2, self.n_clusters, len(self.variables)))
        weights[0][:, self.variables] = pulls
        weights[1][:, self.variables] = -0.5 * self.precisions.diagonal(0, 1, 2)
        return weights[0], weights[1] if len(self.precisions) > 1 else None, costs

    def _plain_scores(self, block: Block) -> np.ndarray | None:
        """(K, n): the log-densities before their costs, where those take only a product or two; else None."""
        is_plain = (
            not block.coding.reduction.size
            and len(self.variables) == len(block.coding.number_columns) == block.table.shape[1]
        )
        if (
            not is_plain
            or (len(self.precisions) > 1 and self.covariance != DIAGONAL)
            or len(block.incomplete)
        ):
            return None
        by_values, by_squares, _ = self._terms
        scores = by_values @ block.coded.T
        return scores if by_squares is None else scores + by_squares @ block.squares.T

    def labels(self, block: Block) -> np.ndarray:
        """(n,): the likeliest cluster."""
        scores = self._plain_scores(block)
        return super().labels(block) if scores is None else likeliest_of(scores, self._terms[2])

    def log_likelihood(self, block: Block) -> float:
        """Of the rows' coded values in the `variables`, each row by its weight."""
        return self._placement(block, False)[0].log_likelihood

    def filled(self, block: Block) -> np.ndarray:
        """With each missing number as expected."""
        coding = block.coding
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
        for labels in further_starts(task, n_clusters) if search.init is None and search.thorough else ():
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
        """More groups than the `rival` has, if they show as peaks of density or as a jump in Ward's tree."""
        found = [self._from_peaks(task, counts, rival, search)]
        if len(counts) > 1 and (jump := task.once(ward_jump)) and rival.n_clusters < jump[0] <= counts[-1]:
            fit = self.fitted(task, jump[0], search)
            gain = fit.score.evidence - max(rival.score.evidence, 0)
            found.append(fit if gain > policy.OVERLAPPING_EVIDENCE and not fit.score.n_suspects else None)
        best = max(filter(None, found), key=lambda fit: fit.score.evidence, default=None)
        return best and replace(best, is_evident=True)

    def _from_peaks(self, task: Task, counts: range, rival: Solution, search: Search) -> Solution | None:
        """As many groups as the density has peaks, if they are round."""
        peaks = [
            (int(tree.parts_peaks.sum()) + 1, tree, rows) for tree, rows in trees(task, rival.n_clusters)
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
        return found if is_round and is_finer and is_thin else None

    def refit(self, task: Task, earlier: Placer, labels: np.ndarray, search: Search) -> Placer:
        """The better of a run from `labels` and a few fresh ones, with the earlier kind of covariance."""
        assert isinstance(earlier, ByMixture)
        space = replace(task.space, covariances=(earlier.covariance,), _problems={})
        problem, checkpoint = space.problem(earlier.n_clusters, search), partial(search.progress, 0.0)
        random = stream(search.seed)
        runs = [problem.run_from(labels, False, random, checkpoint)]
        is_small = len(task.rows) <= policy.FEW_ROWS
        n_starts = policy.SMALL_REFIT_STARTS if is_small else policy.REFIT_STARTS
        runs += [problem.start(number, random, checkpoint) for number in range(n_starts)]
        found = best_first(runs)[0].solution
        return ByMixture.of(space, found.parameters, found.variables, found.covariance)


def _scan_space(task: Task) -> NarrowSearch:
    is_short = len(task.rows) <= 1.25 * policy.SCAN_ROWS
    return task.space if is_short else replace(task.space, n_rows=policy.SCAN_ROWS, _problems={})
