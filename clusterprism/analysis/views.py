"""One clustering of a fitted model with its measures, computed once so that charts only draw."""

import hashlib
from dataclasses import dataclass, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from clusterprism.analysis.axes import Axes, Convention, axes_of
from clusterprism.models import ModelEntry
from clusterprism.models.parts import Parts, SeveralClusterings
from clusterprism.tables import Prepared
from engine import diagnostics
from engine.coding import CodedTable
from engine.models.base import Estimator
from engine.models.discriminant import DiscriminantModel
from engine.weights import read_weights


class Placement(NamedTuple):
    """Where some rows fall in one clustering."""

    scores: np.ndarray
    labels: np.ndarray | None
    probabilities: np.ndarray | None = None

    def arranged(self, arrangement: tuple[int, ...]) -> "Placement":
        """In the clusters on show. A row follows its fitted cluster, and merged probabilities add up."""
        if self.labels is None or arrangement == tuple(range(len(arrangement))):
            return self
        places = np.array(arrangement)
        merging = np.eye(places.max() + 1)[places]
        probabilities = None if self.probabilities is None else self.probabilities @ merging
        return Placement(self.scores, places[self.labels], probabilities)


@dataclass(frozen=True, eq=False)
class Partition:
    """K clusters of n rows. Distances are those of the space in which the model clusters."""

    labels: np.ndarray
    sizes: np.ndarray
    weighted_sizes: np.ndarray
    centroids: np.ndarray
    """K x Q: the mean scores."""
    coded_means: np.ndarray
    """K x coded variables."""
    centres: np.ndarray
    """The cluster means in the model's space, whose origin is the grand mean."""
    distances: np.ndarray
    """From each row to its own centre."""
    within_deviances: np.ndarray
    pseudo_f: float
    silhouette: diagnostics.Silhouette
    probabilities: np.ndarray | None
    probabilistic_silhouette: diagnostics.Silhouette | None
    arrangement: tuple[int, ...]
    """Which of these clusters each of the estimator's became, when reordered or merged by hand."""


@dataclass(frozen=True, eq=False)
class View:
    """Q components of the coded variables, and the partition that goes with them if the model has one."""

    scores: np.ndarray
    axes: Axes
    correlations: np.ndarray
    """Q x coded variables."""
    score_variances: np.ndarray
    coded_variances: np.ndarray
    coded_range: np.ndarray
    """The smallest and the largest value of each coded variable."""
    partition: Partition | None
    digest: str
    """Of the scores and labels, which a proof or an edited project file can change under the same Spec."""

    @property
    def components(self) -> np.ndarray:
        """Q x coded variables."""
        return self.axes.components

    @property
    def placement(self) -> Placement:
        if self.partition is None:
            return Placement(self.scores, None)
        return Placement(self.scores, self.partition.labels, self.partition.probabilities)

    def category_shares(self, coded_means: np.ndarray) -> np.ndarray:
        """The share of rows in each category that gives these means of its coded indicator."""
        absent, present = self.coded_range
        # Pooling can leave a variable with one category, which holds every row.
        return np.divide(
            coded_means - absent, present - absent, out=np.ones_like(coded_means), where=present > absent
        )


def place_rows(
    model: ModelEntry, estimator: Estimator, features: pd.DataFrame, axes: Axes
) -> list[Placement]:
    """Apply a fitted estimator to prepared rows: one placement for each of its clusterings."""
    if SeveralClusterings in model.parts:
        return list(map(Placement, estimator.transform_all(features), estimator.predict_all(features)))
    labels = estimator.predict(features) if model.has_partition else None
    probabilities = estimator.predict_proba(features) if model.has_probabilities else None
    return [Placement(axes.shown(np.asarray(estimator.transform(features))), labels, probabilities)]


def measure_views(
    model: ModelEntry,
    estimator: Estimator,
    parts: Parts,
    prepared: Prepared,
    arrangements: tuple[tuple[int, ...], ...] | None = None,
) -> tuple[View, ...]:
    """The views of a fitted estimator: one for each of its clusterings."""
    features = prepared.features
    weights = read_weights(prepared.weights, len(features)).values
    coded = replace(estimator.coding_.table(features), weights=weights)
    if several := parts.get(SeveralClusterings):
        each = zip(estimator.transform_all(features), several.all_components, several.all_labels, strict=True)
        return tuple(
            _view(coded, Placement(scores, labels), scores, Axes(Convention.AS_FITTED, components), places)
            for (scores, components, labels), places in zip(each, arrangements or repeat(()), strict=False)
        )
    axes = axes_of(estimator, parts, features, weights)
    unturned = np.asarray(estimator.transform(features))
    if not model.has_partition:
        return (_view(coded, Placement(axes.shown(unturned), None), unturned, axes),)
    # A discriminant model measures on its first scores, so they need not be worked out again.
    is_discriminant = isinstance(estimator, DiscriminantModel)
    space = (
        unturned[:, : max(1, estimator.n_discriminants_)]
        if is_discriminant
        else estimator.distance_space(features)
    )
    probabilities = estimator.predict_proba(features) if model.has_probabilities else None
    fitted = Placement(axes.shown(unturned), estimator.labels_, probabilities)
    return (_view(coded, fitted, np.asarray(space), axes, arrangements[0] if arrangements else ()),)


