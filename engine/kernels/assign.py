"""The row step: moving rows between clusters in a given subspace. `types.py` names the shapes."""

import numpy as np

from engine.kernels.jit import kernel, leaf, step
from engine.kernels.linalg import combine_rows, row_dot
from engine.kernels.types import PartitionState, Rows

# A move must gain more than rounding could explain, or ties would go round for ever.
STRICTLY = 1.0 - 1e-12


@leaf
def tally(rows: Rows, state: PartitionState) -> None:
    """Add the rows to the sums, masses and sizes of the clusters that their labels name.

    Costs O(nJ).
    """
    tiles, weights, _ = rows
    labels, sums, masses, sizes, _, _ = state
    width = tiles.shape[2]
    for tile in range(tiles.shape[0]):
        for lane in range(min(width, len(labels) - tile * width)):
            cluster, weight = labels[tile * width + lane], weights[tile * width + lane]
            masses[cluster] += weight
            sizes[cluster] += 1
            for j in range(tiles.shape[1]):
                sums[cluster, j] += weight * tiles[tile, j, lane]


@leaf
def move_row(rows: Rows, state: PartitionState, row: int, target: int) -> None:
    """Put one row in cluster `target`, updating only the two sums concerned.

    Costs O(J).
    """
    tiles, weights, _ = rows
    labels, sums, masses, sizes, _, _ = state
    tile, lane = divmod(row, tiles.shape[2])
    source, weight = labels[row], weights[row]
    labels[row] = target
    masses[source] -= weight
    masses[target] += weight
    sizes[source] -= 1
    sizes[target] += 1
    for j in range(tiles.shape[1]):
        value = weight * tiles[tile, j, lane]
        sums[source, j] -= value
        sums[target, j] += value


@leaf
def copy_state(source: PartitionState, target: PartitionState) -> None:
    """Make `target` equal to `source`."""
    for i in range(len(source.labels)):
        target.labels[i] = source.labels[i]
    for k in range(len(source.masses)):
        target.masses[k], target.sizes[k] = source.masses[k], source.sizes[k]
        for j in range(len(source.groups)):
            target.sums[k, j] = source.sums[k, j]
    for j in range(len(source.groups)):
        target.groups[j] = source.groups[j]
        for q in range(len(source.basis)):
            target.basis[q, j] = source.basis[q, j]


@kernel
def centers_of(state: PartitionState) -> np.ndarray:
    """The centroids in the subspace: (K, Q), or (K, J) where there is no subspace."""
    _, sums, masses, sizes, basis, _ = state
    centers = np.empty((len(masses), len(basis) or sums.shape[1]))
    for k in range(len(masses)):
        inverse = 1.0 / masses[k] if sizes[k] else 0.0
        for q in range(centers.shape[1]):
            centers[k, q] = inverse * (row_dot(sums, k, basis, q) if len(basis) else sums[k, q])
    return centers


@leaf
def score_row(rows: Rows, basis: np.ndarray, row: int, out: np.ndarray, out_row: int) -> None:
    """Write one row's coordinates in the subspace to `out[out_row]`."""
    tiles = rows.tiles
    tile, lane = divmod(row, tiles.shape[2])
    for q in range(out.shape[1]):
        if len(basis):
            score = 0.0
            for j in range(tiles.shape[1]):
                score += basis[q, j] * tiles[tile, j, lane]
            out[out_row, q] = score
        else:
            out[out_row, q] = tiles[tile, q, lane]


@leaf
def squared_distance(left: np.ndarray, left_row: int, right: np.ndarray, right_row: int) -> float:
    """The squared distance between a row of `left` and a row of `right`."""
    total = 0.0
    for q in range(left.shape[1]):
        total += (left[left_row, q] - right[right_row, q]) ** 2
    return total


