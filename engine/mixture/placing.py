"""Applying a mixture to the rows of a coded table."""

from collections.abc import Iterator

import numpy as np

from engine.centers import size_order
from engine.coding import CodedTable
from engine.columns import row_chunks
from engine.kernels.mixture import MixtureParameters
from engine.mixture.coding import MixtureCoding, mixture_rows
from engine.mixture.em import reordered
from engine.mixture.expectation import placement
from engine.mixture.table import rows_of_variables
from engine.parallel import single_threaded_blas
from engine.search.problem import Candidate


def place_rows(
    table: CodedTable, mixture: MixtureParameters, variables: np.ndarray, rows: slice | np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Apply a `mixture` of the flagged `variables` to m `rows`.

    Returns their memberships (m, K), their coded values (m, coded columns) with each missing number as
    expected, and their log-likelihood.
    """
    coding = table.coding
    assert isinstance(coding, MixtureCoding)
    given = mixture_rows(table, coding, rows)
    numeric, categorical = np.split(variables, [given.numbers.shape[1]])
    given = rows_of_variables(given, numeric, categorical)
    filled, coded = given.numbers.copy(), table.rows(rows)
    memberships, log_likelihood, _ = placement(given, mixture, filled)
    if not coding.reduction.size:
        coded[:, coding.number_columns[numeric]] = filled
    return memberships.T, coded, log_likelihood


def placed_chunks(
    table: CodedTable, mixture: MixtureParameters, variables: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """`place_rows` for all rows, a chunk at a time."""
    with single_threaded_blas:
        for rows in row_chunks(*table.shape):
            yield place_rows(table, mixture, variables, rows)


def likeliest(table: CodedTable, mixture: MixtureParameters, variables: np.ndarray) -> np.ndarray:
    """(n,): the likeliest cluster of each row."""
    return np.concatenate(
        [shares.argmax(axis=1) for shares, _, _ in placed_chunks(table, mixture, variables)]
    )


def described_share(table: CodedTable, labels: np.ndarray) -> float:
    """The share of the coded table's sum of squares that lies between the clusters."""
    masses = np.bincount(labels, table.weights)
    means = table.cluster_means(labels, len(masses))
    return float(
        masses @ np.square(means - np.average(means, axis=0, weights=masses)).sum(axis=1) / table.total
    )


def by_size(table: CodedTable, best: Candidate) -> tuple[MixtureParameters, np.ndarray]:
    """The mixture with its largest cluster first and without those that win no row, and the rows' labels."""
    mixture, variables = best.solution.parameters, best.solution.variables
    labels = likeliest(table, mixture, variables)
    order = size_order(labels, table.weights, len(mixture.means))[: np.count_nonzero(np.bincount(labels))]
    numbers = np.zeros(len(mixture.means), np.intp)
    numbers[order] = np.arange(len(order))
    return reordered(mixture, order), numbers[labels]


def is_mixture_of(coding: MixtureCoding, mixture: MixtureParameters, variables: np.ndarray) -> bool:
    """Whether a `mixture` from a file fits these `variables` of the `coding`, as the kernels assume."""
    n_numbers = coding.reduction.shape[1] or len(coding.number_columns)
    n_clusters, n_used, n_shapes = (
        len(mixture.log_shares),
        int(variables[:n_numbers].sum()),
        len(mixture.precisions),
    )
    shapes = [(n_clusters,), (n_clusters, n_used), (n_shapes, n_used, n_used), (n_shapes,)]
    return bool(
        [part.shape for part in mixture] == [*shapes, (len(coding.level_variables), n_clusters)]
        and all(part.dtype == float and np.isfinite(part).all() for part in mixture)
        and n_shapes in (1, n_clusters)
        and (np.linalg.eigvalsh(mixture.precisions) > 0).all()
        and (variables.dtype, variables.shape) == (bool, (n_numbers + coding.n_categorical,))
        and coding.curves.shape == (5, int(np.sum(~coding.is_indicator)))
        and len(coding.reduction) in (0, len(coding.number_columns))
    )
