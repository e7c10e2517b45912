"""The one cached way to fit: keyed on the table's digest and the settings, and run as a job."""

from typing import Any, NoReturn

import streamlit as st

from clusterprism import api, service
from clusterprism.analysis import FitRecord, Spec, make_spec
from clusterprism.analysis.estimates import fit_estimate
from clusterprism.analysis.verdict import first_checks
from clusterprism.errors import UserError
from clusterprism.models import AUTO, MODELS
from clusterprism.service.worker import Work
from clusterprism.tables import Preparation, Prepared, Table, prepare
from clusterprism.ui import jobs, refits, session, tab
from clusterprism.ui.navigation import button_to, go_to, link_to
from clusterprism.ui.text import inert, showing_errors
from clusterprism.workspace.open_project import FIT_SLOT
from engine import Progress


def fit_key(spec: Spec) -> tuple[str, str]:
    """Where the fit of `spec` is kept in the shared cache."""
    return ("fit", spec.key)


def fit_work(table: Table, spec: Spec) -> Work:
    """The job that fits `spec`. It takes the first verdict too, which a page would otherwise wait for."""

    def work(progress: Progress) -> FitRecord:
        result = api.run(table, spec, progress)
        if result.model.has_partition:
            first_checks(result)
        return result

    return work


def fit_label(label: str, **settings: Any) -> str:
    """For a button that starts the next fit with these changes: with its time, if that is noticeable."""
    table, preparation = require_table()
    try:
        spec = make_spec(table, preparation, **session.settings() | settings)
    except UserError:
        return label
    return jobs.with_duration(label, fit_estimate(table, spec))


def start_fit() -> None:
    """Fit the session's table with the session's settings. The Results page shows the progress."""
    table, spec = session.table(), session.spec()
    if table is not None and spec is not None:
        _start(table, spec)


def restart_interrupted_fit() -> None:
    """Run again the fit that the project was saved in the middle of."""
    project = tab.project()
    if project.table is not None and project.interrupted is not None:
        _start(project.table, project.interrupted, is_second_try=True)
        st.caption(":material/replay: Your last fit was interrupted, so it has been started again.")


def _start(table: Table, spec: Spec, *, is_second_try: bool = False) -> None:
    jobs.start_job(
        FIT_SLOT,
        fit_key(spec),
        fit_work(table, spec),
        label=spec.model.title,
        estimate=fit_estimate(table, spec),
    )
    session.await_fit(spec, is_second_try=is_second_try)


def refit(table: Table, spec: Spec) -> NoReturn:
    """Make `spec` the session's, fit it, and leave for the Results page."""
    if not tab.project().has_table(table):
        session.open_table(table, spec.preparation)
    session.open_spec(spec)
    start_fit()
    go_to("results")


def offer_automatic_fit(key: str, n_clusters: int | None = None) -> None:
    """The newcomer's one button."""
    purpose = "Chooses the model, the variables that matter and the number of clusters."
    settings = dict(MODELS[AUTO].settings) | {"model": AUTO, "n_clusters": n_clusters or AUTO}
    if st.button(
        fit_label("Find the clusters", **settings),
        key=key,
        type="primary",
        icon=":material/auto_awesome:",
        help=purpose,
    ):
        session.update_settings(**settings)
        with showing_errors():
            start_fit()
            go_to("results")


def watch_fit() -> None:
    """Draw the progress or the failure of the fit that is awaited, if any, and take its result."""
    if not session.is_awaiting_fit():
        return
    had_ended = not jobs.is_running(FIT_SLOT)
    jobs.watch_job(FIT_SLOT)
    session.collect_fit()
    if session.is_awaiting_fit() and not jobs.is_running(FIT_SLOT):
        if session.result() is not None:
            link_to("fit", "Back to the settings. What follows is your earlier result.")
        if had_ended:
            # The failure has been shown, and need not follow the visitor from page to page.
            jobs.forget_job(FIT_SLOT)


def _point_to(page_id: str, message: str) -> NoReturn:
    st.info(message, icon=":material/info:")
    button_to(page_id, f"Go to {page_id.title()}")
    st.stop()


def require_table() -> tuple[Table, Preparation]:
    """The open table and its preparation. Without one, point the way and end the page."""
    table, preparation = session.table(), session.preparation()
    if table is None or preparation is None:
        _point_to("data", "No table is open yet. Upload one or pick a sample.")
    return table, preparation


def require_prepared() -> tuple[Table, Prepared]:
    """The open table and the rows and variables to fit. If there are none, say why and end the page."""
    table, preparation = require_table()
    try:
        return table, service.cached(
            ("prepared", table.digest, preparation), lambda: prepare(table, preparation)
        )
    except UserError as error:
        _point_to("data", inert(error))


def require_result(*, with_partition: bool = False) -> FitRecord:
    """The current result, with its checks under way. Without one, say why and end the page."""
    watch_fit()
    if session.is_awaiting_fit() and jobs.is_running(FIT_SLOT):
        st.stop()
    result = session.result()
    if result is None:
        require_table()
        _point_to("fit", "Nothing is fitted yet. Find the clusters first.")
    if with_partition and not result.model.has_partition:
        _point_to("fit", f"{result.model.title} groups variables. This page needs clusters of rows.")
    refits.start_checks_if_due(result)
    refits.collect_checks()
    return session.result() or result
