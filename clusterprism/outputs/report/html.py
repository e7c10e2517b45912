"""One HTML file that needs nothing else: the charts' library, data and styles are all inside it."""

import json
import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from clusterprism.analysis import result_warnings
from clusterprism.analysis.verdict import verdict_heading
from clusterprism.outputs.catalogue import chart_named
from clusterprism.outputs.chapters import chapters
from clusterprism.outputs.charts.biplot import biplot
from clusterprism.outputs.charts.theme import PLOTLY_CONFIG
from clusterprism.outputs.descriptions import rules_sentence
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.headline import headline
from clusterprism.outputs.items import DrawnChart, Summary
from clusterprism.outputs.numbers import format_column
from clusterprism.outputs.report.methods import describe_methods, product_name
from clusterprism.outputs.report.snippet import python_snippet
from clusterprism.outputs.report.story import (
    Segment,
    base_of,
    in_batches,
    map_directions,
    reported_segments,
    title_of,
)
from clusterprism.outputs.segment_grid import SHADING_NOTE, SegmentGrid, segment_grid

_MOST_ROWS = 40
_MOST_COLUMNS = 12
_MOST_SEGMENT_LINES = 60
_CLUSTERS_PER_TABLE = 10
# With more clusters than these, long names go in a key above the segment table.
_NAMED_ON_PAPER, _NAMED_ON_SCREEN = 4, 6
_LONGEST_LEGEND = 20
_PAGE_WIDTH, _SCREEN_WIDTH = 700, 1000
_LINES_PER_PAGE = 32


@dataclass(frozen=True)
class _PrintedTable:
    title: str
    caption: str
    headings: list[str]
    is_number: list[bool]
    rows: list[tuple[str, ...]]


def _printed(summary: Summary) -> _PrintedTable:
    frame, caption = summary.frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS], summary.caption
    if frame.shape != summary.frame.shape:
        caption += " Only the beginning is shown; the workbook has the rest."
    columns = [column for _, column in frame.items()]
    is_number = [pd.api.types.is_numeric_dtype(column) for column in columns]
    rows = list(zip(*map(format_column, columns), strict=True))
    return _PrintedTable(summary.title, caption, [str(name) for name in frame.columns], is_number, rows)


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("clusterprism.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def segment_table_html(grid: SegmentGrid, segments: list[Segment]) -> str:
    """The shaded table with its own styles, for a page to embed."""
    template = _templates().get_template("segment_table.html")
    return template.render(
        grid=grid,
        batches=in_batches(segments, _CLUSTERS_PER_TABLE),
        most_named=_NAMED_ON_SCREEN,
        on_page=True,
        shading_note=SHADING_NOTE,
    )


def rules_html(segments: list[Segment]) -> str:
    """Likewise for the rules."""
    return _templates().get_template("rules.html").render(segments=segments)


def _opening_chart(findings: Findings) -> DrawnChart:
    """The map. The list above it is its legend."""
    result = findings.result
    if not result.model.has_partition:
        return replace(chart_named(findings, "variable_groups").build(findings), id="opening")
    figure = biplot(result, arrows=False, width=_PAGE_WIDTH).update_layout(showlegend=False)
    figure.update_xaxes(title=None, showticklabels=False).update_yaxes(title=None, showticklabels=False)
    directions = (f"{side}: {'; '.join(phrases)}." for side, phrases in map_directions(result).items())
    caption = " ".join(["Each point is a row, and numbered discs are the clusters' centres.", *directions])
    return DrawnChart("opening", "Map: similar rows lie close together", caption, figure)


def _fitted_to_a_page(segment: Segment) -> Segment:
    """Long questions leave room for fewer traits and rules. The weakest go first."""

    def n_lines(kept: Segment) -> float:
        traits = sum(
            0.45 + math.ceil(min(len(row.label), 240) / 52) for row in kept.traits + kept.descriptive_traits
        )
        return traits + sum(
            1.3 + sum(math.ceil(len(words) / 88) for words in rule.words) for rule in kept.rules
        )

    while n_lines(segment) > _LINES_PER_PAGE:
        if len(segment.rules) > 2 or (len(segment.rules) > 1 and len(segment.traits) <= 6):
            segment = replace(segment, rules=segment.rules[:-1])
        elif len(segment.descriptive_traits) > len(segment.traits) // 2:
            segment = replace(segment, descriptive_traits=segment.descriptive_traits[:-1])
        elif len(segment.traits) > 3:
            segment = replace(segment, traits=segment.traits[:-1])
        else:
            break
    return segment


def _with_brief_names(findings: Findings) -> Findings:
    """Long names would crowd the appendix's legends and headings. Their numbers keep them apart."""
    names = findings.result.cluster_names
    if all(len(name) <= _LONGEST_LEGEND for name in names):
        return findings
    numbered = (f"{number} {name}" for number, name in enumerate(names, 1))
    brief = [
        name if len(name) <= _LONGEST_LEGEND else name[: _LONGEST_LEGEND - 1].rstrip() + "…"
        for name in numbered
    ]
    return replace(findings, result=findings.result.with_names(brief))


def _is_printed(summary: Summary) -> bool:
    """The means are in the segment table already."""
    return not summary.is_detail and summary.id != "means"


def _enlarged(chart: DrawnChart, findings: Findings) -> DrawnChart:
    """The biplot's labels are placed for one size, and long ones need all the room there is."""
    if chart.id != "biplot":
        return chart
    return replace(chart, figure=biplot(findings.result, height=860, width=_SCREEN_WIDTH))


def _appendix(findings: Findings) -> list[dict[str, Any]]:
    return [
        {
            "part": chapter,
            "charts": [_enlarged(chart, findings) for chart in chapter.charts()],
            "tables": [_printed(summary) for summary in chapter.tables() if _is_printed(summary)],
        }
        for chapter in chapters(findings)
        if chapter.is_technical
    ]


def html_report(findings: Findings, *, appendix: bool = True) -> str:
    """The clusters at a glance, a page on each, the segment table, and then the technical part."""
    result, opening, segments = findings.result, _opening_chart(findings), reported_segments(findings)
    parts = _appendix(_with_brief_names(findings)) if appendix else []
    charts = [opening, *(chart for part in parts for chart in part["charts"])]
    return (
        _templates()
        .get_template("report.html")
        .render(
            result=result,
            findings=findings,
            title=title_of(result),
            base=base_of(result),
            verdict=findings.verdict,
            verdict_heading=verdict_heading,
            warnings=result_warnings(result),
            opening=opening,
            segments=list(map(_fitted_to_a_page, segments)),
            grid=segment_grid(findings.description.table, _MOST_SEGMENT_LINES) if segments else None,
            batches=in_batches(segments, _CLUSTERS_PER_TABLE),
            most_named=_NAMED_ON_PAPER,
            on_page=False,
            shading_note=SHADING_NOTE,
            rules_sentence=rules_sentence(result, findings.rules) if findings.can_assign else "",
            appendix=appendix,
            product=product_name(),
            metrics=headline(result, findings.trust),
            data_notes=result.notes,
            labels=[result.prepared.variables[name].label for name in result.variables],
            parts=parts,
            methods=describe_methods(findings),
            snippet=python_snippet(result),
            figures={chart.id: json.loads(chart.figure.to_json()) for chart in charts},
            config=PLOTLY_CONFIG,
            screen_width=_SCREEN_WIDTH,
            plotly=get_plotlyjs(),
        )
    )
