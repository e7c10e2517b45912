"""How large the clusters are said to be. With weights, a count of rows would mislead."""

import numpy as np

from clusterprism.analysis import FitRecord
from engine.weights import WeightKind, read_weights

_UNITS = {WeightKind.NONE: "row", WeightKind.COUNTS: "observation", WeightKind.SAMPLING: "weighted row"}


def cluster_sizes(result: FitRecord) -> np.ndarray:
    """Each cluster's weight, as a whole number of `size_unit`s."""
    return result.partition.weighted_sizes.round().astype(np.int64)


def size_unit(result: FitRecord) -> str:
    """What `cluster_sizes` counts, in the singular."""
    return _UNITS[read_weights(result.weights, result.n_rows).kind]
