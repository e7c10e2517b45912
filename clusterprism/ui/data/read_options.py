"""The form in which each of the reader's guesses can be overridden."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from clusterprism.tables import ReadOptions
from clusterprism.tables.formats.delimited import SEPARATORS
from clusterprism.tables.formats.encoding import ENCODINGS

_DETECT = "Detect"
_CHOICES: dict[str, tuple[str, Mapping[Any, str]]] = {
    "encoding": ("Encoding", ENCODINGS),
    "separator": (
        "Separator",
        {sign: name.capitalize() for sign, name in SEPARATORS.items()} | {":": "Colons"},
    ),
    "quote": ("Quotation marks", {'"': "Double", "'": "Single", "": "None"}),
    "decimal": ("Decimal mark", {".": "Point, as in 1,234.5", ",": "Comma, as in 1.234,5"}),
    "na_is_missing": ('"NA" among words', {True: "Is missing", False: "Is a value (Namibia)"}),
}
_COUNTS = {
    "header_row": (
        "Header is in row",
        "Counted from 1 at the top of the file. Enter 0 if there is no header.",
    ),
    "question_rows": ("Rows to skip under the header", "Question texts or units."),
    "footer_rows": ("Rows to skip at the end", "Notes or totals. Blank rows do not count."),
}


def ask_read_options(options: ReadOptions, key: str, names: Collection[str]) -> ReadOptions | None:
    """Offer the options in `names`. Returns those asked for, on the run in which the form is sent."""
    answers: dict[str, Any] = {}
    with st.form(f"data-options-{key}", border=False):
        slots = [slot for _ in range(3) for slot in st.columns(3)]
        for name, (label, choices) in _CHOICES.items():
            if name not in names:
                continue
            labels = {_DETECT: None} | {text: value for value, text in choices.items()}
            index = list(labels.values()).index(getattr(options, name))
            answers[name] = labels[slots.pop(0).selectbox(label, list(labels), index, key=f"{key}-{name}")]
        for name, (label, help_text) in _COUNTS.items():
            if name not in names:
                continue
            answers[name] = slots.pop(0).number_input(
                label,
                min_value=0,
                value=getattr(options, name),
                step=1,
                placeholder=_DETECT,
                help=help_text,
                key=f"{key}-{name}",
            )
        is_sent = st.form_submit_button("Read again", help="The roles of the columns are guessed afresh.")
    return replace(options, **answers) if is_sent else None
