"""The checks behind a verdict, and the rule that weighs them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from engine.diagnostics.answers import (
    coverage_answer,
    gap_answer,
    gaps_vanish,
    is_repeatable,
    stability_answer,
)
from engine.diagnostics.cautions import Caution, cautions, cut_cautions
from engine.diagnostics.coverage import Coverage, measure_coverage
from engine.diagnostics.gaps import Borders, Gaps
from engine.diagnostics.observed import Observed
from engine.diagnostics.refit import MAX_ROWS, QUICK_EFFORT, fitted_labels, require_clusters
from engine.diagnostics.stability import STABLE, Stability, bootstrap_stability
from engine.diagnostics.verdict import ADVICE, Finding, Level, Verdict, caution_finding
from engine.errors import InputError
from engine.models.checks import whole_number
from engine.models.latent import LatentClassAnalysis
from engine.parallel import Progress, part_of

MOST_REPLICATES = 40
_LEAST_EFFORT = 0.02
_SMALL_TABLE_CELLS = 1500


def refit_effort(n_rows: int, n_columns: int) -> float:
    """The effort of a refit. Small tables get most: chance patterns are strongest there."""
    cells = min(n_rows, MAX_ROWS) * n_columns
    return float(np.clip(QUICK_EFFORT * _SMALL_TABLE_CELLS / cells, _LEAST_EFFORT, QUICK_EFFORT))


@dataclass(frozen=True)
class Assessment:
    """The checks of one partition. They hold no cluster names, so renaming leaves them true.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        The partition that was checked.
    gaps : Gaps
    coverage : Coverage
    cautions : tuple of Caution
    stability : Stability or None
        None until the model has been refitted, or where it cannot be.
    refusal : str
        Why the model could not be refitted; otherwise empty.
    on_repeats : str
        A remark, if repeated rows were counted once.
    """

    labels: np.ndarray
    gaps: Gaps
    coverage: Coverage
    cautions: tuple[Caution, ...] = ()
    stability: Stability | None = None
    refusal: str = ""
    on_repeats: str = ""

    @property
    def is_final(self) -> bool:
        """Whether the refits have been tried."""
        return self.stability is not None or bool(self.refusal)

    @property
    def level(self) -> Level:
        """What has been shown so far. A check that has not run counts for nothing."""
        gaps = self.gaps
        if any(caution.kind == "unrelated_columns" for caution in self.cautions):
            return Level.NONE
        if self.stability is None or np.count_nonzero(gaps.shares) < 2:
            return Level.NONE if gaps.is_cut else Level.MIXED
        jaccard = self.stability.jaccard[np.flatnonzero(gaps.shares)]
        if not gaps.is_cut and not gaps_vanish(gaps, self.stability):
            is_sound = gaps.is_separated and jaccard.min() >= STABLE and not self.cautions
            return Level.RELIABLE if is_sound else Level.MIXED
        if self.cautions or not is_repeatable(jaccard):
            return Level.NONE
        return Level.SLICES if gaps.is_cut and not gaps.is_unclear else Level.MIXED

    def _stability_decision(self, jaccard: np.ndarray) -> bool:
        """What the level can still depend on."""
        jaccard = jaccard[np.flatnonzero(self.gaps.shares)]
        return is_repeatable(jaccard) if self.gaps.is_cut else bool(jaccard.min() >= STABLE)

    def verdict(self, names: Sequence[str] | None = None) -> Verdict:
        """The checks in words. `names` are the clusters'; by default Cluster 1, Cluster 2 and so on."""
        gaps = self.gaps
        names = names or [f"Cluster {cluster + 1}" for cluster in range(len(gaps.shares))]
        answers = (
            gap_answer(gaps, self.stability, names),
            stability_answer(self.stability, self.refusal, np.flatnonzero(gaps.shares), names),
            coverage_answer(self.coverage, gaps.is_separated and not gaps_vanish(gaps, self.stability)),
        )
        findings = (
            *(Finding(bool(answer.is_good), answer.text) for answer in answers),
            *map(caution_finding, self.cautions),
            *([Finding(False, self.on_repeats)] if self.on_repeats else []),
        )
        if self.is_final:
            return Verdict(self.level, ADVICE[self.level], findings, answers)
        impression = (
            "Too few rows to see gaps"
            if gaps.is_unclear
            else "No gaps between the clusters"
            if gaps.is_cut
            else "Gaps show, still to be confirmed"
        )
        advice = "Refits to other samples will tell whether the clusters come back."
        return Verdict(self.level, advice, findings, answers, impression)

    def refitted(
        self,
        fitted: Any,
        X: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        n_replicates: int | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        progress: Progress | None = None,
    ) -> "Assessment":
        """These checks and the slow one: refits to resampled rows. The arguments are those of `assess`."""
        if n_replicates is not None:
            whole_number("n_replicates", n_replicates)
        if self.on_repeats:
            sample_weight = Observed.of(fitted, X, sample_weight).weights
        try:
            stability = bootstrap_stability(
                fitted,
                X,
                self.labels,
                sample_weight,
                n_replicates=n_replicates or MOST_REPLICATES,
                decision=None if n_replicates else self._stability_decision,
                effort=refit_effort(*np.shape(X)),
                random_state=random_state,
                n_jobs=n_jobs,
                progress=progress,
            )
        except InputError as refusal:
            return replace(self, stability=None, refusal=str(refusal))
        return replace(self, stability=stability, refusal="")


