"""The columns that would draw clusters to themselves without telling anything.

A column that is in the table twice looks like two that agree. So does a column beside its banded copy, or
several beside their total. A category that is related to nothing offers a sharp edge to cut along.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.sparse.csgraph import connected_components

from engine.screening.cells import Cells
from engine.screening.relations import Relations

# Every pair of columns is looked at, so a wider table is not screened.
MOST_COLUMNS = 300
# Real measurements correlate at up to 0.998, and what little they differ by can hold the clusters.
_SAME_NUMBER = 0.999
# A copy of a category may be wrong for this share of the rows that are not in its commonest value.
_STRAY_SHARE = 0.04
# The share of a total's variance that is left by rounding, and by exact arithmetic.
_ROUNDED_TOTAL, _EXACT_TOTAL = 2e-3, 1e-6
_FEWEST_ROWS = 20
# Fewer categories than this that are related only to each other are background, not a set of questions.
_FEWEST_ITEMS = 4


class Kind(StrEnum):
    """Why a column distracts."""

    TWIN = "twin"
    BANDED = "banded"
    TOTAL = "total"
    UNRELATED = "unrelated"


@dataclass(frozen=True)
class Distraction:
    """A `column` to set aside, and the `sources` that say the same. Both are positions in the table."""

    column: int
    kind: Kind
    sources: tuple[int, ...] = ()


def _follows_from(cells: Cells, column: int, source: int) -> bool:
    """Whether the value of `source` tells that of `column`."""
    table = cells.cross_table(cells.codes[:, source], cells.codes[:, column])
    by_guessing = table.sum() - table.sum(axis=0).max(initial=0.0)
    has_enough = table.sum() > cells.weights.sum() / 2 and 5 * cells.n_values[source] <= len(cells.weights)
    return bool(has_enough and table.sum() - table.max(axis=1).sum() < _STRAY_SHARE * by_guessing)


def _is_banded(cells: Cells, column: int, source: int) -> bool:
    """Whether `column` hardly ever changes as the rows are read in the order of `source`."""
    rows = np.flatnonzero((cells.codes[:, [column, source]] >= 0).all(axis=1))
    # Shuffled, or a sorted file would line up the rows that tie.
    rows = np.random.default_rng(0).permutation(rows)
    n_changes = np.count_nonzero(
        np.diff(cells.codes[rows[np.argsort(cells.codes[rows, source], kind="stable")], column])
    )
    n_needed, by_chance = cells.n_values[column] - 1, len(rows) * (1 - cells.tie_chances[column])
    return bool(by_chance > 5 * n_needed and n_changes - n_needed <= _STRAY_SHARE * by_chance)


def _copy_kind(cells: Cells, column: int, source: int, strength: float) -> Kind | None:
    is_coarse, n_values = cells.is_coarse, cells.n_values
    if is_coarse[source]:
        if is_coarse[column] and _follows_from(cells, column, source):
            return Kind.TWIN if n_values[column] == n_values[source] else Kind.BANDED
        return None
    if not cells.is_nominal[column] and strength > _SAME_NUMBER**2:
        return Kind.TWIN
    is_band = 2 * n_values[column] <= n_values[source] and _is_banded(cells, column, source)
    return Kind.BANDED if is_band else None


def _copies(cells: Cells, strengths: np.ndarray) -> Iterator[Distraction]:
    """Of two columns that say the same, the coarser, or else the later."""
    answered = cells.shares @ (cells.codes >= 0)
    # Missing cells count as average in `strengths`, and so weaken them.
    strengths = strengths / np.maximum(np.minimum.outer(answered, answered), 0.25) ** 2
    is_left = np.ones(len(strengths), bool)
    for column in np.lexsort((-np.arange(len(strengths)), cells.n_values, ~cells.is_coarse)):
        is_finer = cells.is_coarse[column] | ~cells.is_coarse
        least = 0.1 if 4 * cells.n_values[column] <= len(cells.weights) else 0.9
        closest = np.argsort(-strengths[column] * is_left, kind="stable")[:3]
        for source in (j for j in closest if is_left[j] and is_finer[j] and strengths[column, j] > least):
            strength = strengths[column, source]
            if min(answered[[column, source]]) < 1 - 1e-9 and strength > 0.9:
                both = cells.codes[(cells.codes[:, [column, source]] >= 0).all(axis=1)][:, [column, source]]
                strength = np.corrcoef(both.T)[0, 1] ** 2 if np.ptp(both, axis=0).all() else 0.0
            if kind := _copy_kind(cells, column, source, strength):
                is_left[column] = False
                yield Distraction(int(column), kind, (int(source),))
                break


def _parts_of_total(scatter: np.ndarray, spreads: np.ndarray, column: int, slopes: np.ndarray) -> np.ndarray:
    """The columns of which `column` is the sum or mean, given its regression on them; or none."""
    parts = np.flatnonzero(np.abs(slopes) > 0.02 * np.abs(slopes).max())
    if len(parts) < 2 or (slopes[parts] < 0).any():
        return parts[:0]
    for weights, allowed in ((spreads[parts], _ROUNDED_TOTAL), (slopes[parts], _EXACT_TOTAL)):
        fitted = np.square(weights @ scatter[parts, column]) / (
            weights @ scatter[np.ix_(parts, parts)] @ weights
        )
        if 1 - fitted < allowed:
            return parts
    return parts[:0]


def _drawn_in(values: np.ndarray) -> np.ndarray:
    """Centred, with far rows moved toward a typical one. Sums stay true, and no outlier can fake one."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    units = np.where(high > low, high - low, np.maximum(np.ptp(values, axis=0), 1e-300))
    offsets = values - values[np.abs((values - middle) / units).max(axis=1).argmin()]
    offsets /= np.maximum(np.abs(offsets / units).max(axis=1, keepdims=True) / 2, 1.0)
    return offsets - offsets.mean(axis=0)


