"""The tables of a fit's dimensions and categories, each naming the convention that it follows."""

import numpy as np
import pandas as pd

from clusterprism.analysis.axes import Convention
from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.variables import category_points, variance_shares
from clusterprism.models.parts import Factors, Inertias
from clusterprism.outputs.items import CaptionedFrame
from clusterprism.outputs.summaries.frames import matrix_frame
from engine.models.correspondence import benzecri
from engine.models.subspace import RotatableModel
from engine.weights import read_weights

_SCORES = {
    Convention.AS_FITTED: "",
    Convention.PRINCIPAL: " Scores are the rows' principal coordinates.",
    Convention.ROTATED: " Rotated scores are scaled to variance 1.",
}


def _is_oblique(result: FitRecord) -> bool:
    return result.spec.settings.get("rotation") == "promax"


def rotation_in_words(result: FitRecord) -> str:
    """Such as "varimax with Kaiser normalisation". The result must be rotated."""
    estimator = result.estimator
    assert isinstance(estimator, RotatableModel)
    name = "promax (power 4) after varimax" if _is_oblique(result) else "varimax"
    return f"{name} {'with' if estimator.kaiser_normalisation else 'without'} Kaiser normalisation"


def loadings_in_words(result: FitRecord) -> str:
    """What kind of numbers the loadings on show are."""
    if result.view.axes.convention is Convention.ROTATED:
        pattern = " (pattern matrix)" * _is_oblique(result)
        return f"Standardised loadings{pattern}, rotated by {rotation_in_words(result)}."
    if Factors in result.parts:
        return "The loading of each variable on its factor."
    return "The weight of each variable in each dimension's score."


def _score_correlations(result: FitRecord) -> np.ndarray:
    covariance = np.atleast_2d(np.cov(result.scores.T, aweights=result.weights))
    spreads = np.sqrt(np.diag(covariance))
    return covariance / np.outer(spreads, spreads)


def variances(result: FitRecord) -> CaptionedFrame:
    view, shares = result.view, 100 * variance_shares(result)
    columns = {
        result.model.component_word: result.component_names,
        "Variance of scores": view.score_variances,
        "Share of total (%)": shares,
        "Cumulative (%)": shares.cumsum(),
    }
    caption = f"How much of the table's variance lies along each.{_SCORES[view.axes.convention]}"
    if view.axes.convention is Convention.ROTATED:
        del columns["Variance of scores"]
        columns["SS loadings"] = np.diag(_score_correlations(result) @ view.components @ view.components.T)
    if view.partition is not None:
        sizes, centroids = view.partition.weighted_sizes, np.nan_to_num(view.partition.centroids)
        centre = sizes @ centroids / sizes.sum()
        total = result.weights @ (view.scores - centre) ** 2
        between = sizes @ (centroids - centre) ** 2
        columns["Between clusters (%)"] = 100 * between / np.where(total > 0, total, np.nan)
    return caption, pd.DataFrame(columns)


def _by_variable(result: FitRecord, values: np.ndarray) -> pd.DataFrame:
    return matrix_frame("Variable", result.coded_labels, result.component_names, values.T)


def loadings(result: FitRecord) -> CaptionedFrame:
    return loadings_in_words(result), _by_variable(result, result.view.components)


def correlations(result: FitRecord) -> CaptionedFrame:
    caption = "Of each variable with each dimension."
    if _is_oblique(result):
        caption += " This is the structure matrix."
    elif result.view.axes.convention is not Convention.ROTATED and Factors not in result.parts:
        caption += " For principal components, SPSS and R's psych call these the loadings."
    return caption, _by_variable(result, result.view.correlations)


def dimensions_correlate(result: FitRecord) -> bool:
    return _is_oblique(result) and result.n_components > 1


def dimension_correlations(result: FitRecord) -> CaptionedFrame:
    names = result.component_names
    frame = matrix_frame(result.model.component_word, names, names, _score_correlations(result))
    return "Promax lets the dimensions correlate.", frame


def inertias(result: FitRecord) -> CaptionedFrame:
    total = result.parts[Inertias].total_inertia
    shares, n_variables = variance_shares(result), len(result.variables)
    n_observations = read_weights(result.weights, result.n_rows).n_observations
    columns = {
        "Dimension": np.arange(len(shares)) + 1,
        "Singular value": np.sqrt(total * shares),
        "Inertia": total * shares,
        "Chi-square": n_observations * n_variables * total * shares,
        "Share of total (%)": 100 * shares,
        "Cumulative (%)": 100 * shares.cumsum(),
        "Adjusted inertia (Benzécri)": benzecri(total * shares, n_variables),
    }
    caption = (
        f"Inertia is variance for categories; the total is {total:.5g}. Raw shares understate the fit, which "
        "Benzécri's adjustment corrects. Chi-square is observations times variables times inertia, and is "
        "not a test."
    )
    if result.prepared.variable_weights:
        # Both formulas assume that the variables count alike.
        del columns["Chi-square"], columns["Adjusted inertia (Benzécri)"]
        caption = (
            f"Inertia is variance for categories; with the batteries balanced, the total is {total:.5g}."
        )
    return caption, pd.DataFrame(columns)


def _categories(result: FitRecord) -> list[str]:
    return np.array(result.coded_labels, object)[result.is_category].tolist()


def category_shares(result: FitRecord) -> CaptionedFrame:
    shares = 100 * result.view.category_shares(result.partition.coded_means)[:, result.is_category].T
    frame = matrix_frame("Category", _categories(result), result.cluster_names, shares)
    return "The percentage of each cluster's rows in each category.", frame


def category_coordinates(result: FitRecord) -> CaptionedFrame:
    caption = "The mean scores of the rows in each category."
    if Inertias in result.parts:
        caption = "Principal coordinates, as in R's FactoMineR: the mean standardised score of its rows."
    points = category_points(result)[result.is_category]
    return caption, matrix_frame("Category", _categories(result), result.component_names, points)
