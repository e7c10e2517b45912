"""How sure the search is of its answer, and proving it where the table is small."""

from dataclasses import replace

import numpy as np

import engine
from clusterprism.analysis.fitting import run
from clusterprism.analysis.record import FitRecord, Optimality
from clusterprism.models import SETTINGS
from clusterprism.models.parts import Relevance
from engine import Progress
from engine.parallel import part_of

MOST_ROWS_TO_PROVE = 60
_SAME_LOSS = 1e-7
_CLOSE_LOSS = 1e-4


def reaches_best(losses: np.ndarray, best: float, tolerance: float = _SAME_LOSS) -> np.ndarray:
    """Which of the losses equal the best, up to rounding."""
    return losses <= best + tolerance * abs(best) + 1e-12


def times_found(result: FitRecord) -> int:
    """How many starts ended at the result's loss."""
    return int(reaches_best(result.start_losses, result.loss).sum())


def more_starts(result: FitRecord) -> int:
    """A number of starts worth trying next."""
    so_far = result.spec.settings["n_init"] or max(len(result.start_losses), 50 * result.searched_a_sample)
    return int(min(max(20, 4 * so_far), SETTINGS["n_init"].maximum))


def search_sentence(result: FitRecord) -> str:
    """How often the best solution was found."""
    n_starts = len(result.start_losses)
    if result.improved_by_proof:
        return f"The exhaustive search found a better solution than any of the {n_starts:,} starts."
    if n_starts == 1:
        return "The search had a single start."
    if result.searched_a_sample:
        return f"Of the {n_starts} starts that did best on a sample, {times_found(result)} reached the best."
    return f"{times_found(result):,} of {n_starts:,} starts reached the best solution found."


def search_advice(result: FitRecord) -> str | None:
    """What to do about a best solution that was found only once."""
    # A mixture's starts are unlike by design and stop early, so their losses rarely tie.
    if times_found(result) > 1 or result.optimality is Optimality.PROVED or Relevance in result.parts:
        return None
    n_close = int(reaches_best(result.start_losses, result.loss, _CLOSE_LOSS).sum()) - 1
    if n_close > 0:
        return (
            f"The best solution was found only once, but {n_close:,} more of the starts came within 0.01% of "
            "its loss. More starts would probably change little."
        )
    remedy = "more starts" if result.spec.settings["search"] == "thorough" else "the thorough search"
    return f"The best solution was found only once, so a better one may exist. Try {remedy}."


def can_prove(result: FitRecord) -> bool:
    """Whether an exhaustive search is worth offering."""
    return result.model.proof is not None and result.n_rows <= MOST_ROWS_TO_PROVE


def prove(result: FitRecord, time_limit: float, progress: Progress | None = None) -> FitRecord:
    """Search all partitions for up to `time_limit` seconds, and adopt a better one if it turns up."""
    settings = result.spec.settings
    assert result.model.proof is not None
    proof = engine.prove_optimum(
        result.prepared.features,
        result.n_fitted_clusters,
        result.n_components if result.model.has_subspace else None,
        model=result.model.proof,
        time_limit=time_limit,
        sample_weight=result.prepared.weights,
        variable_weights=result.prepared.variable_weights or None,
        progress=part_of(progress, 0.0, 0.95),
        **{
            name: settings[name]
            for name in ("scale", "min_variance", "min_category_count", "category_coding")
            if name in settings
        },
    )
    optimality = Optimality.PROVED if proof.proved else Optimality.UNDECIDED
    if reaches_best(np.array(result.loss), proof.loss, 1e-9):
        return replace(result, optimality=optimality)
    better = run(result.data, result.spec, init=proof.labels)
    return replace(
        better, start_losses=result.start_losses, optimality=optimality, improved_by_proof=True
    ).with_title(result.title, result.report_notes)
