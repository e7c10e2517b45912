"""Showing figures and tables the same way on every page."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from clusterprism.outputs.charts.theme import PLOTLY_CONFIG
from clusterprism.outputs.numbers import column_format

_LONGEST_UNSCROLLED = 16


def show_figure(
    figure: go.Figure,
    key: str,
    alt: str | None = None,
    file_name: str | None = None,
    *,
    toolbar: bool = True,
    **options: Any,
) -> Any:
    """Draw a figure. Its camera button saves a picture called `file_name`, or else `key`."""
    picture = PLOTLY_CONFIG["toImageButtonOptions"] | {"filename": file_name or key}
    config = (
        PLOTLY_CONFIG | {"toImageButtonOptions": picture} | ({} if toolbar else {"displayModeBar": False})
    )
    return st.plotly_chart(figure, key=key, config=config, alt=alt, **options)


def preload_plotly() -> None:
    """Draw an unseen chart, so that the seconds that Plotly takes to load pass while the visitor reads."""
    if not st.session_state.get("has_plotly"):
        st.session_state["has_plotly"] = True
        st.plotly_chart(go.Figure(go.Bar()), key="plotly_preload")


def show_frame(frame: pd.DataFrame, alt: str | None = None, *, rounded: bool = True, **options: Any) -> None:
    """Draw a table without its index. If `rounded`, decimals suit the size of each column's numbers."""
    formats = {
        str(name): st.column_config.NumberColumn(format=f"%{column_format(column)}" if rounded else "plain")
        for name, column in frame.items()
        if pd.api.types.is_float_dtype(column)
    }
    options.setdefault("height", "content" if len(frame) <= _LONGEST_UNSCROLLED else "auto")
    st.dataframe(frame, hide_index=True, column_config=formats, alt=alt, placeholder="", **options)
