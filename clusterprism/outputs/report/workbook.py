"""Every table of an analysis as one formatted Excel workbook."""

import io
import re
import textwrap
from collections.abc import Iterable
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from clusterprism.analysis import result_warnings
from clusterprism.analysis.rows import MOST_EXCEL_CELLS, added_columns
from clusterprism.outputs.chapters import chapters
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Summary
from clusterprism.outputs.numbers import column_format
from clusterprism.outputs.report.methods import describe_methods
from clusterprism.outputs.report.standing import standing_of
from clusterprism.outputs.report.story import Segment, base_of, reported_metrics, reported_segments, title_of
from clusterprism.outputs.segment_grid import EFFECT_NOTE, GridCell, segment_grid
from clusterprism.tables import export_rows
from clusterprism.tables.export import sheet_names, write_column, write_text
from engine import Progress
from engine.parallel import ignore_progress

_HEADING = {"bold": True, "bg_color": "#EEEDF9", "bottom": 1, "text_wrap": True, "valign": "bottom"}
_WRAPPED = {"text_wrap": True, "valign": "top"}
_QUIET = "#565B6E"
_NARROWEST, _WIDEST = 11, 70
_ROWS_MEASURED = 200
_LINE_HEIGHT, _TALLEST_ROW = 15, 409


def excel_format(python_format: str) -> str:
    """The number format that shows what `format` would."""
    found = re.fullmatch(r",?\.(\d+)([f%])", python_format)
    if not found:
        return "0.00E+00"
    decimals = "." + "0" * int(found[1]) if int(found[1]) else ""
    return f"0{decimals}%" if found[2] == "%" else f"#,##0{decimals}"


def _fit_row(sheet: Any, row: int, cells: Iterable[tuple[object, int]]) -> None:
    """Make room for each text at its column's width. Not every program does that for wrapped cells."""
    n_lines = max(
        sum(len(textwrap.wrap(line, int(0.9 * width))) or 1 for line in str(text).split("\n"))
        for text, width in cells
    )
    if n_lines > 1:
        sheet.set_row(row, min(_LINE_HEIGHT * n_lines + 2, _TALLEST_ROW))


