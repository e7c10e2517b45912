"""The checks before fitting in words, each with the change that would act on it."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from clusterprism.tables.checks import Checks
from clusterprism.tables.outliers import MeanMedianGap
from clusterprism.tables.preparation import Preparation
from clusterprism.tables.prepared import row_names
from clusterprism.tables.table import Role, Table
from clusterprism.tables.wording import counted, listed, quoted

_MOST_NAMED_ROWS = 5


@dataclass(frozen=True)
class Concern:
    """Something in the prepared table that may mislead a model. `text` may quote the user's names.

    `remedy` names what `change` does to a preparation; with no `change`, it is to standardise the variables.
    `option` does the same on the command line.
    """

    title: str
    text: str
    remedy: str = ""
    change: Callable[[Preparation], Preparation] | None = None
    option: str = ""
    is_about_tails: bool = False  # and so no concern for a model that straightens them itself

    def __str__(self) -> str:
        return f"{self.title}. {self.text}"


def find_concerns(
    table: Table, preparation: Preparation, checks: Checks, *, is_scaled: bool
) -> list[Concern]:
    """What the checks found. `is_scaled` is whether the model will put the variables on one scale."""
    return [
        *_about_values(checks),
        *_about_rows(table, preparation, checks),
        *_about_variables(preparation, checks, is_scaled),
    ]


def _excluding(rows: Sequence[int]) -> tuple[str, Callable[[Preparation], Preparation]]:
    return (
        f"Exclude {counted(len(rows), 'row')}",
        lambda latest: replace(latest, excluded_rows=tuple(sorted({*rows, *latest.excluded_rows}))),
    )


def _named(table: Table, preparation: Preparation, rows: Sequence[int]) -> list[str]:
    names = row_names(table, preparation, np.array(rows[:_MOST_NAMED_ROWS]))
    return [quoted(name) if preparation.named(Role.ROW_NAME) else f"Row {name}" for name in names]


def _and_more(examples: list[str], count: int, joint: str = "; ") -> str:
    return joint.join(
        [*examples, *([f"and {count - len(examples):,} more"] if count > len(examples) else [])]
    )


def _about_values(checks: Checks) -> Iterator[Concern]:
    for code in dict.fromkeys(gap.suspect_code for gap in checks.gaps if gap.suspect_code is not None):
        yield _suspect_code(f"{code:g}", [gap.variable for gap in checks.gaps if gap.suspect_code == code])
    if checks.misspelt:
        examples = [f"{listed(spellings)} in {quoted(name)}" for name, spellings in checks.spellings[:3]]
        yield Concern(
            "Categories spelt in two ways",
            f"{_and_more(examples, len(checks.misspelt))} differ only in how they are typed, and count as "
            "different. If they are the same, correct the file.",
        )


def _suspect_code(code: str, names: list[str]) -> Concern:
    def change(latest: Preparation) -> Preparation:
        # Codes that already hold everywhere must go on doing so.
        everywhere = latest.missing_codes and not latest.missing_code_columns
        columns = () if everywhere else tuple(dict.fromkeys([*latest.missing_code_columns, *names]))
        codes = tuple(dict.fromkeys([*latest.missing_codes, code]))
        return replace(latest, missing_codes=codes, missing_code_columns=columns)

    return Concern(
        "A code for missing values",
        f"In {listed(names)}, {code} lies far from every other value. Surveys use it to mean no answer.",
        f"Count {code} as missing",
        change,
        f"--missing-codes={code}",
    )


def _about_rows(table: Table, preparation: Preparation, checks: Checks) -> Iterator[Concern]:
    if repeats := checks.repeats:
        yield Concern("An identifier repeats", repeats.warning, option=f"--per {shlex.quote(repeats.column)}")
    if previews := checks.previews:
        yield Concern(
            "Preview and test responses",
            f"Qualtrics marks {counted(len(previews), 'row')} as a preview, a test or spam: "
            f"{_and_more(_named(table, preparation, previews), len(previews), ', ')}.",
            *_excluding(previews),
            "--exclude previews",
        )
    if straight := checks.straight_liners:
        yield Concern(
            "Straight-liners",
            f"{counted(len(straight), 'respondent')} gave one and the same answer to a whole set of items: "
            f"{_and_more(_named(table, preparation, straight), len(straight), ', ')}. "
            "They may not have read the questions.",
            *_excluding(straight),
            "--exclude straight-liners",
        )
    if extreme := checks.extreme_rows:
        worst: dict[int, MeanMedianGap] = {}
        for gap in sorted(checks.gaps, key=lambda gap: gap.farthest):
            worst |= dict.fromkeys(gap.rows, gap)
        examples = [
            f"{name} has {table.column(worst[row].variable).values()[row]:,.10g} in "
            f"{quoted(worst[row].variable)}"
            for row, name in zip(extreme, _named(table, preparation, extreme), strict=False)
        ]
        yield Concern(
            "Extreme rows",
            f"{_and_more(examples, len(extreme))}. They lie far from the rest, and may get a cluster each.",
            *_excluding(extreme),
            "--exclude extreme",
            is_about_tails=True,
        )


def _about_variables(preparation: Preparation, checks: Checks, is_scaled: bool) -> Iterator[Concern]:
    skewed = [gap.variable for gap in checks.gaps if gap.is_skewed and gap.suspect_code is None]
    if skewed := [name for name in skewed if name not in preparation.log_columns]:
        yield Concern(
            "Long tails",
            f"In {listed(skewed)} the largest values dwarf the rest. A logarithm evens that out.",
            "Take logarithms",
            lambda latest: replace(latest, log_columns=(*latest.log_columns, *skewed)),
            "--log",
            is_about_tails=True,
        )
    if checks.duplicates:
        pairs = [
            f"{quoted(pair.variable)} repeats {quoted(pair.repeats)} (r = {pair.correlation:.3f})"
            for pair in checks.duplicates[:3]
        ]
        repeats = {pair.variable: Role.DESCRIPTIVE for pair in checks.duplicates}
        yield Concern(
            "Near-duplicate variables",
            f"{_and_more(pairs, len(repeats))}. The same information would count twice.",
            f"Leave out {counted(len(repeats), 'repeat')}",
            lambda latest: latest.with_roles(repeats),
            "--role NAME=descriptive",
        )
    if checks.dominant and not is_scaled:
        yield Concern(
            "Units would decide",
            f"Unscaled, {checks.dominant_share:.1%} of the variance lies in {listed(checks.dominant)}, "
            "and the other variables would hardly count.",
            "Scale the variables",
            option="--scale zscore",
        )
