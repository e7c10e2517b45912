"""Text, tables and native charts on PowerPoint slides.

Lengths are in inches and type in points, on a slide 7.5 inches high. Both are scaled to the template's size.
"""

import copy
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from lxml import etree
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import XL_CHART_TYPE, XL_LABEL_POSITION
from pptx.enum.dml import MSO_THEME_COLOR
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Emu, Inches, Pt

from clusterprism.outputs.report.template import Template, inherited_size, placeholders, title_of
from clusterprism.outputs.report.typesetting import INK, PADDING, QUIET, SIDE_PADDING, Box, Words, height_of
from clusterprism.tables import to_xlsx_bytes

GREY = "#848A96"
_HEIGHT = 7.5
_PLAIN_TABLE_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"
_BORDER = (
    f'<a:lnB {nsdecls("a")} w="6350"><a:solidFill><a:srgbClr val="{GREY[1:]}"><a:alpha val="35000"/>'
    "</a:srgbClr></a:solidFill></a:lnB>"
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_PLACEHOLDER_MARGIN = 0.2
_SMALLEST_TITLE = 12


def printable(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _fitted(paragraphs: Sequence[Words], box: Box, size: float, smallest: float) -> tuple[list[Words], float]:
    """The type shrinks until the text fits. What does not fit even then is left out, with an ellipsis."""
    shown = list(paragraphs)
    while shown and sum(height_of(words, box.width, size) for words in shown) > box.height:
        if size > smallest:
            size -= 1
        elif len(shown[-1].text) > 20:
            shown[-1] = replace(shown[-1], text=shown[-1].text[:-20] + "…")
        elif len(shown) > 1:
            shown.pop()
        else:
            break
    return shown, size


class _Categories(CategoryChartData):
    """python-pptx would store a label such as "=1+1" in the chart's own workbook as a formula."""

    @property
    def xlsx_blob(self) -> bytes:
        columns = {"": [category.label for category in self.categories]} | {
            each.name: each.values for each in self
        }
        return to_xlsx_bytes({"Sheet1": pd.DataFrame(columns)})


class _Points(XyChartData):
    """Likewise. Each series is its name, its points and an empty row."""

    @property
    def xlsx_blob(self) -> bytes:
        rows: list[tuple[Any, Any]] = []
        for each in self:
            rows += [(None, each.name), *zip(each.x_values, each.y_values, strict=True), (None, None)]
        return to_xlsx_bytes({"Sheet1": pd.DataFrame(rows[1:], columns=["", rows[0][1]], dtype=object)})


class Slide:
    """A slide under its title."""

    def __init__(self, slide: Any, scale: float, theme: Mapping[str, str]) -> None:
        self.shapes, self._scale, self._theme = slide.shapes, scale, theme

    def length(self, inches: float) -> Emu:
        return Emu(int(Inches(inches) * self._scale))

    def type_size(self, points: float) -> Pt:
        return Pt(round(2 * points * self._scale) / 2)

    def paint(self, target: Any, colour: str) -> None:
        """Set one of python-pptx's colours. One that the theme has goes by its name there."""
        if colour in (INK, QUIET):
            target.theme_color = MSO_THEME_COLOR.TEXT_1
            target.brightness = 0.25 if colour == QUIET else 0
        elif colour in self._theme:
            target.theme_color = MSO_THEME_COLOR.from_xml(self._theme[colour])
        else:
            target.rgb = RGBColor.from_string(colour[1:])

    def fill(self, fill: Any, colour: str, opacity: float = 1.0) -> None:
        fill.solid()
        self.paint(fill.fore_color, colour)
        if opacity < 1:
            etree.SubElement(fill.fore_color._color._xClr, qn("a:alpha"), val=str(round(100_000 * opacity)))

    def _write(self, paragraph: Any, words: Words, size: float) -> None:
        paragraph.alignment = PP_ALIGN.CENTER if words.centred else PP_ALIGN.LEFT
        paragraph.text = printable(words.text) or " "
        # A line break takes the paragraph's size, which would otherwise be 18 points.
        paragraph.font.size = self.type_size(size * words.scale)
        for run in paragraph.runs:
            run.font.size, run.font.bold = self.type_size(size * words.scale), words.bold
            self.paint(run.font.color, words.colour)

    def text(
        self,
        box: Box,
        paragraphs: Sequence[Words],
        size: float,
        smallest: float = 10,
        tint: str | None = None,
    ) -> None:
        """With a `tint`, on a pale panel of that colour."""
        margin = 0.14 if tint else PADDING
        inner = box._replace(
            width=box.width - 2 * (margin - PADDING), height=box.height - 2 * (margin - PADDING)
        )
        shown, size = _fitted([words for words in paragraphs if words.text], inner, size, smallest)
        if not shown:
            return
        shape = self.shapes.add_textbox(*map(self.length, box))
        if tint:
            self.fill(shape.fill, tint, 0.14)
        frame = shape.text_frame
        frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
        frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = self.length(margin)
        for place, words in enumerate(shown):
            paragraph = frame.add_paragraph() if place else frame.paragraphs[0]
            paragraph.space_after = self.length(2 * PADDING)
            self._write(paragraph, words, size)

    def table(
        self,
        corner: Box,
        widths: Sequence[float],
        rows: Sequence[Sequence[Words]],
        heights: Sequence[float],
        size: float,
    ) -> None:
        """The first row is the heading, and a row of one cell spans the table."""
        box = Box(corner.left, corner.top, sum(widths), sum(heights))
        table = self.shapes.add_table(len(rows), len(widths), *map(self.length, box)).table
        table.horz_banding = False
        table._tbl.tblPr.find(qn("a:tableStyleId")).text = _PLAIN_TABLE_STYLE
        for column, width in zip(table.columns, widths, strict=True):
            column.width = self.length(width)
        for row, contents, height in zip(table.rows, rows, heights, strict=True):
            row.height, cells = self.length(height), list(row.cells)
            if len(contents) == 1:
                cells[0].merge(cells[-1])
            for cell, words in zip(cells, [*contents, *[Words("")] * len(widths)], strict=False):
                cell.margin_left = cell.margin_right = self.length(SIDE_PADDING)
                cell.margin_top = cell.margin_bottom = self.length(PADDING)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                self._write(cell.text_frame.paragraphs[0], words, size)
                cell._tc.get_or_add_tcPr().append(parse_xml(_BORDER))
                if words.fill and words.opacity:
                    self.fill(cell.fill, words.fill, words.opacity)

    def chart(
        self,
        box: Box,
        kind: XL_CHART_TYPE,
        categories: Sequence[str],
        series: dict[str, Sequence[float]],
        form: str,
    ) -> Any:
        data = _Categories(number_format=form)
        data.categories = [printable(category) for category in categories]
        for name, values in series.items():
            data.add_series(printable(name), values)
        return self._added(box, kind, data)

    def scatter(self, box: Box, series: Sequence[tuple[str, Sequence[Sequence[float]]]]) -> Any:
        data = _Points()
        for name, points in series:
            added = data.add_series(printable(name))
            for x, y in points:
                added.add_data_point(x, y)
        return self._added(box, XL_CHART_TYPE.XY_SCATTER, data)

    def _added(self, box: Box, kind: XL_CHART_TYPE, data: Any) -> Any:
        chart = self.shapes.add_chart(kind, *map(self.length, box), data).chart
        chart.has_title = chart.has_legend = chart.value_axis.has_major_gridlines = False
        chart.value_axis.tick_labels.number_format = data.number_format
        chart.font.size = self.type_size(12)
        self.paint(chart.font.color, QUIET)
        for axis in (chart.category_axis, chart.value_axis):
            self.paint(axis.format.line.color, "#B5B8C6")
        return chart

    def badge(self, point: Any, text: str) -> None:
        """A label with a fill of its own, which every program draws above the points."""
        label = point.data_label
        label.position = XL_LABEL_POSITION.CENTER
        self._write(label.text_frame.paragraphs[0], Words(text, True, "#FFFFFF", centred=True), 14)
        element = label._dLbl
        etree.strip_elements(element, qn("c:spPr"))
        fill = '<a:solidFill><a:srgbClr val="1F2230"/></a:solidFill>'
        element.find(qn("c:tx")).addnext(parse_xml(f"<c:spPr {nsdecls('c', 'a')}>{fill}</c:spPr>"))


def fill_frame(chart: Any) -> None:
    """Leave no margin around the plot, so that its bars line up with the rows of a table."""
    sides = "".join(
        f'<c:{side} val="{value}"/>' for side, value in zip("xywh", (0.01, 0, 0.98, 1), strict=True)
    )
    layout = (
        f'<c:layout {nsdecls("c")}><c:manualLayout><c:layoutTarget val="inner"/><c:xMode val="edge"/>'
        f'<c:yMode val="edge"/>{sides}</c:manualLayout></c:layout>'
    )
    area = chart._chartSpace.chart.plotArea
    etree.strip_elements(area, qn("c:layout"))
    area.insert(0, parse_xml(layout))


class Deck:
    """Titles are the template's own placeholders, and all else lies in `body`, the room that it leaves."""

    def __init__(self, template: Template, theme: Mapping[str, str]) -> None:
        """`theme` gives the names of those colours that are the theme's."""
        self._template, self._theme = template, theme
        self._scale = template.file.slide_height / Inches(_HEIGHT)
        self.body = self._box(*template.body)

    def _box(self, *lengths: int) -> Box:
        return Box(*(length / Inches(1) / self._scale for length in lengths))

    def cover(self, title: str, lines: Sequence[str]) -> None:
        self._template.file.core_properties.title = printable(title)[:255]
        slide, paragraphs = self._added(self._template.cover, title), [Words(line) for line in lines if line]
        if subtitles := placeholders(slide, PP_PLACEHOLDER.SUBTITLE):
            self._fill(slide, subtitles[0], paragraphs)
        else:
            heading = title_of(slide)
            end = self._box(heading.left, heading.top, heading.width, heading.height).bottom if heading else 0
            room = self.body.below(min(max(end - self.body.top, 0), 0.7 * self.body.height))
            Slide(slide, self._scale, self._theme).text(room, paragraphs, 18, 8)
        self._drop_unused(slide)

    def slide(self, title: str) -> Slide:
        slide = self._added(self._template.page, title)
        self._drop_unused(slide)
        # python-pptx leaves a layout's footer and slide number behind.
        for shape in placeholders(self._template.page, PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER):
            if shape.has_text_frame and shape.text_frame.text.strip() and not shape.element.xpath(".//@r:*"):
                element = copy.deepcopy(shape.element)
                element.xpath(".//p:cNvPr")[0].set("id", str(slide.shapes._next_shape_id))
                slide.shapes._spTree.insert_element_before(element, "p:extLst")
        return Slide(slide, self._scale, self._theme)

    def _added(self, layout: Any, title: str) -> Any:
        slide = self._template.file.slides.add_slide(layout)
        if (heading := title_of(slide)) is not None:
            self._fill(slide, heading, [Words(title, bold=True)])
        else:
            above = self.body._replace(top=0.3, height=self.body.top - 0.35)
            Slide(slide, self._scale, self._theme).text(above, [Words(title, bold=True)], 26)
        return slide

    def _fill(self, slide: Any, shape: Any, paragraphs: Sequence[Words]) -> None:
        """In the template's own type, which is made smaller only if the text would not fit."""
        size = inherited_size(slide.slide_layout, shape) / self._scale
        shown, fitting = list(paragraphs), size
        if shape.width and shape.height:
            box = self._box(0, 0, shape.width, shape.height)
            box = box._replace(width=box.width - _PLACEHOLDER_MARGIN, height=box.height + PADDING)
            shown, fitting = _fitted(paragraphs, box, size, _SMALLEST_TITLE - 3 * (len(paragraphs) > 1))
        shape.text_frame.text = "\n".join(printable(words.text) for words in shown)
        for paragraph in shape.text_frame.paragraphs if fitting < size else ():
            for run in paragraph.runs:
                run.font.size = Pt(round(fitting * self._scale))

    @staticmethod
    def _drop_unused(slide: Any) -> None:
        for shape in placeholders(slide):
            if not (shape.has_text_frame and shape.text_frame.text):
                shape.element.getparent().remove(shape.element)

    def to_bytes(self) -> bytes:
        sink = io.BytesIO()
        self._template.file.save(sink)
        return sink.getvalue()
