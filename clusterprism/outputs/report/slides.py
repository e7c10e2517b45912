"""PowerPoint slides in the report's order and colours. Every chart and table can be edited."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.util import Pt

from clusterprism.analysis import result_warnings
from clusterprism.analysis.verdict import verdict_heading
from clusterprism.errors import UserError
from clusterprism.outputs.charts.biplot import map_points
from clusterprism.outputs.charts.theme import ACCENT, CLUSTER_COLOURS, MUTED, sample_rows
from clusterprism.outputs.charts.traits import TYPING_CAPTION
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report.deck import (
    BOTTOM,
    INK,
    LEFT,
    QUIET,
    TOP,
    WIDTH,
    Box,
    Deck,
    Slide,
    Words,
    badge_point,
    colour,
    cut_to,
    fill_frame,
)
from clusterprism.outputs.report.methods import describe_methods
from clusterprism.outputs.report.slide_tables import (
    FOOTNOTE,
    add_rules,
    add_segment_table,
    cluster_cell,
    heading_cell,
)
from clusterprism.outputs.report.story import (
    Segment,
    base_of,
    in_batches,
    map_directions,
    reported_segments,
    title_of,
)
from clusterprism.outputs.segment_grid import SHADING_NOTE, GridRow, segment_grid

_MOST_POINTS = 1000
_MOST_SEGMENT_LINES = 80
_CLUSTERS_PER_TABLE = 8
_CLUSTERS_PER_OVERVIEW = 10
_MOST_TRAIT_ROWS = 10
_MOST_DESCRIPTIVE_ROWS = 3
_MARKERS = (XL_MARKER_STYLE.CIRCLE, XL_MARKER_STYLE.SQUARE, XL_MARKER_STYLE.DIAMOND, XL_MARKER_STYLE.TRIANGLE)


def slides(findings: Findings, *, appendix: bool = True) -> bytes:
    """A title, the clusters at a glance, the map, a slide on each, the segment table and the rules."""
    result, deck, segments = findings.result, Deck(CLUSTER_COLOURS), reported_segments(findings)
    if not segments:
        raise UserError(
            f"{result.model.title} groups variables, so it has no clusters for slides. Write .html or .xlsx."
        )
    deck.cover(title_of(result), base_of(result)).text(
        Box(LEFT, 4.0, WIDTH, 3.0), [Words(result.report_notes)], 16
    )
    for batch in in_batches(segments, _CLUSTERS_PER_OVERVIEW):
        _overview(deck, findings, batch)
    _map(deck, findings, segments)
    for segment in segments:
        _segment(deck, findings, segment)
    grid = segment_grid(findings.description.table, _MOST_SEGMENT_LINES)
    for batch in in_batches(segments, _CLUSTERS_PER_TABLE):
        for part in grid.parts:
            add_segment_table(deck, part, batch, f"{part.note} {SHADING_NOTE} {grid.left_out}")
    if findings.can_assign:
        add_rules(deck, findings, segments)
    if appendix:
        _appendix(deck, findings)
    return deck.to_bytes()


def _bars(
    slide: Slide,
    box: Box,
    name: str,
    bars: Sequence[tuple[str, float | None, str]],
    span: tuple[float, float],
) -> None:
    """One bar, as label, value and colour, beside each row of a table."""
    labels, values, colours = zip(*bars, strict=True)
    chart = slide.chart(box, XL_CHART_TYPE.BAR_CLUSTERED, labels, {name: values}, "0.00")
    fill_frame(chart)
    chart.value_axis.visible = False
    chart.value_axis.minimum_scale, chart.value_axis.maximum_scale = span
    axis, plot = chart.category_axis, chart.plots[0]
    axis.reverse_order, axis.tick_label_position = True, XL_TICK_LABEL_POSITION.NONE
    axis.major_tick_mark, plot.gap_width, plot.vary_by_categories = XL_TICK_MARK.NONE, 70, False
    series = plot.series[0]
    series.invert_if_negative = False
    # PowerPoint draws a negative bar white once it has a colour of its own.
    for shape, hexadecimal in (
        [(series, colours[0])] if len(set(colours)) == 1 else zip(series.points, colours, strict=True)
    ):
        shape.format.fill.solid()
        shape.format.fill.fore_color.rgb = colour(hexadecimal)


def _overview(deck: Deck, findings: Findings, segments: list[Segment]) -> None:
    slide, widths, head = deck.slide("The clusters at a glance"), (0.5, 6.0, 2.9, 2.73), 0.35
    height = min(0.7, 3.9 / len(segments))
    size = 16 if height > 0.6 else 12
    rows = [[heading_cell(""), heading_cell("Cluster"), heading_cell("Size"), heading_cell("")]]
    for segment in segments:
        name = cut_to(segment.heading, widths[1], size, 2 if height > 0.48 else 1)
        rows.append(
            [
                cluster_cell(segment, str(segment.cluster + 1)),
                Words(name),
                Words(cut_to(segment.size, widths[2], size, 2)),
            ]
        )
    slide.table(TOP, widths, rows, [head, *[height] * len(segments)], size)
    box = Box(LEFT + sum(widths[:3]), TOP + head, widths[3], height * len(segments))
    bars = [(segment.name, segment.share, segment.colour) for segment in segments]
    _bars(slide, box, "Share", bars, (0, float(findings.description.table.shares.max())))
    if verdict := findings.verdict:
        top = box.top + box.height + 0.25
        answers = Words(
            " ".join(f"{answer.question} {answer.short}." for answer in verdict.answers), colour=QUIET
        )
        paragraphs = [Words(verdict_heading(verdict), bold=True), Words(verdict.advice), answers]
        slide.text(Box(LEFT, top, WIDTH, 7.2 - top), paragraphs, 16)


def _mark(series: Any, style: XL_MARKER_STYLE, size: int, fill: str, edge: str) -> None:
    series.marker.style, series.marker.size = style, size
    series.marker.format.fill.solid()
    series.marker.format.fill.fore_color.rgb = colour(fill)
    series.marker.format.line.color.rgb = colour(edge)


def _axis_titles(chart: Any, across: str, up: str) -> None:
    for axis, title in ((chart.category_axis, across), (chart.value_axis, up)):
        axis.axis_title.text_frame.text = title
        font = axis.axis_title.text_frame.paragraphs[0].runs[0].font
        font.size, font.bold = Pt(12), False


def _map(deck: Deck, findings: Findings, segments: list[Segment]) -> None:
    result, slide = findings.result, deck.slide("Map: similar rows lie close together")
    points, rows = map_points(result), sample_rows(result.labels, _MOST_POINTS)
    shown = [segment for segment in segments if segment.share]
    series = [
        (each.name, points[rows[result.labels[rows] == each.cluster]].round(4).tolist()) for each in shown
    ]
    for each in shown:
        members = result.labels == each.cluster
        series.append(
            (f"Centre of {each.name}", [np.average(points[members], 0, result.weights[members]).tolist()])
        )
    chart = slide.scatter(Box(LEFT, TOP, 7.6, BOTTOM - TOP), series)
    drawn = list(chart.plots[0].series)
    for segment, cloud, centre in zip(shown, drawn, drawn[len(shown) :], strict=False):
        _mark(
            cloud,
            _MARKERS[segment.cluster % len(_MARKERS)],
            4 if len(rows) > 300 else 7,
            segment.colour,
            segment.colour,
        )
        _mark(centre, XL_MARKER_STYLE.CIRCLE, 5, INK, INK)
        badge_point(centre.points[0], Words(f" {segment.cluster + 1} ", True, "#FFFFFF", INK, True))
    for axis in (chart.category_axis, chart.value_axis):
        axis.tick_label_position, axis.major_tick_mark = XL_TICK_LABEL_POSITION.NONE, XL_TICK_MARK.NONE
    names = [*result.component_names, "Each cluster in a strip of its own"][:2]
    _axis_titles(chart, *names)
    left, width = 8.3, 4.43
    named = shown if len(shown) <= _CLUSTERS_PER_OVERVIEW else []
    if named:
        legend = [
            [
                cluster_cell(each, str(each.cluster + 1)),
                Words(cut_to(each.heading, width - 0.4, 11, 1, bold=True)),
            ]
            for each in named
        ]
        slide.table(TOP, (0.4, width - 0.4), legend, [0.28] * len(named), 11, left)
    top = TOP + 0.28 * len(named) + 0.2
    directions = [
        words
        for side, phrases in map_directions(result).items()
        for words in (Words(side, bold=True), *(Words(phrase[0].upper() + phrase[1:]) for phrase in phrases))
    ]
    slide.text(Box(left, top, width, BOTTOM - top), directions, 14, 9)
    sampled = f" A sample of {len(rows):,} of {result.n_rows:,} rows." * (len(rows) < result.n_rows)
    slide.text(FOOTNOTE, [Words(f"Numbers mark the centres of the clusters.{sampled}", colour=QUIET)], 10)


def _segment(deck: Deck, findings: Findings, segment: Segment) -> None:
    slide = deck.slide(segment.heading)
    is_wordy = any(len(line.label) > 35 for line in findings.description.table.lines)
    widths, size = ((7.4, 1.2, 1.0, 2.53), 12) if is_wordy else ((4.6, 1.5, 1.5, 4.53), 14)
    slide.table(TOP - 0.1, [WIDTH], [[cluster_cell(segment, segment.size)]], [0.34], 14)
    others = segment.descriptive_traits[:_MOST_DESCRIPTIVE_ROWS]
    listed: list[GridRow | None] = [*segment.traits[: _MOST_TRAIT_ROWS - len(others) - bool(others)]]
    listed += [None, *others] if others else []
    top, head, height = TOP + 0.3, 0.34, 0.5
    if not listed:
        slide.text(Box(LEFT, top, WIDTH, 1), [Words(findings.description.sentence(segment.cluster))], 16)
        return
    titles = ("This cluster", "Total", "Below or above the total")
    rows = [[heading_cell("What sets it apart"), *(heading_cell(title, centred=True) for title in titles)]]
    bars: list[tuple[str, float | None, str]] = []
    for row in listed:
        if row is None:
            rows.append([Words("What else is significantly different", bold=True)])
            bars.append((" ", None, segment.colour))
            continue
        cell, label = row.cells[segment.cluster], cut_to(row.label, widths[0], size, 2 if is_wordy else 1)
        rows.append(
            [Words(label), Words(cell.text, bold=True, centred=True), Words(row.total.text, centred=True)]
        )
        bars.append((row.label, cell.difference, segment.colour))
    slide.table(top, widths, rows, [head, *[height] * len(listed)], size)
    reach = findings.description.table.largest_difference
    box = Box(LEFT + sum(widths[:3]), top + head, widths[3], height * len(listed))
    _bars(slide, box, "Standard deviations from the total", bars, (-reach, reach))


def _typing_tool(deck: Deck, findings: Findings) -> None:
    tool, slide = findings.typing_tool, deck.slide("How few questions assign a new person")
    slide.text(Box(LEFT, TOP - 0.1, WIDTH, 0.6), [Words(tool.sentence)], 16)
    rates = tool.models.accuracies
    lines: dict[str, Sequence[float]] = {
        "All rows": [each.overall for each in rates],
        "The hardest cluster": [float(np.nanmin(each.by_cluster)) for each in rates],
    }
    counts = [str(count + 1) for count in range(len(rates))]
    chart = slide.chart(Box(LEFT, TOP + 0.5, 6.6, 5.0), XL_CHART_TYPE.LINE_MARKERS, counts, lines, "0%")
    chart.value_axis.minimum_scale, chart.value_axis.maximum_scale, chart.has_legend = 0, 1, True
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
    chart.category_axis.tick_labels.font.size = Pt(10)
    _axis_titles(chart, "Questions", "In their own cluster")
    for series, hexadecimal in zip(chart.plots[0].series, (ACCENT, MUTED), strict=True):
        series.format.line.color.rgb, series.format.line.width, series.smooth = (
            colour(hexadecimal),
            Pt(2),
            False,
        )
        _mark(series, XL_MARKER_STYLE.CIRCLE, 5, hexadecimal, hexadecimal)
    n_lines, size = (2, 12) if tool.n_questions <= 10 else (1, 10)
    asked = [
        Words(cut_to(f"{place}. {question.variable.label}", 5.2, size, n_lines))
        for place, question in enumerate(tool.scorecard.questions, 1)
    ]
    slide.text(Box(7.5, TOP + 0.5, 5.23, 5.0), asked, 14, 8)
    slide.text(FOOTNOTE, [Words(TYPING_CAPTION, colour=QUIET)], 10, 8)


def _appendix(deck: Deck, findings: Findings) -> None:
    body, verdict = Box(LEFT, TOP, WIDTH, 7.2 - TOP), findings.verdict
    if findings.has_typing_tool:
        _typing_tool(deck, findings)
    if verdict:
        checks = [Words(f"{'✓' if each.is_good else '✗'}  {each.text}") for each in verdict.findings]
        warnings = [Words(f"Warning: {warning}") for warning in result_warnings(findings.result)]
        deck.slide(verdict_heading(verdict)).text(body, checks + warnings, 16)
    methods = describe_methods(findings)
    references = [Words(work, colour=QUIET) for work in methods.references]
    deck.slide("Methods").text(body, [Words(methods.paragraph), *references], 14, 8)
