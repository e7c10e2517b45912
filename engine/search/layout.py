"""Tables in the tiled layout that the kernels read."""

import numpy as np

from engine.coding import CodedTable
from engine.kernels.types import Rows

# A multiple of every vector length, but no power of two: those strides collide in the cache.
TILE_WIDTH = 224


def empty_tiles(n_rows: int, n_columns: int) -> np.ndarray:
    """Zeros (n_tiles, `n_columns`, width) that hold `n_rows` with little padding."""
    n_tiles = -(-n_rows // TILE_WIDTH)
    width = 32 * -(-n_rows // (32 * n_tiles))
    return np.zeros((-(-n_rows // width), n_columns, width))


def tile_rows(table: CodedTable, axes: np.ndarray | None = None) -> Rows:
    """The table in the kernels' layout, in the coordinates of `axes` (rank, J) if given."""
    n_rows, n_columns = table.shape
    tiles = empty_tiles(n_rows, n_columns if axes is None else len(axes))
    width = tiles.shape[2]
    for rows, block in table.chunks(multiple=width):
        put_rows(tiles[rows.start // width :], block if axes is None else block @ axes.T)
    return Rows(tiles, np.array(table.weights, float), float(table.weights.max()))


def rows_of(values: np.ndarray, weights: np.ndarray) -> Rows:
    """A small dense table, `values` (n, J) with `weights` (n,), in the kernels' layout."""
    tiles = empty_tiles(*values.shape)
    put_rows(tiles, values)
    return Rows(tiles, weights, float(weights.max()))


def take_rows(rows: Rows, chosen: np.ndarray) -> np.ndarray:
    """The rows at the positions `chosen` (m,), as a dense (m, J) array."""
    tile, lane = np.divmod(chosen, rows.tiles.shape[2])
    return rows.tiles[tile, :, lane]


def put_rows(tiles: np.ndarray, block: np.ndarray) -> None:
    """Write the rows of `block` (m, J) to the start of `tiles`."""
    width = tiles.shape[2]
    n_full, n_left = divmod(len(block), width)
    tiles[:n_full] = block[: n_full * width].reshape(n_full, width, block.shape[1]).transpose(0, 2, 1)
    if n_left:
        tiles[n_full, :, :n_left] = block[n_full * width :].T
