"""From a coded table to the task of the choice: what is set aside, and whose general level is ignored."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from engine.auto import reasons
from engine.auto.task import Task
from engine.errors import InputError
from engine.screening.distractions import Distraction, Kind, remaining, screen
from engine.screening.styles import find_batteries, has_response_style

PATTERN, LEVEL = "pattern", "level"


def kept_columns(keep: Any, names: list[str]) -> np.ndarray:
    """(J,) of bool: the columns that `keep` names."""
    if isinstance(keep, str) and keep == "all" and keep not in names:
        return np.ones(len(names), bool)
    try:
        wanted = [] if keep is None else [keep] if isinstance(keep, str) else [str(name) for name in keep]
    except TypeError:
        raise InputError(f'keep is {keep!r}. Give a list of column names, or "all".') from None
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"keep names {unknown[0]!r}, which is no column of the table. Check its spelling.")
    return np.isin(names, wanted)


@dataclass(frozen=True)
class Screened:
    """The `task` without its `distractions`. `batteries` are the sets of columns with a response style."""

    task: Task
    distractions: list[Distraction]
    batteries: list[np.ndarray]

    @classmethod
    def of(cls, whole: Task, is_kept: np.ndarray, response_style: str) -> Self:
        """Screen a task in which all columns are used."""
        columns = whole.table.columns
        distractions = screen(whole.all_cells, is_kept, find_batteries(whole.all_cells, columns.levels))
        is_used = remaining(distractions, len(is_kept))
        cells = whole.all_cells.of_columns(is_used)
        levels = [
            names for names, used in zip(columns.levels, is_used[columns.is_categorical], strict=True) if used
        ]
        batteries = [
            np.flatnonzero(is_used)[battery]
            for battery in find_batteries(cells, levels)
            if response_style == PATTERN or has_response_style(cells, battery)
        ]
        task = whole.changed(is_used=is_used, styled=() if response_style == LEVEL else tuple(batteries))
        return cls(task, distractions, batteries)

    def names_of(self, columns: Any) -> list[str]:
        """Of the columns at these positions."""
        return [self.task.table.columns.names[j] for j in columns]

    @property
    def set_aside(self) -> list[reasons.SetAside]:
        """One reason for each copy, and one for all the unrelated columns."""
        copies = [one for one in self.distractions if one.kind is not Kind.UNRELATED]
        found = [
            reasons.SetAside(str(one.kind), self.names_of([one.column]), self.names_of(one.sources))
            for one in copies
        ]
        unrelated = self.names_of(one.column for one in self.distractions if one not in copies)
        return [*found, reasons.SetAside(str(Kind.UNRELATED), unrelated, [])] if unrelated else found
