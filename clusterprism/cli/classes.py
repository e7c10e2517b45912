"""What `clusterprism fit` and `clusterprism export` add for latent classes."""

import json
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

from clusterprism.analysis import latent
from clusterprism.cli.terminal import watched
from clusterprism.errors import UserError
from clusterprism.models import SETTINGS, ModelEntry
from clusterprism.models.parts import LatentClasses
from clusterprism.outputs.numbers import format_column
from clusterprism.outputs.summaries.latent import item_probabilities, model_fit
from clusterprism.result import Result
from clusterprism.service import compute_backend

_MOST_LINES = 80


def _asks_for_comparison(arguments: Namespace) -> bool:
    return arguments.compare_classes is not None or arguments.bootstrap is not None


def check_class_flags(arguments: Namespace, model: ModelEntry) -> None:
    """Refuse now what would otherwise fail after the fit."""
    if not _asks_for_comparison(arguments):
        return
    if LatentClasses not in model.parts:
        raise UserError("--compare-classes and --bootstrap are for latent classes. Fit with --model lca.")
    SETTINGS["max_clusters"].checked(arguments.compare_classes or None)
    latent.checked_samples(arguments.bootstrap or 0)


def compare_classes(result: Result, arguments: Namespace) -> None:
    """Make the comparison that was asked for, so that the summary and the reports show it."""
    if _asks_for_comparison(arguments):
        sizes = arguments.compare_classes or None, arguments.bootstrap or 0
        with compute_backend():
            watched("Comparing", lambda progress: result.compare_classes(*sizes, progress=progress))


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """With null for NaN, which JSON lacks."""
    return json.loads(frame.to_json(orient="records", double_precision=15))


def class_facts(result: Result, arguments: Namespace) -> dict[str, Any]:
    """The JSON keys of latent classes. People count classes from 1."""
    if (part := result.parts.get(LatentClasses)) is None:
        return {}
    names = ("log_likelihood", "n_parameters", "aic", "bic", "adjusted_bic", "entropy")
    order = [one.fitted for one in latent.shown_classes(result)]
    shares = pd.DataFrame(
        {"share": part.class_shares[order], "standard_error": part.class_share_errors[order]}
    )
    items = latent.item_estimates(result)
    items["class"] = items["class"].map(lambda fitted: order.index(fitted) + 1)
    facts = {name: getattr(part, name) for name in names}
    facts |= {"class_shares": _records(shares), "item_estimates": _records(items)}
    if _asks_for_comparison(arguments) and (counts := latent.kept_counts(result)):
        facts["model_fit"] = _records(counts.frame)
    return facts


def _table_lines(caption: str, frame: pd.DataFrame) -> Iterator[str]:
    columns = []
    for name, column in frame.head(_MOST_LINES).items():
        cells = [str(name), *format_column(column)]
        pad = str.rjust if pd.api.types.is_numeric_dtype(column) else str.ljust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    yield from ("", caption, "")
    yield from (f"  {'  '.join(line)}".rstrip() for line in zip(*columns, strict=True))
    if len(frame) > _MOST_LINES:
        yield f"  And {len(frame) - _MOST_LINES:,} more lines. Add --report FILE.xlsx to get them all."


def class_lines(result: Result, arguments: Namespace) -> Iterator[str]:
    """The item probabilities, and the fit table if it was asked for."""
    if LatentClasses in result.parts:
        yield from _table_lines(*item_probabilities(result))
        if _asks_for_comparison(arguments):
            yield from _table_lines(*model_fit(result))
