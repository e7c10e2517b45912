"""From a table's measurements to the trees of its most telling views. The choice and the verdict share it."""

from dataclasses import dataclass

import numpy as np

from engine.mixture.reshaping import learn_curves
from engine.neighbours.tree import FEWEST_ROWS, LinkTree
from engine.neighbours.views import MOST_COLUMNS, find_views
from engine.screening.cells import Cells

# A measurement has at least so many values, and no more than this share of the rows on any one, or missing.
_FEWEST_VALUES, _LARGEST_HEAP = 15, 0.2
_LEARNING_ROWS = 1500


@dataclass(frozen=True)
class Shape:
    """The `tree` of some `rows` in one view, which is `(values[:, columns] - centers) @ directions`."""

    columns: np.ndarray
    centers: np.ndarray
    directions: np.ndarray
    rows: np.ndarray
    tree: LinkTree

    def information(self, is_cut: np.ndarray) -> float:
        """The entropy of the pieces left by cutting these valleys."""
        shares = np.bincount(self.tree.pieces(is_cut)) / len(self.rows)
        return float(-shares @ np.log(shares))


def tree_rows(n_columns: int) -> int:
    """The most rows on which trees are built. More columns give more views, so each gets fewer."""
    return 10_000 if n_columns <= 3 else 5000


def untied(values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each repeated value spread over the stretch that was rounded to it, or rounding would make valleys."""
    spread = values.copy()
    for j, column in enumerate(values.T):
        distinct, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        if 1 < len(distinct) < len(column):
            steps = np.diff(distinct)
            widths = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
            # A heap on a round number has drawn its rows from further away than the next value.
            widths = np.maximum(widths, np.median(steps) * counts / np.median(counts)) * (counts > 1)
            spread[:, j] += widths[places] * (random.random(len(column)) - 0.5)
    return spread


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)


def find_shapes(cells: Cells) -> list[Shape]:
    """A shape for each telling view of the measurements; none where there are too few or too many of them."""
    if not 0 < np.count_nonzero(~cells.is_nominal) <= MOST_COLUMNS:
        return []
    heaps = np.array([shares.max(initial=0.0) for shares in cells.value_shares])
    is_spread = np.maximum(heaps, (cells.codes < 0).mean(axis=0)) <= _LARGEST_HEAP
    columns = np.flatnonzero(~cells.is_nominal & (cells.n_values >= _FEWEST_VALUES) & is_spread)
    # The same rows get the same trees, whoever asks.
    random = np.random.default_rng(0)
    order = random.permutation(len(cells.values))
    values = cells.values[order][:, columns]
    is_known = ~np.isnan(values)
    if len(columns) < 2 or np.count_nonzero(is_complete := is_known.all(axis=1)) < FEWEST_ROWS:
        return []
    complete = untied(values[is_complete], random)
    some = complete[:_LEARNING_ROWS]
    straightened = _standardised(learn_curves(some, np.ones(len(some)), len(some))(some))
    centers, spreads = complete.mean(axis=0), np.maximum(complete.std(axis=0), 1e-300)
    shapes = []
    for view in find_views((complete - centers) / spreads, straightened):
        used = view.any(axis=1)
        directions, has_all = view[used] / spreads[used, None], is_known[:, used].all(axis=1)
        points = (untied(values[has_all][:, used], random) - centers[used]) @ directions
        shapes.append(Shape(columns[used], centers[used], directions, order[has_all], LinkTree.of(points)))
    return shapes


def clearest(shapes: list[Shape]) -> Shape | None:
    """The shape whose clear valleys tell the most; None if none has any."""
    parted = [shape for shape in shapes if shape.tree.is_clear.any()]
    return max(parted, key=lambda shape: round(shape.information(shape.tree.is_clear), 1), default=None)
