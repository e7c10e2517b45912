"""The first aim: the natural groups of a table, if anything shows that it has some."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.auto import policy
from engine.auto.question import Choice, Ground, Offer, Question
from engine.auto.solution import GROUPS, Solution
from engine.auto.task import Task
from engine.diagnostics.cautions import are_unrelated
from engine.diagnostics.gaps import SURE_Z
from engine.errors import InputError
from engine.screening.restating import find_restatements
from engine.screening.styles import level_share
from engine.search.settings import Search


def _follows_steps(task: Task, solution: Solution) -> bool:
    return bool(
        task.cells.between_shares(solution.labels)[task.has_steps].max(initial=0.0) > policy.MOST_STEP_SHARE
    )


def _follows_style(task: Task, solution: Solution) -> bool:
    places = np.cumsum(task.is_used) - 1
    shares = (level_share(task.cells, places[battery], solution.labels) for battery in task.styled)
    return any(share > policy.MOST_LEVEL_SHARE for share in shares)


def _overlap_is_evident(question: Question, solution: Solution, search: Search) -> bool:
    """Whether groups without a gap fit the table better than cuts of one cloud would."""
    task, score, count = question.task, solution.score, solution.n_clusters
    if task.has_steps.mean() <= 0.5 or (count == 2 and not question.is_open):
        if question.is_open:
            return score.evidence > policy.OVERLAPPING_EVIDENCE
        return score.evidence + score.told.complexity / 2 > policy.GIVEN_EVIDENCE
    # Among ratings and categories, any relation passes for evidence. But only real classes use it up.
    if score.evidence <= 2 * policy.OVERLAPPING_EVIDENCE or count + 2 > len(task.rows):
        return False
    looks = (question.of_aim(GROUPS)[0].first_look(task, k, search) for k in (count, count + 2))
    here, further = (look.score.evidence for look in looks)
    return further < policy.EVIDENCE_FALL * here


def _ground(question: Question, offer: Offer) -> Ground | None:
    """Why these clusters are natural groups; None if nothing shows that they are."""
    task, solution = question.task, offer.solution
    restatements = find_restatements(task.cells, solution.labels)
    if not all(restatement.differs_widely for restatement in restatements):
        return None
    if not offer.borders.is_cut:
        return Ground.GAPS if offer.borders.gaps().is_sure or not are_unrelated(task.cells) else None
    if (
        restatements
        or solution.score.n_suspects
        or _follows_style(task, solution)
        or _follows_steps(task, solution)
    ):
        return None
    if solution.is_evident:
        return Ground.OWN_EVIDENCE
    return Ground.OVERLAPPING if _overlap_is_evident(question, solution, offer.search) else None


def _counted_by_gaps(question: Question, offer: Offer, search: Search) -> Offer:
    """Fewer groups if some are mere cuts of others, and more for as long as gaps part them all."""
    family, count = offer.solution.family, offer.solution.n_clusters

    def with_count(wanted: int) -> Offer | None:
        if wanted not in question.counts or family.refusal(question.task, wanted):
            return None
        other = question.offer(family.fitted(question.task, wanted, search), search)
        is_whole = other.solution.n_clusters == wanted and not other.solution.score.n_suspects
        return other if is_whole and _ground(question, other) is Ground.GAPS else None

    if (n_peaks := offer.borders.count_peaks(policy.LEAST_DIP)) < count:
        fewer = with_count(n_peaks)
        return fewer if fewer and fewer.borders.count_peaks(policy.LEAST_DIP) == n_peaks else offer
    while count < policy.MOST_SCANNED and offer.borders.gaps().is_complete:
        if not (more := with_count(count := count + 1)) or not more.borders.gaps().is_complete:
            break
        # A search can open a slight gap in a few rows.
        if any(pair.valley.z < SURE_Z for pair in more.borders.gaps().pairs):
            break
        offer = more
    return offer


def _candidates(
    question: Question, search: Search, is_optional: bool
) -> tuple[list[Solution], list[Solution]]:
    """The fits that may be natural groups, the likeliest first, and looks at each number of them.

    The first family leads, and each may then propose a better fit. If groups are `is_optional` and no
    look has any worth, none is finished.
    """
    task, counts, (first, *_) = question.task, question.counts, (families := question.of_aim(GROUPS))
    if refusal := first.refusal(task, counts[0]):
        raise InputError(refusal)
    looks = first.looks(task, counts, search.stage(0.0, 0.5)) if question.is_open else []
    if looks and is_optional and looks[0].score.worth <= 0:
        fits = [replace(looks[0], is_rough=True)]
    else:
        fits = [first.fitted(task, looks[0].n_clusters if looks else counts[0], search.stage(0.5, 0.8))]
    for number, family in enumerate(families if counts[0] > 1 else ()):
        stage = search.stage(0.8, 1.0).stage(number / len(families), (number + 1) / len(families))
        if proposal := family.propose(task, counts, fits[0], stage):
            fits.insert(0, proposal)
    return [fit for fit in fits if not fit.is_rough], looks


def find_groups(question: Question, search: Search, is_optional: bool) -> Choice | None:
    """The natural groups. None if there are none, unless the best try is wanted anyway."""
    first = search.stage(0.0, 0.8)
    fits, looks = _candidates(question, first, is_optional)
    offers = [question.offer(fit, first) for fit in fits]
    # With nothing to decide, the gaps need not be measured yet.
    for offer in offers if is_optional or question.is_open or len(offers) > 1 else ():
        if ground := _ground(question, offer):
            solution = offer.solution
            # The other families that bring their own evidence have counted their clusters by it.
            is_counted = solution.is_evident and solution.family is not question.of_aim(GROUPS)[0]
            is_few = solution.n_clusters <= policy.MOST_SCANNED
            if ground is Ground.GAPS and question.is_open and is_few and not is_counted:
                offer = _counted_by_gaps(question, offer, search.stage(0.8, 1.0))
            return Choice(offer, ground, looks=looks)
    return None if is_optional else Choice(offers[0], Ground.ONLY_GROUPS, looks=looks)


def other_groups(
    question: Question, winner: Solution, looks: Sequence[Solution], search: Search
) -> list[Solution]:
    """The winner's family with the next best numbers of clusters."""
    family, count = winner.family, winner.n_clusters
    is_scanned = any(look.family is family and look.n_clusters == count for look in looks)
    wanted = [look.n_clusters for look in looks] if is_scanned else [count + 1, count - 1]
    wanted = [
        k for k in wanted if k != count and k in question.counts and not family.refusal(question.task, k)
    ]
    return [family.fitted(question.task, k, search.stage(0.0, 0.0)) for k in wanted[: policy.N_OTHER_COUNTS]]
