"""A result's finished checks as plain values, for project files."""

from dataclasses import fields, is_dataclass, replace
from types import UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.verdict import ByVariable, Trust, partition_key, verdict_of


def dump_checks(result: FitRecord) -> list[dict[str, Any] | None]:
    """One entry for each clustering; None where the refits have not been run."""
    if not result.model.has_partition:
        return []
    return [_plain(result.checks.get(partition_key(shown))) for shown in _clusterings(result)]


def with_checks(result: FitRecord, saved: list[dict[str, Any] | None]) -> FitRecord:
    """`result` with what `dump_checks` gave. Raises if the checks are not those of its clusters."""
    checks: dict[Any, Trust] = {}
    for shown, entry in zip(_clusterings(result), saved, strict=False):
        if entry is not None:
            trust = _typed(Trust, entry)
            _check_belongs(shown, trust)
            assessment = replace(trust.assessment, coverage=_with_labels(result, trust.assessment.coverage))
            influence = trust.influence and _with_labels(result, trust.influence)
            checks[partition_key(shown)] = Trust(assessment, influence)
    return replace(result, checks=checks)


def _clusterings(result: FitRecord) -> list[FitRecord]:
    return [result.with_clustering(clustering) for clustering in range(len(result.views))]


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _typed(kind: Any, value: Any) -> Any:
    """`value` as a `kind`. Classes come from the annotations, so a file cannot name one."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else _typed(arguments[0], value)
    if origin is tuple:
        return tuple(_typed(arguments[0], item) for item in value)
    if origin is Literal:
        return arguments[arguments.index(value)]
    if kind is np.ndarray:
        return value.view()
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(**{name: _typed(hints[name], item) for name, item in value.items()})  # type: ignore[operator]
    return kind(value)


def _check_belongs(result: FitRecord, trust: Trust) -> None:
    assessment, stability, influence = trust.assessment, trust.stability, trust.influence
    n_rows, n_clusters = result.n_rows, result.n_clusters
    shapes: list[tuple[np.ndarray, tuple[int, ...]]] = [
        (assessment.gaps.shares, (n_clusters,)),
        (assessment.coverage.shares, (len(assessment.coverage.variables),)),
    ]
    if stability:
        shapes += [(stability.jaccards, (len(stability.aris), n_clusters))]
        shapes += [(stability.firmness, (n_rows,)), (stability.cores, (n_rows,))]
    if influence:
        shapes += [(influence.aris, (len(influence.variables),))]
    paired = {cluster for pair in assessment.gaps.pairs for cluster in (pair.first, pair.second)}
    if (
        not np.array_equal(assessment.labels, result.labels)
        or any(array.shape != shape for array, shape in shapes)
        or not paired <= set(range(n_clusters))
    ):
        raise ValueError("the checks of other clusters")
    verdict_of(result, trust)


def _with_labels(result: FitRecord, found: ByVariable) -> ByVariable:
    """A label is saved as its short text, and gets its whole question back."""
    labels = {str(label): label for label in map(result.label_of, result.variables)}
    return replace(found, variables=tuple(labels.get(text, text) for text in found.variables))
