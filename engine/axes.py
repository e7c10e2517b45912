"""Principal axes, and the conventions that make a basis unique: rotation, order and sign."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.coding import CodedTable

# Eigenvalues of the correlation matrix below this share of the largest are rounding error.
RANK_TOLERANCE = 1e-12
PROMAX_POWER = 4
ROTATIONS = (None, "none", "varimax", "promax")


def _right_singular(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values and right vectors. LAPACK is quicker on a tall matrix than on its transpose."""
    if matrix.shape[1] <= 2 * len(matrix):
        return np.linalg.svd(matrix, full_matrices=False)[1:]
    vectors, singular, _ = np.linalg.svd(matrix.T, full_matrices=False)
    return singular, np.ascontiguousarray(vectors.T)


def principal_axes(table: CodedTable) -> tuple[np.ndarray, np.ndarray]:
    """The non-zero eigenvalues of T, largest first, and their axes (rank, J), which span the range of X.

    Rank is judged on equally scaled columns, so a variable in small units is not taken for rounding error.
    """
    n_rows, n_columns = table.shape
    wide = n_columns > n_rows
    if wide:
        weighted = table.dense() * np.sqrt(table.weights)[:, None]
        lengths = np.linalg.norm(weighted, axis=0)
    else:
        lengths = np.sqrt(np.diag(table.scatter))
    lengths = np.where(lengths > 0, lengths, 1.0)
    if wide:
        singular, vectors = _right_singular(weighted / lengths)
        values = singular**2
    else:
        values, vectors = np.linalg.eigh(table.scatter / np.outer(lengths, lengths))
        values, vectors = values[::-1], vectors.T[::-1]
    kept = values > RANK_TOLERANCE * values[0]
    if np.ptp(lengths) <= 1e-12 * lengths[0]:
        return values[kept] * lengths[0] ** 2, vectors[kept]
    factor = np.sqrt(values[kept, None]) * vectors[kept] * lengths
    singular, axes = _right_singular(factor)
    return singular**2, axes


def count_strong_components(table: CodedTable) -> int:
    """How many principal components hold more variance than independent variables would give any.

    This is Horn's parallel analysis without its simulation: the largest eigenvalue of the correlations of
    J independent variables is close to (1 + sqrt(J / n))^2, the edge of the Marchenko-Pastur law.
    """
    coding, mass = table.coding, table.weights.sum()
    squares = sum(table.weights[rows] @ np.square(block) for rows, block in table.chunks())
    spreads = np.sqrt(squares / mass) * coding.scales
    # Coded as in MCA, an independent categorical variable has unit variance in each of its directions.
    spreads[coding.is_indicator] = np.sqrt(coding.centers[coding.is_indicator])
    n_directions = np.count_nonzero(spreads) - coding.is_categorical.sum()
    standard = replace(coding, scales=np.where(spreads > 0, spreads, 1.0))
    values = principal_axes(CodedTable(table.columns, standard, table.weights))[0] / mass
    return int(np.sum(values > (1 + np.sqrt(n_directions / table.n_observations)) ** 2))


def between_axes(means: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """The axes along which cluster means (K, J) differ, most first: B's eigenvectors, without forming B."""
    factor = np.sqrt(masses)[:, None] * (means - np.average(means, axis=0, weights=masses))
    _, singular, axes = np.linalg.svd(factor, full_matrices=False)
    return axes[singular > 1e-9 * singular[0]][: len(means) - 1]


def complete_basis(basis: np.ndarray, table: CodedTable, n_components: int) -> np.ndarray:
    """Extend `basis` by the most variable directions left, to `n_components` rows or to the table's rank."""
    if len(basis) >= n_components:
        return basis[:n_components]
    values, axes = principal_axes(table)
    factor = np.sqrt(values)[:, None] * axes
    rest = np.linalg.svd(factor - factor @ basis.T @ basis, full_matrices=False)[2]
    return np.vstack([basis, rest])[: min(n_components, len(values))]


def picture_axes(centers: np.ndarray, masses: np.ndarray, table: CodedTable) -> np.ndarray:
    """Axes for drawing a model that has no subspace: those of its centres, and at least a plane."""
    own = between_axes(centers, masses)
    axes = complete_basis(own, table, max(2, len(own)))
    return signs_of(axes)[:, None] * axes


def signs_of(components: np.ndarray) -> np.ndarray:
    """The signs that make each row's largest loading positive (the first, among equals)."""
    sizes = np.abs(components)
    leading = np.argmax(sizes >= (1 - 1e-6) * sizes.max(axis=1, keepdims=True), axis=1)
    return np.where(components[np.arange(len(components)), leading] < 0, -1.0, 1.0)


def varimax(loadings: np.ndarray, kaiser: bool = False) -> np.ndarray:
    """The orthogonal (Q, Q) matrix that turns `loadings` (J, Q) to the largest variance of squared loadings.

    `kaiser` first gives every row unit length, and so noise variables as much say as the ones that matter.
    """
    if kaiser:
        lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
        loadings = loadings / np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)
    n_components = loadings.shape[1]
    turn, turned = np.eye(n_components), loadings.copy()
    for _ in range(500):
        largest = 0.0
        for pair in zip(*np.triu_indices(n_components, 1), strict=True):
            squares = (turned[:, pair[0]] + 1j * turned[:, pair[1]]) ** 2
            pull = np.mean(squares**2) - np.mean(squares) ** 2
            angle = np.angle(pull) / 4 if abs(pull) > 1e-14 * np.mean(np.abs(squares) ** 2) else 0.0
            plane = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            turned[:, pair], turn[:, pair] = turned[:, pair] @ plane, turn[:, pair] @ plane
            largest = max(largest, abs(angle))
        if largest < 1e-10:
            break
    return turn


