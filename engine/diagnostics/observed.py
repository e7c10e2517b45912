"""A fitted table as the verdict reads it: repeated rows count once, and columns set aside have no say."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.columns import column_names
from engine.diagnostics.coarse import number_table
from engine.diagnostics.refit import typed_table
from engine.mixture.coding import sampled_rows
from engine.screening.cells import Cells
from engine.screening.repeats import Repeats, find_repeats
from engine.weights import read_weights

# As many rows as the automatic choice looks at, so that both see the same.
_ROWS = 2500


def sample_of(weights: np.ndarray, most: int = _ROWS) -> np.ndarray:
    """The rows that have weight, or a sample of them that is the same every time."""
    rows = np.flatnonzero(weights)
    return rows[sampled_rows(len(rows), most)]


def cells_of(table: pd.DataFrame, weights: np.ndarray) -> Cells:
    """Any table as the screens read it."""
    values, _, is_nominal = number_table(table)
    return Cells(values, is_nominal, weights)


@dataclass(frozen=True)
class Observed:
    """The `whole` table, the `weights` of its rows, and the columns that the fit `used`."""

    whole: pd.DataFrame
    weights: Any
    used: np.ndarray
    repeats: Repeats | None

    @classmethod
    def of(cls, fitted: Any, X: ArrayLike, sample_weight: ArrayLike | None) -> "Observed":
        """`fitted` was fitted to `X` with these weights."""
        whole, repeats = typed_table(fitted, X), find_repeats(X, sample_weight)
        aside = {name for entry in getattr(fitted, "set_aside_", ()) for name in entry["columns"]}
        used = np.flatnonzero([name not in aside for name in column_names(whole)])
        return cls(whole, sample_weight if repeats is None else repeats.weights, used, repeats)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The columns that were used."""
        return self.whole if len(self.used) == self.whole.shape[1] else self.whole.iloc[:, self.used]

    @cached_property
    def rows(self) -> np.ndarray:
        """A sample of the rows that have weight."""
        return sample_of(read_weights(self.weights, len(self.whole)).values)

    @cached_property
    def cells(self) -> Cells:
        """Those rows of the columns that were used."""
        return cells_of(
            self.table.iloc[self.rows], read_weights(self.weights, len(self.whole)).values[self.rows]
        )
