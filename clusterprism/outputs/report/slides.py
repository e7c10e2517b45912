"""PowerPoint slides for a client, in the report's order. Every chart and table can be edited."""

from dataclasses import replace

from clusterprism.analysis import result_warnings
from clusterprism.errors import UserError
from clusterprism.outputs.cards import TRAITS_ON_A_CARD, Point
from clusterprism.outputs.charts.theme import CLUSTER_COLOURS, sample_rows
from clusterprism.outputs.descriptions import rules_sentence
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report import story
from clusterprism.outputs.report.deck import GREY, Deck
from clusterprism.outputs.report.methods import describe_methods
from clusterprism.outputs.report.slide_charts import Bar, add_bars, add_locator, add_map, add_typing_curve
from clusterprism.outputs.report.slide_tables import (
    Row,
    above_a_note,
    add_note,
    add_rules,
    add_segment_table,
    heading_cell,
    numbered,
    row_height,
    segment_cell,
)
from clusterprism.outputs.report.standing import how_to_read, standing_of, without_advice
from clusterprism.outputs.report.story import Segment
from clusterprism.outputs.report.template import Template
from clusterprism.outputs.report.typesetting import QUIET, Box, Words, cut_to, height_of
from clusterprism.outputs.segment_grid import client_grid, without_idle_background
from clusterprism.tables.wording import counted

_MOST_POINTS = 1000
_MOST_SEGMENT_LINES = 120
_SEGMENTS_PER_TABLE = 8
_MOST_IN_A_LEGEND = 10
_HEADING_HEIGHT = 0.34
_SMALLEST_TYPE = 11
_FEWEST_TRAITS, _MOST_BACKGROUND_ROWS = 3, 4
_GAP = 0.2
_LOWEST_LOCATOR = 2.4


def slides(findings: Findings, *, appendix: bool = True, template: bytes | None = None) -> bytes:
    """A title, a summary, a persona for each segment, the map, how to read them, and the segment table."""
    result, segments = findings.result, story.reported_segments(findings)
    if not segments:
        raise UserError(
            f"{result.model.title} groups variables, so it has no clusters for slides. Write .html or .xlsx."
        )
    file = Template(template, CLUSTER_COLOURS)
    theme = {} if template is None else file.accents(len(segments))
    if theme:
        segments = [replace(each, colour=colour) for each, colour in zip(segments, theme, strict=True)]
    deck = Deck(file, theme)
    deck.cover(story.title_of(result), [story.base_of(result), *result.report_notes.splitlines()])
    _summary(deck, findings, segments)
    for segment in segments:
        _persona(deck, findings, segment, story.bar_reach(segments))
    _map(deck, findings, segments)
    answers = [
        words
        for question, answer in how_to_read(findings)
        for words in (Words(question, bold=True, scale=1.1), Words(answer), Words(" ", scale=0.4))
    ]
    deck.slide("How to read these segments").text(deck.body, answers[:-1], 18)
    grid = client_grid(without_idle_background(findings.description.table)[0], _MOST_SEGMENT_LINES)
    for part in grid.parts:
        for batch in story.in_batches(segments, _SEGMENTS_PER_TABLE):
            add_segment_table(deck, part, batch, f"{part.figures} {part.note} {grid.left_out}".strip())
    if appendix:
        _appendix(deck, findings, segments)
    return deck.to_bytes()


