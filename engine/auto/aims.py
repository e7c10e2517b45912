"""The two aims of the choice: find the groups that a table has, or else make segments of it.

Which of them applies is decided here, once. Neither sees any known classes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from engine.auto import policy
from engine.auto.families.segments import count_restated
from engine.auto.solution import GROUPS, SEGMENTS, Family, Solution, label_together
from engine.auto.steadiness import Steadiness
from engine.auto.task import Task
from engine.diagnostics.gaps import Borders
from engine.errors import InputError
from engine.screening.restating import find_restatements
from engine.screening.styles import level_share
from engine.search.settings import Search


class Ground(StrEnum):
    """Why a solution was taken."""

    GAPS = "gaps"
    OWN_EVIDENCE = "own evidence"
    OVERLAPPING = "overlapping"
    ONLY_GROUPS = "only groups were asked for"
    STEADY = "steady"
    STEADIEST = "steadiest"
    COUNT_GIVEN = "count given"


@dataclass(frozen=True, eq=False)
class Offer:
    """A solution, largest cluster first, and what is learnt about it only if somebody asks.

    `gap_test` takes the cluster of every row of the table.
    """

    solution: Solution
    gap_test: Callable[[np.ndarray], Borders]
    search: Search

    @cached_property
    def borders(self) -> Borders:
        """The verdict measures them on the same rows in the same way, so the two cannot disagree."""
        return self.gap_test(self.solution.all_labels)

    @cached_property
    def steadiness(self) -> Steadiness:
        """How well it comes back in other samples."""
        return Steadiness(self.solution, self.search)


@dataclass(frozen=True)
class Choice:
    """The `winner`, and the `ground` on which it was taken.

    `beaten` are the other segments that were tried, and `looks` the first looks at other numbers of groups.
    """

    winner: Offer
    ground: Ground
    beaten: Sequence[Offer] = ()
    looks: Sequence[Solution] = ()


def steadiest(offers: list[Offer]) -> Offer:
    """The one that comes back best. The leading two get more refits, since a few may flatter."""
    leaders = sorted(offers, key=lambda offer: -offer.steadiness.margin)[:2]
    for offer in leaders:
        offer.steadiness.extend(policy.MOST_RESAMPLES // 2)
    return max(leaders, key=lambda offer: offer.steadiness.margin)


def _has_steps(task: Task) -> np.ndarray:
    """Flags the columns of few values, or with a heap. They give any table sharp edges."""
    return task.cells.is_coarse | (task.cells.tie_chances > policy.HEAP_TIES)


def _follows_steps(task: Task, solution: Solution) -> bool:
    return bool(
        task.cells.between_shares(solution.labels)[_has_steps(task)].max(initial=0.0) > policy.MOST_STEP_SHARE
    )


def _follows_style(task: Task, solution: Solution) -> bool:
    places = np.cumsum(task.is_used) - 1
    shares = (level_share(task.cells, places[battery], solution.labels) for battery in task.styled)
    return any(share > policy.MOST_LEVEL_SHARE for share in shares)


@dataclass(frozen=True)
class Chooser:
    """Chooses among the fits of `families` to a `task`, with one of these `counts` of clusters."""

    task: Task
    families: tuple[Family, ...]
    counts: range
    gap_test: Callable[[np.ndarray], Borders]

    @property
    def is_open(self) -> bool:
        """Whether K is to be chosen too."""
        return len(self.counts) > 1

    def _of_aim(self, aim: str) -> list[Family]:
        return [family for family in self.families if family.aim == aim]

    def _offer(self, solution: Solution, search: Search) -> Offer:
        return Offer(solution, self.gap_test, search.stage(1.0, 1.0))

    def _overlap_is_evident(self, solution: Solution, search: Search) -> bool:
        """Whether groups without a gap fit the table better than cuts of one cloud would."""
        task, score, count = self.task, solution.score, solution.n_clusters
        if _has_steps(task).mean() <= 0.5 or (count == 2 and not self.is_open):
            if self.is_open:
                return score.evidence > policy.OVERLAPPING_EVIDENCE
            return score.evidence + score.told.complexity / 2 > policy.GIVEN_EVIDENCE
        # Among ratings and categories, any relation passes for evidence. But only real classes use it up.
        if score.evidence <= 2 * policy.OVERLAPPING_EVIDENCE or count + 2 > len(task.rows):
            return False
        looks = (self._of_aim(GROUPS)[0].first_look(task, k, search) for k in (count, count + 2))
        here, further = (look.score.evidence for look in looks)
        return further < policy.EVIDENCE_FALL * here

    def _ground(self, offer: Offer) -> Ground | None:
        """Why these clusters are natural groups; None if nothing shows that they are."""
        task, solution = self.task, offer.solution
        restatements = find_restatements(task.cells, solution.labels)
        if not all(restatement.differs_widely for restatement in restatements):
            return None
        if not offer.borders.is_cut:
            return Ground.GAPS
        if (
            restatements
            or solution.score.n_suspects
            or _follows_style(task, solution)
            or _follows_steps(task, solution)
        ):
            return None
        if solution.is_evident:
            return Ground.OWN_EVIDENCE
        return Ground.OVERLAPPING if self._overlap_is_evident(solution, offer.search) else None

    def _counted_by_gaps(self, offer: Offer, search: Search) -> Offer:
        """Fewer groups if some are mere cuts of others, and more for as long as gaps part them all."""
        family, count = offer.solution.family, offer.solution.n_clusters

        def with_count(wanted: int) -> Offer | None:
            if wanted not in self.counts or family.refusal(self.task, wanted):
                return None
            other = self._offer(family.fitted(self.task, wanted, search).by_size(), search)
            is_whole = other.solution.n_clusters == wanted and not other.solution.score.n_suspects
            return other if is_whole and self._ground(other) is Ground.GAPS else None

        if (n_peaks := offer.borders.count_peaks(policy.LEAST_DIP)) < count:
            fewer = with_count(n_peaks)
            return fewer if fewer and fewer.borders.count_peaks(policy.LEAST_DIP) == n_peaks else offer
        while count < policy.MOST_SCANNED and offer.borders.gaps().is_complete:
            if not (more := with_count(count := count + 1)) or not more.borders.gaps().is_complete:
                break
            if any(pair.valley.z < policy.SURE_Z for pair in more.borders.gaps().pairs):
                break
            offer = more
        return offer

    def _candidates(self, search: Search, is_optional: bool) -> tuple[list[Solution], list[Solution]]:
        """The fits that may be natural groups, the likeliest first, and looks at each number of them.

        The first family leads, and each may then propose a better fit. If groups are `is_optional` and no
        look has any worth, none is finished.
        """
        task, counts, (first, *_) = self.task, self.counts, (families := self._of_aim(GROUPS))
        if refusal := first.refusal(task, counts[0]):
            raise InputError(refusal)
        looks = first.looks(task, counts, search.stage(0.0, 0.5)) if self.is_open else []
        if looks and is_optional and looks[0].score.worth <= 0:
            fits = [replace(looks[0], is_rough=True)]
        else:
            fits = [first.fitted(task, looks[0].n_clusters if looks else counts[0], search.stage(0.5, 0.8))]
        for number, family in enumerate(families if counts[0] > 1 else ()):
            stage = search.stage(0.8, 1.0).stage(number / len(families), (number + 1) / len(families))
            if proposal := family.propose(task, counts, fits[0], stage):
                fits.insert(0, proposal)
        return [fit for fit in fits if not fit.is_rough], looks

    def groups(self, search: Search, is_optional: bool) -> Choice | None:
        """The natural groups. None if there are none, unless the best try is wanted anyway."""
        fits, looks = self._candidates(search.stage(0.0, 0.8), is_optional)
        offers = [self._offer(fit.by_size(), search.stage(0.0, 0.8)) for fit in fits]
        for offer in offers if is_optional or self.is_open or len(offers) > 1 else ():
            if ground := self._ground(offer):
                is_bell_like = (
                    not offer.solution.is_evident or offer.solution.family is self._of_aim(GROUPS)[0]
                )
                if (
                    ground is Ground.GAPS
                    and self.is_open
                    and is_bell_like
                    and offer.solution.n_clusters <= policy.MOST_SCANNED
                ):
                    offer = self._counted_by_gaps(offer, search.stage(0.8, 1.0))
                return Choice(offer, ground, looks=looks)
        return None if is_optional else Choice(offers[0], Ground.ONLY_GROUPS, looks=looks)

    def _other_groups(self, winner: Solution, looks: Sequence[Solution], search: Search) -> list[Solution]:
        """The winner's family with the next best numbers of clusters."""
        family, count = winner.family, winner.n_clusters
        is_scanned = any(look.family is family and look.n_clusters == count for look in looks)
        wanted = [look.n_clusters for look in looks] if is_scanned else [count + 1, count - 1]
        wanted = [k for k in wanted if k != count and k in self.counts and not family.refusal(self.task, k)]
        return [family.fitted(self.task, k, search.stage(0.0, 0.0)) for k in wanted[: policy.N_OTHER_COUNTS]]

    def _faults(self, solution: Solution) -> int:
        """How many segments restate columns, or are too small to act on."""
        return count_restated(self.task, solution.labels) + int(np.sum(solution.shares < policy.SMALL_SHARE))

    def segments(self, search: Search) -> Choice:
        """The most segments that come back in other samples, restate no column, and are large enough."""
        (family,) = self._of_aim(SEGMENTS)
        counts = [k for k in self.counts if k <= policy.MOST_SEGMENTS or not self.is_open]
        stages = [
            search.stage(number / len(counts), (number + 1) / len(counts)) for number in range(len(counts))
        ]
        label_together(fits := [family.fitted(self.task, *pair) for pair in zip(counts, stages, strict=True)])
        offers = [self._offer(fit.by_size(), search) for fit in fits]
        if not self.is_open:
            return Choice(offers[0], Ground.COUNT_GIVEN)
        faults = {offer: self._faults(offer.solution) for offer in offers}
        enough = [o for o in offers if o.solution.n_clusters >= policy.FEWEST_SEGMENTS] or offers
        sound = [o for o in enough if not faults[o]] or [
            o for o in offers if faults[o] == min(faults.values())
        ]
        # Heavy blending makes any segments steady, and they describe less.
        sound.sort(key=lambda o: (-getattr(o.solution.placer, "least_own", 1.0), -o.solution.n_clusters))
        steady = next((offer for offer in sound if offer.steadiness.is_steady()), None)
        winner = steady or steadiest(sound)
        beaten = [offer for offer in offers if offer is not winner]
        return Choice(winner, Ground.STEADY if steady else Ground.STEADIEST, beaten)

    def _reseeded(self, offer: Offer, search: Search) -> Offer:
        """The same family and K, searched for afresh with the seed of `search`."""
        earlier = offer.solution
        solution = earlier.family.fitted(self.task, earlier.score.n_clusters, search).by_size()
        return (
            offer
            if np.array_equal(solution.labels, earlier.labels) and solution.placer == earlier.placer
            else self._offer(solution, search)
        )

    def choose(self, search: Search) -> Choice:
        """Groups if the table has them or nothing else is allowed, and otherwise segments."""
        if self.is_open and search.seed != (seed := policy.CHOOSING_SEED):
            choice, last = self.choose(replace(search, seed=seed).stage(0.0, 0.8)), search.stage(0.8, 1.0)
            beaten = [self._reseeded(offer, last) for offer in choice.beaten]
            return replace(choice, winner=self._reseeded(choice.winner, last), beaten=beaten)
        if not self._of_aim(GROUPS):
            return self.segments(search)
        may_segment = bool(self._of_aim(SEGMENTS)) and self.counts[0] > 1
        return self.groups(search.stage(0.0, 0.6), may_segment) or self.segments(search.stage(0.6, 1.0))

    def others(self, choice: Choice, batteries: Sequence[np.ndarray], search: Search) -> list[Offer]:
        """What stands beside the winner: other numbers of clusters, and then other kinds."""
        winner, fits, search = choice.winner.solution, [], replace(search, init=None)
        if winner.family.aim == GROUPS and self.is_open:
            fits = self._other_groups(winner, choice.looks, search)
            # Two or three groups are often too few to act on.
            if winner.n_clusters < policy.OFFERED_SEGMENTS in self.counts:
                fits += [
                    family.fit(self.task, policy.OFFERED_SEGMENTS, search)
                    for family in self._of_aim(SEGMENTS)
                ]
        elif winner.family.aim == SEGMENTS and batteries:
            other_reading = self.task.changed(styled=() if self.task.styled else tuple(batteries))
            fits = [winner.family.fit(other_reading, winner.score.n_clusters, search)]
        return [*choice.beaten, *(self._offer(fit.by_size(), search) for fit in fits)]