def _totals(cells: Cells, is_left: np.ndarray) -> Iterator[Distraction]:
    """The sums and means of other columns."""
    numbers = np.flatnonzero(is_left & ~cells.is_nominal & (cells.n_values > 1))
    values = cells.values[:, numbers]
    values = values[~np.isnan(values).any(axis=1)]
    if len(numbers) < 3 or len(values) < max(_FEWEST_ROWS, 2 * len(numbers)):
        return
    values = _drawn_in(values)
    spreads = np.maximum(values.std(axis=0), 1e-300)
    scatter = (values / spreads).T @ (values / spreads) / len(values)
    left, inverse = list(range(len(numbers))), None
    # A total varies more than its parts, and a mean comes after them.
    for j in np.lexsort((-np.arange(len(numbers)), -cells.n_values[numbers])):
        if inverse is None:
            inverse = np.zeros_like(scatter)
            inverse[np.ix_(left, left)] = np.linalg.inv(
                scatter[np.ix_(left, left)] + 1e-9 * np.eye(len(left))
            )
        if inverse[j, j] * _ROUNDED_TOTAL < 1:
            continue
        slopes = np.where(np.arange(len(numbers)) == j, 0.0, -inverse[j] / inverse[j, j])
        if len(parts := _parts_of_total(scatter, spreads, j, slopes)):
            left.remove(j)
            inverse = None
            yield Distraction(int(numbers[j]), Kind.TOTAL, tuple(numbers[parts].tolist()))


def _unrelated(cells: Cells, is_item: np.ndarray) -> np.ndarray:
    """Flags the coarse columns that have nothing to do with the body of the table.

    The items of a battery are no background, even if they are related only to one or two others.
    """
    relations, by_category = Relations.of(cells), Relations.of(cells, cells.is_coarse)
    links = relations.links | by_category.links
    is_alone = relations.stands_alone & by_category.stands_alone
    sets = connected_components(links, directed=False)[1]
    shared = np.bincount(sets, (relations.strengths * links).sum(axis=1))
    is_measured = ~cells.is_coarse & ~is_alone
    for number in np.flatnonzero(np.bincount(sets) > 1):
        members = sets == number
        is_rating = ~cells.is_nominal[members] & (cells.n_values[members] > 2)
        n_alike = np.bincount(cells.n_values[members]).max()
        is_background = n_alike < _FEWEST_ITEMS and cells.is_coarse[members].all() and not is_rating.all()
        if (
            is_background
            and not is_item[members].all()
            and (shared[number] < shared.max() or is_measured.sum() > members.sum())
        ):
            is_alone |= members
    flags = is_alone & cells.is_coarse & (cells.n_values > 1)
    # Where nothing is related to anything, no column is more at fault than another.
    return flags & (np.count_nonzero(~flags & (cells.n_values > 1)) >= 2)


def find_copies(cells: Cells, is_kept: np.ndarray | None = None) -> list[Distraction]:
    """The twins, banded copies and totals, apart from the columns flagged `is_kept`."""
    n_rows, n_columns = cells.values.shape
    if n_rows < _FEWEST_ROWS or not 1 < n_columns <= MOST_COLUMNS:
        return []
    found = list(_copies(cells, Relations.of(cells).strengths))
    found += _totals(cells, remaining(found, n_columns))
    # Only now, or the twin of a column that is kept would go in its place.
    return [one for one in found if is_kept is None or not is_kept[one.column]]


def screen(
    cells: Cells, is_kept: np.ndarray | None = None, batteries: Sequence[np.ndarray] = ()
) -> list[Distraction]:
    """The copies, and then the categories that are related to nothing else. It takes time n J^2."""
    n_rows, n_columns = cells.values.shape
    found = find_copies(cells, is_kept)
    is_left = remaining(found, n_columns)
    if n_rows >= _FEWEST_ROWS and n_columns <= MOST_COLUMNS and cells.is_coarse[is_left].any():
        is_item = np.isin(np.arange(n_columns), [j for battery in batteries for j in battery])
        unrelated = np.flatnonzero(is_left)[_unrelated(cells.of_columns(is_left), is_item[is_left])]
        found += [Distraction(int(j), Kind.UNRELATED) for j in unrelated if is_kept is None or not is_kept[j]]
    return sorted(found, key=lambda distraction: distraction.column)


def remaining(distractions: list[Distraction], n_columns: int) -> np.ndarray:
    """(J,) of bool: the columns that are not among the `distractions`."""
    return ~np.isin(np.arange(n_columns), [distraction.column for distraction in distractions])
