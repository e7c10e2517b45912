"""The pages, and the ways between them. A page's id is the name of its script."""

from typing import Any, NoReturn

import streamlit as st

from clusterprism.paths import APP_SCRIPT, ASSETS

_SECTIONS = {
    "": {"home": ("Home", "home")},
    "Main steps": {
        "data": ("Data", "table_chart"),
        "results": ("Results", "scatter_plot"),
        "export": ("Export", "download"),
    },
    "Go deeper": {
        "describe": ("Describe", "label"),
        "fit": ("Fit", "tune"),
        "choose": ("Choose K and Q", "grid_view"),
        "trust": ("Trust", "verified"),
        "compare": ("Compare", "compare"),
    },
    "Learn": {"classroom": ("Classroom", "school"), "shared": ("Shared result", "link")},
}
_REACHED_BY_LINK = ("choose", "trust", "compare", "shared")
_PAGES = {page_id: entry for section in _SECTIONS.values() for page_id, entry in section.items()}
_SHOWN = "navigation_shown"
_SIDEBAR_WIDTH = 250


def _page(page_id: str) -> Any:
    title, icon = _PAGES[page_id]
    script = APP_SCRIPT.parent / "pages" / f"{page_id}.py"
    visibility: Any = "hidden" if page_id in _REACHED_BY_LINK else "visible"
    return st.Page(
        script, title=title, icon=f":material/{icon}:", default=page_id == "home", visibility=visibility
    )


def show_navigation() -> Any:
    """Draw the frame and the menu, before any slow import, and return the page to run."""
    icon = ASSETS / "icon.svg"
    st.set_page_config("ClusterPrism", icon, layout="wide", initial_sidebar_state=_SIDEBAR_WIDTH)
    st.logo(ASSETS / "logo.svg", icon_image=icon, size="large")
    st.html(ASSETS / "style.css")
    st.session_state[_SHOWN] = True
    return st.navigation({name: list(map(_page, ids)) for name, ids in _SECTIONS.items()}, expanded=True)


def ensure_navigation() -> None:
    """A deep link to a cold server runs a page without app.py. Declaring the menu ends that for good."""
    if _SHOWN not in st.session_state:
        show_navigation()
        st.rerun()


def go_to(page_id: str) -> NoReturn:
    """Leave for another page now."""
    st.switch_page(_page(page_id))


def link_to(page_id: str, label: str | None = None, **options: Any) -> None:
    """A quiet link to another page."""
    st.page_link(_page(page_id), label=label, **options)


def button_to(page_id: str, label: str, *, primary: bool = True) -> None:
    """A button that leads to another page: the next step."""
    kind: Any = "primary" if primary else "secondary"
    if st.button(label, type=kind, icon=":material/arrow_forward:", icon_position="right"):
        go_to(page_id)
