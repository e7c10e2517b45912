"""From a grid of fits to one recommendation.

Pseudo-F, silhouette and loss are measured in each fit's own subspace, so they are compared only among fits
with the same Q. Each names a K at each Q. A clear majority wins; otherwise the mixture score, which means the
same in every cell, decides among the contenders. Q follows from the share of the table's variance between
the clusters.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from engine.diagnostics.grid import Cell
from engine.errors import InputError
from engine.wording import joined

TOLERANCE = 0.05
_SHARE_TO_KEEP = 0.95
_CLEAR_MAJORITY = 2 / 3


class Criterion(StrEnum):
    """A way to choose K. The values are its name in a sentence."""

    PSEUDO_F = "pseudo-F"
    RELAXED_PSEUDO_F = "relaxed pseudo-F"
    SILHOUETTE = "silhouette"
    ELBOW = "loss elbow"
    TWO_MODE_PSEUDO_F = "two-mode pseudo-F"


@dataclass(frozen=True)
class Vote:
    """The K that one criterion prefers among the fits with one Q."""

    criterion: Criterion
    n_components: int | None
    n_clusters: int


@dataclass(frozen=True)
class Recommendation:
    """K and Q with the reason in plain words, and the votes behind K."""

    n_clusters: int | None
    n_components: int | None
    reason: str
    votes: tuple[Vote, ...] = ()


def _best(cells: Sequence[Cell], measure: str) -> Cell | None:
    """The first cell with the highest value."""
    measured = [cell for cell in cells if not np.isnan(getattr(cell, measure))]
    return max(measured, key=lambda cell: getattr(cell, measure), default=None)


def _relaxed(cells: Sequence[Cell], tolerance: float) -> Cell | None:
    """The largest K within `tolerance` of the best pseudo-F, which tends to ask for too few."""
    best = _best(cells, "pseudo_f")
    if best is None or np.isinf(best.pseudo_f):
        return best
    return [cell for cell in cells if cell.pseudo_f >= (1 - tolerance) * best.pseudo_f][-1]


def _elbow(cells: Sequence[Cell]) -> Cell | None:
    """The K whose gain in loss is largest against the gains still to come. The first and last K have none."""
    losses = np.minimum.accumulate([cell.loss for cell in cells])
    gains = -np.diff(losses) / np.diff([cell.n_clusters for cell in cells])
    if len(cells) < 3 or gains.max() <= 0:
        return None
    to_come = np.maximum.accumulate(gains[::-1])[::-1][1:]
    return cells[1 + int(np.argmax(gains[:-1] / np.maximum(to_come, 1e-9 * gains.max())))]


def votes(cells: Sequence[Cell], tolerance: float = TOLERANCE) -> list[Vote]:
    """The choice of each criterion at each Q."""
    found = []
    for n_components in sorted({cell.n_components for cell in cells}, key=lambda count: count or 0):
        line = sorted(
            (cell for cell in cells if cell.n_components == n_components), key=lambda cell: cell.n_clusters
        )
        choices = {
            Criterion.PSEUDO_F: _best(line, "pseudo_f"),
            Criterion.RELAXED_PSEUDO_F: _relaxed(line, tolerance),
            Criterion.SILHOUETTE: _best(line, "silhouette"),
            Criterion.ELBOW: _elbow(line),
            Criterion.TWO_MODE_PSEUDO_F: _best(line, "two_mode_pseudo_f"),
        }
        found += [Vote(name, n_components, cell.n_clusters) for name, cell in choices.items() if cell]
    return found


def counted_votes(cast: Sequence[Vote]) -> Sequence[Vote]:
    """On a line every further cut looks like a gain, so one dimension has a say only if there is no other."""
    return [vote for vote in cast if vote.n_components != 1] or cast


def _settle(cells: Sequence[Cell], tally: Counter[int]) -> tuple[int, str]:
    """The K among the votes, and how a disagreement was settled."""
    (leader, support), *others = sorted(tally.items(), key=lambda pair: (-pair[1], pair[0]))
    if support >= _CLEAR_MAJORITY * tally.total():
        return leader, ""
    # A check that still rises at the end of the range has found no peak.
    last = max(cell.n_clusters for cell in cells)
    rivals = [count for count, named in others if named >= min(2, others[0][1]) and count != last]
    if not rivals:
        return leader, ""
    contenders = sorted([leader, *rivals])
    finalists = [cell for cell in cells if cell.n_clusters in contenders]
    best, measure = _best(finalists, "mixture_score"), "mixture score, ICL"
    if best is None:
        best, measure = max(finalists, key=lambda cell: cell.overall_pseudo_f), "pseudo-F on all variables"
    return best.n_clusters, (
        f" The checks are split between K = {joined([str(count) for count in contenders])}. Of those, "
        f"{best.n_clusters} describes the rows best for its complexity ({measure})."
    )


def _choose_clusters(cells: Sequence[Cell], cast: Sequence[Vote]) -> tuple[int, str]:
    counted = counted_votes(cast)
    tried = sorted({cell.n_clusters for cell in cells})
    if len(tried) == 1 or not counted:
        return tried[0], f"K = {tried[0]} is the only number of clusters that could be judged."
    n_clusters, settlement = _settle(cells, Counter(vote.n_clusters for vote in counted))
    backing = [vote.criterion for vote in counted if vote.n_clusters == n_clusters]
    backers = joined([str(criterion) for criterion in Criterion if criterion in backing])
    lines = sorted({vote.n_components or 0 for vote in counted if vote.n_clusters == n_clusters})
    where = f", read at Q = {joined(map(str, lines))}" if len(counted) < len(cast) else ""
    tally = f"{len(backing)} of {len(counted)} checks ({backers}{where})"
    return n_clusters, f"K = {n_clusters} is the choice in {tally}.{settlement}"


def _choose_components(cells: Sequence[Cell]) -> tuple[int | None, str]:
    """Among the fits of one K."""
    best = max(cell.separated_share for cell in cells)
    enough = [cell for cell in cells if cell.separated_share >= _SHARE_TO_KEEP * best]
    # A wider subspace always catches a little more by chance, which the mixture score discounts.
    if _best(cells, "two_mode_pseudo_f") is None and (likeliest := _best(cells, "mixture_score")):
        enough.append(likeliest)
    chosen = min(enough, key=lambda cell: cell.n_components or 0)
    if len(cells) == 1:
        return chosen.n_components, ""
    return chosen.n_components, (
        f" Q = {chosen.n_components} is enough: it keeps {chosen.separated_share / best:.0%} of the "
        "separation between the clusters that any Q gives."
    )


def recommend(cells: Sequence[Cell], tolerance: float = TOLERANCE) -> Recommendation:
    """One K and Q from a grid of fits. `tolerance` is the relaxed pseudo-F's, as a share of the best."""
    if not cells:
        raise InputError("There are no fits to choose from. Widen the ranges of K and Q.")
    if not 0 <= tolerance < 1:
        raise InputError("The tolerance must be at least 0 and below 1.")
    cast = votes(cells, tolerance)
    n_clusters, reason = _choose_clusters(cells, cast)
    n_components, why = _choose_components([cell for cell in cells if cell.n_clusters == n_clusters])
    reason += why
    if blocks := _best(cells, "two_mode_pseudo_f"):
        agrees = (blocks.n_clusters, blocks.n_components) == (n_clusters, n_components)
        reason += (
            " The two-mode pseudo-F is highest there too."
            if agrees
            else f" The two-mode pseudo-F alone, which favours few blocks, would take "
            f"K = {blocks.n_clusters} and Q = {blocks.n_components}."
        )
    if n_clusters == max(cell.n_clusters for cell in cells):
        reason += " No larger K was tried, and one may be better still."
    return Recommendation(n_clusters, n_components, reason, tuple(cast))
