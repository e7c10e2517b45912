"""One fit as plain values, without its table. docs/project-file.md defines the keys."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

import engine
from clusterprism.analysis.advice import all_warnings
from clusterprism.analysis.arrangement import with_arrangements
from clusterprism.analysis.fitting import assemble, prepare_for
from clusterprism.analysis.record import FitRecord, Optimality
from clusterprism.analysis.saved_checks import dump_checks, with_checks
from clusterprism.analysis.spec import Spec, make_spec
from clusterprism.analysis.verdict import best_checks
from clusterprism.errors import UserError
from clusterprism.tables import Preparation, Table

_DAMAGED = "The project file is damaged or incomplete. Use another copy, or fit the table again."


@contextmanager
def calling_damaged(unless: type[Exception] = MemoryError) -> Iterator[None]:
    """An edited file can make any library raise anything, so no list of errors would be complete."""
    try:
        yield
    except (unless, MemoryError):
        raise
    except Exception as error:
        raise UserError(_DAMAGED) from error


def _with_all_names(result: FitRecord, names: list[list[str]]) -> FitRecord:
    for clustering, own in zip(range(len(result.views)), names, strict=True):
        result = result.with_clustering(clustering).with_names(own)
    return result


def _with_proof(result: FitRecord, improved: bool) -> FitRecord:
    if improved and np.shape(result.estimator.init) != (result.n_rows,):
        raise ValueError("a proof's solution without its start")
    return replace(result, improved_by_proof=bool(improved))


def _with_colours(result: FitRecord, saved: list[int]) -> FitRecord:
    return replace(result, colours=checked_colours(saved, len(result.names[0])) if saved else ())


def checked_colours(saved: list[int], n_clusters: int) -> tuple[int, ...]:
    """One colour of its own for each cluster."""
    colours = tuple(map(int, saved))
    if not len(set(colours)) == len(colours) == n_clusters or min(colours, default=0) < 0:
        raise ValueError("not one colour for each cluster")
    return colours


def _losses(saved: np.ndarray) -> np.ndarray:
    if not saved.size or not np.isfinite(saved).all():
        raise ValueError("no losses")
    return saved.astype(float).ravel()


# What a fit holds beyond its estimator: the manifest's key, the record's field, and how it is put back.
# They are restored in this order. A file that lacks a key keeps the field's default, so adding one is a line.
_STATE: tuple[tuple[str, str, Callable[[FitRecord, Any], FitRecord]], ...] = (
    ("arrangements", "arrangements", with_arrangements),
    ("cluster_names", "names", _with_all_names),
    ("clustering", "clustering", lambda result, saved: result.with_clustering(int(saved))),
    ("start_losses", "start_losses", lambda result, saved: replace(result, start_losses=_losses(saved))),
    ("optimality", "optimality", lambda result, saved: replace(result, optimality=Optimality(saved))),
    ("improved_by_proof", "improved_by_proof", _with_proof),
    ("title", "title", lambda result, saved: result.with_title(saved)),
    ("colours", "colours", _with_colours),
    ("notes", "report_notes", lambda result, saved: result.with_title(notes=saved)),
)


def dump_spec(spec: Spec) -> dict[str, Any]:
    return {"model": spec.model_id, "settings": spec.settings, "preparation": spec.preparation.to_dict()}


def load_spec(saved: dict[str, Any], table: Table) -> Spec:
    with calling_damaged():
        preparation = Preparation.from_dict(saved["preparation"])
        return make_spec(table, preparation, saved["model"], **saved["settings"])


def dump_fit(result: FitRecord) -> dict[str, Any]:
    """JSON values and arrays: all that `load_fit` needs besides the table."""
    return (
        dump_spec(result.spec)
        | {"estimator": engine.dump_estimator(result.estimator), "checks": dump_checks(result)}
        | {key: getattr(result, name) for key, name, _ in _STATE}
    )


def load_fit(saved: dict[str, Any], table: Table) -> FitRecord:
    """The fit again. Nothing is fitted."""
    spec = load_spec(saved, table)
    with calling_damaged():
        estimator = engine.load_estimator(saved["estimator"])
        if type(estimator) is not spec.model.estimator_class:
            raise ValueError("the estimator is not the model's")
    # This may exceed a limit of this server, which the visitor should be told as it is.
    prepared = prepare_for(table, spec)
    with calling_damaged():
        result = assemble(table, spec, prepared, estimator)
        for key, _, restore in _STATE:
            result = restore(result, saved[key]) if key in saved else result
        result = with_checks(result, saved.get("checks", []))
        _read_through(result)
    return result


def _read_through(result: FitRecord) -> None:
    """Read what the pages will read, now, while a fault can still be called damage."""
    estimator = result.estimator
    figures = [result.loss, estimator.n_iter_, estimator.explained_share_ or 0.0]
    if result.model.has_partition:
        best_checks(result)
        figures += [estimator.subspace_share_] if hasattr(estimator, "subspace_share_") else []
    for figure in figures:
        format(figure, "f")
    " ".join([*result.explanation, *all_warnings(result)])