def _summary(deck: Deck, findings: Findings, segments: list[Segment]) -> None:
    """As few slides as hold every card. Each says what kind of segments these are."""
    body, standing = deck.body, standing_of(findings)
    verdict = [Words(standing.heading, bold=True), Words(standing.text, scale=0.9)]
    panel = sum(height_of(words, body.width - 0.2, 13) for words in verdict) + 0.2
    room = body.height - panel - 0.12 - _HEADING_HEIGHT
    rest = body.width - 1.4
    widths = (0.5, 0.29 * rest, 0.9, 0.11 * rest, 0.6 * rest)

    def row_of(segment: Segment, n_points: int) -> Row:
        points = (
            f"{cut_to(point.text, widths[-1] - 1.2, _SMALLEST_TYPE, 2)} ({point.value} against {point.total})"
            for point in segment.points[:n_points]
        )
        return [
            segment_cell(segment, str(segment.cluster + 1)),
            Words(segment.name, bold=True, scale=1.15),
            Words(segment.share_text, bold=True, centred=True, scale=1.15),
            Words(""),
            Words("\n".join(points) or story.EMPTY_SEGMENT),
        ]

    def rows_with(n_points: int) -> dict[int, Row]:
        return {segment.cluster: row_of(segment, n_points) for segment in segments}

    def fit_one_slide(rows: dict[int, Row]) -> bool:
        return len(rows) * max(row_height(row, widths, _SMALLEST_TYPE) for row in rows.values()) <= room

    # Seeing all segments at once is worth the third trait.
    rows = next(filter(fit_one_slide, map(rows_with, (TRAITS_ON_A_CARD, 2))), rows_with(TRAITS_ON_A_CARD))

    def tallest(size: int) -> float:
        return max(row_height(row, widths, size) for row in rows.values())

    batches = story.in_batches(segments, max(int(room / tallest(_SMALLEST_TYPE)), 1))
    height = min(room / len(batches[0]), max(1.5, tallest(_SMALLEST_TYPE)))
    size = next((size for size in (16, 14, 13, 12) if tallest(size) <= height), _SMALLEST_TYPE)
    titles = ("", "Segment", "Share", "", "What sets it apart (segment against total)")
    heading = [replace(heading_cell(title, centred=title == "Share"), scale=12 / size) for title in titles]
    for number, batch in enumerate(batches, 1):
        slide = deck.slide(numbered(f"Summary: {counted(len(segments), 'segment')}", number, len(batches)))
        shown = [rows[segment.cluster] for segment in batch]
        slide.table(body, widths, [heading, *shown], [_HEADING_HEIGHT, *[height] * len(batch)], size)
        box = Box(
            body.left + sum(widths[:3]), body.top + _HEADING_HEIGHT, widths[3] - 0.1, height * len(batch)
        )
        bars: list[Bar] = [(segment.name, segment.share, segment.colour) for segment in batch]
        add_bars(slide, box, "Share", bars, (0, max(segment.share for segment in segments)))
        slide.text(Box(body.left, box.bottom + 0.12, body.width, panel), verdict, 13, tint=GREY)


