"""Files that are built on a click, as jobs, and the tray from which the browser takes them."""

import json
import secrets
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.estimates import result_estimate
from clusterprism.estimate import Estimate
from clusterprism.service.cache import shared_cache
from clusterprism.service.failures import LESS_WORK
from clusterprism.service.jobs import State
from clusterprism.ui import jobs
from clusterprism.ui.text import inert
from engine import Progress

_OFFICE = "application/vnd.openxmlformats-officedocument"
_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".pptx": f"{_OFFICE}.presentationml.presentation",
    ".py": "text/x-python",
    ".sql": "application/sql",
    ".xlsx": f"{_OFFICE}.spreadsheetml.sheet",
}
# The button may be drawn after the script, and a rerun may mount the script again.
_CLICK_ONCE = """<script>{
    const key = %s, clicked = (window.clusterprismSaved ??= new Set()), began = Date.now();
    const timer = setInterval(() => {
        const button = document.querySelector(`.st-key-${key} button:enabled`);
        if (button || Date.now() - began > 60000) clearInterval(timer);
        if (button && !clicked.has(key)) {
            clicked.add(key);
            button.click();
        }
    }, 50);
}</script>"""


class _File(NamedTuple):
    """A job's key. Nothing tells what the file will hold, so `token` keeps it from being shared."""

    name: str
    token: str


def offer_file(
    label: str,
    build: Callable[[], bytes | str],
    source: FitRecord | str,
    ending: str,
    *,
    primary: bool = False,
) -> None:
    """`offer_work`, for a file that takes a few seconds at most."""
    estimate = Estimate(1.0) if isinstance(source, str) else result_estimate(source, 1.0)
    offer_work(label, lambda _: build(), source, ending, estimate, primary=primary)


def offer_work(
    label: str,
    work: Callable[[Progress], bytes | str],
    source: FitRecord | str,
    ending: str,
    estimate: Estimate,
    *,
    primary: bool = False,
    refusal: str | None = None,
) -> None:
    """A button that builds a file in a worker, and so on a copy of all that `work` refers to.

    The file is named after `source`, or after its table. A `refusal` disables the button.
    """
    name = PurePath(source if isinstance(source, str) else source.data.name).stem + ending
    slot = f"file{ending}"

    def start() -> None:
        file = _File(name, secrets.token_hex(8))
        jobs.start_job(slot, file, work, label="Making the file", estimate=estimate)

    st.button(
        label,
        key=f"{slot}-{label}",
        help=refusal,
        on_click=start,
        type="primary" if primary else "secondary",
        icon=":material/download:",
        disabled=refusal is not None,
    )


def show_downloads() -> None:
    """At the foot of every page: the files being built, those refused, and those ready."""
    for slot, ticket in list(jobs.tickets().items()):
        if not isinstance(file := ticket.job.key, _File):
            continue
        jobs.wait_briefly(slot)
        if (state := ticket.state) is State.CANCELLED:
            jobs.forget_job(slot)
            continue
        with st.bottom:
            if state is State.DONE:
                shared_cache().discard(file)
                _hand_over(slot, file)
            elif state is State.FAILED:
                _show_refusal(slot, file, ticket.job.error)
            else:
                jobs.show_progress(slot)


def _show_refusal(slot: str, file: _File, reason: str) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        with st.container():
            st.markdown(f":red[:material/error:] **{inert(file.name)} could not be made.**")
            st.text(
                reason.replace(LESS_WORK, "Choose a lighter format, such as CSV, or use a smaller table.")
            )
        st.button("Close", key=f"close-{slot}", on_click=jobs.forget_job, args=(slot,))


@st.fragment
def _hand_over(slot: str, file: _File) -> None:
    """The page clicks the button itself. It stays for a browser that blocks the script."""
    if (content := jobs.job_value(slot, file)) is None:
        return
    key = f"ready-{file.token}"
    st.download_button(
        f"Your file is ready: {inert(file.name)}",
        content,
        file.name,
        _MEDIA_TYPES.get(PurePath(file.name).suffix, "application/octet-stream"),
        key=key,
        on_click=_forget,
        args=(slot, file),
        icon=":material/download_done:",
    )
    st.html(_CLICK_ONCE % json.dumps(key), unsafe_allow_javascript=True)


def _forget(slot: str, file: _File) -> None:
    if jobs.job_key(slot) == file:
        jobs.forget_job(slot)