class _SheetWriter:
    def __init__(self, book: Any) -> None:
        self.style = cache(lambda **properties: book.add_format(properties))

    def heading(self, sheet: Any, title: str, caption: str) -> None:
        write_text(sheet, 0, 0, title, self.style(bold=True, font_size=14))
        write_text(sheet, 1, 0, caption, self.style(font_color=_QUIET))
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def paragraph(self, sheet: Any, row: int, last_column: int, text: str, width: int, **style: Any) -> None:
        """Across several columns."""
        sheet.merge_range(row, 0, row, last_column, "", self.style(**_WRAPPED, **style))
        write_text(sheet, row, 0, text, self.style(**_WRAPPED, **style))
        _fit_row(sheet, row, [(text, width)])

    def contents(self, sheet: Any, findings: Findings, names: list[str], summaries: list[Summary]) -> None:
        result = findings.result
        self.heading(sheet, title_of(result), base_of(result))
        sheet.set_column(0, 0, 32)
        sheet.set_column(1, 1, 100)
        standing = findings.verdict and standing_of(findings)
        verdict = standing and f"{standing.heading}. {standing.text}"
        paragraphs = [text for text in (result.report_notes, verdict) if text]
        for row, text in enumerate(paragraphs, 3):
            self.paragraph(sheet, row, 1, text, 130)
        top = 4 + len(paragraphs)
        sheet.write_row(top, 0, ["Sheet", "What it holds"], self.style(**_HEADING))
        link = self.style(font_color="#5B4BD5", underline=1, valign="top")
        for row, (name, summary) in enumerate(zip(names, summaries, strict=True), top + 1):
            sheet.write_url(row, 0, "internal:'{}'!A1".format(name.replace("'", "''")), link)
            write_text(sheet, row, 0, name, link)
            write_text(sheet, row, 1, summary.caption, self.style(**_WRAPPED))
            _fit_row(sheet, row, [(summary.caption, 100)])

    def table(self, sheet: Any, summary: Summary) -> None:
        # Other programs read the rows, and expect their headings in the first line.
        top = 0 if summary.id == "rows" else 3
        if top:
            self.heading(sheet, summary.title, summary.caption)
        headings, wrapped = [], []
        for position, (name, column) in enumerate(summary.frame.items()):
            is_number = pd.api.types.is_numeric_dtype(column)
            longest = 0 if is_number else max((len(str(cell)) for cell in column[:_ROWS_MEASURED]), default=0)
            width = min(max(_NARROWEST, longest + 4, min(len(str(name)) + 4, 20)), _WIDEST)
            style: dict[str, Any] = {"valign": "top", "indent": 1, "align": "right" if is_number else "left"}
            headings.append((name, width - 2))
            if longest > _WIDEST - 4 and top:
                style |= _WRAPPED
                wrapped.append(column)
            if pd.api.types.is_float_dtype(column) and top:
                style = style | {"num_format": excel_format(column_format(column))}
            sheet.set_column(position, position, width, self.style(**style))
            write_text(
                sheet,
                top,
                position,
                str(name),
                self.style(**_HEADING, align=style["align"], indent=1),
            )
            write_column(sheet, position, column, top + 1)
        _fit_row(sheet, top, headings)
        for row, cells in enumerate(zip(*wrapped, strict=True), top + 1):
            _fit_row(sheet, row, [(cell, _WIDEST) for cell in cells])
        sheet.freeze_panes(top + 1, int(summary.frame.shape[1] > 4))
        if not top:
            sheet.autofilter(0, 0, len(summary.frame), summary.frame.shape[1] - 1)

    def segment_table(
        self, sheet: Any, summary: Summary, findings: Findings, segments: list[Segment]
    ) -> None:
        table, last = findings.description.table, len(segments) + 2
        grid, width = segment_grid(table), 70 + 14 * last
        self.heading(sheet, summary.title, summary.caption)
        sheet.set_column(0, 0, 70)
        sheet.set_column(1, last, 14)
        for position, text in ((0, ""), (1, "Total"), (last, "Effect size")):
            sheet.write_string(3, position, text, self.style(**_HEADING, align="center"))
        # The other sheets and the rows know a cluster by this name, and not by a suggestion.
        names = findings.result.cluster_names
        for position, (segment, name) in enumerate(zip(segments, names, strict=True), 2):
            colours = {"bg_color": segment.colour, "font_color": segment.ink}
            write_text(sheet, 3, position, name, self.style(**_HEADING | colours, align="center"))
        _fit_row(sheet, 3, [(name, 13) for name in names])
        sheet.write_column(4, 0, ["Share", "Size"])
        sheet.write_row(4, 1, [1, *table.shares], self.style(num_format="0%", align="center"))
        sheet.write_row(
            5, 1, [table.sizes.sum(), *table.sizes], self.style(num_format="#,##0", align="center")
        )
        row = 6
        for part in grid.parts:
            self.paragraph(sheet, row + 1, last, part.title, width, bold=True, font_size=12)
            self.paragraph(sheet, row + 2, last, part.note, width, font_color=_QUIET, bottom=1)
            row += 3
            for group in part.groups:
                if group.heading:
                    self.paragraph(sheet, row, last, group.heading, width, bold=True)
                    row += 1
                for line in group.rows:
                    write_text(
                        sheet, row, 0, line.label, self.style(**_WRAPPED, indent=int(bool(group.heading)))
                    )
                    _fit_row(sheet, row, [(line.label, 70)])
                    for position, cell in enumerate((line.total, *line.cells), 1):
                        self._cell(sheet, row, position, cell, excel_format(line.number_format))
                    if line.effect_size is not None:
                        sheet.write_number(
                            row, last, line.effect_size, self.style(num_format="0.00", valign="vcenter")
                        )
                    row += 1
        bars = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1, "bar_solid": True}
        sheet.conditional_format(6, last, row, last, {"type": "data_bar", "bar_color": "#CFC9F7", **bars})
        self.paragraph(
            sheet, row + 1, last, f"{grid.figures} {EFFECT_NOTE} {grid.left_out}", width, font_color=_QUIET
        )
        sheet.freeze_panes(4, 1)
        sheet.repeat_rows(3)

    def _cell(self, sheet: Any, row: int, position: int, cell: GridCell, number_format: str) -> None:
        if cell.text:
            # The mark is part of the format, so the cell stays a number.
            style = self.style(
                num_format=number_format + (f'" {cell.mark}"' if cell.mark else ""),
                bg_color=cell.shade_on_white,
                bold=bool(cell.mark),
                align="center",
                valign="vcenter",
            )
            sheet.write_number(row, position, cell.value, style)


