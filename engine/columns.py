"""An array or DataFrame as numeric and categorical columns, read in chunks so that it is never copied."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.utils import check_array

from engine.errors import InputError

CHUNK_CELLS = 1 << 17
COPIED_CELLS = 1 << 20
# Text with more different numbers than this is a measurement, not a set of codes.
FEW_LEVELS = 12
MOSTLY = 0.8
NUMBER_ORNAMENTS = r"[\s,.%$€£]"


def row_chunks(n_rows: int, n_columns: int, multiple: int = 1) -> Iterator[slice]:
    """Slices of rows, each small enough to stay in the processor's cache."""
    step = multiple * max(1, max(CHUNK_CELLS // max(n_columns, 1), 64) // multiple)
    for start in range(0, n_rows, step):
        yield slice(start, min(start + step, n_rows))


def is_whole(value: float) -> bool:
    """Whether `value` is a whole number but for floating-point error."""
    return math.isfinite(value) and abs(value - round(value)) <= min(1e-11 * abs(value), 1e-6)


def level_text(value: Any) -> str:
    """A category as text, so that 3, 3.0, 3.0000000000000004 and "3" are one level."""
    if isinstance(value, float | np.floating) and is_whole(float(value)):
        return str(round(float(value)))
    return str(value)


def _from_other_library(X: Any) -> Any:
    """A polars, Arrow or other frame as a pandas one; anything else as it is."""
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    return frame.to_pandas() if isinstance(frame, nw.DataFrame) else X


def as_table(X: Any) -> pd.DataFrame | np.ndarray:
    """A frame of any library as a pandas one; anything else as a two-dimensional array."""
    if type(X) is np.ndarray and X.ndim == 2 and X.dtype == np.float64 and X.size:
        return X
    if isinstance(X, np.ndarray) and X.dtype.names:
        X = pd.DataFrame(X)
    elif isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float if X.dtype.kind in "biuf" else object), np.nan)
    elif not isinstance(X, pd.DataFrame | np.ndarray):
        X = _from_other_library(X)
    if isinstance(X, pd.DataFrame):
        if X.empty:
            raise InputError("The table has no rows or no columns. Give it at least one of each.")
        return X
    array = check_array(X, dtype=None, ensure_all_finite=False)
    if array.dtype.kind in "mM":
        raise InputError(f"The table holds {array.dtype} values. Turn them into numbers.")
    # Among text NumPy turns a list's numbers, and its NaN, into text too.
    return np.array(X, object) if array.dtype.kind in "SUT" else array


def column_names(table: pd.DataFrame | np.ndarray) -> list[str]:
    """A frame's own names, or x0, x1, ... as in scikit-learn."""
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in table.columns.tolist()]
    return [f"x{j}" for j in range(table.shape[1])]


def declared_columns(names: list[str], declared: Any) -> np.ndarray:
    """`declared` ("all", names, positions or a mask) as a mask."""
    if isinstance(declared, str) and declared == "all":
        return np.ones(len(names), bool)
    is_one = isinstance(declared, str) or not isinstance(declared, Iterable)
    listed = [] if declared is None else [declared] if is_one else list(declared)
    if listed and all(isinstance(column, bool | np.bool_) for column in listed):
        if len(listed) != len(names):
            raise InputError(
                f"`categorical` has {len(listed)} flags for {len(names)} columns. Give one per column."
            )
        return np.array(listed)
    flags = np.zeros(len(names), bool)
    for column in listed:
        if isinstance(column, int | np.integer) and 0 <= column < len(names):
            flags[column] = True
        elif isinstance(column, str) and column in names:
            flags[names.index(column)] = True
        else:
            raise InputError(f"`categorical` names {column!r}, which is no column. Use a name or a position.")
    return flags


