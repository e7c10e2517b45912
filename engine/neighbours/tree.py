"""How the rows link up, from the densest places outwards, and the valleys that the links cross.

A link between two neighbours is as long as the distance between them, or as the radius of the sparser of
their neighbourhoods if that is more (Campello, Moulavi and Sander, 2013). The shortest links that join all
rows make a tree. A link that is much longer than the neighbourhoods on both its sides crosses a valley.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

# The neighbours that give a row's radius, that it is linked to, and that give the wider view of density.
_NEAR, _LINKED, _WIDE = 8, 10, 32
FEWEST_ROWS = 40
# A piece needs this many rows, and this share of them. Smaller ones are strays.
_LEAST_PIECE, _LEAST_SHARE = 8, 0.005
# Depths are logarithms of a ratio of densities. Chance gives up to 0.9 in a cloud, and up to 1.4 along a
# thin curve, but seldom with this share of all rows on its lesser side.
CLEAR_DEPTH = 1.45
_CLEAR_BETWEEN_LARGE, _LARGE_SHARE = 1.1, 0.18
# A shallower valley parts two peaks if it still shows in the wider view, where chance is smoothed away.
_SOFT_DEPTH, _SOFT_WIDE_DEPTH, _SMALL_DEPTH = 0.5, 0.15, 1.0
# Two bell curves 3.3 standard deviations apart have a border this much sparser than their cores. Where a
# thin curve is cut, more than so many rows still lie at the border.
_LEAST_FALL, _FEWEST_AT_BORDER = 0.55, 6
# Among valleys, one counts by its depth times this power of the rows that it parts from the rest.
_SIZE_POWER = 0.7


def _graph(
    n_rows: int, first: np.ndarray, second: np.ndarray, lengths: np.ndarray | None = None
) -> csr_array:
    return csr_array((np.ones(len(first)) if lengths is None else lengths, (first, second)), (n_rows, n_rows))


def _bridged(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The links, and a shortest one out of each island until none is left (Boruvka)."""
    while (found := connected_components(_graph(len(points), first, second), directed=False))[0] > 1:
        islands, nearest, partners = found[1], np.full(len(points), np.inf), np.zeros(len(points), np.intp)
        # Any two islands differ in some binary digit of their numbers.
        for digit in range(int(found[0] - 1).bit_length()):
            for side in (0, 1):
                asking, others = (np.flatnonzero((islands >> digit) & 1 == s) for s in (side, 1 - side))
                distances, places = cKDTree(points[others]).query(points[asking])
                closer = distances < nearest[asking]
                nearest[asking[closer]], partners[asking[closer]] = distances[closer], others[places[closer]]
        order = np.lexsort((nearest, islands))
        shores = order[np.flatnonzero(np.diff(islands[order], prepend=-1))]
        first, second = np.append(first, shores), np.append(second, partners[shores])
    return first, second


def _joins(first: np.ndarray, second: np.ndarray, values: np.ndarray, least: int) -> np.ndarray:
    """Add the links in order, and note each that joins two sides of at least `least` rows.

    Returns (joins, 2 + columns of `values`): the link, the rows on its lesser side, and for each column the
    larger of the two sides' means.
    """
    parents, sizes, found = list(range(len(values))), [1] * len(values), []
    near, wide = values.T.tolist()
    for link, (a, b) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        while parents[a] != a:
            parents[a] = a = parents[parents[a]]
        while parents[b] != b:
            parents[b] = b = parents[parents[b]]
        if sizes[a] < sizes[b]:
            a, b = b, a
        if sizes[b] >= least:
            means = (max(sums[a] / sizes[a], sums[b] / sizes[b]) for sums in (near, wide))
            found.append((link, sizes[b], *means))
        parents[b], sizes[a], near[a], wide[a] = a, sizes[a] + sizes[b], near[a] + near[b], wide[a] + wide[b]
    return np.reshape(found, (-1, 4))