def _about(findings: Findings) -> Summary:
    result, verdict, methods = findings.result, findings.verdict, describe_methods(findings)
    lines = [
        ("Table", result.data.name),
        *result.settings_shown.items(),
        *((metric.label, f"{metric.text} ({metric.remark})") for metric in reported_metrics(findings)),
    ]
    if verdict:
        lines += [
            ("Verdict", f"{verdict.headline}. {verdict.advice}"),
            *(("Check", f.text) for f in verdict.findings),
        ]
    lines += [("Warning", text) for text in result_warnings(result)]
    lines += [("Data note", text) for text in result.notes]
    lines += [("Methods", methods.paragraph), *(("Reference", work) for work in methods.references)]
    return Summary(
        "about", "About", "Settings, data notes and methods.", pd.DataFrame(lines, columns=["Item", "Value"])
    )


def _rows(findings: Findings) -> Summary:
    result, added = findings.result, added_columns(findings.result)
    if result.data.n_rows * (len(result.data.columns) + 2) > MOST_EXCEL_CELLS:
        refusal = "The table is too large for this workbook. Download its rows as CSV."
        return Summary("rows", "Rows", refusal, pd.DataFrame({"Rows": [refusal]}))
    if findings.trust and (stability := findings.trust.stability):
        groups = pd.array(stability.cores + 1, dtype="Int64")
        groups[stability.cores < 0] = pd.NA
        added = added.assign(firmness=stability.firmness, always_together_group=groups)
    frame = export_rows(result.data, added, result.spec.preparation)
    return Summary("rows", "Rows", "Every row of the table, with what the model made of it.", frame)


def workbook(findings: Findings, *, appendix: bool = True, progress: Progress = ignore_progress) -> bytes:
    """A contents sheet, the clusters, the rows if they may be listed, and then the technical tables."""
    parts = chapters(findings)
    has_main_part = any(not chapter.is_technical for chapter in parts)
    summaries = [summary for chapter in parts if not chapter.is_technical for summary in chapter.tables()]
    summaries += [_rows(findings)] if findings.lists_rows else []
    if appendix or not has_main_part:
        summaries.append(_about(findings))
        summaries += [summary for chapter in parts if chapter.is_technical for summary in chapter.tables()]
    first, *names = sheet_names(["Contents", *(summary.title for summary in summaries)])
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True, "use_zip64": True}) as book:
        writer = _SheetWriter(book)
        writer.contents(book.add_worksheet(first), findings, names, summaries)
        for place, (name, summary) in enumerate(zip(names, summaries, strict=True)):
            progress(place / len(names))
            if summary.id == "segments":
                writer.segment_table(book.add_worksheet(name), summary, findings, reported_segments(findings))
            else:
                writer.table(book.add_worksheet(name), summary)
    return sink.getvalue()
