"""Which columns have anything to do with each other."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from engine.screening.cells import Cells

# The chance that a column which stands alone is taken for related, and likewise for a whole table.
SIGNIFICANCE = 0.01
# Rarer categories are pooled, since a chi-square test needs a few rows in each.
_RARE_SHARE, _RARE_ROWS = 0.02, 5
# In enough rows everything is related. A squared correlation below this is of no use.
_SLIGHTEST = 0.003


def _directions(cells: Cells, j: int, as_categories: bool) -> np.ndarray:
    """(n, directions): column `j` as uncorrelated scores of variance 1."""
    shares, codes = cells.value_shares[j], cells.codes[:, j]
    if len(shares) < 2:
        return np.zeros((len(codes), 0))
    if not as_categories or len(shares) == 2:
        return cells.rank_scores[:, [j]]
    is_common = shares >= max(_RARE_SHARE, _RARE_ROWS / len(codes))
    pooled = np.unique(np.where(is_common, np.arange(len(shares)), -1), return_inverse=True)[1]
    roots = np.sqrt(np.bincount(pooled, shares))
    contrasts = np.linalg.svd(roots[None])[2][1:].T / roots[:, None]
    return np.vstack([contrasts[pooled], np.zeros(len(roots) - 1)])[codes]


@dataclass(frozen=True)
class Relations:
    """How every two of J columns are related. Finding them takes time n J^2.

    Attributes
    ----------
    correlations : ndarray of shape (D, D)
        Of the columns' directions. A number has one direction, and c categories have c - 1.
    owners : ndarray of shape (D,)
        The column of each direction.
    n_columns : int
    n_observations : float
    """

    correlations: np.ndarray
    owners: np.ndarray
    n_columns: int
    n_observations: float

    @classmethod
    def of(cls, cells: Cells, as_categories: np.ndarray | None = None) -> "Relations":
        """By ranks, except in the columns flagged `as_categories`, which by default are the nominal ones."""
        flags = cells.is_nominal if as_categories is None else as_categories
        blocks = [_directions(cells, j, flag) for j, flag in enumerate(flags)]
        scores = np.hstack(blocks) * np.sqrt(cells.shares)[:, None]
        owners = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        return cls(scores.T @ scores, owners, len(blocks), cells.n_observations)

    @property
    def freedom(self) -> np.ndarray:
        """(J,): how many directions each column has."""
        return np.bincount(self.owners, minlength=self.n_columns)

    @property
    def strengths(self) -> np.ndarray:
        """(J, J): the squared correlation of two numbers, and Pearson's phi squared of two categories."""
        members = np.eye(self.n_columns)[self.owners]
        return members.T @ np.square(self.correlations) @ members * (1 - np.eye(self.n_columns))

    @property
    def links(self) -> np.ndarray:
        """(J, J) of bool: the pairs that are related beyond chance, allowing for the J - 1 tries of each."""
        strengths, freedom = self.strengths, np.maximum(self.freedom, 1)
        chances = chdtrc(np.outer(freedom, freedom), self.n_observations * strengths)
        return (chances * (self.n_columns - 1) < SIGNIFICANCE) & (strengths > _SLIGHTEST)

    @property
    def stands_alone(self) -> np.ndarray:
        """(J,) of bool: the columns that are related neither to any one other, nor to all taken together."""
        in_all, freedom = self.strengths.sum(axis=1), self.freedom
        # Related partners repeat one another's chance correlations, so they count as fewer.
        overlap = np.square(self.correlations).sum() / max(len(self.owners), 1) or 1.0
        n_terms = np.maximum(freedom * (freedom.sum() - freedom), 1)
        together = chdtrc(n_terms / overlap, self.n_observations * in_all / overlap) < SIGNIFICANCE
        return ~self.links.any(axis=1) & ~together

    @property
    def n_shared(self) -> int:
        """How many directions several columns share: the eigenvalues beyond those of unrelated columns."""
        return int(
            np.sum(np.linalg.eigvalsh(self.correlations) > chance_edge(len(self.owners), self.n_observations))
        )

    @property
    def are_all_unrelated(self) -> bool:
        """Whether the columns have no more in common than chance gives."""
        if self.n_columns < 2 or self.n_shared:
            return False
        strengths, freedom = self.strengths, np.maximum(self.freedom, 1)
        terms, pairs = np.outer(freedom, freedom), np.triu_indices(self.n_columns, 1)
        each = chdtrc(terms[pairs], self.n_observations * strengths[pairs]).min() * len(pairs[0])
        in_all = chdtrc(terms[pairs].sum(), self.n_observations * strengths[pairs].sum())
        return bool(min(each, in_all) > SIGNIFICANCE / 4)


def chance_edge(n_directions: int, n_observations: float) -> float:
    """What the largest eigenvalue of the correlations of unrelated columns exceeds about once in 100 times.

    It is the edge of the Marchenko-Pastur law, and two units of Tracy and Widom's.
    """
    rows, columns = np.sqrt(n_observations), np.sqrt(max(n_directions, 1))
    unit = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
    return float(((rows + columns) ** 2 + 2 * unit) / n_observations)
