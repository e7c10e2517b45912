"""One row for each customer of a log: recency, frequency, tenure, amounts and shares."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from clusterprism.errors import UserError
from clusterprism.tables.steps.carried import as_unit_column, carried_column, split_constant
from clusterprism.tables.steps.dates import day_number, day_of, given_day
from clusterprism.tables.steps.guessing import refund_marks
from clusterprism.tables.steps.log_columns import CUMULATIVE, Calculator, Summary, choose_summaries
from clusterprism.tables.steps.log_lines import Lines, read_lines
from clusterprism.tables.steps.plan import RowPlan, RowStep
from clusterprism.tables.steps.step import Anew
from clusterprism.tables.steps.units import holds_integers, look_for, needed
from clusterprism.tables.steps.window import stacked, within
from clusterprism.tables.table import Column, Role, Table
from clusterprism.tables.wording import Notes, counted, listed, quoted

# Logs whose lengths differ by less than this factor are taken as equally long.
_SAME_LENGTH = 1.15
# The lines of fewer units do not show how long a time their log covers.
_FEWEST_TO_RESCALE = 30
# Customers differ in these by ratios, however a mixture of types makes their histogram look.
_ALWAYS_SKEWED = ("recency", "frequency", "gross", "net", "typical")
_LEAST_SKEWNESS = 1.0
_DECIMALS = 10  # sums of cents are not exact, and equal totals should be equal


@dataclass(frozen=True, eq=False, kw_only=True)
class SumUpLog(RowStep):
    """New logs get the same columns, with the fitted categories."""

    kind: ClassVar[str] = "log"
    summaries: tuple[Summary, ...]
    carried: tuple[str, ...]
    """The columns that are the same on all lines of a unit, such as its region."""
    refund_marks: tuple[str, ...] = ()
    is_negated: bool = False
    day_first: bool | None = None
    first_day: int = 0
    reference_day: int = 0
    usual_length: float = 0.0
    """The days between `Lines.usual_days`."""

    @property
    def sentence(self) -> str:
        counting = f" Days are counted back from {day_of(self.reference_day)}." * bool(self.plan.date)
        return f"The log was summed up in one row per {quoted(self.plan.per)}.{counting}"

    @property
    def skewed(self) -> tuple[str, ...]:
        return tuple(summary.name for summary in self.summaries if summary.is_skewed)

    @property
    def fractions(self) -> tuple[str, ...]:
        return tuple(summary.name for summary in self.summaries if summary.is_fraction)

    def is_done(self, table: Table) -> bool:
        made = [summary.name for summary in self.summaries if not summary.aside]
        return any(isinstance(step, SumUpLog) for step in table.steps) or set(made) <= set(table.names)

    @property
    def n_days(self) -> int:
        """The length of the fitted log, up to its reference day."""
        return self.reference_day - self.first_day + 1

    def is_lapsed(self, table: Table) -> np.ndarray:
        """For each row that this step made, whether it bought nothing in the last `n_days`."""
        name = next(summary.name for summary in self.summaries if summary.statistic == "recency")
        column = look_for(table, name)
        return column.values() >= self.n_days if column else np.zeros(table.n_rows, bool)

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        notes, until = Notes(), day_number(anew.as_of) if anew and anew.as_of else None
        if anew is None and self.plan.as_of:
            until = self.reference_day
        lines, earlier = self._lines(table, until, notes), anew.earlier if anew else ()
        if earlier:
            lines = self._with_earlier(lines, earlier, until, notes)
        reference, stretch = 0, 1.0
        if self.plan.date:
            reference = self._reference(lines) if until is None else until
            if earlier or reference - lines.usual_days[0] > _SAME_LENGTH * self.n_days:
                lines = within(lines, reference, self.n_days, notes)
            stretch = self._stretch(lines, notes)
        calculator, values = Calculator(lines, reference), {}
        for summary in self.summaries:
            if not (summary.aside and summary.source) or look_for(lines.table, summary.source):
                factor = stretch if summary.statistic in CUMULATIVE else 1
                values[summary] = calculator.values(summary) * factor
        self._note_changes(lines, calculator, notes)
        return self._table(lines, values, reference, notes)

    def _lines(self, table: Table, until: int | None, notes: Notes) -> Lines:
        marks = refund_marks(needed(table, self.plan.refund)) if self.plan.refund else ()
        return read_lines(
            table,
            self.plan,
            notes,
            marks=(*self.refund_marks, *marks),
            until=until,
            day_first=self.day_first,
            is_negated=self.is_negated,
        )

    def _with_earlier(self, lines: Lines, earlier: Iterable[Table], until: int | None, notes: Notes) -> Lines:
        logs = [lines]
        for table in earlier:
            own = Notes()
            try:
                logs.append(self._lines(table, until, own))
            except UserError as refusal:
                raise UserError(f"The earlier log {quoted(table.name)} cannot be used. {refusal}") from None
            for doubt in own.sentences(only_doubts=True):
                notes.add(f"In {quoted(table.name)}: {doubt}", doubt=True)
        required = [self.plan.per, self.plan.order, *(one.source for one in self.summaries if not one.aside)]
        optional = [*(one.source for one in self.summaries if one.source), *self.carried]
        return stacked(logs, required, optional, notes)

    def _reference(self, lines: Lines) -> int:
        """A new log's last day. But a few customers' lines from the fitted time are judged as they were."""
        last = lines.first_and_last[1]
        is_extract = self.first_day <= last <= self.reference_day
        return self.reference_day if is_extract and self._shortfall(lines) == 1 else int(last)

    def _shortfall(self, lines: Lines) -> float:
        """How many times longer the fitted log was; 1 unless that is clear."""
        factor = self.usual_length / max(float(np.ptp(lines.usual_days)), 1.0)
        return factor if factor >= _SAME_LENGTH and len(lines.units) >= _FEWEST_TO_RESCALE else 1.0

    def _stretch(self, lines: Lines, notes: Notes) -> float:
        """The factor that brings a short log's totals to the fitted length."""
        if (factor := self._shortfall(lines)) > 1:
            notes.add(
                f"The new log covers {counted(int(np.ptp(lines.first_and_last)) + 1, 'day')}, and the fitted "
                f"one covered {self.n_days:,}. Counts, totals and tenure were multiplied by {factor:.3g} to "
                "match. That misplaces many who seldom buy, and distorts the clusters' shares. Give the "
                "earlier log with it.",
                doubt=True,
            )
        return factor

    def _note_changes(self, lines: Lines, calculator: Calculator, notes: Notes) -> None:
        for name in self.plan.shares:
            own = [summary for summary in self.summaries if summary.source == name and summary.levels]
            if look_for(lines.table, name) and all(summary.statistic == "share" for summary in own):
                fitted = {summary.levels[0] for summary in own}
                if unseen := [one for one in calculator.levels(name).labels.to_pylist() if one not in fitted]:
                    sentence = f"{listed(unseen)} did not occur in the fitted log, and count in no share."
                    notes.add(sentence, name, doubt=True)

    def _table(self, lines: Lines, values: dict[Summary, np.ndarray], reference: int, notes: Notes) -> Table:
        table, units, key = lines.table, lines.units, needed(lines.table, self.plan.per)
        sentence = f"{counted(int(units.sizes.sum()), 'line')} became {counted(len(units), 'row')}, one per "
        sentence += f"{quoted(key.name)}."
        if self.plan.date:
            first, last = map(day_of, lines.first_and_last)
            sentence += (
                f" They run from {first} to {last}, and days are counted back from {day_of(reference)}."
            )
            _note_late_dates(lines, notes)
        if n_refunds := int((lines.is_refund & (units.codes >= 0)).sum()):
            sentence += f" Refunds are on {counted(n_refunds, 'line')}, and count as no purchase."
        notes.add(sentence, first=True)
        made = [summary.column(own.round(_DECIMALS)) for summary, own in values.items()]
        columns = [units.column(key), *made, *self._carried(lines)]
        table = _without_number_notes(table, (key.name, self.plan.order))
        return self.made(table, columns, notes, units.index(key.name, self.has_number_keys))

    def _carried(self, lines: Lines) -> Iterator[Column]:
        for column in filter(None, (look_for(lines.table, name) for name in self.carried)):
            own = as_unit_column(carried_column(column, lines.units))
            yield (
                replace(own, role=Role.DESCRIPTIVE, reason="background, not behaviour")
                if own.role.measure
                else own
            )


