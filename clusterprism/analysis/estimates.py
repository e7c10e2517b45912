"""How long each kind of work on a table will take, and how much memory."""

from dataclasses import replace

import pyarrow.compute as pc

from clusterprism.analysis.fitting import effective_preparation
from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.spec import Spec
from clusterprism.estimate import Estimate
from clusterprism.models.costs import Workload
from clusterprism.tables import Measure, Preparation, Table
from clusterprism.tables.cells import sample_of
from engine.diagnostics.assessment import MOST_REPLICATES
from engine.diagnostics.influence import MAX_VARIABLES
from engine.diagnostics.refit import MAX_ROWS

_COLUMNS_COUNTED = 200
# Bytes of chunks and samples, whatever the table's size.
_SMALL_ARRAYS = 40e6
# Seconds and bytes.
_PER_CELL_WRITTEN = {".csv": (1e-7, 30), ".sav": (5e-7, 50), ".xlsx": (8e-6, 220)}


def _count_coded(table: Table, preparation: Preparation) -> int:
    """A column for each number and each category, judged from some rows of some of the columns."""
    categorical = [name for name, role in preparation.roles if role.measure is Measure.CATEGORICAL]
    counted = categorical[:: 1 + len(categorical) // _COLUMNS_COUNTED]
    columns = map(table.column, counted)
    n_levels = sum(
        len(pc.unique(column.values()[:1000] if column.text is None else sample_of(column.text)))
        for column in columns
    )
    return max(
        1, len(preparation.variables) - len(categorical) + n_levels * len(categorical) // max(len(counted), 1)
    )


def reading_estimate(n_bytes: int) -> Estimate:
    """A compressed file may take several times as much."""
    return Estimate(2e-8 * n_bytes, 8.0 * n_bytes)


def preparation_estimate(table: Table, preparation: Preparation) -> Estimate:
    """Of sending the table to a worker, preparing it and checking it."""
    n_variables = len(preparation.variables)
    n_cells = table.n_rows * n_variables
    return Estimate(3e-8 * n_cells + 3e-4 * n_variables, table.nbytes + 24.0 * n_cells + 200.0 * table.n_rows)


def fit_estimate(table: Table, spec: Spec) -> Estimate:
    """From the table to a result with its first verdict."""
    preparation = effective_preparation(table, spec)
    work = Workload(table.n_rows, _count_coded(table, preparation), spec.settings)
    before, fit = preparation_estimate(table, preparation), spec.model.cost(work)
    # The result's measures are taken from the whole coded table, once the search has let go of its own.
    measuring = 8.0 * (3 * work.n_cells + work.n_rows * (6 * work.n_clusters + 6 * work.n_components))
    seconds = (
        before.seconds
        + fit.seconds
        + 2e-8 * work.n_cells
        + 1e-4 * min(work.n_rows, 5000)
        + 0.02 * work.n_clusters
    )
    return Estimate(seconds, _SMALL_ARRAYS + before.n_bytes + max(fit.n_bytes, measuring), uses_kernels=True)


def _refits(spec: Spec, n_rows: int, n_coded: int, n_fits: int, held: Estimate) -> Estimate:
    """Quick fits to a sample, two at a time. Each has a small part of a search's budget."""
    fit = spec.model.cost(Workload(min(n_rows, MAX_ROWS), n_coded, spec.settings))
    return Estimate(
        held.seconds + n_fits * (0.02 + fit.seconds / 10), held.n_bytes + 2 * fit.n_bytes, uses_kernels=True
    )


def grid_estimate(table: Table, spec: Spec, most_clusters: int, n_fits: int) -> Estimate:
    """Of the Choose page's fits, and one in full."""
    spec = spec.with_settings(n_clusters=max(2, 2 * most_clusters // 3))
    n_coded = _count_coded(table, effective_preparation(table, spec))
    return _refits(spec, table.n_rows, n_coded, 2 * n_fits, fit_estimate(table, spec))


def result_estimate(result: FitRecord, seconds: float = 0.0) -> Estimate:
    """Of work on a result that takes so many seconds of its own."""
    n_bytes = result.data.nbytes + 2 * result.prepared.nbytes + 3 * result.scores.nbytes
    return Estimate(seconds + 1e-9 * n_bytes + 1e-4 * len(result.variables), n_bytes)


def row_file_estimate(suffix: str, n_cells: int, held: Estimate) -> Estimate:
    """Of writing so many cells, beside what is `held` meanwhile."""
    seconds, n_bytes = _PER_CELL_WRITTEN[suffix]
    return Estimate(held.seconds + seconds * n_cells, held.n_bytes + n_bytes * n_cells)


def checks_estimate(
    result: FitRecord, n_replicates: int | None = None, *, with_influence: bool = False
) -> Estimate:
    """Of the refits behind the verdict. They usually stop at half their most."""
    n_fits = (n_replicates or MOST_REPLICATES // 2) + with_influence * min(
        len(result.variables), MAX_VARIABLES
    )
    spec, held = result.spec.with_settings(n_clusters=result.n_fitted_clusters), result_estimate(result)
    held = replace(held, seconds=held.seconds + 1e-8 * n_fits * result.n_rows * len(result.coded_names))
    return _refits(spec, result.n_rows, len(result.coded_names), n_fits, held)
