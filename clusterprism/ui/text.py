"""Users' text in Streamlit, where labels, alerts and captions are Markdown.

`st.text`, `st.dataframe` and the options of `st.selectbox` and `st.multiselect` are inert already.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from engine import InputError

# Links, addresses, emoji codes and arrows are recognised even when escaped, but not in code.
_SURVIVES_ESCAPING = re.compile(r":\S|www\.|[@`]|--|->|<-|[<>~]=", re.IGNORECASE)
_PUNCTUATION = re.compile(r"[\\*_\[\]<>#|~&!{}$]|^[-+=]|(?<=^\d)[.)]$|(?<=\d\d)[.)]$")


def code(text: object) -> str:
    """`text` as a Markdown code span."""
    # Streamlit rewrites its icon prefix before parsing, inside code too. A word joiner hides it.
    flat = " ".join(str(text).splitlines()).replace(":material/", ":\u2060material/")
    fence = "`" * (1 + max(map(len, re.findall("`+", flat)), default=0))
    return f"{fence} {flat} {fence}"


def inert(text: object) -> str:
    """Markdown that shows `text` as typed: for labels, captions, alerts, tabs and radio options."""
    return " ".join(
        code(word) if _SURVIVES_ESCAPING.search(word) else _PUNCTUATION.sub(r"\\\g<0>", word)
        for word in str(text).split()
    )


def show_error(message: object) -> None:
    """An error that may quote the user's text."""
    st.error(inert(message), icon=":material/error:")


def show_warning(message: object) -> None:
    """A warning that may quote the user's text."""
    st.warning(inert(message), icon=":material/warning:")


def show_caption(message: object) -> None:
    """Small print that may quote the user's text."""
    st.caption(inert(message))


@contextmanager
def showing_errors() -> Iterator[None]:
    """Show an error that the user can put right, and carry on after the block."""
    try:
        yield
    except InputError as error:
        show_error(error)
