"""Groups that show within a single variable, which shuffling the columns cannot remove."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import binom

from engine.diagnostics.indices import between_deviance, cluster_means

_LEAST_SHARE = 0.75
# Strict, because the clusters were chosen to part the rows.
_LEVEL = 0.001


def _has_gap(values: np.ndarray, low: float, high: float) -> bool:
    """Whether clearly fewer values lie midway than at both `low` and `high`, which one peak cannot give."""
    reach = (high - low) / 4
    if reach < np.diff(np.unique(values)).min():
        return False  # The steps of a coarse scale are no gaps.
    at_low, midway, at_high = (
        np.sum(np.abs(values - spot) <= reach) for spot in (low, (low + high) / 2, high)
    )
    return binom.cdf(midway, midway + min(at_low, at_high), 0.5) < _LEVEL


def _is_gapped(values: np.ndarray, labels: np.ndarray) -> bool:
    total = len(values) * values.var()
    if total == 0 or between_deviance(values[:, None], labels) < _LEAST_SHARE * total:
        return False
    means = cluster_means(values[:, None], labels)[:, 0]
    return any(_has_gap(values, low, high) for low, high in pairwise(np.sort(means[np.isfinite(means)])))


def gapped_variables(X: ArrayLike, labels: ArrayLike) -> list[str]:
    """The numeric columns that the clusters follow closely and that have a real gap between two of them."""
    numbers = pd.DataFrame(X).select_dtypes("number")
    labels = np.asarray(labels)
    return [str(name) for name, column in numbers.items() if _is_gapped(column.to_numpy(float), labels)]
