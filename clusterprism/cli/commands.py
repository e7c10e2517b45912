"""`clusterprism fit`, `export` and `predict`."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from clusterprism import analysis, api, tables
from clusterprism.analysis.alternatives import runners_up
from clusterprism.analysis.rows import STRAY_COLUMN
from clusterprism.analysis.search import search_advice, search_sentence, times_found
from clusterprism.analysis.waves import compare_wave
from clusterprism.cli.classes import class_facts, class_lines, compare_classes
from clusterprism.cli.outputs import check_outputs, write_outputs
from clusterprism.cli.steps import step_facts, wave_facts, wave_lines, with_steps
from clusterprism.cli.table_options import table_options
from clusterprism.cli.terminal import one_line, watched
from clusterprism.files import check_destinations, write_files
from clusterprism.models import SETTINGS, Takes, get_model
from clusterprism.models.parts import Factors, Relevance, Selection, SeveralClusterings, VariableGroups
from clusterprism.outputs.headline import headline
from clusterprism.outputs.row_files import check_row_file, row_file
from clusterprism.result import Result
from clusterprism.service import compute_backend
from clusterprism.tables import Table
from clusterprism.tables.reshaping import RepeatedIdentifierWarning, read_like
from clusterprism.tables.wording import listed
from engine.diagnostics import Verdict


def fit(arguments: Namespace, settings: Mapping[str, Any]) -> None:
    """Fit a file, write what was asked for, and print the outcome."""
    model = get_model(arguments.model)
    for source in (arguments.file, *arguments.join):
        check_outputs(arguments, model, source)
    table = _read(arguments, lambda read: with_steps(read, arguments))
    heeded = {name: value for name, value in settings.items() if name in model.settings}
    options = table_options(table, model, arguments) | {"n_clusters": None} | heeded
    with compute_backend(), catch_warnings():
        # The summary says these things itself.
        simplefilter("ignore", ConvergenceWarning)
        simplefilter("ignore", RepeatedIdentifierWarning)
        result = watched("Fitting", lambda progress: api.fit(table, model.id, progress=progress, **options))
    _deliver(result, arguments, list(_unheeded(result, settings)))


def export(arguments: Namespace) -> None:
    """Write a saved project's files, without fitting again."""
    result = api.load(arguments.project)
    check_outputs(arguments, result.model, arguments.project)
    _deliver(result, arguments, [])


def _deliver(result: Result, arguments: Namespace, unheeded: list[str]) -> None:
    compare_classes(result, arguments)
    result, files, remarks = write_outputs(result, arguments)
    verdict = result.check() if arguments.check else None
    concerns = [f"{one} ({one.option})" if one.option else str(one) for one in result.concerns]
    notes, warnings = [*result.notes, *remarks], [*unheeded, *concerns, *analysis.result_warnings(result)]
    warnings += filter(None, [search_advice(result)])
    if arguments.json:
        facts = (
            _fit_facts(result) | class_facts(result, arguments) | (_verdict_facts(verdict) if verdict else {})
        )
        print(json.dumps(facts | {"warnings": [*notes, *warnings]}, allow_nan=False))
    else:
        lines = [*_fit_lines(result), *class_lines(result, arguments), *_verdict_lines(verdict)]
        _print_summary(lines, notes, warnings, files)


def predict(arguments: Namespace) -> None:
    """Assign a file's rows to a project's clusters."""
    sources = [arguments.project, arguments.file, *arguments.join, *arguments.earlier]
    check_destinations([arguments.out] if arguments.out else [], sources)
    result = api.load(arguments.project)
    beside = arguments.join, arguments.as_of, arguments.earlier
    table = _read(arguments, lambda read: read_like(result.data, read, None, *beside))
    prediction = analysis.predict_rows(result, table)
    wave = compare_wave(result, table, prediction) if arguments.compare else None
    warnings = [*prediction.warnings, *(wave.warnings if wave else ())]
    files = {arguments.out: row_file(arguments.out, result, table, prediction.added)} if arguments.out else {}
    write_files(files)

    if arguments.json:
        facts = _row_facts(result, table, prediction.rows, prediction.all_labels, prediction.probabilities)
        facts |= wave_facts(wave) if wave else {}
        if STRAY_COLUMN in prediction.added:
            facts[STRAY_COLUMN] = (prediction.rows[prediction.added[STRAY_COLUMN] == 1] + 1).tolist()
        print(json.dumps(facts | {"warnings": [*prediction.notes, *warnings]}, allow_nan=False))
    else:
        heading = (
            f"{result.model.title}: {len(prediction.rows):,} of {table.n_rows:,} rows of {table.name} placed"
        )
        _print_summary(
            [heading, *(wave_lines(wave) if wave else _size_lines(result, prediction.all_labels))],
            [note for note in prediction.notes if note not in table.doubts],
            [*table.doubts, *warnings],
            files,
        )


def _read(arguments: Namespace, steps: Callable[[Table], Table]) -> Table:
    given = {name: value for name, value in vars(arguments).items() if name in vars(tables.ReadOptions())}
    if arguments.separator in ("tab", r"\t"):
        given["separator"] = "\t"
    table = watched("Reading", lambda _: steps(api.read(arguments.file, **given)))
    if arguments.out:
        check_row_file(arguments.out, table)
    return table


def _unheeded(result: Result, settings: Mapping[str, Any]) -> Iterator[str]:
    """Requests that the dashboard would not have offered."""
    model = result.model
    for name in settings:
        if name not in model.settings:
            yield f"{SETTINGS[name].flags[0]} was ignored: {model.title} has no such setting."
    if model.columns is Takes.CATEGORICAL:
        as_read = tables.prepare(result.data, result.spec.preparation).features
        if reason := analysis.unsuitable_reason(model, as_read):
            yield f"{reason} Each of their values became a category. Leave them out, or use --model rkm."


