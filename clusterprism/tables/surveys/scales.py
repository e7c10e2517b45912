"""Finding the columns whose answers are points on an ordered scale."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from clusterprism.tables.cells import look_up
from clusterprism.tables.spellings import are_yes_and_no
from clusterprism.tables.surveys.wordings import (
    folded,
    is_no_opinion,
    mirror_images,
    place_answers,
    sounds_like_scale,
    split_number,
)
from clusterprism.tables.table import Column, Kind, Measure
from clusterprism.tables.wording import Notes, quoted

_MOST_SPELLINGS = 40
_LEAST_POINTS = 3
_MOST_SLIPS = 4
_CODES_AMONG_WORDS = ("-9", "-66", "-77", "-88", "-99", "-999", "98", "99", "999")


def find_scales(columns: Sequence[Column], declared: Mapping[str, Measure], notes: Notes) -> list[Column]:
    """The columns, with scales as Kind.ORDERED. `declared` holds the measures that the file states."""
    found = {column.name: column for column in columns}
    answers: dict[str, Counter[str]] = {}
    for column in columns:
        if column.kind is Kind.TEXT and are_yes_and_no(label for _, label in column.value_labels):
            continue
        if column.value_labels or declared.get(column.name) is Measure.ORDERED:
            found[column.name] = _coded(column, declared.get(column.name), notes)
        if found[column.name].kind is Kind.TEXT and declared.get(column.name) is not Measure.CATEGORICAL:
            answers[column.name] = _answers(column)
    found |= _numbered_scales(found, answers, notes)
    worded = {name: own for name, own in answers.items() if found[name].kind is Kind.TEXT}
    return list((found | _worded_scales(found, worded, notes)).values())


def _numbered_scales(
    columns: Mapping[str, Column], answers: Mapping[str, Counter[str]], notes: Notes
) -> dict[str, Column]:
    copies = Counter(frozenset(own) for own in answers.values())
    points_of = {name: _numbered(own, is_shared=copies[frozenset(own)] > 1) for name, own in answers.items()}
    known = [
        {folded(label): point for point, label in column.value_labels}
        for column in columns.values()
        if column.kind is Kind.ORDERED
    ]
    known += filter(None, points_of.values())
    for name, own in answers.items():
        # An item on which nobody chose a point between the labelled ends takes its fellows' scale.
        if own and not points_of[name] and all(map(split_number, own)):
            points_of[name] = next((points for points in known if set(map(folded, own)) <= points.keys()), {})
    return {
        name: _on_scale(columns[name], points, answers[name], notes)
        for name, points in points_of.items()
        if points
    }


def _worded_scales(
    columns: Mapping[str, Column], answers: Mapping[str, Counter[str]], notes: Notes
) -> dict[str, Column]:
    families: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    for name, own in answers.items():
        if placed := _placed(own):
            families[placed[0]][name] = placed[1]
    _adopt_sparse_items(families, answers)
    found: dict[str, Column] = {}
    for family, items in families.items():
        for names in _versions(items):
            spellings = sum((answers[name] for name in names), Counter())
            scores = {answer: score for name in names for answer, score in items[name].items()}
            if len(set(scores.values())) >= _LEAST_POINTS:
                points = _ranks(scores | mirror_images(family, scores))
                found |= {name: _on_scale(columns[name], points, spellings, notes) for name in names}
    return found


def _answers(column: Column) -> Counter[str]:
    """How often each answer was given, "don't know" apart. Empty for a column of very many answers."""
    counts = column.answer_counts if len(column.answer_counts) <= _MOST_SPELLINGS else Counter()
    return Counter({answer: count for answer, count in counts.items() if _is_answer(answer)})


def _is_answer(cell: str) -> bool:
    return not is_no_opinion(cell) and cell not in _CODES_AMONG_WORDS


def _numbered(answers: Counter[str], is_shared: bool) -> dict[str, float]:
    """Answers that all carry their number. "1 - North" does too, so there must be another sign of order."""
    parts = {folded(answer): part for answer in answers if (part := split_number(answer))}
    numbers = {number for number, _ in parts.values()}
    if len(parts) < len(set(map(folded, answers))) or len(numbers) < max(len(parts), 2):
        return {}
    is_worded = sum(sounds_like_scale(words) for _, words in parts.values()) >= min(2, len(parts) - 1)
    placed = place_answers({folded(words) for _, words in parts.values()})
    is_scale = is_worded or (
        (is_shared or placed) and len({words for _, words in parts.values()}) == len(parts)
    )
    if not is_scale or len(numbers) < _LEAST_POINTS or place_answers(parts.keys()):
        return {}
    return {answer: number for answer, (number, _) in parts.items()}


def _placed(answers: Counter[str]) -> tuple[str, dict[str, float]] | None:
    """Where the answers stand. A rare slip of the keyboard does not undo a scale."""
    counts: Counter[str] = Counter()
    for answer, count in answers.items():
        counts[folded(answer)] += count
    if not counts or (placed := place_answers(counts.keys())):
        return placed if counts else None
    rare = [answer for answer, count in counts.items() if count <= max(1, counts.total() / 100)]
    for slips in [*([answer] for answer in rare), rare] if 0 < len(rare) <= _MOST_SLIPS else []:
        if len(counts) - len(slips) > _LEAST_POINTS and (placed := place_answers(counts.keys() - slips)):
            return placed
    return None


def _adopt_sparse_items(
    families: dict[str, dict[str, dict[str, float]]], answers: Mapping[str, Counter[str]]
) -> None:
    """An item with few of its scale's answers, such as only "good" and "very good", joins the fuller ones."""
    pooled = {
        family: {answer: score for scores in items.values() for answer, score in scores.items()}
        for family, items in families.items()
    }
    home_of = {name: family for family, items in families.items() for name in items}
    for name, own in answers.items():
        given = set(families[home_of[name]][name] if name in home_of else map(folded, own))
        homes = [family for family, scores in pooled.items() if given and given <= scores.keys()]
        if homes and (home := max(homes, key=lambda family: len(pooled[family]))) != home_of.get(name):
            families[home_of.get(name, home)].pop(name, None)
            families[home][name] = {answer: pooled[home][answer] for answer in given}


