"""Opening a table: an upload, pasted text or a sample, and the ways to read a file differently."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from clusterprism.analysis import PROJECT_SUFFIX
from clusterprism.analysis.estimates import reading_estimate
from clusterprism.analysis.project import read_project
from clusterprism.defaults import DASHBOARD
from clusterprism.errors import UserError
from clusterprism.samples import SAMPLES, load_sample
from clusterprism.tables import Limits, Preparation, ReadOptions, Table, read_table, recommended_preparation
from clusterprism.tables.reader import options_for
from clusterprism.ui import jobs, session
from clusterprism.ui.data.binding import bound
from clusterprism.ui.data.read_options import ask_read_options
from clusterprism.ui.text import show_caption, show_error, showing_errors
from engine import Progress

_SLOT = "read"
_PENDING, _OPENED, _UPLOADS = "data_pending", "data_opened", "data_uploads"


@dataclass(frozen=True)
class Source:
    """A file's bytes, kept so that it can be read again with other options."""

    name: str
    data: bytes = field(repr=False)
    options: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    table_digest: str = ""

    @property
    def nbytes(self) -> int:
        return len(self.data)


def choose_source() -> None:
    """Draw the ways to open a table. The open table changes only once another has been read in full."""
    limits = Limits.from_environment()
    left, right = st.columns([3, 2], gap="medium")
    # A new key empties the uploader, so that the same file can be offered again once it is mended.
    key = f"data-upload-{st.session_state.get(_UPLOADS, 0)}"
    left.file_uploader(
        "Upload a table: CSV, Excel, SPSS, Stata, SAS, Parquet, JSON and more",
        key=key,
        on_change=_take_upload,
        args=(key,),
        max_upload_size=limits.max_file_mb,
        help=f"One row per case and one column per variable. Up to {limits.max_file_mb:,} MB, "
        f"{limits.max_rows:,} rows and {limits.max_columns:,} columns. Survey exports, zipped tables "
        "and saved projects open here too.",
    )
    with right:
        sample_id = _open_sample_id()
        st.selectbox(
            "Or pick a sample",
            list(SAMPLES),
            index=None,
            format_func=lambda sample_id: SAMPLES[sample_id].title,
            placeholder="Choose a sample",
            **bound("sample", sample_id, _open_sample),
        )
        with st.popover("Or paste from a spreadsheet", icon=":material/content_paste:", type="tertiary"):
            _paste_form()
    _finish_reading()
    if sample_id:
        show_caption(f"{SAMPLES[sample_id].summary} {SAMPLES[sample_id].credit}")


def offer_rereading(table: Table) -> None:
    """The options of the file that the open table came from, if this session still has it."""
    source = session.scratch().get(_OPENED)
    if source is not None and source.table_digest == table.digest:
        if len(source.sheets) > 1:
            st.selectbox(
                "Table in the archive" if source.name.lower().endswith(".zip") else "Sheet",
                source.sheets,
                width=320,
                **bound(
                    "sheet", table.sheet, lambda sheet: _read(replace(source, options=ReadOptions(sheet)))
                ),
            )
        _options_form(source, "opened", "Read the file differently")


def _options_form(source: Source, key: str, label: str) -> None:
    if names := options_for(source.data):
        with st.expander(label, icon=":material/tune:"):
            form_key = f"{key}-{st.session_state.get(_UPLOADS, 0)}"
            options = ask_read_options(source.options, form_key, names)
        if options is not None:
            _read(replace(source, options=options))
            st.rerun()


def _paste_form() -> None:
    with st.form("data-paste", clear_on_submit=True, border=False, width=480):
        text = st.text_area("Copy the cells with their header, and paste them here", height=180)
        if st.form_submit_button("Read pasted text", type="primary"):
            _read(Source("Pasted text", text.encode(errors="replace")))


def _take_upload(key: str) -> None:
    if (upload := st.session_state.get(key)) is not None:
        _read(Source(upload.name, upload.getvalue()))


def _open_sample_id() -> str | None:
    table = session.table()
    if table is None or (sample_id := table.name.removesuffix(".csv")) not in SAMPLES:
        return None
    return sample_id if load_sample(sample_id)[0].digest == table.digest else None


def _open_sample(sample_id: str | None) -> None:
    if sample_id is not None:
        _forget_pending()
        table, preparation = load_sample(sample_id)
        preparation = replace(recommended_preparation(table), roles=preparation.roles)
        open_table = session.swap_table if _open_sample_id() else session.open_table
        open_table(table, preparation, SAMPLES[sample_id].settings)


def _forget_pending() -> None:
    session.scratch().pop(_PENDING, None)
    jobs.forget_job(_SLOT)


def _read(source: Source) -> None:
    _forget_pending()
    session.scratch()[_PENDING] = source
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1
    if source.name.endswith(PROJECT_SUFFIX):
        return

    data, options = source.data, source.options

    def work(progress: Progress) -> tuple[Table, Preparation] | str:
        try:
            table = read_table(data, "", options, progress)
        except UserError as refusal:
            return str(refusal)
        table.digest  # noqa: B018  computed here, off the page's thread
        return table, DASHBOARD.preparation(table)

    key = (_SLOT, hashlib.sha256(source.data).hexdigest(), source.options)
    jobs.start_job(_SLOT, key, work, label="Reading the file", estimate=reading_estimate(len(data)))


def _finish_reading() -> None:
    source = session.scratch().get(_PENDING)
    if source is None:
        return
    if source.name.endswith(PROJECT_SUFFIX):
        _forget_pending()
        with showing_errors():
            session.open_project(*read_project(source.data))
            st.rerun()
        return
    outcome = jobs.watch_job(_SLOT)
    if isinstance(outcome, str):
        kept = " The table that was open is unchanged." if session.table() else ""
        show_error(f"Could not read {source.name}. {outcome}{kept}")
        _options_form(source, "refused", "Try reading it differently")
    elif outcome is not None:
        _open(source, *outcome)
        st.rerun()


def _open(source: Source, table: Table, preparation: Preparation) -> None:
    is_reread = bool(source.table_digest)
    settings: dict[str, Any] = session.settings() | {"constraints": None} if is_reread else {}
    _forget_pending()
    open_table = session.swap_table if is_reread else session.open_table
    open_table(table.renamed(source.name), preparation, settings)
    session.scratch()[_OPENED] = replace(source, sheets=table.sheets, table_digest=table.digest)