def _all_labels(result: Result) -> np.ndarray:
    return np.array([view.partition.labels for view in result.views if view.partition])


def _row_facts(
    result: Result, table: Table, rows: np.ndarray, all_labels: np.ndarray, probabilities: np.ndarray | None
) -> dict[str, Any]:
    """The keys that `fit` and `predict` share. People count rows and clusters from 1."""
    facts = {
        "model": result.model.id,
        "n_rows": len(rows),
        "n_rows_read": table.n_rows,
        "columns": result.variables,
        "rows": (rows + 1).tolist(),
        "clusters": (all_labels[result.clustering] + 1).tolist() if len(all_labels) else [],
        "cluster_names": result.cluster_names,
    } | step_facts(table, rows)
    if SeveralClusterings in result.parts:
        facts["all_clusters"] = (all_labels + 1).tolist()
    if probabilities is not None:
        facts["probabilities"] = probabilities.tolist()
        facts["probabilities_are_chances"] = result.gives_probabilities
    return facts


def _fit_facts(result: Result) -> dict[str, Any]:
    partition = result.view.partition
    probabilities = partition.probabilities if partition else None
    facts = _row_facts(result, result.data, result.prepared.rows, _all_labels(result), probabilities) | {
        "loss": result.loss,
        "explained_share": result.estimator.explained_share_,
        "n_clusters": result.n_clusters,
        "n_components": result.n_components,
        "settings": result.spec.settings,
        "starts": len(result.start_losses),
        "best_found": times_found(result),
    }
    if partition:
        facts |= {"sizes": partition.sizes.tolist(), "silhouette": partition.silhouette.mean}
    if relevance := result.parts.get(Relevance):
        facts["variable_relevance"] = relevance.variable_relevance.tolist()
        facts["informative"] = relevance.informative.tolist()
    if selection := result.parts.get(Selection):
        facts |= {"aim": selection.aim, "method": selection.method, "explanation": result.explanation}
        facts["set_aside"] = [dict(one) for one in selection.set_aside]
        facts[STRAY_COLUMN] = (result.prepared.rows[selection.strays] + 1).tolist()
        facts["runners_up"] = [
            {
                "n_clusters": one.spec.settings["n_clusters"],
                "method": one.method,
                "aim": one.aim,
                "response_style": one.spec.settings["response_style"],
                "stability": one.stability,
                "reason": one.reason,
            }
            for one in runners_up(result)
        ]
    if groups := result.parts.get(VariableGroups):
        facts["variable_groups"] = (groups.variable_labels + 1).tolist()
    if factors := result.parts.get(Factors):
        statistics = factors.fit_statistics.items()
        facts["fit_statistics"] = {
            name: float(value) if np.isfinite(value) else None for name, value in statistics
        }
    return facts


def _verdict_facts(verdict: Verdict) -> dict[str, Any]:
    findings = [{"text": finding.text, "is_good": bool(finding.is_good)} for finding in verdict.findings]
    return {"verdict": str(verdict.level), "verdict_advice": verdict.advice, "verdict_findings": findings}


def _verdict_lines(verdict: Verdict | None) -> Iterator[str]:
    if verdict:
        yield from ("", f"Verdict: {verdict.level}. {verdict.advice}")
        yield from (f"  {'+' if finding.is_good else '-'} {finding.text}" for finding in verdict.findings)


def _size_lines(result: Result, all_labels: np.ndarray, weights: np.ndarray | None = None) -> Iterator[str]:
    for clustering, labels in enumerate(all_labels):
        names = result.names[clustering]
        yield ""
        if len(all_labels) > 1:
            yield f"Clustering {clustering + 1}"
        sizes = np.bincount(labels, weights, len(names))
        for name, size in zip(names, sizes, strict=True):
            yield f"  {name:<{max(24, *map(len, names))}} {size:>9,.0f}  {size / sizes.sum():4.0%}"


def _fit_lines(result: Result) -> Iterator[str]:
    variables = listed(map(result.label_of, result.variables), 8)
    yield f"{result.model.title} of {result.data.name}, on {variables}"
    yield ""
    for metric in headline(result):
        yield f"  {metric.label:<24} {metric.text:>9}  {metric.remark}"
    yield f"  {'Loss':<24} {result.loss:>9.8g}  {search_sentence(result)}"
    yield from _size_lines(result, _all_labels(result), result.weights)
    if result.explanation:
        yield from ("", *result.explanation)
    for other in runners_up(result):
        changed = (item for item in other.spec.values if item not in result.spec.values)
        flags = " ".join(f"{SETTINGS[name].flags[0]} {value}" for name, value in changed)
        stability = "" if other.stability is None else f" Stability {other.stability:.2f}."
        yield f"  Or add {flags}: {other.reason}{stability}"
    if groups := result.parts.get(VariableGroups):
        yield ""
        for group, name in enumerate(result.component_names):
            members = np.array(list(map(result.label_of, result.variables)), object)[
                groups.variable_labels == group
            ]
            yield f"  {name}: {listed(members, 12)}"


def _print_summary(
    lines: Iterable[str], notes: Iterable[str], warnings: Iterable[str], files: Iterable[Path]
) -> None:
    ending = [f"Wrote {path}" for path in files] or [
        "Add --out clusters.csv to save the rows with their clusters."
    ]
    for line in (*lines, "", *(f"Note: {note}" for note in notes), *ending):
        print(one_line(line))
    sys.stdout.flush()
    for warning in warnings:
        print("Warning:", one_line(warning), file=sys.stderr)
