"""What a line of the catalogue holds. Nothing is computed until an entry is built."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from clusterprism.analysis.remarks import has_any_shape
from clusterprism.errors import UserError
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import (
    Audience,
    CaptionedFigure,
    CaptionedFrame,
    DrawnChart,
    Section,
    Summary,
)

Applies = Callable[[Findings], object]


def always(_findings: Findings) -> bool:
    return True


def has_clusters(findings: Findings) -> bool:
    return findings.result.model.has_partition


def has_categories(findings: Findings) -> bool:
    return bool(findings.result.is_category.any())


def has_describing_columns(findings: Findings) -> bool:
    prepared = findings.result.prepared
    return prepared.descriptive.shape[1] > 0 or prepared.known_groups is not None


def has_probabilities(findings: Findings) -> bool:
    return has_clusters(findings) and findings.result.partition.probabilities is not None


def has_variable_groups(findings: Findings) -> bool:
    return findings.result.model.has_variable_groups


def has_part(part: type) -> Applies:
    return lambda findings: part in findings.result.parts


def has_stability(findings: Findings) -> bool:
    return findings.trust is not None and findings.trust.stability is not None


@dataclass(frozen=True)
class Output:
    """A chart or a table. `applies` must be cheap, since it is asked of every entry."""

    id: str
    title: str
    section: Section
    applies: Applies


@dataclass(frozen=True)
class ChartOutput(Output):
    """`make` takes the findings and any of `options`, and gives a caption and a figure."""

    make: Callable[..., CaptionedFigure]
    audience: Audience = Audience.ANALYST
    options: tuple[str, ...] = ()
    is_narrow: bool = False
    """It reads well at half the page's width."""
    method: ClassVar[str] = "plot"

    def build(self, findings: Findings, **options: Any) -> DrawnChart:
        if unknown := [option for option in options if option not in self.options]:
            takes = ", ".join(self.options) or "none"
            raise UserError(f"The chart {self.id!r} has no option {unknown[0]!r}. It takes {takes}.")
        return DrawnChart(self.id, self.title, *self.make(findings, **options))


@dataclass(frozen=True)
class TableOutput(Output):
    """`make` takes the findings, and gives a caption and a frame."""

    make: Callable[[Findings], CaptionedFrame]
    audience: Audience = Audience.ANALYST
    is_detail: bool = False
    """It is long, or a chart shows the same: pages fold it away and the report leaves it to the workbook."""
    lists_rows: bool = False
    """It is about single rows, so a report has it only when row names are asked for."""
    has_rows: Applies = always
    """A table without rows can be asked for by name, but is not listed."""
    method: ClassVar[str] = "table"

    def build(self, findings: Findings) -> Summary:
        return Summary(self.id, self.title, *self.make(findings), self.is_detail, self.lists_rows)


@dataclass(frozen=True)
class Series:
    """Outputs whose number depends on the findings, such as a chart for each cluster."""

    section: Section
    applies: Applies
    members: Callable[[Findings], Iterable[ChartOutput | TableOutput]]


Entry = ChartOutput | TableOutput | Series


def fit_chart(
    id: str,
    title: str,
    caption: str,
    section: Section,
    draw: Callable[..., Any],
    applies: Applies,
    is_narrow: bool = False,
    of_any_shape: str = "",
) -> ChartOutput:
    """A chart with a fixed caption. `draw` takes the fit, and then options that all have defaults.

    `of_any_shape` is added for clusters that may be curved, where the chart would mislead.
    """

    def make(findings: Findings, **options: Any) -> CaptionedFigure:
        caveat = f" {of_any_shape}" * bool(of_any_shape and has_any_shape(findings.result))
        return caption + caveat, draw(findings.result, **options)

    options = tuple(inspect.signature(draw).parameters)[1:]
    return ChartOutput(id, title, section, applies, make, options=options, is_narrow=is_narrow)
