"""The solutions on offer, each with its segments' sizes, names and stability."""

from dataclasses import dataclass, replace

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import Alternative, on_offer
from clusterprism.analysis.record import default_names
from clusterprism.analysis.segments import respondents_of
from clusterprism.outputs.charts.theme import sample_rows
from clusterprism.outputs.descriptions import _LONGEST_SUGGESTION
from clusterprism.segments.naming import suggest_names
from clusterprism.segments.profile import segment_table
from engine.diagnostics.indices import match_clusters
from engine.wording import joined

# A segment is said to come from another if that gives it this share of its rows.
_LEAST_INHERITED = 0.25
# Two segments are the same if they overlap this much (Jaccard).
_SAME_SEGMENT = 0.7
_MOST_ROWS_NAMED = 30_000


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
    lasts_until: tuple[int, ...] = ()
    """For each segment, the most segments up to which every solution has much the same one.

    Empty where no solution has more.
    """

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
    is_open, found = first.spec.settings["n_clusters"] == "auto", []
    for offer in on_offer(result, first):
        n_clusters = int(offer.labels.max()) + 1
        named = replace(sample, labels=offer.labels, n_clusters=n_clusters)
        # The solution on show is named from all rows, as its cards are.
        if offer.spec != result.spec and result.n_rows > _MOST_ROWS_NAMED:
            named = named.take(sample_rows(offer.labels, _MOST_ROWS_NAMED))
        matches = match_clusters(result.labels, offer.labels)
        found.append(
            Solution(
                offer,
                suggest_names(segment_table(named), _LONGEST_SUGGESTION),
                np.bincount(offer.labels, weights),
                tuple(map(result.colour_of, matches)),
                is_shown=offer.spec == result.spec,
                is_recommended=is_open and offer.spec == first.spec and n_clusters == first.n_fitted_clusters,
            )
        )
    found.sort(key=lambda one: (one.n_clusters, not one.is_shown, not one.is_recommended))
    return [_among(one, ladder_of(found, one), weights) for one in found]


def ladder_of(solutions: list[Solution], like: Solution) -> list[Solution]:
    """The first of each number of segments, among those of the same kind as `like`."""
    firsts: dict[int, Solution] = {}
    for one in solutions:
        if one.offer.kind == like.offer.kind:
            firsts.setdefault(one.n_clusters, one)
    return list(firsts.values())


def _shared(first: Solution, second: Solution, weights: np.ndarray) -> np.ndarray:
    """The share of all rows in each segment of `first` (down) and each of `second` (across)."""
    pairs = first.offer.labels.astype(np.intp) * second.n_clusters + second.offer.labels
    return np.bincount(pairs, weights, first.n_clusters * second.n_clusters).reshape(first.n_clusters, -1)


def _among(solution: Solution, ladder: list[Solution], weights: np.ndarray) -> Solution:
    """With where its segments come from, and how long they last."""
    fewer = [one for one in ladder if one.n_clusters < solution.n_clusters]
    counts, is_whole = np.full(solution.n_clusters, solution.n_clusters), np.ones(solution.n_clusters, bool)
    for later in (one for one in ladder if one.n_clusters > solution.n_clusters):
        both = _shared(solution, later, weights)
        either = solution.shares[:, None] + later.shares - both
        is_whole &= (both >= _SAME_SEGMENT * either).any(axis=1)
        counts[is_whole] = later.n_clusters
    return replace(
        solution,
        inherited=_shared(fewer[-1], solution, weights) if fewer else None,
        lasts_until=tuple(counts.tolist()) if ladder[-1].n_clusters > solution.n_clusters else (),
    )


def persistence_sentence(solution: Solution) -> str:
    """Which of its segments stay whole as their number grows. It holds no names."""
    if not solution.lasts_until:
        return ""
    if min(solution.lasts_until) == max(solution.lasts_until) > solution.n_clusters:
        return f"Every segment stays whole up to {solution.lasts_until[0]} segments."
    parts = []
    for count in sorted(set(solution.lasts_until) - {solution.n_clusters}, reverse=True):
        numbers = [str(cluster + 1) for cluster, last in enumerate(solution.lasts_until) if last == count]
        who = f"Segment {numbers[0]} stays" if len(numbers) == 1 else f"Segments {joined(numbers, 8)} stay"
        parts.append(f"{who} whole up to {count} segments.")
    return " ".join(parts) or "No segment stays whole when there are more."


def with_own_names(solutions: list[Solution], result: FitRecord) -> list[Solution]:
    """The solution on show under the names that the user gave."""

    def named(one: Solution) -> Solution:
        given = zip(result.cluster_names, default_names(result.n_clusters), one.names, strict=False)
        names = tuple(suggested if own == default else own for own, default, suggested in given)
        return replace(one, names=names)

    return [named(one) if one.is_shown else one for one in solutions]
