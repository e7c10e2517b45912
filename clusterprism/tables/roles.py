"""Guessing what each column is for."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clusterprism.tables import identifiers, weight_columns
from clusterprism.tables.cells import is_whole, sample_of
from clusterprism.tables.names import name_words
from clusterprism.tables.preparation import CODES, SPARSE, VARIABLE_ROLES
from clusterprism.tables.spellings import are_yes_and_no
from clusterprism.tables.table import Column, Kind, Measure, Role

_MAX_GUESSED_CATEGORIES = 60
_MOST_DESCRIBED_CODES = 30

# These match a name after `name_words`: lower case, with spaces between its words.
_DATE_NAME = re.compile(r"(?:.* )?(?:date|datum|fecha|timestamp|datetime|dob)(?: .*)?")
_EVENT_NAME = re.compile(r"joined|created|updated|modified|born|hired|opened|closed|day|.* (?:at|on)")
_SPREADSHEET_DAYS = range(10_000, 60_000)  # how a spreadsheet stores the dates from 1927 to 2064
_YEAR_NAME = re.compile(r"year|yr|jahr|année|año|anno|ano")
_DATE_PARTS = {
    re.compile(r"month|mnth|monat|mois|mes"): 12,
    re.compile(r"weekday|wday|dow|day ?of ?(?:the )?week"): 7,
    re.compile(r"day ?of ?(?:the )?month"): 31,
    re.compile(r"day ?of ?(?:the )?year|yday|doy"): 366,
}
_TIME_NAME = re.compile(r"(?:.* )?(?:time|ts|epoch|unix\w*|at|utc|created|updated)")
_UNIX_SECONDS = range(600_000_000, 2_500_000_000)  # from 1989 to 2049
_OUTCOME_NAME = re.compile(
    r".*\b(?:churn\w*|attrition|attrited|outcome|fraud\w*)\b.*|default payment.*|loan status|target \w+"
    r"|(?:is |has |was |did )?(?:exited|left|left company|retained|renewed|lapsed|cancell?ed|gekündigt"
    r"|default(?:ed|er)?|converted|conversion|responded|response|subscribed|purchased|survived|died|death"
    r"|death event|readmitted|dropout|dropped out|diagnosis|approved)(?: flag| yn| ind| status)?"
)
_GROUPS_NAME = re.compile(
    r"(?:(?:true|known) )?(?:class|label|cluster|group)|truth|ground truth|target|species|variety|cultivar"
)
_TOTAL_NAME = re.compile(r"\b(?:total|sum|summe|gesamt|all)\b")
_IDENTIFIER = "an identifier"
OUTCOME = "an outcome, judging by its name"


def guess_roles(
    columns: list[Column],
    unnamed_first: bool,
    declared: Mapping[str, Measure],
    recorded: Mapping[str, str],
    identifier: str,
) -> tuple[Column, ...]:
    """The columns with a role and its reason. `unnamed_first` is how R and pandas write row names.

    `declared` has the measures that the file states. `recorded` names the survey tool behind each column
    that is no answer; `identifier` is the one among them that tells respondents apart.
    """
    names = [name_words(column.name) for column in columns]
    guesses = []
    for position, column in enumerate(columns):
        if column.name == identifier and column.kind is not Kind.EMPTY:
            guesses.append((Role.ROW_NAME, _IDENTIFIER))
        elif column.name in recorded:
            guesses.append((Role.IGNORED, f"recorded by {recorded[column.name]}"))
        else:
            role, why = _guess(column, position, unnamed_first and position == 0, names)
            guesses.append(_as_declared(column, declared.get(column.name), role) or (role, why))
    _keep_one_of_each(guesses, columns, identifier)
    _find_non_variables(guesses, columns)
    return tuple(
        replace(column, role=role, reason=why) for column, (role, why) in zip(columns, guesses, strict=True)
    )


def _having(guesses: list[tuple[Role, str]], *roles: Role) -> list[int]:
    return [position for position, (role, _) in enumerate(guesses) if role in roles]


def _keep_one_of_each(guesses: list[tuple[Role, str]], columns: list[Column], identifier: str) -> None:
    """A table has one column of row names, and one of weights."""
    # Words name a row better than a number does.
    for position in sorted(
        _having(guesses, Role.ROW_NAME),
        key=lambda at: (columns[at].name != identifier, columns[at].kind is not Kind.TEXT),
    )[1:]:
        guesses[position] = (Role.IGNORED, guesses[position][1])
    for position in sorted(
        _having(guesses, Role.WEIGHT),
        key=lambda at: not weight_columns.is_preferred_weight(name_words(columns[at].name)),
    )[1:]:
        guesses[position] = (Role.IGNORED, "a second column of weights")


def _find_non_variables(guesses: list[tuple[Role, str]], columns: list[Column]) -> None:
    """Known groups, outcomes, counts and codes stand aside only if that leaves something to cluster."""
    if len(_having(guesses, *VARIABLE_ROLES)) < 2:
        for position in _having(guesses, Role.DESCRIPTIVE):
            if guesses[position][1] == CODES:
                guesses[position] = (Role.CATEGORICAL, CODES)
    amounts = _having(guesses, Role.NUMERIC)
    if len(amounts) == 1 and len(_having(guesses, *VARIABLE_ROLES)) > 2 and not _having(guesses, Role.WEIGHT):
        counts = columns[amounts[0]]
        if _counts_combinations(counts, [column for column in columns if column is not counts]):
            guesses[amounts[0]] = (Role.WEIGHT, "it counts the rows with each combination of answers")
            return  # every other column is a side of the table
    variables = _having(guesses, *VARIABLE_ROLES)
    groups = [position for position in variables if _holds_known_groups(columns[position])]
    if groups and len(variables) > 2:
        guesses[groups[0]] = (Role.KNOWN_GROUPS, "judging by its name")
        variables.remove(groups[0])
    outcomes = [at for at in variables if _is_outcome(columns[at], is_last=at == len(columns) - 1)]
    if len(variables) - len(outcomes) >= max(2, len(outcomes)):
        for position in outcomes:
            guesses[position] = (Role.DESCRIPTIVE, OUTCOME)


def _is_outcome(column: Column, is_last: bool) -> bool:
    name = name_words(column.name)
    if not (_OUTCOME_NAME.fullmatch(name) or (name == "y" and is_last)) or column.kind is Kind.ORDERED:
        return False
    answers = column.categories().categories
    if name == "left":
        return are_yes_and_no(answers)
    return len(answers) <= (3 if re.search("churn|outcome|status", name) else 2)


def _counts_combinations(column: Column, others: list[Column]) -> bool:
    """A table of frequencies: categories, each combination once, and how often it occurred."""
    values = column.values()
    if not weight_columns.is_count_name(name_words(column.name)) or not is_whole(values):
        return False
    are_categories = (
        other.kind in (Kind.TEXT, Kind.ORDERED)
        or 0 < len(other.answer_counts) <= identifiers.MOST_SCALE_POINTS
        for other in others[1:]
    )
    if not (values >= 0).all() or not all(are_categories):
        return False
    codes = [other.categories().codes for other in others]
    combinations = pd.DataFrame({at: own for at, own in enumerate(codes) if own.max() < len(own) / 2})
    return not combinations.empty and not combinations.duplicated().any()


def _as_declared(column: Column, measure: Measure | None, guess: Role) -> tuple[Role, str] | None:
    if guess is Role.CATEGORICAL and measure is Measure.NUMERIC and column.numbers is not None:
        return Role.NUMERIC, "as the file declares"
    # SPSS calls any new column nominal, ages and incomes too.
    if guess is Role.NUMERIC and measure is Measure.CATEGORICAL and column.kind is Kind.NUMBER:
        n_values = len(pc.unique(column.cells()).drop_null())
        if is_whole(column.values()) and n_values <= min(_MAX_GUESSED_CATEGORIES, max(len(column) / 2, 3)):
            return Role.CATEGORICAL, "as the file declares"
    return None


def is_constant(values: np.ndarray) -> bool:
    """Whether numbers differ by no more than the rounding of a computer's arithmetic."""
    return _is_rounding(np.fmin.reduce(values), np.fmax.reduce(values))


