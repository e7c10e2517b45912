"""One model fitted with many numbers of clusters (K) and of components (Q), and the table's scree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.diagnostics.indices import cluster_means, effective_rows, pseudo_f, silhouette
from engine.diagnostics.refit import (
    MAX_ROWS,
    QUICK_EFFORT,
    Refitter,
    count_directions,
    require_clusters,
    with_params,
)
from engine.errors import InputError
from engine.models.base import coded_rows
from engine.parallel import Checkpoint, Progress, run_tasks, single_threaded_blas

_SILHOUETTE_ROWS = 1000
# Without a floor, one split on a variable with few values would outweigh all other evidence.
_LEAST_WITHIN_SHARE = 0.01


@dataclass(frozen=True)
class Cell:
    """The measures of one fit. Pseudo-F and silhouette are those of the model's own space."""

    n_clusters: int
    n_components: int | None
    """None for a model without components."""
    loss: float
    separated_share: float
    """The share of the table's variance that lies between the clusters. Comparable across all cells."""
    pseudo_f: float
    silhouette: float
    overall_pseudo_f: float
    """Against all the variance that is left, inside the subspace or not. Comparable across all cells."""
    two_mode_pseudo_f: float
    """nan unless the model fits blocks."""
    mixture_score: float
    """See `mixture_score`. Comparable across all cells; nan for a table with categories."""
    smallest_cluster: int


@dataclass(frozen=True)
class Scree:
    """The variances along the principal components of the coded table, largest first, scaled to a mean of 1.

    For z-scores they are the eigenvalues of the correlation matrix.
    """

    eigenvalues: np.ndarray

    @property
    def kaiser(self) -> int:
        """Kaiser's rule: how many components hold more than an average variable; at least one."""
        return max(1, int(np.sum(self.eigenvalues > 1 + 1e-9)))


def mixture_score(space: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> float:
    """How much better Gaussian clusters of one shape describe the rows than a single cloud does.

    It is the gain in integrated classification likelihood (ICL) per row, as twice the logarithm. Cutting one
    cloud in two scores below 0, and neither the scale nor a direction without clusters adds anything.
    """
    n_rows, weights = effective_rows(weights), weights / weights.sum()
    labels = np.unique(labels, return_inverse=True)[1]
    shares = np.bincount(labels, weights)
    centred = space - weights @ space
    if centred.shape[1] >= len(shares):
        directions = np.linalg.svd(cluster_means(centred, labels, weights), full_matrices=False)[2]
        centred = centred @ directions[: len(shares) - 1].T
    whitened, spreads, _ = np.linalg.svd(np.sqrt(weights)[:, None] * centred, full_matrices=False)
    whitened = whitened[:, spreads > 1e-9 * spreads.max(initial=0.0)] / np.sqrt(weights)[:, None]
    means = cluster_means(whitened, labels, weights)
    within_shares = 1 - np.linalg.eigvalsh(means.T * shares @ means)
    gain = -np.log(np.maximum(within_shares, _LEAST_WITHIN_SHARE)).sum() + 2 * shares @ np.log(shares)
    # Each cluster but the first adds a centre and a share.
    n_parameters = (len(shares) - 1) * (len(within_shares) + 1)
    return float(gain - n_parameters * np.log(n_rows) / n_rows)


def _cell(refitter: Refitter, sizes: tuple[int, int | None], checkpoint: Checkpoint) -> Cell | InputError:
    n_clusters, n_components = sizes
    try:
        fitted = refitter.fit(checkpoint, n_clusters=n_clusters, n_components=n_components)
    except InputError as refusal:
        return refusal
    space, labels = fitted.distance_space(refitter.table), fitted.labels_
    share, n_rows = refitter.separated_share(fitted), effective_rows(refitter.weights)
    return Cell(
        n_clusters,
        n_components,
        float(fitted.loss_),
        share,
        pseudo_f(space, labels, refitter.weights),
        silhouette(space, labels, refitter.weights, _SILHOUETTE_ROWS).mean,
        share / max(n_clusters - 1, 1) * (n_rows - n_clusters) / max(1 - share, 1e-12),
        float(getattr(fitted, "pseudo_f_", np.nan)),
        np.nan if fitted.coding_.is_indicator.any() else mixture_score(space, labels, refitter.weights),
        int(np.bincount(labels, refitter.counts, n_clusters).min()),
    )


def _sampled(
    estimator: Any, X: ArrayLike, sample_weight: ArrayLike | None, effort: float, max_rows: int
) -> Refitter:
    # Constraints name components, so they hold for one Q only.
    refitter = Refitter.of(with_params(estimator, constraints=None), X, sample_weight, effort)
    return refitter.on_rows(refitter.sample_rows(max_rows, seed=0))


def fit_grid(
    estimator: Any,
    X: ArrayLike,
    sizes: Sequence[tuple[int, int | None]],
    sample_weight: ArrayLike | None = None,
    *,
    effort: float = QUICK_EFFORT,
    max_rows: int = MAX_ROWS,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Cell | InputError]:
    """For each (K, Q) of `sizes`, the measures of its fit, or the reason why it cannot be fitted.

    A cell does not depend on which others are asked for.

    Parameters
    ----------
    estimator : estimator with clusters
        Its settings are used, whether or not it is fitted.
    X : DataFrame or array of shape (n, J)
    sizes : list of (int, int or None)
        Q is None for a model without components.
    sample_weight : array of shape (n,), optional
        Whole numbers are counts, and any others are sampling weights.
    effort : float
        Of each refit's search, where 1 is a default fit's.
    max_rows : int
        A longer table is sampled down to this many rows.
    n_jobs, progress
        As for the estimators.
    """
    require_clusters(estimator)
    return run_tasks(_cell, _sampled(estimator, X, sample_weight, effort, max_rows), sizes, n_jobs, progress)


def scree(
    estimator: Any, X: ArrayLike, sample_weight: ArrayLike | None = None, *, max_rows: int = 20_000
) -> Scree:
    """The scree of `X`, coded and scaled as `estimator` would, on at most `max_rows` random rows."""
    refitter = _sampled(estimator, X, sample_weight, QUICK_EFFORT, max_rows)
    table, _ = coded_rows(with_params(refitter.estimator, n_clusters=1), refitter.table, refitter.weights)
    coded = np.sqrt(refitter.weights)[:, None] * table.dense()
    with single_threaded_blas:
        variances = np.linalg.svd(coded, compute_uv=False) ** 2
    n_directions = count_directions(table.coding)
    return Scree((variances / variances.sum() * n_directions)[:n_directions])
