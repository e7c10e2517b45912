"""Applying a preparation: from a table to the rows and variables that a model sees."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import format_numbers, tidy
from clusterprism.tables.conditions import NO_ANSWER
from clusterprism.tables.filling import estimate_gaps, filled, fit_gap_model, typical
from clusterprism.tables.limits import Limits, refusal
from clusterprism.tables.preparation import VARIABLE_ROLES, Missing, Preparation
from clusterprism.tables.recoding import Recoding, Values, describing_measure, gaps_in, recoding_of
from clusterprism.tables.response_style import batteries_among, battery_weights, centred, rating_sets
from clusterprism.tables.roles import is_constant
from clusterprism.tables.row_selection import usable_rows
from clusterprism.tables.spellings import largest_size, written_as
from clusterprism.tables.subgroups import in_words, measure_for, meets
from clusterprism.tables.table import Measure, Role, Table
from clusterprism.tables.variables import Variable, describe_variables
from clusterprism.tables.wording import Notes, counted, listed, quoted
from engine.coding import LARGEST_VALUE
from engine.weights import WeightKind, read_weights

_SMALLEST_SIZE = 1e-150

# The variables of a longer table share the table's memory, which is read-only.
_LONG = 200_000


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """What a model is fitted to. The frames and arrays have one entry per row used.

    `features` holds categorical variables as categories and all others as floats, ordered ones as their
    scale points. `originals` are the same before any logarithm or centring, and `answers` before any gap
    was filled. `variables` says what each column of these, of `descriptive` and the `known_groups` is.
    """

    features: pd.DataFrame  # without gaps, unless they were to be kept
    rows: np.ndarray  # positions in the table
    row_names: np.ndarray
    weights: np.ndarray | None
    known_groups: pd.Series | None
    descriptive: pd.DataFrame  # may have gaps
    originals: pd.DataFrame
    fills: dict[str, Any]  # JSON values that let `prepare_new` treat new rows alike
    notes: tuple[str, ...]
    n_rows_read: int
    variables: dict[str, Variable] = field(default_factory=dict)
    answers: pd.DataFrame = field(default_factory=pd.DataFrame)
    subgroup: str = ""  # which rows were chosen, in words
    variable_weights: dict[str, float] = field(default_factory=dict)  # that balance the batteries

    @property
    def categorical(self) -> tuple[str, ...]:
        """The features that are categories."""
        return tuple(name for name in self.features if self.variables[name].measure is Measure.CATEGORICAL)

    @property
    def numeric(self) -> tuple[str, ...]:
        """The features that are numbers: amounts, scale points and tick boxes."""
        return tuple(
            name for name in self.features if self.variables[name].measure is not Measure.CATEGORICAL
        )

    @property
    def mirrors(self) -> dict[str, float]:
        """For each reversed scale, the sum of its two ends."""
        return _mirrors(self.fills)

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it holds."""
        n_changed = len(self.fills["log_shifts"]) + sum(map(len, self.fills.get("centred", ())))
        n_changed += self.fills.get("n_with_gaps", 0)
        per_row = 8 * (self.features.shape[1] + self.descriptive.shape[1] + n_changed) + 80
        return per_row * len(self.rows)


def prepare(table: Table, preparation: Preparation, *, keep_gaps: bool = False) -> Prepared:
    """Select the rows and variables, and deal with gaps. Raises UserError if nothing is left to cluster.

    `keep_gaps` is for a model that takes missing values: `Missing.ESTIMATE` then leaves them in the features.
    """
    if not preparation.variables:
        raise UserError(_why_no_variables(table))
    notes = Notes()
    recodings = {
        name: recoding_of(table, preparation, name, role.measure)
        for name, role in preparation.roles
        if role.measure
    }
    variables = {name: _values(table, preparation, name, recoding) for name, recoding in recodings.items()}
    weights = _weights(table, preparation)
    is_chosen, conditions = _subgroup(table, preparation, notes)
    rows = usable_rows(variables, recodings, is_chosen, weights, preparation, notes)
    if len(rows) < 2:
        raise UserError(_why_no_rows(table, variables, preparation))
    _note_left_out(table, preparation, notes)
    variables = _varying({name: take(values, rows) for name, values in variables.items()}, preparation, notes)
    _check_categories(variables, len(rows))
    _check_sizes(variables)
    recodings = {name: recodings[name] for name in variables}
    _note_recodings(recodings, notes)
    imputing = preparation.missing is Missing.IMPUTE
    fills = {
        "variables": list(variables),
        "recodings": {name: vars(recoding).copy() for name, recoding in recodings.items()},
        "written": {name: written_as(table.column(name), values) for name, values in variables.items()},
        "conditions": list(map(asdict, conditions)),
        "values": {name: typical(values) for name, values in variables.items()} if imputing else {},
        "gap_model": fit_gap_model(variables) if preparation.missing is Missing.ESTIMATE else None,
        "n_with_gaps": sum(bool(gaps_in(values).any()) for values in variables.values()),
        "log_shifts": {
            # A later log may have a recency of 0 where the fitted one had none.
            name: max(_log_shift(variables[name]), float(any(name in step.skewed for step in table.steps)))
            for name in preparation.log_columns
            if isinstance(variables.get(name), np.ndarray)
        },
    }
    return assemble(table, preparation, variables, recodings, rows, weights, fills, notes, keep_gaps)