def _is_rounding(lowest: float, highest: float) -> bool:
    return not highest - lowest > (0 if lowest % 1 == highest % 1 == 0 else 1e-12 * abs(highest))


def _is_total_of_shares(name: str, lowest: float, highest: float) -> bool:
    """1 or 100, but for the rounding of the shares that were added up."""
    slack = 0.03 if _TOTAL_NAME.search(name) else 1e-6
    return any(whole * (1 - slack) <= lowest <= whole <= highest <= whole * (1 + slack) for whole in (1, 100))


def _holds_known_groups(column: Column) -> bool:
    if not _GROUPS_NAME.fullmatch(name := name_words(column.name)) or not is_whole(column.values()):
        return False
    return len(column.categories().categories) <= _most_groups(name, len(column))


def _most_groups(name: str, n_rows: int) -> float:
    return min(_MAX_GUESSED_CATEGORIES if re.search("tru|known", name) else 20, n_rows / 2)


def _guess(column: Column, position: int, is_unnamed_index: bool, names: list[str]) -> tuple[Role, str]:
    if column.kind is Kind.EMPTY:
        return Role.IGNORED, "empty"
    if column.kind is Kind.DATE:
        return Role.IGNORED, "dates or times"
    if column.kind is Kind.LIST:
        return Role.IGNORED, "split into a column per option"
    if column.kind in (Kind.ORDERED, Kind.TICK):
        if is_constant(column.values()):
            return Role.IGNORED, "constant"
        if np.isnan(column.values()).mean() > 0.5:
            return Role.IGNORED, SPARSE
        return (
            (Role.NUMERIC, "a tick box") if column.kind is Kind.TICK else (Role.ORDERED, "an ordered scale")
        )
    if column.kind is Kind.NUMBER:
        return _guess_numbers(column, position, is_unnamed_index, names)
    return _guess_words(column, position == 0, is_unnamed_index)


