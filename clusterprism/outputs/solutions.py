"""The solutions on offer, each with its segments' sizes, names and stability."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import Alternative, on_offer
from clusterprism.analysis.record import default_names
from clusterprism.analysis.segments import respondents_of
from clusterprism.outputs.descriptions import _LONGEST_SUGGESTION
from clusterprism.segments.naming import suggest_names
from clusterprism.segments.profile import segment_table
from engine.diagnostics.indices import match_clusters

# A segment is said to come from another if that gives it this share of its rows.
_LEAST_INHERITED = 0.25


@dataclass(frozen=True, eq=False)
class Solution:
    """One answer on offer, described. Its names hold the user's words, so escape them."""

    offer: Alternative
    names: tuple[str, ...]
    shares: np.ndarray
    colours: tuple[int, ...]
    """Places in the palette: those of the matching clusters of the fit on show."""
    is_shown: bool
    is_recommended: bool
    inherited: np.ndarray | None = None
    """The share of all rows in each segment of the last solution with fewer, and each of this one."""

    @property
    def n_clusters(self) -> int:
        return len(self.names)

    def sources(self, cluster: int) -> list[int]:
        """The segments of the solution before that this one mostly comes from, the largest part first."""
        if self.inherited is None:
            return []
        parts = self.inherited[:, cluster]
        order = np.argsort(-parts, kind="stable").tolist()
        return order[:1] + [one for one in order[1:] if parts[one] >= _LEAST_INHERITED * parts.sum()]


def describe_solutions(result: FitRecord, first: FitRecord | None = None) -> list[Solution]:
    """Fewest segments first. `first` is the automatic fit that offered `result`, where one did."""
    first = first or result
    sample, weights = respondents_of(result), result.weights / result.weights.sum()
    sample = replace(sample, answers=sample.answers[list(sample.clustered)])
    found = []
    for offer in on_offer(result, first):
        n_clusters = int(offer.labels.max()) + 1
        table = segment_table(replace(sample, labels=offer.labels, n_clusters=n_clusters))
        matches = match_clusters(result.labels, offer.labels)
        found.append(
            Solution(
                offer,
                suggest_names(table, _LONGEST_SUGGESTION),
                np.bincount(offer.labels, weights),
                tuple(map(result.colour_of, matches)),
                is_shown=offer.spec == result.spec,
                is_recommended=offer.spec == first.spec and first.spec.settings["n_clusters"] == "auto",
            )
        )
    found.sort(key=lambda one: (one.n_clusters, not one.is_shown, not one.is_recommended))
    parents = {later.n_clusters: earlier for earlier, later in pairwise(one_for_each_count(found))}
    return [_with_parent(one, parents.get(one.n_clusters), weights) for one in found]


def one_for_each_count(solutions: list[Solution]) -> list[Solution]:
    """The first of each number of segments."""
    return [
        one for at, one in enumerate(solutions) if not at or solutions[at - 1].n_clusters != one.n_clusters
    ]


def _with_parent(solution: Solution, parent: Solution | None, weights: np.ndarray) -> Solution:
    if parent is None:
        return solution
    inherited = np.zeros((parent.n_clusters, solution.n_clusters))
    np.add.at(inherited, (parent.offer.labels, solution.offer.labels), weights)
    return replace(solution, inherited=inherited)


def with_own_names(solutions: list[Solution], result: FitRecord) -> list[Solution]:
    """The solution on show under the names that the user gave."""

    def named(one: Solution) -> Solution:
        given = zip(result.cluster_names, default_names(result.n_clusters), one.names, strict=False)
        names = tuple(suggested if own == default else own for own, default, suggested in given)
        return replace(one, names=names)

    return [named(one) if one.is_shown else one for one in solutions]
