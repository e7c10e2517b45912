"""Refits of a winner for the verdict. They keep its coding and screening, and so are quick."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.auto.solution import Family, Placer, labels_under
from engine.auto.task import Task
from engine.parallel import Checkpoint
from engine.search.settings import Search


@dataclass(frozen=True)
class WinnerRefits:
    """Fits like the `winner`, whose `labels` cover every row of the task's table."""

    task: Task
    family: Family
    winner: Placer
    labels: np.ndarray
    search: Search

    def fit(self, rows: np.ndarray, weights: np.ndarray, seed: int, checkpoint: Checkpoint) -> Placer:
        """A fit to some rows with these weights."""
        task, search = (
            self.task.on_rows(rows, weights),
            replace(self.search, seed=seed, progress=lambda _: checkpoint()),
        )
        return self.family.refitted(task, self.winner, self.labels[rows[task.rows]], search)

    def predict(self, fits: Sequence[Placer], rows: np.ndarray | None = None) -> list[np.ndarray]:
        """The cluster of every row, or of these `rows`, under each of the `fits`."""
        task = self.task if rows is None else self.task.on_rows(rows, np.ones(len(rows)))
        return list(labels_under(fits, task.table))
