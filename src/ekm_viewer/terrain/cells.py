"""Looking up many places at once in tiles of samples."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Ints
from ekm_viewer.geodesy.grid import TILE
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.streaming.tiles import Kind, TileKey

_CORNERS = np.array([[0], [1], [TILE + 1], [TILE + 2]])
"""South-west, south-east, north-west and north-east, in a flattened tile."""


def spots_of(normals: Doubles) -> Doubles:
    """(3, n): the partition that owns each place, and x and y on its grid, in turns."""
    spots = np.empty((3, len(normals)))
    north, south = normals[:, 2] > np.sqrt(0.5), normals[:, 2] < -np.sqrt(0.5)
    spots[0] = north * Partition.NORTH + south * Partition.SOUTH
    for partition in Partition:
        if (own := spots[0] == partition).any():
            spots[1:, own] = (np.array(partition.to_grid(normals[own])) / (2 * np.pi) + 0.5) % 1
    return spots


def corners_at(
    spots: Doubles, levels: Ints, tile: Callable[[TileKey], Array]
) -> tuple[Doubles, Doubles, Doubles]:
    """The four samples round each spot, and its place between them."""
    index, share = np.divmod(spots[1:] * (TILE << levels), 1)
    (x, y), (column, row) = np.divmod(index.astype(np.int64), TILE)
    keys = np.array([spots[0].astype(np.int64), levels, x, y])
    code = ((keys[0] * 32 + levels << 24) + y << 24) + x
    order = np.argsort(code)
    starts = np.flatnonzero(np.diff(code[order], prepend=-1))
    offsets = (row * (TILE + 1) + column)[order] + _CORNERS
    found = np.empty(offsets.shape)
    runs = pairwise([*starts.tolist(), len(order)])
    for (partition, *place), (start, stop) in zip(
        keys[:, order[starts]].T.tolist(), runs, strict=True
    ):
        found[:, start:stop] = tile(TileKey(Kind.HEIGHTS, Partition(partition), *place)).take(
            offsets[:, start:stop]
        )
    corners = np.empty_like(found)
    corners[:, order] = found
    return corners, share[0], share[1]


def on_triangles(corners: Any, u: Any, v: Any) -> Any:
    """The height in a cell of the mesh, from its south-west, south-east, north-west and north-east
    corners. It takes numbers or arrays."""
    sw, se, nw, ne = corners
    below = sw + u * (se - sw) + v * (ne - se)
    above = sw + v * (nw - sw) + u * (ne - nw)
    return above + (u > v) * (below - above)
