"""Clusters that merely repeat categories, and so tell the user nothing that one or two columns do not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clusterprism.analysis.record import FitRecord
from engine.diagnostics.observed import cells_of, sample_of
from engine.screening.restating import find_restatements

_NO_ANSWER = "(missing)"


@dataclass(frozen=True)
class Repeat:
    """A cluster that is, all but exactly, the rows in some `cells`. Each has an answer for every variable."""

    cluster: int
    variables: tuple[str, ...]
    cells: tuple[tuple[str, ...], ...]
    overlap: float

    def condition(self, name: Callable[[str], str], answer: Callable[[str], str] = str) -> str:
        """The rows in words, such as: sex is female and smoker is no."""
        if len(self.variables) == 1:
            return f"{name(self.variables[0])} is {' or '.join(answer(cell[0]) for cell in self.cells)}"
        pairs = (zip(self.variables, cell, strict=True) for cell in self.cells)
        return ", or ".join(
            " and ".join(f"{name(one)} is {answer(given)}" for one, given in pair) for pair in pairs
        )


def repeated_categories(result: FitRecord) -> list[Repeat]:
    """For each cluster that merely repeats categories, the simplest way in which it does."""
    if result.n_clusters < 2:
        return []
    rows = sample_of(result.weights)
    answers = result.prepared.answers.iloc[rows][list(result.variables)]
    cells = cells_of(answers, result.weights[rows])

    def in_words(column: int, code: int) -> str:
        has_it, name = np.flatnonzero(cells.codes[:, column] == code), result.variables[column]
        return (
            str(result.prepared.variables[name].labelled(answers[name].iloc[has_it[:1]])[0])
            if len(has_it)
            else _NO_ANSWER
        )

    return [
        Repeat(
            found.cluster,
            tuple(result.variables[column] for column in found.columns),
            tuple(tuple(map(in_words, found.columns, cell)) for cell in found.cells),
            found.overlap,
        )
        for found in find_restatements(cells, result.labels[rows])
        if not found.differs_widely
    ]
