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
        is_measured[task.is_used] = ~task.cells.is_coarse & (task.cells.tie_chances <= policy.HEAP_TIES)
        measured = is_measured[~task.coding.is_categorical]
        curves = task.coding.curves[:, measured]
        values = Curves(*curves).bent(task.block.numbers[:, measured])
        centers, spreads = np.zeros((2, n_clusters, values.shape[1]))
        overall = np.nanmedian(values, axis=0)
        values = np.where(np.isnan(values), overall, values)
        for cluster in np.unique(labels):
            centers[cluster] = np.median(values[labels == cluster], axis=0)
        offsets = np.abs(values - centers[labels])
        # Nine in ten normal rows lie within 1.64 standard deviations.
        pooled = np.maximum(np.quantile(offsets, 0.9, axis=0) / 1.64, 1e-300)
        limits = np.full(n_clusters, chdtri(max(values.shape[1], 1), policy.STRAY_CHANCE))
        spreads[:] = pooled
        for cluster in np.unique(labels):
            own = offsets[labels == cluster]
            spreads[cluster] = np.maximum(np.quantile(own, 0.9, axis=0) / 1.64, pooled)
            usual = np.quantile(np.square(own / spreads[cluster]).sum(axis=1), 0.9)
            limits[cluster] = max(limits[cluster], policy.STRAY_FACTOR**2 * usual)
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
