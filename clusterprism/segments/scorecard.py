"""The short model of the typing tool: each answer gives every cluster points, and the most points win.

The workbook and the SQL repeat `Scorecard.assign` step by step.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clusterprism.errors import UserError
from clusterprism.segments.codebook import Codebook
from clusterprism.tables import Variable
from clusterprism.tables.wording import listed

# Totals this close to the best are tied, and the first cluster wins. Programs round their sums differently.
TIE = 1e-6
POINTS_PER_LOG_ODDS = 100
NO_CLUSTER = -1


@dataclass(frozen=True, eq=False)
class Question:
    """Points for each of a few `answers`: categories, or rising numbers with straight lines between them.

    A number beyond the first or the last counts as that one. Points are measured from the average answer,
    so a gap, a missing code or a word that is not known gives none.
    """

    variable: Variable
    answers: tuple[str, ...] | tuple[float, ...]
    points: np.ndarray
    """Answers x clusters, whole numbers."""
    codebook: Codebook

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.answers[0], str)

    @property
    def knots(self) -> np.ndarray:
        """Where each line of `points` lies, on the scale that the codebook reads to."""
        return np.array(self.answers, float) if self.is_numeric else np.arange(len(self.answers), dtype=float)

    def points_at(self, values: np.ndarray) -> np.ndarray:
        """Rows x clusters."""
        return np.nan_to_num(np.column_stack([np.interp(values, self.knots, line) for line in self.points.T]))


@dataclass(frozen=True, eq=False)
class Scorecard:
    """A multinomial logistic regression, rounded to points."""

    questions: tuple[Question, ...]
    starting_points: np.ndarray

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Rows x clusters, from rows x questions as read."""
        each = (question.points_at(column) for question, column in zip(self.questions, values.T, strict=True))
        return sum(each, self.starting_points)

    def winners(self, values: np.ndarray) -> np.ndarray:
        """Clusters from 0, or `NO_CLUSTER` for a row without one usable answer."""
        totals = self.totals(values)
        first_best = np.argmax(totals >= totals.max(axis=1, keepdims=True) - TIE, axis=1)
        return np.where(np.isnan(values).all(axis=1), NO_CLUSTER, first_best)

    def assign(self, rows: pd.DataFrame) -> np.ndarray:
        """`winners` for cells as they were typed, in columns named as the questions."""
        names = [question.variable.name for question in self.questions]
        if absent := [name for name in names if name not in rows.columns]:
            raise UserError(f"The new rows have no column {listed(absent)}. Add or rename columns.")
        values = [
            question.codebook.read_all(rows[name].tolist())
            for question, name in zip(self.questions, names, strict=True)
        ]
        return self.winners(np.column_stack(values))
