"""Factorial k-means (Vichi and Kiers, 2001)."""

from dataclasses import KW_ONLY

import numpy as np

from engine.axes import principal_axes
from engine.coding import CodedTable
from engine.errors import InputError
from engine.kernels.types import SPECTRAL
from engine.models import checks
from engine.models.declaration import estimator_class
from engine.models.subspace import RotatableModel
from engine.search.partition import Objective
from engine.search.settings import Search
from engine.search.solve import Spectrum, solve

FACTORIAL = Objective(SPECTRAL, offset_share=0.0, total_weight=1.0)


def searchable_axes(table: CodedTable, min_variance: float, n_needed: int | None) -> Spectrum:
    """The principal axes that hold at least the share `min_variance` of the variance each."""
    least = checks.number("min_variance, a share of the total variance,", min_variance, 0.0, 1.0)
    values, axes = principal_axes(table)
    n_kept = int(np.sum(values >= least * table.total))
    if n_kept < min(n_needed or 1, len(values)):
        raise InputError(
            f"Only {n_kept} principal direction{'s' * (n_kept != 1)} reach min_variance = {least:g}, and "
            f"{n_needed or 1} are needed. Lower min_variance, or ask for fewer components."
        )
    return values[:n_kept], axes[:n_kept]


def _two_valued_columns(table: CodedTable) -> list[str]:
    """The names of the numeric columns that have exactly two values."""
    lows, highs = np.full(table.shape[1], np.inf), np.full(table.shape[1], -np.inf)
    possible = ~table.coding.is_indicator
    for _, block in table.chunks():
        seen = np.vstack([block, lows, highs]) if np.isfinite(lows).all() else block
        lows, highs = seen.min(axis=0), seen.max(axis=0)
        possible &= ((seen == lows) | (seen == highs)).all(axis=0)
        if not possible.any():
            break
    return [table.coding.names[j] for j in np.flatnonzero(possible & (lows < highs))]


def free_splits(table: CodedTable, rank: int, n_clusters: int) -> list[str]:
    """Warnings of the ways in which this table lets clusters have no spread without meaning anything."""
    found = []
    if rank > table.shape[0] - n_clusters:
        found.append(
            f"With {rank} independent variables for {table.shape[0]} rows, any partition has a direction in "
            "which its clusters have no spread, so factorial k-means' loss means little. Use reduced "
            "k-means, fewer variables, or min_variance."
        )
    columns = table.columns
    categorical = [columns.names[j] for j in np.flatnonzero(columns.is_categorical)]
    if names := _two_valued_columns(table) + categorical:
        listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
        found.append(
            f"A categorical or two-valued variable ({listed}) gives "
            "factorial k-means a split with no spread for free, so the clusters may only repeat it. Leave it "
            "out, or use reduced k-means."
        )
    return found


@estimator_class
class FactorialKMeans(RotatableModel):
    """Clusters, and the Q dimensions in which they are tightest.

    Minimises tr A'WA, so variance outside the subspace costs nothing and cannot mask the clusters. The
    price is a liking for directions of little variance: `min_variance` first drops the principal
    directions that hold less than that share of the total.

    The principal axes cost O(nJ^2) once, for n rows and J coded columns. An iteration then costs O(n(J +
    K)Q), and an exact subspace O(J^3).

    Parameters
    ----------
    min_variance : float
        Principal directions that hold less than this share of the total variance are dropped first.

    References
    ----------
    Vichi, M. and Kiers, H. A. L. (2001). Factorial k-means analysis for two-way data. Computational
    Statistics & Data Analysis, 37(1), 49-64.

    Examples
    --------
    >>> from engine import FactorialKMeans, simulate_masking
    >>> table = simulate_masking(n_rows=150, separation=10, random_state=0).table
    >>> model = FactorialKMeans(n_clusters=3, n_components=2, random_state=0).fit(table)
    >>> [int((model.labels_ == cluster).sum()) for cluster in range(3)]
    [50, 50, 50]
    """

    _: KW_ONLY
    min_variance: float = 0.0

    def _loss_weights(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _fit(self, table: CodedTable, search: Search) -> None:
        spectrum = searchable_axes(table, self.min_variance, checks.requested_components(self.n_components))
        rank = len(spectrum[0])
        partition = solve(
            table, FACTORIAL, self.n_clusters, self._n_components(table, rank), search, spectrum
        )
        assert partition.basis is not None
        self._adopt_subspace(table, partition, FACTORIAL, partition.basis, len(partition.basis))
        self.warnings_ += free_splits(table, rank, self.n_clusters)
