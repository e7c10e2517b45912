"""The open table as it was read: a preview, and what the reader assumed."""

import numpy as np
import pandas as pd
import streamlit as st

from clusterprism.tables import Kind, Table
from clusterprism.tables.wording import counted
from clusterprism.ui.data.source import offer_rereading
from clusterprism.ui.text import inert, show_warning

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 60
_MOST_WARNINGS, _MOST_STRAYS = 4, 500


def show_doubts(table: Table) -> None:
    """What may have been misread. It is never folded away."""
    for doubt in table.doubts[:_MOST_WARNINGS]:
        show_warning(doubt)


def show_cells(table: Table) -> None:
    _show_preview(table)
    _show_strays(table)


def show_reading(table: Table) -> None:
    if notes := [note for note in table.notes if note not in table.doubts[:_MOST_WARNINGS]]:
        with st.expander("What was assumed", icon=":material/fact_check:"):
            st.markdown("\n".join(f"- {inert(note)}" for note in notes[:200]))
    offer_rereading(table)


def _show_preview(table: Table) -> None:
    first = 0
    if len(table.columns) > _PREVIEW_COLUMNS:
        first = st.selectbox(
            "Columns in the preview",
            range(0, len(table.columns), _PREVIEW_COLUMNS),
            format_func=lambda start: (
                f"{start + 1:,} to {min(start + _PREVIEW_COLUMNS, len(table.columns)):,}"
            ),
            width=240,
        )
    rows = np.arange(min(table.n_rows, _PREVIEW_ROWS))
    cells = table.cells(rows, table.names[first : first + _PREVIEW_COLUMNS]).set_axis(pd.Index(rows + 1))
    aligned = {
        name: st.column_config.TextColumn(alignment="right")
        for name in cells.columns
        if table.column(name).kind is Kind.NUMBER
    }
    height = min(len(rows), 4) * 35 + 38
    st.dataframe(
        cells, height=height, column_config=aligned, placeholder="", alt="The table's cells as typed"
    )
    shown = f" The first {_PREVIEW_ROWS} rows are shown." * (table.n_rows > _PREVIEW_ROWS)
    st.caption(f"{counted(table.n_rows, 'row')} and {counted(len(table.columns), 'column')}.{shown}")


def _show_strays(table: Table) -> None:
    columns = [column for column in table.columns if column.kind is Kind.NUMBER and len(column.stray_rows)]
    if not columns:
        return
    total = sum(len(column.stray_rows) for column in columns)
    strays = [
        (row + 1, column.name, cell)
        for column in columns[:_MOST_STRAYS]
        for rows in [column.stray_rows[: max(_MOST_STRAYS // len(columns), 1)]]
        for row, cell in zip(rows, column.cells(rows).to_pylist(), strict=True)
    ]
    with st.expander(f"{counted(total, 'cell')} in numeric columns read as missing", expanded=total <= 5):
        frame = pd.DataFrame(strays, columns=["Row", "Column", "Cell"])
        st.dataframe(frame, hide_index=True, width="content", alt="Cells that are no numbers")
        if len(strays) < total:
            st.caption(f"The first {len(strays):,} are listed.")