def row_names(table: Table, preparation: Preparation, rows: np.ndarray) -> np.ndarray:
    """The name of each of these rows, or else its number counted from 1."""
    names = format_numbers(rows + 1.0)
    for name in preparation.named(Role.ROW_NAME)[:1]:
        names = pc.coalesce(tidy(table.column(name).cells(rows)), names)
    return np.asarray(names.to_numpy(), dtype=object)


def _values(table: Table, preparation: Preparation, name: str, recoding: Recoding) -> Values:
    return recoding.apply(table.column(name), preparation.codes_for(name))


def _mirrors(fills: Mapping[str, Any]) -> dict[str, float]:
    recodings = fills.get("recodings", {}).items()
    return {name: recoding["mirror"] for name, recoding in recodings if recoding["mirror"] is not None}


def _subgroup(table: Table, preparation: Preparation, notes: Notes) -> tuple[np.ndarray, list[Recoding]]:
    """Whether each row is in it, and how the column of each condition was read."""
    is_chosen = np.isin(np.arange(table.n_rows), preparation.subgroup_rows) | (not preparation.subgroup_rows)
    recodings = []
    for condition in preparation.conditions:
        measure = measure_for(condition, table.column(condition.column), preparation)
        recoding = replace(recoding_of(table, preparation, condition.column, measure), mirror=None)
        is_chosen &= meets(
            condition, _values(table, preparation, condition.column, recoding), recoding, must_occur=True
        )
        recodings.append(recoding)
    if words := in_words(preparation):
        if is_chosen.sum() < 2:
            raise UserError(
                f"Fewer than 2 rows are in the subgroup, where {words}. Loosen or remove a condition."
            )
        notes.add(f"Only a subgroup is clustered: where {words}.")
    return is_chosen, recodings


def _note_recodings(recodings: Mapping[str, Recoding], notes: Notes) -> None:
    for name, recoding in recodings.items():
        if recoding.is_renumbered:
            order = listed((label for _, label in recoding.value_labels), 11)
            notes.add(f"ordered as {order}. Any other answer counts as missing.", name)
        if recoding.mirror is not None:
            notes.add("reversed, so that high is low.", name)


def _noted_weights(weights: np.ndarray, preparation: Preparation, notes: Notes) -> np.ndarray:
    read = read_weights(weights, len(weights), sampling=preparation.sampling_weights)
    if read.kind is WeightKind.COUNTS:
        notes.add(f"{read.statement} If they are a survey's weights, mark them as sampling weights.")
    elif read.kind is WeightKind.SAMPLING:
        notes.add(read.statement)
    # Scaled to average 1, whole numbers no longer look like counts to whatever reads them next.
    return read.values if preparation.sampling_weights else weights


def _weights(table: Table, preparation: Preparation) -> np.ndarray | None:
    for name in preparation.named(Role.WEIGHT):
        weights: np.ndarray = np.asarray(
            _values(table, preparation, name, recoding_of(table, preparation, name, Measure.NUMERIC))
        )
        if (weights < 0).any():
            raise UserError(
                f"The weight column {quoted(name)} is negative in row {np.argmax(weights < 0) + 1}. "
                "Declare that value a missing code, or choose another weight."
            )
        return weights
    return None


def take(values: Values, rows: np.ndarray) -> Values:
    taken = values if len(rows) == len(values) else values[rows]
    return taken.remove_unused_categories() if isinstance(taken, pd.Categorical) else taken


def _varying(variables: dict[str, Values], preparation: Preparation, notes: Notes) -> dict[str, Values]:
    varying = {}
    for name, values in variables.items():
        if isinstance(values, pd.Categorical):
            varies = len(values.categories) > 1
        elif preparation.keeps_rounding_noise:
            varies = np.fmin.reduce(values) < np.fmax.reduce(values)
        else:
            varies = not is_constant(values)
        if varies:
            varying[name] = values
        else:
            notes.add("left out (no variation in the rows used).", name)
    if not varying:
        raise UserError("The rows are all identical in the chosen variables. Choose variables that vary.")
    return varying


