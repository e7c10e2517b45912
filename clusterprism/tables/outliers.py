"""Values that lie far out: the rows that hold them, long tails, and codes for a missing answer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clusterprism.tables.cells import map_columns
from engine.parallel import Progress

FAR_SPREADS = 5.0
_BLOCK_CELLS = 2**17
_FEW_LINES = 4
_WILD_SDS = 10.0
_MAD_TO_SD = 1.4826
_USUAL_CODES = frozenset(
    sign * code for sign in (1, -1) for code in (77, 88, 98, 99, 998, 999, 9999, 99999)
) | {-9}


@dataclass(frozen=True)
class MeanMedianGap:
    """The distance between a variable's mean and its median, Jansen's (2020) sign of outliers."""

    variable: str
    mean: float
    median: float
    sd: float
    rows: tuple[int, ...]  # positions in the table of the rows that cause it, farthest first
    farthest: float  # how far the farthest row lies from the median, in robust spreads
    is_skewed: bool  # by a long tail of positive values, which a logarithm would shorten
    suspect_code: float | None  # a value such as -99, far from all others

    @property
    def gap(self) -> float:
        return abs(self.mean - self.median)


def _blocks(numeric: pd.DataFrame) -> list[slice]:
    """One long column at a time, or many short ones."""
    step = max(1, _BLOCK_CELLS // len(numeric))
    return [slice(start, start + step) for start in range(0, numeric.shape[1], step)]


def mean_median_gaps(numeric: pd.DataFrame, rows: np.ndarray, progress: Progress) -> list[MeanMedianGap]:
    """One for each column. They all vary and have no missing values; `rows` are the positions to report."""
    gaps: list[MeanMedianGap] = []
    blocks = (numeric.iloc[:, block] for block in _blocks(numeric))
    for found in map_columns(lambda block: list(_gaps(block, rows)), blocks, len(numeric)):
        progress(len(gaps) / numeric.shape[1])
        gaps += found
    return gaps


def extreme_rows(numeric: pd.DataFrame, gaps: list[MeanMedianGap], rows: np.ndarray) -> tuple[int, ...]:
    """The rows that cause a gap and lie far out as a whole. Among many variables every row causes one."""
    worst_first = sorted((gap for gap in gaps if gap.suspect_code is None), key=lambda gap: -gap.farthest)
    causes = np.array(list(dict.fromkeys(row for gap in worst_first for row in gap.rows)), dtype=int)
    if not len(causes):
        return ()
    means, sds = np.array([(gap.mean, gap.sd or 1.0) for gap in gaps]).T
    distances = sum(
        np.square((numeric.iloc[:, block].to_numpy() - means[block]) / sds[block]).sum(axis=1)
        for block in _blocks(numeric)
    )
    is_far = np.asarray(distances > 2 * np.median(distances))[np.searchsorted(rows, causes)]
    # What a quarter of the rows do is not extreme.
    return tuple(causes[is_far].tolist()[: max(len(rows) // 4, 3)])


def _medians(lines: np.ndarray, n_skipped: np.ndarray | int = 0) -> np.ndarray:
    """Of each line, without its lowest `n_skipped` values."""
    end = np.full(len(lines), lines.shape[1]) + n_skipped
    middles = np.column_stack([(end - 1) // 2, end // 2])
    # Each line has a middle of its own, so only a few can be partitioned at once.
    ordered = np.partition(lines, np.unique(middles)) if len(lines) <= _FEW_LINES else np.sort(lines)
    return np.take_along_axis(ordered, middles, axis=1).mean(axis=1)


def _gaps(block: pd.DataFrame, rows: np.ndarray) -> Iterator[MeanMedianGap]:
    lines = np.ascontiguousarray(block.to_numpy(float).T)
    means, medians, sds = lines.mean(axis=1), _medians(lines), lines.std(axis=1, ddof=1)
    distances = np.abs(lines - medians[:, None])
    # Rows at the median are passed over, or a mostly constant variable would have no spread at all.
    spreads = _MAD_TO_SD * _medians(distances, (distances == 0).sum(axis=1))
    extremes = distances.max(axis=1) / spreads, lines.min(axis=1), lines.max(axis=1)
    figures = np.column_stack([means, medians, sds, spreads, *extremes])
    for name, values, own in zip(block.columns.tolist(), lines, figures.tolist(), strict=True):
        mean, median, sd, spread, farthest, lowest, highest = own
        causes, is_skewed = (), False
        if farthest > FAR_SPREADS:
            causes = tuple(rows[_causes(values - median, mean - median, spread, sd)].tolist())
            is_skewed = lowest >= 0 and mean - median > 0.2 * sd and highest > 4 * median
        code = _code(values, (lowest, highest), spread)
        yield MeanMedianGap(str(name), mean, median, sd, causes, farthest, is_skewed, code)


def _causes(offsets: np.ndarray, gap: float, spread: float, sd: float) -> np.ndarray:
    """The fewest far rows that make up half of the gap, if few, and those that dwarf the nearer ones."""
    far = np.flatnonzero(np.abs(offsets) > FAR_SPREADS * spread)
    far, most = far[np.argsort(-np.abs(offsets[far]), kind="stable")], max(len(offsets) // 20, 3)
    pulling = far[offsets[far] * gap > 0][:most]
    enough = np.abs(np.cumsum(offsets[pulling])) / len(offsets) >= abs(gap) / 2
    causes = pulling[: enough.argmax() + 1] if enough.any() and abs(gap) > 0.1 * spread else pulling[:0]
    squares = offsets[far] ** 2
    up_to_each = np.square(np.delete(offsets, far)).sum() + np.cumsum(squares[::-1])[::-1]
    n_swamping = np.flatnonzero(squares[:most] > 0.3 * up_to_each[:most]).max(initial=-1) + 1
    # On a long table even a wild value hardly moves the mean or the variance.
    lengths = np.append(np.abs(offsets[far]), FAR_SPREADS * spread)[: min(most, 20) + 1]
    is_isolated = (lengths[:-1] > _WILD_SDS * sd) & (lengths[:-1] > 1.5 * lengths[1:])
    n_swamping = max(n_swamping, np.flatnonzero(is_isolated).max(initial=-1) + 1)
    return far[(np.arange(len(far)) < n_swamping) | np.isin(far, causes)]


def _code(values: np.ndarray, extremes: tuple[float, float], spread: float) -> float | None:
    for extreme in extremes:
        if extreme in _USUAL_CODES and np.abs(values[values != extreme] - extreme).min() > 3 * spread:
            return extreme
    return None
