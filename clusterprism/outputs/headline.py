"""A result in a few figures."""

from dataclasses import dataclass

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.verdict import Trust, best_checks
from clusterprism.models.parts import Factors, LatentClasses, Relevance, VariableGroups
from clusterprism.outputs.sizes import cluster_sizes, size_unit
from clusterprism.tables.wording import counted
from engine.diagnostics import Assessment
from engine.diagnostics.answers import gaps_vanish


@dataclass(frozen=True)
class Metric:
    """One figure with a few words beside it and a longer explanation. It holds nothing from the table."""

    label: str
    text: str
    remark: str
    help: str


def _sizes(counts: np.ndarray, things: str) -> str:
    if len(counts) == 1 or counts.min() == counts.max():
        return f"{counts[0]:,} {things} each"
    return f"{counts.min():,} to {counts.max():,} {things} each"


def _explainer(result: FitRecord) -> str:
    if result.is_merged:
        return "before merging"
    if len(result.views) > 1:
        return "by all clusterings"
    return "by the clusters" if result.model.has_partition else "by the groups"


def _separation_words(assessment: Assessment) -> str:
    """From the gaps, since any cut of a line has a silhouette above 0.5 and real groups may have less."""
    gaps = assessment.gaps
    if gaps.is_unclear:
        return "too few rows to judge"
    if gaps.is_cut:
        return "no gaps: cuts of one cloud"
    if assessment.stability is None:
        return "gaps, yet to be confirmed"
    if gaps_vanish(gaps, assessment.stability):
        return "gaps not confirmed"
    return "gaps between all clusters" if gaps.is_complete else "gaps between some clusters"


def _likelihood_metrics(classes: LatentClasses) -> list[Metric]:
    return [
        Metric(
            "Log-likelihood",
            f"{classes.log_likelihood:,.2f}",
            f"with {counted(classes.n_parameters, 'parameter')}",
            "The logarithm of the chance of these answers under the model. More classes always raise it.",
        ),
        Metric(
            "BIC",
            f"{classes.bic:,.2f}",
            "lower is better",
            "The Bayesian information criterion: the misfit, plus a charge for each parameter.",
        ),
        Metric(
            "Clarity (entropy)",
            f"{classes.entropy:.2f}",
            "from 0 to 1",
            "1 if every row's class is certain, and 0 if all classes are equally likely.",
        ),
    ]


def headline(result: FitRecord, trust: Trust | None = None) -> list[Metric]:
    """What a reader should see first. The words on separation follow `trust`, or the result's own checks."""
    model, estimator, metrics = result.model, result.estimator, []
    if model.has_partition:
        remark = _sizes(cluster_sizes(result), f"{size_unit(result)}s")
        metrics.append(
            Metric("Clusters", str(result.n_clusters), remark, "How many groups the rows were sorted into.")
        )
    if model.has_variable_groups:
        remark = _sizes(np.bincount(result.parts[VariableGroups].variable_labels), "variables")
        metrics.append(
            Metric("Variable groups", str(result.n_components), remark, "Each variable is in one.")
        )
    if classes := result.parts.get(LatentClasses):
        return metrics + _likelihood_metrics(classes)
    if estimator.explained_share_ is not None:
        metrics.append(
            Metric(
                "Variance explained",
                f"{estimator.explained_share_:.1%}",
                _explainer(result),
                "The share of the table's total sum of squares that the model reproduces.",
            )
        )
    if relevance := result.parts.get(Relevance):
        metrics.append(
            Metric(
                "Variables that matter",
                f"{relevance.informative.sum():,}",
                f"of {len(relevance.informative):,}",
                "Those that carry the clusters. The others are noise.",
            )
        )
    elif model.has_partition and model.has_subspace and not model.has_variable_groups:
        metrics.append(
            Metric(
                "Variance kept",
                f"{estimator.subspace_share_:.1%}",
                f"in {counted(result.n_components * len(result.views), 'dimension')}",
                "The share of the table's variance that lies in the dimensions the model chose.",
            )
        )
    if model.has_partition:
        mean = result.partition.silhouette.mean
        metrics.append(
            Metric(
                "Separation (silhouette)",
                f"{mean:.2f}",
                _separation_words((trust or best_checks(result)).assessment),
                f"From -1 to 1, measured in {result.space_name}. One cloud cut in two scores over 0.5 in one "
                "dimension and far less in many, so the words come from the verdict's test for gaps.",
            )
        )
    # A mixture is sure of its rows even where it only cuts a cloud, so its certainty would mislead here.
    if (
        not relevance
        and model.has_partition
        and (probabilities := result.partition.probabilities) is not None
    ):
        metrics.append(
            Metric(
                "Certainty",
                f"{probabilities.max(axis=1) @ result.weights / result.weights.sum():.0%}",
                f"an even split is {1 / result.n_clusters:.0%}",
                "A row's average membership of its own cluster. It is not the chance of being right.",
            )
        )
    if factors := result.parts.get(Factors):
        rmsea = factors.fit_statistics["rmsea"]
        metrics.append(
            Metric(
                "Misfit (RMSEA)",
                f"{rmsea:.3f}" if rmsea >= 0 else "n/a",
                "under 0.08 is fair",
                "The root mean square error of approximation: misfit per degree of freedom.",
            )
        )
    return metrics
