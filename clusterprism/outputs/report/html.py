"""One HTML file that needs nothing else: the charts' library, data and styles are all inside it."""

import json
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from clusterprism.analysis import result_warnings
from clusterprism.analysis.verdict import verdict_heading
from clusterprism.models.parts import Selection
from clusterprism.outputs.catalogue import chart_named
from clusterprism.outputs.chapters import chapters
from clusterprism.outputs.charts.biplot import biplot
from clusterprism.outputs.charts.theme import PLOTLY_CONFIG
from clusterprism.outputs.descriptions import rules_sentence
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import DrawnChart, Summary
from clusterprism.outputs.numbers import format_column
from clusterprism.outputs.report import story
from clusterprism.outputs.report.methods import describe_methods, product_name
from clusterprism.outputs.report.snippet import python_snippet
from clusterprism.outputs.report.standing import how_to_read, standing_of, without_advice
from clusterprism.outputs.report.story import Segment
from clusterprism.outputs.segment_grid import EFFECT_NOTE, SegmentGrid, client_grid

_MOST_ROWS = 40
_MOST_COLUMNS = 12
_MOST_SEGMENT_LINES = 120
# The segment table has the means, the checks say which variables matter, and runners-up are for choosing.
_NOT_PRINTED = frozenset({"means", "relevance", "runners_up"})
_OF_A_SOLUTION = ["Clusters", "Kind", "Shares", "Stability", "Stability of each"]
_ON_SOLUTIONS = (
    "Stability runs from 0 to 1: how closely fits to other samples give the same segments. "
    "The workbook also has each solution's names and settings."
)
_CLUSTERS_PER_TABLE = 10
# The characters that the segments' columns have between them. Names that need more go in a key.
_HEADINGS_ON_PAPER, _HEADINGS_ON_SCREEN = 56, 84
_PAGE_WIDTH, _SCREEN_WIDTH = 700, 1000


@dataclass(frozen=True)
class _PrintedTable:
    title: str
    caption: str
    headings: list[str]
    is_number: list[bool]
    rows: list[tuple[str, ...]]


def _printed(summary: Summary) -> _PrintedTable:
    if summary.id == "solutions":
        summary = replace(summary, frame=summary.frame[_OF_A_SOLUTION], caption=_ON_SOLUTIONS)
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


def _names_fit(segments: list[Segment], width: int) -> bool:
    """Whether columns that share `width` characters can be headed by names, in a few lines of whole words."""
    room = width // len(segments)
    return all(len(each.name) <= 4 * room and max(map(len, each.name.split())) <= room for each in segments)


def _table_context(grid: SegmentGrid | None, segments: list[Segment], *, on_page: bool) -> dict[str, Any]:
    return {
        "grid": grid,
        "batches": story.in_batches(segments, _CLUSTERS_PER_TABLE),
        "names_fit": partial(_names_fit, width=_HEADINGS_ON_SCREEN if on_page else _HEADINGS_ON_PAPER),
        "on_page": on_page,
        "effect_note": EFFECT_NOTE,
    }


def segment_table_html(grid: SegmentGrid, segments: list[Segment]) -> str:
    """The shaded table with its own styles and the effect sizes, for a page to embed."""
    return (
        _templates().get_template("segment_table.html").render(_table_context(grid, segments, on_page=True))
    )


def rules_html(segments: list[Segment]) -> str:
    """Likewise for the rules."""
    return _templates().get_template("rules.html").render(segments=segments)


def _opening_chart(findings: Findings) -> DrawnChart:
    """The map. The summary above it is its legend."""
    result = findings.result
    if not result.model.has_partition:
        return replace(chart_named(findings, "variable_groups").build(findings), id="opening")
    figure = biplot(result, arrows=False, width=_PAGE_WIDTH).update_layout(showlegend=False)
    figure.update_xaxes(title=None, showticklabels=False).update_yaxes(title=None, showticklabels=False)
    directions = (f"{side}: {'; '.join(phrases)}." for side, phrases in story.map_directions(result).items())
    has_strays = (selection := result.parts.get(Selection)) is not None and len(selection.strays) > 0
    rings = ["A ringed record is unlike any segment."] * has_strays
    caption = " ".join([story.map_note(result, result.n_rows), *rings, *directions])
    return DrawnChart("opening", "Map: similar records lie close together", caption, figure)


def _is_printed(summary: Summary) -> bool:
    return not summary.is_detail and summary.id not in _NOT_PRINTED


def _agreeing_with_the_checks(summary: Summary, findings: Findings) -> Summary:
    """Without the model's own share of variance, for the reason that `reported_metrics` gives."""
    if summary.id != "fit" or findings.trust is None:
        return summary
    return replace(summary, frame=summary.frame[summary.frame.iloc[:, 0] != "Variance explained (%)"])


def _enlarged(chart: DrawnChart, findings: Findings) -> DrawnChart:
    """The biplot's labels are placed for one size, and long ones need all the room there is."""
    if chart.id != "biplot":
        return chart
    return replace(chart, figure=biplot(findings.result, height=860, width=_SCREEN_WIDTH))


def _appendix(findings: Findings) -> list[dict[str, Any]]:
    return [
        {
            "part": chapter,
            "charts": [
                _enlarged(chart, findings) for chart in chapter.charts() if chart.id not in _NOT_PRINTED
            ],
            "tables": [
                _printed(_agreeing_with_the_checks(summary, findings))
                for summary in chapter.tables()
                if _is_printed(summary)
            ],
        }
        for chapter in chapters(findings)
        if chapter.is_technical
    ]


def html_report(findings: Findings, *, appendix: bool = True) -> str:
    """A summary, a persona for each segment, how to read them, the segment table, and the technical part."""
    result, segments = findings.result, story.reported_segments(findings)
    brief = story.with_brief_names(findings, segments)
    opening, parts = _opening_chart(brief), _appendix(brief) if appendix else []
    charts = [opening, *(chart for part in parts for chart in part["charts"])]
    grid = client_grid(findings.description.table, _MOST_SEGMENT_LINES) if segments else None
    about_segments = segments and {
        "standing": standing_of(findings),
        "how_to_read": how_to_read(findings),
        "reach": story.bar_reach(segments),
        "has_background": story.has_background(findings),
    }
    return (
        _templates()
        .get_template("report.html")
        .render(
            _table_context(grid, segments, on_page=False) | (about_segments or {}),
            result=result,
            title=story.title_of(result),
            base=story.base_of(result),
            verdict=brief.verdict,
            verdict_heading=verdict_heading,
            warnings=list(map(without_advice, result_warnings(brief.result))),
            opening=opening,
            segments=segments,
            empty_segment=story.EMPTY_SEGMENT,
            no_background=story.NO_BACKGROUND,
            rules_sentence=rules_sentence(brief.result, findings.rules) if findings.can_assign else "",
            appendix=appendix,
            product=product_name(),
            metrics=story.reported_metrics(findings),
            data_notes=list(map(without_advice, result.notes)),
            labels=[result.prepared.variables[name].label for name in result.variables],
            parts=parts,
            methods=describe_methods(brief),
            snippet=python_snippet(result),
            figures={chart.id: json.loads(chart.figure.to_json()) for chart in charts},
            config=PLOTLY_CONFIG,
            screen_width=_SCREEN_WIDTH,
            plotly=get_plotlyjs(),
        )
    )
