"""The segment table laid out once, for the page, the report, the workbook and the slides."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from clusterprism.outputs.descriptions import line_format, value_text
from clusterprism.segments.answers import capitalised, is_span, scale_words
from clusterprism.segments.profile import FALSE_DISCOVERY_RATE, Line, SegmentTable, with_answer
from clusterprism.segments.traits import Form, traits_of
from clusterprism.tables.wording import counted

_ABOVE, _BELOW = "#E2543D", "#2C7BD4"
_FAINTEST_DIFFERENCE, _DEEPEST_DIFFERENCE, _DEEPEST_SHADE = 0.15, 1.2, 0.55
_MARKS = {1: "▲", -1: "▼", 0: ""}
_RARE_CATEGORY, _MOST_CATEGORIES_LISTED = 0.03, 8
EFFECT_NOTE = (
    "Effect size runs from 0 to 1 and says how much a variable separates the segments (eta, or Cramér's V)."
)
_CLUSTERED = (
    "What the segments are built on",
    "The segments were chosen for differing here, so no difference is tested.",
)
_DESCRIPTIVE = (
    "The segments' background",
    "▲▼ Significantly higher or lower than the other segments together "
    f"(at {FALSE_DISCOVERY_RATE:.0%}, allowing for the number of tests).",
)


@dataclass(frozen=True)
class GridCell:
    value: float
    text: str
    mark: str
    difference: float

    @property
    def tint(self) -> tuple[str, float]:
        """A colour and its opacity."""
        size = min(abs(self.difference), _DEEPEST_DIFFERENCE)
        opacity = _DEEPEST_SHADE * size / _DEEPEST_DIFFERENCE if size >= _FAINTEST_DIFFERENCE else 0.0
        return _ABOVE if self.difference > 0 else _BELOW, round(opacity, 2)

    @property
    def shade(self) -> str:
        """Translucent, for a light page or a dark one."""
        colour, opacity = self.tint
        red, green, blue = bytes.fromhex(colour[1:])
        return f"rgba({red},{green},{blue},{opacity})"

    @property
    def shade_on_white(self) -> str:
        colour, opacity = self.tint
        channels = bytes.fromhex(colour[1:])
        return "#" + bytes(round(255 + opacity * (channel - 255)) for channel in channels).hex().upper()


@dataclass(frozen=True)
class GridRow:
    label: str
    question: str
    """The whole text, of which `label` may be a short form."""
    total: GridCell
    cells: tuple[GridCell, ...]
    effect_size: float | None
    """On a variable's first row only."""
    number_format: str


@dataclass(frozen=True)
class GridGroup:
    """A battery, or one variable's categories, or variables that stand alone and have no heading."""

    heading: str
    rows: tuple[GridRow, ...]


@dataclass(frozen=True)
class GridPart:
    """The clustered variables, or the descriptive ones."""

    title: str
    note: str
    figures: str
    """What its figures and colours mean."""
    groups: tuple[GridGroup, ...]


@dataclass(frozen=True)
class SegmentGrid:
    parts: tuple[GridPart, ...]
    left_out: str
    """A sentence on what is not shown, if anything."""
    figures: str
    """What the figures and colours of all parts mean."""


def without_idle_background(table: SegmentTable) -> tuple[SegmentTable, list[str]]:
    """Without the descriptive variables that have no mark, and what they are called."""
    kept = {line.variable.name for line in table.lines if line.is_clustered or line.marks.any()}
    idle = [subject for name, subject in _subjects_in_order(table).items() if name not in kept]
    return replace(table, lines=tuple(line for line in table.lines if line.variable.name in kept)), idle


def _subjects_in_order(table: SegmentTable) -> dict[str, str]:
    return {line.variable.name: table.subjects[line.variable.name] for line in table.lines}


def client_grid(table: SegmentTable, most_lines: int) -> SegmentGrid:
    """In the personas' words. Without columns set aside, and the rare, unmarked categories of a long list."""
    n_lines, telling = Counter(line.variable.name for line in table.lines), table.telling_lines

    def is_shown(line: Line) -> bool:
        is_long = n_lines[line.variable.name] > _MOST_CATEGORIES_LISTED and not line.is_clustered
        return not is_long or line.total >= _RARE_CATEGORY or bool(line.marks.any())

    traits = (trait for cluster in range(len(table.sizes)) for trait in traits_of(table, cluster))
    by_spread = {trait.line for trait in traits if trait.form is Form.SPREAD}
    lines = []
    for line in filter(is_shown, telling):
        label = capitalised(table.subjects[line.variable.name])
        lines.append(replace(line, variable=replace(line.variable, label=label)))
        if line in by_spread and line.distances is not None:
            variable = replace(line.variable, label=f"{label}: distance from the average", value_labels=())
            lines.append(replace(line, variable=variable, total=line.total_distance, values=line.distances))
    grid = segment_grid(replace(table, lines=tuple(lines)), most_lines)
    if all(map(is_shown, telling)):
        return grid
    *clustered, background = grid.parts
    note = f"{background.note} Long lists leave out categories under {_RARE_CATEGORY:.0%}."
    return replace(grid, parts=(*clustered, replace(background, note=note)))


