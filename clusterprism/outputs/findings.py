"""A result with whatever else was found out about it, as chapters of charts and tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.groupings import Grouping
from clusterprism.analysis.segments import respondents_of
from clusterprism.analysis.size_grid import Choice, sizes_text
from clusterprism.analysis.verdict import Trust, trust_notes, verdict_of
from clusterprism.outputs.catalogue import all_charts, all_tables
from clusterprism.outputs.charts.agreement import comparison_charts
from clusterprism.outputs.charts.criteria import choice_charts
from clusterprism.outputs.charts.evidence import trust_charts
from clusterprism.outputs.charts.traits import trait_charts, typing_charts
from clusterprism.outputs.descriptions import Description, describe
from clusterprism.outputs.items import DrawnChart, Summary
from clusterprism.outputs.summaries.check_tables import trust_tables
from clusterprism.outputs.summaries.cross_tables import comparison_tables
from clusterprism.outputs.summaries.segment_tables import description_tables, rule_tables, typing_tables
from clusterprism.outputs.summaries.votes import choice_tables
from clusterprism.outputs.typing_tool import TypingTool, make_typing_tool
from clusterprism.segments.rules import Rules, find_rules
from engine.diagnostics import Verdict


@dataclass(frozen=True, eq=False)
class Chapter:
    """Its charts and tables are made when asked for, since each format needs only some."""

    id: str
    title: str
    paragraphs: list[str]
    charts: Callable[[], list[DrawnChart]]
    make_tables: Callable[[], list[Summary]]
    is_technical: bool = True
    """False for what a report tells before its appendix."""

    def tables(self) -> list[Summary]:
        """Those that have rows."""
        return [summary for summary in self.make_tables() if len(summary.frame)]


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a report can draw from."""

    result: FitRecord
    trust: Trust | None = None
    choice: Choice | None = None
    groupings: tuple[Grouping, ...] = ()
    """The result's own first, then those it was compared with."""
    chosen_tool: TypingTool | None = None
    """A typing tool whose length the user chose."""
    lists_rows: bool = True
    """False leaves out the tables about single rows."""
    makes_typing_tool: bool = True
    """False leaves out the typing tool unless one was chosen. It takes longer than all the rest."""

    @cached_property
    def verdict(self) -> Verdict | None:
        return verdict_of(self.result, self.trust) if self.trust else None

    @cached_property
    def description(self) -> Description:
        return describe(self.result)

    @property
    def can_assign(self) -> bool:
        """Whether there are clusters to tell apart, by rules or a typing tool."""
        return self.result.model.has_partition and bool(np.count_nonzero(self.result.partition.sizes) > 1)

    @property
    def has_typing_tool(self) -> bool:
        return self.can_assign and (self.makes_typing_tool or self.chosen_tool is not None)

    @cached_property
    def rules(self) -> Rules:
        return find_rules(respondents_of(self.result))

    @cached_property
    def typing_tool(self) -> TypingTool:
        return self.chosen_tool or make_typing_tool(self.result)

    def tables(self, chapter: Chapter) -> list[Summary]:
        """Those of a chapter that a report may hold."""
        return [summary for summary in chapter.tables() if self.lists_rows or not summary.lists_rows]

    def chapters(self) -> Iterator[Chapter]:
        """In the order of reading."""
        result, trust, choice, groupings = self.result, self.trust, self.choice, self.groupings
        if result.model.has_partition:
            yield Chapter(
                "profiles",
                "The clusters",
                [],
                lambda: trait_charts(result, self.description),
                lambda: description_tables(result, self.description),
                is_technical=False,
            )
        if self.can_assign:
            yield Chapter(
                "rules", "Rules", [], list, lambda: rule_tables(result, self.rules), is_technical=False
            )
        yield Chapter("results", "The fit", [], lambda: all_charts(result), lambda: all_tables(result))
        if trust:
            yield Chapter(
                "trust",
                "Can the clusters be trusted?",
                trust_notes(result, trust),
                lambda: trust_charts(result, trust),
                lambda: trust_tables(result, trust),
            )
        if choice:
            advised = choice.recommendation
            yield Chapter(
                "choice",
                "Choosing K and Q",
                [
                    f"Recommended: {sizes_text(choice.model, advised)}. {advised.reason}",
                    *filter(None, [choice.caveat]),
                    *choice.notes,
                ],
                lambda: choice_charts(choice),
                lambda: choice_tables(choice),
            )
        if len(groupings) > 1:
            yield Chapter(
                "comparison",
                "Compared with other groupings",
                [],
                lambda: comparison_charts(result, groupings),
                lambda: comparison_tables(result, groupings),
            )
        if self.has_typing_tool:
            yield Chapter(
                "typing",
                "How few questions assign a new person",
                [],
                lambda: typing_charts(self.typing_tool),
                lambda: typing_tables(result, self.typing_tool.models),
            )
