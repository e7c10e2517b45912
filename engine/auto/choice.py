"""Choosing the model and K without labels.

A partition is evidence of clusters if it tells more about the table than it costs to write down. Where none
does, the table is one cloud, and the cut that describes the most of it is the useful one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.auto.rivals import FACTORIAL_K_MEANS, REDUCED_K_MEANS, can_fit_factorial, fit_rival
from engine.coding import weighted_sums
from engine.mixture.search import MixtureSearch
from engine.search.problem import Candidate
from engine.search.settings import Search

MIXTURE = "mixture"
METHODS = (MIXTURE, REDUCED_K_MEANS, FACTORIAL_K_MEANS)
# A further cluster must add this share to the evidence, and this many nats. Real groups are never quite
# Gaussian, so in enough rows any further cluster adds something.
EVIDENCE_STEP, LEAST_EVIDENCE = 0.07, 0.03
# A further cut of one cloud must add this share to the variance described.
DESCRIPTION_STEP, MOST_CUTS = 0.15, 6
# A cluster below this share of the rows costs as much as two.
SMALL_SHARE = 0.04
# K rises until so many in a row have brought no gain.
PATIENCE = 3
# Estimated nanoseconds of one iteration up to which the first look at each K is already the full search.
CHEAP_STEP = 2e5
SCAN_STARTS = 6
N_OTHER_K = 2
# The loss is that of a hard partition, which flatters the models that draw hard borders.
RIVAL_HANDICAP = 1.1


@dataclass(frozen=True)
class Option:
    """The best fit of one method with K clusters. `described` is the share of variance between them."""

    method: str
    n_clusters: int
    best: Candidate
    start_losses: np.ndarray
    described: float
    n_small: int

    @property
    def evidence(self) -> float:
        """What the clusters tell, less what they cost, in nats per row. One cloud has 0."""
        return self.best.solution.information.evidence

    @property
    def regroups_a_category(self) -> bool:
        """Whether its clusters say little more than one column does."""
        return bool(self.best.solution.information.regroups_a_category)

    @property
    def n_suspects(self) -> int:
        """Its clusters that are empty, or a few outliers, or one rare value."""
        return int(self.best.solution.n_suspects)

    @property
    def worth_as_groups(self) -> float:
        """Comparable across K. Positive where the clusters are evidence of more than one cloud."""
        n_charged = self.n_clusters - 1 + self.n_small
        net = self.evidence - LEAST_EVIDENCE * (n_charged - 1) / 2
        return min(net, 0.0) if self.n_suspects else net * np.exp(-EVIDENCE_STEP * n_charged)

    @property
    def worth_as_cuts(self) -> float:
        """Comparable across K."""
        n_charged = self.n_clusters + self.n_small
        return self.described * np.exp(-DESCRIPTION_STEP * n_charged) - self.n_suspects


@dataclass(frozen=True)
class AutomaticChoice:
    """The `chosen` option, the best with each other K considered, and the other methods' with the same K."""

    chosen: Option
    other_counts: list[Option]
    other_methods: list[Option]
    counts_tried: range


