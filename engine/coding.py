"""Centring, scaling and coding categories: from the user's columns to the table X of the losses."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csc_array

from engine import large_arrays
from engine.columns import InputColumns, as_table, row_chunks
from engine.errors import InputError, UnseenCategoryWarning
from engine.parallel import map_here
from engine.weights import read_weights

SCALES = ("zscore", "minmax", "robust", "none")
CATEGORY_CODINGS = ("mca", "balanced")
POOLED_LEVEL = "(rare)"
LARGEST_VALUE = 1e60
KEPT_CELLS = 500_000
# Products are taken before centring only where that loses no more than these three digits.
FARTHEST_CENTER = 1e3
Value = TypeVar("Value")


@dataclass(frozen=True)
class Coding:
    """How input columns become coded columns: `(value - centers) / scales`, a category's value being 0 or 1.

    `names`, `sources` (the input column), `is_indicator`, `centers` and `scales` have one entry per coded
    column. `level_columns` maps each level of each categorical column to its coded column.
    """

    names: list[str]
    sources: np.ndarray
    is_indicator: np.ndarray
    centers: np.ndarray
    scales: np.ndarray
    level_columns: list[dict[str, int]]

    @property
    def is_categorical(self) -> np.ndarray:
        """One flag per input column."""
        return np.bincount(self.sources, self.is_indicator) > 0

    def weighted(self, variable_weights: np.ndarray) -> "Coding":
        """This coding, with each input column's part in every squared distance multiplied by its weight."""
        return replace(self, scales=self.scales / np.sqrt(variable_weights)[self.sources])

    def reshaped(self, numbers: np.ndarray) -> np.ndarray:
        """The numeric columns as they are before centring and scaling."""
        return numbers

    def transform(self, X: Any) -> np.ndarray:
        """The centred, scaled and coded table, (n, coded columns)."""
        return self.table(X).dense()

    def unseen(self, X: Any) -> dict[str, list[str]]:
        """The levels in `X` that the fitted table did not have, by column."""
        return self._unseen(self._columns(X))

    def table(self, X: Any) -> "CodedTable":
        """`X` coded lazily. An unseen level counts as its column's average, with a warning."""
        columns = self._columns(X)
        for name, levels in self._unseen(columns).items():
            message = f"Column {name!r} has categories that the fit never saw: {', '.join(levels[:10])}."
            warnings.warn(f"{message} They count as average.", UnseenCategoryWarning, stacklevel=4)
        return CodedTable(columns, self, np.ones(len(columns)))

    def _columns(self, X: Any) -> InputColumns:
        return InputColumns.of(as_table(X), self.is_categorical)

    def _unseen(self, columns: InputColumns) -> dict[str, list[str]]:
        unseen = {}
        for position, j in enumerate(np.flatnonzero(columns.is_categorical)):
            codes = np.unique(columns.codes[:, position])
            present = (columns.levels[position][code] for code in codes[codes >= 0])
            if new := [level for level in present if level not in self.level_columns[position]]:
                unseen[columns.names[j]] = new
        return unseen


def _plain_array(columns: InputColumns, least_cells: int) -> np.ndarray | None:
    """The numbers as the user gave them, if they are an array of at least so many floats."""
    numeric = columns.numeric
    if not isinstance(numeric, np.ndarray) or numeric.size < least_cells or columns.allows_missing:
        return None
    return np.asarray(numeric) if numeric.dtype == float and numeric.flags.aligned else None