@dataclass(frozen=True)
class LinkTree:
    """The tree of n points in a few dimensions. Building it takes time n log n, and memory n.

    Attributes
    ----------
    points : ndarray of shape (n, d)
    neighbours : ndarray of shape (n, 10)
    radii : ndarray of shape (n,)
        The mean distance to the nearest neighbours.
    sparseness : ndarray of shape (n,)
        Minus the logarithm of the density in the wider view, apart from a constant.
    links : ndarray of shape (2, n - 1)
        The ends of the tree's links, the shortest first.
    valleys : ndarray of shape (V,)
        The links that join two pieces of some size.
    sizes, depths, wide_depths : ndarray of shape (V,)
        The rows on each valley's lesser side. The logarithm of how many times denser its sparser side is
        than the valley, among near neighbours and in the wider view.
    """

    points: np.ndarray
    neighbours: np.ndarray
    radii: np.ndarray
    sparseness: np.ndarray
    links: np.ndarray
    valleys: np.ndarray
    sizes: np.ndarray
    depths: np.ndarray
    wide_depths: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray) -> "LinkTree":
        """The tree of at least 12 distinct points."""
        n_rows, index = len(points), cKDTree(points)
        distances, neighbours = (part[:, 1:] for part in index.query(points, min(_WIDE + 1, n_rows)))
        distances, neighbours = np.maximum(distances, 1e-12), neighbours[:, :_LINKED]
        # Rows along a curve fill one dimension only (Levina and Bickel, 2004).
        growth = np.log(distances[:, [_LINKED - 1]] / distances[:, : _LINKED - 1]).mean()
        further = np.log(distances[:, -1] / distances[:, _NEAR - 1]).mean() / np.log(
            distances.shape[1] / _NEAR
        )
        dimension = np.clip(1 / max(growth, further, 1e-9), 1, points.shape[1])
        radii = distances[:, :_NEAR].mean(axis=1)

        first, second = _bridged(points, np.repeat(np.arange(n_rows), _LINKED), neighbours.ravel())
        apart = np.linalg.norm(points[first] - points[second], axis=1)
        # Many links share one radius, and of those the shortest comes first.
        lengths = np.maximum(np.maximum(radii[first], radii[second]), apart) + 1e-6 * apart
        tree = minimum_spanning_tree(_graph(n_rows, first, second, lengths)).tocoo()
        order = np.argsort(tree.data, kind="stable")
        links = np.array([tree.row[order], tree.col[order]])

        scales = np.log(np.c_[radii, distances.mean(axis=1)])
        valleys, sizes, near, wide = _joins(links[0], links[1], scales, _least_piece(n_rows)).T
        valleys = valleys.astype(np.intp)
        around = index.query(points[links[:, valleys]].mean(axis=0), distances.shape[1])[0].mean(axis=1)
        depths = dimension * (np.log(tree.data[order][valleys]) - near)
        wide_depths = dimension * (np.log(around) - wide)
        return cls(
            points, neighbours, radii, dimension * scales[:, 1], links, valleys, sizes, depths, wide_depths
        )

    @property
    def is_clear(self) -> np.ndarray:
        """(V,): the valleys that chance does not make."""
        is_large = self.sizes >= _LARGE_SHARE * len(self.points)
        return self.depths >= np.where(is_large, _CLEAR_BETWEEN_LARGE, CLEAR_DEPTH)

    @cached_property
    def clear_pieces(self) -> np.ndarray:
        """(n,): the piece of each point once the clear valleys are cut."""
        return self.pieces(self.is_clear)

    @property
    def parts_peaks(self) -> np.ndarray:
        """(V,): the clear valleys, and the softer ones between two peaks."""
        # A small piece is lost in the wider view, so its valley must be deeper instead.
        shows = (self.wide_depths >= _SOFT_WIDE_DEPTH) | (
            (self.sizes < 2 * _WIDE) & (self.depths >= _SMALL_DEPTH)
        )
        return self.is_clear | ((self.depths >= _SOFT_DEPTH) & shows)

    @property
    def sureness(self) -> np.ndarray:
        """(V,): how much each valley counts, by its depth and the rows that it parts from the rest."""
        return self.depths * self.sizes**_SIZE_POWER

    def surest(self, count: int) -> np.ndarray:
        """(V,): flags so many valleys, or all if there are fewer, by their `sureness`."""
        return np.isin(np.arange(len(self.valleys)), np.argsort(-self.sureness, kind="stable")[:count])

    def pieces(self, is_cut: np.ndarray) -> np.ndarray:
        """(n,): the piece of each point, from 0, once the valleys flagged `is_cut` are cut."""
        first, second = np.delete(self.links, self.valleys[is_cut], axis=1)
        return connected_components(_graph(len(self.points), first, second), directed=False)[1]

    def cut_share(self, labels: np.ndarray) -> float:
        """The share of a cluster's links to neighbours that leave it, averaged over the clusters."""
        sizes = np.bincount(labels)
        leaving = np.bincount(labels, (labels[self.neighbours] != labels[:, None]).mean(axis=1))
        return float(np.mean(leaving[sizes > 0] / sizes[sizes > 0]))

    def thinning(self, labels: np.ndarray) -> float:
        """The logarithm of how many times denser the clusters are than the borders at which they touch.

        It is near 0 for slices of an even band, and below 0 for cuts through a peak. Without any such border
        it is infinite.
        """
        rows, places = np.nonzero(labels[self.neighbours] != labels[:, None])
        others = self.neighbours[rows, places]
        inside = np.bincount(labels, self.sparseness) / np.maximum(np.bincount(labels), 1)
        at_border = (self.sparseness[rows] + self.sparseness[others]) / 2
        steps = at_border - np.maximum(inside[labels[rows]], inside[labels[others]])
        return float(steps.mean()) if len(steps) else np.inf

    def count_apart(self, labels: np.ndarray) -> int:
        """How many groups are left once the clusters that meet in a dense place are joined.

        The densest quarter of a border is set against that of the sparser cluster, like with like.
        """
        present, labels = np.unique(labels, return_inverse=True)
        cores = np.array([np.quantile(self.sparseness[labels == k], 0.25) for k in range(len(present))])
        rows, places = np.nonzero(labels[self.neighbours] != labels[:, None])
        pairs = np.sort([labels[rows], labels[self.neighbours[rows, places]]], axis=0)
        is_joined = np.zeros((len(present),) * 2, bool)
        for first, second in np.unique(pairs, axis=1).T:
            border = np.unique(rows[(pairs[0] == first) & (pairs[1] == second)])
            fall = np.quantile(self.sparseness[border], 0.25) - max(cores[first], cores[second])
            is_joined[first, second] = fall < _LEAST_FALL and len(border) >= _FEWEST_AT_BORDER
        return int(connected_components(is_joined, directed=False)[0])


def _least_piece(n_rows: int) -> int:
    return max(_LEAST_PIECE, int(_LEAST_SHARE * n_rows))
