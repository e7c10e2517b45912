"""What the page needs to know of a lesson, and the parts that all lessons draw alike."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from clusterprism.estimate import Estimate
from clusterprism.lessons.charts.planes import MOST_RINGS
from clusterprism.lessons.exercise import Exercise
from clusterprism.outputs.charts.theme import PLOTLY_CONFIG
from clusterprism.ui import jobs

QUICK_SLOT, SLOW_SLOT = "lesson_quick", "lesson_slow"
_SECONDS_PER_FIT = 0.04

KEY_TO_PLANES = (
    f"Colour: true group. Outline: cluster found. Red ring: misplaced, if {MOST_RINGS} or fewer. "
    "ARI: 1 is perfect, 0 is chance."
)


@dataclass(frozen=True)
class Lesson:
    """`show(settings)` draws the takeaway and the charts. `notes` is Markdown for under them."""

    id: str
    tab: str
    question: str
    settings: type
    show: Callable[[Any], None]
    exercise: Callable[[Any], Exercise] | None
    acronyms: str
    """Those that it uses, with spaces between them. They are spelt out above the takeaway."""
    notes: str
    open_label: str = "Analyse this sample"
    more_controls: Callable[[], None] | None = None


@dataclass(frozen=True)
class Task:
    """`function(argument, progress)`, as a job that all visitors with the same argument share."""

    slot: str
    function: Callable[..., Any]
    argument: Hashable
    label: str
    n_fits: int
    given: tuple[Any, ...] = ()
    """Passed first, and too large for the key. The argument must determine them."""

    @property
    def key(self) -> Hashable:
        return (self.function.__module__, self.function.__name__, self.argument)

    def drop_outdated(self) -> None:
        """Stop what the slot was doing for earlier settings, so that it does not slow the redraw."""
        if jobs.job_key(self.slot) != self.key:
            jobs.forget_job(self.slot)

    def value(self) -> Any:
        """The value if it is there already."""
        return jobs.job_value(self.slot, self.key)

    def run(self) -> Any:
        """The value, or None after drawing the job's progress."""
        work = partial(self.function, *self.given, self.argument)
        return jobs.run_job(
            self.slot,
            self.key,
            work,
            label=self.label,
            estimate=Estimate(self.n_fits * _SECONDS_PER_FIT, uses_kernels=True),
        )


def quick(function: Callable[..., Any], argument: Hashable, takeaway: Any, *given: Any) -> Any:
    """The part of a lesson that a slider waits for; None while it is under way."""
    with st.container():
        value = Task(QUICK_SLOT, function, argument, "Fitting", 1, given).run()
    if value is None:
        takeaway.markdown("The answer appears here once the fits are done.")
    return value


def slow(function: Callable[..., Any], argument: Hashable, label: str, n_fits: int) -> Task:
    """The part that may arrive afterwards. Run it last."""
    task = Task(SLOW_SLOT, function, argument, label, n_fits)
    task.drop_outdated()
    return task


def takeaway_box() -> Any:
    """The place of the takeaway. Writing to it again replaces the text."""
    return st.container(key="takeaway").empty()


def draw(figure: go.Figure, key: str, alt: str) -> None:
    """Draw a chart without Plotly's toolbar, which would cover the titles."""
    st.plotly_chart(figure, key=key, alt=alt, config=PLOTLY_CONFIG | {"displayModeBar": False})
