"""The question "What is a row?", and its answer once it has one."""

from dataclasses import replace

import streamlit as st

from clusterprism.outputs.summaries.made_rows import is_summed_up, made_columns_of
from clusterprism.tables import Preparation, Table
from clusterprism.tables.steps import Repeats, RowStep, find_repeats, plan_of
from clusterprism.tables.steps.recipe import Recipe
from clusterprism.tables.wording import counted, listed, quoted
from clusterprism.ui.data.rows.making import finish_making, make, pending_recipe, recipe_of
from clusterprism.ui.data.rows.plan_form import WAYS, edit_plan, guessed_plan
from clusterprism.ui.data.rows.second_file import finish_reading_second, offer_second_file, show_joins
from clusterprism.ui.plot import show_frame
from clusterprism.ui.text import inert, show_caption

_LOOKS_LIKE = {
    "log": "It looks like a log, with a line for each purchase or event.",
    "latest": "It looks like a panel, with a row for each period.",
    "mean": "It looks like repeated measurements.",
    "long": "It looks like a long table, with a row for each variable.",
}
_PANEL_WAYS = ("latest", "mean", "periods")


def _has_card(table: Table) -> bool:
    return bool(table.steps or find_repeats(table) or pending_recipe(table))


def ask_what_a_row_is(table: Table, preparation: Preparation) -> None:
    """Draws nothing for a table with one row for each case."""
    finish_reading_second(table)
    if not _has_card(table):
        return
    recipe = recipe_of(table)
    with st.container(border=True, key="what_is_a_row"):
        if repeats := find_repeats(table):
            _ask(table, recipe, repeats)
        elif plan_of(table):
            _show_answer(table, preparation)
        finish_making(table)
        show_joins(table)
        _offer_changes(table, recipe, "Change how the rows are made, or join a file")


def offer_reshaping(table: Table) -> None:
    """One folded line, for a table that shows no sign of needing any step."""
    if not _has_card(table):
        _offer_changes(table, recipe_of(table), "Add a second file, or combine rows")


def _ask(table: Table, recipe: Recipe, repeats: Repeats) -> None:
    per = repeats.column
    how: str = guessed_plan(Recipe(table), per)[1].how
    st.subheader("What is a row?", anchor=False)
    st.markdown(inert(f"{repeats.sentence} {_LOOKS_LIKE[how]}"))
    if how == "latest":
        how = st.radio("How to use the periods", _PANEL_WAYS, format_func=WAYS.__getitem__)
    with st.container(horizontal=True):
        label = "Cluster every period" if how == "periods" else f"Make one row per {inert(per)}"
        if st.button(label, key="one_row_per", type="primary", icon=":material/compress:"):
            make(table, replace(recipe, per=per, choices=(("how", how),)))
        if st.button("Cluster the rows as they are", key="keep_rows"):
            make(table, replace(recipe, per=per, choices=(("how", "rows"),)))


def _show_answer(table: Table, preparation: Preparation) -> None:
    sentences = [step.sentence for step in table.steps if isinstance(step, RowStep)]
    st.markdown(f":material/compress: **{counted(table.n_rows, 'row')}.** {inert(' '.join(sentences))}")
    if is_summed_up(table):
        made = made_columns_of(table, preparation)
        used = [
            label for name, label in made[["Column", "Label"]].to_numpy() if preparation.role(name).measure
        ]
        show_caption(f"The clusters are made from {listed(used, 8)}." * bool(used))
        with st.expander(f"The {len(made)} columns that were made, and what they mean"):
            show_frame(
                made[["Label", "Meaning", "Use"]].rename(columns={"Label": "Column"}), "The columns made"
            )


def _offer_changes(table: Table, recipe: Recipe, label: str) -> None:
    fold = st.expander(
        label, icon=":material/join_left:", key=f"steps-{table.digest[:12]}", on_change="rerun"
    )
    if not fold.open:
        return
    with fold:
        offer_second_file()
        if plan_of(recipe.source):
            show_caption(
                f"A project keeps the rows that were made, and not those of {quoted(table.name)}. "
                "To make them differently, upload that file again."
            )
            return
        edit_plan(table, recipe)
        if recipe.per and st.button(
            "Go back to the rows of the file", type="tertiary", icon=":material/undo:"
        ):
            make(table, replace(recipe, per="", choices=()))
            st.rerun()
