"""The tables behind a choice of K and Q."""

from clusterprism.analysis.size_grid import VOTE_CAPTION, Choice, grid_table, scree_table, vote_table
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFrame


def _choice(findings: Findings) -> Choice:
    assert findings.choice is not None
    return findings.choice


def votes(findings: Findings) -> CaptionedFrame:
    return VOTE_CAPTION, vote_table(_choice(findings))


def grid(findings: Findings) -> CaptionedFrame:
    return "Each with a quick search.", grid_table(_choice(findings))


def scree(findings: Findings) -> CaptionedFrame:
    return "Kaiser's rule keeps eigenvalues above 1.", scree_table(_choice(findings))
