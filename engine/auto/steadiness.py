"""How well a solution and each of its clusters come back in other samples (Dolnicar and Leisch, 2017)."""

from dataclasses import dataclass, replace

import numpy as np

from engine.auto import policy
from engine.auto.solution import SEGMENTS, Solution
from engine.diagnostics.indices import agreement_in, cross_table, matches_in, overlaps_in
from engine.errors import InputError
from engine.search.settings import Search


@dataclass(frozen=True)
class Steadiness:
    """Means over refits to bootstrap samples.

    Attributes
    ----------
    whole : float
        The agreement with the solution (adjusted Rand index).
    clusters : ndarray of shape (K,)
        Each cluster's overlap with the most similar one of a refit (Jaccard).
    votes : ndarray of shape (n, K)
        How often each row of the sample went to each cluster.
    """

    whole: float
    clusters: np.ndarray
    votes: np.ndarray

    @classmethod
    def of(cls, solution: Solution, search: Search) -> "Steadiness":
        """The samples and seeds are the same for every `search`, so that the seed does not change K."""
        task, labels, n_clusters = solution.task, solution.labels, solution.n_clusters
        n_resamples = policy.SEGMENT_RESAMPLES if solution.family.aim == SEGMENTS else policy.GROUP_RESAMPLES
        agreements, overlaps, votes = (
            np.zeros(n_resamples),
            np.zeros(n_clusters),
            np.zeros((len(labels), n_clusters)),
        )
        for number in range(n_resamples):
            drawn, resample = task.resample(number)
            stage = search.stage(number / n_resamples, (number + 1) / n_resamples)
            stage.progress(0.0)
            try:
                quick = replace(stage, seed=number, init=None, n_init=None, n_jobs=1)
                other = solution.family.refit(resample, solution.placer, labels[drawn], quick).labels(
                    task.block
                )
            except InputError:
                continue  # Too few distinct rows were drawn, so nothing came back.
            table = cross_table(labels, other, task.weights)
            agreements[number] = agreement_in(table, task.cells.n_observations)
            overlaps[: len(table)] += overlaps_in(table)
            votes[np.arange(len(labels)), matches_in(table.T).clip(0, n_clusters - 1)[other]] += 1
        return cls(float(agreements.mean()), overlaps / n_resamples, votes / n_resamples)

    @property
    def margin(self) -> float:
        """At least 0 if the solution and all its clusters come back."""
        return float(min(self.whole - policy.STEADY_SOLUTION, self.clusters.min() - policy.STEADY_SEGMENT))
