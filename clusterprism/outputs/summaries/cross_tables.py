"""The tables of a comparison."""

from clusterprism.analysis.groupings import Grouping, agreement_table, cross_frame, same_model_notes
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFrame


def agreement(findings: Findings) -> CaptionedFrame:
    """Of every pair of groupings."""
    caption = " ".join(["1 means the same groups.", *same_model_notes(findings.groupings)])
    return caption, agreement_table(findings.groupings, findings.result.weights)


def against(findings: Findings, other: Grouping) -> CaptionedFrame:
    """The result's own clusters against another grouping."""
    return "Rows in each pair of groups.", cross_frame(findings.groupings[0], other, findings.result.weights)
