"""What sets a cluster apart, said in the answers' own words. Cards, names and personas all start here."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from clusterprism.segments.answers import REVERSED, scale_words
from clusterprism.segments.profile import Line, SegmentTable, with_answer

_LARGE_DIFFERENCE = 1.0
_NO_DIFFERENCE = 0.1
# A small cluster this many standard deviations out is worth a word, though chance is not ruled out.
_FAR = 0.5
# Lying between the other clusters counts as this many standard deviations, times the variable's effect size.
_WORTH_OF_THE_MIDDLE = 0.5
_LEAST_EFFECT_FOR_A_MIDDLE = 0.3
# Each further answer in a run, such as "Agree or Strongly agree", must widen the cluster's lead by this much.
_COST_OF_AN_ANSWER = 0.04
_LEAST_LEAD = 0.1
# What is true of fewer than half of a cluster, or was not chosen, says less about who they are.
_WORTH_OF_A_MINORITY, _WORTH_OF_A_NO = 0.75, 0.8
_WORTH_OF_A_REPEAT = 0.7
_WORTH_OF_A_DOUBT = 0.3
_HOW_OFTEN = {1: "more often", 0: "about as often as others", -1: "less often"}
_HOW_FAR = {1: "far from the average, on either side", -1: "close to the average"}
_LEAST_CHANGE_OF_SPREAD = 0.2


class Form(Enum):
    """How a trait is put."""

    AMOUNT = auto()
    TICK = auto()
    ANSWER = auto()
    SPREAD = auto()
    """The distance from the average, for a cluster whose own average tells nothing, such as a ring."""


@dataclass(frozen=True, eq=False)
class Trait:
    """One thing about one cluster, with a figure for the cluster and the same figure for all rows."""

    line: Line
    cluster: int
    form: Form
    value: float
    total: float
    side: int
    """1 above the total, -1 below it, 0 in the middle. On a scale, the end that the answers are at."""
    strength: float
    """For ranking, in about standard deviations."""
    is_clear: bool = True
    """False for a mere leaning, which only fills a card."""
    answers: tuple[str, ...] = ()
    """The category, or the run of a scale's answers, whose share `value` is."""
    typical_answer: str = ""
    """The one answer that stands for the cluster best."""
    subject: str = ""
    """The question or the column, in plain words."""

    @property
    def is_share(self) -> bool:
        return self.form in (Form.TICK, Form.ANSWER)

    @property
    def text(self) -> str:
        """Such as "Price matters: Agree or Strongly agree". `value` and `total` are its figures."""
        if self.answers:
            first, *_, last = self.answers * 2
            run = " or ".join(self.answers) if len(self.answers) < 3 else f"from {first} to {last}"
            return with_answer(self.subject, run)
        if self.form is Form.SPREAD:
            return with_answer(self.subject, _HOW_FAR[self.side])
        if self.form is not Form.TICK:
            return with_answer(self.subject, self._level)
        if self.side > 0 and self.is_clear and self.value > 0.5:
            return self.subject
        if self.side < 0 and not self.value:
            return with_answer(self.subject, "never")
        return with_answer(self.subject, _HOW_OFTEN[self.side])

    @property
    def _level(self) -> str:
        if self.typical_answer:
            return f"towards “{self.typical_answer}”"
        if not self.side:
            return "mid-range" if self.is_clear else "about average"
        is_large = abs(self.line.differences[self.cluster]) >= _LARGE_DIFFERENCE
        degree = "much " if is_large else "" if self.is_clear else "slightly "
        return degree + ("higher" if self.side > 0 else "lower")


def traits_of(table: SegmentTable, cluster: int, *, clustered: bool = True) -> list[Trait]:
    """One trait for each variable, the most telling first. The batteries take turns.

    A descriptive column needs a significant difference. A clustered one always has a trait, so that a cluster
    in the middle can be described too.
    """
    if not table.sizes[cluster]:
        return []
    best: dict[str, Trait] = {}
    for line in table.telling_lines:
        if line.is_clustered is clustered and (trait := _trait(line, cluster)):
            rival = best.get(line.variable.name)
            if rival is None or trait.strength > rival.strength + 1e-9:
                subject = table.subjects[line.variable.name]
                subject = subject.removesuffix(REVERSED) if trait.typical_answer else subject
                best[line.variable.name] = replace(trait, subject=subject)
    if clustered and not any(trait.is_clear for trait in best.values()):
        best = {name: spread for name, trait in best.items() if (spread := _of_the_spread(trait))} or best
    ranked = sorted(best.values(), key=lambda trait: -round(trait.strength, 9))
    n_before: dict[str, int] = {}
    worth = {}
    for trait in ranked:
        battery = trait.line.variable.battery if trait.form is not Form.TICK else ""
        n_before[battery] = n_before.get(battery, -1) + 1
        worth[trait] = trait.strength * (_WORTH_OF_A_REPEAT if battery and n_before[battery] else 1)
    return sorted(ranked, key=lambda trait: (not trait.is_clear, -round(worth[trait], 9)))


