"""What a reader who was not there is told, the same in the report, the slides and the workbook."""

import math
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.record import default_names
from clusterprism.analysis.segments import whole_labels
from clusterprism.analysis.variables import strongest
from clusterprism.outputs.charts.theme import cluster_colour
from clusterprism.outputs.descriptions import Description
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.segment_grid import GridRow, grid_row
from clusterprism.segments.profile import Line, with_answer
from clusterprism.segments.rules import Rule, Rules, in_quotes
from clusterprism.tables.surveys.questions import shortened
from clusterprism.tables.wording import counted

_VARIABLES_PER_AXIS = 3
_LONGEST_DIRECTION = 80
_MOST_TRAITS = 10
_MOST_DESCRIPTIVE_TRAITS = 6


@dataclass(frozen=True)
class Segment:
    """One cluster's page or slide."""

    cluster: int
    name: str
    suggestion: str
    """Shown beside a name such as "Cluster 1", which says nothing."""
    colour: str
    share: float
    share_text: str
    count: str
    size: str
    traits: tuple[GridRow, ...]
    descriptive_traits: tuple[GridRow, ...]
    rules: tuple[Rule, ...]

    @property
    def heading(self) -> str:
        return f"{self.name}: {self.suggestion}" if self.suggestion else self.name

    @property
    def ink(self) -> str:
        """Black or white, whichever reads on the cluster's colour."""
        red, green, blue = bytes.fromhex(self.colour[1:])
        return "#1F2230" if 0.3 * red + 0.59 * green + 0.11 * blue > 140 else "#FFFFFF"


def _trait_row(line: Line) -> GridRow:
    """Away from its battery, a mean needs the top of its scale to be read."""
    if line.is_share or not line.variable.value_labels:
        return grid_row(line, line.label)
    point, words = line.variable.value_labels[-1]
    return grid_row(line, f"{line.label} ({point:g} = {words})")


def segments_of(result: FitRecord, description: Description, rules: Rules | None = None) -> list[Segment]:
    segments = []
    for cluster, (name, default) in enumerate(
        zip(result.cluster_names, default_names(result.n_clusters), strict=True)
    ):
        traits = [line for line in description.table.traits(cluster) if line.is_clustered][:_MOST_TRAITS]
        others = [line for line in description.table.traits(cluster) if not line.is_clustered][
            :_MOST_DESCRIPTIVE_TRAITS
        ]
        segments.append(
            Segment(
                cluster,
                name,
                description.suggested_names[cluster] if name == default else "",
                cluster_colour(result.colour_of(cluster)),
                float(description.table.shares[cluster]),
                description.share(cluster),
                description.count(cluster),
                description.size(cluster),
                tuple(map(_trait_row, traits)),
                tuple(map(_trait_row, others)),
                tuple(rule for rule in rules.rules if rule.cluster == cluster) if rules else (),
            )
        )
    return segments


def reported_segments(findings: Findings) -> list[Segment]:
    """With their rules. A model that only groups variables has none."""
    if not findings.result.model.has_partition:
        return []
    return segments_of(findings.result, findings.description, findings.rules if findings.can_assign else None)


def in_batches(segments: list[Segment], most: int) -> list[list[Segment]]:
    """As few as hold them all, and about equal."""
    size = math.ceil(len(segments) / math.ceil(len(segments) / most)) if segments else 1
    return [segments[first : first + size] for first in range(0, len(segments), size)]


def title_of(result: FitRecord) -> str:
    """The user's, or else what was found and where."""
    if result.title:
        return result.title
    found = counted(result.n_clusters, "cluster") if result.model.has_partition else "Groups of variables"
    source = PurePath(result.data.name).stem
    return f"{found} in {source}" if source else found


def base_of(result: FitRecord) -> str:
    """Whom the figures are about."""
    of_all = f" of {result.data.n_rows:,}" * (result.n_rows < result.data.n_rows)
    parts = [f"Based on {result.n_rows:,}{of_all} rows and {counted(len(result.variables), 'variable')}"]
    parts += ["weighted"] * (result.prepared.weights is not None)
    subgroup = f" Rows chosen: {result.prepared.subgroup.rstrip('.')}." if result.prepared.subgroup else ""
    return f"{', '.join(parts)}.{subgroup}"


def map_directions(result: FitRecord) -> dict[str, list[str]]:
    """What each axis of the map goes with. Long questions would not fit on arrows."""
    variables, sources = whole_labels(result.prepared.variables), result.estimator.coding_.sources
    directions = {}
    for side, correlations in zip(("Further right", "Further up"), result.view.correlations, strict=False):
        phrases = []
        for index in sorted(
            strongest(np.abs(correlations), _VARIABLES_PER_AXIS), key=lambda at: -abs(correlations[at])
        ):
            name = result.variables[sources[index]]
            words, label = ("higher", "lower"), variables[name].label
            if result.is_category[index]:
                category = str(result.estimator.coding_.names[index]).removeprefix(f"{name} = ")
                words, label = ("more often", "less often"), with_answer(label, category)
            phrases.append(
                f"{words[int(correlations[index] < 0)]} {in_quotes(shortened(label, _LONGEST_DIRECTION))}"
            )
        directions[side] = phrases if len("".join(phrases)) < _LONGEST_DIRECTION else phrases[:2]
    return directions


def without_row_names(findings: Findings) -> Findings:
    """Where a chart or a warning must point at a row, it then gives its number in the file."""
    prepared = findings.result.prepared
    numbered = replace(prepared, row_names=(prepared.rows + 1).astype(str).astype(object))
    return replace(findings, result=replace(findings.result, prepared=numbered), lists_rows=False)
