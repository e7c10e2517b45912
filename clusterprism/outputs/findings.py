"""A result with whatever else was found out about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.alternatives import on_offer
from clusterprism.analysis.groupings import Grouping
from clusterprism.analysis.segments import respondents_of
from clusterprism.analysis.size_grid import Choice
from clusterprism.analysis.verdict import Trust, partition_key, verdict_of
from clusterprism.models.parts import Selection
from clusterprism.outputs.descriptions import Description, describe
from clusterprism.outputs.solutions import Solution, describe_solutions, with_own_names
from clusterprism.outputs.typing_tool import TypingTool, make_typing_tool
from clusterprism.segments.rules import Rules, find_rules
from engine.diagnostics import Stability, Verdict


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a chart or a table can draw from. The costly parts are computed on first use."""

    result: FitRecord
    trust: Trust | None = None
    choice: Choice | None = None
    groupings: tuple[Grouping, ...] = ()
    """The result's own first, then those it was compared with."""
    chosen_tool: TypingTool | None = None
    """A typing tool whose length the user chose."""
    lists_rows: bool = True
    """False leaves out the tables about single rows."""
    offered: list[Solution] | None = None
    """The solutions, where a page has described them already."""
    most_rows_listed: int = 15
    """In the table of the least firm rows. A page can scroll through more than a report can print."""
    makes_typing_tool: bool = True
    """False leaves out the typing tool unless one was chosen. It takes longer than all the rest."""

    @cached_property
    def verdict(self) -> Verdict | None:
        return verdict_of(self.result, self.trust) if self.trust else None

    @cached_property
    def description(self) -> Description:
        return describe(self.result)

    @property
    def checks(self) -> Trust:
        """For an output that applies only once the checks are in."""
        assert self.trust is not None
        return self.trust

    @property
    def stability(self) -> Stability:
        """For an output that applies only once the refits are in."""
        assert self.checks.stability is not None
        return self.checks.stability

    @property
    def can_assign(self) -> bool:
        """Whether there are clusters to tell apart, by rules or a typing tool."""
        return self.result.model.has_partition and bool(np.count_nonzero(self.result.partition.sizes) > 1)

    @property
    def has_typing_tool(self) -> bool:
        return self.can_assign and (self.makes_typing_tool or self.chosen_tool is not None)

    @cached_property
    def solutions(self) -> list[Solution]:
        return with_own_names(self.offered or describe_solutions(self.result), self.result)

    @property
    def offers_several_counts(self) -> bool:
        if Selection not in self.result.parts:
            return False
        offers = [one.offer for one in self.offered] if self.offered else on_offer(self.result, self.result)
        kind = next(offer.kind for offer in offers if offer.spec == self.result.spec)
        return len({len(offer.sizes) for offer in offers if offer.kind == kind}) > 1

    @cached_property
    def rules(self) -> Rules:
        return find_rules(respondents_of(self.result))

    @cached_property
    def typing_tool(self) -> TypingTool:
        return self.chosen_tool or make_typing_tool(self.result)


def findings_of(result: FitRecord) -> Findings:
    """The fit with its checks, if they have been run."""
    return Findings(result, result.checks.get(partition_key(result)) if result.checks else None)
