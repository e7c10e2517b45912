"""How much of the table do the clusters describe?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.diagnostics.profiles import profile_clusters
from engine.diagnostics.sampling import as_frame, draw_observations
from engine.weights import read_weights

# Cohen's large effect.
DESCRIBED = 0.14
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Coverage:
    """For each of the `variables` that vary, the share of its variation that lies between the clusters.

    `shares` are in descending order: eta squared for numbers, and Goodman and Kruskal's tau for categories.
    """

    variables: tuple[str, ...]
    shares: np.ndarray

    @property
    def mean(self) -> float:
        """The share of an average variable."""
        return float(self.shares.mean()) if len(self.shares) else 0.0

    @property
    def n_described(self) -> int:
        """How many variables differ clearly between the clusters."""
        return int(np.sum(self.shares >= DESCRIBED))


def measure_coverage(X: ArrayLike, labels: ArrayLike, sample_weight: ArrayLike | None = None) -> Coverage:
    """How much of each column of `X` the clusters in `labels`, numbered from 0, account for.

    Missing values are left out, and a long table is sampled.
    """
    table, labels = as_frame(X), np.asarray(labels, np.intp)
    weights = read_weights(sample_weight, len(table))
    mass, at_most = weights.values, int(np.clip(_MOST_CELLS // table.shape[1], 5000, 15_000))
    if len(table) > at_most:
        rows, mass = draw_observations(weights, np.arange(len(table)), at_most, np.random.default_rng(0))
        table, labels = table.iloc[rows], labels[rows]
    profiles = profile_clusters(table.set_axis(range(table.shape[1]), axis=1), labels, mass)
    sizes = np.bincount(labels, mass) / mass.sum()

    numbers, categories = profiles.numbers, profiles.categories
    # The spread of a cluster's observations around their own mean, without the correction for sampling.
    scatter = np.square(numbers["sd"]) * (1 - 1 / numbers["observations"].clip(lower=1))
    both = pd.concat(
        [
            numbers.assign(between=np.square(numbers["mean"] - numbers["overall_mean"]), within=scatter),
            categories.assign(
                between=np.square(categories["share"] - categories["overall_share"]),
                within=categories["share"] * (1 - categories["share"]),
            ),
        ],
        ignore_index=True,
    )
    sums = (
        both[["between", "within"]]
        .mul(sizes[both["cluster"].to_numpy(int)], axis=0)
        .groupby(both["variable"])
        .sum()
    )
    varies = (both["difference"].abs().groupby(both["variable"]).max() > 0) | (sums["within"] > 1e-20)
    shares = (sums["between"] / sums.sum(axis=1))[varies].sort_values(ascending=False, kind="stable")
    names = table.columns[shares.index.to_numpy(int)].tolist()
    return Coverage(tuple(map(str, names)), shares.to_numpy(float))