def _holds_categories(column: pd.Series | np.ndarray, name: str) -> bool:
    if isinstance(column, np.ndarray):
        # An array has one type for all its columns, so numbers may have become text beside real text.
        others = column[pd.isna(pd.to_numeric(column, errors="coerce"))]
        return any(isinstance(value, str | bytes) for value in others)
    if types.is_object_dtype(column.dtype):
        held = types.infer_dtype(column)
        if held in ("date", "datetime", "timedelta", "complex"):
            raise InputError(
                f"Column {name!r} holds {held} values. Turn it into numbers, name it in `categorical`, or "
                "leave it out."
            )
        return held not in ("integer", "floating", "mixed-integer-float", "decimal")
    return types.is_bool_dtype(column.dtype) or not types.is_numeric_dtype(column.dtype)


def categorical_columns(table: pd.DataFrame | np.ndarray, declared: Any) -> np.ndarray:
    """Which columns are categorical: those declared, and those that hold text."""
    names = column_names(table)
    flags = declared_columns(names, declared)
    if isinstance(table, np.ndarray):
        for j in np.flatnonzero(~flags).tolist() if table.dtype == object else ():
            flags[j] = _holds_categories(table[:, j], names[j])
        return flags
    for j, dtype in enumerate(table.dtypes.tolist()):
        if flags[j] or dtype.kind in "iuf":
            continue
        if dtype.kind in "mMc":
            raise InputError(
                f"Column {names[j]!r} holds {dtype} values. Turn it into numbers or leave it out."
            )
        flags[j] = _holds_categories(table.iloc[:, j], names[j])
    return flags


def doubts_about_text(table: pd.DataFrame | np.ndarray, declared: Any) -> list[str]:
    """Sentences on the text columns that count as categories and may be something else.

    A column of many different numbers with a stray word among them is refused.
    """
    names, doubts = column_names(table), []
    for j in np.flatnonzero(categorical_columns(table, declared) & ~declared_columns(names, declared)):
        column = table.iloc[:, j] if isinstance(table, pd.DataFrame) else pd.Series(table[:, j])
        if isinstance(column.dtype, pd.CategoricalDtype):
            continue
        counts = column.dropna().astype(str).value_counts()
        digits = counts.index.str.replace(NUMBER_ORNAMENTS, "", regex=True)
        is_number = np.isfinite(np.asarray(pd.to_numeric(digits.astype(object), errors="coerce"), float))
        strays = ", ".join(map(repr, counts.index[~is_number][:3]))
        are_many = is_number.sum() > FEW_LEVELS
        read_as = f"Column {names[j]!r} was read as {len(counts)} categories"
        remedy = "or name it in `categorical` if its values are categories."
        if are_many and strays and is_number.mean() >= MOSTLY:
            raise InputError(
                f"Column {names[j]!r} holds numbers, but also {strays}. Correct or drop those rows and "
                f"turn the column into numbers (pandas.to_numeric), {remedy}"
            )
        if (are_many or strays) and counts[is_number].sum() >= MOSTLY * counts.sum():
            cause = f"because of {strays}" if strays else "because they are written as text"
            doubts.append(f"{read_as}, not as numbers, {cause}. Turn it into numbers, {remedy}")
        elif len(counts) > max(FEW_LEVELS, MOSTLY * len(column)):
            doubts.append(f"{read_as}, nearly one for each row. Leave it out if it names the rows, {remedy}")
    return doubts


def _as_categories(values: pd.Series | np.ndarray, name: str, allows_missing: bool) -> pd.Categorical:
    try:
        if isinstance(values, pd.Series) and isinstance(values.dtype, pd.ArrowDtype):
            values = values.to_numpy(object)
        column = pd.Categorical(values)
    except TypeError:
        raise InputError(f"Column {name!r} holds lists or other objects. Give each cell one value.") from None
    has_missing = (column.codes < 0).any()
    if (has_missing and not allows_missing) or not {np.inf, -np.inf}.isdisjoint(column.categories.tolist()):
        raise InputError(
            f"Column {name!r} has values that are missing (NaN) or infinite. Drop or fill those rows."
        )
    return column


