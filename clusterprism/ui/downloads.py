"""Buttons for files that are built on a click."""

from collections.abc import Callable
from pathlib import PurePath

import streamlit as st

from clusterprism.analysis import FitRecord

_OFFICE = "application/vnd.openxmlformats-officedocument"
_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".pptx": f"{_OFFICE}.presentationml.presentation",
    ".py": "text/x-python",
    ".sql": "application/sql",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
}


def offer_file(
    label: str,
    build: Callable[[], bytes | str],
    source: FitRecord | str,
    ending: str,
    *,
    primary: bool = False,
    refusal: str | None = None,
) -> None:
    """The file is named after `source`, or after its table. A `refusal` disables the button."""
    name = PurePath(source if isinstance(source, str) else source.data.name).stem + ending
    st.download_button(
        label,
        build,
        name,
        _MEDIA_TYPES.get(PurePath(name).suffix, "application/octet-stream"),
        help=refusal,
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        disabled=refusal is not None,
    )
