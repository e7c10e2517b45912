"""Joining a second file: its upload, the key that was guessed, and how many rows matched."""

import hashlib
from dataclasses import replace

import streamlit as st

from clusterprism.analysis.estimates import reading_estimate
from clusterprism.errors import UserError
from clusterprism.tables import Limits, Table, read_table
from clusterprism.tables.steps import Join
from clusterprism.tables.steps.recipe import Recipe
from clusterprism.ui import jobs, session
from clusterprism.ui.data.rows.making import forget_pending, make, pending_recipe, recipe_of
from clusterprism.ui.text import inert, show_error
from engine import Progress

_SLOT = "read_second"
_NAME, _UPLOADS = "second_name", "second_uploads"


def _take_upload(key: str) -> None:
    if (upload := st.session_state.get(key)) is None:
        return
    data = upload.getvalue()

    def work(progress: Progress) -> Table | str:
        try:
            return read_table(data, "", None, progress)
        except UserError as refusal:
            return str(refusal)

    session.scratch()[_NAME] = upload.name
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1
    job = (_SLOT, hashlib.sha256(data).hexdigest())
    jobs.start_job(_SLOT, job, work, label="Reading the second file", estimate=reading_estimate(len(data)))


def offer_second_file() -> None:
    key = f"second-upload-{st.session_state.get(_UPLOADS, 0)}"
    st.file_uploader(
        "Join a second file, such as a list of customers",
        key=key,
        on_change=_take_upload,
        args=(key,),
        max_upload_size=Limits.from_environment().max_file_mb,
        help="Its columns are added to the rows with the same key. It needs one row for each key.",
    )


def finish_reading_second(table: Table) -> None:
    if (name := session.scratch().get(_NAME)) is None:
        return
    outcome = jobs.watch_job(_SLOT)
    if outcome is not None:
        del session.scratch()[_NAME]
        jobs.forget_job(_SLOT)
    if isinstance(outcome, str):
        show_error(f"Could not read {name}. {outcome}")
    elif outcome is not None:
        recipe = recipe_of(table)
        make(table, replace(recipe, joins=(*recipe.joins, (outcome.renamed(name), ()))))


def show_joins(table: Table) -> None:
    """Each join with its key and its matches. One that was refused asks for its key."""
    recipe, pending = recipe_of(table), pending_recipe(table)
    made = [step for step in table.steps if isinstance(step, Join)]
    n_fixed = len(made) - len(recipe.joins)
    for position, step in enumerate(made):
        said = next((note for note in table.notes if note.startswith(step.sentence)), step.sentence)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":material/join_left: {inert(said)}", width="stretch")
            if position >= n_fixed:
                with st.popover("Change the key", type="tertiary"):
                    _key_form(table, recipe, position - n_fixed, step)
    if pending is not None and len(pending.joins) > len(recipe.joins) and not jobs.is_running("steps"):
        _key_form(table, pending, len(recipe.joins), None)


def _key_form(table: Table, recipe: Recipe, position: int, step: Join | None) -> None:
    second, earlier, later = recipe.joins[position][0], recipe.joins[:position], recipe.joins[position + 1 :]
    added = [name for other, _ in earlier for name in other.names]
    names = list(dict.fromkeys([*recipe.source.names, *added]))
    keys = {ours: theirs for ours, theirs in (step.keys if step else ()) if ours in names}
    with st.form(f"join-{position}-{table.digest[:12]}-{step is None}", border=False):
        ours = st.multiselect("Key in the first file", names, list(keys))
        theirs = st.multiselect("Key in the second file", second.names, list(keys.values()))
        with st.container(horizontal=True):
            is_asked, is_dropped = st.form_submit_button("Join"), st.form_submit_button("Leave this file out")
    if is_asked and (not ours or len(ours) != len(theirs)):
        show_error("Choose a key in each file. If it has two columns, choose them in the same order.")
    elif is_asked:
        make(
            table, replace(recipe, joins=(*earlier, (second, tuple(zip(ours, theirs, strict=True))), *later))
        )
        st.rerun()
    elif is_dropped:
        if step is None:
            forget_pending()
        else:
            # A choice may have named one of its columns.
            how = tuple(choice for choice in recipe.choices if choice[0] == "how")
            make(table, replace(recipe, joins=(*earlier, *later), choices=how))
        st.rerun()
