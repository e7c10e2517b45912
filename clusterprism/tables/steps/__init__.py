"""Steps from the table that was read to the one that is clustered. Each is fitted once and replayed."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from clusterprism.errors import UserError
from clusterprism.tables.steps.guessing import Repeats, find_repeats, make_plan, repeats_among
from clusterprism.tables.steps.joining import Join, guess_keys, join
from clusterprism.tables.steps.log import SumUpLog, sum_up_log
from clusterprism.tables.steps.panel import EveryPeriod, KeepRows, LatestPeriod, MeanOverPeriods, fit_panel
from clusterprism.tables.steps.plan import RowPlan, RowStep
from clusterprism.tables.steps.spread import Spread, spread_out
from clusterprism.tables.steps.step import Anew, Step
from clusterprism.tables.table import Table
from clusterprism.tables.wording import listed, quoted

__all__ = [
    "STEPS",
    "Anew",
    "EveryPeriod",
    "Join",
    "Repeats",
    "RowPlan",
    "RowStep",
    "Step",
    "SumUpLog",
    "dated_log",
    "find_repeats",
    "guess_keys",
    "join",
    "load_step",
    "make_plan",
    "make_rows",
    "plan_of",
    "repeats_among",
    "replay",
    "steps_of",
]

STEPS: tuple[type[Step], ...] = (Join, SumUpLog, Spread, LatestPeriod, MeanOverPeriods, EveryPeriod, KeepRows)


def load_step(saved: dict[str, Any], second: Table | None) -> Step:
    """The step whose `settings` these are."""
    step = {one.kind: one for one in STEPS}[saved["kind"]].from_settings(saved, second)
    if isinstance(step, Join) and not (second and step.can_use(second)):
        raise ValueError("a join without its table")
    return step


def steps_of(table: Table) -> list[Step]:
    return [step for step in table.steps if isinstance(step, Step)]


def plan_of(table: Table) -> RowPlan | None:
    """How the table's rows were made, if a step made them."""
    return next((step.plan for step in reversed(table.steps) if isinstance(step, RowStep)), None)


def dated_log(table: Table) -> SumUpLog | None:
    """The step that made the table from a log with dates, if one did."""
    return next((step for step in table.steps if isinstance(step, SumUpLog) and step.plan.date), None)


def make_rows(table: Table, plan: RowPlan) -> Table:
    """The table with the rows that `plan` asks for, and with the fitted steps that made them."""
    if plan.how == "log":
        return sum_up_log(table, plan)
    if plan.how == "long" or plan.names:
        table = spread_out(table, plan)
    return table if plan.how == "long" else fit_panel(table, plan)


def replay(fitted: Table, new: Table, anew: Anew | None = None) -> Table:
    """New rows after the steps that made `fitted`. Steps that they have been through are passed over."""
    steps, anew = steps_of(fitted), anew or Anew()
    if (anew.as_of or anew.earlier) and dated_log(fitted) is None:
        given = "reference date" if anew.as_of else "earlier log"
        raise UserError(f"The clusters are not of a log with dates, so they take no {given}. Leave it out.")
    joins = [step for step in steps if isinstance(step, Join)]
    anew = replace(anew, seconds=tuple(_like_a_joined_table(second, joins) for second in anew.seconds))
    for second in anew.seconds:
        if not joins:
            raise UserError("No second file was joined for the fit. Leave it out.")
        if not any(step.can_use(second) for step in joins):
            wanted = [name for step in joins if step.second for name in step.second.names]
            raise UserError(
                f"{quoted(second.name)} cannot replace the file that was joined. It needs the columns "
                f"{listed(wanted, 12)}."
            )
    # What comes before a step that made the rows is done too, if that step is.
    made = [at for at, step in enumerate(steps) if isinstance(step, SumUpLog | Spread) and step.is_done(new)]
    for step in steps[max(made, default=-1) + 1 :]:
        if not step.is_done(new):
            new = step.apply(new, anew)
        if isinstance(step, Join):
            earlier = (one if step.is_done(one) else step.apply(one, anew) for one in anew.earlier)
            anew = replace(anew, earlier=tuple(earlier))
        elif isinstance(step, SumUpLog):
            anew = replace(anew, earlier=())
    return new


def _like_a_joined_table(given: Table, joins: list[Join]) -> Table:
    """A joined table may have steps of its own, as a log that was summed up and joined to customers has."""
    if not any(step.can_use(given) for step in joins):
        for second in (step.second for step in joins if step.second and step.second.steps):
            with suppress(UserError):
                return replay(second, given)
    return given
