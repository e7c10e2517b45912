"""Long work on a page: start it on the shared pool, then show its place, progress and outcome.

A slot names one job within a project, so the job goes on through other pages and through a reload.
"""

import time
from collections.abc import Hashable
from typing import Any

import streamlit as st

from clusterprism.estimate import Estimate
from clusterprism.service.jobs import Batch, Job, State, shared_pool
from clusterprism.service.sessions import Ticket, Tickets
from clusterprism.service.warmup import is_compiling
from clusterprism.service.worker import Work
from clusterprism.ui import tab

__all__ = [
    "forget_job",
    "is_running",
    "job_key",
    "job_value",
    "run_job",
    "show_progress",
    "start_job",
    "wait_briefly",
    "watch_job",
    "with_duration",
]

# A job that ends within this time is shown at once, without a progress bar.
BRIEF_WAIT_SECONDS = 0.8
_POLL_SECONDS = 0.3
_NOTICEABLE_SECONDS = 2.0


def tickets() -> Tickets:
    """The jobs of this tab's project, by slot."""
    return tab.project().tickets


def with_duration(label: str, estimate: Estimate) -> str:
    """A button's label, with the time of its work if that is noticeable."""
    return f"{label} ({estimate.duration})" if estimate.seconds >= _NOTICEABLE_SECONDS else label


def start_job(slot: str, key: Hashable, work: Work | Batch, *, label: str, estimate: Estimate) -> None:
    """Run `work(progress)` on the pool, in place of whatever the slot held.

    `key` must determine the value, which is computed once and shared by all who present that key.
    `work` runs in another process, which gets a copy of all that it refers to. `label` is shown as Markdown,
    so it holds no user's text.
    """
    held = tickets()
    previous = held.get(slot)
    owner, visitor = object(), tab.project().owner

    def submit() -> Job:
        return shared_pool().submit(key, work, estimate=estimate, owner=owner, visitor=visitor)

    held[slot] = Ticket(submit(), label, owner, restart=submit, estimate=estimate)
    # Letting go comes second, so that a repeated request keeps the job it repeats.
    if previous is not None:
        previous.cancel(shared_pool())


def wait_briefly(slot: str) -> None:
    """Give a job that has just started the moment in which it may end. Draws nothing."""
    if (ticket := _ticket(slot)) and ticket.is_pending:
        ticket.job.wait(max(0.0, ticket.issued + BRIEF_WAIT_SECONDS - time.monotonic()))


def watch_job(slot: str, key: Hashable | None = None) -> Any:
    """The job's value once it is done. Until then, draw its progress or its error and return None."""
    ticket = _ticket(slot, key)
    if ticket is None:
        return None
    wait_briefly(slot)
    state = ticket.state
    if state is State.DONE:
        return ticket.job.value
    if state is State.CANCELLED:
        st.info("Cancelled. Nothing was changed.", icon=":material/block:")
    elif state is State.FAILED:
        _show_failure(ticket.job.error)
    else:
        show_progress(slot)
    return None


def show_progress(slot: str) -> None:
    """A bar with a Cancel button. The page is drawn again when the job ends."""
    with st.container(key=f"job-{slot}", border=True):
        _follow(slot)


def run_job(slot: str, key: Hashable, work: Work, *, label: str, estimate: Estimate) -> Any:
    """Start and watch in one call, for a page that asks on every run. A stopped job waits for "Try again"."""
    if _ticket(slot, key) is None:
        start_job(slot, key, work, label=label, estimate=estimate)
    value = watch_job(slot)
    if tickets()[slot].state in (State.CANCELLED, State.FAILED):
        st.button("Try again", key=f"retry-{slot}", on_click=forget_job, args=(slot,))
    return value


def job_value(slot: str, key: Hashable | None = None) -> Any:
    """The value of a finished job, else None. Draws nothing."""
    ticket = _ticket(slot, key)
    return ticket.job.value if ticket and ticket.state is State.DONE else None


def job_key(slot: str) -> Hashable | None:
    ticket = _ticket(slot)
    return ticket.job.key if ticket else None


def is_running(slot: str) -> bool:
    """Whether the slot's job is queued or under way."""
    ticket = _ticket(slot)
    return ticket is not None and ticket.is_pending


def forget_job(slot: str) -> None:
    """Empty the slot, and stop its job unless someone else is waiting for it."""
    if ticket := tickets().pop(slot, None):
        ticket.cancel(shared_pool())


def _ticket(slot: str, key: Hashable | None = None) -> Ticket | None:
    ticket = tickets().get(slot)
    return ticket if ticket and (key is None or ticket.job.key == key) else None


def _show_failure(message: str) -> None:
    # The message may quote column names, which an alert would read as Markdown.
    with st.container(border=True):
        st.markdown(":red[:material/error: **This could not be finished.**]")
        st.text(message)


@st.fragment(run_every=_POLL_SECONDS)
def _follow(slot: str) -> None:
    ticket = _ticket(slot)
    if ticket is None or not ticket.is_pending:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(ticket.job.fraction, text=f"{ticket.label}: {_status(ticket)}")
        st.button("Cancel", key=f"cancel-{slot}", on_click=ticket.cancel, args=(shared_pool(),))


def _status(ticket: Ticket) -> str:
    if place := shared_pool().place_in_queue(ticket.job):
        return f"waiting, number {place} in the queue"
    if is_compiling() and ticket.job.fraction == 0:
        return "compiling the numerical code first (only after a new install)"
    spent, expected = time.monotonic() - ticket.issued, ticket.estimate
    of_all = f" of {expected.duration}" if expected.seconds >= max(spent, _NOTICEABLE_SECONDS) else " so far"
    return f"{ticket.job.fraction:.0%} done, {spent:.0f} s{of_all}"
