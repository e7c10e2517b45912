"""The second aim: segments worth having, where a table is one cloud."""

import numpy as np

from engine.auto import policy
from engine.auto.families.segments import count_restated
from engine.auto.question import Choice, Ground, Offer, Question
from engine.auto.solution import SEGMENTS, Solution, label_together
from engine.search.settings import Search


def _steadiest(offers: list[Offer]) -> Offer:
    """The one that comes back best. The leading two get more refits, since a few may flatter."""
    leaders = sorted(offers, key=lambda offer: -offer.steadiness.margin)[:2]
    for offer in leaders:
        offer.steadiness.extend(policy.MOST_RESAMPLES // 2)
    return max(leaders, key=lambda offer: offer.steadiness.margin)


def _faults(question: Question, solution: Solution) -> int:
    """How many segments restate columns, or are too small to act on."""
    return count_restated(question.task, solution.labels) + int(np.sum(solution.shares < policy.SMALL_SHARE))


def make_segments(question: Question, search: Search) -> Choice:
    """The most segments that come back in other samples, restate no column, and are large enough."""
    (family,) = question.of_aim(SEGMENTS)
    counts = [k for k in question.counts if k <= policy.MOST_SEGMENTS or not question.is_open]
    stages = [search.stage(number / len(counts), (number + 1) / len(counts)) for number in range(len(counts))]
    label_together(fits := [family.fitted(question.task, *pair) for pair in zip(counts, stages, strict=True)])
    offers = [question.offer(fit, search) for fit in fits]
    if not question.is_open:
        return Choice(offers[0], Ground.COUNT_GIVEN)
    faults = {offer: _faults(question, offer.solution) for offer in offers}
    enough = [o for o in offers if o.solution.n_clusters >= policy.FEWEST_SEGMENTS] or offers
    sound = [o for o in enough if not faults[o]] or [o for o in offers if faults[o] == min(faults.values())]
    # Heavy blending makes any segments steady, and they describe less.
    sound.sort(key=lambda o: (getattr(o.solution.placer, "blend", 0), -o.solution.n_clusters))
    steady = next((offer for offer in sound if offer.steadiness.is_steady()), None)
    winner = steady or _steadiest(sound)
    beaten = [offer for offer in offers if offer is not winner]
    return Choice(winner, Ground.STEADY if steady else Ground.STEADIEST, beaten)
