"""Assigning the rows of another file to the clusters of the current result."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord, Prediction, predict_rows
from clusterprism.analysis.estimates import reading_estimate, result_estimate, row_file_estimate
from clusterprism.analysis.rows import MOST_EXCEL_CELLS
from clusterprism.analysis.waves import WaveComparison, compare_wave
from clusterprism.errors import UserError
from clusterprism.estimate import Estimate
from clusterprism.outputs.row_files import frame_file
from clusterprism.tables import ReadOptions, read_table
from clusterprism.tables.reader import options_for
from clusterprism.tables.steps import replay
from clusterprism.tables.wording import counted
from clusterprism.ui import jobs, session
from clusterprism.ui.data.read_options import ask_read_options
from clusterprism.ui.downloads import offer_work
from clusterprism.ui.plot import show_frame
from clusterprism.ui.segment_table import with_shown_names
from clusterprism.ui.text import inert, show_caption, show_warning
from clusterprism.ui.waves import GivenAnew, ask_what_is_new, needed_columns, show_wave
from engine import Progress
from engine.parallel import part_of

_SLOT = "score"
_FILE = "rows_to_score"
_MOST_ROWS_LISTED = 200
_Scored = tuple[Prediction, tuple[str, ...], WaveComparison | None]


@dataclass(frozen=True)
class _File:
    """Kept in the session, since an uploader forgets its file on a page change."""

    name: str
    data: bytes
    digest: str
    options: ReadOptions


def _take_upload() -> None:
    session.scratch().pop(_FILE, None)
    jobs.forget_job(_SLOT)
    if (upload := st.session_state["score_upload"]) is not None:
        data = upload.getvalue()
        session.scratch()[_FILE] = _File(upload.name, data, hashlib.sha256(data).hexdigest(), ReadOptions())


def _score(result: FitRecord, file: _File, anew: GivenAnew) -> _Scored | None:
    """The prediction, its warnings and the reader's doubts, and the comparison of the waves."""

    data, options, named = file.data, file.options, with_shown_names(result)

    def work(progress: Progress) -> _Scored:
        table = read_table(data, "", options, part_of(progress, 0.0, 0.8))
        table = replay(result.data, table, anew.read())
        prediction = predict_rows(result, table)
        if prediction.labels is None:
            return prediction, table.doubts, None
        try:
            wave = compare_wave(named, table, prediction)
        except UserError as refusal:
            return prediction, (*table.doubts, str(refusal)), None
        return prediction, (*table.doubts, *wave.warnings), wave

    # A project's model is whatever its file says, so a token of this session keeps the outcome unshared.
    key = (
        _SLOT,
        session.scratch().setdefault("scoring_token", object()),
        result.key,
        result.names,
        file.digest,
        file.options,
        anew,
    )
    return jobs.run_job(
        _SLOT,
        key,
        work,
        label="Assigning the new rows",
        estimate=result_estimate(result) + reading_estimate(2 * len(data)),
    )


def _show_prediction(
    result: FitRecord,
    file: _File,
    prediction: Prediction,
    doubts: tuple[str, ...],
    wave: WaveComparison | None,
) -> None:
    frame = prediction.frame
    outcome = f"{len(prediction.rows):,} of {counted(len(frame), 'row')} of {file.name} scored"
    if prediction.labels is not None:
        counts = np.bincount(prediction.labels, minlength=result.n_clusters)
        outcome += ": " + "; ".join(
            f"{count:,} in {name}"
            for name, count in zip(with_shown_names(result).cluster_names, counts, strict=True)
        )
    st.success(inert(outcome + "."), icon=":material/check:")
    for warning in (*prediction.warnings, *doubts):
        show_warning(warning)
    with st.container(horizontal=True):
        for label, suffix in (("Download scored rows", ".csv"), ("As Excel", ".xlsx")):
            if suffix == ".csv" or frame.size <= MOST_EXCEL_CELLS:
                estimate = row_file_estimate(suffix, frame.size, Estimate(0.0))
                work = partial(frame_file, suffix, frame, "Scored rows")
                offer_work(label, work, file.name, f"_scored{suffix}", estimate, primary=suffix == ".csv")
    if wave is not None:
        show_wave(wave, len(prediction.rows), file.name)
    added_first = np.roll(np.arange(frame.shape[1]), prediction.added.shape[1])
    show_frame(frame.iloc[:_MOST_ROWS_LISTED, added_first], "The new rows with their clusters")
    if len(frame) > _MOST_ROWS_LISTED:
        st.caption(f"The first {_MOST_ROWS_LISTED} rows. The download holds them all.")
    if notes := [note for note in prediction.notes if note not in doubts]:
        with st.expander("What was done with the new file", icon=":material/fact_check:"):
            for note in notes:
                show_caption(note)


def show_scoring(result: FitRecord) -> None:
    """The uploader, and the new rows with their clusters."""
    st.write("New rows are prepared and scaled as the fitted ones were, and placed without fitting again.")
    show_caption(needed_columns(result))
    st.file_uploader("A table of new rows", key="score_upload", on_change=_take_upload)
    file, anew = session.scratch().get(_FILE), ask_what_is_new(result)
    if file is None:
        return
    if scored := _score(result, file, anew):
        _show_prediction(result, file, *scored)
    if names := options_for(file.data):
        with st.expander("Read the file differently", icon=":material/tune:"):
            options = ask_read_options(file.options, f"score-{file.digest}", names)
        if options is not None:
            session.scratch()[_FILE] = replace(file, options=options)
            st.rerun()
