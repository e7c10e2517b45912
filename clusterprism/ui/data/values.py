"""Missing values, scaling, logarithms and excluded rows."""

import re

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from clusterprism.models import SETTINGS
from clusterprism.tables import Missing, Preparation, Role, Table
from clusterprism.tables.prepared import row_names
from clusterprism.tables.wording import counted
from clusterprism.ui import session
from clusterprism.ui.data.binding import bound, set_fields

_POLICIES = {Missing.ESTIMATE: "Keep them", Missing.DROP: "Drop them", Missing.IMPUTE: "Fill in medians"}
_MOST_LISTED_ROWS = 2_000


def edit_values(table: Table, preparation: Preparation) -> DeltaGenerator:
    """Returns the place for a remark on the rows that gaps cost."""
    missing, scaling = st.columns(2, gap="medium")
    with missing:
        _edit_missing(table, preparation)
    with scaling:
        _edit_scaling(preparation)
        _edit_exclusions(table, preparation)
    return missing


def _edit_missing(table: Table, preparation: Preparation) -> None:
    st.radio(
        "Rows with missing values",
        list(_POLICIES),
        format_func=_POLICIES.__getitem__,
        horizontal=True,
        help="**Keep them** uses every row with at least half of the answers. Its gaps are estimated from "
        "its other answers, unless the model takes gaps as they are. Dropped rows stay in downloads.",
        **bound("missing", preparation.missing, lambda policy: set_fields(missing=Missing(policy))),
    )
    st.text_input(
        "Codes that mean missing",
        placeholder="For example: -99, 999, refused",
        help="Separate codes by semicolons, or by commas. Empty cells, NA and the like are missing already.",
        **bound("missing-codes", "; ".join(preparation.missing_codes), _declare_codes),
    )
    if preparation.missing_codes:
        st.multiselect(
            "Columns in which these codes mean missing",
            table.names,
            placeholder="Every column",
            **bound(
                "code-columns",
                list(preparation.missing_code_columns),
                lambda names: set_fields(missing_code_columns=tuple(names)),
            ),
        )


def _declare_codes(typed: str) -> None:
    codes = (code.strip() for code in re.split(";" if ";" in typed else ",", typed))
    set_fields(missing_codes=tuple(dict.fromkeys(filter(None, codes))))


def _edit_scaling(preparation: Preparation) -> None:
    scale = SETTINGS["scale"]
    st.selectbox(
        scale.label,
        list(scale.choices),
        format_func=scale.choices.__getitem__,
        help=scale.help,
        **bound("scale", session.settings()["scale"], lambda chosen: session.update_settings(scale=chosen)),
    )
    numeric = preparation.named(Role.NUMERIC)
    logged = set(preparation.log_columns)
    st.multiselect(
        "Take the logarithm of",
        numeric,
        placeholder="No variable",
        help="For amounts with a long tail, such as incomes. A variable that reaches 0 or below is first "
        "shifted so that its lowest value is 1.",
        **bound(
            "logs",
            [name for name in numeric if name in logged],
            lambda names: set_fields(log_columns=tuple(names)),
        ),
    )


def _edit_exclusions(table: Table, preparation: Preparation) -> None:
    excluded = list(preparation.excluded_rows)
    if table.n_rows > _MOST_LISTED_ROWS:
        if excluded:
            label = f"Bring back {counted(len(excluded), 'excluded row')}"
            st.button(label, icon=":material/undo:", on_click=lambda: set_fields(excluded_rows=()))
        return
    names = row_names(table, preparation, np.arange(table.n_rows))
    is_named = bool(preparation.named(Role.ROW_NAME))
    st.multiselect(
        "Excluded rows",
        range(table.n_rows),
        format_func=lambda row: f"{names[row]} (row {row + 1})" if is_named else f"Row {row + 1}",
        placeholder="None",
        select_all=False,
        **bound("excluded", excluded, lambda rows: set_fields(excluded_rows=tuple(sorted(rows)))),
    )
