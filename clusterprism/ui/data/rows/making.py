"""Making the open table anew from a recipe, as a job. The open table changes only once that has worked."""

import streamlit as st

from clusterprism.analysis.estimates import reading_estimate
from clusterprism.defaults import DASHBOARD
from clusterprism.errors import UserError
from clusterprism.tables import Preparation, Table
from clusterprism.tables.steps.recipe import Recipe
from clusterprism.ui import jobs, session
from clusterprism.ui.text import show_error
from engine import Progress

_SLOT = "steps"
_MADE, _PENDING = "steps_made", "steps_pending"


def recipe_of(table: Table) -> Recipe:
    """A project does not save the raw log, so after it is reopened the recipe starts from the made table."""
    digest, recipe = session.scratch().get(_MADE, ("", None))
    return recipe if digest == table.digest else Recipe(table)


def pending_recipe(table: Table) -> Recipe | None:
    """The one that is being made, or that was refused."""
    digest, recipe = session.scratch().get(_PENDING, ("", None))
    return recipe if digest == table.digest else None


def forget_pending() -> None:
    session.scratch().pop(_PENDING, None)
    jobs.forget_job(_SLOT)


def make(table: Table, recipe: Recipe) -> None:
    """Start on the table that is to take the place of `table`."""

    def work(progress: Progress) -> tuple[Table, Preparation] | str:
        try:
            made = recipe.made()
        except UserError as refusal:
            return str(refusal)
        progress(0.8)
        made.digest  # noqa: B018  computed here, off the page's thread
        return made, DASHBOARD.preparation(made)

    session.scratch()[_PENDING] = table.digest, recipe
    estimate = reading_estimate(recipe.nbytes // 2)
    jobs.start_job(_SLOT, (_SLOT, recipe.key), work, label="Making the table", estimate=estimate)


def finish_making(table: Table) -> None:
    """Draw the job's progress or its refusal, and open its table when it has one."""
    if (recipe := pending_recipe(table)) is None:
        return
    outcome = jobs.watch_job(_SLOT)
    if isinstance(outcome, str):
        show_error(f"{outcome} The table is unchanged.")
    elif outcome is not None:
        forget_pending()
        made, preparation = outcome
        session.swap_table(made, preparation, session.settings() | {"constraints": None})
        session.scratch()[_MADE] = made.digest, recipe
        st.rerun()
