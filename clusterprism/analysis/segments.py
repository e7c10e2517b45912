"""A result's rows and clusters, in the form that `clusterprism.segments` works on."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from clusterprism.analysis.record import FitRecord
from clusterprism.models.parts import Selection
from clusterprism.segments.answers import as_asked, with_ticks
from clusterprism.segments.notation import notation_of
from clusterprism.segments.sample import Respondents
from clusterprism.segments.selection import ShortModels, find_short_models
from clusterprism.tables import Column, Kind, Measure, Table, Variable
from clusterprism.tables.steps import SumUpLog
from clusterprism.tables.surveys.questions import split_question
from clusterprism.tables.text_dtype import TEXT
from engine import Progress
from engine.weights import WeightKind, read_weights


def set_aside_by(result: FitRecord) -> frozenset[str]:
    """The variables that an automatic fit did not read."""
    entries = selection.set_aside if (selection := result.parts.get(Selection)) else ()
    return frozenset(name for entry in entries for name in entry["columns"])


def respondents_of(result: FitRecord) -> Respondents:
    """The clustered columns with their gaps, the descriptive ones and the known groups."""
    prepared = result.prepared
    known = [] if prepared.known_groups is None else [prepared.known_groups]
    weights = read_weights(prepared.weights, result.n_rows)
    sample = Respondents(
        pd.concat([prepared.answers, prepared.descriptive, *known], axis=1),
        _with_words_of_a_log(whole_labels(prepared.variables), result.data),
        tuple(prepared.answers.columns),
        result.labels,
        result.n_clusters,
        weights.values,
        weights.kind is WeightKind.COUNTS,
        set_aside=set_aside_by(result),
    )
    return with_ticks(sample)


def _with_words_of_a_log(variables: dict[str, Variable], table: Table) -> dict[str, Variable]:
    for step in (step for step in table.steps if isinstance(step, SumUpLog)):
        for made in (summary for summary in step.summaries if summary.name in variables):
            nicknames = made.nicknames(is_about_money=bool(step.plan.amount or step.plan.price))
            variables[made.name] = replace(
                variables[made.name], nicknames=nicknames, is_fraction=made.is_fraction
            )
    return variables


def whole_labels(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Tables and rules have room for a whole question. Only what a battery's items share is left out."""
    items = {name: split_question(each.question)[1] for name, each in variables.items() if each.battery}
    copies = Counter(items.values())
    labels = {
        name: items[name] if name in items and copies[items[name]] == 1 else each.question
        for name, each in variables.items()
    }
    copies = Counter(labels.values())
    changed = (
        name for name, label in labels.items() if copies[label] == 1 and label != variables[name].label
    )
    return dict(variables) | {name: replace(variables[name], label=labels[name]) for name in changed}


def short_models_of(result: FitRecord, progress: Progress | None = None) -> ShortModels:
    """They ask each question, and read its answers, as the result's own file has them."""
    sample, preparation, rows = respondents_of(result), result.spec.preparation, result.prepared.rows
    answers, variables, as_typed, missing_codes = sample.answers.copy(), dict(sample.variables), {}, {}
    notations = {}
    for name in sample.clustered:
        column, variable = result.data.column(name), variables[name]
        is_measurement = column.kind is Kind.NUMBER and variable.measure is Measure.NUMERIC
        if name in preparation.reversed_columns:
            variables[name] = as_asked(variable)
            if is_measurement:
                answers[name] = answers[name].mask(answers[name].notna(), column.values()[rows])
                variables[name] = replace(
                    variables[name],
                    value_labels=variable.value_labels if variable.is_tick else column.value_labels,
                )
        if is_measurement:
            codes = pd.to_numeric([*column.missing_words, *preparation.codes_for(name)], "coerce")
            missing_codes[name] = tuple(np.unique(codes[np.isfinite(codes)]).astype(float).tolist())
            notations[name] = notation_of(column)
        else:
            as_typed[name] = _as_typed(column, rows, answers[name])
    in_the_file = replace(
        sample,
        answers=answers,
        variables=variables,
        as_typed=as_typed,
        missing_codes=missing_codes,
        notations=notations,
    )
    return find_short_models(in_the_file, progress)


def _as_typed(column: Column, rows: np.ndarray, answers: pd.Series) -> dict[str, str | float]:
    cells = pd.Series(column.cells(rows), dtype=TEXT).fillna("")
    spellings = [cells]
    if column.value_labels:
        spellings.insert(0, pd.Series(column.values()[rows]).dropna().drop_duplicates().map("{:.15g}".format))
    found: dict[str, str | float] = {}
    for texts in spellings:
        # A blank is an answer in a tick box, unless the whole question was skipped.
        firsts = answers.loc[texts.index].groupby(texts).first()
        found |= firsts.to_dict()
    return found
