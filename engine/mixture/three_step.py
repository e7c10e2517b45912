"""Relating other columns to latent classes, with the three-step correction for misclassification.

Some rows are assigned to the wrong class, so means by assigned class lie too close together. The BCH weights
undo that on average. They assume that, within a class, the column is unrelated to the items.

Shapes: n rows, K classes and m values of one column, which are a number or the indicators of its categories.

References
----------
Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating latent structure models with categorical variables:
one-step versus three-step estimators. Political Analysis, 12(1), 3-27.

Vermunt, J. K. (2010). Latent class modeling with covariates: two improved three-step approaches. Political
Analysis, 18(4), 450-469.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from engine.weights import RowWeights, WeightKind

# Below this smallest singular value of the classification table, its inverse is mostly noise.
LEAST_DISTINCT = 0.02


class ClassMeans(NamedTuple):
    """The corrected means (K, m), their standard errors (K, m), and the Wald test that the classes agree."""

    means: np.ndarray
    errors: np.ndarray
    wald: float
    degrees: int

    @property
    def p_value(self) -> float:
        """NaN if there is no test."""
        return float(chdtrc(self.degrees, self.wald)) if self.degrees else np.nan


def classification_table(memberships: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(K, K): the chance that a member of the row's class is assigned to the column's.

    `memberships` (n, K) are the rows' probabilities, and `labels` (n,) their assigned classes. Costs O(nK).
    """
    n_classes = memberships.shape[1]
    joint = np.array([np.bincount(labels, weights * chances, n_classes) for chances in memberships.T])
    return joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)


def correction_weights(classification: np.ndarray) -> np.ndarray | None:
    """(K, K): what a row assigned to the row's class counts for in each true class. Some are negative.

    None if the assignments cannot tell the classes apart, as when one class gets no rows.
    """
    if np.linalg.svd(classification, compute_uv=False).min() < LEAST_DISTINCT:
        return None
    return np.linalg.inv(classification)


def corrected_means(
    values: np.ndarray, labels: np.ndarray, weights: RowWeights, correction: np.ndarray
) -> ClassMeans:
    """The mean of `values` (n, m) in each true class. Rows with NaN are left out.

    The errors are the sandwich estimate, and take the `correction` as known. All is NaN for a class of which
    the rows with values hold nothing. Costs O(n m^2 + K^3 m^2 + (Km)^3).
    """
    has_values, (n_classes, n_values) = ~np.isnan(values).any(axis=1), (len(correction), values.shape[1])
    values, labels, masses = values[has_values], labels[has_values], weights.values[has_values]
    # A count stands for so many independent rows. A sampling weight scales a single one.
    squared = masses**2 if weights.kind is WeightKind.SAMPLING else masses
    sizes = np.bincount(labels, masses, n_classes) @ correction
    is_known = sizes > 1e-9 * masses.sum()
    shares = np.divide(correction, sizes, out=np.zeros_like(correction), where=is_known)
    origin = values[:1].sum(axis=0)
    values = values - origin
    means = (shares[labels].T * masses) @ values
    covariance = np.zeros((n_classes, n_values, n_classes, n_values))
    for assigned, share in enumerate(shares):
        own, counted = values[labels == assigned], squared[labels == assigned]
        sums = np.einsum("i,kj->kij", counted @ own, means)
        scatter = (
            ((own.T * counted) @ own)[None, :, None, :]
            - sums.transpose(1, 0, 2)[None]
            - sums.transpose(0, 2, 1)[:, :, None, :]
            + counted.sum() * np.multiply.outer(means, means)
        )
        covariance += np.outer(share, share)[:, None, :, None] * scatter
    flat = covariance.reshape(n_classes * n_values, -1)
    errors = np.sqrt(flat.diagonal().clip(0)).reshape(means.shape)
    wald, degrees = _wald_test(means, flat) if is_known.all() else (np.nan, 0)
    means[~is_known] = errors[~is_known] = np.nan
    return ClassMeans(means + origin, errors, wald, degrees)


def _wald_test(means: np.ndarray, covariance: np.ndarray) -> tuple[float, int]:
    """That the rows of `means` (K, m) are equal, given the `covariance` (Km, Km) of its cells."""
    n_classes, n_values = means.shape
    contrasts = np.kron(np.diff(np.eye(n_classes), axis=0), np.eye(n_values))
    variances, directions = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    # The shares of a column's categories add up to 1, which leaves directions without variance.
    varies = variances > 1e-10 * variances.max(initial=0.0)
    differences = contrasts @ means.ravel() @ directions
    # A difference that has no variance at all is certain.
    is_certain = ~varies & (np.abs(differences) > 1e-4 * np.abs(means).max(initial=0.0))
    wald = np.inf if is_certain.any() else float(np.sum(differences[varies] ** 2 / variances[varies]))
    return wald, int(np.sum(varies | is_certain))
