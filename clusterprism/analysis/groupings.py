"""Several groupings of the same rows, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord, Spec, build_estimator, unsuitable_reason
from clusterprism.analysis.history import Fit
from clusterprism.errors import UserError
from clusterprism.models import MODELS, ModelEntry
from clusterprism.tables.names import unique_names
from clusterprism.tables.wording import quoted
from engine import AutoClustering, JointKMeans, KMeans, ReducedKMeans, diagnostics
from engine.models.base import Estimator
from engine.wording import joined

KNOWN_GROUPS = "Known groups"
MOST_GROUPS = 50
_NO_GROUP = "(missing)"
# Two clusters are much the same if belonging to one correlates this well with belonging to the other.
_LEAST_LIKENESS = 0.6


@dataclass(frozen=True, eq=False)
class Grouping:
    """One way to group the rows of a result. A row of unknown group has the label -1."""

    title: str
    labels: np.ndarray
    names: tuple[str, ...]
    counterparts: np.ndarray
    """For each group, the current cluster that it matches, or a later number. Gives its colour."""
    result: FitRecord | None = None
    """None for known groups."""


@dataclass(frozen=True, eq=False)
class Agreement:
    """How two groupings relate, on the rows that both place."""

    ari: float
    counts: np.ndarray
    """The rows in each pair of groups: the first grouping's down, the second's across."""
    matches: np.ndarray
    """For each group of the second, its counterpart in the first, or a number past the first's last."""
    moved: np.ndarray
    """The positions of the rows that are not in matching groups."""


def rival_models(result: FitRecord) -> list[ModelEntry]:
    """The other models that can cluster the result's variables."""
    return [
        model
        for model in MODELS.values()
        if model.has_partition
        and model.family
        and model.id != result.model.id
        and unsuitable_reason(model, result.prepared.originals) is None
    ]


def rival_spec(result: FitRecord, model_id: str) -> Spec:
    """The result's data and settings under another model, with the K that the result has."""
    return result.spec.with_settings(model=model_id, n_clusters=result.n_fitted_clusters)


def _criterion(estimator: Estimator, n_clusters: int, n_components: int) -> object:
    """What an estimator minimises. Models that differ only in name give the same."""
    is_reduced = isinstance(estimator, ReducedKMeans) or (
        isinstance(estimator, JointKMeans) and estimator.alpha == 0.5
    )
    if isinstance(estimator, KMeans) or (is_reduced and n_components >= n_clusters - 1):
        return KMeans
    return (ReducedKMeans, n_components) if is_reduced else type(estimator)


def _criterion_of(result: FitRecord) -> object:
    estimator = result.estimator
    if isinstance(estimator, AutoClustering):
        # Segments are made on a coding of their own, and linked groups are no named model.
        if estimator.aim_ == "segments" or estimator.method_ not in MODELS:
            return AutoClustering
        estimator = MODELS[estimator.method_].estimator_class()
    return _criterion(estimator, result.n_fitted_clusters, result.n_components)


def distinct_rivals(result: FitRecord) -> list[ModelEntry]:
    """The rivals that would be a second opinion, and not the result's or each other's model again."""
    first_of: dict[object, ModelEntry | None] = {_criterion_of(result): None}
    for model in rival_models(result):
        spec = rival_spec(result, model.id)
        n_clusters, asked = spec.settings["n_clusters"], spec.settings.get("n_components")
        usual = n_clusters - 1 if asked == "auto" else min(2, n_clusters - 1)
        criterion = _criterion(build_estimator(spec), n_clusters, asked if isinstance(asked, int) else usual)
        first_of.setdefault(criterion, model)
    return [model for model in first_of.values() if model is not None]


def same_model_notes(groupings: Sequence[Grouping]) -> list[str]:
    """Says which of the groupings agree by construction."""
    alike: dict[object, list[FitRecord]] = {}
    for grouping in groupings:
        if grouping.result is not None:
            alike.setdefault(_criterion_of(grouping.result), []).append(grouping.result)
    return [
        f"{joined(result.model.title for result in same)} are one model here, so their agreement confirms "
        f"nothing: {_why_alike(same)}."
        for same in alike.values()
        if len(same) > 1
    ]


def _why_alike(results: Sequence[FitRecord]) -> str:
    kinds = {type(result.estimator) for result in results}
    if AutoClustering in kinds:
        return "it is the one that was chosen automatically"
    if KMeans in kinds:
        return "K centres always fit in K - 1 dimensions, so nothing is reduced"
    return "at an alpha of one half the two losses are the same"


def _counterparts(current: FitRecord, labels: np.ndarray, n_groups: int) -> np.ndarray:
    """For each group, the current cluster that is much the same; or else a number of its own after them."""
    known = labels >= 0
    own, other, weights = current.labels[known], labels[known], current.weights[known]
    matches = _matches(own, current.n_clusters, other, n_groups)
    is_alike = np.zeros(n_groups, bool)
    for group, cluster in enumerate(matches):
        (first, both), (_, second) = np.cov(own == cluster, other == group, aweights=weights, bias=True)
        is_alike[group] = both > _LEAST_LIKENESS * np.sqrt(first * second)
    return np.where(is_alike, matches, current.n_clusters + np.cumsum(~is_alike) - 1)