def _guess_numbers(
    column: Column, position: int, is_unnamed_index: bool, names: list[str]
) -> tuple[Role, str]:
    values, name = column.values(), name_words(column.name)
    if (gaps := np.isnan(values)).any():
        values = values[~gaps]
    lowest, highest = float(values.min()), float(values.max())
    if lowest == highest:
        return Role.IGNORED, "constant"
    if _is_rounding(lowest, highest) or _is_total_of_shares(name, lowest, highest):
        return Role.IGNORED, "constant, apart from rounding"
    if len(values) < len(column) / 2:
        return Role.IGNORED, SPARSE
    if weight_columns.are_replicate_weights(name):
        return Role.IGNORED, "replicate weights"
    if weight_columns.are_weights(name, values, names):
        return Role.WEIGHT, "judging by its name and values"
    if not is_whole(values) or column.has_notation:
        return (Role.IGNORED, CODES) if identifiers.names_dotted_codes(name) else (Role.NUMERIC, "")
    if _YEAR_NAME.fullmatch(name) and (1000 <= lowest < highest <= 2200 or 50 <= lowest < highest <= 99):
        return Role.DESCRIPTIVE, "calendar years"
    if _is_part_of_date(name, lowest, highest, names):
        return Role.DESCRIPTIVE, "part of a date"
    if _are_dates(name, values):
        return Role.IGNORED, "dates or times"
    return _guess_whole_numbers(name, values, position, is_unnamed_index)


def _is_part_of_date(name: str, lowest: float, highest: float, names: list[str]) -> bool:
    if name == "day" and "month" in names:
        name = "day of month"
    return any(part.fullmatch(name) and 0 <= lowest < highest <= last for part, last in _DATE_PARTS.items())


