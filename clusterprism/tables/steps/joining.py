"""Adding the columns of a second table to the rows that have the same key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import is_whole
from clusterprism.tables.limits import Limits
from clusterprism.tables.names import unique_names
from clusterprism.tables.steps.step import Anew, Step
from clusterprism.tables.steps.units import Units, look_for, needed, plain_name, taken, units_of
from clusterprism.tables.table import Column, Kind, Role, Table
from clusterprism.tables.wording import Notes, counted, listed, quoted

Keys = tuple[tuple[str, str], ...]
On = str | Sequence[str] | Mapping[str, str] | None
_MOSTLY_MATCHED = 0.9
_MOST_GUESSED_COLUMNS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Join(Step):
    """Every row is kept, and none is repeated. A row without a match has blanks in the added columns."""

    kind: ClassVar[str] = "join"
    keys: Keys
    """Pairs of a column of the table and its counterpart in `second`."""
    added: Keys
    """Pairs of a column of `second` and its name in the joined table."""

    @property
    def sentence(self) -> str:
        assert self.second is not None
        keys = [quoted(ours) + f" = {quoted(theirs)}" * (ours != theirs) for ours, theirs in self.keys]
        return f"Joined with {quoted(self.second.name)} on {' and '.join(keys)}."

    @property
    def call(self) -> tuple[str, dict[str, Any]]:
        return "join", {"on": dict(self.keys)}

    def is_done(self, table: Table) -> bool:
        return all(name in table.names for _, name in self.added)

    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        assert self.second is not None
        second, notes = self.second, Notes()
        if anew is not None:
            second = next((one for one in anew.seconds if self.can_use(one)), second)
        rows = _matching_rows(table, second, self.keys, must_match=anew is None)
        n_matched = int((rows >= 0).sum())
        is_saved = anew is not None and second is self.second
        sentence = replace(self, second=second).sentence
        sentence += f" {n_matched:,} of {counted(table.n_rows, 'row')} matched."
        if n_matched < table.n_rows:
            sentence += " The others are kept, with blanks in the added columns."
            sentence += " That file is the copy saved with the fit; a newer one may match more." * is_saved
        if anew is None and (n_unused := second.n_rows - len(np.unique(rows[rows >= 0]))):
            sentence += f" {counted(n_unused, 'row')} of the second file matched nothing."
        notes.add(sentence, doubt=n_matched < _MOSTLY_MATCHED * table.n_rows)
        for note in second.notes:
            notes.add(f"In the second file: {note}", doubt=note in second.doubts)
        Limits.from_environment().check_shape(table.n_rows, len(table.columns) + len(self.added))
        added = [
            _as_added(taken(needed(second, source), rows), name, table)
            for source, name in self.added
            if name not in table.names
        ]
        return self.made(table, [*table.columns, *added], notes, table.frame_index)

    def can_use(self, second: Table) -> bool:
        """Whether `second` can take the place of the table that was joined."""
        names = [*(theirs for _, theirs in self.keys), *(source for source, _ in self.added)]
        return all(look_for(second, name) for name in names)


def join(table: Table, second: Table, on: On = None) -> Table:
    """`table` with the other columns of `second`. Without `on`, the key is guessed."""
    keys = guess_keys(table, second) if on is None else _given_keys(table, second, on)
    sources = [name for name in second.names if name not in dict(keys).values()]
    if not sources:
        raise UserError("The second file has no column besides its key. Choose a file that adds something.")
    stem = PurePath(second.name).stem or "joined"
    wanted = [f"{name} ({stem})" if name in table.names else name for name in sources]
    names = unique_names([*table.names, *wanted])[len(table.names) :]
    return Join(second=second, keys=keys, added=tuple(zip(sources, names, strict=True))).apply(table)


def _as_added(column: Column, name: str, table: Table) -> Column:
    """Only one column can name the rows, weigh them or hold the known groups."""
    is_taken = any(other.role is column.role for other in table.columns)
    if column.role is Role.ROW_NAME or (column.role is Role.WEIGHT and is_taken):
        column = replace(column, role=Role.IGNORED)
    elif column.role is Role.KNOWN_GROUPS and is_taken:
        column = replace(column, role=Role.DESCRIPTIVE)
    return replace(column, name=name)


def _given_keys(table: Table, second: Table, on: On) -> Keys:
    names = [on] if isinstance(on, str) else list(on or ())
    if not names:
        raise UserError("No key is named. Name the column that both files have.")
    keys = []
    for ours in names:
        theirs = on[ours] if isinstance(on, Mapping) else ours
        if (counterpart := look_for(second, str(theirs))) is None:
            raise UserError(
                f"The second file has no column {quoted(str(theirs))}. "
                f"Choose among {listed(second.names, 12)}."
            )
        keys.append((table.column(str(ours)).name, counterpart.name))
    return tuple(keys)


def _key_candidates(table: Table, names_elsewhere: set[str]) -> dict[str, Units]:
    def may_be_key(position: int, column: Column) -> bool:
        is_likely = plain_name(column.name) in names_elsewhere or position < _MOST_GUESSED_COLUMNS
        return is_likely and column.kind not in (Kind.EMPTY, Kind.TICK) and is_whole(column.values())

    return {one.name: units_of(one) for at, one in enumerate(table.columns) if may_be_key(at, one)}


def guess_keys(table: Table, second: Table) -> Keys:
    """The columns whose values match best, and tell the rows of one table apart. Like names come first."""
    ours = _key_candidates(table, set(map(plain_name, second.names)))
    theirs = _key_candidates(second, set(map(plain_name, table.names)))
    ranked, shared = [], []
    for other, right in theirs.items():
        is_distinct = len(right) >= 0.5 * second.n_rows
        for name, left in ours.items():
            is_alike = plain_name(name) == plain_name(other)
            if not is_alike and (not is_distinct or (left.are_numbers and table.column(name).role.measure)):
                continue
            n_common = pc.sum(pc.is_in(left.labels, right.labels)).as_py() or 0
            overlap = n_common / max(min(len(left), len(right)), 1)
            # Any two columns of row numbers match, so those say least.
            is_counter = "row numbers" in (table.column(name).reason, second.column(other).reason)
            if is_alike and n_common and not is_counter:
                shared.append((name, other))
            if is_alike or (overlap >= 0.5 and n_common > 2):
                tells_apart = is_distinct or len(left) >= 0.9 * table.n_rows
                score = (
                    n_common > 0,
                    tells_apart and not is_counter,
                    table.column(name).role is not Role.NUMERIC,
                    is_alike,
                    len(right) == second.n_rows,
                    overlap,
                    n_common,
                )
                ranked.append((score, (name, other)))
    if not ranked:
        raise UserError(
            "No column of the second file matches one of the first. Name the key: the column that says "
            "which rows belong together."
        )
    keys = [max(ranked)[1]]
    # A panel needs two keys, such as the country and the year.
    for pair in sorted(shared, key=lambda pair: -len(theirs[pair[1]])):
        if pair not in keys and len(keys) < 3 and _repeats([theirs[other] for _, other in keys]):
            keys.append(pair)
    return tuple(keys[:1] if _repeats([theirs[other] for _, other in keys]) else keys)


def _repeats(keys: list[Units]) -> bool:
    codes = pd.DataFrame(dict(enumerate(units.codes for units in keys)))
    return bool(codes[(codes >= 0).all(axis=1)].duplicated().any())


def _matching_rows(table: Table, second: Table, keys: Keys, *, must_match: bool) -> np.ndarray:
    """For each row of `table`, its row in `second` or -1."""
    codes = np.zeros(table.n_rows + second.n_rows, np.int64)
    for ours, theirs in keys:
        left, right = units_of(needed(table, ours)), units_of(needed(second, theirs))
        in_right = np.append(pc.index_in(left.labels, right.labels).fill_null(-1).to_numpy(), -1)
        if must_match and in_right.max() < 0:
            raise UserError(_why_no_match(ours, left, theirs, right))
        own = np.append(in_right[left.codes], right.codes)
        codes = np.where((own < 0) | (codes < 0), -1, pd.factorize(codes * len(right) + own)[0])
    wanted, offered = codes[: table.n_rows], codes[table.n_rows :]
    copies = np.append(np.bincount(offered[offered >= 0], minlength=codes.max() + 1), 0)[wanted]
    if copies.max() > 1:
        example = [needed(table, ours).cells([int(copies.argmax())])[0].as_py() for ours, _ in keys]
        raise UserError(
            f"The join would multiply rows, from {table.n_rows:,} to {copies.clip(1).sum():,}: the second "
            f"file has {copies.max():,} rows for {listed(example)} in {listed(dict(keys).values())}. "
            "Keep one row for each key there, or name another key. If the second file is a log, open it "
            "first and join the other file to it."
        )
    row_of = np.full(codes.max() + 2, -1)
    row_of[offered[offered >= 0]] = np.flatnonzero(offered >= 0)
    return row_of[wanted]


def _why_no_match(ours: str, left: Units, theirs: str, right: Units) -> str:
    def loose(units: Units) -> Any:
        return pc.utf8_ltrim(pc.utf8_lower(units.labels), "0")

    is_near = pc.any(pc.is_in(loose(left), loose(right))).as_py()
    remedy = "They differ in leading zeros or capitals: write them alike." if is_near else "Name another key."
    return (
        f"No key matches. {quoted(ours)} has {listed(left.labels[:3].to_pylist()) or 'no value'}, and "
        f"{quoted(theirs)} in the second file has {listed(right.labels[:3].to_pylist()) or 'none'}. {remedy}"
    )
