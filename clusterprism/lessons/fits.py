"""Fitting a table whose groups are known: once for a picture, or over many samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.linalg import orthogonal_procrustes

from clusterprism.models import MODELS
from engine import Progress, Simulation
from engine.diagnostics import adjusted_rand, match_labels
from engine.models.clusters import ClusterModel
from engine.parallel import run_tasks

N_CLUSTERS = 3
# On the lessons' small tables a twentieth of the usual search nearly always ends at the same loss.
EFFORT = 0.05
SHORT_NAMES = {
    "tandem": "Tandem",
    "kmeans": "K-means",
    "rkm": "RKM",
    "fkm": "FKM",
    "mckm": "MCKM",
    "dpcakm": "DPCAKM",
    "dkm": "DKM",
    "mixture": "Mixture",
}


@dataclass(frozen=True)
class Recovery:
    """One method's answer: its map of the rows (n, 2), and its clusters numbered like the true groups.

    `weights` (coded columns,) are the columns' shares of the map, and `noise_share` is their sum over the
    columns that carry no groups.
    """

    points: np.ndarray
    truth: np.ndarray
    labels: np.ndarray
    ari: float
    weights: np.ndarray
    noise_share: float
    variance_share: float

    @property
    def misplaced(self) -> np.ndarray:
        """Which rows are in the wrong cluster."""
        return self.labels != self.truth

    @property
    def n_misplaced(self) -> int:
        return int(self.misplaced.sum())


def aris_of(views: dict[str, Recovery]) -> dict[str, float]:
    """From views by model id to ARIs by short name."""
    return {SHORT_NAMES[model]: view.ari for model, view in views.items()}


def estimator(model: str, **settings: Any) -> ClusterModel:
    """A seeded estimator of three clusters, in a plane unless told otherwise."""
    entry = MODELS[model]
    plane: dict[str, Any] = {"n_components": 2} if "n_components" in entry.settings else {}
    usual: dict[str, Any] = {"n_clusters": N_CLUSTERS, "effort": EFFORT, "random_state": 0, "n_jobs": 1}
    return cast("ClusterModel", entry.estimator_class(**(usual | plane | settings)))


def true_plane(data: Simulation) -> np.ndarray:
    """The rows on the two variables that hold the groups."""
    values = data.table[list(data.informative[:2])].to_numpy(float)
    return values - values.mean(axis=0)


def aligned(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """`points`, turned or mirrored to lie closest to `target`. No distance changes."""
    return points @ orthogonal_procrustes(points, target)[0]


def column_weights(components: np.ndarray) -> np.ndarray:
    """Each column's share of the subspace spanned by orthonormal `components`."""
    return np.square(components).sum(axis=0) / np.square(components).sum()


def view_of(data: Simulation, unfitted: ClusterModel, target: np.ndarray | None = None) -> Recovery:
    """Fit, and turn the first two scores towards `target`, by default the true plane."""
    fitted = unfitted.fit(data.table)
    weights = column_weights(fitted.components_)
    is_noise = ~data.table.columns.isin(data.informative)[fitted.coding_.sources]
    return Recovery(
        aligned(fitted.transform(data.table)[:, :2], true_plane(data) if target is None else target),
        data.labels,
        match_labels(data.labels, fitted.labels_),
        adjusted_rand(data.labels, fitted.labels_),
        weights,
        float(weights[is_noise].sum()),
        fitted.subspace_share_,
    )


def recovery(data: Simulation, unfitted: ClusterModel) -> float:
    """The ARI of a fit against the true groups."""
    return adjusted_rand(data.labels, unfitted.fit(data.table).labels_)


def _score(job: tuple[Callable, Any], sample: int, _checkpoint: Callable[[], None]) -> dict[Any, float]:
    score, settings = job
    return score(settings, sample)


def over_samples(
    score: Callable[[Any, int], dict[Any, float]], settings: Any, n_samples: int, progress: Progress | None
) -> pd.DataFrame:
    """One row of `score(settings, sample)` for each of the samples 1 to `n_samples`, none left out."""
    samples = range(1, n_samples + 1)
    return pd.DataFrame(run_tasks(_score, (score, settings), samples, progress=progress), index=samples)