def sum_up_log(table: Table, plan: RowPlan) -> Table:
    """Fit the step to `table`, and return what it makes of it."""
    notes, until = Notes(), day_number(given_day(plan.as_of)) if plan.as_of else None
    if plan.as_of and not plan.date:
        raise UserError("A reference date needs a column of dates. Name one, or leave the date out.")
    marks = refund_marks(table.column(plan.refund)) if plan.refund else ()
    if plan.refund and not marks:
        raise UserError(
            f'No value of {quoted(plan.refund)} marks a refund. Choose a column that says "refund" or '
            '"return" on such lines. Negative amounts count as refunds without one.'
        )
    lines = read_lines(table, plan, notes, marks=marks, until=until, day_first=plan.day_first)
    spare = [one for one in table.columns if one.name not in (plan.per, *plan.parts.values(), *plan.shares)]
    constant, varying = split_constant(spare, lines.units)
    carried = tuple(column.name for column in constant)
    last = lines.first_and_last[1] if plan.date else 0.0
    reference = int(last) if until is None else until
    calculator, values = Calculator(lines, reference), {}
    for summary in choose_summaries(lines, varying, [plan.per, *carried]):
        own = calculator.values(summary)
        values[replace(summary, is_skewed=_has_long_tail(summary, own))] = own
    step = SumUpLog(
        plan=plan,
        has_number_keys=holds_integers(table, table.column(plan.per), lines.units),
        summaries=tuple(values),
        carried=carried,
        refund_marks=marks,
        is_negated=lines.is_negated,
        day_first=lines.dates.day_first,
        first_day=_start(lines) if plan.date else 0,
        reference_day=reference,
        usual_length=float(np.ptp(lines.usual_days)) if plan.date else 0.0,
    )
    if not (plan.amount or plan.price) and (numbers := [one for one in varying if one.role is Role.NUMERIC]):
        notes.add(
            f"No column was taken for the amount. If {quoted(numbers[-1].name)} or another is money, name it "
            "as the amount, to get totals and refunds."
        )
    if unused := [one.name for one in varying if all(one.name != summary.source for summary in values)]:
        notes.add(f"Not summed up: {listed(unused, 8)}.")
    return step._table(lines, values, reference, notes)


