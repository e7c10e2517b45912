"""One answer as different programs write it: Yes and TRUE, 007 and 7, 20.6% and 0.206."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusterprism.tables.cells import look_up, matches, sample_of
from clusterprism.tables.surveys.wordings import folded
from clusterprism.tables.table import Column, Kind
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import Notes, quoted

YES = (
    "yes",
    "true",
    "y",
    "t",
    "1",
    "ja",
    "wahr",
    "oui",
    "vrai",
    "sí",
    "si",
    "sim",
    "verdadero",
    "vero",
    "waar",
)
NO = ("no", "false", "n", "f", "0", "nein", "falsch", "non", "faux", "nee", "não", "falso", "onwaar")
_TRUTH = dict.fromkeys(map(folded, YES), 1.0) | dict.fromkeys(map(folded, NO), 0.0)
_WHOLE = re.compile(r"(\d+)(?:[.,]0*)?")


def _key(answer: str) -> str:
    whole = _WHOLE.fullmatch(answer)
    return whole[1].lstrip("0") or "0" if whole else folded(answer)


def truth_of(answer: str) -> float | None:
    """1 for any spelling of yes, and 0 for any of no."""
    return _TRUTH.get(_key(answer))


def are_yes_and_no(answers: Iterable[str]) -> bool:
    return set(map(truth_of, answers)) == {0, 1}


def matching_answers(new: Iterable[str], fitted: Sequence[str]) -> dict[str, str]:
    """For each new answer that is only another spelling of one fitted answer, that answer."""
    truths = {answer: truth for answer in fitted if (truth := truth_of(answer)) is not None}
    # Beside "M", "F" is no "false".
    truths = truths if are_yes_and_no(truths) else {}
    keys, found = {answer: _key(answer) for answer in fitted}, {}
    for answer in set(new) - keys.keys():
        key, truth = _key(answer), truth_of(answer)
        alike = [own for own in fitted if keys[own] == key]
        same_truth = [own for own in truths if truths[own] == truth]
        if len(alike) == 1 or same_truth:
            found[answer] = (alike or same_truth)[0]
    return found


def has_percent_signs(column: Column) -> bool:
    """Whether most of its numbers were typed with one."""
    if column.text is None or column.numbers is None:
        return False
    cells = sample_of(column.text.drop_null() if column.text.null_count else column.text)
    return bool(matches(cells, "[%\uff05]").sum() > matches(cells, r"[1-9]").sum() / 2)


def largest_size(numbers: np.ndarray) -> float:
    return float(max(np.fmax.reduce(numbers, initial=0.0), -np.fmin.reduce(numbers, initial=0.0)))


def fraction_limit(largest_percentage: float) -> float:
    """Bare numbers that all stay within this are fractions, which is how a spreadsheet stores percentages."""
    return 2 * largest_percentage / 100


def written_as(column: Column, values: np.ndarray | pd.Categorical) -> dict[str, Any]:
    """How the fitted table wrote a variable, as JSON values for the two functions below."""
    if isinstance(values, pd.Categorical):
        return {"answers": values.categories.tolist()}
    largest = largest_size(values)
    is_binary = largest == 1 and bool(np.isin(values[~np.isnan(values)], (0, 1)).all())
    return {"largest": largest, "is_binary": is_binary, "is_percent": has_percent_signs(column)}


def as_fitted_numbers(
    column: Column, written: Mapping[str, Any], missing_codes: Sequence[str], notes: Notes
) -> Column:
    """A column of new rows, with truth values and percentages as the fitted table had them."""
    if written.get("is_binary") and column.kind in (Kind.TEXT, Kind.LABELLED, Kind.TICK):
        truths = look_up(column.words(), truth_of)
        if not np.isnan(truths).all():
            numbers = np.where(np.isnan(truths), column.values(), truths)
            return replace(column, kind=Kind.NUMBER, text=None, numbers=numbers)
    if "largest" not in written or column.numbers is None:
        return column
    is_answer = ~np.isin(column.numbers, pd.to_numeric(list(missing_codes), "coerce"))
    fitted, new = written["largest"], largest_size(column.numbers[is_answer])
    if written["is_percent"] == has_percent_signs(column) or not new:
        return column
    if written["is_percent"] and new <= fraction_limit(fitted):
        notes.add("fractions were read as percentages, as in the fitted table: 0.2 is 20%.", column.name)
        factor = 100.0
    elif not written["is_percent"] and fitted <= max(fraction_limit(new), 1) and new > fitted:
        notes.add("percentages were read as fractions, as in the fitted table: 20% is 0.2.", column.name)
        factor = 0.01
    else:
        return column
    return replace(column, numbers=np.where(is_answer, column.numbers * factor, column.numbers))


def as_fitted_answers(
    values: np.ndarray | pd.Categorical, name: str, written: Mapping[str, Any], notes: Notes
) -> np.ndarray | pd.Categorical:
    """The categories of new rows, spelt as the fitted table spelt them."""
    if not isinstance(values, pd.Categorical):
        return values
    if not (found := matching_answers(values.categories, written.get("answers", ()))):
        return values
    new, fitted = min(found.items())
    notes.add(
        f"answers were matched to their fitted spellings, such as {quoted(new)} to {quoted(fitted)}.", name
    )
    merged, levels = pd.factorize(np.array([found.get(level, level) for level in values.categories], object))
    return pd.Categorical.from_codes(np.append(merged, -1)[values.codes], pd.Index(levels, dtype=TEXT))
