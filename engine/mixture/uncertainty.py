"""Standard errors of latent classes, and whether the answers can determine the parameters at all.

The errors come from the observed information. The score is that of the complete data under the E-step's
sums (Fisher's identity; Louis, 1982), and its derivative is taken by one E-step for each of the P parameters.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from engine.kernels.mixture import MixtureParameters
from engine.mixture.em import COMMON, DIAGONAL, Steps
from engine.mixture.likelihood import ClassModel
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint

# An answer that a class is expected to give less often than this, in all its rows, is on the boundary.
BOUNDARY_COUNT = 1e-3
STEP = 1e-6
# A direction that has less than this share of the information of its parameters alone is flat.
FLAT = 1e-5
MOST_CELLS = 2000


class StandardErrors(NamedTuple):
    """Of the shares (K,), means (K, d) and probabilities (L, K). NaN where there is none."""

    shares: np.ndarray
    means: np.ndarray
    levels: np.ndarray


def on_boundary(table: MixtureTable, mixture: MixtureParameters) -> np.ndarray:
    """(L, K): the probabilities that are estimated as 0."""
    return mixture.log_levels + mixture.log_shares + np.log(table.mass) < np.log(BOUNDARY_COUNT)


class _FreeParameters:
    """A vector of moves from a mixture: in the logits of shares and levels, the means and the precisions.

    The largest share and each variable's likeliest level are the references. Levels on the boundary are held.
    """

    def __init__(self, table: MixtureTable, model: ClassModel, mixture: MixtureParameters) -> None:
        self.table, self.mixture, self.form = table, mixture, model.form(table)
        self.steps = Steps(table, self.form)
        self.imagined = model.shrinkage * table.level_shares[:, None]
        self.free_shares = np.arange(model.n_classes) != mixture.log_shares.argmax()
        self.free_levels = ~on_boundary(table, mixture)
        for first, last in zip(table.first_levels[:-1], table.first_levels[1:], strict=True):
            self.free_levels[
                first + mixture.log_levels[first:last].argmax(axis=0), np.arange(model.n_classes)
            ] = False
        n_numbers = table.n_numbers
        self.cells = np.nonzero(np.eye(n_numbers) if model.covariance == DIAGONAL else np.tri(n_numbers))
        self.n_shapes = 1 if model.equal_variances else len(mixture.precisions)
        # Means and precisions move in the units of their class's spread, so that one step suits all.
        roots = np.sqrt(mixture.precisions.diagonal(0, 1, 2))
        self.mean_units = np.broadcast_to(1 / roots, mixture.means.shape)
        self.cell_units = (roots[:, self.cells[0]] * roots[:, self.cells[1]])[: self.n_shapes]
        sizes = self.free_shares.sum(), self.free_levels.sum(), mixture.means.size, self.cell_units.size
        self.ends = np.cumsum(sizes)
        self.parts = [slice(end - size, end) for size, end in zip(sizes, self.ends, strict=True)]

    def moved(self, moves: np.ndarray) -> MixtureParameters:
        """The mixture at `moves` (P,)."""
        of_shares, of_levels, of_means, of_cells = (moves[part] for part in self.parts)
        log_shares, means, precisions, log_determinants, log_levels = (part.copy() for part in self.mixture)
        log_shares[self.free_shares] += of_shares
        log_levels[self.free_levels] += of_levels
        log_shares -= np.log(np.exp(log_shares).sum())
        log_levels -= np.log(self.table.answers(np.exp(log_levels)))
        means += of_means.reshape(means.shape) * self.mean_units
        if of_cells.any():
            first, second = self.cells
            precisions[:, first, second] += of_cells.reshape(self.cell_units.shape) * self.cell_units
            precisions[:, second, first] = precisions[:, first, second]
            log_determinants += (
                np.linalg.slogdet(precisions)[1] - np.linalg.slogdet(self.mixture.precisions)[1]
            )
        return MixtureParameters(log_shares, means, precisions, log_determinants, log_levels)

    def score(self, moves: np.ndarray) -> np.ndarray:
        """The gradient (P,) of the log-likelihood at `moves`."""
        table, mixture = self.table, self.moved(moves)
        sums = self.steps.sums_under(mixture)
        counts = sums.counts + self.imagined
        parts = [
            (sums.masses - table.mass * np.exp(mixture.log_shares))[self.free_shares],
            (counts - table.answers(counts) * np.exp(mixture.log_levels))[self.free_levels],
        ]
        if table.n_numbers:
            (first, second), means, masses = self.cells, mixture.means, sums.masses[:, None]
            misses = sums.sums - masses * means
            parts.append(((mixture.precisions @ misses[:, :, None])[:, :, 0] * self.mean_units).ravel())
            spare = misses[:, first] * means[:, second] + means[:, first] * sums.sums[:, second]
            if self.form.covariance == DIAGONAL:
                spare += masses / mixture.precisions[:, first, second] - sums.squares
            else:
                spare += masses * np.linalg.inv(mixture.precisions)[:, first, second]
                products = sums.halves[:, first, second] + sums.halves[:, second, first]
                if self.form.covariance == COMMON:
                    spare = spare.sum(axis=0, keepdims=True) - table.scatter[first, second]
                spare -= products
            spare = spare.sum(axis=0, keepdims=True) if self.n_shapes == 1 else spare
            parts.append((spare * np.where(first == second, 0.5, 1.0) * self.cell_units).ravel())
        return np.concatenate(parts)


def _errors_of_probabilities(
    probabilities: np.ndarray, free: np.ndarray, covariance: np.ndarray
) -> np.ndarray:
    """The standard errors (m,) of `probabilities` (m,) that add up to 1, by the delta method.

    `covariance` is that of the logits of those flagged `free`.
    """
    slopes = (np.diag(probabilities) - np.outer(probabilities, probabilities))[:, free]
    return np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, axis=1), 0.0))


def standard_errors(
    table: MixtureTable, model: ClassModel, mixture: MixtureParameters, checkpoint: Checkpoint
) -> StandardErrors | None:
    """The errors at the maximum `mixture`, or None if it is flat. Costs P E-steps and O(P^3)."""
    free = _FreeParameters(table, model, mixture)
    n_free = int(free.ends[-1])
    here, information = free.score(np.zeros(n_free)), np.empty((n_free, n_free))
    for p in range(n_free):
        information[p] = (here - free.score(STEP * (np.arange(n_free) == p))) / STEP
        if p % 16 == 0:
            checkpoint()
    positions = np.zeros(free.free_levels.shape, np.intp)
    positions[free.free_levels] = np.arange(*free.ends[:2])
    if not (information.diagonal() > 0).all():
        return None
    units = np.outer(*[information.diagonal() ** -0.5] * 2)
    values, vectors = np.linalg.eigh((information + information.T) / 2 * units)
    if values.min(initial=1.0) < FLAT:
        return None
    covariance = (vectors / values) @ vectors.T * units

    of_shares = covariance[: free.ends[0], : free.ends[0]]
    shares = _errors_of_probabilities(np.exp(mixture.log_shares), free.free_shares, of_shares)
    means = np.sqrt(covariance.diagonal()[free.ends[1] : free.ends[2]]).reshape(mixture.means.shape)
    levels = np.full(mixture.log_levels.shape, np.nan)
    for first, last in zip(table.first_levels[:-1], table.first_levels[1:], strict=True):
        for k in range(model.n_classes):
            if (own := free.free_levels[first:last, k]).any():
                at, chances = positions[first:last, k][own], np.exp(mixture.log_levels[first:last, k])
                levels[first:last, k] = _errors_of_probabilities(chances, own, covariance[np.ix_(at, at)])
    levels[on_boundary(table, mixture)] = np.nan
    return StandardErrors(shares, means * free.mean_units, levels)


def is_identifiable(table: MixtureTable, model: ClassModel) -> bool:
    """Whether the chances of all patterns of answers could determine the parameters (Goodman, 1974).

    Counting is not enough: three classes on four yes-or-no items have 14 parameters for 15 free cells, and
    are not identified. So the rank of the derivative is taken, at a random point, if the cells are few.
    """
    sizes, n_classes, n_parameters = (
        np.diff(table.first_levels),
        model.n_classes,
        model.count_parameters(table),
    )
    n_cells = np.prod(sizes, dtype=float)
    if table.n_numbers or n_classes == 1:
        return True
    if n_cells > MOST_CELLS or n_cells <= n_parameters:
        # Two variables are a matrix, whose factors can always be turned.
        return bool(n_cells > n_parameters and np.count_nonzero(sizes > 1) > 2)
    cells = np.array(list(product(*map(range, sizes)))) + table.first_levels[:-1]
    levels = np.random.default_rng(0).uniform(0.2, 1.0, (sizes.sum(), n_classes))
    given = np.zeros((len(cells), len(levels)))
    np.put_along_axis(given, cells, 1.0, axis=1)
    chances = levels[cells].prod(axis=1)
    # Unscaled probabilities have one more free direction than the model: that of their total.
    slopes = (given[:, :, None] * (chances / chances.sum(axis=1, keepdims=True))[:, None]).reshape(
        len(cells), -1
    )
    return bool(np.linalg.matrix_rank(slopes) > n_parameters)
