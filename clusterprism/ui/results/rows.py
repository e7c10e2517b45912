"""The rows themselves: listed on the page, and as downloads."""

from pathlib import PurePath

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.rows import MOST_EXCEL_CELLS, listed_rows
from clusterprism.outputs.row_files import clustered_file
from clusterprism.ui.downloads import offer_file
from clusterprism.ui.plot import show_frame

_MOST_CELLS_LISTED = 200_000


def offer_csv(result: FitRecord, *, primary: bool = False) -> None:
    """A button for the original table with cluster and scores added."""
    content = "_clusters" if result.model.has_partition else "_scores"
    offer_file(
        "Download CSV",
        lambda: clustered_file(PurePath("rows.csv"), result),
        result,
        f"{content}.csv",
        primary=primary,
    )


def offer_downloads(result: FitRecord) -> None:
    """Buttons for the original table with cluster and scores added."""
    content = "_clusters" if result.model.has_partition else "_scores"
    is_too_large = result.data.n_rows * (len(result.data.columns) + 1) > MOST_EXCEL_CELLS
    offer_csv(result, primary=True)
    offer_file(
        "Excel",
        lambda: clustered_file(PurePath("rows.xlsx"), result),
        result,
        f"{content}.xlsx",
        refusal="This table is too large for a workbook. Download CSV instead." if is_too_large else None,
    )


def show_rows(result: FitRecord, rows: np.ndarray, alt: str) -> None:
    """List rows of the result with all their cells."""
    limit = max(20, _MOST_CELLS_LISTED // len(result.data.columns))
    if len(rows) > limit:
        st.caption(f"The first {limit:,} of {len(rows):,} rows. The download holds them all.")
    show_frame(listed_rows(result, rows[:limit]), alt, rounded=False)
