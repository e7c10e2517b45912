"""The coded variables of a fit, as charts and tables want them."""

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.models.parts import Factors, Inertias, Relevance


def _spreads(result: FitRecord) -> np.ndarray:
    variances = result.view.coded_variances
    return np.sqrt(np.where(variances > 0, variances, 1.0))


def standardised_rows(result: FitRecord, rows: np.ndarray) -> np.ndarray:
    """The coded variables of these rows, in standard deviations from the mean."""
    return np.asarray(result.estimator.coding_.transform(result.prepared.features.iloc[rows])) / _spreads(
        result
    )


def standardised_means(result: FitRecord) -> np.ndarray:
    """K x coded variables: each cluster's mean, in standard deviations from the overall mean."""
    return result.partition.coded_means / _spreads(result)


def relevance(result: FitRecord) -> np.ndarray:
    """How much each coded variable has to do with the clusters, or with the components if there are none."""
    if not result.model.has_partition:
        return (result.view.correlations**2).max(axis=0)
    return result.partition.weighted_sizes @ np.nan_to_num(standardised_means(result)) ** 2


def strongest(strength: np.ndarray, limit: int, among: np.ndarray | None = None) -> np.ndarray:
    """The positions of the `limit` largest strengths where `among` holds, in their original order."""
    candidates = np.arange(len(strength)) if among is None else np.flatnonzero(among)
    return np.sort(candidates[np.argsort(-strength[candidates], kind="stable")[:limit]])


def category_points(result: FitRecord) -> np.ndarray:
    """Coded variables x Q: the mean scores of the rows in each category. Meaningless for numeric ones.

    In correspondence analysis they are the means of standardised scores, which are principal coordinates.
    """
    view, n_rows = result.view, result.weights.sum()
    covariances = view.correlations * np.sqrt(np.outer(view.score_variances, view.coded_variances))
    # A centred indicator is its "absent" value plus a step for members, so this isolates their mean.
    absent = view.coded_range[0]
    offsets = np.divide(covariances, -absent, out=np.zeros_like(covariances), where=absent < 0)
    means = offsets.T * (n_rows - 1) / n_rows + np.average(view.scores, axis=0, weights=result.weights)
    return (
        means / np.sqrt(view.score_variances * (n_rows - 1) / n_rows) if Inertias in result.parts else means
    )


def variance_shares(result: FitRecord) -> np.ndarray:
    """For each component, the share of the total variance that lies along it, or that it accounts for."""
    view = result.view
    if view.axes.rotated_shares is not None:
        return view.axes.rotated_shares
    if Factors in result.parts:
        along = (view.components**2).sum(axis=1)
    elif Relevance in result.parts:
        # Discriminant axes are not at right angles, but their scores are uncorrelated: these shares add up.
        along = view.correlations**2 @ view.coded_variances
    else:
        # Going through correlations makes this free of the scores' scale, which whitening changes.
        covariances = view.correlations * np.sqrt(view.coded_variances)
        lengths = np.linalg.norm(view.components, axis=1)
        along = ((covariances * view.components).sum(axis=1) / np.where(lengths > 0, lengths, 1.0)) ** 2
    return along / view.coded_variances.sum()


def directions(result: FitRecord) -> np.ndarray:
    """Q x coded variables: the way in which each grows on the map.

    A discriminant weight may point against its variable, to cancel another, so a mixture shows covariances.
    """
    view = result.view
    return (
        view.correlations * np.sqrt(view.score_variances)[:, None]
        if Relevance in result.parts
        else view.components
    )