@step
def reassign(
    rows: Rows, state: PartitionState, centers: np.ndarray, exchange: bool, slack: np.ndarray
) -> int:
    """One pass over the rows; returns how many moved.

    Without `exchange` each row goes to its nearest centre (Lloyd). With it, a row moves if that lowers
    the loss once both centres have followed (Hartigan), which escapes more traps and empties no cluster.
    A vectorised screen finds the few rows worth a closer look. `slack`, unless empty, receives how far
    each row is from moving.

    `centers` are (K, Q) and `slack` is (n,). Costs O(n(J + K)Q), or O(nJK) without a subspace.
    """
    tiles, weights, heaviest = rows
    labels, sums, masses, sizes, basis, _ = state
    n_clusters, n_dimensions = centers.shape
    width = tiles.shape[2]
    projected = np.empty((len(basis), width))
    products = np.empty((n_clusters, width))
    lanes, suspects = np.empty((5, width)), np.empty(width + 1, np.int64)
    norms, own, rival, current, choice = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    moves = 0
    for tile in range(tiles.shape[0]):
        first = tile * width
        count = min(width, len(labels) - first)
        scores = tiles[tile]
        if len(basis):
            combine_rows(basis, scores, projected)
            scores = projected
        combine_rows(centers, scores, products)
        tile_labels = labels[first : first + count]
        for i in range(width):
            norms[i], own[i], rival[i], current[i] = 0.0, 0.0, np.inf, -1.0
        for i in range(count):
            current[i] = tile_labels[i]
        if exchange:
            for q in range(n_dimensions):
                for i in range(width):
                    norms[i] += scores[q, i] * scores[q, i]
        for k in range(n_clusters):
            length = row_dot(centers, k, centers, k)
            joining = masses[k] / (masses[k] + heaviest) if exchange else 1.0
            leaving = masses[k] / max(masses[k] - heaviest, 1e-9 * masses[k]) if exchange else 1.0
            for i in range(width):
                distance = norms[i] - 2.0 * products[k, i] + length
                at_home = current[i] == k
                own[i] += distance * leaving if at_home else 0.0
                cost = np.inf if at_home else distance * joining
                closer = cost < rival[i]
                choice[i] = k if closer else choice[i]
                rival[i] = cost if closer else rival[i]
        if len(slack):
            for i in range(count):
                slack[first + i] = rival[i] - own[i]

        # Listed without a branch, which early in a run would be mispredicted half the time.
        n_suspects = 0
        for i in range(count):
            suspects[n_suspects] = i
            n_suspects += rival[i] < own[i]
        for suspect in range(n_suspects):
            i = suspects[suspect]
            # `+ 0` widens the int32 label to int64, the type of every other cluster number here.
            source, target, weight = tile_labels[i] + 0, int(choice[i]), weights[first + i]
            if exchange:
                # Earlier moves have shifted the centres, so the screen's choice is made again.
                target, lowest = source, np.inf
                for k in range(n_clusters if sizes[source] > 1 else 0):
                    cost = 0.0
                    for q in range(n_dimensions):
                        cost += (scores[q, i] - centers[k, q]) ** 2
                    cost *= masses[k] / (masses[k] - weight if k == source else masses[k] + weight)
                    if k == source:
                        cost *= STRICTLY
                    if cost < lowest or (cost == lowest and k == source):
                        lowest, target = cost, k
                if target == source:
                    continue
            # As in move_row, but without finding the row again.
            tile_labels[i] = target
            masses[source] -= weight
            masses[target] += weight
            sizes[source] -= 1
            sizes[target] += 1
            for j in range(tiles.shape[1]):
                value = weight * tiles[tile, j, i]
                sums[source, j] -= value
                sums[target, j] += value
            moves += 1
            if exchange:
                for q in range(n_dimensions):
                    centers[source, q] -= weight / masses[source] * (scores[q, i] - centers[source, q])
                    centers[target, q] += weight / masses[target] * (scores[q, i] - centers[target, q])
    return moves


@step
def refill_empty(rows: Rows, state: PartitionState) -> None:
    """Refill each empty cluster by splitting the cluster of largest within deviance, so no loss rises.

    Costs O(nJQ) for each empty cluster.
    """
    labels, _, _, sizes, basis, _ = state
    for empty in range(len(sizes)):
        if sizes[empty]:
            continue
        centers = centers_of(state)
        points = np.empty((2, centers.shape[1]))
        here, outlier = np.int64(0), np.int64(1)
        deviances, reaches = np.zeros(len(sizes)), np.zeros(len(sizes))
        farthest = np.empty(len(sizes), np.int64)
        for row in range(len(labels)):
            k = labels[row] + 0  # int64, or an int32 label would compile `squared_distance` a second time
            score_row(rows, basis, row, points, here)
            distance = squared_distance(points, here, centers, k)
            deviances[k] += rows.weights[row] * distance
            if distance >= reaches[k]:
                reaches[k], farthest[k] = distance, row
        widest, widest_deviance = len(sizes) - 1, -1.0
        for k in range(len(sizes)):
            if sizes[k] > 1 and deviances[k] > widest_deviance:
                widest, widest_deviance = k, deviances[k]
        score_row(rows, basis, farthest[widest], points, outlier)
        move_row(rows, state, farthest[widest], empty)
        for row in range(len(labels)):
            if labels[row] == widest and sizes[widest] > 1:
                score_row(rows, basis, row, points, here)
                if squared_distance(points, here, points, outlier) < squared_distance(
                    points, here, centers, widest
                ):
                    move_row(rows, state, row, empty)
