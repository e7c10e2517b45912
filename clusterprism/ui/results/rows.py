"""The rows themselves: listed on the page, and as downloads."""

from pathlib import PurePath

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import result_estimate, row_file_estimate
from clusterprism.analysis.rows import MOST_EXCEL_CELLS, listed_rows
from clusterprism.outputs.row_files import clustered_file
from clusterprism.ui.downloads import offer_work
from clusterprism.ui.plot import show_frame

_MOST_CELLS_LISTED = 200_000
_LABELS = {".csv": "Download CSV", ".xlsx": "Excel", ".sav": "SPSS"}


def offer_rows(result: FitRecord, suffix: str, *, primary: bool = False) -> None:
    """A button for the original table with cluster and scores added."""
    content = "_clusters" if result.model.has_partition else "_scores"
    table, path = result.data, PurePath(f"rows{suffix}")
    is_too_large = suffix == ".xlsx" and table.n_rows * (len(table.columns) + 1) > MOST_EXCEL_CELLS
    n_cells = table.n_rows * (len(table.columns) + result.n_clusters + result.scores.shape[1])
    offer_work(
        _LABELS[suffix],
        lambda progress: clustered_file(path, result, progress),
        result,
        content + suffix,
        row_file_estimate(suffix, n_cells, result_estimate(result)),
        primary=primary,
        refusal="This table is too large for a workbook. Download CSV instead." if is_too_large else None,
    )


def show_rows(result: FitRecord, rows: np.ndarray, alt: str) -> None:
    """List rows of the result with all their cells."""
    limit = max(20, _MOST_CELLS_LISTED // len(result.data.columns))
    if len(rows) > limit:
        st.caption(f"The first {limit:,} of {len(rows):,} rows. The download holds them all.")
    show_frame(listed_rows(result, rows[:limit]), alt, rounded=False)
