"""Bringing new logs to the fitted log's length: adding earlier logs, and dropping lines that are too old."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from clusterprism.tables.steps.dates import Dates, day_of
from clusterprism.tables.steps.log_lines import Lines
from clusterprism.tables.steps.units import Units, look_for, needed, taken, units_of
from clusterprism.tables.table import Column
from clusterprism.tables.wording import Notes, counted

# A pause of this many days, and of this share of the fitted length, suggests that a file is missing.
_LONG_PAUSE, _LONG_PAUSE_SHARE = 45, 0.15


def stacked(logs: Sequence[Lines], required: Iterable[str], optional: Iterable[str], notes: Notes) -> Lines:
    """The lines of several logs, each read in its own notation. A line that two logs have counts once.

    The result's table has only the `required` and `optional` columns.
    """
    newest, plan = logs[0], logs[0].plan
    columns = {name: _stack([needed(one.table, name) for one in logs]) for name in filter(None, required)}
    for name in optional:
        if name not in columns and (own := look_for(newest.table, name)):
            blanks = (taken(own, np.full(one.table.n_rows, -1)) for one in logs)
            parts = [look_for(one.table, name) or blank for one, blank in zip(logs, blanks, strict=True)]
            columns[name] = _stack(parts)
    days, amounts, is_refund, codes = map(
        np.concatenate,
        zip(*((one.dates.days, one.amounts, one.is_refund, one.units.codes) for one in logs), strict=True),
    )
    units = units_of(columns[plan.per]).sorted().only(codes >= 0)
    source = np.repeat(np.arange(len(logs)), [one.table.n_rows for one in logs])
    alike = pd.Series(source).groupby([units.codes, days, amounts.round(6)], dropna=False)
    is_repeated = (source > alike.transform("min").to_numpy()) & (units.codes >= 0)
    if is_repeated.any():
        notes.add(f"Left out {counted(int(is_repeated.sum()), 'line')} that another of the logs has too.")
    table = replace(newest.table, columns=tuple(columns.values()), frame_index=None)
    return Lines(table, plan, units.only(~is_repeated), Dates(days), amounts, is_refund, newest.is_negated)


def _stack(parts: list[Column]) -> Column:
    text = None
    if any(part.text is not None for part in parts):
        cells = (part.words().cast(pa.large_string()).combine_chunks() for part in parts)
        kind = next(part.text.type for part in parts if part.text is not None)
        text = pa.chunked_array([one.cast(kind) for one in cells])
    has_numbers = any(part.numbers is not None for part in parts)
    numbers = np.concatenate([part.values() for part in parts]) if has_numbers else None
    return replace(parts[0], text=text, numbers=numbers)


def within(lines: Lines, reference: int, n_days: int, notes: Notes) -> Lines:
    """The lines of the last `n_days`. Whoever bought nothing in them keeps the older ones, to be placed."""
    units, days, start = lines.units, lines.dates.days, reference - n_days + 1
    _note_pause(days[(units.codes >= 0) & (days >= start)], n_days, notes)
    is_old = (days < start) & (units.codes >= 0)
    if not is_old.any():
        return lines
    is_active = np.append(units.total(lines.is_bought & ~is_old) > 0, False)
    sentence = (
        f"The fitted log covered {counted(n_days, 'day')}, so only the lines from {day_of(start)} on count."
    )
    if n_lapsed := len(units) - int(is_active.sum()):
        sentence += (
            f" Of {len(units):,}, there are {n_lapsed:,} with no purchase since then. They are placed by "
            "their older lines, and a comparison counts them as gone."
        )
    notes.add(sentence)
    return replace(
        lines, units=Units(units.labels, np.where(is_old & is_active[units.codes], -1, units.codes))
    )


def _note_pause(days: np.ndarray, n_days: int, notes: Notes) -> None:
    days = np.sort(pd.unique(days))
    pauses = np.diff(days)
    # A log of a few lines is all pauses.
    if len(days) > 30 and pauses.max() > max(_LONG_PAUSE, _LONG_PAUSE_SHARE * n_days):
        before, after = map(day_of, days[pauses.argmax() :][:2])
        notes.add(f"No line is dated between {before} and {after}. Is a log missing?", doubt=True)
