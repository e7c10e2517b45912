"""Do the clusters come back when the rows are drawn again?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.diagnostics.indices import agreement_in, cross_table, effective_rows, matches_in, overlaps_in
from engine.diagnostics.observed import sample_of
from engine.diagnostics.refit import (
    MAX_ROWS,
    QUICK_EFFORT,
    Refitter,
    closest_prediction,
    draw_seeds,
    is_merged,
    require_clusters,
)
from engine.diagnostics.sampling import observation_counts
from engine.errors import InputError
from engine.parallel import Checkpoint, Progress, part_of, run_tasks
from engine.weights import read_weights

# Hennig's guide to a cluster's mean Jaccard similarity.
STABLE = 0.75
DOUBTFUL = 0.6
_ATTEMPTS = 10
_BATCH = 10
_MARGIN = 1.65
# After the first batch, refits that only settle a decision are compared on at most so many rows.
_COMPARED_ROWS = 50_000


@dataclass(frozen=True)
class Stability:
    """What B bootstrap replicates made of K clusters of n rows."""

    aris: np.ndarray
    """B: the agreement of each replicate with the original partition."""
    jaccards: np.ndarray
    """B x K: each cluster's overlap with the most similar cluster of each replicate (Hennig)."""
    firmness: np.ndarray
    """n: the share of replicates that kept each row in its cluster."""
    cores: np.ndarray
    """n: rows that no replicate parted share a number, the largest group 0. A row without company has -1."""
    n_drawn: int
    """The observations drawn for each replicate."""
    crossings: np.ndarray | None = None
    """K x K: of the observations that replicates left out, the weight of each cluster put into each."""

    def held_out_agreement(self, groups: Sequence[Sequence[int]]) -> float:
        """How often a fit that never saw a row put it in its own group: the mean over `groups`."""
        if self.crossings is None:
            return np.nan
        own = [self.crossings[list(group)] for group in groups]
        shares = [
            rows[:, list(group)].sum() / rows.sum()
            for rows, group in zip(own, groups, strict=True)
            if rows.any()
        ]
        return float(np.mean(shares)) if shares else np.nan

    @property
    def ari(self) -> float:
        """The mean agreement with the original partition, from about 0 (chance) to 1."""
        return float(self.aris.mean())

    @property
    def jaccard(self) -> np.ndarray:
        """K: above 0.75 a cluster counts as stable, and below 0.5 as dissolved."""
        return self.jaccards.mean(axis=0)


def stability_word(jaccard: float) -> str:
    """A cluster's mean Jaccard similarity, in a word."""
    return "stable" if jaccard >= STABLE else "doubtful" if jaccard >= DOUBTFUL else "unstable"


class Refits(Protocol):
    """Fits of one model to resamples of one table."""

    def fit(self, rows: np.ndarray, weights: np.ndarray, seed: int, checkpoint: Checkpoint) -> Any:
        """A fit to some rows with these weights."""

    def predict(self, fits: Sequence[Any], rows: np.ndarray | None = None) -> list[np.ndarray]:
        """The cluster of every row, or of these `rows`, under each of the `fits`."""


@dataclass(frozen=True)
class _EstimatorRefits:
    """Any estimator's. Its fit is already the cluster of every row, which is less to send between workers."""

    refitter: Refitter
    labels: np.ndarray

    def fit(self, rows: np.ndarray, weights: np.ndarray, seed: int, checkpoint: Checkpoint) -> np.ndarray:
        resample = replace(self.refitter.on_rows(rows), weights=weights)
        fitted = resample.fit_or_continue(checkpoint, self.labels[rows], random_state=seed)
        predicted = closest_prediction(fitted, self.refitter.table, self.labels)
        return predicted.astype(np.min_scalar_type(predicted.max()))

    def predict(self, fits: Sequence[np.ndarray], rows: np.ndarray | None = None) -> list[np.ndarray]:
        return [fit if rows is None else fit[rows] for fit in fits]