@dataclass(frozen=True)
class CodedTable:
    """A coded table with row weights, produced a chunk at a time."""

    columns: InputColumns
    coding: Coding
    weights: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """Rows, and coded columns."""
        return len(self.columns), len(self.coding.names)

    @cached_property
    def n_observations(self) -> float:
        """The n of tests and standard errors: the sum of counts, or the effective sample size."""
        return read_weights(self.weights, len(self.weights)).n_observations

    @cached_property
    def _targets(self) -> list[np.ndarray]:
        pairs = zip(self.columns.levels, self.coding.level_columns, strict=True)
        return [np.array([*(known.get(level, -1) for level in levels), -1]) for levels, known in pairs]

    def indicator_columns(self, rows: slice | np.ndarray) -> np.ndarray:
        """The coded column of each row's categories; -1 where it is missing, or new to the fit."""
        found = self.columns.codes[rows].copy()
        for position, targets in enumerate(self._targets):
            found[:, position] = targets[found[:, position]]
        return found

    def rows(self, rows: slice | np.ndarray, numbers: np.ndarray | None = None) -> np.ndarray:
        """Some coded rows, as a new array. A missing value counts as average. Their `numbers` save time."""
        coding = self.coding
        block = coding.reshaped(self.columns.numbers(rows) if numbers is None else numbers)
        if self._targets:
            numbers, block = block, np.zeros((len(block), self.shape[1]))
            block[:, ~coding.is_indicator] = numbers
            sources = np.flatnonzero(self.columns.is_categorical)
            for targets, source in zip(self.indicator_columns(rows).T, sources, strict=True):
                known = targets >= 0
                block[known, targets[known]] = 1.0
                if not known.all():
                    own = coding.sources == source
                    block[np.ix_(~known, own)] = coding.centers[own]
        block = block - coding.centers
        block *= 1.0 / coding.scales
        if self.columns.allows_missing:
            np.copyto(block, 0.0, where=np.isnan(block))
        return block

    def _block(self, rows: slice | np.ndarray) -> np.ndarray:
        return self.rows(rows) if self._kept is None else self._kept[rows]

    def each_chunk(self, function: Callable[[slice], Value]) -> list[Value]:
        """`function` of each chunk's slice, on threads."""
        # An array that is read as it is needs no room for copies, and longer chunks save calls.
        n_rows, n_columns = self.shape
        is_direct = self._uncoded(large_arrays.LEAST_CELLS) is not None
        return map_here(function, list(row_chunks(n_rows, n_columns // 3 if is_direct else n_columns)))

    def _uncoded(self, least_cells: int) -> np.ndarray | None:
        """The user's own array, if it is that large and coding only shifts and stretches it.

        Coding what is computed from it is then several times quicker than coding each chunk.
        """
        is_linear = type(self.coding) is Coding and not self._targets
        return _plain_array(self.columns, least_cells) if is_linear else None

    def products(self, directions: np.ndarray) -> Callable[[slice | np.ndarray], np.ndarray]:
        """A function that gives `directions` (Q, J) times some coded rows, as (Q, rows)."""
        coding = self.coding
        is_near = (np.abs(coding.centers) <= FARTHEST_CENTER * coding.scales).all()
        uncoded, stretched = self._uncoded(KEPT_CELLS) if is_near else None, directions / coding.scales
        offsets = (stretched @ coding.centers)[:, None]

        def of_rows(rows: slice | np.ndarray) -> np.ndarray:
            if uncoded is not None:
                with np.errstate(invalid="ignore", over="ignore"):
                    # BLAS is twice as fast one way round as the other.
                    block = uncoded[rows]
                    products = (block @ stretched.T).T if block.flags.c_contiguous else stretched @ block.T
                    # Otherwise a value is missing or infinite, and `_block` says which.
                    if np.isfinite(products.sum()):
                        return np.subtract(products, offsets, out=products)
            return (self._block(rows) @ directions.T).T

        return of_rows

    def chunks(self, multiple: int = 1) -> Iterator[tuple[slice, np.ndarray]]:
        """Each chunk's slice and coded rows, which must not be changed."""
        for rows in row_chunks(*self.shape, multiple):
            yield rows, self._block(rows)

    @cached_property
    def _kept(self) -> np.ndarray | None:
        """A small table is coded once."""
        return self.rows(slice(None)) if self.shape[0] * self.shape[1] <= KEPT_CELLS else None

    def dense(self) -> np.ndarray:
        """The whole coded table."""
        whole = np.empty(self.shape)
        for rows, block in self.chunks():
            whole[rows] = block
        return whole

    def project(self, basis: np.ndarray) -> np.ndarray:
        """The scores (n, Q) on `basis` (Q, J)."""
        products = self.products(basis)
        scores = np.empty((self.shape[0], len(basis)))
        self.each_chunk(lambda rows: np.copyto(scores[rows], products(rows).T))
        return scores

    def scatter_along(self, basis: np.ndarray) -> np.ndarray:
        """The weighted scatter (Q, Q) of the scores on `basis`, which are not kept."""
        products = self.products(basis)
        parts = self.each_chunk(lambda rows: ((scores := products(rows)) * self.weights[rows]) @ scores.T)
        return np.sum(parts, axis=0)

    @cached_property
    def squared_norms(self) -> np.ndarray:
        """Each row's squared distance from the origin."""
        if (array := self._uncoded(large_arrays.LEAST_CELLS)) is not None:
            norms = large_arrays.squared_norms(array, self.coding.centers, self.coding.scales)
            if norms is not None:
                return norms
        parts = self.each_chunk(lambda rows: np.einsum("ij,ij->i", block := self._block(rows), block))
        return np.concatenate(parts)

    @cached_property
    def total(self) -> float:
        """tr T, the total sum of squares."""
        return float(self.weights @ self.squared_norms)

    @cached_property
    def scatter(self) -> np.ndarray:
        """T, (J, J)."""
        scatter = np.zeros((self.shape[1],) * 2)
        for rows, block in self.chunks(multiple=1024):
            weighted = block * np.sqrt(self.weights[rows, None])
            scatter += weighted.T @ weighted
        return scatter

    def cluster_means(self, labels: np.ndarray, n_clusters: int) -> np.ndarray:
        """The weighted mean of each cluster, (K, J)."""
        masses = np.bincount(labels, self.weights, n_clusters)[:, None]
        if (array := self._uncoded(large_arrays.LEAST_CELLS)) is not None:
            sums = large_arrays.cluster_sums(array, self.coding.centers, self.weights, labels, n_clusters)
            if sums is not None:
                return sums / masses / self.coding.scales
        parts = (
            weighted_sums(block, labels[rows], self.weights[rows], n_clusters)
            for rows, block in self.chunks()
        )
        return sum(parts) / masses


def membership_matrix(labels: np.ndarray, weights: np.ndarray, n_clusters: int) -> csc_array:
    """Sparse (K, n), holding each row's weight under its cluster."""
    return csc_array((weights, labels, np.arange(len(labels) + 1)), shape=(n_clusters, len(labels)))


def weighted_sums(values: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_clusters: int) -> np.ndarray:
    """The weighted sum of the rows of each cluster."""
    if values.size <= 10_000 and 0 < values.shape[1] <= 10:
        # Quicker than building the sparse matrix.
        return np.array([np.bincount(labels, weights * column, n_clusters) for column in values.T]).T
    return membership_matrix(labels, weights, n_clusters) @ values


def table_of(values: np.ndarray, weights: np.ndarray) -> CodedTable:
    """Numbers that need only centring, as a coded table."""
    columns = InputColumns.of(values, np.zeros(values.shape[1], bool))
    return CodedTable(columns, learn_coding(columns, weights, "none"), weights)


def _quantiles(values: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """NumPy's default quantiles of the column in which each value is repeated by its weight."""
    order = np.argsort(values)
    ends = np.cumsum(weights[order])
    positions = shares * (ends[-1] - 1)
    below = np.floor(positions)
    low, high = (
        values[order[np.minimum(np.searchsorted(ends, at, "right"), len(ends) - 1)]]
        for at in (below, below + 1)
    )
    return low + (positions - below) * (high - low)


def _moments(
    columns: InputColumns, weights: np.ndarray, chunks: list[slice]
) -> tuple[np.ndarray, np.ndarray]:
    """The means, and the sums of squares around them."""
    array = _plain_array(columns, large_arrays.LEAST_CELLS)
    if array is not None and (quick := large_arrays.moments(array, weights)):
        return quick
    # Each chunk's own, pooled.
    origin = columns.numbers(slice(0, 1))[0]

    def of_chunk(rows: slice) -> tuple[float, np.ndarray, np.ndarray]:
        block, mass = columns.numbers(rows), weights[rows].sum()
        with np.errstate(over="ignore", invalid="ignore"):
            centred = block - origin
            shift = weights[rows] @ centred / mass
            np.subtract(block, origin + shift, out=centred)
            return mass, shift, weights[rows] @ np.square(centred, out=centred)

    masses, shifts, squares = map(np.array, zip(*map_here(of_chunk, chunks), strict=True))
    shift = masses / masses.sum() @ shifts
    with np.errstate(over="ignore", invalid="ignore"):
        return origin + shift, squares.sum(axis=0) + masses @ np.square(shifts - shift)


def _numeric_coding(columns: InputColumns, weights: np.ndarray, scale: str) -> tuple[np.ndarray, np.ndarray]:
    """Means and divisors. A constant column is centred exactly and left unscaled."""
    n_columns, mass = columns.numeric.shape[1], weights.sum()
    chunks = list(row_chunks(len(columns), n_columns))
    means, squares = _moments(columns, weights, chunks)
    scales = np.sqrt(squares / (mass - 1))
    if not (scales < LARGEST_VALUE).all():
        raise InputError(f"The table holds values beyond {LARGEST_VALUE:g}. Rescale it, or remove them.")
    if scale == "none":
        scales = np.ones(n_columns)
    elif scale == "minmax":
        extremes = [end(columns.numbers(rows), axis=0) for rows in chunks for end in (np.min, np.max)]
        scales = np.ptp(extremes, axis=0)
    elif scale == "robust":
        cells: Any = getattr(columns.numeric, "iloc", columns.numeric)
        for j in range(n_columns):
            low, high = _quantiles(np.asarray(cells[:, j], float), weights, np.array([0.25, 0.75]))
            scales[j] = high - low or scales[j]
    return means, np.where(scales > 0, scales, 1.0)


def _balanced_divisor(scale: str) -> float:
    """Puts any two categories as far apart as `scale` puts the values of an even split into 0 and 1.

    That is 2 in z-scores and 1 otherwise. Undivided, they differ in two indicators and lie sqrt(2) apart.
    """
    return float(np.sqrt(2) / (2 if scale == "zscore" else 1))


def learn_coding(
    columns: InputColumns,
    weights: np.ndarray,
    scale: str,
    min_category_count: int = 1,
    mca: bool = False,
    balanced: bool = False,
) -> Coding:
    """Numbers are centred and scaled. An indicator z with share p becomes (z - p) / sqrt(p).

    With `mca` the divisor is instead sqrt(rows in the category x number of variables). With `balanced`
    it is the same for every category, so that a rare one lies no farther out than a common one.
    """
    numeric = zip(*_numeric_coding(columns, weights, scale), strict=True)
    categorical = zip(columns.codes.T, columns.levels, strict=True)
    mass = weights.sum()
    coded: list[tuple[str, int, bool, float, float]] = []
    level_columns = []
    for source, name in enumerate(columns.names):
        if not columns.is_categorical[source]:
            coded.append((name, source, False, *next(numeric)))
            continue
        codes, levels = next(categorical)
        unanswered, *totals = np.bincount(codes + 1, weights, len(levels) + 1)
        counts = dict(zip(levels, totals, strict=True))
        rare = [
            level for level in levels if min_category_count > 1 and 0 < counts[level] < min_category_count
        ]
        pooled = set(rare)
        groups = [(level, [level]) for level in levels if counts[level] and level not in pooled]
        if rare:
            groups.append((POOLED_LEVEL if len(rare) > 1 else rare[0], rare))
        known: dict[str, int] = {}
        for label, members in groups:
            share = sum(counts[level] for level in members) / (mass - unanswered) if len(groups) > 1 else 1.0
            known |= dict.fromkeys(members, len(coded))
            divisor = np.sqrt(share * mass * len(columns.names) if mca else share)
            if balanced:
                divisor = _balanced_divisor(scale)
            coded.append((f"{name} = {label}", source, True, share, divisor))
        level_columns.append(known)
    names, sources, is_indicator, centers, scales = zip(*coded, strict=True)
    return Coding(
        list(names),
        np.array(sources),
        np.array(is_indicator),
        np.array(centers),
        np.array(scales),
        level_columns,
    )
