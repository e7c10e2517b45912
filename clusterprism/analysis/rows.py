"""Rows with their clusters added: those of the fitted table, and those of a new one."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusterprism.analysis.fitting import effective_preparation
from clusterprism.analysis.record import FitRecord, default_names
from clusterprism.analysis.views import Placement, place_rows
from clusterprism.models.parts import Selection, SoftCentres
from clusterprism.tables import Prepared, Role, Table, export_rows, prepare_new
from clusterprism.tables.names import unique_names
from clusterprism.tables.text_dtype import TEXT
from clusterprism.tables.wording import counted, listed, quoted
from engine import UnseenCategoryWarning

# Beyond this a workbook takes minutes to write, or has more rows than Excel allows.
MOST_EXCEL_CELLS = 2_000_000
STRAY_COLUMN = "unlike_every_cluster"
_OTHER_UNIT = 8  # a typical value this many times larger or smaller suggests one
_TELLING_ROWS = 10


@dataclass(frozen=True, eq=False)
class Prediction:
    """New rows assigned to a result's clusters. The sentences may quote the user's text."""

    frame: pd.DataFrame
    """Every row of the new table with cluster and scores, which are empty where a row could not be used."""
    added: pd.DataFrame
    """Those added columns alone, indexed by the positions of the rows used."""
    rows: np.ndarray
    """The positions of the rows used."""
    features: pd.DataFrame
    """Their variables, as the model saw them."""
    all_labels: np.ndarray
    """Clusterings x rows used, from 0. It has no lines if the model only groups variables."""
    labels: np.ndarray | None
    """Those of the clustering on show."""
    probabilities: np.ndarray | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def cluster_columns(result: FitRecord) -> dict[str, int]:
    """The added columns of cluster numbers, each with its clustering. "cluster" is the one on show."""
    others = range(0 if result.clustering else 1, len(result.names))
    return {"cluster": result.clustering} | {f"clustering_{other + 1}_cluster": other for other in others}


def _columns_of(
    result: FitRecord, heading: str, clustering: int, placement: Placement
) -> Iterator[tuple[str, Any]]:
    scores, labels, probabilities = placement
    prefix = heading.removesuffix("cluster")
    names = result.names[clustering]
    is_renamed = names != default_names(len(names))
    if labels is not None:
        yield heading, labels + 1
        if is_renamed:
            yield f"{prefix}cluster_name", pd.array(names, dtype=TEXT).take(labels)
    for cluster, column in enumerate(() if probabilities is None else probabilities.T):
        yield f"probability_{cluster + 1}" + f" ({names[cluster]})" * is_renamed, column
    for axis, column in enumerate(scores.T):
        yield f"{prefix}{result.model.component_word.lower()}_{axis + 1}", column


def joint_distances(result: FitRecord, features: pd.DataFrame) -> np.ndarray:
    """How far each prepared row is from all the centres at once. The model must have `SoftCentres`."""
    return result.estimator.joint_distances(features)


def _added(result: FitRecord, placements: Sequence[Placement], prepared: Prepared) -> pd.DataFrame:
    columns = (
        column
        for heading, clustering in cluster_columns(result).items()
        for column in _columns_of(result, heading, clustering, placements[clustering])
    )
    added = pd.DataFrame(dict(columns), index=prepared.rows)
    if SoftCentres in result.parts:
        added["joint_distance"] = joint_distances(result, prepared.features)
    if _finds_strays(result):
        added[STRAY_COLUMN] = _are_strays(result, prepared).astype(int)
    return added


def _finds_strays(result: FitRecord) -> bool:
    """A fit that an earlier version saved did not measure how far its clusters reach."""
    return Selection in result.parts and result.estimator.reach_ is not None


def _are_strays(result: FitRecord, prepared: Prepared) -> np.ndarray:
    if prepared is result.prepared:
        return np.isin(np.arange(len(prepared.rows)), result.parts[Selection].strays)
    return result.estimator.is_stray(prepared.features)


def added_columns(result: FitRecord) -> pd.DataFrame:
    """Clusters (from 1), their names if given, probabilities and scores, indexed by position in the table."""
    return _added(result, [view.placement for view in result.views], result.prepared)


def clustered_rows(result: FitRecord) -> pd.DataFrame:
    """The original table, every row in order, with the added columns."""
    return export_rows(result.data, added_columns(result), result.spec.preparation)


def listed_rows(result: FitRecord, rows: np.ndarray) -> pd.DataFrame:
    """Some of the rows used, for reading: each one's cluster, then its cells."""
    cells = result.data.cells(result.prepared.rows[rows])
    # As numbers they sort by size. A column with stray words stays text, so that those show.
    numeric = map(result.data.column, result.spec.preparation.named(Role.NUMERIC))
    numbers = {column.name: column.values()[cells.index] for column in numeric if not len(column.stray_rows)}
    front: dict[str, Any] = {"Row": result.prepared.rows[rows] + 1}
    if result.model.has_partition:
        front["Cluster"] = np.array(result.cluster_names, object)[result.labels[rows]]
    headings = unique_names([*cells.columns, *front])[cells.shape[1] :]
    return pd.DataFrame(dict(zip(headings, front.values(), strict=True)) | dict(cells.items()) | numbers)


