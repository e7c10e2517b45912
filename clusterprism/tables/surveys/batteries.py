"""Grouping the items of a battery, and the boxes of a multiple-choice question."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from clusterprism.tables.names import unique_names
from clusterprism.tables.surveys.questions import shortened, split_question
from clusterprism.tables.surveys.wordings import folded, is_no_opinion
from clusterprism.tables.table import TICK_LABELS, Column, Kind, Role

_NAME_STEM = re.compile(r"(.+?)(?:_+[^_]+|\.\d+|(?<=\d)[a-z]|(?<=[^\d_.])\d+[rR]?)")
_LONGEST_SCALE = 11
_LONG_RUN = 8  # a shorter run of yes-or-no columns is common in any table
_LEAST_CODE = 77  # from here up, and from -7 down, a rating is a code for no answer
_TICKS, _RATINGS = "ticks", "ratings"


@dataclass(frozen=True)
class _Item:
    column: Column
    form: Hashable  # items of one battery have the same
    highest: float = 0.0
    n_answers: int = 0
    is_centred: bool = False  # such as -2 to 2


_ByStem = dict[tuple[str, Hashable], list[_Item]]


def find_batteries(columns: Sequence[Column]) -> tuple[Column, ...]:
    """The columns with their `battery`. Items share a question or a stem, or are neighbours."""
    items = {column.name: item for column in columns if (item := _as_item(column))}
    groups: list[tuple[str, list[_Item]]] = []
    for stem_of, is_question in ((_question, True), (_name_stem, False)):
        by_stem: _ByStem = defaultdict(list)
        answer_sets = defaultdict(set)
        for item in items.values():
            if isinstance(item.form, frozenset):
                answer_sets[stem_of(item.column)].add(item.form)
        for item in items.values():
            if stem := stem_of(item.column):
                by_stem[stem, _fullest_form(item, answer_sets[stem])].append(item)
        if not is_question:
            by_stem = _with_longer_names(by_stem, list(items))
        # Where numbered items come in batteries, JR1 and JR2 are a short one.
        n_long = Counter(form for (_, form), members in by_stem.items() if len(_on_one_scale(members)) >= 3)
        for (stem, form), members in by_stem.items():
            members = members if is_question else _on_one_scale(members)
            is_numbered = n_long[form] >= 2 and all(item.column.name[-1].isdigit() for item in members)
            if len(members) >= (2 if is_question or form == _TICKS or is_numbered else 3):
                groups.append((shortened(stem, 60) if is_question else "", members))
                for item in members:
                    del items[item.column.name]
    groups += [("", members) for members in _neighbours(columns, items)]
    titles = [title or _span(members) for title, members in groups]
    names = unique_names([*(column.name for column in columns if column.kind is not Kind.LIST), *titles])
    changed = {}
    for name, (_, members) in zip(names[len(names) - len(titles) :], groups, strict=True):
        for item in members:
            labels = item.column.value_labels or (TICK_LABELS if item.form == _TICKS else ())
            changed[item.column.name] = replace(item.column, battery=name, value_labels=labels)
    return tuple(changed.get(column.name, column) for column in columns)


def _with_longer_names(by_stem: _ByStem, order: list[str]) -> _ByStem:
    """ch_resale_value belongs with ch_comfort and ch_safety, though its stem is ch_resale."""
    joined: _ByStem = defaultdict(list)
    for (stem, form), members in by_stem.items():
        opening = stem.partition("_")[0], form
        is_stray = len(members) < 3 <= len(by_stem.get(opening, [])) and not stem[-1].isdigit()
        joined[opening if is_stray else (stem, form)] += members
    places = {name: place for place, name in enumerate(order)}
    return {key: sorted(found, key=lambda item: places[item.column.name]) for key, found in joined.items()}


def _fullest_form(item: _Item, answer_sets: set[frozenset[str]]) -> Hashable:
    """An item need not have been given every answer that its fellows were."""
    fuller = [answers for answers in answer_sets if isinstance(item.form, frozenset) and item.form <= answers]
    return max(fuller, key=lambda answers: (len(answers), sorted(answers)), default=item.form)


def _span(members: list[_Item]) -> str:
    return " to ".join(shortened(item.column.name, 28) for item in (members[0], members[-1]))


def _question(column: Column) -> str:
    return split_question(column.description)[0] or split_question(column.name)[0]


def _name_stem(column: Column) -> str:
    found = None if " " in column.name else _NAME_STEM.fullmatch(column.name)
    return found[1].casefold() if found else ""


def rating_scale(column: Column) -> Hashable | None:
    """Equal for ratings on the same scale. None for a tick, a category or an amount."""
    if (item := _as_item(column)) is None:
        return None
    if item.form == _RATINGS:
        return (_RATINGS, item.highest) if item.n_answers > 2 else None
    return item.form if isinstance(item.form, tuple) else None


def _as_item(column: Column) -> _Item | None:
    if column.role.measure is None:
        return None
    if column.kind is Kind.TICK:
        return _Item(column, _TICKS)
    if column.role is Role.CATEGORICAL:
        given = column.answer_counts
        answers = frozenset(folded(answer) for answer in given if not is_no_opinion(answer))
        return _Item(column, answers, n_answers=len(answers)) if 0 < len(answers) <= _LONGEST_SCALE else None
    if len(column.value_labels) > 2:
        return _Item(column, tuple(folded(column.value_labels[end][1]) for end in (0, -1)), 0, 3)
    values = column.values()
    if values[0] % 1 > 0:
        return None
    points = np.unique(values[:: max(len(values) // 1000, 1)])
    if ((points % 1) > 0).any() or ((points <= -7) | (points >= _LEAST_CODE)).sum() > 3:
        return None
    points = points[(points > -7) & (points < _LEAST_CODE)]
    if not len(points) or points[-1] > _LONGEST_SCALE:
        return None
    form = _TICKS if points.tolist() == [0, 1] else _RATINGS
    return _Item(column, form, points[-1], len(points), bool(points[0] == -points[-1] and len(points) > 2))


def _on_one_scale(items: list[_Item]) -> list[_Item]:
    """Q1, Q2 and Q3 may be quite different questions: keep those that fit the commonest scale."""
    if items[0].form != _RATINGS:
        return items
    usual = max(Counter(item.highest for item in items).items(), key=lambda pair: pair[::-1])[0]
    return [item for item in items if usual - 2 <= item.highest <= usual + 1 and item.highest > 2]


def _neighbours(columns: Sequence[Column], items: dict[str, _Item]) -> Iterator[list[_Item]]:
    """Runs of columns with the same answers. Bare numbers need a longer run, on a usual scale."""
    for form, run in groupby(columns, key=lambda column: column.name in items and items[column.name].form):
        members = [items[column.name] for column in run] if form else []
        if form == _RATINGS and len(centred := [item for item in members if item.is_centred]) >= _LONG_RUN:
            members, is_battery = centred, len({item.highest for item in centred}) == 1
        elif form == _RATINGS:
            members = _on_one_scale(members)
            is_battery = len(members) >= 4 and max(item.highest for item in members) in (4, 5, 6, 7, 10)
        elif form == _TICKS:
            if not _is_list_of_boxes(members):
                members = [item for item in members if item.column.kind is Kind.TICK]
            is_battery = len(members) >= 2
        else:
            is_battery = bool(members) and len(members) >= (3 if members[0].n_answers >= 3 else _LONG_RUN)
        if is_battery:
            yield members


def _is_list_of_boxes(members: list[_Item]) -> bool:
    """A long run of 0 and 1. The indicators of one category are no such list: a row has only one."""
    return len(members) >= _LONG_RUN and bool(np.any(sum(item.column.values() == 1 for item in members) > 1))
