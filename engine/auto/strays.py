"""Rows that belong to no cluster. They still get the nearest one, and are flagged."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtri

from engine.auto import policy
from engine.auto.coding import AutoCoding, Block
from engine.auto.solution import Saved
from engine.auto.task import Task
from engine.mixture.reshaping import Curves


def _quantiles(values: np.ndarray, share: float, otherwise: float | np.ndarray) -> np.ndarray:
    """Of each column's known values; `otherwise` for a column that has none."""
    n_known = np.count_nonzero(~np.isnan(values), axis=0)
    ordered = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    return np.where(
        n_known > 0, ordered[(share * (n_known - 1)).round().astype(int), np.arange(len(n_known))], otherwise
    )


@dataclass(frozen=True, eq=False)
class Reach(Saved):
    """How far each of K clusters reaches in the d measurements, which the numeric columns `measured` are.

    Their `curves` take logarithms as the mixture does, but pull in no far value. A row's distance from
    its cluster's `centers` (K, d) is in units of its `spreads` (K, d). Beyond `limits` (K,) it is a stray.
    """

    measured: np.ndarray
    curves: np.ndarray
    centers: np.ndarray
    spreads: np.ndarray
    limits: np.ndarray

    @classmethod
    def of(cls, task: Task, labels: np.ndarray, n_clusters: int) -> Self:
        """From the `labels` of the task's sample. Medians keep the strays themselves from having a say."""
        is_measured = np.zeros(len(task.is_used), bool)
        is_measured[task.is_used] = ~task.has_steps
        measured = is_measured[~task.coding.is_categorical]
        curves = task.coding.curves[:, measured]
        values = Curves(*curves).bent(task.block.numbers[:, measured])
        members = [labels == cluster for cluster in range(n_clusters)]
        overall = _quantiles(values, 0.5, 0.0)
        centers = np.array([_quantiles(values[rows], 0.5, overall) for rows in members])
        offsets = np.abs(values - centers[labels])
        # Nine in ten normal rows lie within 1.64 standard deviations.
        pooled = _quantiles(offsets, 0.9, 0.0) / 1.64
        measured[np.flatnonzero(measured)] = has_spread = pooled > 0
        curves, centers, offsets = curves[:, has_spread], centers[:, has_spread], offsets[:, has_spread]
        spreads = np.array([_quantiles(offsets[rows], 0.9, 0.0) / 1.64 for rows in members]).clip(
            pooled[has_spread]
        )
        squares = np.nansum(np.square(offsets / spreads[labels]), axis=1, keepdims=True)
        usual = np.array([_quantiles(squares[rows], 0.9, 0.0)[0] for rows in members])
        limits = np.maximum(
            policy.STRAY_FACTOR**2 * usual, chdtri(max(has_spread.sum(), 1), policy.STRAY_CHANCE)
        )
        return cls(measured, curves, centers, spreads, np.sqrt(limits))

    def fits(self, coding: AutoCoding, n_clusters: int) -> bool:
        """Whether all shapes agree, once loaded from a file."""
        each = (n_clusters, int(self.measured.sum()))
        shapes = {
            "measured": coding.midpoints.shape,
            "centers": each,
            "spreads": each,
            "limits": (n_clusters,),
        }
        return self.curves.shape == (5, each[1]) and self._has(**shapes)

    def is_stray(self, block: Block, labels: np.ndarray) -> np.ndarray:
        """(n,) of bool. A missing value counts as near."""
        numbers = block.numbers if self.measured.all() else block.numbers[:, self.measured]
        values, factors = Curves(*self.curves).bent(numbers).T, 1 / self.spreads.T
        squares = np.zeros(len(labels))
        for column, centers, factor in zip(values, self.centers.T, factors, strict=True):
            squares += np.fmax(np.square((column - centers[labels]) * factor[labels]), 0.0)
        return squares > np.square(self.limits)[labels]
