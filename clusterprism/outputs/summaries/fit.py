"""The tables of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.rows import joint_distances
from clusterprism.models.parts import (
    Blocks,
    Consistency,
    Factors,
    SeveralClusterings,
    SoftCentres,
    TuckerFit,
    TwoSteps,
    VariableGroups,
)
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.outputs.numbers import format_number
from clusterprism.outputs.summaries.frames import column_frame, matrix_frame
from engine.diagnostics import cluster_means
from engine.models.grouped import cronbach_alpha
from engine.weights import read_weights

_UNCERTAIN_ROWS = 25


def _measures(rows: dict[str, Any]) -> pd.DataFrame:
    texts = [
        format_number(value, digits=8 if label.startswith("Loss") else 4) for label, value in rows.items()
    ]
    return pd.DataFrame({"Measure": list(rows), "Value": texts})


def sizes_and_spread(result: FitRecord) -> CaptionedFrame:
    partition, names = result.partition, result.cluster_names
    measured = partition.silhouette
    silhouettes = cluster_means(
        measured.values[:, None], result.labels[measured.rows], result.weights[measured.rows]
    )
    columns = {
        "Cluster": names,
        "Rows": partition.sizes,
        "Weight": partition.weighted_sizes,
        "Share (%)": 100 * partition.weighted_sizes / partition.weighted_sizes.sum(),
        "Within deviance": partition.within_deviances,
        "Mean silhouette": pd.Series(silhouettes[:, 0]).reindex(range(len(names))),
    }
    if result.prepared.weights is None:
        del columns["Weight"]
    caption = f"The within deviance is the sum of squared distances from the centre, in {result.space_name}."
    return caption, pd.DataFrame(columns)


def centroids(result: FitRecord) -> CaptionedFrame:
    frame = matrix_frame("Cluster", result.cluster_names, result.component_names, result.partition.centroids)
    return "The mean score of each cluster on each dimension.", frame


def means(result: FitRecord) -> CaptionedFrame:
    names, numeric = result.cluster_names, result.prepared.originals[result.numeric_variables]
    values = numeric.to_numpy(float)
    each = pd.DataFrame(cluster_means(values, result.labels, result.weights)).reindex(range(len(names)))
    overall = result.weights @ values / result.weights.sum()
    labels = list(map(result.label_of, numeric))
    frame = matrix_frame("Variable", labels, [*names, "All rows"], np.vstack([each, overall]).T)
    return "In the original units; for a scale, in its points.", frame


def _pseudo_f_on_all_variables(result: FitRecord) -> float:
    sizes, weights = result.partition.weighted_sizes, read_weights(result.weights, result.n_rows)
    between = sizes @ np.square(np.nan_to_num(result.partition.coded_means)).sum(axis=1)
    within = result.view.coded_variances.sum() * (sizes.sum() - 1) - between
    n_clusters, n_observations = np.count_nonzero(sizes), weights.n_observations
    if not 1 < n_clusters < n_observations or within <= 1e-12 * between:
        return np.nan
    return float(between / (n_clusters - 1) / (within / (n_observations - n_clusters)))


def measures_of_fit(result: FitRecord) -> CaptionedFrame:
    model, estimator = result.model, result.estimator
    rows: dict[str, Any] = {"Loss": result.loss}
    if several := result.parts.get(SeveralClusterings):
        rows["Loss of this clustering"] = several.losses[result.clustering]
    if steps := result.parts.get(TwoSteps):
        rows["Loss of both steps"] = steps.combined_loss
    if estimator.explained_share_ is not None:
        rows["Variance explained (%)"] = 100 * estimator.explained_share_
    if model.has_partition:
        rows["Pseudo-F"] = result.partition.pseudo_f
        if model.has_subspace:
            rows["Pseudo-F on all variables"] = _pseudo_f_on_all_variables(result)
        rows["Mean silhouette"] = result.partition.silhouette.mean
        if soft := result.partition.probabilistic_silhouette:
            rows["Mean probabilistic silhouette"] = soft.mean
    if blocks := result.parts.get(Blocks):
        rows["Two-mode pseudo-F"] = blocks.pseudo_f
    if tucker := result.parts.get(TuckerFit):
        rows["Variability explained by the Tucker3 model (%)"] = 100 * tucker.explained_variability
    rows["Iterations of the best start"] = estimator.n_iter_
    caption = f"The loss is the {model.loss}."
    if model.has_partition:
        caption += (
            " Pseudo-F (Caliński-Harabasz) is the spread between clusters over that within, in "
            f"{result.space_name}; higher is better."
        )
    if steps:
        caption += " The loss of both steps adds what the components left out, as reduced k-means' loss does."
    return caption, _measures(rows)


def _consistency_of(items: np.ndarray, loadings: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    """From a group's variables in their own units, so that the fit's scaling does not move the thresholds."""
    covariance = np.atleast_2d(np.cov(items.T, aweights=weights))
    spreads = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), 1.0))
    correlations = covariance / np.outer(spreads, spreads)
    return {
        "Second eigenvalue": max(np.linalg.eigvalsh(correlations)[-2], 0.0) if len(spreads) > 1 else np.nan,
        "Cronbach's alpha (standardised)": cronbach_alpha(correlations, loadings),
        "Cronbach's alpha (raw)": cronbach_alpha(covariance, loadings),
    }


def groups_of_variables(result: FitRecord) -> CaptionedFrame:
    model, names = result.model, result.component_names
    groups = result.parts[VariableGroups].variable_labels
    columns: dict[str, Any] = {
        model.component_word: names,
        "Variables": np.bincount(groups, minlength=len(names)),
    }
    caption = "The deviance is the sum of squares that a group's blocks leave unexplained."
    if blocks := result.parts.get(Blocks):
        columns["Deviance"] = blocks.block_deviances.sum(axis=0)
    if consistency := result.parts.get(Consistency):
        columns["Variance"] = consistency.component_variances
        items = result.prepared.features.to_numpy(float)
        by_group = pd.DataFrame(
            _consistency_of(items[:, groups == group], loadings[groups == group], result.weights)
            for group, loadings in enumerate(result.view.components)
        )
        columns |= by_group.to_dict("list")
        caption = (
            "A group measures one thing if the second eigenvalue of its correlations is under 1, "
            "and does so reliably if Cronbach's alpha is over about 0.7. Raw alpha, SPSS's default, suits "
            "variables on one scale. Those that load negatively are reversed for both."
        )
    return caption, pd.DataFrame(columns)


def variables_by_group(result: FitRecord) -> CaptionedFrame:
    model, names, consistency = result.model, result.component_names, result.parts.get(Consistency)
    groups, variables = result.parts[VariableGroups].variable_labels, np.array(result.coded_labels, object)
    each = np.arange(len(groups))
    columns: dict[str, Any] = {"Variable": variables, model.component_word: np.array(names)[groups]}
    caption = "Each variable belongs to one group."
    if consistency:
        columns["Loading"] = result.view.components[groups, each]
    columns["Correlation with it"] = result.view.correlations[groups, each]
    if factors := result.parts.get(Factors):
        columns["Standard error"] = factors.standard_errors
        columns["p-value"] = factors.p_values
        columns["Communality"] = factors.communalities
        columns["Error variance"] = factors.error_variances
        columns["Heywood case"] = np.where(factors.heywood, "yes", "")
        caption = (
            "The standard error and p-value are the loading's. Communality is the variance that the factor "
            "explains. A Heywood case has no error variance left, which is suspect."
        )
    frame = pd.DataFrame(columns).iloc[np.argsort(groups, kind="stable")]
    return caption, frame


def block_means(result: FitRecord) -> CaptionedFrame:
    means = result.parts[Blocks].block_means
    return "Of the scaled values.", matrix_frame(
        "Cluster", result.cluster_names, result.component_names, means
    )


def block_deviances(result: FitRecord) -> CaptionedFrame:
    deviances, clusters, groups = (
        result.parts[Blocks].block_deviances,
        result.cluster_names,
        result.component_names,
    )
    frame = matrix_frame(
        "Cluster", clusters, [*groups, "All"], np.column_stack([deviances, deviances.sum(axis=1)])
    )
    frame.insert(1, "Rows", result.partition.sizes)
    caption = "The sum of squares around each block's mean."
    return caption, frame


def factor_statistics(result: FitRecord) -> CaptionedFrame:
    labels = {
        "chi_square": "Chi-square",
        "degrees_of_freedom": "Degrees of freedom",
        "p_value": "p-value",
        "rmsea": "RMSEA",
        "aic": "AIC",
        "bic": "BIC",
        "n_parameters": "Parameters",
    }
    frame = _measures({label: result.parts[Factors].fit_statistics[key] for key, label in labels.items()})
    caption = (
        "A small p-value means the groups do not explain all correlations. Lower AIC and BIC are better. "
        + read_weights(result.weights, result.n_rows).statement
    ).rstrip()
    return caption, frame


def uncertain_rows(result: FitRecord) -> CaptionedFrame:
    probabilities, names = result.partition.probabilities, result.cluster_names
    assert probabilities is not None
    rows = np.argsort(probabilities.max(axis=1), kind="stable")[:_UNCERTAIN_ROWS]
    frame = column_frame(
        [
            ("Row", result.names_of(rows)),
            ("Cluster", np.array(names, object)[result.labels[rows]]),
            *zip(names, probabilities[rows].T, strict=True),
        ]
    )
    caption = f"The rows that lie most between clusters, with their {result.membership_word} of each."
    if SoftCentres in result.parts:
        distances = joint_distances(result, result.prepared.features.iloc[rows])
        frame = column_frame([*frame.items(), ("Joint distance", distances)])
        caption += " The joint distance is large for a row that is far from every centre."
    return caption, frame
