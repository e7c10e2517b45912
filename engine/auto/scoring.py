"""The score of any partition, whichever family made it.

It is the information that the partition has on the table, less its costs. The discriminant mixture ranks its
own starts in a like way, but with weights of its own, so either can change without the other.
"""

from dataclasses import dataclass

import numpy as np

from engine.auto import policy
from engine.mixture.filling import expected_sums
from engine.mixture.guards import count_suspects
from engine.mixture.information import Information, information
from engine.mixture.search import MixtureSearch


@dataclass(frozen=True)
class Score:
    """What a partition into `n_clusters` is worth as natural groups.

    `n_suspects` counts its clusters that are empty, a few outliers or one rare value, and `n_small` those
    below `policy.SMALL_SHARE`.
    """

    told: Information
    n_clusters: int
    n_suspects: int
    n_small: int

    @classmethod
    def of(
        cls, space: MixtureSearch, labels: np.ndarray, n_clusters: int, told: Information | None = None
    ) -> "Score":
        """Of `labels` for the sample of `space`. Give what they have `told` if that is known."""
        whole, labels = space.starts.table, labels.astype(np.intp)
        if told is None:
            told = information(whole, expected_sums(space.sample, whole, labels), space.select)
        sizes = np.bincount(labels, whole.rows.weights, n_clusters)
        n_small = int(np.sum(sizes < policy.SMALL_SHARE * sizes.sum()))
        return cls(told, n_clusters, count_suspects(whole, labels, n_clusters), n_small)

    @property
    def evidence(self) -> float:
        """What is told, less the cost of naming each row's cluster and of the parameters. One cloud has 0."""
        told = self.told
        return told.means + policy.SHAPE_WEIGHT * told.shapes - told.entropy - told.complexity

    @property
    def loss(self) -> float:
        """Comparable within one K: near the share of variance left within clusters on an average axis."""
        told = self.told
        gained = told.means + policy.SHAPE_WEIGHT * told.shapes + policy.SINGLES_WEIGHT * told.singles
        net = gained - policy.ENTROPY_WEIGHT * told.entropy - told.complexity
        # Rounded, so that equal partitions tie and the first of them wins.
        return float(np.exp(-2 * round(net, 9) / max(self.n_clusters - 1, 1))) + self.n_suspects

    @property
    def worth(self) -> float:
        """Comparable across K. Positive where the clusters are evidence of more than one cloud."""
        n_charged = self.n_clusters - 1 + self.n_small
        net = self.evidence - policy.LEAST_EVIDENCE * (n_charged - 1) / 2
        return min(net, 0.0) if self.n_suspects else float(net * np.exp(-policy.EVIDENCE_STEP * n_charged))
