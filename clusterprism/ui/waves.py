"""A new wave on the Export page: what its file needs, and how it compares with the fitted one."""

import hashlib
from dataclasses import dataclass, field
from datetime import date

import pandas as pd
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.waves import WaveComparison
from clusterprism.tables import read_table, to_csv_bytes
from clusterprism.tables.names import unique_names
from clusterprism.tables.steps import Anew, Join, SumUpLog, plan_of
from clusterprism.tables.wording import counted, listed
from clusterprism.ui import session
from clusterprism.ui.downloads import offer_file
from clusterprism.ui.plot import show_frame
from clusterprism.ui.text import inert, show_caption

_SECONDS = "second_files_to_score"
_LEVEL = 0.05
# Fewer rows than this are people to look up, not a wave.
_FEWEST_IN_A_WAVE = 30


@dataclass(frozen=True)
class GivenAnew:
    """The files to join and the reference date, as given. It is part of a job's key."""

    digests: tuple[tuple[str, str], ...] = ()
    files: tuple[bytes, ...] = field(default=(), compare=False, repr=False)
    as_of: date | None = None

    def read(self) -> Anew:
        named = zip(self.files, self.digests, strict=True)
        return Anew(tuple(read_table(data, name) for data, (name, _) in named), self.as_of)


def needed_columns(result: FitRecord) -> str:
    """A sentence on the columns that a new file must have."""
    plan, joins = plan_of(result.data), [step for step in result.data.steps if isinstance(step, Join)]
    names = [(*result.data.column(name).option, name)[0] for name in result.variables]
    if plan is not None and plan.how != "rows":
        own = [] if plan.how == "log" or plan.names else names
        names = [plan.per, *plan.parts.values(), *plan.shares, *(name for _, name in plan.add), *own]
    names = [*(ours for step in joins for ours, _ in step.keys), *names]
    added = {name for step in joins for _, name in step.added}
    needed = listed(dict.fromkeys(name for name in names if name not in added), 12)
    raw = "Give the new file as it comes: it goes through the same steps. " * bool(result.data.steps)
    return f"{raw}The file needs these columns, in any order: {needed}."


def _take_second_files() -> None:
    session.scratch()[_SECONDS] = [(one.name, one.getvalue()) for one in st.session_state["score_seconds"]]


def ask_what_is_new(result: FitRecord) -> GivenAnew:
    """Draws nothing for a fit without a join or a log."""
    joins = [step for step in result.data.steps if isinstance(step, Join) and step.second]
    has_dates = any(isinstance(step, SumUpLog) and step.plan.date for step in result.data.steps)
    topics = ["Reference date"] * has_dates + ["newer copy of the joined file"] * bool(joins)
    if not topics:
        return GivenAnew()
    as_of = None
    with st.expander(", or a ".join(topics).capitalize(), icon=":material/tune:"):
        if has_dates:
            as_of = st.date_input(
                "Count the days back from",
                None,
                date(1900, 1, 1),
                date(2200, 1, 1),
                key="score_as_of",
                format="YYYY-MM-DD",
                help="If blank, it is the new log's last day.",
                width=240,
                persist_state="session",
            )
        if joins:
            st.file_uploader(
                inert(f"A newer copy of {listed(step.second.name for step in joins if step.second)}"),
                accept_multiple_files=True,
                key="score_seconds",
                on_change=_take_second_files,
                help="Without one, the copy that was saved with the fit is used.",
            )
    files = session.scratch().get(_SECONDS, []) if joins else []
    digests = tuple((name, hashlib.sha256(data).hexdigest()) for name, data in files)
    return GivenAnew(digests, tuple(data for _, data in files), as_of)


def show_wave(wave: WaveComparison, n_rows: int, file_name: str) -> None:
    with st.expander("Compared with the fitted rows", expanded=n_rows >= _FEWEST_IN_A_WAVE):
        st.markdown(inert(wave.sentences[0]))
        shares = wave.shares
        shown = {
            "Cluster": shares["name"],
            "Before": shares["share_before"].map("{:.1%}".format),
            "Now": shares["share_now"].map("{:.1%}".format),
            "Change (points)": (100 * shares["change"]).map("{:+.1f}".format),
            "Beyond chance": (shares["p_holm"] < _LEVEL).map({True: "Yes", False: "No"}),
            "p (Holm)": [f"{p:.3f}" if p >= 0.001 else "< 0.001" for p in shares["p_holm"]],
        }
        show_frame(pd.DataFrame(shown), "Each cluster's share before and now")
        show_caption(" ".join(wave.sentences[1:]))
        if wave.moves is not None:
            names = shares["name"].tolist()
            counts = wave.moves["count"].to_numpy().reshape(len(names), -1)
            moves = pd.DataFrame(counts, columns=[f"Now in {name}" for name in names])
            moves.insert(0, "Was in", names)
            show_frame(moves, "Who moved where")
        with st.container(horizontal=True):
            offer_file("Download the comparison", lambda: to_csv_bytes(shares), file_name, "_compared.csv")
            if wave.movers is not None and len(wave.movers):
                key = unique_names([*wave.movers.columns, str(wave.movers.index.name)])[-1]
                movers = wave.movers.rename_axis(key).reset_index()
                label = f"Download the {counted(len(movers), 'mover')}"
                offer_file(label, lambda: to_csv_bytes(movers), file_name, "_movers.csv")
