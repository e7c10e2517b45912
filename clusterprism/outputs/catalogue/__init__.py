"""The one registry of charts and tables, from which the pages, the reports and `Result` all draw."""

from collections.abc import Collection, Iterator

from clusterprism.errors import UserError
from clusterprism.outputs.catalogue.charts import CHARTS
from clusterprism.outputs.catalogue.entries import ChartOutput, Entry, Series, TableOutput
from clusterprism.outputs.catalogue.tables import TABLES
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Section

__all__ = ["ChartOutput", "TableOutput", "chart_named", "charts_for", "table_named", "tables_for"]


def _applicable(
    entries: Collection[Entry], findings: Findings, sections: Collection[Section]
) -> Iterator[Entry]:
    for section in sections:
        for entry in entries:
            if entry.section is section and entry.applies(findings):
                yield from entry.members(findings) if isinstance(entry, Series) else [entry]


def charts_for(findings: Findings, *sections: Section) -> list[ChartOutput]:
    """The charts that apply, in these sections or in all. None is drawn until its `build` is called."""
    found = _applicable(CHARTS, findings, sections or tuple(Section))
    return [entry for entry in found if isinstance(entry, ChartOutput)]


def tables_for(findings: Findings, *sections: Section) -> list[TableOutput]:
    """The tables that apply, in these sections or in all. None is made until its `build` is called."""
    found = _applicable(TABLES, findings, sections or tuple(Section))
    return [entry for entry in found if isinstance(entry, TableOutput)]


def chart_named(findings: Findings, name: str) -> ChartOutput:
    charts = {chart.id: chart for chart in charts_for(findings)}
    if name not in charts:
        raise _absent("chart", name, charts)
    return charts[name]


def table_named(findings: Findings, name: str, also: Collection[str] = ()) -> TableOutput:
    """`also` are further names for the error to offer."""
    tables = {table.id: table for table in tables_for(findings)}
    if name not in tables:
        raise _absent("table", name, [*tables, *also])
    return tables[name]


def _absent(kind: str, name: str, names: Collection[str]) -> UserError:
    return UserError(f"This result has no {kind} {name!r}. Choose one of {', '.join(names)}.")
