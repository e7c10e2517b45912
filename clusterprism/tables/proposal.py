"""The answer that is proposed to "segment on these, describe with those"."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

import numpy as np
import pandas as pd

from clusterprism.tables.cells import is_whole
from clusterprism.tables.names import name_words
from clusterprism.tables.preparation import Preparation, is_background, recommended_preparation
from clusterprism.tables.surveys.batteries import rating_scale
from clusterprism.tables.table import Column, Kind, Role, Table
from engine.screening.repeats import find_repeats

# Fewer items than this do not make a table a survey.
_LEAST_RATINGS, _LEAST_ITEMS = 5, 8
# A block of questions that is much smaller than the main one is a side topic, unless it is long in itself.
_LEAST_SHARE_OF_MAIN, _LONG_BLOCK = 0.5, 10
# A table that is mostly background, such as a census, is about its background.
_LEAST_LEFT, _LEAST_SHARE_LEFT = 3, 1 / 3
# An age or an income is also a measurement, which a narrow table cannot spare.
_LEAST_LEFT_WITHOUT_AMOUNTS = 5
_MOST_CODES = 12

# These match a name or a question after `name_words`.
_WHOSE = r"(?:(?:your|resp|respondent|customer|cust|client|member|patient|user|demo|dem) )?"
_PERSONAL = re.compile(
    _WHOSE + r"(?:age|age ?(?:group|band|range|cat|years|yrs)|agegrp|gender|sex|(?:is )?(?:fe)?male|married"
    r"|marital(?: status)?|relationship status|race|ethnic\w*(?: group)?|hispanic|occupation|profession"
    r"|job(?: title| role| type)?|employed|employment(?: status)?|birth ?year|year (?:of )?birth|yob"
    r"|senior citizen|alter|geschlecht|familienstand|beruf|edad|sexo|g[eé]nero|sexe|âge)"
    r"|how old are you|(?:what is|what s) your (?:age|gender|sex)"
)
_CIRCUMSTANCES = re.compile(
    _WHOSE + r"(?:(?:annual|yearly|monthly|family|estimated) (?:income|salary)(?: k)?|income ?\d|salary"
    r"|degree|schooling"
    r"|(?:household|hh|family) ?size|household|(?:(?:num|n|no|number)(?: of)? )?(?:children|kids|dependents)"
    r"|(?:kid|teen)home|language|social (?:class|grade)|own ?home|home ?owner|einkommen|ingresos)"
)
_PLACE_OR_CODE = re.compile(
    r"(?:.* )?(?:region|state|province|county|country|city|district|geography|channel|branch|store|site|wave"
    r"|interviewer|department|dept)"
)
_OUTCOME = re.compile(
    r"(?:overall |customer )?(?:satisfaction|satisfied|c?sat)(?: overall| score| level| rating)? ?\d*"
    r"|(?:.* )?(?:nps|net promoter)(?: .*)?|(?:.*\b(?:likely|likelihood|would) .*)?recommend(?: .*)?"
    r"|(?:purchase|repurchase) intent\w* ?\d*|overall,? how satisfied .*"
)

_SURVEY = "The main blocks of questions make the segments. Background and side questions describe them."
_BACKGROUND = "Background, codes and outcomes describe the segments, so that they do not make them."


@dataclass(frozen=True)
class Proposal:
    """The columns to segment on, those that would describe in their place, and why. No reason: no change."""

    segment_on: tuple[str, ...]
    describe_with: tuple[str, ...] = ()
    reason: str = ""


def proposed_preparation(table: Table) -> Preparation:
    """`recommended_preparation`, with only the proposed columns to segment on.

    In a survey those are its main batteries, each taken whole. In any other table they are all but the
    demographics, codes and outcomes. The rest describe the segments.
    """
    preparation = recommended_preparation(table)
    aside = dict.fromkeys(propose(table, preparation).describe_with, Role.DESCRIPTIVE)
    return with_kind_of_weights(table, preparation.with_roles(aside))


def with_kind_of_weights(table: Table, preparation: Preparation) -> Preparation:
    """Whole weights are sampling weights, and no counts, where chance would not repeat a row."""
    for name in preparation.named(Role.WEIGHT):
        weights = np.nan_to_num(table.column(name).values())
        if preparation.variables and is_whole(weights) and weights.min() >= 0 and weights.any():
            columns = map(table.column, preparation.variables)
            cells = {
                at: one.categories() if one.numbers is None else one.values()
                for at, one in enumerate(columns)
            }
            repeats = find_repeats(pd.DataFrame(cells, copy=False), weights)
            n_rows = int(np.count_nonzero(weights))
            return replace(preparation, sampling_weights=repeats is not None and repeats.n_distinct <= n_rows)
    return preparation


def propose(table: Table, preparation: Preparation) -> Proposal:
    """Part the variables of `preparation`. Only names, batteries and scales are read, never a fit."""
    variables = [table.column(name) for name in preparation.variables]
    chosen, reason = _main_batteries(variables), _SURVEY
    if not chosen:
        chosen, reason = _without_background(variables, table), _BACKGROUND
    aside = tuple(name for name in preparation.variables if name not in chosen)
    return Proposal(
        tuple(name for name in preparation.variables if name in chosen), aside, reason * bool(aside)
    )


def _is_called(column: Column, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(name_words(text).strip("? ")) for text in (column.name, column.description))


def _is_demographic(column: Column) -> bool:
    return is_background(column) or _is_called(column, _PERSONAL) or _is_called(column, _CIRCUMSTANCES)


def _is_code(column: Column) -> bool:
    """A place or a unit of the business. Under such a name, many different numbers are still amounts."""
    if not _is_called(column, _PLACE_OR_CODE):
        return False
    if column.role is Role.CATEGORICAL:
        return True
    is_one_word = " " not in name_words(column.name)
    return is_one_word and column.kind is Kind.NUMBER and 0 < len(column.answer_counts) <= _MOST_CODES


def _stands_aside(column: Column) -> bool:
    return _is_demographic(column) or _is_code(column) or _is_called(column, _OUTCOME)


def _batteries(variables: Sequence[Column]) -> list[list[Column]]:
    """Without those that are about background or outcomes, and such columns that only border on one."""
    members = defaultdict(list)
    for column in variables:
        if column.battery:
            members[column.battery].append(column)
    found = []
    for items in members.values():
        for _ in range(2):
            items = list(dropwhile(_stands_aside, items))[::-1]
        stems = {name_words(column.name).split(" ")[0] for column in items}
        if items and not (len(stems) == 1 and _PERSONAL.fullmatch(stems.pop())):
            found.append(items)
    return found


def _blocks(variables: Sequence[Column]) -> dict[Hashable, list[Column]]:
    """Batteries of ratings on one scale form one block, such as a questionnaire's constructs.

    Any other battery, such as a list of boxes to tick, is a block under its own name.
    """
    blocks: dict[Hashable, list[Column]] = defaultdict(list)
    for items in _batteries(variables):
        scales = [scale for column in items if (scale := rating_scale(column))]
        blocks[max(scales, key=scales.count) if scales else items[0].battery] += items
    return blocks


def _main_batteries(variables: Sequence[Column]) -> set[str]:
    """Empty where the table is no survey."""
    blocks = _blocks(variables)
    longest = max(map(len, blocks.values()), default=0)
    ratings = {scale: items for scale, items in blocks.items() if not isinstance(scale, str)}
    main = [
        items
        for scale, items in blocks.items()
        if len(items) >= _LEAST_SHARE_OF_MAIN * longest or (scale in ratings and len(items) >= _LONG_BLOCK)
    ]
    chosen = {column.name for items in main for column in items}
    loose = [column for column in variables if not column.battery and not _stands_aside(column)]
    # Yes-or-no columns are common in any table, so they must outnumber the rest. Ratings need only half.
    evidence = sum(map(len, blocks.values())) + sum(map(len, ratings.values()))
    is_rated = any(items in main for items in ratings.values())
    if len(chosen) < (_LEAST_RATINGS if is_rated else _LEAST_ITEMS) or evidence <= len(loose):
        return set()
    # A single question among the batteries, on their scale, belongs with them.
    position = {column.name: place for place, column in enumerate(variables)}
    for scale, items in ratings.items():
        places = [position[column.name] for column in items if column.name in chosen]
        chosen |= {
            column.name
            for column in loose
            if places and min(places) < position[column.name] < max(places) and rating_scale(column) == scale
        }
    return chosen


def _without_background(variables: Sequence[Column], table: Table) -> set[str]:
    # The income or the education of a country is a measurement like any other.
    are_people = any(_is_called(column, _PERSONAL) for column in table.columns)
    kept = {column.name for items in _batteries(variables) for column in items}
    codes = {one.name for one in variables if _is_code(one) or _is_called(one, _OUTCOME)} - kept
    background = {one.name for one in variables if are_people and _is_demographic(one)} - kept
    names = {column.name for column in variables}
    amounts = {one.name for one in variables if one.role is Role.NUMERIC and len(one.answer_counts) != 2}
    for aside, least in (
        (codes | background, _LEAST_LEFT_WITHOUT_AMOUNTS),
        (codes | (background - amounts), _LEAST_LEFT),
        (codes, 2),
    ):
        if len(names - aside) >= max(least, _LEAST_SHARE_LEFT * len(names)):
            return names - aside
    return names
