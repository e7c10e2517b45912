"""How well a solution and each of its clusters come back in other samples (Dolnicar and Leisch, 2017)."""

from dataclasses import replace

import numpy as np

from engine.auto import policy
from engine.auto.solution import Placer, Solution
from engine.diagnostics.indices import agreement_in, cross_table, matches_in, overlaps_in
from engine.errors import InputError
from engine.search.settings import Search


class Steadiness:
    """Refits of a `solution` to bootstrap samples, which are the same for every seed."""

    def __init__(self, solution: Solution, search: Search) -> None:
        self._solution, self._search = solution, replace(search, init=None, n_init=None, n_jobs=1)
        # For each refit: the agreement of the whole, and then each cluster's overlap.
        self._scores: list[np.ndarray] = []
        self._refits: list[Placer] = []
        self.extend(policy.FIRST_RESAMPLES[solution.family.aim])

    def extend(self, n_resamples: int) -> None:
        """Refit until there are so many."""
        solution = self._solution
        task, labels = solution.task, solution.labels
        for number in range(len(self._scores), n_resamples):
            self._search.progress(number / n_resamples)
            self._scores.append(scores := np.zeros(1 + solution.n_clusters))
            drawn, resample = task.resample(number)
            try:
                search = replace(self._search, seed=number)
                refit = solution.family.refitted(resample, solution.placer, labels[drawn], search)
            except InputError:
                continue  # Too few distinct rows were drawn, so nothing came back.
            table = cross_table(labels, refit.labels(task.block), task.weights)
            scores[0] = agreement_in(table, task.cells.n_observations)
            scores[1 : 1 + len(table)] = overlaps_in(table)
            if table.shape == (refit.n_clusters, solution.n_clusters) == table.shape[::-1]:
                self._refits.append(refit.reordered(matches_in(table)))

    @property
    def whole(self) -> float:
        """The mean agreement with the solution (adjusted Rand index)."""
        return float(np.mean(self._scores, axis=0)[0])

    @property
    def clusters(self) -> np.ndarray:
        """(K,): each cluster's mean overlap with the most similar one of a refit (Jaccard)."""
        return np.mean(self._scores, axis=0)[1:]

    @property
    def calibrated_placer(self) -> Placer:
        """The solution's, with memberships that allow for how the refits differ from it."""
        placer = self._solution.placer
        return placer.calibrated(self._solution.task.block, self._refits) if self._refits else placer

    def _margin(self, errors: float) -> float:
        scores = np.array(self._scores)
        means = scores.mean(axis=0) + errors * scores.std(axis=0, ddof=1) / np.sqrt(len(scores))
        return float(min(means[0] - policy.STEADY_SOLUTION, means[1:].min() - policy.STEADY_SEGMENT))

    @property
    def margin(self) -> float:
        """At least 0 if the solution and all its clusters come back."""
        return self._margin(0.0)

    def is_steady(self) -> bool:
        """Whether the `margin` is at least 0, after as many more refits as it takes to tell."""
        while self._margin(-2.0) < 0 <= self._margin(1.0) and len(self._scores) < policy.MOST_RESAMPLES:
            self.extend(2 * len(self._scores))
        return self.margin >= 0
