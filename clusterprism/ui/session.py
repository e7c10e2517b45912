"""What the visitor is working on: the table, the next fit and the result of this tab's project."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from clusterprism.analysis import FitRecord, Spec, make_spec
from clusterprism.analysis.project import Project
from clusterprism.defaults import DASHBOARD
from clusterprism.models import AUTO, DEFAULT_MODEL, SETTINGS, get_model
from clusterprism.tables import Preparation, Table
from clusterprism.ui import jobs, tab
from clusterprism.workspace.open_project import FIT_SLOT, OpenProject
from clusterprism.workspace.registry import shared_workspace

LEFT_BEHIND = "project_left_behind"
_AS_OPENED, _AUTOMATIC = "preparation_as_opened", "automatic_fit"


def table() -> Table | None:
    """The table that is open."""
    return tab.project().table


def preparation() -> Preparation | None:
    """How the open table is to be prepared for the next fit."""
    return tab.project().preparation


def settings() -> dict[str, Any]:
    """For the next fit: "model", and every setting of any model by name. None leaves one to the model."""
    chosen: dict[str, Any] = {"model": DEFAULT_MODEL, **DASHBOARD.settings, **tab.project().settings}
    given = {name: value for name, value in chosen.items() if value is not None}
    return dict.fromkeys(SETTINGS) | dict(get_model(chosen["model"]).settings) | given


def spec() -> Spec | None:
    """What the next fit would be."""
    open_one, its_preparation = table(), preparation()
    return (
        None
        if open_one is None or its_preparation is None
        else make_spec(open_one, its_preparation, **settings())
    )


def result() -> FitRecord | None:
    """The fit on show. It holds its own settings, which those of the next fit may since have left behind."""
    return tab.project().result


def scratch() -> dict[str, Any]:
    """For what a page keeps through a reload, but the project does not save."""
    return tab.project().scratch


def _empty_project() -> OpenProject:
    """Another table never replaces work: it gets a project of its own."""
    before = tab.project()
    if before.table is None and before.owner:
        return before
    if before.n_fits:
        st.session_state[LEFT_BEHIND] = before.name()
    return tab.start_project()


def _project_to_continue(table: Table, preparation: Preparation) -> OpenProject | None:
    """A project of this very table, unless the new preparation would replace choices that no fit holds."""
    for project in (tab.project(), *shared_workspace().in_memory(tab.project().owner)):
        if project.has_table(table):
            fitted = [fit.spec.preparation for fit in project.fits()]
            if project.preparation in (preparation, *fitted):
                return project
    return None


def _prepare_next_fit(project: OpenProject, preparation: Preparation, settings: Mapping[str, Any]) -> None:
    with project.lock:
        project.preparation, project.settings = preparation, dict(settings)


def open_table(table: Table, preparation: Preparation, settings: Mapping[str, Any] | None = None) -> None:
    """Start on a table. The project that was open stays on Home."""
    project = _project_to_continue(table, preparation) or _empty_project()
    with project.lock:
        _prepare_next_fit(project, preparation, settings or {})
        project.table, project.scratch[_AS_OPENED] = project.table or table, preparation
    tab.show_project(project)


def swap_table(table: Table, preparation: Preparation, settings: Mapping[str, Any]) -> None:
    """Like `open_table`, but in place of a table that nothing was done with and that is easily had again."""
    project, is_new = tab.project(), _project_to_continue(table, preparation) is None
    with project.lock:
        is_untouched = not project.n_fits and project.awaited is None and project.interrupted is None
        is_untouched &= project.table is not None and project.preparation == project.scratch.get(_AS_OPENED)
        if is_untouched and is_new:
            project.table, project.preparation = table, preparation
    open_table(table, preparation, settings)


def open_spec(spec: Spec) -> None:
    """Make `spec`, which is of the open table, what the next fit would be."""
    _prepare_next_fit(tab.project(), spec.preparation, {"model": spec.model_id} | spec.settings)


def open_project(project: Project, result: FitRecord | None) -> None:
    """Carry on from a saved project, or from a copy of someone else's."""
    opened = _empty_project()
    opened.load(project, result)
    tab.show_project(opened)


def open_fit(number: int) -> None:
    """Go back to a fit of the history, and to its settings."""
    project = tab.project()
    spec = project.show(number).spec
    jobs.forget_job(FIT_SLOT)
    open_spec(spec)


def set_preparation(new: Preparation) -> None:
    """Change how the open table is prepared."""
    old = preparation()
    if old is not None and old.variables != new.variables and (ties := settings()["constraints"]):
        tie_of = dict(zip(old.variables, ties, strict=False))
        update_settings(constraints=tuple(tie_of.get(name, 0) for name in new.variables))
    tab.project().preparation = new


def update_settings(**changes: Any) -> None:
    """Change the model or some settings of the next fit."""
    project = tab.project()
    with project.lock:
        project.settings = {**project.settings, **changes}


def return_to(spec: Spec) -> FitRecord | None:
    """The fit for which a widget was drawn, shown again if another tab has moved on from it."""
    project = tab.project()
    with project.lock:
        if project.result is not None and project.result.spec == spec:
            return project.result
        if (number := project.number_of(spec)) is None:
            return None
        open_fit(number)
        return project.result


def automatic_fit(like: Spec) -> FitRecord | None:
    """The fit on show, or else the latest, that chose K by itself on the rows and variables of `like`."""

    def is_automatic(spec: Spec) -> bool:
        return (
            spec.model_id == spec.settings.get("n_clusters") == AUTO and spec.preparation == like.preparation
        )

    project = tab.project()
    with project.lock:
        if project.result is not None and is_automatic(project.result.spec):
            return project.result
        if (number := project.latest(is_automatic)) is None:
            return None
        if project.scratch.get(_AUTOMATIC, (None,))[0] != number:
            project.scratch[_AUTOMATIC] = number, project.result_of(number)
        return project.scratch[_AUTOMATIC][1]


def set_result(new: FitRecord) -> None:
    """Replace a fit by another form of itself, such as one with renamed clusters."""
    project = tab.project()
    with project.lock:
        if return_to(new.spec) is not None:
            project.result = new


def await_fit(spec: Spec, *, is_second_try: bool = False) -> None:
    """Note that the job in `FIT_SLOT` is to become the result."""
    project = tab.project()
    with project.lock:
        project.awaited, project.interrupted, project.is_second_try = spec, None, is_second_try


def is_awaiting_fit() -> bool:
    """Whether a fit was asked for and has not become the result."""
    return tab.project().awaited is not None and jobs.job_key(FIT_SLOT) is not None


def collect_fit() -> None:
    """Add a finished fit to the history and show it, whichever page the visitor has moved to."""
    project = tab.project()
    with project.lock:
        if not is_awaiting_fit() or (fitted := jobs.job_value(FIT_SLOT)) is None:
            return
        project.awaited = None
        jobs.forget_job(FIT_SLOT)
        # Asking for the same fit again must not cost the names given, or a proof.
        if (number := project.number_of(fitted.spec)) is not None:
            project.show(number)
        else:
            project.add_fit(fitted)