def promax(loadings: np.ndarray, kaiser: bool = False) -> np.ndarray:
    """The oblique (Q, Q) matrix that takes varimax loadings closest to their signed fourth powers."""
    turn = varimax(loadings, kaiser)
    turned = loadings @ turn
    oblique = np.linalg.lstsq(turned, turned * np.abs(turned) ** (PROMAX_POWER - 1))[0]
    return turn @ (oblique * np.sqrt(np.diag(np.linalg.pinv(oblique.T @ oblique))))


def presentation(basis: np.ndarray, scatter: np.ndarray, rotation: str | None, n_own: int) -> np.ndarray:
    """The (Q, Q) matrix P such that `P @ basis` is rotated, in order of variance, and of fixed sign.

    `scatter` is A'TA. Unrotated, the first `n_own` rows stay ahead of any that only complete the basis.
    """
    turn = np.eye(len(basis))
    is_filler = np.arange(len(basis)) >= n_own
    if rotation in ("varimax", "promax"):
        turn = (varimax if rotation == "varimax" else promax)(basis.T).T
        is_filler[:] = False
    variances = np.einsum("qa,ab,qb->q", turn, scatter, turn)
    turn = turn[np.lexsort((-variances, is_filler))]
    return signs_of(turn @ basis)[:, None] * turn


class ScaledComponents(NamedTuple):
    """Components of unit variance: Z = X @ score_weights.T, and Z @ loadings is X within the subspace."""

    loadings: np.ndarray  # (Q, J); the pattern matrix, where the components are correlated
    score_weights: np.ndarray  # (Q, J)
    correlations: np.ndarray  # (Q, Q)

    @property
    def variances(self) -> np.ndarray:
        """What each component accounts for. They sum to the variance within the subspace."""
        return np.diag(self.correlations @ self.loadings @ self.loadings.T)


def scaled_components(
    basis: np.ndarray, covariance: np.ndarray, rotation: str | None, kaiser: bool
) -> ScaledComponents:
    """The convention of SPSS and psych, for an orthonormal `basis` whose scores have this `covariance`.

    What is rotated is the loadings of uncorrelated components of unit variance, so varimax keeps them so.
    """
    if rotation not in ("varimax", "promax"):
        spreads = np.sqrt(np.diag(covariance))[:, None]
        return ScaledComponents(basis * spreads, basis / spreads, covariance / spreads / spreads.T)
    values, vectors = np.linalg.eigh(covariance)
    spreads = np.sqrt(np.maximum(values[::-1, None], np.finfo(float).eps * values[-1]))
    axes = vectors.T[::-1] @ basis
    turn = (varimax if rotation == "varimax" else promax)((axes * spreads).T, kaiser).T

    def turned(by: np.ndarray) -> ScaledComponents:
        dual = np.linalg.inv(by).T
        return ScaledComponents(by @ (axes * spreads), dual @ (axes / spreads), dual @ dual.T)

    unordered = turned(turn)
    order = np.argsort(-unordered.variances, kind="stable")
    return turned((signs_of(unordered.loadings)[:, None] * turn)[order])
