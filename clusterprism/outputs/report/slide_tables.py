"""The slides' long tables, which run over as many slides as they need."""

from collections.abc import Sequence

from clusterprism.outputs.report.deck import GREY, Deck, Slide
from clusterprism.outputs.report.story import Segment
from clusterprism.outputs.report.typesetting import (
    QUIET,
    Box,
    Words,
    breaks_a_word,
    count_lines,
    cut_to,
    height_of,
)
from clusterprism.outputs.segment_grid import GridCell, GridPart

_TABLE_TYPE, _NOTE_TYPE = 11, 10
_INDENT, _NO_BREAK = "\u2002", "\u00a0"
_TOTAL_WIDTH = 0.9
_MOST_HEADING_LINES = 5

Row = list[Words]


def numbered(title: str, number: int, n_slides: int) -> str:
    """The title of one of several slides. Its number is never broken over two lines."""
    return f"{title} " + f"({number} of {n_slides})".replace(" ", _NO_BREAK) if n_slides > 1 else title


def heading_cell(text: str, *, centred: bool = False) -> Words:
    return Words(text, bold=True, fill=GREY, centred=centred, opacity=0.14)


def segment_cell(segment: Segment, text: str) -> Words:
    return Words(text, bold=True, colour=segment.ink, fill=segment.colour, centred=True)


def row_height(row: Row, widths: Sequence[float], size: float) -> float:
    spans = widths if len(row) > 1 else [sum(widths)]
    return max(height_of(words, width, size) for words, width in zip(row, spans, strict=True))


def above_a_note(body: Box, note: str) -> Box:
    return body._replace(height=body.height - height_of(Words(note), body.width, _NOTE_TYPE) - 0.08)


def add_note(slide: Slide, body: Box, note: str) -> None:
    """At the foot of the body, under what `above_a_note` leaves."""
    slide.text(body.below(above_a_note(body, note).height + 0.05), [Words(note, colour=QUIET)], _NOTE_TYPE)


def _split(blocks: list[list[Row]], heights: dict[int, float], room: float) -> list[list[Row]]:
    """A block stays on one slide if any can hold it. Otherwise its subheading is repeated on the next."""
    pages: list[list[Row]] = [[]]

    def height(rows: list[Row]) -> float:
        return sum(heights[id(row)] for row in rows)

    for block in blocks:
        subheading = block[:1] if len(block[0]) == 1 else []
        opening = block if height(block) <= room else block[:4]
        if pages[-1] and height(pages[-1] + opening) > room:
            pages.append([])
        for place, row in enumerate(block):
            if place > len(subheading) and height([*pages[-1], row]) > room:
                pages.append(list(subheading))
            pages[-1].append(row)
    return pages


def _paged(
    deck: Deck, title: str, widths: Sequence[float], heading: Row, blocks: list[list[Row]], note: str
) -> None:
    """A table over as many slides as it needs, filled evenly."""
    area = above_a_note(deck.body, note)

    def split(size: int, part: float = 1.0) -> list[list[Row]]:
        heights = {id(row): row_height(row, widths, size) for block in blocks for row in block}
        return _split(blocks, heights, part * (area.height - row_height(heading, widths, size)))

    def is_whole(size: int) -> bool:
        cells = zip(heading, widths, strict=True)
        return not any(breaks_a_word(words.text, width, size, bold=True) for words, width in cells)

    n_pages = len(split(_TABLE_TYPE))
    size = next(
        (size for size in (14, 13, 12) if is_whole(size) and len(split(size)) == n_pages), _TABLE_TYPE
    )
    # Even slides are not worth a block that is broken.
    n_rows = sum(map(len, split(size)))
    trials = (split(size, part) for part in (0.6, 0.7, 0.8, 0.9, 1))
    pages = next(found for found in trials if (len(found), sum(map(len, found))) == (n_pages, n_rows))
    fullest = max(sum(row_height(row, widths, size) for row in (heading, *page)) for page in pages)
    stretch = min(1.35, area.height / fullest)
    for number, page in enumerate(pages, 1):
        slide = deck.slide(numbered(title, number, len(pages)))
        heights = [row_height(row, widths, size) for row in (heading, *page)]
        slide.table(area, widths, [heading, *page], [stretch * height for height in heights], size)
        add_note(slide, deck.body, note)


def _figure_cell(cell: GridCell) -> Words:
    colour, opacity = cell.tint
    return Words(
        f"{cell.text} {cell.mark}".strip(), bool(cell.mark), fill=colour, centred=True, opacity=opacity
    )


def add_segment_table(deck: Deck, part: GridPart, segments: list[Segment], note: str) -> None:
    """Where a name would not fit its column whole, all columns go by number and the note has the names."""
    whole = deck.body.width
    longest = max(len(row.label) for group in part.groups for row in group.rows)
    label_share = 0.22 if longest < 28 else 0.3 if longest < 45 else 0.42
    width = min(2.9, (whole * (1 - label_share) - _TOTAL_WIDTH) / len(segments))
    widths = [whole - _TOTAL_WIDTH - width * len(segments), _TOTAL_WIDTH, *[width] * len(segments)]
    names = [f"{each.cluster + 1}. {each.name}" for each in segments]
    if any(
        breaks_a_word(name, width, _TABLE_TYPE, bold=True)
        or count_lines(name, width - 0.1, _TABLE_TYPE, bold=True) > _MOST_HEADING_LINES
        for name in names
    ):
        note, names = (
            f"{' · '.join(name.replace(' ', _NO_BREAK, 1) for name in names)}\n{note}",
            [str(each.cluster + 1) for each in segments],
        )
    heading = [
        heading_cell(""),
        heading_cell("Total", centred=True),
        *(
            segment_cell(each, f"{name}\n{each.share_text}")
            for each, name in zip(segments, names, strict=True)
        ),
    ]
    blocks, has_headings = [], any(group.heading for group in part.groups)
    for group in part.groups:
        rows = [
            [
                Words(
                    _INDENT * bool(group.heading) + cut_to(row.label, widths[0], _TABLE_TYPE, 5),
                    # Otherwise it would pass for the last category of the variable above it.
                    bold=has_headings and not group.heading,
                ),
                *map(_figure_cell, (row.total, *(row.cells[each.cluster] for each in segments))),
            ]
            for row in group.rows
        ]
        subheading = [Words(cut_to(group.heading, whole, _TABLE_TYPE, 3, bold=True), bold=True)]
        blocks += [[subheading, *rows]] if group.heading else [[row] for row in rows]
    _paged(deck, part.title, widths, heading, blocks, note)


def add_rules(deck: Deck, segments: list[Segment], note: str) -> None:
    whole = deck.body.width
    widths = (0.25 * whole, 0.75 * whole - 2.9, 1.3, 1.6)
    heading = [
        heading_cell("Segment"),
        heading_cell("If"),
        heading_cell("Share of all records", centred=True),
        heading_cell("Of those, in the segment", centred=True),
    ]
    rules = [(segment, rule) for segment in segments for rule in segment.rules]
    blocks = [
        [
            [
                segment_cell(segment, f"{segment.cluster + 1}. {segment.name}"),
                Words(
                    "\nand ".join(cut_to(words, widths[1] - 0.4, 11, 3) for words in rule.words) or "Always"
                ),
                Words(f"{rule.share:.0%}", centred=True),
                Words(f"{rule.purity:.0%}", centred=True),
            ]
        ]
        for segment, rule in rules
    ]
    _paged(deck, "Appendix: rules of thumb", widths, heading, blocks, note)
