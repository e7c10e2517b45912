"""Columns that are constant but for floating-point error, which scaling would blow up into a variable."""

from dataclasses import replace

import numpy as np

from engine.columns import InputColumns

DOUBLE_ERROR = 1e-13
SINGLE_ERROR = 1e-6
FIRST_ROWS = 64


def is_rounding_error(values: np.ndarray) -> bool:
    """Whether `values`, of which none is missing, differ from each other only by floating-point error."""
    spread, size = np.ptp(values), np.abs(values).max()
    if not 0 < spread <= SINGLE_ERROR * max(size, 1.0) or np.array_equal(values, np.round(values)):
        return False
    if size < DOUBLE_ERROR:
        # What a subtraction leaves has few significant bits. A measurement in tiny units has all of them.
        return np.array_equal(values * 2.0**64, np.round(values * 2.0**64))
    # Single precision errs as much as fine measurements differ, so it is only assumed of totals of shares.
    is_total = min(abs(size - 1), abs(size / 100 - 1)) <= SINGLE_ERROR
    return bool(spread <= size * (SINGLE_ERROR if is_total else DOUBLE_ERROR))


def without_rounding_error(columns: InputColumns) -> tuple[InputColumns, list[str]]:
    """`columns` with each such column made exactly constant, and their names."""
    first = columns.numbers(slice(0, FIRST_ROWS))
    spreads = np.fmax.reduce(first) - np.fmin.reduce(first)
    suspects = np.flatnonzero(~(spreads > SINGLE_ERROR * np.fmax.reduce(np.abs(first), initial=1.0)))
    names = np.array(columns.names, object)[~columns.is_categorical]
    constants = {}
    for j in suspects:
        cells = getattr(columns.numeric, "iloc", columns.numeric)[:, [j]]
        values = replace(columns, numeric=cells, names=[names[j]], is_categorical=np.zeros(1, bool)).numbers(
            slice(None)
        )
        if len(values := values[~np.isnan(values)]) and is_rounding_error(values):
            constants[j] = np.median(values)
    if not constants:
        return columns, []
    numbers = columns.numbers(slice(None)).copy()
    for j, value in constants.items():
        numbers[~np.isnan(numbers[:, j]), j] = value
    return replace(columns, numeric=numbers), list(names[list(constants)])


def snapped(values: np.ndarray) -> np.ndarray:
    """(n, J) without each column's last digits, so that values which differ only by rounding are ties."""
    if not values.size:
        return values
    with np.errstate(all="ignore"):
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        steps = np.maximum((highest - lowest) * 1e-8, np.maximum(highest, -lowest) * 1e-10)
        factors = 10.0 ** -np.floor(np.log10(steps))
        rounded = np.round(values * factors) / factors
    return np.where(np.isfinite(rounded), rounded, values)