def assess(
    fitted: Any,
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    labels: ArrayLike | None = None,
    refit: bool = True,
    n_replicates: int | None = None,
    clustering: int = 0,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Ask whether clusters have gaps between them, come back in other samples, and describe the table.

    Parameters
    ----------
    fitted : estimator with clusters
        Fitted to `X`.
    X : DataFrame or array of shape (n, J)
    sample_weight : array of shape (n,), optional
        Those of the fit. Whole numbers are counts, and any others are sampling weights.
    labels : array of shape (n,), optional
        In place of the fit's own, where its clusters were merged or renumbered.
    refit : bool
        False leaves out the refits, for a first verdict in a moment. `Assessment.refitted` adds them later.
    n_replicates : int, optional
        How many refits. By default 10 to 40, until more would hardly change the verdict.
    clustering : int
        Which partition, for a model that finds several.
    random_state : int or None
        Seeds the refits. The gaps are always measured alike, so that whoever measures them agrees.
    n_jobs, progress
        As for the estimators.

    Examples
    --------
    >>> from engine import ReducedKMeans, simulate_blobs
    >>> X = simulate_blobs(150, 6, 3, 2, 6.0, random_state=0).table
    >>> assess(ReducedKMeans(3, random_state=0).fit(X), X).verdict().headline
    'Reliable clusters'
    """
    require_clusters(fitted)
    check_is_fitted(fitted)
    seen = Observed.of(fitted, X, sample_weight)
    labels = fitted_labels(fitted, clustering) if labels is None else np.asarray(labels)
    known = getattr(fitted, "_known_valleys", None) if np.array_equal(labels, fitted.labels_) else None
    borders = Borders(seen.table, labels, seen.weights, 0).knowing(known)
    gaps = borders.gaps(part_of(progress, 0.0, 0.1 if refit else 1.0))
    doubts = (
        *cautions(fitted, X, sample_weight, clustering, labels),
        *cut_cautions(seen.cells, labels[seen.rows], gaps, isinstance(fitted, LatentClassAnalysis)),
    )
    coverage = measure_coverage(seen.table, labels, seen.weights)
    first = Assessment(
        labels, gaps, coverage, doubts, on_repeats=seen.repeats.statement if seen.repeats else ""
    )
    if not refit:
        return first
    options = {"n_replicates": n_replicates, "random_state": random_state, "n_jobs": n_jobs}
    return first.refitted(fitted, seen.whole, sample_weight, progress=part_of(progress, 0.1, 1.0), **options)
