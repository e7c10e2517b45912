"""The slides' native charts: bars beside a table's rows, the map, and the typing tool's curve."""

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

from clusterprism.analysis import FitRecord
from clusterprism.outputs.charts.biplot import map_points, number_places, shown_axes
from clusterprism.outputs.report.deck import GREY, Slide, fill_frame
from clusterprism.outputs.report.story import Segment
from clusterprism.outputs.report.typesetting import INK, Box
from clusterprism.segments.selection import ShortModels

_MARKERS = (XL_MARKER_STYLE.CIRCLE, XL_MARKER_STYLE.SQUARE, XL_MARKER_STYLE.DIAMOND, XL_MARKER_STYLE.TRIANGLE)
_PALE = "#C9CCD4"

Bar = tuple[str, float | None, str]
"""A label, a value and a colour."""


def add_bars(slide: Slide, box: Box, name: str, bars: Sequence[Bar], span: tuple[float, float]) -> None:
    """One bar beside each row of a table."""
    labels, values, colours = zip(*bars, strict=True)
    chart = slide.chart(box, XL_CHART_TYPE.BAR_CLUSTERED, labels, {name: values}, "0.00")
    fill_frame(chart)
    chart.value_axis.visible = False
    chart.value_axis.minimum_scale, chart.value_axis.maximum_scale = span
    axis, plot = chart.category_axis, chart.plots[0]
    axis.reverse_order, axis.tick_label_position = True, XL_TICK_LABEL_POSITION.NONE
    axis.major_tick_mark, plot.vary_by_categories = XL_TICK_MARK.NONE, False
    plot.gap_width = int(np.clip(100 * (box.height / len(bars) / 0.3 - 1), 60, 400))
    series = plot.series[0]
    series.invert_if_negative = False
    # PowerPoint draws a negative bar white once it has a colour of its own.
    is_uniform = len(set(colours)) == 1
    for shape, colour in [(series, colours[0])] if is_uniform else zip(series.points, colours, strict=True):
        slide.fill(shape.format.fill, colour)


def _mark(slide: Slide, series: Any, style: XL_MARKER_STYLE, size: int, colour: str) -> None:
    series.marker.style, series.marker.size = style, size
    # LibreOffice colours a marker by its series, and PowerPoint by the marker's own fill.
    slide.fill(series.format.fill, colour)
    slide.fill(series.marker.format.fill, colour)
    slide.paint(series.marker.format.line.color, colour)


def add_map(slide: Slide, box: Box, result: FitRecord, segments: list[Segment], rows: np.ndarray) -> None:
    """The `rows` in their segments' colours, and a number on each segment."""
    points, labels = map_points(result), result.labels
    series = [(each.name, points[rows[labels[rows] == each.cluster]].round(4).tolist()) for each in segments]
    places = number_places(result, shown_axes(result, (0, 1)))
    series += [(f"Number of {each.name}", [places[each.cluster].tolist()]) for each in segments]
    chart = slide.scatter(box, series)
    drawn = list(chart.plots[0].series)
    for segment, cloud, centre in zip(segments, drawn, drawn[len(segments) :], strict=False):
        style = _MARKERS[segment.cluster % len(_MARKERS)]
        _mark(slide, cloud, style, 5 if len(rows) > 300 else 7, segment.colour)
        _mark(slide, centre, XL_MARKER_STYLE.CIRCLE, 5, INK)
        slide.badge(centre.points[0], f" {segment.cluster + 1} ")
    _frame(chart, points[rows])


def add_locator(slide: Slide, box: Box, result: FitRecord, segment: Segment, rows: np.ndarray) -> None:
    """The map again, with one segment's `rows` in colour and the others in grey."""
    points, is_own = map_points(result)[rows].round(4), result.labels[rows] == segment.cluster
    series = [("Other segments", points[~is_own].tolist()), (segment.name, points[is_own].tolist())]
    chart = slide.scatter(box, series)
    for cloud, colour in zip(chart.plots[0].series, (_PALE, segment.colour), strict=True):
        _mark(slide, cloud, XL_MARKER_STYLE.CIRCLE, 4, colour)
    _frame(chart, points)


def _frame(chart: Any, points: np.ndarray) -> None:
    for axis, values in zip((chart.category_axis, chart.value_axis), points.T, strict=True):
        axis.tick_label_position, axis.major_tick_mark = XL_TICK_LABEL_POSITION.NONE, XL_TICK_MARK.NONE
        margin = 0.04 * float(np.ptp(values)) or 1.0
        axis.minimum_scale, axis.maximum_scale = float(values.min()) - margin, float(values.max()) + margin


def add_typing_curve(slide: Slide, box: Box, models: ShortModels, colour: str) -> None:
    rates = models.accuracies
    lines: dict[str, Sequence[float]] = {
        "All records": [each.overall for each in rates],
        "The hardest segment": [float(np.nanmin(each.by_cluster)) for each in rates],
    }
    counts = [str(count + 1) for count in range(len(rates))]
    chart = slide.chart(box, XL_CHART_TYPE.LINE_MARKERS, counts, lines, "0%")
    chart.value_axis.minimum_scale, chart.value_axis.maximum_scale, chart.has_legend = 0, 1, True
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
    chart.category_axis.tick_labels.font.size = slide.type_size(10)
    for axis, title in ((chart.category_axis, "Questions"), (chart.value_axis, "In their own segment")):
        axis.axis_title.text_frame.text = title
        font = axis.axis_title.text_frame.paragraphs[0].runs[0].font
        font.size, font.bold = slide.type_size(12), False
        slide.paint(font.color, INK)
    for series, shade in zip(chart.plots[0].series, (colour, GREY), strict=True):
        slide.paint(series.format.line.color, shade)
        series.format.line.width, series.smooth = slide.type_size(2), False
        _mark(slide, series, XL_MARKER_STYLE.CIRCLE, 5, shade)
