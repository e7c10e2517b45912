"""Groups or segments: which of the two aims applies is decided here, once, without any known classes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.auto import policy
from engine.auto.groups import find_groups, other_groups
from engine.auto.question import Choice, Offer, Question
from engine.auto.segmenting import make_segments
from engine.auto.solution import GROUPS, SEGMENTS
from engine.search.settings import Search


def _reseeded(question: Question, offer: Offer, search: Search) -> Offer:
    """The same family and K, searched for afresh with the seed of `search`."""
    earlier = offer.solution
    fresh = question.offer(earlier.family.fitted(question.task, earlier.score.n_clusters, search), search)
    return offer if fresh.solution.placer == earlier.placer else fresh


def choose(question: Question, search: Search) -> Choice:
    """Groups if the table has them or nothing else is allowed, and otherwise segments."""
    if question.is_open and search.seed != (seed := policy.CHOOSING_SEED):
        choice, last = choose(question, replace(search, seed=seed).stage(0.0, 0.8)), search.stage(0.8, 1.0)
        beaten = [_reseeded(question, offer, last) for offer in choice.beaten]
        return replace(choice, winner=_reseeded(question, choice.winner, last), beaten=beaten)
    if not question.of_aim(GROUPS):
        return make_segments(question, search)
    may_segment = bool(question.of_aim(SEGMENTS)) and question.counts[0] > 1
    return find_groups(question, search.stage(0.0, 0.6), may_segment) or make_segments(
        question, search.stage(0.6, 1.0)
    )


def other_offers(
    question: Question, choice: Choice, batteries: Sequence[np.ndarray], search: Search
) -> list[Offer]:
    """What stands beside the winner: other numbers of clusters, and then other kinds."""
    winner, fits, search = choice.winner.solution, [], replace(search, init=None)
    if winner.family.aim == GROUPS and question.is_open:
        fits = other_groups(question, winner, choice.looks, search)
        # Two or three groups are often too few to act on.
        if winner.n_clusters < policy.OFFERED_SEGMENTS in question.counts:
            fits += [
                family.fit(question.task, policy.OFFERED_SEGMENTS, search)
                for family in question.of_aim(SEGMENTS)
            ]
    elif winner.family.aim == SEGMENTS and batteries:
        other_reading = question.task.changed(styled=() if question.task.styled else tuple(batteries))
        fits = [winner.family.fit(other_reading, winner.score.n_clusters, search)]
    return [*choice.beaten, *(question.offer(fit, search) for fit in fits)]
