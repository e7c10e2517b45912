"""How many digits a number is shown with, on pages, in reports and in sentences."""

import math
from numbers import Integral

import pandas as pd


def column_format(column: pd.Series) -> str:
    """The format that a column of floats shares. Both `format` and, after a "%", Streamlit understand it."""
    sizes = column.abs()
    if sizes.isna().all() or 0 < sizes.max() < 0.01 or sizes.max() >= 1e12:
        return ".3g"
    if column.name == "Log-likelihood":
        # Readers compare it with a published one, to the last digit printed there.
        return ",.3f"
    if str(column.name).endswith("(%)") or sizes.min() >= 100:
        return ",.1f"
    return ",.2f" if sizes.min() >= 10 else ",.3f"


def format_column(column: pd.Series) -> list[str]:
    """Each cell as text, and empty where it is missing."""
    form = "," if pd.api.types.is_integer_dtype(column) else ""
    if pd.api.types.is_float_dtype(column):
        form = "z" + column_format(column)
    return ["" if pd.isna(value) else format(value, form) for value in column]


def format_number(value: float, reference: float = 0.0, *, digits: int = 3) -> str:
    """One number to so many significant digits, or as many more as tell it from `reference`."""
    if isinstance(value, Integral):
        return f"{value:,}"
    if not math.isfinite(value):
        return "not defined"
    return format(value, "z" + number_format(value, reference, digits=digits))


def number_format(value: float, reference: float = 0.0, *, digits: int = 3) -> str:
    """The format that `format_number` uses, for other numbers to share."""
    gap = abs(value - reference) or abs(value) or 1.0
    size = max(abs(value), abs(reference)) or 1.0
    decimals = max(digits - 1 - math.floor(math.log10(size)), -math.floor(math.log10(gap)), 0)
    return f",.{decimals}f" if decimals < digits + 6 and size < 1e15 else f".{digits + 1}g"
