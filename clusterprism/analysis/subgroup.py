"""Clustering one cluster of an earlier result again."""

from dataclasses import replace

from clusterprism.analysis.record import FitRecord
from clusterprism.errors import UserError
from clusterprism.tables import Preparation, Table
from clusterprism.tables.wording import listed, quoted


def within_cluster(table: Table, preparation: Preparation, earlier: FitRecord, cluster: str) -> Preparation:
    """The preparation for only the rows of a cluster, which is given by its name or its number from 1."""
    names = earlier.cluster_names
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if (name := cluster if cluster in names else numbered.get(cluster)) is None:
        raise UserError(
            f"The earlier result has no cluster {quoted(cluster)}. Choose among {listed(names, 12)}."
        )
    if not has_same_rows(table, earlier.data):
        raise UserError("The earlier result is of another table. Use the table that it was fitted on.")
    rows = earlier.prepared.rows[earlier.labels == names.index(name)]
    if not len(rows):
        raise UserError(f"The cluster {quoted(name)} has no rows. Choose another.")
    title = f"{quoted(name)} of an earlier fit ({earlier.model.title}, {len(names)} clusters)"
    return replace(preparation, subgroup_rows=tuple(rows.tolist()), subgroup_name=title)


def has_same_rows(table: Table, other: Table) -> bool:
    """Whether two tables hold the same cells, whatever an older version guessed about them."""
    if table.digest == other.digest:
        return True
    shared = [name for name in table.names if name in other.names]
    return 2 * len(shared) > len(other.names) and table.cells(names=shared).equals(other.cells(names=shared))
