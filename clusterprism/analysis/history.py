"""The fits of one table, kept small, and how a cluster is recognised from one fit to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Any

import numpy as np

from clusterprism.analysis.record import FitRecord, default_names
from clusterprism.analysis.saved_fit import calling_damaged, checked_colours, dump_fit, load_fit, load_spec
from clusterprism.analysis.spec import Spec
from clusterprism.analysis.verdict import partition_key, verdict_of
from clusterprism.tables import Table
from clusterprism.tables.wording import counted

# Of the rows that are in either of two clusters, this share must be in both (Jaccard).
_LEAST_OVERLAP = 0.7
# Two large clusters overlap that much by chance, so belonging to them must correlate too.
_LEAST_CORRELATION = 0.6
# The earlier fit must have seen this share of a cluster's rows.
_LEAST_SEEN = 0.5
PALETTE_SIZE = 10
_ABOUT = "about"
_PROJECT_KEYS = {"application", "format", "shape", "history", "next", "unfinished", _ABOUT}


@dataclass(frozen=True, eq=False)
class Outline:
    """What the history shows and compares without opening a fit."""

    settings: Mapping[str, str]
    headline: str
    verdict: str
    """Empty until the checks have run."""
    rows: np.ndarray
    labels: np.ndarray
    """With `rows`, the cluster of each row used. Both are empty for a model that groups variables."""
    names: tuple[str, ...]
    colours: tuple[int, ...]

    def labels_on(self, result: FitRecord) -> np.ndarray:
        """This fit's cluster for each row that `result` uses; -1 for a row that it did not use."""
        labels = np.full(result.data.n_rows, -1)
        labels[self.rows] = self.labels
        return labels[result.prepared.rows]

    def own_name(self, cluster: int) -> str:
        """The name that the user gave, or an empty one."""
        name = self.names[cluster]
        return "" if name in default_names(len(self.names)) else name


@dataclass(frozen=True, eq=False)
class Fit:
    """One entry in a table's history. It holds no copy of the data, so many can be kept."""

    number: int
    spec: Spec
    saved: dict[str, Any]
    outline: Outline
    made: float = 0.0
    """In seconds since 1970; 0 if unknown."""
    is_starred: bool = False

    def reopen(self, table: Table) -> FitRecord:
        return load_fit(self.saved, table)

    def updated(self, result: FitRecord) -> "Fit":
        """The same entry after `result` was renamed, rearranged or checked."""
        return record_fit(result, self.number, self.made, self.is_starred)


def record_fit(result: FitRecord, number: int, made: float = 0.0, is_starred: bool = False) -> Fit:
    return Fit(number, result.spec, dump_fit(result), _outline(result), made, is_starred)


def _outline(result: FitRecord) -> Outline:
    settings = {"Rows": f"{result.n_rows:,}", "Variables": f"{len(result.variables):,}"}
    settings |= {"Subgroup": result.prepared.subgroup} if result.prepared.subgroup else {}
    settings |= {label: text for label, text in result.settings_shown.items() if label != "Model"}
    share = result.estimator.explained_share_
    explained = [] if share is None else [f"{share:.0%} of the variance explained"]
    if not result.model.has_partition:
        headline = ", ".join([counted(result.n_components, "variable group"), *explained])
        return Outline(settings, headline, "", np.zeros(0, np.int32), np.zeros(0, np.int16), (), ())
    separation = f"silhouette {result.partition.silhouette.mean:.2f}"
    trust = result.checks.get(partition_key(result))
    return Outline(
        settings,
        ", ".join([counted(result.n_clusters, "cluster"), *explained, separation]),
        verdict_of(result, trust).headline if trust else "",
        np.asarray(result.prepared.rows, np.int32),
        result.labels.astype(np.int16),
        result.cluster_names,
        tuple(map(result.colour_of, range(result.n_clusters))),
    )