def _check_categories(variables: dict[str, Values], n_rows: int) -> None:
    limits = Limits.from_environment()
    sizes = {name: len(v.categories) for name, v in variables.items() if isinstance(v, pd.Categorical)}
    for name, size in sizes.items():
        if size > limits.max_categories:
            cause = (
                f"Column {quoted(name)} has {size:,} categories and the limit is {limits.max_categories:,}"
            )
            raise refusal(cause, "max_categories", "Give it another role")
    # Each category becomes a column of its own in the model.
    width = len(variables) - len(sizes) + sum(sizes.values())
    for size, limit, unit in (
        (width, limits.max_columns, "columns"),
        (width * n_rows, limits.max_cells, "cells"),
    ):
        if size > limit:
            cause = f"With a column per category the table has more than the limit of {limit:,} {unit}"
            raise refusal(cause, f"max_{unit}", "Use fewer categorical variables")


def _check_sizes(variables: dict[str, Values]) -> None:
    """Squares and their sums must stay within what a float holds."""
    for name, values in variables.items():
        if isinstance(values, pd.Categorical):
            continue
        if (size := largest_size(values)) > LARGEST_VALUE:
            raise UserError(
                f"Column {quoted(name)} holds values beyond {LARGEST_VALUE:g}. Rescale it, or remove them."
            )
        if size < _SMALLEST_SIZE:
            raise UserError(
                f"Column {quoted(name)} holds only values nearer to 0 than {_SMALLEST_SIZE:g}, which are too "
                "small to compute with. Rescale it, or leave it out."
            )


def _log_shift(values: Values) -> float:
    lowest = float(np.fmin.reduce(values))
    return 0.0 if lowest > 0 else 1.0 - lowest


def assemble(
    table: Table,
    preparation: Preparation,
    variables: dict[str, Values],
    recodings: dict[str, Recoding],
    rows: np.ndarray,
    weights: np.ndarray | None,
    fills: dict[str, Any],
    notes: Notes,
    keep_gaps: bool,
) -> Prepared:
    """Fill and transform the variables as `fills` says."""
    if preparation.missing_codes:
        where = listed(preparation.missing_code_columns) or "every column"
        notes.add(f"Counted as missing in {where}: {listed(preparation.missing_codes, 10)}.")
    groups, group_recodings = _columns(table, preparation, Role.KNOWN_GROUPS, rows, notes)
    descriptive, descriptive_recodings = _columns(table, preparation, Role.DESCRIPTIVE, rows, notes)
    described = describe_variables(table, preparation, recodings | group_recodings | descriptive_recodings)
    keep_gaps = keep_gaps and bool(fills.get("gap_model"))
    answers = _frame(variables)
    originals = answers.copy(deep=False)
    for name, values in _without_gaps(variables, fills, keep_gaps, notes).items():
        if values is not variables[name]:
            originals[name] = values
    features = (answers if keep_gaps else originals).copy(deep=False)
    for name, shift in fills["log_shifts"].items():
        features[name] = np.log(features[name] + shift)
        notes.add(f"replaced by the logarithm{f' of the value plus {shift:g}' if shift else ''}.", name)
    if preparation.centre_respondents:
        fills["centred"] = rating_sets(answers.drop(columns=list(fills["log_shifts"])), described)
        if not fills["centred"]:
            notes.add("Nothing was centred within respondents: the variables hold no battery of ratings.")
    for names in fills.get("centred", ()):
        for name, values in centred(features, names, _mirrors(fills)).items():
            features[name] = values
        notes.add(f"{listed(names)}: centred on each respondent's own mean of these {len(names)} items.")
    balance = battery_weights(features, described) if preparation.balance_batteries else {}
    if batteries := batteries_among(described[name] for name in balance):
        each = [f"{quoted(battery)} {balance[names[0]]:.2f}" for battery, names in batteries.items()]
        unless = " A mixture model is unaffected by such weights." * keep_gaps
        more = f" and {len(each) - 8:,} more" * (len(each) > 8)
        notes.add(
            f"So that no battery outweighs the rest, its items are weighted: "
            f"{', '.join(each[:8])}{more}.{unless}"
        )
    return Prepared(
        features=features,
        rows=rows,
        row_names=row_names(table, preparation, rows),
        weights=None if weights is None else _noted_weights(weights[rows], preparation, notes),
        known_groups=_known_groups(groups),
        descriptive=pd.DataFrame(descriptive, index=pd.RangeIndex(len(rows))),
        originals=originals,
        fills=fills,
        notes=notes.sentences(),
        n_rows_read=table.n_rows,
        variables=described,
        answers=answers,
        subgroup=in_words(preparation),
        variable_weights=balance,
    )


