"""The tables that describe the clusters: profiles, rules and the typing tool's accuracy."""

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.outputs.descriptions import Description, rules_sentence
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.segments.profile import Line
from clusterprism.tables.names import unique_names


def _frame(rows: list[list[object]], before: list[str], result: FitRecord, after: list[str]) -> pd.DataFrame:
    """A column for each cluster, whose name may be that of another column."""
    names = unique_names([*before, *after, *result.cluster_names])[len(before) + len(after) :]
    return pd.DataFrame(rows, columns=[*before, *names, *after])


def _identity(line: Line) -> list[object]:
    return [line.variable.name, line.variable.question, line.category or ""]


def _segments(result: FitRecord, description: Description) -> pd.DataFrame:
    rows = [
        [
            *_identity(line),
            line.variable.battery,
            "percent" if line.is_share else "mean",
            *np.r_[line.total, line.values] * (100 if line.is_share else 1),
            line.effect_size,
            "clustered" if line.is_clustered else "descriptive",
            *(
                ", ".join(str(cluster + 1) for cluster in np.flatnonzero(line.marks == mark))
                for mark in (1, -1)
            ),
        ]
        for line in description.table.lines
    ]
    before = ["Variable", "Question", "Category", "Battery", "Statistic", "Total"]
    return _frame(rows, before, result, ["Effect size", "Use", "Significantly higher", "Significantly lower"])


def _overview(result: FitRecord, description: Description) -> pd.DataFrame:
    clusters = range(result.n_clusters)
    columns = {
        "Cluster": [cluster + 1 for cluster in clusters],
        "Name": result.cluster_names,
        "Suggested name": description.suggested_names,
        "Size": description.table.sizes,
        "Share (%)": 100 * description.table.shares,
        "Description": [description.sentence(cluster) for cluster in clusters],
    }
    return pd.DataFrame(columns)


def overview(findings: Findings) -> CaptionedFrame:
    return "Each cluster in a sentence.", _overview(findings.result, findings.description)


def segments(findings: Findings) -> CaptionedFrame:
    caption = "Every variable's mean or percentages in each cluster, beside the total."
    return caption, _segments(findings.result, findings.description)


def significance(findings: Findings) -> CaptionedFrame:
    lines = findings.description.table.lines
    tested = [[*_identity(line), *line.p_values] for line in lines if not line.is_clustered]
    caption = (
        "The p-value of each cluster against the others together, adjusted for the false discovery rate."
    )
    return caption, _frame(tested, ["Variable", "Question", "Category"], findings.result, [])


def typical_rows(findings: Findings) -> CaptionedFrame:
    result = findings.result
    typical = [
        (name, ", ".join(result.names_of(rows)))
        for name, rows in zip(result.cluster_names, findings.description.typical_rows, strict=True)
    ]
    return "The rows nearest the centre of each cluster.", pd.DataFrame(typical, columns=["Cluster", "Rows"])


def rules(findings: Findings) -> CaptionedFrame:
    result = findings.result
    rows = [
        (
            result.cluster_names[rule.cluster],
            " and ".join(rule.words) or "always",
            100 * rule.share,
            100 * rule.purity,
        )
        for rule in findings.rules.rules
    ]
    frame = pd.DataFrame(
        rows, columns=["Cluster", "If", "Rows that meet it (%)", "Of those, in the cluster (%)"]
    )
    return rules_sentence(result, findings.rules), frame


def typing_accuracy(findings: Findings) -> CaptionedFrame:
    result, models = findings.result, findings.typing_tool.models
    rows = [
        [
            len(card.questions),
            card.questions[-1].variable.name,
            100 * rates.overall,
            *(100 * rates.by_cluster),
        ]
        for card, rates in zip(models.scorecards, models.accuracies, strict=True)
    ]
    frame = _frame(rows, ["Questions", "Adds", "Accuracy (%)"], result, [])
    caption = (
        "The percentage of held-out rows put in their own cluster, overall and in each (cross-validated)."
    )
    return caption, frame