def _versions(items: Mapping[str, dict[str, float]]) -> list[list[str]]:
    """Items of one family share a scale, unless several of them use a clearly shorter version of it."""
    used = {name: frozenset(scores.values()) for name, scores in items.items()}
    everything = frozenset().union(*used.values())
    counts = Counter(used.values())
    versions: dict[frozenset[float], list[str]] = defaultdict(list)
    for name, own in used.items():
        is_whole_scale = len(own) >= 4 and {min(everything), max(everything)} <= own
        is_shorter = is_whole_scale and len(everything - own) >= 2 and counts[own] > 1
        versions[own if is_shorter else everything].append(name)
    return list(versions.values())


def _ranks(scores: Mapping[str, float]) -> dict[str, float]:
    steps = sorted(set(scores.values()))
    return {answer: steps.index(score) + 1.0 for answer, score in scores.items()}


def _on_scale(column: Column, points: Mapping[str, float], spellings: Counter[str], notes: Notes) -> Column:
    labels = {point: answer.capitalize() for answer, point in points.items()}
    labels |= {
        points[folded(answer)]: answer
        for answer, _ in spellings.most_common()[::-1]
        if folded(answer) in points
    }
    numbers = look_up(column.words(), lambda answer: points.get(folded(answer)))
    return _ordered(column, numbers, labels, notes)


def _ordered(column: Column, numbers: np.ndarray, labels: Mapping[float, str], notes: Notes) -> Column:
    ends = [f"{quoted(labels[point])} ({point:g})" for point in sorted(labels)]
    if len(ends) > 1:
        notes.add(f"an ordered scale, with answers from {ends[0]} to {ends[-1]}.", column.name)
    column = replace(
        column, kind=Kind.ORDERED, text=column.cells(), value_labels=tuple(sorted(labels.items()))
    )
    return _noting_answers_off_scale(replace(column, numbers=numbers), notes)


def _noting_answers_off_scale(column: Column, notes: Notes) -> Column:
    for answer in pc.unique(column.words(column.stray_rows)).to_pylist()[:5]:
        sentence = f"{quoted(answer)} is no point on the scale, and counts as missing."
        notes.add(sentence, column.name, doubt=_is_answer(answer))
    return column


def _coded(column: Column, measure: Measure | None, notes: Notes) -> Column:
    """A column whose file, or whose own cells, give numbers for its answers."""
    if column.numbers is None:
        return column
    labels = {code: label for code, label in column.value_labels if not is_no_opinion(label)}
    words = {
        code: folded(part[1] if (part := split_number(label)) else label) for code, label in labels.items()
    }
    placed = None
    if len(labels) >= _LEAST_POINTS:
        placed = place_answers(list(map(folded, labels.values()))) or place_answers(list(words.values()))
    if measure is Measure.CATEGORICAL:
        if placed or sum(map(sounds_like_scale, labels.values())) > max(1, len(labels) / 2):
            sentence = "read as categories, as the file declares (nominal), though the labels look ordered."
            notes.add(f"{sentence} Make them ordered if they are.", column.name, doubt=True)
        return column
    off_scale = tuple((code, label) for code, label in column.value_labels if code not in labels)
    numbers = np.where(np.isin(column.numbers, list(dict(off_scale))), np.nan, column.numbers)
    if measure is None and column.kind is Kind.LABELLED and not placed:
        return column
    column = replace(column, missing_labels=column.missing_labels + off_scale)
    if measure is Measure.NUMERIC or (measure is None and column.kind is Kind.NUMBER):
        is_worded = placed or any(map(sounds_like_scale, labels.values()))
        if column.kind is Kind.LABELLED and len(labels) >= _LEAST_POINTS and not is_worded:
            sentence = "read as amounts, as the file declares (scale), though every value has a label."
            notes.add(f"{sentence} Make them categorical if they have no order.", column.name, doubt=True)
        column = replace(column, text=column.cells(), numbers=numbers, value_labels=tuple(labels.items()))
        return _noting_answers_off_scale(column, notes)
    codes = np.array(list(labels))
    if np.isin(numbers[~np.isnan(numbers)], codes).all() and len(codes) > 2 and column.kind is Kind.LABELLED:
        # Survey tools number answers in the order in which they were typed, and leave holes.
        scores = codes
        if placed and measure is None:
            scores = np.array([placed[1].get(folded(labels[c]), placed[1].get(words[c])) for c in labels])
        steps = np.diff(scores)
        if len(set(np.diff(codes))) > 1 or not ((steps > 0).all() or (steps < 0).all()):
            ranks = np.append(np.unique(scores, return_inverse=True)[1] + 1.0, np.nan)
            numbers = ranks[np.searchsorted(codes, numbers)]
            labels = dict(zip(ranks.tolist(), labels.values(), strict=False))
    return _ordered(column, numbers, labels, notes)
