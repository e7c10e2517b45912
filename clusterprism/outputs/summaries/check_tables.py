"""The tables of the checks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.analysis.verdict import Trust
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFrame
from engine import diagnostics
from engine.diagnostics import Border, Coverage, Gaps, Influence, Stability
from engine.diagnostics.gaps import LEAST_DEPTH, LEAST_Z
from engine.diagnostics.stability import DOUBTFUL, STABLE, stability_word

_MOST_CORES = 30
_NAMED_MEMBERS = 20


def gap_table(result: FitRecord, gaps: Gaps) -> pd.DataFrame:
    """The valley between each pair of clusters that was measured."""
    names = result.cluster_names
    return pd.DataFrame(
        [
            (names[pair.first], names[pair.second], str(pair.border), 100 * pair.valley.depth, pair.valley.z)
            for pair in gaps.pairs
        ],
        columns=["Cluster", "Against", "Between them", "Depth (%)", "Standard errors"],
    )


def coverage_table(coverage: Coverage) -> pd.DataFrame:
    """The variables, those in which the clusters differ most first."""
    return pd.DataFrame({"Variable": coverage.variables, "Between clusters (%)": 100 * coverage.shares})


def stability_table(result: FitRecord, stability: Stability) -> pd.DataFrame:
    """How well each cluster comes back."""
    jaccard = stability.jaccard
    clusters = np.flatnonzero(result.partition.sizes)
    firmness = diagnostics.cluster_means(stability.firmness[:, None], result.labels, result.weights)
    columns = {
        "Cluster": [result.cluster_names[cluster] for cluster in clusters],
        "Rows": result.partition.sizes[clusters],
        "Overlap (Jaccard)": jaccard[clusters],
        "Reading": [stability_word(value) for value in jaccard[clusters]],
        "Mean firmness (%)": 100 * firmness[clusters, 0],
    }
    return pd.DataFrame(columns)


def firmness_table(result: FitRecord, stability: Stability, limit: int | None = None) -> pd.DataFrame:
    """The rows, least firm first."""
    rows = np.argsort(stability.firmness, kind="stable")[:limit]
    columns = {
        "Row": result.names_of(rows),
        "Cluster": np.array(result.cluster_names, object)[result.labels[rows]],
        "Stays in it (%)": 100 * stability.firmness[rows],
    }
    return pd.DataFrame(columns)


def core_table(result: FitRecord, stability: Stability) -> pd.DataFrame:
    """The largest groups of rows that no resample parted."""
    cores = stability.cores
    found = []
    for core in range(min(cores.max() + 1, _MOST_CORES)):
        rows = np.flatnonzero(cores == core)
        cluster = result.labels[rows[0]]
        members = ", ".join(result.names_of(rows[:_NAMED_MEMBERS])) + ", …" * (len(rows) > _NAMED_MEMBERS)
        share = 100 * len(rows) / result.partition.sizes[cluster]
        found.append((result.cluster_names[cluster], len(rows), share, members))
    return pd.DataFrame(found, columns=["Cluster", "Rows", "Share of cluster (%)", "Members"])


def influence_table(influence: Influence) -> pd.DataFrame:
    """The variables, those that the clusters most depend on first."""
    return pd.DataFrame({"Variable left out": influence.variables, "Agreement (ARI)": influence.aris})


def gaps(findings: Findings) -> CaptionedFrame:
    caption = (
        f"Depth is how far the rows thin out between two clusters. A gap is at least {LEAST_DEPTH:.0%} deep, "
        f"and {LEAST_Z:g} standard errors beyond chance."
    )
    return caption, gap_table(findings.result, findings.checks.assessment.gaps)


def stability(findings: Findings) -> CaptionedFrame:
    caption = (
        f"Stable from an overlap of {STABLE}, doubtful from {DOUBTFUL}. "
        "Firmness is how often its rows stay in it."
    )
    return caption, stability_table(findings.result, findings.stability)


def firmness(findings: Findings) -> CaptionedFrame:
    caption = "How often each row stayed in its cluster when the rows were resampled."
    return caption, firmness_table(findings.result, findings.stability, findings.most_rows_listed)


def cores(findings: Findings) -> CaptionedFrame:
    caption = "The largest groups of rows that no resample ever parted."
    return caption, core_table(findings.result, findings.stability)


def coverage(findings: Findings) -> CaptionedFrame:
    caption = "The share of each variable's variation that lies between the clusters."
    return caption, coverage_table(findings.checks.assessment.coverage)


def influence(findings: Findings) -> CaptionedFrame:
    assert findings.checks.influence is not None
    return "The agreement that is left without each.", influence_table(findings.checks.influence)


def trust_methods(trust: Trust) -> Iterator[str]:
    """The checks as sentences of a methods paragraph."""
    gaps = trust.assessment.gaps
    if gaps.pairs:
        n_gaps = sum(pair.border is Border.GAP for pair in gaps.pairs)
        yield (
            "Pairs of clusters were projected on their cross-validated linear discriminant, with ties in "
            "discrete variables broken at random. A gap, defined as a valley in the kernel density at least "
            f"{LEAST_DEPTH:.0%} and {LEAST_Z:g} standard errors below the lower peak, with no chain of other "
            f"clusters across it, was found for {n_gaps} of {len(gaps.pairs)} pairs."
        )
    if n_curved := sum(pair.valley.is_curved for pair in gaps.pairs):
        yield (
            f"For {n_curved} of the pairs the gap is curved. It was found as a valley in the tree of links "
            "between near neighbours, which was built without the clusters."
        )
    if stability := trust.stability:
        jaccard = stability.jaccard[np.flatnonzero(gaps.shares)]
        yield (
            f"Over {len(stability.aris)} bootstrap resamples the mean adjusted Rand index "
            f"(Hubert and Arabie, 1985) was {stability.ari:.2f}, and the clusters' mean Jaccard similarities "
            f"(Hennig, 2007) ran from {jaccard.min():.2f} to {jaccard.max():.2f}."
        )
        if not gaps.is_cut:
            agreement = stability.held_out_agreement(gaps.groups)
            yield f"The refits put {agreement:.0%} of the out-of-bag rows on their own side of the gaps."