def predict_rows(result: FitRecord, table: Table) -> Prediction:
    """Assign the rows of `table` to the fitted clusters, with the fitted preparation and scaling."""
    preparation = effective_preparation(result.data, result.spec)
    prepared = prepare_new(table, preparation, result.prepared.fills, keep_gaps=result.model.takes_gaps)
    features = prepared.features
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnseenCategoryWarning)
        fitted = place_rows(result.model, result.estimator, features, result.view.axes)
        placements = list(map(Placement.arranged, fitted, result.arrangements))
        added = _added(result, placements, prepared)
    all_labels = [placement.labels for placement in placements if placement.labels is not None]
    return Prediction(
        frame=export_rows(table, added),
        added=added,
        rows=prepared.rows,
        features=features,
        all_labels=np.asarray(all_labels, int).reshape(-1, len(features)),
        labels=placements[result.clustering].labels,
        probabilities=placements[result.clustering].probabilities,
        notes=(*table.notes, *prepared.notes, *_about_strays(added)),
        warnings=(*_unseen_categories(result, features), *_other_units(result, prepared.originals)),
    )


def _about_strays(added: pd.DataFrame) -> Iterator[str]:
    if STRAY_COLUMN in added and (n_strays := int(added[STRAY_COLUMN].sum())):
        yield f"Unlike every cluster: {counted(n_strays, 'row')}, marked with 1 in {quoted(STRAY_COLUMN)}."


def _unseen_categories(result: FitRecord, features: pd.DataFrame) -> Iterator[str]:
    for name, levels in result.estimator.coding_.unseen(features).items():
        yield (
            f"{quoted(str(name))} has categories that were not in the fit: {listed(map(str, levels))}. "
            "Those rows were placed by their other variables."
        )


def _other_units(result: FitRecord, originals: pd.DataFrame) -> Iterator[str]:
    """A column in other units would be assigned without complaint, and wrongly."""
    fitted = result.prepared.originals[result.numeric_variables]
    new = originals[fitted.columns]
    low, high, middle = fitted.min(), fitted.max(), new.median()
    is_far = (middle < low - (high - low) / 2) | (middle > high + (high - low) / 2)
    if is_far.any():
        far = listed(is_far.index[is_far])
        yield f"Most new values of {far} lie far outside the fitted range. Check their units."
    for name in is_far.index[~is_far]:
        before, now = (np.abs(part[name][part[name] != 0].dropna()) for part in (fitted, new))
        if not len(before) or not len(now):
            continue
        # A few rows may all be small, but not smaller than any that was fitted.
        is_telling = len(now) >= _TELLING_ROWS or now.max() < before.min() / 2
        # The median alone also jumps when the clusters' shares change.
        ratio, top_ratio = (now.quantile(share) / before.quantile(share) for share in (0.5, 0.9))
        if is_telling and (max(ratio, top_ratio) < 1 / _OTHER_UNIT or min(ratio, top_ratio) > _OTHER_UNIT):
            size = f"{1 / ratio:,.0f} times smaller" if ratio < 1 else f"{ratio:,.0f} times larger"
            yield f"New values of {quoted(str(name))} are about {size} than those fitted. Check their units."
