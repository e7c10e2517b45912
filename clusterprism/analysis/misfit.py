"""Whether new rows still resemble the clusters that they were put in, whatever model put them there."""

import numpy as np
import pandas as pd
from scipy import stats

from clusterprism.analysis.record import FitRecord
from clusterprism.tables.wording import listed
from engine.weights import RowWeights

_USUAL_FAR_SHARE, _TOO_MANY_FAR = 0.05, 0.15
# In standard deviations within the clusters.
_NOTABLE_SHIFT = 0.5
_LEVEL = 0.001
# Within a cluster a variable may be constant. It is then given this share of its whole variance.
_LEAST_VARIANCE = 0.02


def misfit_warnings(
    result: FitRecord, features: pd.DataFrame, labels: np.ndarray, weights: RowWeights
) -> list[str]:
    """A warning if many new rows lie far from their cluster, or if a variable has shifted within clusters."""
    fitted, n_new = result.prepared.features, weights.n_observations
    old, new, shifts = np.zeros((2, len(fitted))), np.zeros((2, len(features))), {}
    for name in fitted:
        if isinstance(fitted[name].dtype, pd.CategoricalDtype):
            before, now = _surprises(fitted[name], result.labels, features[name], labels)
        else:
            before, now = _deviations(
                fitted[name].to_numpy(), result.labels, features[name].to_numpy(), labels
            )
            shifts[name] = _shift(before, result.weights, now, weights)
            before, now = before**2, now**2
        for sums, values in ((old, before), (new, now)):
            sums += np.nan_to_num(values), ~np.isnan(values)
    limit = np.quantile(old[0] / old[1].clip(min=1), 1 - _USUAL_FAR_SHARE)
    far = np.average(new[0] / new[1].clip(min=1) > limit * (1 + 1e-9), weights=weights.values)
    counts = np.rint([[far * n_new, (1 - far) * n_new], np.array([1, 19]) * _USUAL_FAR_SHARE * len(fitted)])
    signs = []
    if far > _TOO_MANY_FAR and stats.fisher_exact(counts.astype(np.int64), "greater")[1] < _LEVEL:
        signs.append(
            f"{far:.0%} of them lie further from their cluster than all but 5% of the fitted rows did."
        )
    moved = [
        name for name, (size, p) in shifts.items() if abs(size) > _NOTABLE_SHIFT and p * len(shifts) < _LEVEL
    ]
    for word, sign in (("higher", 1), ("lower", -1)):
        if names := [result.label_of(name) for name in moved if shifts[name][0] * sign > 0]:
            signs.append(f"Within the clusters they are {word} in {listed(names)}.")
    if not signs:
        return []
    return [f"The new rows no longer fit the clusters. {' '.join(signs)} Check the file, or fit again."]


def _deviations(
    old: np.ndarray, old_labels: np.ndarray, new: np.ndarray, new_labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each value less its cluster's fitted mean, in standard deviations within the clusters."""
    is_known, n_clusters = ~np.isnan(old), max(old_labels.max(), new_labels.max()) + 1
    sizes = np.bincount(old_labels[is_known], minlength=n_clusters)
    means = np.bincount(old_labels[is_known], old[is_known], n_clusters) / np.where(sizes, sizes, np.nan)
    # A fitted row is compared with the mean of the others, as a new row is.
    before = (old - means[old_labels]) * (sizes / (sizes - 1).clip(min=1))[old_labels]
    spread = np.sqrt(np.nanmean(before**2) + _LEAST_VARIANCE * np.nanvar(old)) or 1.0
    return before / spread, (new - means[new_labels]) / spread


def _surprises(
    old: pd.Series, old_labels: np.ndarray, new: pd.Series, new_labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minus twice the logarithm of each category's share in its cluster, which is on a square's scale."""
    levels, n_clusters = old.cat.categories, max(old_labels.max(), new_labels.max()) + 1
    old_codes, new_codes = old.cat.codes.to_numpy(), levels.get_indexer(new)
    # The last column is for categories that the fit has not seen.
    counts = np.full((n_clusters, len(levels) + 1), 0.5)
    np.add.at(counts, (old_labels[old_codes >= 0], old_codes[old_codes >= 0]), 1)
    totals = counts.sum(axis=1)
    before = (counts[old_labels, old_codes] - 1).clip(min=0.5) / (totals[old_labels] - 1)
    now = counts[new_labels, new_codes] / totals[new_labels]
    return np.where(old.isna(), np.nan, -2 * np.log(before)), np.where(new.isna(), np.nan, -2 * np.log(now))


def _shift(
    before: np.ndarray, old_weights: np.ndarray, now: np.ndarray, weights: RowWeights
) -> tuple[float, float]:
    """The change in the mean deviation, and its p-value."""
    is_old, is_new = ~np.isnan(before), ~np.isnan(now) & (weights.values > 0)
    if not is_new.any():
        return 0.0, 1.0
    size = np.average(now[is_new], weights=weights.values[is_new])
    size -= np.average(before[is_old], weights=old_weights[is_old])
    error = np.sqrt(1 / is_old.sum() + max(1.0, now[is_new].var()) / (weights.n_observations * is_new.mean()))
    return float(size), float(2 * stats.norm.sf(abs(size) / error))