def _are_dates(name: str, values: np.ndarray) -> bool:
    ends = int(values.min()), int(values.max())
    if _DATE_NAME.fullmatch(name) and ends[0] >= 10_000:
        return True
    if _EVENT_NAME.fullmatch(name) and all(end in _SPREADSHEET_DAYS for end in ends):
        return True
    if _TIME_NAME.fullmatch(name):
        return any(all(end // per_second in _UNIX_SECONDS for end in ends) for per_second in (1, 1000))
    return not identifiers.is_identifier_name(name) and identifiers.are_written_dates(values)


def _guess_whole_numbers(
    name: str, values: np.ndarray, position: int, is_unnamed_index: bool
) -> tuple[Role, str]:
    if _GROUPS_NAME.fullmatch(name) and identifiers.n_distinct(values) <= _most_groups(name, len(values)):
        return Role.NUMERIC, ""  # and known groups, if enough else is left
    if identifiers.counts_rows(name, values, position == 0):
        is_named = identifiers.is_identifier_name(name)
        return Role.ROW_NAME, _IDENTIFIER if is_named else "row numbers"
    is_identifier = identifiers.identifies(name, values, position)
    are_codes = not is_identifier and identifiers.are_codes(name, values)
    if is_identifier or are_codes or is_unnamed_index:
        n_values = identifiers.n_distinct(values)
        if n_values == len(values):
            return Role.ROW_NAME, _IDENTIFIER
        if is_identifier:
            return Role.IGNORED, _IDENTIFIER
        if are_codes:
            are_few = n_values <= min(_MOST_DESCRIBED_CODES, len(values) / 2)
            return (Role.DESCRIPTIVE if are_few else Role.IGNORED), CODES
    if identifiers.are_categories(name, values):
        return Role.CATEGORICAL, CODES
    return Role.NUMERIC, ""


def _guess_words(column: Column, is_first: bool, is_unnamed_index: bool) -> tuple[Role, str]:
    counts, name = column.answer_counts, name_words(column.name)
    if counts:
        n_distinct, n_words = len(counts), counts.total()
        mean_length = sum(len(word) * count for word, count in counts.items()) / n_words
    else:
        words = column.words().drop_null()
        n_distinct, n_words = len(pc.unique(words)), len(words)
        mean_length = pc.mean(pc.utf8_length(sample_of(words))).as_py()
    if n_distinct <= 1:
        return Role.IGNORED, "constant" if n_distinct else "empty"
    if column.kind is Kind.LABELLED and n_distinct <= _MAX_GUESSED_CATEGORIES and n_words >= len(column) / 2:
        return Role.CATEGORICAL, "labelled codes"
    if column.kind is Kind.TEXT and column.value_labels:
        n_distinct = len(column.value_labels)  # of which the words are spellings
    is_long = mean_length > 40
    is_identifier = column.kind is Kind.CODE or identifiers.is_identifier_name(name)
    is_identifier |= identifiers.is_numbered_thing(name) and n_distinct > identifiers.MOST_SCALE_POINTS
    if n_words > 0.9 * len(column) and n_distinct > (0.7 if is_first else 0.9) * n_words:
        if is_long and not (is_identifier or is_unnamed_index or is_first):
            return Role.IGNORED, "free text"
        return Role.ROW_NAME, _IDENTIFIER if is_identifier else "a different text per row"
    if is_identifier:
        return Role.IGNORED, _IDENTIFIER if column.kind is not Kind.CODE else CODES
    if n_distinct > min(_MAX_GUESSED_CATEGORIES, max(n_words / 2, 3)):
        return Role.IGNORED, "free text" if is_long else f"free text or too many categories: {n_distinct:,}"
    if n_words < len(column) / 2:
        return Role.IGNORED, SPARSE
    return Role.CATEGORICAL, ""