def _coded_sums(coded: CodedTable, scores: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    """One pass over the coded rows, which are never held all at once.

    Returns each column's weighted sum of squares, its range (2, J), its weighted products with the centred
    scores (Q, J), and its weighted sum in each cluster (K, J).
    """
    centre, n_clusters = np.average(scores, axis=0, weights=coded.weights), int(labels.max()) + 1

    def of_chunk(rows: slice) -> tuple[np.ndarray, ...]:
        block, weights = coded.rows(rows), coded.weights[rows]
        factors = np.c_[scores[rows] - centre, labels[rows, None] == np.arange(n_clusters)].T * weights
        return weights @ np.square(block), block.min(axis=0), block.max(axis=0), factors @ block

    squares, lowest, highest, products = zip(*coded.each_chunk(of_chunk), strict=True)
    extremes = np.array([np.min(lowest, axis=0), np.max(highest, axis=0)])
    return np.sum(squares, axis=0), extremes, *np.split(np.sum(products, axis=0), [scores.shape[1]])


def _view(
    coded: CodedTable, fitted: Placement, space: np.ndarray, axes: Axes, arrangement: tuple[int, ...] = ()
) -> View:
    shown, weights = fitted.arranged(arrangement), coded.weights
    scores, freedom = shown.scores, weights.sum() - 1
    labels = np.zeros(len(scores), np.int8) if shown.labels is None else shown.labels
    squares, coded_range, products, sums = _coded_sums(coded, scores, labels)
    score_variances = (
        np.array([weights @ np.square(one - np.average(one, weights=weights)) for one in scores.T]) / freedom
    )
    coded_variances = squares / freedom
    spreads = np.sqrt(np.outer(score_variances, coded_variances))
    correlations = np.divide(products / freedom, spreads, out=np.zeros_like(spreads), where=spreads > 0)
    partition = None if shown.labels is None else _partition(sums, space, shown, weights, arrangement)
    digest = hashlib.sha256(np.ascontiguousarray(scores).data)
    if partition is not None:
        digest.update(partition.labels.astype(np.int64).data)
    return View(
        scores,
        axes,
        correlations.clip(-1, 1),
        score_variances,
        coded_variances,
        coded_range,
        partition,
        digest.hexdigest(),
    )


def _partition(
    coded_sums: np.ndarray,
    space: np.ndarray,
    shown: Placement,
    weights: np.ndarray,
    arrangement: tuple[int, ...],
) -> Partition:
    scores, labels, probabilities = shown
    assert labels is not None
    # A soft cluster may be no row's first choice. It then has no rows, and means that are nan.
    arrangement = arrangement or tuple(
        range(labels.max() + 1 if probabilities is None else probabilities.shape[1])
    )
    n_clusters = max(arrangement) + 1

    def padded(found: np.ndarray) -> np.ndarray:
        return np.pad(found, ((0, n_clusters - len(found)), (0, 0)), constant_values=np.nan)

    masses = np.bincount(labels, weights)[:, None]
    squared = diagnostics.squared_distances_to_means(space, labels, weights)
    return Partition(
        labels=labels,
        sizes=np.bincount(labels, minlength=n_clusters),
        weighted_sizes=np.bincount(labels, weights, n_clusters),
        centroids=padded(diagnostics.cluster_means(scores, labels, weights)),
        coded_means=padded(coded_sums / np.where(masses > 0, masses, np.nan)),
        centres=padded(diagnostics.cluster_means(space, labels, weights)),
        distances=np.sqrt(squared),
        within_deviances=np.bincount(labels, weights * squared, n_clusters),
        pseudo_f=diagnostics.pseudo_f(space, labels, weights),
        silhouette=diagnostics.silhouette(space, labels, weights),
        probabilities=probabilities,
        arrangement=arrangement,
        probabilistic_silhouette=(
            None if probabilities is None else diagnostics.probabilistic_silhouette(probabilities, weights)
        ),
    )