def dump_entry(fit: Fit, *, with_outline: bool = True) -> dict[str, Any]:
    about: dict[str, Any] = {"number": fit.number, "made": fit.made, "starred": fit.is_starred}
    return fit.saved | {_ABOUT: about | ({"outline": vars(fit.outline)} if with_outline else {})}


def load_entry(entry: dict[str, Any], table: Table, result: FitRecord | None = None) -> Fit:
    """What `dump_entry` gave. One without an outline needs its `result`."""
    with calling_damaged():
        about = entry[_ABOUT]
        number, made, is_starred = int(about["number"]), int(about["made"]), bool(about["starred"])
        if result is not None:
            return record_fit(result, number, made, is_starred)
        saved = {key: value for key, value in entry.items() if key not in _PROJECT_KEYS}
        outline = _checked_outline(about["outline"], table)
        return Fit(number, load_spec(saved, table), saved, outline, made, is_starred)


def _checked_outline(saved: dict[str, Any], table: Table) -> Outline:
    rows, labels, names = saved["rows"], saved["labels"], tuple(map(str, saved["names"]))
    for values, end in ((rows, table.n_rows), (labels, len(names))):
        if values.dtype.kind != "i" or values.shape != (len(rows),) or ((values < 0) | (values >= end)).any():
            raise ValueError("not the clusters of this table")
    settings = {str(label): str(text) for label, text in saved["settings"].items()}
    colours = checked_colours(saved["colours"], len(names))
    return Outline(settings, str(saved["headline"]), str(saved["verdict"]), rows, labels, names, colours)


def persisting_clusters(earlier: Outline, result: FitRecord) -> dict[int, int]:
    """For each cluster of `result` that clearly continues an earlier one, that one."""
    if not (earlier.names and result.model.has_partition):
        return {}
    before, now, weights = earlier.labels_on(result), result.labels, result.weights
    is_seen, shape = before >= 0, (result.n_clusters, len(earlier.names))
    cells = now[is_seen].astype(np.int64) * shape[1] + before[is_seen]
    both = np.bincount(cells, weights[is_seen], shape[0] * shape[1]).reshape(shape)
    new, old, total = both.sum(axis=1, keepdims=True), both.sum(axis=0), both.sum()
    spread = np.sqrt(np.abs(new * (total - new) * old * (total - old)))
    persists = (
        (both >= _LEAST_OVERLAP * (new + old - both))
        & (both * total - new * old > _LEAST_CORRELATION * spread)
        & (new >= _LEAST_SEEN * np.bincount(now, weights, shape[0])[:, None])
        # A subgroup that lies within one earlier cluster leaves nothing to tell it from.
        & (spread > 1e-9 * total**2)
    )
    return {int(cluster): int(source) for cluster, source in np.argwhere(persists)}


def follow_clusters(result: FitRecord, earlier: Sequence[Fit]) -> FitRecord:
    """`result` with the names and colours of the clusters that persist.

    They come from the fit that has most names to pass on, and among equals from the first in `earlier`.
    """

    def passed_on(match: tuple[Outline, dict[int, int]]) -> tuple[int, bool]:
        outline, sources = match
        return sum(bool(outline.own_name(source)) for source in sources.values()), bool(sources)

    matches = [(fit.outline, persisting_clusters(fit.outline, result)) for fit in earlier]
    if not any(sources for _, sources in matches):
        return result
    outline, sources = max(matches, key=passed_on)
    clusters = range(result.n_clusters)
    kept = {outline.colours[source] for source in sources.values()}
    # A cluster that has dissolved lends its colour to a stranger only when the palette has no other.
    places = chain(sorted(range(PALETTE_SIZE), key=outline.colours.__contains__), count(PALETTE_SIZE))
    fresh = (place for place in places if place not in kept)
    colours = tuple(outline.colours[sources[one]] if one in sources else next(fresh) for one in clusters)
    names = [outline.own_name(sources[one]) if one in sources else "" for one in clusters]
    defaults = default_names(result.n_clusters)
    return replace(result, colours=colours).with_names(["" if name in defaults else name for name in names])
