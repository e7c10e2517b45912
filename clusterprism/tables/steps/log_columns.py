"""The columns that sum up a log: which to make, what each means, and its value for each unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.tables.names import unique_names
from clusterprism.tables.steps.log_lines import Lines, numbers_in
from clusterprism.tables.steps.plan import STATISTICS
from clusterprism.tables.steps.units import Units, needed, units_of
from clusterprism.tables.table import Column, Kind, Role
from clusterprism.tables.wording import quoted

Statistic = Literal[
    "recency", "frequency", "tenure", "gross", "net", "typical", "refunded", "share", "other_share",
    "sum", "mean", "median", "min", "max", "distinct",
]  # fmt: skip
# These grow in proportion to the time that a log covers.
CUMULATIVE = ("frequency", "tenure", "gross", "net", "sum")
_NICKNAMES = {
    "recency": ("seen lately", "seen a while ago", "not seen lately"),
    "frequency": ("occasional buyers", "regular buyers", "frequent buyers"),
    "tenure": ("newcomers", "fairly new", "long-standing"),
    "gross": ("low spenders", "middling spenders", "big spenders"),
    "net": ("low spenders", "middling spenders", "big spenders"),
    "typical": ("small baskets", "medium baskets", "large baskets"),
    "refunded": ("few refunds", "some refunds", "many refunds"),
}
_MOST_SHARES = 12
_RARE_SHARE = 0.01
# Chi-square per degree of freedom. Where all units choose alike it is near 1.
_LEAST_DISPERSION = 1.3


@dataclass(frozen=True)
class Summary:
    """One column to make. `label` is what charts call it, and `meaning` defines it."""

    name: str
    statistic: Statistic
    label: str
    meaning: str
    source: str = ""
    levels: tuple[str, ...] = ()
    """The category of a share, or all those that the share of the others leaves out."""
    aside: str = ""
    """Why it only describes the clusters; empty if it is clustered."""
    is_skewed: bool = False

    @property
    def is_fraction(self) -> bool:
        return self.statistic in ("share", "other_share", "refunded")

    def nicknames(self, *, is_about_money: bool) -> tuple[str, ...]:
        """What a segment that is low, middling or high in it is called, if there are words for that."""
        if self.statistic == "share":
            return f"little {self.levels[0]}", f"some {self.levels[0]}", f"favour {self.levels[0]}"
        if self.statistic == "frequency" and not is_about_money:
            return "seldom active", "fairly active", "very active"
        return _NICKNAMES.get(self.statistic, ())

    def column(self, values: np.ndarray) -> Column:
        role = Role.DESCRIPTIVE if self.aside else Role.NUMERIC
        return Column(self.name, Kind.NUMBER, None, values, (), self.label, role, self.aside)


def choose_summaries(lines: Lines, others: list[Column], taken_names: list[str]) -> list[Summary]:
    """`others` are the columns that vary within a unit and play no part in the plan."""
    plan = lines.plan
    summaries = [*_core(lines), *(one for name in plan.shares for one in _shares(lines, name))]
    has_amounts = bool(plan.amount or plan.price)
    additions = dict.fromkeys(plan.add, "")
    if plan.quantity:
        additions.setdefault(("sum", plan.quantity), "it rises with the amount" * has_amounts)
    for column in others:
        if column.role in (Role.NUMERIC, Role.ORDERED):
            additions.setdefault(("mean", column.name), "a detail of the lines" * has_amounts)
    for (statistic, name), aside in additions.items():
        label = f"{STATISTICS[statistic]} {name}"
        meaning = f"{STATISTICS[statistic]} {quoted(name)} over all lines."
        summaries.append(Summary(f"{statistic}_{name}", statistic, label, meaning, name, aside=aside))  # type: ignore[arg-type]
    names = unique_names([*taken_names, *(summary.name for summary in summaries)])[len(taken_names) :]
    return [replace(summary, name=name) for summary, name in zip(summaries, names, strict=True)]


def _core(lines: Lines) -> Iterator[Summary]:
    plan, has_refunds = lines.plan, bool((lines.is_refund & (lines.units.codes >= 0)).any())
    has_amounts = bool(plan.amount or plan.price)
    event = "purchase" if has_amounts else "event"
    if plan.date:
        meaning = f"Days from the last {event} to the reference date."
        yield Summary("recency_days", "recency", f"Days since last {event}", meaning)
    each = "days in" if plan.order == plan.date else "values of"
    counted = f"different {each} {quoted(plan.order)}" if plan.order else "lines"
    meaning = f"The number of {counted}{', refunds aside' * has_refunds}."
    yield Summary("frequency", "frequency", f"Number of {event}s", meaning)
    if plan.date:
        meaning = f"Days from the first {event} in the log to the reference date."
        aside = "the log's start limits it"
        yield Summary("tenure_days", "tenure", f"Days since first {event}", meaning, aside=aside)
    if not has_amounts:
        return
    factors = [plan.amount] if plan.amount else filter(None, [plan.quantity, plan.price])
    amount = " times ".join(map(quoted, factors))
    meaning = f"The sum of {amount}{', less refunds' * has_refunds}."
    # With one purchase the total equals the typical amount, and that straight line would become a cluster.
    aside = "it follows from the purchases' number and size"
    yield Summary("total_amount", "net", "Total spent", meaning, aside=aside)
    if has_refunds:
        meaning = f"The sum of {amount}, refunds aside."
        yield Summary("gross_amount", "gross", "Spent before refunds", meaning, aside=aside)
    yield Summary("typical_amount", "typical", "Typical purchase", "The median amount of a purchase.")
    if has_refunds:
        kinds = Units(pa.array(["purchase", "refund"]), lines.is_refund.astype(np.int64))
        rows = np.append(lines.purchases[0], np.flatnonzero(lines.is_refund & (lines.units.codes >= 0)))
        aside = _unless_they_differ(lines.units, kinds, rows, least_share=0.05)
        meaning = "Refunds as a share of what was spent, at most 1."
        yield Summary("refund_share", "refunded", "Share refunded", meaning, aside=aside)


def _shares(lines: Lines, name: str) -> Iterator[Summary]:
    levels = units_of(needed(lines.table, name))
    totals = levels.total(lines.spent)
    ranked = np.argsort(-totals, kind="stable")
    common = ranked[totals[ranked] >= _RARE_SHARE * totals.sum()][:_MOST_SHARES]
    common = ranked if len(ranked) == len(common) + 1 else common
    kept = sorted(levels.labels.take(common).to_pylist())
    aside = _unless_they_differ(lines.units, levels, lines.purchases[0])
    of = "spend" if lines.plan.amount or lines.plan.price else "lines"
    for level in kept:
        meaning = f"The share of {of} with {quoted(level)} in {quoted(name)}, from 0 to 1."
        own = aside or "it follows from the other share" * (len(levels) == 2 and level != kept[0])
        label = f"Share of {of}: {level}"
        yield Summary(f"share_{name}_{level}", "share", label, meaning, name, (level,), own)
    if len(kept) < len(levels):
        meaning = f"The share of {of} with any other {quoted(name)}."
        label, rest = f"Share of {of}: other {name}", "it follows from the other shares"
        yield Summary(f"share_{name}_other", "other_share", label, meaning, name, tuple(kept), rest)


def _unless_they_differ(units: Units, levels: Units, rows: np.ndarray, least_share: float = 0.0) -> str:
    """Shares that vary only by chance would be noise with spikes at 0 and 1, which look like clusters."""
    rows = rows[levels.codes[rows] >= 0]
    of_unit, of_level = np.bincount(units.codes[rows]), np.bincount(levels.codes[rows])
    cells = pd.Series(units.pairs_with(levels)[rows]).value_counts(sort=False)
    unit, level = np.divmod(cells.index.to_numpy(), len(levels))
    chi_square = len(rows) * ((cells.to_numpy() ** 2 / (of_unit[unit] * of_level[level])).sum() - 1)
    freedom = (np.count_nonzero(of_unit) - 1) * (np.count_nonzero(of_level) - 1)
    if freedom <= 0 or chi_square < _LEAST_DISPERSION * freedom:
        return "it varies as if by chance"
    return "it is rare" if of_level.min() < least_share * len(rows) else ""


class Calculator:
    """Works out the summaries of one log, each in one or two passes over its lines."""

    def __init__(self, lines: Lines, reference: float) -> None:
        self._lines, self._reference = lines, reference
        self._levels: dict[str, Units] = {}
        self._gross = lines.units.total(lines.spent)

    def levels(self, name: str) -> Units:
        if name not in self._levels:
            self._levels[name] = units_of(needed(self._lines.table, name))
        return self._levels[name]

    def values(self, summary: Summary) -> np.ndarray:
        """One for each unit; nan where it has none, as for the recency of a unit that has only refunds."""
        lines, units = self._lines, self._lines.units
        match summary.statistic:
            case "recency" | "tenure":
                end = "max" if summary.statistic == "recency" else "min"
                return self._reference - units.statistic(
                    end, np.where(lines.is_bought, lines.dates.days, np.nan)
                )
            case "frequency":
                return lines.buyers.sizes.astype(float)
            case "gross":
                return np.where(lines.buyers.sizes > 0, self._gross, np.nan)
            case "net":
                return units.total(np.nan_to_num(lines.amounts))
            case "typical":
                return lines.buyers.statistic("median", lines.purchases[1])
            case "refunded":
                return self._of_gross(-np.nan_to_num(lines.amounts) * lines.is_refund).clip(max=1)
            case "share" | "other_share":
                levels = self.levels(summary.source)
                is_listed = pc.is_in(levels.labels, pa.array(summary.levels, pa.string())).to_numpy(False)
                is_counted = np.append(is_listed == (summary.statistic == "share"), False)
                return self._of_gross(lines.spent * is_counted[levels.codes])
            case "distinct":
                levels = self.levels(summary.source)
                pairs = pd.unique(units.pairs_with(levels))
                return np.bincount(pairs[pairs >= 0] // max(len(levels), 1), minlength=len(units)).astype(
                    float
                )
            case "sum":
                return units.total(np.nan_to_num(numbers_in(needed(lines.table, summary.source))))
            case _:
                return units.statistic(summary.statistic, numbers_in(needed(lines.table, summary.source)))

    def _of_gross(self, amounts: np.ndarray) -> np.ndarray:
        return self._lines.units.total(amounts) / np.where(self._gross > 0, self._gross, np.nan)
