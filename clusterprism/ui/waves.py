"""A new wave on the Export page: what its file needs, and how it compares with the fitted one."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.analysis.waves import WaveComparison
from clusterprism.tables import read_table, to_csv_bytes
from clusterprism.tables.names import unique_names
from clusterprism.tables.steps import Anew, Join, dated_log, plan_of
from clusterprism.tables.wording import counted, listed
from clusterprism.ui import session
from clusterprism.ui.downloads import offer_file
from clusterprism.ui.plot import show_frame
from clusterprism.ui.text import inert, show_caption

_LEVEL = 0.05
# Fewer rows than this are people to look up, not a wave.
_FEWEST_IN_A_WAVE = 30


@dataclass(frozen=True)
class _Upload:
    name: str
    digest: str
    data: bytes = field(compare=False, repr=False)


@dataclass(frozen=True)
class GivenAnew:
    """What was given beside the new file. It is part of a job's key."""

    seconds: tuple[_Upload, ...] = ()
    as_of: date | None = None
    earlier: tuple[_Upload, ...] = ()

    def read(self) -> Anew:
        seconds, earlier = (
            tuple(read_table(file.data, file.name) for file in files)
            for files in (self.seconds, self.earlier)
        )
        return Anew(seconds, self.as_of, earlier)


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


def _take_files(key: str) -> None:
    files = ((one.name, one.getvalue()) for one in st.session_state[key])
    session.scratch()[key] = tuple(
        _Upload(name, hashlib.sha256(data).hexdigest(), data) for name, data in files
    )


def _ask_for_files(key: str, label: str, explanation: str) -> tuple[_Upload, ...]:
    """An uploader forgets its files on a page change, so they are kept in the session."""
    st.file_uploader(
        inert(label),
        accept_multiple_files=True,
        key=key,
        on_change=_take_files,
        args=(key,),
        help=explanation,
    )
    files: tuple[_Upload, ...] = session.scratch().get(key, ())
    if files and not st.session_state[key]:
        show_caption(f"Still in use: {listed(file.name for file in files)}.")
        st.button("Stop using", key=f"drop_{key}", type="tertiary", on_click=_take_files, args=(key,))
    return files


def ask_what_is_new(result: FitRecord) -> GivenAnew:
    """Draws nothing for a fit without a join or a log."""
    joined = [step.second.name for step in result.data.steps if step.second]
    log, given = dated_log(result.data), GivenAnew()
    topics = ["earlier logs", "a reference date"] * bool(log) + ["a newer joined file"] * bool(joined)
    if not topics:
        return given
    label = " or ".join(filter(None, [", ".join(topics[:-1]), topics[-1]]))
    with st.expander(f"Add {label}", icon=":material/tune:"):
        if log:
            earlier = _ask_for_files(
                "score_earlier",
                f"Earlier logs, if the new one covers less than the fitted {counted(log.n_days, 'day')}",
                "Their latest lines fill the new log up to that length. A line in two logs counts once.",
            )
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
            given = GivenAnew(as_of=as_of, earlier=earlier)
        if joined:
            explanation = "Without one, the copy that was saved with the fit is used."
            seconds = _ask_for_files("score_seconds", f"A newer copy of {listed(joined)}", explanation)
            given = replace(given, seconds=seconds)
    return given


def show_wave(wave: WaveComparison, n_rows: int, file_name: str) -> None:
    with st.expander("Compared with the fitted rows", expanded=n_rows >= _FEWEST_IN_A_WAVE):
        st.markdown(inert(wave.sentences[0]))
        shares = wave.shares
        names = [f"{number}  {name}" for number, name in zip(shares["cluster"], shares["name"], strict=True)]
        shown = {
            "Cluster": names,
            "Before": shares["share_before"].map("{:.1%}".format),
            "Now": shares["share_now"].map("{:.1%}".format),
            "Change (points)": (100 * shares["change"]).map("{:+.1f}".format),
            "Beyond chance": (shares["p_holm"] < _LEVEL).map({True: "Yes", False: "No"}),
            "p (Holm)": [f"{p:.3f}" if p >= 0.001 else "< 0.001" for p in shares["p_holm"]],
        }
        show_frame(pd.DataFrame(shown), "Each cluster's share before and now")
        show_caption(" ".join(wave.sentences[1:]))
        if wave.moves is not None:
            counts = np.vstack([wave.moves["count"].to_numpy().reshape(len(names), -1), shares["n_new"]])
            moves = pd.DataFrame(counts, columns=[f"Now in {number}" for number in shares["cluster"]])
            moves.insert(0, "Was in", [*names, "(new)"])
            moves["Gone"] = [*shares["n_gone"], 0]
            show_frame(moves, "Who moved where")
        with st.container(horizontal=True):
            offer_file("Download the comparison", lambda: to_csv_bytes(shares), file_name, "_compared.csv")
            if wave.movers is not None and len(wave.movers):
                key = unique_names([*wave.movers.columns, str(wave.movers.index.name)])[-1]
                movers = wave.movers.rename_axis(key).reset_index()
                label = f"Download the {counted(len(movers), 'mover')}"
                offer_file(label, lambda: to_csv_bytes(movers), file_name, "_movers.csv")
