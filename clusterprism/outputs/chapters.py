"""The catalogue's sections, gathered into the chapters of a report."""

from dataclasses import dataclass

from clusterprism.analysis.size_grid import sizes_text
from clusterprism.analysis.verdict import trust_notes
from clusterprism.outputs.catalogue import ChartOutput, TableOutput, charts_for, tables_for
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import FIT_SECTIONS, Audience, DrawnChart, Section, Summary

_CHAPTERS = (
    ("profiles", str(Section.CLUSTERS), (Section.CLUSTERS,)),
    ("rules", str(Section.RULES), (Section.RULES,)),
    ("results", "The fit", FIT_SECTIONS),
    ("solutions", str(Section.SOLUTIONS), (Section.SOLUTIONS,)),
    ("trust", str(Section.CHECKS), (Section.CHECKS,)),
    ("choice", str(Section.CHOICE), (Section.CHOICE,)),
    ("comparison", str(Section.COMPARISON), (Section.COMPARISON,)),
    ("typing", str(Section.TYPING), (Section.TYPING,)),
)


@dataclass(frozen=True, eq=False)
class Chapter:
    """Its charts and tables are made when asked for, since each format needs only some."""

    id: str
    title: str
    findings: Findings
    chart_outputs: list[ChartOutput]
    table_outputs: list[TableOutput]

    @property
    def is_technical(self) -> bool:
        """False for what a report tells before its appendix."""
        outputs: list[ChartOutput | TableOutput] = [*self.chart_outputs, *self.table_outputs]
        return all(output.audience is Audience.ANALYST for output in outputs)

    @property
    def paragraphs(self) -> list[str]:
        result, trust, choice = self.findings.result, self.findings.trust, self.findings.choice
        if self.id == "trust" and trust:
            return trust_notes(result, trust)
        if self.id == "choice" and choice:
            advised = choice.recommendation
            advice = f"Recommended: {sizes_text(choice.model, advised)}. {advised.reason}"
            return [advice, *filter(None, [choice.caveat]), *choice.notes]
        return []

    def charts(self) -> list[DrawnChart]:
        return [output.build(self.findings) for output in self.chart_outputs]

    def tables(self) -> list[Summary]:
        """Those that have rows, and that the report may hold."""
        allowed = (one for one in self.table_outputs if self.findings.lists_rows or not one.lists_rows)
        return [summary for one in allowed if len((summary := one.build(self.findings)).frame)]


def chapters(findings: Findings) -> list[Chapter]:
    """Those with something in them, in the order of reading."""
    every = (
        Chapter(name, title, findings, charts_for(findings, *sections), tables_for(findings, *sections))
        for name, title, sections in _CHAPTERS
    )
    return [chapter for chapter in every if chapter.chart_outputs or chapter.table_outputs]