def _frame(variables: dict[str, Values]) -> pd.DataFrame:
    if len(next(iter(variables.values()))) > _LONG:
        return pd.DataFrame(variables, copy=False)
    if any(isinstance(values, pd.Categorical) for values in variables.values()):
        return pd.DataFrame(variables)
    # Ten times as fast for thousands of columns.
    return pd.DataFrame(np.array(list(variables.values())).T, columns=list(variables), copy=False)


def _without_gaps(
    variables: dict[str, Values], fills: Mapping[str, Any], are_kept: bool, notes: Notes
) -> dict[str, Values]:
    counts = {name: count for name, values in variables.items() if (count := int(gaps_in(values).sum()))}
    if not counts:
        return variables
    gaps = counted(sum(counts.values()), "missing value")
    most = ", ".join(
        f"{quoted(name)} ({counts[name]:,})" for name in sorted(counts, key=lambda n: -counts[n])[:3]
    )
    if model := fills.get("gap_model"):
        how = (
            "left to the model, which uses the answers given"
            if are_kept
            else "estimated from the row's other answers"
        )
        notes.add(f"{gaps} {how}. Most are in {most}.")
        return estimate_gaps(variables, model)
    notes.add(f"{gaps} filled with the column's median or commonest category.")
    return variables | {name: filled(variables[name], fills["values"][name]) for name in counts}


def _columns(
    table: Table, preparation: Preparation, role: Role, rows: np.ndarray, notes: Notes
) -> tuple[dict[str, Values], dict[str, Recoding]]:
    """The descriptive columns or the known groups, and how they were read."""
    columns, recodings = {}, {}
    max_categories = Limits.from_environment().max_categories
    for name in preparation.named(role):
        describes = role is Role.DESCRIPTIVE
        measure = describing_measure(table.column(name), preparation) if describes else Measure.CATEGORICAL
        recoding = recoding_of(table, preparation, name, measure)
        values = take(_values(table, preparation, name, recoding), rows)
        if describes and isinstance(values, pd.Categorical) and len(values.categories) > max_categories:
            notes.add("too many different values to describe the clusters with.", name)
        elif not describes or not gaps_in(values).all():
            columns[name], recodings[name] = values, recoding
    return columns, recodings


def _known_groups(columns: dict[str, Values]) -> pd.Series | None:
    for name, groups in columns.items():
        _check_categories({name: groups}, 1)
        return pd.Series(filled(groups, NO_ANSWER) if gaps_in(groups).any() else groups, name=name)
    return None


def _note_left_out(table: Table, preparation: Preparation, notes: Notes) -> None:
    uses = {
        Role.ROW_NAME: "used as row names, not as a variable",
        Role.WEIGHT: "used as row weights, not as a variable",
        Role.KNOWN_GROUPS: "kept as known groups to compare with, not as a variable",
        Role.DESCRIPTIVE: "only used to describe the clusters",
        Role.IGNORED: "left out",
    }
    for column in table.columns:
        role = preparation.role(column.name)
        if role not in VARIABLE_ROLES:
            reason = f" ({column.reason})" if role is column.role and column.reason else ""
            notes.add(f"{uses[role]}{reason}.", column.name)


def _why_no_variables(table: Table) -> str:
    if any(column.role in VARIABLE_ROLES for column in table.columns):
        return "No variable is chosen. Make at least one column numeric or categorical."
    if table.n_rows == 1:
        return "The table has only one row. Clustering needs several."
    if all(len(pc.unique(column.cells())) == 1 for column in table.columns):
        return "The rows are all identical: every column is constant. Use a table whose rows differ."
    reasons = "; ".join(f"{quoted(column.name)}: {column.reason}" for column in table.columns[:4])
    return (
        f"No column can serve as a variable ({reasons}). Check the separator, or choose the columns yourself."
    )


def _why_no_rows(table: Table, variables: dict[str, Values], preparation: Preparation) -> str:
    gaps = {name: int(gaps_in(values).sum()) for name, values in variables.items()}
    worst = max(gaps, key=lambda name: gaps[name])
    if gaps[worst] and preparation.missing is Missing.DROP:
        return (
            f"Fewer than 2 rows are left once those with missing values are dropped ({quoted(worst)} misses "
            f"{gaps[worst]:,} of {table.n_rows:,}). Leave that column out, or fill in missing values."
        )
    return (
        "Fewer than 2 rows are left to cluster. Exclude fewer rows, check the weights, or use a longer table."
    )
