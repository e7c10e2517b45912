"""The choices that turn a table into the variables of a model."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from clusterprism.errors import UserError
from clusterprism.tables.cells import as_mask
from clusterprism.tables.conditions import Condition
from clusterprism.tables.names import name_words
from clusterprism.tables.table import TICK_LABELS, Column, Kind, Role, Table

VARIABLE_ROLES = tuple(role for role in Role if role.measure)
SINGLE_ROLES = (Role.ROW_NAME, Role.WEIGHT, Role.KNOWN_GROUPS)
_DISPLACED = {Role.ROW_NAME: Role.IGNORED, Role.WEIGHT: Role.IGNORED, Role.KNOWN_GROUPS: Role.DESCRIPTIVE}
SPARSE = "more than half of it is missing"
CODES = "codes, not amounts"
_BACKGROUND = re.compile(
    r"(?:(?:what|which) (?:is|of the following best describes) your (?:current |highest |annual )?|your "
    r"|(?:resp|respondent|demo|dem|household|hh) )?"
    r"(?:gender|sex|age|education|educ|edu|level of education|income|region|country|state|race|"
    r"ethnicity|marital"
    r"|employment|occupation|religion|nationality|geschlecht|alter|bildung)"
    r"(?: (?:group|band|bracket|range|level|status|code|cat|category|identity|in years))?|how old are you"
)
_LEAST_SURVEY_ITEMS = 5


class Missing(StrEnum):
    """What happens to a row with a gap.

    DROP leaves it out. IMPUTE fills the gap with the median or the commonest category. ESTIMATE keeps the
    row if it has at least half of the answers, and estimates the gap from them unless the model takes gaps.
    """

    DROP = "drop"
    IMPUTE = "impute"
    ESTIMATE = "estimate"


@dataclass(frozen=True)
class Preparation:
    """Roles, missing values, transforms and exclusions. Rows are positions, counted from 0.

    `roles` pairs columns with their `Role`; others are ignored. `missing_codes` mean missing, and
    `log_columns` are replaced by their logarithms. `orders` gives ordered columns their answers from low to
    high, `reversed_columns` turns scales round, and `questions` gives columns the text to show for them.
    `balance_batteries` keeps a battery from outweighing other variables by its number of items, and
    `centre_respondents` subtracts each respondent's mean rating. Only the rows that meet all `conditions`
    are used, and only the `subgroup_rows` if there are any, which reports call `subgroup_name`.
    """

    roles: tuple[tuple[str, Role], ...]
    missing: Missing = Missing.DROP
    missing_codes: tuple[str, ...] = ()
    missing_code_columns: tuple[str, ...] = ()  # empty: the codes hold in every column
    log_columns: tuple[str, ...] = ()
    excluded_rows: tuple[int, ...] = ()
    orders: tuple[tuple[str, tuple[str, ...]], ...] = ()
    reversed_columns: tuple[str, ...] = ()
    questions: tuple[tuple[str, str], ...] = ()
    balance_batteries: bool = False
    centre_respondents: bool = False
    conditions: tuple[Condition, ...] = ()
    subgroup_rows: tuple[int, ...] = ()
    subgroup_name: str = ""
    sampling_weights: bool = False  # even if they are whole numbers, which are otherwise counts
    keeps_rounding_noise: bool = False  # format-1 projects were fitted on columns that vary by no more

    @cached_property
    def _role_of(self) -> dict[str, Role]:
        return dict(self.roles)

    def role(self, name: str) -> Role:
        """The role of a column; IGNORED if it has none."""
        return self._role_of.get(name, Role.IGNORED)

    def named(self, *roles: Role) -> tuple[str, ...]:
        """The columns that have one of these roles, in the table's order."""
        return tuple(name for name, role in self.roles if role in roles)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The columns to cluster."""
        return self.named(*VARIABLE_ROLES)

    def with_roles(self, changes: Mapping[str, Role]) -> "Preparation":
        """Change roles. A new row name, weight or known groups column displaces the old one."""
        holder = {role: name for name, role in changes.items() if role in SINGLE_ROLES}
        roles = ((name, changes.get(name, role)) for name, role in self.roles)
        return replace(
            self,
            roles=tuple(
                (name, role if holder.get(role, name) == name else _DISPLACED[role]) for name, role in roles
            ),
        )

    def codes_for(self, name: str) -> tuple[str, ...]:
        """The codes that mean missing in a column."""
        return (
            self.missing_codes if not self.missing_code_columns or name in self.missing_code_columns else ()
        )

    def to_dict(self) -> dict[str, Any]:
        """JSON values, for `from_dict`."""
        return {
            "roles": [[name, str(role)] for name, role in self.roles],
            "missing": str(self.missing),
            "missing_codes": list(self.missing_codes),
            "missing_code_columns": list(self.missing_code_columns),
            "log_columns": list(self.log_columns),
            "excluded_rows": [int(row) for row in self.excluded_rows],
            "orders": {name: list(answers) for name, answers in self.orders},
            "reversed_columns": list(self.reversed_columns),
            "questions": dict(self.questions),
            "balance_batteries": self.balance_batteries,
            "centre_respondents": self.centre_respondents,
            "conditions": [
                asdict(condition) | {"values": list(condition.values)} for condition in self.conditions
            ],
            "subgroup_rows": [int(row) for row in self.subgroup_rows],
            "subgroup_name": self.subgroup_name,
            "sampling_weights": self.sampling_weights,
            "keeps_rounding_noise": self.keeps_rounding_noise,
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Preparation":
        """What `to_dict` gave, in this or an earlier version. Raises UserError if it is damaged."""
        try:
            return cls(
                roles=tuple((str(name), Role(role)) for name, role in saved["roles"]),
                missing=Missing(saved["missing"]),
                missing_codes=tuple(map(str, saved["missing_codes"])),
                missing_code_columns=tuple(map(str, saved["missing_code_columns"])),
                log_columns=tuple(map(str, saved["log_columns"])),
                excluded_rows=tuple(map(int, saved["excluded_rows"])),
                orders=tuple(
                    (str(name), tuple(map(str, answers)))
                    for name, answers in dict(saved.get("orders", {})).items()
                ),
                reversed_columns=tuple(map(str, saved.get("reversed_columns", ()))),
                questions=tuple(
                    (str(name), str(text)) for name, text in dict(saved.get("questions", {})).items()
                ),
                balance_batteries=bool(saved.get("balance_batteries")),
                centre_respondents=bool(saved.get("centre_respondents")),
                conditions=tuple(
                    Condition(str(one["column"]), one["operator"], tuple(map(str, one["values"])))
                    for one in saved.get("conditions", ())
                ),
                subgroup_rows=tuple(map(int, saved.get("subgroup_rows", ()))),
                subgroup_name=str(saved.get("subgroup_name", "")),
                sampling_weights=bool(saved.get("sampling_weights")),
                keeps_rounding_noise=bool(saved.get("keeps_rounding_noise", True)),
            )
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise UserError("The saved data preparation is damaged. Use another copy of the file.") from error


def default_preparation(table: Table) -> Preparation:
    """The guessed roles. Rows with gaps are dropped, unless that would lose more than half of the table."""
    roles = tuple((column.name, column.role) for column in table.columns)
    incomplete = np.zeros(table.n_rows, dtype=bool)
    for column in table.columns:
        if column.role in (Role.NUMERIC, Role.ORDERED):
            incomplete |= np.isnan(column.values())
        elif column.role is Role.CATEGORICAL and column.n_missing:
            incomplete |= as_mask(column.words().is_null())
    missing = Missing.IMPUTE if incomplete.mean() > 0.5 else Missing.DROP
    return Preparation(roles, missing, log_columns=_skewed(table))


def recommended_preparation(table: Table) -> Preparation:
    """The guessed roles, as the dashboard starts with them.

    Gaps are estimated and batteries balanced. Columns that are too sparse to cluster describe the clusters,
    and so do background questions, such as age and gender, in a survey that is mostly batteries of ratings.
    """
    variables = [column for column in table.columns if column.role.measure]
    n_items = sum(bool(column.battery) and column.value_labels != TICK_LABELS for column in variables)
    is_survey = n_items >= max(_LEAST_SURVEY_ITEMS, len(variables) / 2)

    def role(column: Column) -> Role:
        is_aside = is_survey and column.role.measure and not column.battery and is_background(column)
        return Role.DESCRIPTIVE if is_aside or column.reason == SPARSE else column.role

    roles = tuple((column.name, role(column)) for column in table.columns)
    return Preparation(roles, Missing.ESTIMATE, log_columns=_skewed(table), balance_batteries=True)


def _skewed(table: Table) -> tuple[str, ...]:
    return tuple(name for step in table.steps for name in step.skewed)


def is_background(column: Column) -> bool:
    """Whether the column's name or question asks who the respondent is."""
    return any(
        _BACKGROUND.fullmatch(name_words(text).strip("? ")) for text in (column.name, column.description)
    )


def with_variables(
    table: Table, preparation: Preparation, names: Iterable[str], as_categorical: bool = False
) -> Preparation:
    """Make exactly these columns the variables. The former variables stay, to describe the clusters.

    Each keeps the role that it has or was guessed to have, unless all are to be `as_categorical`.
    """
    changes = dict.fromkeys(preparation.variables, Role.DESCRIPTIVE)
    for name in names:
        column, role = table.column(name), preparation.role(name)
        kept = role if role in VARIABLE_ROLES else variable_role(column)
        changes[name] = Role.CATEGORICAL if as_categorical else kept
    return preparation.with_roles(changes)


def variable_role(column: Column) -> Role:
    """The role that a column takes when it is chosen as a variable."""
    if column.role.measure:
        return column.role
    if column.kind is Kind.ORDERED:
        return Role.ORDERED
    if column.reason == CODES:
        return Role.CATEGORICAL
    return (
        Role.NUMERIC if column.kind in (Kind.NUMBER, Kind.TICK) or column.has_notation else Role.CATEGORICAL
    )