@dataclass(frozen=True)
class Chooser:
    """Fits `methods` to the table of `space`. `variable_weights` count only in reduced k-means."""

    space: MixtureSearch
    methods: tuple[str, ...]
    variable_weights: np.ndarray

    @cached_property
    def _points(self) -> np.ndarray:
        return self.space.starts.points(0.0)

    def _option(self, method: str, n_clusters: int, best: Candidate, start_losses: np.ndarray) -> Option:
        weights, labels = self.space.sample.rows.weights, best.solution.labels.astype(np.intp)
        sizes, sums = (
            np.bincount(labels, weights, n_clusters),
            weighted_sums(self._points, labels, weights, n_clusters),
        )
        between = np.sum(sums**2 / np.maximum(sizes, 1e-300)[:, None])
        described = float(between / max(np.sum(weights @ self._points**2), 1e-300))
        return Option(
            method, n_clusters, best, start_losses, described, int(np.sum(sizes < SMALL_SHARE * sizes.sum()))
        )

    def fit(self, method: str, n_clusters: int, search: Search) -> Option:
        """One method's whole search. The outcome does not depend on what else was fitted."""
        if method != MIXTURE:
            return self._option(
                method, n_clusters, *fit_rival(self.space, method, n_clusters, search, self.variable_weights)
            )
        result = self.space.run(n_clusters, search.stage(0.0, 0.9))
        best = self.space.finished(result.best, search.stage(0.9, 1.0))
        return self._option(method, n_clusters, best, result.start_losses)

    def _first_look(self, n_clusters: int, search: Search) -> Option:
        if self.methods[0] != MIXTURE:
            return self.fit(self.methods[0], n_clusters, search)
        is_cheap = self.space.problem(n_clusters, search).step_cost <= CHEAP_STEP
        quick = replace(search, n_init=SCAN_STARTS, effort=0.0)
        result = self.space.run(n_clusters, search if is_cheap else quick)
        return self._option(MIXTURE, n_clusters, result.best, result.start_losses)

    def with_count(self, n_clusters: int, search: Search) -> list[Option]:
        """Each method's fit with K clusters, the best first."""
        methods = [
            method
            for method in self.methods
            if method != FACTORIAL_K_MEANS
            or len(self.methods) == 1
            or can_fit_factorial(self.space, n_clusters)
        ]
        ends = np.cumsum([0, *(8 if method == MIXTURE else 1 for method in methods)])
        stages = (search.stage(start / ends[-1], end / ends[-1]) for start, end in pairwise(ends))
        options = [self.fit(method, n_clusters, stage) for method, stage in zip(methods, stages, strict=True)]
        options.sort(
            key=lambda option: option.best.loss * (1 if option.method == MIXTURE else RIVAL_HANDICAP)
        )
        if options[0].evidence <= 0 or options[0].regroups_a_category:
            options.sort(key=lambda option: (option.n_suspects, -round(option.described, 12)))
        return options

    def _counts_of_groups(self, most: int, search: Search) -> tuple[list[int], range]:
        """The numbers of clusters by their worth as groups, none if no K has any; and the numbers tried."""
        looks: list[Option] = []
        for n_clusters in range(2, most + 1):
            looks.append(
                self._first_look(
                    n_clusters, search.stage((n_clusters - 2) / (most - 1), (n_clusters - 1) / (most - 1))
                )
            )
            leader = max(looks, key=lambda option: option.worth_as_groups)
            if n_clusters - leader.n_clusters >= PATIENCE:
                break
        looks.sort(key=lambda option: -option.worth_as_groups)
        counts = [option.n_clusters for option in looks] if looks[0].worth_as_groups > 0 else []
        return counts, range(2, len(looks) + 2)

    def choose(self, most: int, search: Search) -> AutomaticChoice:
        """The best option with 2 to `most` clusters."""
        counts, tried = self._counts_of_groups(most, search.stage(0.0, 0.45))
        # Other K are fitted by one method only. Where there are no groups, mixtures have no more to offer.
        method = self.methods[0] if counts or REDUCED_K_MEANS not in self.methods else REDUCED_K_MEANS
        as_groups, counts = bool(counts), counts[: 1 + N_OTHER_K] or list(range(2, min(most, MOST_CUTS) + 1))
        step = 0.45 / len(counts)
        options = [
            self.fit(method, count, search.stage(0.45 + i * step, 0.45 + (i + 1) * step))
            for i, count in enumerate(counts)
        ]
        options.sort(key=lambda option: -(option.worth_as_groups if as_groups else option.worth_as_cuts))
        chosen, *others = self.with_count(options[0].n_clusters, search.stage(0.9, 1.0))
        return AutomaticChoice(chosen, options[1 : 1 + N_OTHER_K], others, tried)
