"""The EM algorithm, with or without a prior.

The whole loop runs in `engine.kernels.em`, which releases the GIL. `engine.kernels.mixture` names the shapes.

References
----------
Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete data via the EM
algorithm. Journal of the Royal Statistical Society B, 39(1), 1-38.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.kernels.em import iterate, maximise
from engine.kernels.expectation import add_sums
from engine.kernels.mixture import MixtureParameters, MixtureRule, MixtureSums
from engine.mixture.expectation import COMMON, DIAGONAL, FULL, KINDS, NOTHING, by_row, workspace
from engine.mixture.table import MixtureTable
from engine.parallel import Checkpoint

COVARIANCES = (COMMON, DIAGONAL, FULL)
# A cluster's own variances are blended with so many rows' worth of the pooled ones.
POOLED_ROWS = 5.0
# Estimated nanoseconds between two chances to cancel a run.
BURST = 2e7


class Prior(NamedTuple):
    """What draws a mixture's estimates away from the edges.

    A cluster's covariance is blended with `pooled_rows` rows' worth of the pooled one. `floor` (d,) is added
    to each variance, and `imagined` (L,) to each level's count.
    """

    pooled_rows: float
    floor: np.ndarray
    imagined: np.ndarray


@dataclass(frozen=True)
class MixtureForm:
    """K, the kind of covariance, and the most dimensions that the means may span.

    Without a `prior` of its own, it has the discriminant mixture's.
    """

    n_clusters: int
    covariance: str
    rank: int
    prior: Prior | None = None


class MixtureRun(NamedTuple):
    """Where EM stopped. `memberships` are (K, n), and `log_likelihood` is per observation."""

    parameters: MixtureParameters
    memberships: np.ndarray
    log_likelihood: float
    n_iter: int


def iteration_cost(table: MixtureTable, n_clusters: int, covariance: str) -> float:
    """Rough nanoseconds for one iteration."""
    n_numbers = table.n_numbers
    n_terms = 15 + n_numbers + len(table.level_variables) + (covariance == FULL) * n_numbers**2 / 2
    n_inverted = {COMMON: 1, DIAGONAL: 0, FULL: n_clusters}[covariance]
    by_cluster = 0.06 * table.n_rows * n_terms + 60 * len(table.tiles.incomplete)
    return 500 + n_clusters * by_cluster + 0.3 * n_inverted * n_numbers**3


def _rule(table: MixtureTable, form: MixtureForm) -> MixtureRule:
    """The M-step of `form` on `table`, as the kernel takes it."""
    prior = form.prior
    if prior is None and form.covariance == DIAGONAL:
        prior = Prior(POOLED_ROWS, table.floor(0), table.imagined_answers)
    elif prior is None:
        prior = Prior(table.n_numbers + 2.0, table.floor(table.n_numbers), table.imagined_answers)
    scatter = table.scatter if form.covariance == COMMON else NOTHING
    return MixtureRule(
        KINDS[form.covariance], int(form.rank), *prior, table.first_levels, scatter, table.mass
    )


def maximisation(table: MixtureTable, sums: MixtureSums, form: MixtureForm) -> MixtureParameters:
    """The M-step: the parameters that follow from the expected `sums`."""
    n_clusters, n_numbers = sums.sums.shape
    n_shapes = 1 if form.covariance == COMMON else n_clusters
    shapes = n_clusters, sums.sums.shape, (n_shapes, n_numbers, n_numbers), n_shapes, sums.counts.shape
    mixture = MixtureParameters(*map(np.zeros, shapes))
    maximise(sums._replace(masses=sums.masses.copy()), _rule(table, form), mixture)
    return mixture


class Steps:
    """EM of one `form` on one `table`. It keeps its arrays between runs, so it serves a single thread."""

    def __init__(self, table: MixtureTable, form: MixtureForm) -> None:
        self._table, self._rule = table, _rule(table, form)
        self._space = workspace(table.tiles, form.n_clusters, len(table.level_variables), form.covariance)
        self._burst = max(1, int(BURST / iteration_cost(table, form.n_clusters, form.covariance)))

    def run(
        self, mixture: MixtureParameters, max_iter: int, tol: float, checkpoint: Checkpoint
    ) -> MixtureRun:
        """As `run_em`. The next call overwrites the `memberships` that it returns."""
        mixture = MixtureParameters(*(np.array(part, order="C") for part in mixture))
        log_likelihood, n_iter, settled = -np.inf, 0, False
        while not settled and n_iter < max_iter:
            most = int(min(self._burst, max_iter - n_iter))
            log_likelihood, n_steps, settled = iterate(
                self._table.tiles, self._rule, mixture, *self._space, log_likelihood, most, float(tol)
            )
            n_iter += n_steps
            checkpoint()
        return MixtureRun(mixture, by_row(self._space.logs, self._table.n_rows), log_likelihood, n_iter)

    def sums_under(self, mixture: MixtureParameters) -> MixtureSums:
        """The sums of one E-step under `mixture`, which is contiguous. The next call overwrites them."""
        tiles, space = self._table.tiles, self._space
        iterate(tiles, self._rule, mixture, *space, -np.inf, 1, 0.0)
        add_sums(tiles, space.logs, self._rule.covariance, space.parts, space.sums)
        return space.sums


def run_em(
    table: MixtureTable,
    mixture: MixtureParameters,
    form: MixtureForm,
    max_iter: int,
    tol: float,
    checkpoint: Checkpoint,
) -> MixtureRun:
    """Iterate from `mixture` until the log-likelihood per observation changes by at most `tol`.

    `mixture` has the shapes of `form`, and is left as it was. With `max_iter` 1, the rows are only placed.
    An iteration costs O(nK(d + L)), or O(nK(d^2 + L)) with full covariances.
    """
    if len(mixture.precisions) != (1 if form.covariance == COMMON else len(mixture.means)):
        raise ValueError(f"The mixture does not have {form.covariance} covariances.")
    return Steps(table, replace(form, n_clusters=len(mixture.means))).run(mixture, max_iter, tol, checkpoint)


def reordered(mixture: MixtureParameters, order: np.ndarray) -> MixtureParameters:
    """The mixture of the clusters in `order`, which may leave some out."""
    shapes = order if len(mixture.precisions) > 1 else [0]
    return MixtureParameters(
        mixture.log_shares[order] - np.logaddexp.reduce(mixture.log_shares[order]),
        mixture.means[order],
        mixture.precisions[shapes],
        mixture.log_determinants[shapes],
        np.ascontiguousarray(mixture.log_levels[:, order]),
    )


def mixture_of_partition(table: MixtureTable, labels: np.ndarray, form: MixtureForm) -> MixtureParameters:
    """The parameters of the clusters `labels` (n,), in a table without missing numbers."""
    return maximisation(table, table.sums_of_partition(labels, form.n_clusters, form.covariance), form)