@dataclass(frozen=True)
class _Resampling:
    """Draws of `n_drawn` observations from rows that are `counts` observations of weight `each`."""

    refits: Refits
    counts: np.ndarray
    each: np.ndarray
    n_drawn: int
    is_wide: bool

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self.counts)

    def replicate(self, seed: int, checkpoint: Checkpoint) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
        """A fit to one resample, the rows drawn, their weights in it, and what of their weight was drawn."""
        random = np.random.default_rng(seed)
        for _ in range(_ATTEMPTS):
            observations, copies = np.unique(random.choice(self._ends[-1], self.n_drawn), return_counts=True)
            rows, owners = np.unique(np.searchsorted(self._ends, observations, "right"), return_inverse=True)
            seen = self.each[rows] * np.bincount(owners)
            # Among very many variables, the copies of one row would outweigh a real cluster.
            drawn = seen if self.is_wide else self.each[rows] * np.bincount(owners, copies)
            try:
                return self.refits.fit(rows, drawn, seed, checkpoint), rows, drawn, seen
            except InputError:
                continue  # Too few distinct rows were drawn for these settings.
        raise InputError(
            "There are too few distinct rows to resample them with these settings. "
            "Ask for fewer clusters or components."
        )


def _crossings(
    shared: np.ndarray, labels: np.ndarray, predicted: np.ndarray, drawn: np.ndarray, seen: np.ndarray
) -> np.ndarray:
    """K x K: where the weight left out of a resample went.

    `shared` crosses all rows' clusters with the refit's. The other arguments are of the rows that were drawn,
    which name the refit's clusters.
    """
    named, left = np.zeros(shared.shape), shared.copy()
    np.add.at(named, (labels, predicted), drawn)
    np.subtract.at(left, (labels, predicted), seen)
    return np.where(left > 1e-9 * shared, left, 0.0) @ np.eye(len(shared))[named.argmax(axis=0)]


def _cores(labels: np.ndarray, replicates: list[np.ndarray]) -> np.ndarray:
    groups, n_groups = labels.astype(np.int64), int(labels.max()) + 1
    for other in replicates:
        # Numbering the groups afresh is slow, so it waits until their numbers would grow too large.
        if n_groups * (n_others := int(other.max()) + 1) >= 2**62:
            groups, distinct = pd.factorize(groups)
            n_groups = len(distinct)
        groups, n_groups = groups * n_others + other, n_groups * n_others
    groups = pd.factorize(groups)[0]
    sizes = np.bincount(groups)
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    return np.where(sizes > 1, ranks, -1)[groups]


def summarise_replicates(
    labels: np.ndarray,
    replicates: list[np.ndarray],
    weights: np.ndarray,
    n_drawn: int,
    tables: list[np.ndarray] | None = None,
) -> Stability:
    """Compare each of `replicates`, a label for every row, with `labels`. Their cross `tables` save time."""
    tables = tables or [cross_table(labels, other, weights) for other in replicates]
    kept, n_observations = np.zeros(len(labels), np.int32), effective_rows(weights)
    for other, table in zip(replicates, tables, strict=False):
        kept += matches_in(table.T)[other] == labels
    return Stability(
        aris=np.array([agreement_in(table, n_observations) for table in tables]),
        jaccards=np.array([overlaps_in(table) for table in tables]),
        firmness=kept / len(replicates),
        cores=_cores(labels, replicates),
        n_drawn=n_drawn,
    )


def _is_settled(jaccards: np.ndarray, decision: Callable[[np.ndarray], object]) -> bool:
    """Whether the decision is the same with every cluster's mean on the low side, and on the high side."""
    means, errors = jaccards.mean(axis=0), jaccards.std(axis=0, ddof=1) / np.sqrt(len(jaccards))
    return decision(means - _MARGIN * errors) == decision(means + _MARGIN * errors)


