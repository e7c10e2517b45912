"""Each cluster in words and in the table's own units."""

from dataclasses import dataclass

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.segments import respondents_of
from clusterprism.outputs.numbers import number_format
from clusterprism.segments.naming import suggest_names
from clusterprism.segments.profile import Line, SegmentTable, segment_table
from clusterprism.segments.rules import Rules
from clusterprism.segments.traits import Form, Trait, traits_of
from clusterprism.tables.wording import counted

_MOST_PHRASES = 3
_TYPICAL_ROWS = 5
_LONGEST_SUGGESTION = 56
_CLOSE_AGREEMENT = 0.8


@dataclass(frozen=True, eq=False)
class Description:
    """The profiles of a result's clusters. It holds no cluster names, so renaming leaves it true."""

    table: SegmentTable
    suggested_names: tuple[str, ...]
    typical_rows: tuple[np.ndarray, ...]
    unit: str
    """What the sizes count."""
    is_weighted: bool
    """Whether shares are by sampling weight, and so need not match the sizes."""

    def share(self, cluster: int) -> str:
        share = self.table.shares[cluster]
        return f"{share:.{0 if share >= 0.01 or not share else 2}%}"

    def count(self, cluster: int) -> str:
        return counted(int(self.table.sizes[cluster]), self.unit)

    def size(self, cluster: int) -> str:
        weighted = " by weight" * self.is_weighted
        return f"{self.count(cluster)} ({self.share(cluster)}{weighted})"

    def traits(self, cluster: int, *, clustered: bool = True) -> list[Trait]:
        """Among the variables that made the clusters, or the descriptive ones. The most telling first."""
        return traits_of(self.table, cluster, clustered=clustered)

    def sentence(self, cluster: int) -> str:
        if not self.table.sizes[cluster]:
            return "No row is most likely to belong here."
        clear = [trait for trait in self.traits(cluster) if trait.is_clear][:_MOST_PHRASES]
        clear += self.traits(cluster, clustered=False)[:1]
        if not clear:
            return "No variable is clearly different from the average of all rows."
        phrases = ("{} ({} against {})".format(trait.text, *trait_figures(trait)) for trait in clear)
        return f"Compared with all rows: {'; '.join(phrases)}."


def describe(result: FitRecord) -> Description:
    """Profile the clustered variables, the descriptive columns and the known groups."""
    sample = respondents_of(result)
    table = segment_table(sample)
    nearest_first = np.argsort(result.partition.distances, kind="stable")
    typical = (nearest_first[result.labels[nearest_first] == cluster] for cluster in range(result.n_clusters))
    return Description(
        table,
        suggest_names(table, _LONGEST_SUGGESTION),
        tuple(rows[:_TYPICAL_ROWS].copy() for rows in typical),
        "observation" if sample.weights_are_counts else "row",
        not sample.weights_are_counts and bool(np.ptp(sample.weights)),
    )


def line_format(line: Line) -> str:
    """One format for the total and every cluster."""
    if line.is_share or line.variable.is_fraction:
        return ".0%"
    largest = float(np.nanmax(np.abs(line.values)))
    return (
        number_format(largest, max(largest - line.spread / 3, 0)) if largest > line.spread / 100 else ",.2f"
    )


def value_text(line: Line, value: float) -> str:
    return "" if np.isnan(value) else format(value, "z" + line_format(line))


def trait_figures(trait: Trait) -> tuple[str, str]:
    """For the cluster, and for all rows."""
    if trait.is_share:
        return f"{trait.value:.0%}", f"{trait.total:.0%}"
    sign = "±" * (trait.form is Form.SPREAD)
    return sign + value_text(trait.line, trait.value), sign + value_text(trait.line, trait.total)


def rules_sentence(result: FitRecord, rules: Rules) -> str:
    """How far the rules can be relied on."""
    agreement = rules.agreement.overall
    text = (
        f"Together, the {len(rules.rules)} rules put {agreement:.0%} of the rows in their own cluster, "
        "tested on rows that they were not made from (cross-validated)."
    )
    if agreement < _CLOSE_AGREEMENT:
        text += " They are only a rough sketch, because the clusters differ a little in many variables."
    if left_out := [result.cluster_names[cluster] for cluster in rules.clusters_without_a_rule]:
        text += f" No short rule picks out {', '.join(left_out)}."
    return text
