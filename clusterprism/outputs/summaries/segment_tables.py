"""The tables that describe the clusters: profiles, rules and the typing tool's accuracy."""

import numpy as np
import pandas as pd

from clusterprism.analysis import FitRecord
from clusterprism.outputs.descriptions import Description, rules_sentence
from clusterprism.outputs.items import Summary
from clusterprism.segments.profile import Line
from clusterprism.segments.rules import Rules
from clusterprism.segments.selection import ShortModels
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


def description_tables(result: FitRecord, description: Description) -> list[Summary]:
    """Each cluster in a sentence, then in numbers."""
    tested = [[*_identity(line), *line.p_values] for line in description.table.lines if not line.is_clustered]
    typical = [
        (name, ", ".join(result.names_of(rows)))
        for name, rows in zip(result.cluster_names, description.typical_rows, strict=True)
    ]
    return [
        Summary("overview", "Overview", "Each cluster in a sentence.", _overview(result, description)),
        Summary(
            "segments",
            "Segment table",
            "Every variable's mean or percentages in each cluster, beside the total.",
            _segments(result, description),
        ),
        Summary(
            "significance",
            "Significance",
            "The p-value of each cluster against the others together, adjusted for the false discovery rate.",
            _frame(tested, ["Variable", "Question", "Category"], result, []),
            is_detail=True,
        ),
        Summary(
            "typical_rows",
            "Typical rows",
            "The rows nearest the centre of each cluster.",
            pd.DataFrame(typical, columns=["Cluster", "Rows"]),
            lists_rows=True,
        ),
    ]


def rule_tables(result: FitRecord, rules: Rules) -> list[Summary]:
    rows = [
        (
            result.cluster_names[rule.cluster],
            " and ".join(rule.words) or "always",
            100 * rule.share,
            100 * rule.purity,
        )
        for rule in rules.rules
    ]
    frame = pd.DataFrame(
        rows, columns=["Cluster", "If", "Rows that meet it (%)", "Of those, in the cluster (%)"]
    )
    return [Summary("rules", "Rules", rules_sentence(result, rules), frame)]


def typing_tables(result: FitRecord, models: ShortModels) -> list[Summary]:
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
    return [Summary("typing_accuracy", "Typing tool accuracy", caption, frame, is_detail=True)]
