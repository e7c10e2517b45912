"""Tick boxes: columns that are ticked or blank, and cells that list the options ticked."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.tables.cells import look_up, sample_of
from clusterprism.tables.names import unique_names
from clusterprism.tables.spellings import NO
from clusterprism.tables.surveys.wordings import folded
from clusterprism.tables.table import TICK_LABELS, Column, Kind
from clusterprism.tables.wording import Notes, counted

_TICKED = frozenset({"x", "1", "y", "yes", "true", "checked", "selected", "quoted", "on", "ja", "oui", "si"})
_TICK_SIGNS = frozenset("✓✔☑√")
_UNTICKED = frozenset(
    {"unchecked", "not selected", "not checked", "unselected", "not quoted", "nicht gewahlt"}
)
_BLANKS = _UNTICKED | {"0", "-99"}
_NO = _BLANKS | {"0.0", "off", *map(folded, NO)} - {"f"}
_WRITE_IN = re.compile(r"(?i)_text$|please\sspecify|\[other\]$|comment|open-ended")
_SEPARATORS = (";", "|", "\n", ",")
_MOST_OPTIONS = 60
_HIGHEST_CODE = 25  # SurveyMonkey may mark a box with the number of its option
_FEW_OPTIONS = 12  # up to here an option that one person chose is no write-in


def tick_values(column: Column) -> np.ndarray:
    """1 where the box is ticked, by whatever mark, and 0 where it is blank or says no."""
    return np.nan_to_num(look_up(column.words(), lambda cell: float(folded(cell) not in _NO)))


def option_values(column: Column, option: str) -> np.ndarray:
    """1 where a cell lists the option, and otherwise 0."""
    listed = re.compile(rf"(?:^|[,;|])\s*{re.escape(_plain(option))}\s*(?:$|[,;|](?![^(]*\)))")
    return np.nan_to_num(look_up(column.words(), lambda cell: float(bool(listed.search(_plain(cell))))))


def _plain(text: str) -> str:
    return re.sub(r"\s*([,;|])\s*", r"\1", " ".join(text.replace("\n", "|").casefold().split()))


def find_ticks(columns: Sequence[Column], left_alone: Collection[str], notes: Notes) -> list[Column]:
    """The columns, with tick boxes as Kind.TICK, and each list of options followed by a column per option."""
    marks = {column.name: "" if column.name in left_alone else _mark(column) for column in columns}
    ticks: set[str] = set()
    answered = (column for column in columns if column.kind is not Kind.EMPTY)
    for is_marked, neighbours in groupby(answered, key=lambda column: bool(marks[column.name])):
        if is_marked:
            boxes = {column.name: tick_values(column) for column in neighbours}
            partly = {name: values for name, values in boxes.items() if not values.all()}
            # Constant columns with gaps in the same rows are no set of boxes.
            is_set = len({values.tobytes() for values in partly.values()}) > 1
            ticks |= {
                name for name, values in partly.items() if is_set or _is_lone_tick(name, marks[name], values)
            }
    found = []
    for position, column in enumerate(columns):
        if column.name in ticks:
            notes.add("tick boxes, read as yes (1) or no (0). A blank is no.", column.name)
            numbers = tick_values(column)
            column = replace(
                column, kind=Kind.TICK, text=column.cells(), numbers=numbers, value_labels=TICK_LABELS
            )
        options = _options(column) if column.kind is Kind.TEXT and column.name not in left_alone else []
        found += _split(column, options, columns[position + 1 :], notes) if options else [column]
    own = [column.name for column in columns]
    added = iter(unique_names([*own, *(column.name for column in found if column.option)])[len(own) :])
    return [replace(column, name=next(added)) if column.option else column for column in found]


def _mark(column: Column) -> str:
    """The one thing that the column's cells say, if they say only one."""
    if column.kind is Kind.NUMBER:
        values = column.values()
        if any(np.fmin.reduce(part) < np.fmax.reduce(part) for part in (values[:50], values)):
            return ""
        value = np.fmax.reduce(values)
        return f"{value:g}" if value in range(1, _HIGHEST_CODE + 1) and not len(column.stray_rows) else ""
    if column.kind not in (Kind.TEXT, Kind.LABELLED):
        return ""
    said = set(map(folded, column.answer_counts))
    if len(said - _BLANKS) != 1 or said <= _NO or _WRITE_IN.search(column.name):
        return ""
    return "checked" if said & _UNTICKED else (said - _BLANKS).pop()