def _matches(first: np.ndarray, n_first: int, second: np.ndarray, n_second: int) -> np.ndarray:
    """A counterpart for every group, even one that holds no row."""
    # A last pair of groups without weight keeps empty groups at the end in the count.
    weights = np.append(np.ones(len(first)), 0.0)
    return diagnostics.match_clusters(np.append(first, n_first - 1), np.append(second, n_second - 1), weights)


def own_grouping(result: FitRecord) -> Grouping:
    """The result's own clusters."""
    return Grouping(
        result.model.title, result.labels, result.cluster_names, np.arange(result.n_clusters), result
    )


def rival_grouping(current: FitRecord, rival: FitRecord) -> Grouping:
    """Another model's clusters, called after the current ones only where they are much the same."""
    if not np.array_equal(current.prepared.rows, rival.prepared.rows):
        raise UserError(f"{rival.model.title} uses other rows of the table. Leave it out of the comparison.")
    counterparts = _counterparts(current, rival.labels, rival.n_clusters)
    spare = [f"Other cluster {current.n_clusters + index + 1}" for index in range(rival.n_clusters)]
    names = np.array(unique_names([*current.cluster_names, *spare]), object)[counterparts].tolist()
    return Grouping(rival.model.title, rival.labels, tuple(names), counterparts, rival.with_names(names))


def earlier_groupings(current: FitRecord, earlier: Fit, own_number: int) -> tuple[Grouping, Grouping]:
    """Another fit of the history on the current one's rows, and the current one, each under its own names."""
    outline = earlier.outline
    other = Grouping(
        f"Fit {earlier.number}", outline.labels_on(current), outline.names, np.array(outline.colours)
    )
    return other, replace(own_grouping(current), title=f"Fit {own_number}")


def group_columns(result: FitRecord) -> list[str]:
    """The columns outside the fit that could hold known groups; the one given that role comes first."""
    marked = [] if result.prepared.known_groups is None else [str(result.prepared.known_groups.name)]
    taken = {*result.variables, *marked}
    others = [name for name in result.data.names if name not in taken]
    head = result.data.cells(result.prepared.rows[:2000], others) if others else pd.DataFrame()
    most = min(MOST_GROUPS, result.n_rows // 2)
    return marked + [name for name in others if 2 <= head[name].nunique() <= most]


def known_grouping(result: FitRecord, column: str) -> Grouping:
    """The groups that a column of the table gives the result's rows."""
    values = result.prepared.known_groups
    if values is None or values.name != column:
        values = pd.Series(result.data.column(column).categories()[result.prepared.rows])
    labels, names = pd.factorize(values.where(values != _NO_GROUP), sort=True)
    if not 2 <= len(names) <= MOST_GROUPS:
        raise UserError(
            f"{quoted(column)} has {len(names):,} different values in the rows used. "
            f"Choose a column with 2 to {MOST_GROUPS} groups."
        )
    return Grouping(KNOWN_GROUPS, labels, tuple(map(str, names)), _counterparts(result, labels, len(names)))


def measure_agreement(first: Grouping, second: Grouping, weights: np.ndarray) -> Agreement:
    """The ARI counts the weights; the table and the rows that move count rows."""
    rows = np.flatnonzero((first.labels >= 0) & (second.labels >= 0))
    down, across = first.labels[rows], second.labels[rows]
    counts = np.zeros((len(first.names), len(second.names)), int)
    np.add.at(counts, (down, across), 1)
    matches = _matches(down, len(first.names), across, len(second.names))
    ari = diagnostics.adjusted_rand(down, across, weights[rows])
    return Agreement(ari, counts, matches, rows[matches[across] != down])


def ari_matrix(groupings: Sequence[Grouping], weights: np.ndarray) -> np.ndarray:
    """The ARI of every pair."""
    matrix = np.eye(len(groupings))
    for first, second in combinations(range(len(groupings)), 2):
        matrix[first, second] = matrix[second, first] = measure_agreement(
            groupings[first], groupings[second], weights
        ).ari
    return matrix


def moved_rows(result: FitRecord, first: Grouping, second: Grouping, rows: np.ndarray) -> pd.DataFrame:
    """These rows, with their group in each of two groupings and their values."""
    values = result.prepared.originals.iloc[rows, :30].reset_index(drop=True)
    groups = [np.array(grouping.names, object)[grouping.labels[rows]] for grouping in (first, second)]
    frame = pd.concat([pd.DataFrame(dict(enumerate([result.names_of(rows), *groups]))), values], axis=1)
    return frame.set_axis(
        unique_names(["Row", first.title, second.title, *map(result.label_of, values.columns)]), axis=1
    )


def _headed(heading: str, down: Sequence[str], across: Sequence[str], values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(unique_names([heading, *across]), [down, *values.T], strict=True)))


def agreement_table(groupings: Sequence[Grouping], weights: np.ndarray) -> pd.DataFrame:
    """The ARI matrix under its titles."""
    titles = [grouping.title for grouping in groupings]
    return _headed("Grouping", titles, titles, ari_matrix(groupings, weights))


def cross_frame(first: Grouping, second: Grouping, weights: np.ndarray) -> pd.DataFrame:
    """The cross-table under its names, with matching groups on the diagonal."""
    crossed = measure_agreement(first, second, weights)
    order = np.argsort(crossed.matches)
    return _headed(
        first.title, first.names, [second.names[group] for group in order], crossed.counts[:, order]
    )
