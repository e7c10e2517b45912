"""A name for each cluster, in the words of the answers that set it apart. A name is never cut off."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from clusterprism.segments.answers import capitalised, is_span, scale_words
from clusterprism.segments.profile import Line, SegmentTable, with_answer
from clusterprism.segments.traits import Form, Trait, traits_of
from clusterprism.tables.surveys.questions import shortened

_MOST_PHRASES = 6
_MOST_TRAITS_TRIED = 40
_AVERAGE = "Near the average"
_LONGEST_PLAIN_SUBJECT = 20
# A set of items moves as one if this share of them leans one way, by so many standard deviations on average.
_LEAST_AGREEMENT, _LEAST_SET_DIFFERENCE = 0.9, 0.3
_FEWEST_SET_ITEMS, _FEWEST_LOOSE_TICKS = 2, 6
_WORTH_OF_A_SET, _WORTH_OF_TICKS = 1.25, 1.3
_HARDLY_ANY, _FEW = 0.05, 0.3
_DENIALS = ("not", "rarely", "less often")
_CLAUSE = re.compile(r"(?i)[,;:] | (?=(?:when|whenever|because|even|if|while|so that|in order|such as) )")
_SPAN = re.compile(r"(\D+?)[_. ]*\d+\w? to \1[_. ]*\d+\w?")


@dataclass(frozen=True, eq=False)
class _Phrase:
    """Part of a name, such as "high Milk", which is a `level` and its `words`."""

    level: str
    words: str
    strength: float
    leanings: np.ndarray
    """How far each cluster leans this way, in standard deviations."""
    answer: str | None = None

    def __str__(self) -> str:
        return with_answer(f"{self.level} {self.words}".strip(), self.answer)


def suggest_names(table: SegmentTable, longest: int) -> tuple[str, ...]:
    """Different names of at most `longest` characters, from the clustered variables alone."""
    names: dict[int, str] = {}
    taken: set[frozenset[str]] = set()
    wording = _Wording(table, longest)
    for cluster in np.argsort(-table.shares, kind="stable").tolist():
        for parts in _options(wording, cluster, taken):
            name = _joined(parts)
            if len(name) <= longest and _key(parts) not in taken and name not in names.values():
                taken.add(_key(parts))
                names[cluster] = name
                break
        else:
            names[cluster] = f"Segment {cluster + 1}"
    return tuple(names[cluster] for cluster in range(len(names)))


def _key(parts: list[_Phrase]) -> frozenset[str]:
    return frozenset(str(part).casefold() for part in parts)


def _options(wording: "_Wording", cluster: int, taken: set[frozenset[str]]) -> Iterator[list[_Phrase]]:
    """The strongest phrase with a second, then alone, and then the same for the next strongest.

    Where a pair is `taken`, half of it would say even less, so figures come first.
    """
    is_crowded = False
    phrases = list(islice(wording.phrases(cluster), _MOST_PHRASES))
    for place, first in enumerate(phrases):
        seconds = sorted(phrases[place + 1 :], key=lambda second: -_worth_beside(first, second, cluster))
        # A name should say what the cluster is, and not only what it is not.
        seconds.sort(key=lambda second: first.level in _DENIALS and second.level in _DENIALS)
        yield from ([first, second] for second in seconds)
        is_crowded = is_crowded or any(_key([first, second]) in taken for second in seconds)
        if not is_crowded:
            yield [first]
    figures = list(wording.last_resorts(cluster))
    # Phrases on one variable share its leanings.
    yield from ([one, other] for one, other in combinations(figures, 2) if one.leanings is not other.leanings)
    yield from ([phrase] for phrase in (*phrases, *figures))


def _worth_beside(first: _Phrase, second: _Phrase, cluster: int) -> float:
    """More if it tells the cluster from another of which `first` is true as well."""
    others = np.where(np.arange(len(first.leanings)) == cluster, -np.inf, np.nan_to_num(first.leanings))
    rival = int(np.argmax(others))
    if not others[rival] >= first.leanings[cluster] / 2 > 0:
        return second.strength
    return second.strength + float(np.nan_to_num(second.leanings[cluster] - second.leanings[rival]))


def _joined(parts: list[_Phrase]) -> str:
    parts = sorted(parts, key=lambda part: part.level in _DENIALS)
    first, last = parts[0], parts[-1]
    if len(parts) == 2 and first.answer is not None and first.answer == last.answer:
        name = f"{first.words} and {last}"
    elif len(parts) == 2 and first.level == last.level != "":
        name = f"{first} {'or' if first.level in _DENIALS else 'and'} {last.words}"
    else:
        name = ("; " if any("," in part.words for part in parts) else ", ").join(map(str, parts))
    return capitalised(name)


class _Wording:
    """Makes phrases. Whether a word can stand alone depends on the rest of the table."""

    def __init__(self, table: SegmentTable, longest: int) -> None:
        self.table, self.longest = table, longest
        lines = [line for line in table.telling_lines if line.is_clustered]
        self.n_uses = Counter(line.category for line in lines)
        sets: dict[str, list[Line]] = defaultdict(list)
        for line in lines:
            if line.category is None and (line.variable.battery or line.variable.is_tick):
                sets[line.variable.battery].append(line)
        self.sets = {
            battery: items
            for battery, items in sets.items()
            if len(items) >= (_FEWEST_LOOSE_TICKS if items[0].variable.is_tick else _FEWEST_SET_ITEMS)
        }

    def phrases(self, cluster: int) -> Iterator[_Phrase]:
        """The strongest first. A battery of ratings that moves as one is named in place of its items."""
        traits = [trait for trait in traits_of(self.table, cluster) if trait.is_clear]
        wholes = {battery: self._of_a_set(battery, cluster) for battery in self.sets} if traits else {}
        found = [phrase for phrase in wholes.values() if phrase]
        for trait in traits[:_MOST_TRAITS_TRIED]:
            battery = trait.line.variable.battery
            if trait.form is Form.TICK or not (
                wholes.get(battery) and _subject_of(battery, self.sets[battery])
            ):
                fitting = (self._of_a_trait(trait, subject) for subject in self._subjects(trait))
                found += islice((phrase for phrase in fitting if len(str(phrase)) <= self.longest), 1)
        return iter({str(each): each for each in sorted(found, key=lambda each: -each.strength)}.values())

    def last_resorts(self, cluster: int) -> Iterator[_Phrase]:
        """For clusters that differ only in degree, or in nothing."""
        if not self.table.sizes[cluster]:
            return
        traits = traits_of(self.table, cluster)[:_MOST_PHRASES]
        amounts = [trait for trait in traits if trait.is_clear and trait.form is Form.AMOUNT]
        for trait in amounts:
            decimals = max(1 - math.floor(math.log10(trait.line.spread or 1)), 0)
            for subject in self._subjects(trait):
                yield _Phrase("", f"{subject} around {trait.value:z,.{decimals}f}", 0, trait.line.differences)
        if not amounts and not any(trait.is_clear and trait.side for trait in traits):
            yield _Phrase("", _AVERAGE, 0, np.zeros(0))

    def _subjects(self, trait: Trait) -> Iterator[str]:
        """Ever shorter ways to say what was asked, each whole: the question, its main clause, the column."""
        subject = trait.subject
        if (
            not trait.side
            and trait.form is Form.AMOUNT
            and (battery := trait.line.variable.battery) in self.sets
        ):
            subject = _subject_of(battery, self.sets[battery]) or subject
        briefer = (
            shortened(subject, width) for width in (self.longest // 2, self.longest - 12, len(subject) - 1)
        )
        subject = next((text for text in briefer if "…" not in text), subject).rstrip(".")
        yield subject
        if (clause := _CLAUSE.split(subject)[0]).count(" ") >= 2:
            yield clause
        yield trait.line.variable.name.replace("_", " ")

    def _of_a_trait(self, trait: Trait, subject: str) -> _Phrase:
        line, level = trait.line, ""
        leanings = line.differences * trait.side if trait.side else 1 - np.abs(line.differences)
        if trait.form is Form.TICK:
            words = subject
            level = _how_often(trait)
            words = f"“{words}”" if trait.side < 0 and " " in words else words
        elif trait.form is Form.SPREAD:
            level, words = "extreme" if trait.side > 0 else "moderate", subject
        elif line.category is not None and self._speaks(line.category, subject):
            level, words = "" if trait.value > 0.5 else "often", line.category.replace("_", " ")
        elif line.variable.nicknames:
            words = line.variable.nicknames[trait.side + 1]
        elif trait.typical_answer:
            return _Phrase("", subject, trait.strength, leanings, trait.typical_answer)
        else:
            level, words = _level(leanings, trait.side, trait.cluster), subject
            if (
                subject.count(" ") > 1 and " " in line.variable.label
            ):  # A statement reads badly straight after the word.
                level, words = f"{level} on", f"“{subject}”"
        return _Phrase(level, words, trait.strength, leanings)

    def _speaks(self, category: str, subject: str) -> bool:
        """ "Shops online weekly" needs no long question before it. "Agree", which many have, says nothing."""
        is_phrase = category[:1].isalpha() and " " in category and self.n_uses[category] == 1
        return is_phrase and len(subject) > _LONGEST_PLAIN_SUBJECT

    def _of_a_set(self, battery: str, cluster: int) -> _Phrase | None:
        items = self.sets[battery]
        differences = np.nan_to_num([line.differences for line in items])
        means = differences.mean(axis=0)
        side = int(np.sign(means[cluster]))
        # Each tick is a rough measure, so a set of them moves less far than a battery of ratings.
        weight = _WORTH_OF_TICKS if items[0].variable.is_tick else 1
        if weight * abs(means[cluster]) < _LEAST_SET_DIFFERENCE:
            return None
        if np.mean(np.sign(differences[:, cluster]) == side) < _LEAST_AGREEMENT:
            return None
        subject, level = _subject_of(battery, items), ""
        if not subject and len(self.sets) > 1:
            return None
        if items[0].variable.is_tick:
            words = f"says yes to {'many' if side > 0 else 'few'}"
            words = with_answer(subject, words) if subject and len(self.sets) > 1 else words
        elif any(scale_words(line.variable) for line in items):
            if not (answer := _shared_answer(items, cluster)):
                return None
            words = with_answer(subject, answer) if subject else f"often “{answer}”"
        else:
            level, words = _level(means * side, side, cluster), subject or "ratings"
        worth = _WORTH_OF_A_SET if subject or items[0].variable.is_tick else 1
        phrase = _Phrase(level, words, worth * weight * abs(means[cluster]), means * side)
        return phrase if len(str(phrase)) <= self.longest else None


def _how_often(trait: Trait) -> str:
    if trait.side > 0:
        return "" if trait.value > 0.5 else "often"
    return "not" if trait.value < _HARDLY_ANY else "rarely" if trait.value < _FEW else "less often"


def _level(leanings: np.ndarray, side: int, cluster: int) -> str:
    """Of several clusters on one side, the one that is clearly furthest out is "highest" or "lowest"."""
    if not side:
        return "mid-range"
    runner_up = np.nan_to_num(np.delete(leanings, cluster)).max(initial=0)
    is_extreme = _LEAST_SET_DIFFERENCE <= runner_up <= leanings[cluster] - _LEAST_SET_DIFFERENCE
    return ("high" if side > 0 else "low") + "est" * bool(is_extreme)


def _subject_of(battery: str, items: list[Line]) -> str:
    """A battery without a question is called after its first and last items, which may share a stem."""
    if span := _SPAN.fullmatch(battery):
        return span[1].replace("_", " ") if len(span[1]) > 1 else ""
    return "" if is_span(battery, items[0].variable) else battery


def _shared_answer(items: list[Line], cluster: int) -> str:
    """The answer that the cluster gives most beyond the total, if all items have the same words."""
    scales = [line.scale for line in items if line.scale is not None]
    if len(scales) < len(items) or len({scale.words for scale in scales}) > 1:
        return ""
    leads = np.nansum([scale.shares[:, cluster] - scale.totals for scale in scales], axis=0)
    return scales[0].words[int(np.argmax(leads))]