def _start(lines: Lines) -> int:
    """The log's first day, passing over a date such as 1900-01-01 that stands for none."""
    usual_first, usual_last = lines.usual_days
    days = lines.dates.days[lines.units.codes >= 0]
    return int(days[days >= usual_first - max(365, usual_last - usual_first)].min())


def _without_number_notes(table: Table, identifiers: tuple[str, ...]) -> Table:
    """Identifiers are used as text, so it is no fault that an invoice such as C5021 is no number."""
    about = tuple(f"{quoted(name)}: " for name in identifiers)
    stale = {note for note in table.notes if note.startswith(about) and "no number" in note}
    notes, doubts = (tuple(note for note in own if note not in stale) for own in (table.notes, table.doubts))
    return replace(table, notes=notes, doubts=doubts)


def _has_long_tail(summary: Summary, values: np.ndarray) -> bool:
    values = values[~np.isnan(values)]
    if summary.is_fraction or len(values) < 3 or values.min() < 0:
        return False
    if summary.aside or summary.statistic in _ALWAYS_SKEWED:
        return summary.statistic in _ALWAYS_SKEWED
    deviations = values - values.mean()
    return bool((deviations**3).mean() > _LEAST_SKEWNESS * (deviations**2).mean() ** 1.5)


def _note_late_dates(lines: Lines, notes: Notes) -> None:
    (usual_first, usual_last), last = lines.usual_days, lines.first_and_last[1]
    if last - usual_last > max(60, (usual_last - usual_first) / 4):
        notes.add(
            f"Nearly all lines are from before {day_of(usual_last + 1)}, but one is dated {day_of(last)}. "
            "If that is a mistake, set the reference date.",
            doubt=True,
        )
