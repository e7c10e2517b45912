"""What is suspect about one fit, seen without fitting again."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.diagnostics.gaps import Gaps
from engine.diagnostics.refit import count_directions, fitted_labels
from engine.diagnostics.sampling import observation_counts
from engine.models.subspace import SubspaceModel
from engine.screening.cells import Cells
from engine.screening.distractions import MOST_COLUMNS, find_copies, remaining
from engine.screening.relations import Relations
from engine.screening.restating import find_restatements
from engine.weights import read_weights

# A subspace is trivial below this fraction of what as many average directions would hold.
_TRIVIAL_FRACTION = 1 / 3


@dataclass(frozen=True)
class Caution:
    """A warning in plain words. `text` holds nothing from the user's table."""

    kind: Literal["trivial_subspace", "one_row_cluster", "restated_column", "unrelated_columns"]
    text: str


def _even_share(fitted: Any, n_rows: int) -> float:
    """The share of the variance that Q directions drawn at random would hold."""
    n_directions = min(count_directions(fitted.coding_), n_rows - 1)
    return min(1.0, len(fitted.components_) / max(n_directions, 1))


def _subspace_share(fitted: Any, X: ArrayLike, weights: np.ndarray, clustering: int) -> float:
    if not clustering:
        return fitted.subspace_share_
    spreads = weights @ np.square(fitted.transform_all(X)).sum(axis=2).T
    return spreads[clustering] / (weights @ fitted.coding_.table(X).squared_norms)


def _trivial_subspace(fitted: Any, share: float, n_rows: int) -> list[Caution]:
    even = _even_share(fitted, n_rows)
    if share >= _TRIVIAL_FRACTION * even:
        return []
    remedy = "Use reduced k-means"
    if "min_variance" in fitted.get_params():
        remedy += ", or leave out the directions of least variance (min_variance)"
    return [
        Caution(
            "trivial_subspace",
            f"The clusters were found where the rows hardly differ: the components hold {share:.1%} of the "
            f"variance, and as many average directions would hold {even:.0%}. They may look tight and mean "
            f"little. {remedy}.",
        )
    ]


def _one_row_clusters(labels: np.ndarray, counts: np.ndarray) -> list[Caution]:
    numbers = [str(cluster + 1) for cluster in np.flatnonzero(np.bincount(labels, counts) == 1)]
    if not numbers:
        return []
    subject = (
        f"Cluster {numbers[0]} holds"
        if len(numbers) == 1
        else f"Clusters {', '.join(numbers[:-1])} and {numbers[-1]} each hold"
    )
    return [
        Caution(
            "one_row_cluster",
            f"{subject} a single row, which is an outlier rather than a group. Check that row, and "
            "exclude it or ask for fewer clusters.",
        )
    ]


def cautions(
    fitted: Any,
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    clustering: int = 0,
    labels: np.ndarray | None = None,
) -> list[Caution]:
    """The cautions of an estimator that was fitted to `X`. A model without clusters has none.

    `clustering` picks one of several, here and in the other diagnostics. `labels` replace the fit's own,
    where its clusters were merged or renumbered.
    """
    if not hasattr(fitted, "labels_"):
        return []
    read = read_weights(sample_weight, np.shape(X)[0])
    weights = read.values
    # A mixture measures each direction by its own spread, so little variance there is no fault.
    share = _subspace_share(fitted, X, weights, clustering) if isinstance(fitted, SubspaceModel) else np.inf
    return [
        *_trivial_subspace(fitted, share, int(np.count_nonzero(weights))),
        *_one_row_clusters(
            fitted_labels(fitted, clustering) if labels is None else labels, observation_counts(read)
        ),
    ]


def are_unrelated(cells: Cells) -> bool:
    """Whether the columns, copies aside, have no more in common than chance gives."""
    n_columns = len(cells.is_nominal)
    if n_columns > MOST_COLUMNS or cells.n_values[cells.is_nominal].sum() > 5 * MOST_COLUMNS:
        return False
    cells = cells.of_columns(remaining(find_copies(cells), n_columns) & (cells.n_values > 1))
    # Ratings can be related without rising together.
    readings = [cells.is_nominal] + [cells.is_coarse] * bool((cells.is_coarse != cells.is_nominal).any())
    return len(cells.is_nominal) > 1 and all(
        Relations.of(cells, flags).are_all_unrelated for flags in readings
    )


def cut_cautions(cells: Cells, labels: np.ndarray, gaps: Gaps, are_classes: bool = False) -> list[Caution]:
    """What makes clusters of these `cells` worthless, however well they come back.

    Latent classes need no gap, and among a few items two always come close to deciding the class.
    """
    found = []
    if not gaps.is_sure and are_unrelated(cells):
        text = "The columns have nothing to do with each other, so any way of cutting the rows is as good."
        found.append(Caution("unrelated_columns", text))
    restated = [one for one in find_restatements(cells, labels) if len(one.columns) == 1 or not are_classes]
    if not all((are_classes or not gaps.is_cut) and one.differs_widely for one in restated):
        text = "A cluster can be read off one or two columns, so it tells nothing that they do not."
        found.append(Caution("restated_column", text))
    return found
