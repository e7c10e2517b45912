"""Missing numbers replaced by their expected values, for the steps that need a whole table."""

from dataclasses import replace

import numpy as np

from engine.kernels.mixture import MixtureSums
from engine.mixture.em import (
    COMMON,
    FULL,
    MixtureForm,
    maximisation,
    mixture_of_partition,
    run_em,
)
from engine.mixture.expectation import add_missing, placement
from engine.mixture.table import MixtureTable
from engine.parallel import ignore_progress

# Up to this share of missing values, a column is measured as if it were whole.
FEW_MISSING = 0.2
FILLING_ROUNDS = 2


def filled_table(table: MixtureTable) -> MixtureTable:
    """The table with each missing number predicted from the row's others, as if there were no clusters.

    A column with many missing gets more noise, since any partition can fit the few values that it has.
    """
    if not table.has_missing:
        return table
    form, rows, filled = MixtureForm(1, COMMON, 1), table.rows, table.rows.numbers.copy()
    cloud = mixture_of_partition(table, np.zeros(table.n_rows, np.int64), form)
    cloud = run_em(table, cloud, form, 30, 1e-3, ignore_progress).parameters
    squares = placement(rows, cloud, filled).of_missing.squares[0]
    left_open = np.maximum(squares - rows.weights @ (rows.missing * filled**2), 0.0) / table.mass
    shares = (rows.weights @ rows.missing / table.mass).clip(FEW_MISSING, 0.99)
    noise = table.noise + left_open / shares * (shares - FEW_MISSING) / (1 - shares)
    return replace(
        table, rows=rows._replace(numbers=filled, missing=np.zeros_like(rows.missing)), noise=noise
    )


def expected_sums(table: MixtureTable, whole: MixtureTable, labels: np.ndarray) -> MixtureSums:
    """The sums of a partition, with each missing number as expected within its row's cluster.

    The predictions in `whole`, from `filled_table`, lie between the clusters and would blur them.
    """
    n_clusters = int(labels.max()) + 1
    form = MixtureForm(n_clusters, FULL, n_clusters)
    sums = whole.sums_of_partition(labels, n_clusters, FULL)
    if table.has_missing:
        observed = table.sums_of_partition(labels, n_clusters, FULL)
        for _ in range(FILLING_ROUNDS):
            mixture, sums = maximisation(table, sums, form), MixtureSums(*map(np.copy, observed))
            add_missing(table.tiles, mixture, labels, sums)
    return sums
