"""Answers as a reader knows them: a yes-or-no item is a share, and the points of a scale have words."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from clusterprism.segments.sample import Respondents
from clusterprism.tables import Measure, Variable
from clusterprism.tables.surveys.wordings import folded
from clusterprism.tables.table import TICK_LABELS

_YES = frozenset({"1", "yes", "y", "true", "t", "checked", "selected", "ticked", "ja", "oui", "si", "sim"})
_NO = frozenset(
    {"0", "no", "n", "false", "f", "unchecked", "not selected", "not ticked", "nein", "non", "nee", "nao"}
)
# In such a column 0 and 1 are codes for two kinds, and neither means yes.
_TWO_KINDS = re.compile(r"(?i)(?<![a-z])(?:sex|gender|geschlecht|sexe|sexo|group|arm|type)(?![a-z])")
_CODE_BEFORE_WORDS = re.compile(r"\(?-?\d+(?:\s*[-\u2013=:.)]\s*(?=[^\W\d])|\s+(?=[A-Z]))")
_BARE_CODES = ((0.0, "0"), (1.0, "1"))
_CODE_PREFIX = re.compile(r"(?i)(?:[a-z]{1,2}|[a-z]{1,3}\d+[a-z]?)_(?=[a-z]{3})")
_JOINER = re.compile(r"_|(?<=[a-z]{2})\.(?=[A-Z][a-z])")  # R writes Sepal.Length
REVERSED = " (reversed)"
_ROWS_TRIED_FIRST = 50


def scale_words(variable: Variable) -> dict[float, str]:
    """The words of a scale's points. "4 Not at all" loses its code, and a bare "3" has no words."""
    words = {point: text for point, text in variable.value_labels if not re.fullmatch(r"-?\d+", text)}
    codes = {point: _CODE_BEFORE_WORDS.match(text) for point, text in words.items()}
    bare = {point: words[point][code.end() :] for point, code in codes.items() if code}
    return bare if len(set(bare.values())) == len(words) else words


def plain_subjects(variables: Collection[Variable]) -> dict[str, str]:
    """Labels without underscores. In a battery "ch_comfort" is "comfort", unless another column is too."""
    bare = {}
    for variable in variables:
        prefix = _CODE_PREFIX.match(variable.label) if variable.battery else None
        bare[variable.name] = variable.label[prefix.end() if prefix else 0 :]
    copies = Counter(label.casefold() for label in bare.values())
    labels = {v.name: bare[v.name] if copies[bare[v.name].casefold()] == 1 else v.label for v in variables}
    return {name: " ".join(_JOINER.sub(" ", label).split()) or label for name, label in labels.items()}


def capitalised(text: str) -> str:
    """As at the start of a line. "iPhone" and "pH" keep their first letter."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def is_span(battery: str, member: Variable) -> bool:
    """Whether a battery has no question, and is merely called after its first and last columns."""
    return " to " in battery and not member.question.startswith(battery.partition(" … ")[0])


def as_asked(variable: Variable) -> Variable:
    """Without the remark that a scale was reversed, which concerns its numbers and not its words."""
    label, question = (text.removesuffix(REVERSED) for text in (variable.label, variable.question))
    return replace(variable, label=label, question=question)


def with_ticks(sample: Respondents) -> Respondents:
    """Every yes-or-no item as a tick box, which is 1 for yes, however the file spells it."""
    ticks, variables = {}, dict(sample.variables)
    for name, column in sample.answers.items():
        variable = variables[name]
        if variable.is_tick:
            continue
        is_number = not isinstance(column.dtype, pd.CategoricalDtype)
        if is_number and not variable.value_labels and not _holds_only_zero_and_one(column.to_numpy(float)):
            continue
        if (yes := _yes_among(_answers(variable, column), variable)) is not None:
            ticks[name] = (column == yes).astype(float).mask(column.isna())
            # Reversed digits no longer say what the file said, but reversed words still do.
            variable = as_asked(variable) if variable.value_labels else variable
            measure = variable.measure if is_number else Measure.ORDERED
            variables[name] = replace(variable, measure=measure, value_labels=TICK_LABELS)
        elif is_number and not variable.value_labels:
            variables[name] = replace(variable, measure=Measure.ORDERED, value_labels=_BARE_CODES)
    if not ticks:
        return replace(sample, variables=variables)
    answers = pd.DataFrame({name: ticks.get(name, column) for name, column in sample.answers.items()})
    return replace(sample, answers=answers, variables=variables)


def _holds_only_zero_and_one(values: np.ndarray) -> bool:
    if not np.isin(np.nan_to_num(values[:_ROWS_TRIED_FIRST]), (0, 1)).all():
        return False
    return np.unique(values[~np.isnan(values)]).tolist() == [0, 1]


def _answers(variable: Variable, column: pd.Series) -> dict[str | float, str]:
    """The words of each value, for a column that may have just two."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {category: str(category) for category in column.cat.categories[:3]}
    if not variable.value_labels:
        return {0.0: "0", 1.0: "1"}
    words = scale_words(variable)
    is_whole = len(words) == 2 and column.dropna().isin(list(words)).all()
    return {point: text for point, text in words.items() if is_whole}


def _yes_among(answers: dict[str | float, str], variable: Variable) -> str | float | None:
    spelled = {value: folded(text) for value, text in answers.items()}
    yes = [value for value, text in spelled.items() if text in _YES]
    if len(spelled) != 2 or len(yes) != 1 or _NO.isdisjoint(spelled.values()):
        return None
    return None if spelled[yes[0]] == "1" and _TWO_KINDS.search(variable.name) else yes[0]
