"""Where many round groups show without a model: as peaks of density, or as a jump in Ward's tree."""

from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial import cKDTree

from engine.auto import policy
from engine.auto.task import Task
from engine.neighbours.tree import FEWEST_ROWS, LinkTree


def _principal_tree(task: Task) -> LinkTree | None:
    """The tree of the sample's leading principal components, where many round groups show as peaks."""
    points = task.space.starts.points(0.0)[:, : policy.PEAK_DIRECTIONS]
    is_measured = np.mean(~task.cells.is_coarse) > 0.5 and len(points) >= FEWEST_ROWS
    return LinkTree.of(points) if is_measured and len(np.unique(points[:, 0])) > 0.9 * len(points) else None


def trees(task: Task, n_clusters: int) -> list[tuple[LinkTree, np.ndarray]]:
    """Trees in which to look for so many peaks, each with its rows of the table."""
    trees = [(shape.tree, shape.rows) for shape in task.shapes]
    if (
        n_clusters >= policy.MANY_GROUPS
        and task.cells.values.shape[1] > 3
        and (tree := task.once(_principal_tree))
    ):
        trees.append((tree, task.rows))
    return trees


def _on_sample(task: Task, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The `labels` of some `rows` of the table, for the task's sample. Any other row follows its nearest."""
    known = np.full(task.table.shape[0], -1)
    known[rows] = labels
    known, points = known[task.rows], task.space.starts.points(0.0)[:, : policy.PEAK_DIRECTIONS]
    if (unknown := known < 0).any():
        known[unknown] = known[~unknown][cKDTree(points[~unknown]).query(points[unknown])[1]]
    return known


def _views(task: Task) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Points in which groups may be round, each with their rows of the table."""
    yield from ((tree.points, rows) for tree, rows in trees(task, policy.MANY_GROUPS))
    for shape in task.shapes:
        # Z-scores squash the groups along a column that has more of them, so like units are tried as given.
        if (
            shape.directions.shape[0] == shape.directions.shape[1]
            and 1.3 < np.linalg.cond(shape.directions) < 10
        ):
            yield shape.tree.points @ np.linalg.inv(shape.directions), shape.rows


def ward_jump(task: Task) -> tuple[int, np.ndarray] | None:
    """The K below which Ward's merges suddenly cost far more, and its partition of the sample; or None.

    It finds groups of a dozen rows, which are too small to show as peaks.
    """
    jumps = []
    for points, rows in _views(task) if len(task.rows) == task.table.shape[0] else ():
        step = -(-len(rows) // policy.WARD_ROWS)
        merges = ward(points[::step])
        costs = merges[::-1, 2][: len(merges) // policy.ROWS_PER_CLUSTER]
        ratios = costs[:-1] / np.maximum(costs[1:], 1e-300)
        if ratios.max() >= policy.WARD_JUMP and (count := int(ratios.argmax()) + 2) >= policy.MANY_GROUPS:
            jumps.append(
                (ratios.max(), count, _on_sample(task, rows[::step], fcluster(merges, count, "maxclust") - 1))
            )
    return max(jumps, key=lambda jump: jump[0])[1:] if jumps else None


def further_starts(task: Task, n_clusters: int) -> Iterator[np.ndarray]:
    """Partitions of the sample that the mixture's own starts miss: peaks of density, and parallel bands."""
    for tree, rows in trees(task, n_clusters):
        if 0 < 0.8 * (n_clusters - 1) <= tree.parts_peaks.sum():
            yield _on_sample(task, rows, tree.pieces(tree.surest(n_clusters - 1)))
    if n_clusters >= policy.MANY_GROUPS and (jump := task.once(ward_jump)) and jump[0] == n_clusters:
        yield jump[1]
    if 2 < n_clusters <= policy.MOST_SCANNED and not task.cells.is_coarse.any():
        across = task.space.starts.flattest_first[:, 0]
        low, high = np.quantile(across, [0.02, 0.98])
        yield np.digitize(across, np.linspace(low, high, n_clusters + 1)[1:-1])