def _trait(line: Line, cluster: int) -> Trait | None:
    value, difference = float(line.values[cluster]), float(line.differences[cluster])
    is_clear = line.is_trait_of(cluster) or (line.is_clustered and abs(difference) >= _FAR)
    if math.isnan(value) or not (is_clear or line.is_clustered):
        return None
    side = int(np.sign(difference)) if abs(difference) >= _NO_DIFFERENCE else 0
    strength = abs(difference) * (1 if is_clear else _WORTH_OF_A_DOUBT)
    if line.category is not None:
        if difference < 0:
            return None
        strength *= 1 if value > 0.5 else _WORTH_OF_A_MINORITY
        answer = line.category
        return Trait(line, cluster, Form.ANSWER, value, line.total, 1, strength, is_clear, (answer,), answer)
    if line.is_share:
        strength *= 1 if (value > 0.5) == (difference > 0) else _WORTH_OF_A_MINORITY
        strength *= 1 if difference > 0 else _WORTH_OF_A_NO
        return Trait(line, cluster, Form.TICK, value, line.total, side, strength, is_clear)
    if line.scale is not None:
        return _on_a_scale(line, cluster, side if is_clear else 0, strength)
    if not is_clear and _lies_between(line, cluster):
        return Trait(
            line, cluster, Form.AMOUNT, value, line.total, 0, _WORTH_OF_THE_MIDDLE * line.effect_size
        )
    end = _word_at_the_end(line, side) if is_clear else ""
    return Trait(line, cluster, Form.AMOUNT, value, line.total, side, strength, is_clear, (), end)


def _of_the_spread(trait: Trait) -> Trait | None:
    """A trait if the cluster's rows lie clearly further from the average than most, or closer."""
    line = trait.line
    if trait.form is not Form.AMOUNT or line.distances is None or not line.spread:
        return None
    own, usual = float(line.distances[trait.cluster]), line.total_distance
    size = abs(own - usual) / line.spread
    if abs(own / usual - 1) < _LEAST_CHANGE_OF_SPREAD or not line.is_beyond_chance(trait.cluster, size):
        return None
    side = 1 if own > usual else -1
    return Trait(line, trait.cluster, Form.SPREAD, own, usual, side, size, subject=trait.subject)


def _lies_between(line: Line, cluster: int) -> bool:
    others = np.nan_to_num(line.differences - line.differences[cluster])
    is_flanked = min(others.max(), -others.min()) >= _LEAST_EFFECT_FOR_A_MIDDLE
    return bool(is_flanked and line.effect_size >= _LEAST_EFFECT_FOR_A_MIDDLE)


def _word_at_the_end(line: Line, side: int) -> str:
    """Of a scale that has words for its ends only."""
    words = scale_words(line.variable)
    return words[max(words) if side > 0 else min(words)] if len(words) > 1 else ""


def _on_a_scale(line: Line, cluster: int, side: int, strength: float) -> Trait:
    """The run of answers in which the cluster leads the total by most. `side` is that of a clear mean."""
    scale = line.scale
    assert scale is not None
    n_points, own = len(scale.words), scale.shares[:, cluster]
    leads = own - scale.totals
    ends = {
        1: [slice(n_points - width, n_points) for width in range(1, (n_points + 1) // 2 + 1)],
        -1: [slice(0, width) for width in range(1, (n_points + 1) // 2 + 1)],
        0: [slice(first, first + width) for width in (1, 2) for first in range(1, n_points - width)],
    }
    # The mark of a descriptive column is about its mean, so only that end of the scale may be quoted.
    sides = [side] if not line.is_clustered else [side, 0] if side else [1, -1, 0]
    end, run = max(
        ((end, run) for end in sides for run in ends[end]),
        key=lambda found: leads[found[1]].sum() - _COST_OF_AN_ANSWER * len(leads[found[1]]),
    )
    value, total = float(own[run].sum()), float(scale.totals[run].sum())
    lead = (value - total) / (math.sqrt(max(total * (1 - total), 0)) or math.inf)
    is_clear = bool(side) or (value - total >= _LEAST_LEAD and line.is_beyond_chance(cluster, lead))
    strength = max(strength, lead * (1 if is_clear else _WORTH_OF_A_DOUBT))
    answers = scale.words[run]
    typical = answers[int(np.argmax(leads[run]))]
    return Trait(line, cluster, Form.ANSWER, value, total, end, strength, is_clear, answers, typical)