def bootstrap_stability(
    estimator: Any,
    X: ArrayLike,
    labels: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_replicates: int = 40,
    decision: Callable[[np.ndarray], object] | None = None,
    effort: float = QUICK_EFFORT,
    max_rows: int = MAX_ROWS,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Stability:
    """Refit `estimator` to observations drawn with replacement, and compare each fit with `labels`.

    Parameters
    ----------
    estimator : estimator with clusters
        Its settings are used. Of a fitted one, so are the choices it made, such as an automatic Q.
    X : DataFrame or array of shape (n, J)
        The table. With at least half as many variables as rows, a row drawn several times counts once.
    labels : array of shape (n,)
        The partition to compare with, on all rows, drawn or not. If it merges clusters of a fitted
        `estimator`, those of each refit are merged alike.
    sample_weight : array of shape (n,), optional
        A row with a count is that many observations. One with a sampling weight is one, and keeps its weight.
    n_replicates : int
        How many resamples are fitted.
    decision : callable, optional
        What is concluded from the K mean Jaccard similarities. If given, the work stops after any tenth
        replicate once more of them are unlikely to change that. Beyond 50,000 rows, only the first ten
        replicates then place every row, and count in `firmness` and `cores`.
    effort : float
        Of each fresh search. The better of that and a run from `labels` counts.
    max_rows : int
        At most this many observations are drawn, which tends to understate the stability of a longer table.
    random_state, n_jobs, progress
        As for the estimators.
    """
    require_clusters(estimator)
    if n_replicates < 1:
        raise InputError("Ask for at least one bootstrap replicate.")
    labels, read = np.asarray(labels, np.intp), read_weights(sample_weight, np.shape(X)[0])
    weights, counts, n_columns = read.values, observation_counts(read), np.shape(X)[1]
    is_fitted = hasattr(estimator, "labels_")
    refits = (
        estimator.quick_refits(X, sample_weight) if is_fitted and hasattr(estimator, "quick_refits") else None
    )
    if refits is None:
        refitter = Refitter.of(estimator, X, sample_weight, effort).in_row_space()
        refits, n_columns = _EstimatorRefits(refitter, labels), refitter.table.shape[1]
    n_drawn, merged = min(int(counts.sum()), max_rows), is_merged(estimator, labels)
    resampling = _Resampling(
        refits, counts, weights / np.maximum(counts, 1), n_drawn, 2 * n_columns >= n_drawn
    )
    seeds, step = draw_seeds(random_state, n_replicates), _BATCH if decision else n_replicates
    replicates: list[np.ndarray] = []
    tables, crossings = [], np.zeros((labels.max() + 1,) * 2)
    for start in range(0, n_replicates, step):
        batch = seeds[start : start + step]
        stage = part_of(progress, start / n_replicates, (start + len(batch)) / n_replicates)
        fits = run_tasks(_Resampling.replicate, resampling, batch, n_jobs, stage)
        some = (
            sample_of(weights, _COMPARED_ROWS)
            if start and decision and len(labels) > _COMPARED_ROWS
            else None
        )
        own, mass = (labels, weights) if some is None else (labels[some], weights[some])
        for predicted, (_, rows, *drawn) in zip(
            refits.predict([fit[0] for fit in fits], some), fits, strict=True
        ):
            # Each new cluster joins the merged one that it overlaps most.
            joined = cross_table(predicted, own).argmax(axis=1)[predicted] if merged else predicted
            table = cross_table(own, joined, mass)
            tables.append(np.pad(table, ((0, len(crossings) - len(table)), (0, 0))))
            if some is None:
                replicates.append(joined)
                crossings += _crossings(table, labels[rows], joined[rows], *drawn)
        if (
            decision
            and len(tables) < n_replicates
            and _is_settled(np.array([*map(overlaps_in, tables)]), decision)
        ):
            break
    return replace(summarise_replicates(labels, replicates, weights, n_drawn, tables), crossings=crossings)