def _figures_note(lines: Sequence[Line]) -> str:
    kinds = sorted({"percentages" if line.is_share else "averages" for line in lines}, reverse=True)
    ticks = " A yes-or-no item shows the share of yes." * any(line.variable.is_tick for line in lines)
    figures = f"Figures are {' or '.join(kinds)}, without missing values."
    return f"{figures}{ticks} Red is above the total, and blue is below."


def segment_grid(table: SegmentTable, most_lines: int | None = None) -> SegmentGrid:
    """With more than `most_lines`, the variables that separate least are left out."""
    shown = _strongest(table, most_lines)
    n_hidden = len({line.variable.name for line in table.lines}) - len(
        {line.variable.name for line in shown.lines}
    )
    notes = (
        [f"Left out, since they separate the segments less: {counted(n_hidden, 'variable')}."]
        if n_hidden
        else []
    )
    if table.skipped:
        notes.append(f"Left out, with too many different values: {counted(len(table.skipped), 'variable')}.")
    parts = []
    for is_clustered, members in groupby(shown.lines, lambda line: line.is_clustered):
        lines, (title, note) = list(members), _CLUSTERED if is_clustered else _DESCRIPTIVE
        parts.append(GridPart(title, note, _figures_note(lines), tuple(_groups(lines))))
    return SegmentGrid(tuple(parts), " ".join(notes), _figures_note(shown.lines))


def _strongest(table: SegmentTable, most_lines: int | None) -> SegmentTable:
    """Descriptive columns separate less by nature, so they get a share of the room to themselves."""
    if most_lines is None or len(table.lines) <= most_lines:
        return table
    by_effect = sorted(table.lines, key=lambda line: -line.effect_size)
    clustered = [line for line in by_effect if line.is_clustered]
    descriptive = [line for line in by_effect if not line.is_clustered]
    descriptive = descriptive[: max(most_lines // 3, most_lines - len(clustered))]
    kept = {line.variable.name for line in (*clustered[: most_lines - len(descriptive)], *descriptive)}
    return replace(table, lines=tuple(line for line in table.lines if line.variable.name in kept))


def _group_heading(line: Line) -> str:
    return line.variable.battery or ("" if line.category is None else line.variable.label)


def _groups(lines: list[Line]) -> Iterator[GridGroup]:
    for heading, members in groupby(lines, _group_heading):
        own = list(members)
        scales = {_scale_text(line) for line in own}
        shared = scales.pop() if heading and len(scales) == 1 else None
        rows = []
        for before, line in zip([None, *own], own, strict=False):
            label = line.category if line.category is not None and not line.variable.battery else line.label
            if shared is None and _scale_text(line):
                label += f" ({_scale_text(line)})"
            is_first = before is None or before.variable.name != line.variable.name
            rows.append(grid_row(line, label, line.effect_size if is_first else None))
        if heading and heading == own[0].variable.battery and is_span(heading, own[0].variable):
            heading, shared = f"From {shared}" if shared else "", None
        yield GridGroup(f"{heading} ({shared})" if shared else heading, tuple(rows))


def _scale_text(line: Line) -> str:
    """What the ends of a scale mean, without which its mean says nothing."""
    labels = list(scale_words(line.variable).items())
    if line.is_share or len(labels) < 2:
        return ""
    return " to ".join(f"{point:g} = {words}" for point, words in (labels[0], labels[-1]))


def grid_row(line: Line, label: str, effect_size: float | None = None) -> GridRow:
    cells = (
        GridCell(float(value), value_text(line, value), _MARKS[mark], float(np.nan_to_num(difference)))
        for value, mark, difference in zip(line.values, line.marks, line.differences, strict=True)
    )
    question = with_answer(line.variable.question, line.category)
    total = GridCell(line.total, value_text(line, line.total), "", 0.0)
    return GridRow(label, question, total, tuple(cells), effect_size, line_format(line))