def _persona(deck: Deck, findings: Findings, segment: Segment, reach: float) -> None:
    slide, body, has_background = deck.slide(segment.name), deck.body, story.has_background(findings)
    side = body._replace(width=max(0.2 * body.width, 2.1))
    number = [[segment_cell(segment, f"Segment {segment.cluster + 1}")]]
    slide.table(side, [side.width], number, [_HEADING_HEIGHT], 14)
    remarks = [*segment.remarks, *[story.NO_BACKGROUND] * (has_background and not segment.background)]
    about = [Words(segment.share_text, bold=True, scale=3), Words(f"{segment.size}."), Words(segment.rank)]
    about += [Words(remark, colour=QUIET, scale=0.9) for remark in remarks if segment.traits]
    slide.text(side.below(_HEADING_HEIGHT), about, 14, 8, tint=segment.colour)
    area = body.beside(side.width + _GAP)
    if not segment.traits:
        slide.text(area, [Words(story.EMPTY_SEGMENT)], 18)
        return
    bar_width = 0.2 * area.width
    widths = (area.width - bar_width - 2.2, 1.1, 1.1, bar_width)
    listed, size, height = _persona_rows(segment, widths[0], area.height - _HEADING_HEIGHT)
    titles = ("What sets it apart", "Segment", "Total", "Difference")
    rows = [
        [
            replace(heading_cell(title, centred=place > 0), scale=13 / size)
            for place, title in enumerate(titles)
        ]
    ]
    bars: list[Bar] = []
    for point in listed:
        if point is None:
            rows.append([replace(heading_cell("Who they are"), scale=13 / size)])
            bars.append((" ", None, segment.colour))
            continue
        text = cut_to(point.text, widths[0], size, 4)
        rows.append(
            [Words(text), Words(point.value, bold=True, centred=True), Words(point.total, centred=True)]
        )
        bars.append((point.text, point.lead, segment.colour))
    slide.table(area, widths, rows, [_HEADING_HEIGHT, *[height] * len(listed)], size)
    box = Box(area.left + sum(widths[:3]), area.top + _HEADING_HEIGHT, bar_width, height * len(listed))
    add_bars(slide, box, "Standard deviations from the total", bars, (-reach, reach))
    rest = area.below(_HEADING_HEIGHT + box.height + _GAP)
    if rest.height >= _LOWEST_LOCATOR and findings.can_assign:
        slide.text(rest._replace(height=_HEADING_HEIGHT), [Words("Where it lies on the map", bold=True)], 13)
        rest, result = rest.below(_HEADING_HEIGHT), findings.result
        rest = rest._replace(width=min(rest.width, 1.5 * rest.height))
        add_locator(slide, rest, result, segment, sample_rows(result.labels, _MOST_POINTS // 2))


def _persona_rows(segment: Segment, width: float, room: float) -> tuple[list[Point | None], int, float]:
    """The rows that fit, with their type and height. None is the subheading. The weakest traits go first."""
    traits, background = list(segment.traits), list(segment.background[:_MOST_BACKGROUND_ROWS])
    while True:
        listed: list[Point | None] = [*traits, *([None, *background] if background else [])]
        height = room / len(listed)
        for size in (16, 15, 14, 13, 12):
            needed = max(
                height_of(Words(cut_to(each.text, width, 12, 4)), width, size) for each in listed if each
            )
            if max(needed, 0.45) <= height or (size == 12 and len(listed) == 1):
                return listed, size, min(height, max(needed, 0.7))
        if len(traits) > max(_FEWEST_TRAITS, 2 * len(background)) or not background:
            traits.pop()
        else:
            background.pop()


def _map(deck: Deck, findings: Findings, segments: list[Segment]) -> None:
    result, slide = findings.result, deck.slide("Map: similar records lie close together")
    rows, shown = sample_rows(result.labels, _MOST_POINTS), [each for each in segments if each.share]
    note = story.map_note(result, len(rows))
    area = above_a_note(deck.body, note)
    add_map(slide, area._replace(width=0.6 * area.width), result, shown, rows)
    side = area.beside(0.6 * area.width + _GAP)
    if len(shown) <= _MOST_IN_A_LEGEND:
        widths, size = (0.45, side.width - 0.45), 12 if len(shown) <= 6 else 10
        legend = [[segment_cell(each, str(each.cluster + 1)), Words(each.name, bold=True)] for each in shown]
        heights = [row_height(row, widths, size) for row in legend]
        slide.table(side, widths, legend, heights, size)
        side = side.below(sum(heights) + 0.15)
    directions = [
        words
        for way, phrases in story.map_directions(result).items()
        for words in (Words(way, bold=True), Words("\n".join(phrases)))
    ]
    slide.text(side, directions, 14, 8)
    add_note(slide, deck.body, note)


def _typing_tool(deck: Deck, findings: Findings, colour: str) -> None:
    tool, slide = findings.typing_tool, deck.slide("Appendix: how few questions assign a new person")
    slide.text(deck.body._replace(height=0.7), [Words(without_advice(tool.sentence))], 16)
    area = deck.body.below(0.75)
    add_typing_curve(slide, area._replace(width=0.55 * area.width), tool.models, colour)
    questions = enumerate(tool.scorecard.questions, 1)
    asked = [
        Words("The questions", bold=True),
        *(Words(f"{place}. {each.variable.label}") for place, each in questions),
    ]
    slide.text(area.beside(0.55 * area.width + _GAP), asked, 14, 8)


def _appendix(deck: Deck, findings: Findings, segments: list[Segment]) -> None:
    brief = story.with_brief_names(findings, segments)
    if findings.can_assign:
        add_rules(deck, segments, rules_sentence(brief.result, findings.rules))
    if findings.has_typing_tool:
        _typing_tool(deck, brief, segments[0].colour)
    if verdict := brief.verdict:
        checks = [
            words
            for answer in verdict.answers
            for words in (Words(answer.question, bold=True), Words(answer.text))
        ]
        warnings = [Words(without_advice(warning)) for warning in result_warnings(brief.result)]
        warnings[:0] = [Words("Cautions", bold=True)] * bool(warnings)
        deck.slide("Appendix: the checks").text(deck.body, checks + warnings, 16, 9)
    methods = describe_methods(brief)
    references = [Words(work, colour=QUIET, scale=0.85) for work in methods.references]
    deck.slide("Appendix: methods").text(deck.body, [Words(methods.paragraph), *references], 14, 7)
