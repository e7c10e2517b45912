"""Would tables without clusters have given clusters as good?

Every model finds clusters in anything. These tests fit the real table and many tables without clusters in
exactly the same way, and compare the share of the variance that lies between the clusters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.diagnostics.refit import QUICK_EFFORT, Refitter, draw_seeds, require_clusters, with_params
from engine.errors import InputError
from engine.models.base import coded_rows
from engine.parallel import Checkpoint, Progress, run_tasks

LEVEL = 0.05
FEWEST_TABLES = 19
MAX_ROWS = 2000

Draw = Callable[[Refitter, np.random.Generator], pd.DataFrame]


@dataclass(frozen=True)
class NullTest:
    """The separated share of the real table (`observed`) and of each table without clusters (`null`)."""

    observed: float
    null: np.ndarray
    n_rows: int
    """The rows tested: a sample of a large table."""

    @property
    def n_as_good(self) -> int:
        """How many tables without clusters did as well as the real one."""
        return int(np.sum(self.null >= self.observed * (1 - 1e-9)))

    @property
    def p_value(self) -> float:
        """The chance of doing as well without clusters, counting the real table among the others."""
        return (1 + self.n_as_good) / (1 + len(self.null))

    @property
    def passed(self) -> bool:
        """Whether p is at most 0.05."""
        return self.p_value <= LEVEL


def shuffle_columns(refitter: Refitter, random: np.random.Generator) -> pd.DataFrame:
    """Each column in an order of its own: the same values, with no link between them."""
    table = refitter.table
    return pd.DataFrame(
        {name: column.array.take(random.permutation(len(table))) for name, column in table.items()}
    )


def draw_cloud(refitter: Refitter, random: np.random.Generator) -> pd.DataFrame:
    """One Gaussian cloud with exactly the weighted covariances of a centred numeric table."""
    values, roots = refitter.table.to_numpy(), np.sqrt(refitter.weights)[:, None]
    _, spreads, directions = np.linalg.svd(roots * values, full_matrices=False)
    rank = min(len(spreads), len(values) - 1)
    # Orthogonal to the first column means centred.
    basis = np.linalg.qr(roots * np.c_[np.ones(len(values)), random.standard_normal((len(values), rank))])[0]
    return pd.DataFrame((basis[:, 1:] / roots * spreads[:rank]) @ directions[:rank])


def _share(shared: tuple[Refitter, Draw, int], item: tuple[bool, int], checkpoint: Checkpoint) -> float:
    refitter, draw, clustering = shared
    is_real, seed = item
    if not is_real:
        refitter = replace(refitter, table=draw(refitter, np.random.default_rng(seed)))
    try:
        return refitter.separated_share(refitter.fit(checkpoint, random_state=seed), clustering)
    except InputError:
        if is_real:
            raise
        return 0.0  # Nothing was found: min_variance may leave a shuffled table no direction.


def _compare(
    refitter: Refitter,
    draw: Draw,
    clustering: int,
    seeds: list[int],
    n_jobs: int | None,
    progress: Progress | None,
) -> NullTest:
    # The real table is refitted too: its own, longer search would beat quick fits of anything.
    items = [(position == 0, seed) for position, seed in enumerate(seeds)]
    observed, *null = run_tasks(_share, (refitter, draw, clustering), items, n_jobs, progress)
    return NullTest(observed, np.array(null), len(refitter.table))


def _sampled(refitter: Refitter, n_tables: int, max_rows: int, seed: int) -> Refitter:
    require_clusters(refitter.estimator)
    if n_tables < FEWEST_TABLES:
        raise InputError(f"With fewer than {FEWEST_TABLES} tables the test can never pass. Ask for more.")
    return refitter.on_observations(max_rows, seed)


def shuffle_test(
    estimator: Any,
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_tables: int = 39,
    clustering: int = 0,
    effort: float = QUICK_EFFORT,
    max_rows: int = MAX_ROWS,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> NullTest:
    """Test against copies of `X` whose columns are shuffled independently.

    Shuffling also removes correlation, so one correlated cloud passes: `cloud_test` catches that.
    It keeps groups that lie within a single variable, so those fail: `gapped_variables` finds them.

    Parameters
    ----------
    estimator : estimator with clusters
        Its settings are used, whether or not it is fitted.
    X : DataFrame or array of shape (n, J)
    sample_weight : array of shape (n,), optional
        Whole numbers are counts, and any others are sampling weights.
    n_tables : int
        How many tables without clusters are fitted; at least 19.
    clustering : int
        Which partition, for a model that finds several.
    effort : float
        Of each refit's search, where 1 is a default fit's.
    max_rows : int
        A longer table is sampled down to this many rows.
    random_state, n_jobs, progress
        As for the estimators.
    """
    sample_seed, *seeds = draw_seeds(random_state, n_tables + 2)
    refitter = _sampled(Refitter.of(estimator, X, sample_weight, effort), n_tables, max_rows, sample_seed)
    return _compare(refitter, shuffle_columns, clustering, seeds, n_jobs, progress)


def cloud_test(
    estimator: Any,
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_tables: int = 39,
    clustering: int = 0,
    effort: float = QUICK_EFFORT,
    max_rows: int = MAX_ROWS,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> NullTest | None:
    """Test against single Gaussian clouds with the covariances of `X`. None for a table with categories.

    A skewed or heavy-tailed cloud passes too; `measure_gaps` does not assume a shape. The parameters are
    those of `shuffle_test`.
    """
    sample_seed, *seeds = draw_seeds(random_state, n_tables + 2)
    refitter = _sampled(Refitter.of(estimator, X, sample_weight, effort), n_tables, max_rows, sample_seed)
    coded, _ = coded_rows(refitter.estimator, refitter.table, refitter.weights)
    if coded.coding.is_indicator.any():
        return None
    # Scaled once, here: scaling each cloud by its own range would change its covariances.
    refitter = Refitter(
        with_params(refitter.estimator, scale="none", variable_weights=None),
        pd.DataFrame(coded.dense()),
        refitter.weights,
    )
    return _compare(refitter, draw_cloud, clustering, seeds, n_jobs, progress)
