"""The Data page's one question: segment on these, describe with those."""

import streamlit as st

from clusterprism.tables import Preparation, Role, Table, recommended_preparation
from clusterprism.tables.choices import expand_names
from clusterprism.tables.preparation import with_variables
from clusterprism.tables.proposal import Proposal, propose
from clusterprism.tables.surveys.questions import question_of, shortened
from clusterprism.tables.wording import counted, quoted
from clusterprism.ui import session
from clusterprism.ui.data.binding import bound, for_open_table, revise
from clusterprism.ui.text import show_caption

MOST_TAGS = 120  # beyond this a list of tags is too long to use
_PROPOSAL = "data_proposal"


def option_label(table: Table, name: str) -> str:
    """A battery or column in a list of choices."""
    if name in table.batteries:
        return f"{name} ({len(table.batteries[name])} items)"
    question = question_of(name, table.column(name).description)
    return name if question.startswith(name) else f"{name}: {shortened(question)}"


def _tags(table: Table, names: tuple[str, ...]) -> list[str]:
    """The columns, with each battery that is chosen whole in place of its items."""
    chosen = set(names)
    whole = {
        name: battery
        for battery, items in table.batteries.items()
        if chosen.issuperset(items)
        for name in items
    }
    return list(dict.fromkeys(whole.get(name, name) for name in names))


def _segment_on(table: Table, names: list[str] | tuple[str, ...]) -> None:
    revise(lambda preparation: with_variables(table, preparation, expand_names(table, names)))


def _describe_with(table: Table, names: list[str]) -> None:
    def change(preparation: Preparation) -> Preparation:
        dropped = dict.fromkeys(preparation.named(Role.DESCRIPTIVE), Role.IGNORED)
        return preparation.with_roles(dropped | dict.fromkeys(expand_names(table, names), Role.DESCRIPTIVE))

    revise(change)


def _proposal(table: Table) -> Proposal:
    digest, proposal = session.scratch().get(_PROPOSAL, (None, None))
    if digest != table.digest:
        proposal = propose(table, recommended_preparation(table))
        session.scratch()[_PROPOSAL] = table.digest, proposal
    return proposal


def _ask_for_columns(table: Table, label: str, key: str, names: tuple[str, ...], purpose: str) -> None:
    if len(tags := _tags(table, names)) > MOST_TAGS:
        st.markdown(f"{label}: {counted(len(names), 'column')}. Change them under **Roles of the columns**.")
        return
    apply = _segment_on if key == "variables" else _describe_with
    st.multiselect(
        label,
        [*table.batteries, *table.names],
        format_func=lambda name: option_label(table, name),
        placeholder="None",
        wrap=True,
        help=purpose,
        **bound(key, tags, lambda chosen: apply(table, chosen)),
    )


def ask_what_to_segment_on(table: Table, preparation: Preparation) -> None:
    """Two lists, filled in with the proposal. A battery is one entry."""
    making, describing = st.columns(2, gap="medium")
    with making:
        purpose = "Rows that are alike in these go together. What you remove moves to the other list."
        _ask_for_columns(table, "**Segment on these**", "variables", preparation.variables, purpose)
    with describing:
        purpose = "These have no say in the segments. They show who is in each."
        described = preparation.named(Role.DESCRIPTIVE)
        _ask_for_columns(table, "**Describe with those**", "descriptive", described, purpose)
    for name in preparation.named(Role.KNOWN_GROUPS):
        show_caption(f"{quoted(name)} holds known groups. It stays out of the fit, and checks the result.")
    proposal = _proposal(table)
    if proposal.segment_on == preparation.variables:
        if proposal.reason:
            st.caption(proposal.reason)
    elif proposal.segment_on:
        restore = for_open_table(lambda: _segment_on(table, proposal.segment_on))
        st.button("Use the proposed columns", icon=":material/undo:", type="tertiary", on_click=restore)