def _unframed(numeric: pd.DataFrame | np.ndarray) -> pd.DataFrame | np.ndarray:
    """Plain numbers as an array, whose rows are far quicker to take, unless that would copy a large table."""
    if not isinstance(numeric, pd.DataFrame) or not all(
        isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in numeric.dtypes.unique()
    ):
        return numeric
    if numeric.size <= COPIED_CELLS:
        return numeric.to_numpy(float)
    head = numeric.iloc[:1]
    is_view = np.shares_memory(head.to_numpy(), head.iloc[:, 0].to_numpy())
    return numeric.to_numpy() if is_view else numeric


@dataclass(frozen=True)
class InputColumns:
    """The numeric columns as given, and each categorical one as codes into its `levels`.

    With `allows_missing`, a missing value is NaN among the numbers and -1 among the codes.
    """

    names: list[str]
    is_categorical: np.ndarray
    numeric: pd.DataFrame | np.ndarray
    codes: np.ndarray
    levels: list[list[str]]
    allows_missing: bool = False

    @classmethod
    def of(
        cls, table: pd.DataFrame | np.ndarray, is_categorical: np.ndarray, allows_missing: bool = False
    ) -> Self:
        """Split `table`."""
        names = column_names(table)
        cells = table.iloc if isinstance(table, pd.DataFrame) else table
        codes = np.empty((len(table), is_categorical.sum()), np.int32)
        levels = []
        for position, j in enumerate(np.flatnonzero(is_categorical)):
            column = _as_categories(cells[:, j], names[j], allows_missing)
            merged, texts = pd.factorize(np.array([level_text(v) for v in column.categories], object))
            codes[:, position] = np.append(merged, -1)[column.codes]
            levels.append(list(texts))
        numeric = cells[:, ~is_categorical] if is_categorical.any() else table
        return cls(names, is_categorical, _unframed(numeric), codes, levels, allows_missing)

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def _float_columns(self) -> list[np.ndarray] | None:
        """Views of a long frame's columns, if all are floats. Rows are far quicker to take from those."""
        numeric = self.numeric
        if not isinstance(numeric, pd.DataFrame) or not 0 < 20 * numeric.shape[1] < len(numeric):
            return None
        return (
            [column.to_numpy() for _, column in numeric.items()]
            if (numeric.dtypes == np.dtype(float)).all()
            else None
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_float_columns"}

    def numbers(self, rows: slice | np.ndarray) -> np.ndarray:
        """The numeric part of some rows as float64, finite or missing. It may be a view: do not write."""
        if columns := self._float_columns:
            block = np.array([column[rows] for column in columns]).T
        elif isinstance(self.numeric, pd.DataFrame):
            try:
                block = self.numeric.iloc[rows].to_numpy(np.float64)
            except (TypeError, ValueError):
                block = self.numeric.iloc[rows].apply(pd.to_numeric, errors="coerce").to_numpy(np.float64)
        elif self.numeric.dtype == object:
            cells = self.numeric[rows]
            is_text = np.vectorize(lambda value: isinstance(value, str), otypes=[bool])(cells)
            block = np.where(is_text | pd.isna(cells), np.nan, cells).astype(np.float64)
            block[is_text] = pd.to_numeric(cells[is_text], errors="coerce")
        else:
            block = np.asarray(self.numeric[rows], np.float64)
        sound = np.isfinite(block)
        if self.allows_missing and not sound.all():
            # Text has become NaN too, so the missing cells are taken from the table as given.
            sound |= np.asarray(pd.isna(getattr(self.numeric, "iloc", self.numeric)[rows]))
        if not sound.all():
            name = self.names[np.flatnonzero(~self.is_categorical)[sound.all(axis=0).argmin()]]
            faults = "infinite" if self.allows_missing else "missing (NaN), infinite"
            raise InputError(
                f"Column {name!r} has values that are {faults} or not numbers. Drop or fill those rows."
            )
        return block

    def take(self, rows: np.ndarray) -> Self:
        """A copy of some rows."""
        return replace(self, numeric=self.numbers(rows), codes=self.codes[rows])