def _is_lone_tick(name: str, mark: str, values: np.ndarray) -> bool:
    is_sign = mark in _TICKED or mark in _TICK_SIGNS or folded(name).endswith(mark)
    return mark in ("checked", "x") or (is_sign and values.mean() <= 0.8)


def are_listed_codes(cells: pa.ChunkedArray, separator: str | None) -> bool:
    """Whether cells such as "1,3" and "2,3,5" list the codes of options, and are no decimals."""
    typed = pc.unique(sample_of(cells).drop_null()).to_pylist()
    if not all(re.fullmatch(r"[1-9]\d?(?:,[1-9]\d?)*", cell) for cell in typed):
        return False
    lists = [list(map(int, cell.split(","))) for cell in typed if "," in cell]
    if any(len(codes) > 2 for codes in lists):
        return True
    # Pairs alone could be decimals, which a comma-separated file seldom writes so.
    return separator == "," and len(lists) >= 5 and all(first < second < 10 for first, second in lists)


def _options(column: Column) -> list[str]:
    """The options that the cells list, or none if they are no such lists."""
    if column.answer_counts and not set("".join(column.answer_counts)).intersection(_SEPARATORS):
        return []
    cells = sample_of(column.cells()).drop_null()
    for separator in _SEPARATORS:
        if pc.sum(pc.match_substring(cells, separator), min_count=0).as_py() >= max(2, len(cells) / 50):
            sampled = _listed_options(cells, separator)
            if sampled and (options := _listed_options(column.words().drop_null(), separator)):
                return options
    return []


def _listed_options(cells: pa.ChunkedArray, separator: str) -> list[str]:
    outside_brackets = re.compile(rf"{re.escape(separator)}(?![^(]*\))")
    spelling: dict[str, str] = {}
    lists: Counter[tuple[str, ...]] = Counter()
    for pair in pc.value_counts(cells).to_pylist():
        parts = filter(None, map(str.strip, outside_brackets.split(pair["values"])))
        lists[tuple(spelling.setdefault(part.casefold(), part) for part in parts)] += pair["counts"]
    lists = _rejoined(lists, separator)
    mentions: Counter[str] = Counter()
    for parts_of_cell, count in lists.items():
        mentions.update(dict.fromkeys(parts_of_cell, count))
    least = 1 if len(mentions) <= _FEW_OPTIONS else max(2, len(cells) / 200)
    options = {option for option, count in mentions.items() if count >= least}
    # An option leads some lists and follows in others. The parts of "Paris, France" keep their places.
    moving = (
        options & {parts[0] for parts in lists if parts} & {part for parts in lists for part in parts[1:]}
    )
    if (
        not 2 <= len(options) <= min(_MOST_OPTIONS, len(cells) / 2)
        or len(moving) < max(1, 0.3 * len(options))
        or sum(mentions[option] for option in options) < 0.8 * mentions.total()
        or any(len(set(parts)) < len(parts) for parts in lists)
    ):
        return []
    return sorted(options, key=lambda option: (len(option) if option.isdigit() else 9, option.casefold()))


def _rejoined(lists: Counter[tuple[str, ...]], separator: str) -> Counter[tuple[str, ...]]:
    """Parts that only ever stand together are one option with a comma in it."""
    if separator != ",":
        return lists
    alone = Counter(part for parts in lists for part in parts)
    pairs = Counter(pair for parts in lists for pair in pairwise(parts))
    bound = {pair for pair, count in pairs.items() if count == alone[pair[0]] == alone[pair[1]]}
    joined: Counter[tuple[str, ...]] = Counter()
    for parts, count in lists.items():
        options = list(parts[:1])
        for pair in pairwise(parts):
            options.append(f"{options.pop()}, {pair[1]}" if pair in bound else pair[1])
        joined[tuple(options)] += count
    return joined


def _split(column: Column, options: list[str], following: Sequence[Column], notes: Notes) -> list[Column]:
    boxes = [
        Column(
            f"{column.name} - {option}",
            Kind.TICK,
            None,
            option_values(column, option),
            description=f"{column.description} - {option}" if column.description else "",
            value_labels=TICK_LABELS,
            option=(column.name, option),
        )
        for option in options
    ]
    # A table that was exported with its options has them already.
    if len(following) >= len(boxes) and all(
        np.array_equal(box.values(), own.values()) for box, own in zip(boxes, following, strict=False)
    ):
        return [replace(column, kind=Kind.LIST)]
    notes.add(
        f"lists the options chosen, so each of its {counted(len(options), 'option')} became a yes-or-no "
        "column. A blank is no to all, and rare write-ins are passed over.",
        column.name,
    )
    return [replace(column, kind=Kind.LIST), *boxes]
