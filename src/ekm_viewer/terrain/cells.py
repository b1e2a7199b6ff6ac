"""Looking up one place, or many at once, in tiles of samples."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles
from ekm_viewer.geodesy.grid import TILE, Patch, circle, to_turns
from ekm_viewer.geodesy.partition import FRAMES, Partition
from ekm_viewer.geodesy.sphere import angles
from ekm_viewer.streaming.channels import HEIGHTS, TileKey

_BORDER_SINE = math.sqrt(0.5)
_PARTITIONS = tuple(Partition)
_CORNERS = 0, 1, TILE + 1, TILE + 2
"""South-west, south-east, north-west and north-east, in a flattened tile."""


def grid_places(normals: Doubles) -> tuple[Any, Any, Any]:
    """The partition that owns each place, and x and y on its grid, in turns. One gives numbers."""
    sine = normals.T[2] if normals.ndim > 1 else normals.item(2)
    partition = (sine > _BORDER_SINE) * 1 + (sine < -_BORDER_SINE) * 2
    phi, theta = angles((FRAMES[partition] @ normals[..., None])[..., 0])
    return partition, to_turns(phi) % 1, to_turns(theta)


def corners_at(
    places: Sequence[Any], levels: Any, tile: Callable[[TileKey], Array]
) -> tuple[Any, Any, Any]:
    """The four samples round each of the `grid_places`, and its place between them."""
    (across, u), (along, v) = (divmod(turns * (TILE << levels), 1) for turns in places[1:])
    (x, column), (y, row) = divmod(across, TILE), divmod(along, TILE)
    keys, first = (places[0], levels, x, y), row * (TILE + 1) + column
    if isinstance(first, float):
        texels = tile(_key(*keys))
        return [texels.item(int(first) + step) for step in _CORNERS], u, v
    table = np.array(keys, np.int64)
    code = ((table[0] * 32 + table[1] << 24) + table[3] << 24) + table[2]
    order = np.argsort(code)
    corners = np.empty((4, len(order)))
    offsets = first.astype(np.int64) + np.array(_CORNERS)[:, None]
    starts = np.flatnonzero(np.diff(code[order], prepend=-1))
    for key, own in zip(
        table[:, order[starts]].T.tolist(), np.split(order, starts[1:]), strict=False
    ):
        corners[:, own] = tile(_key(*key)).take(offsets[:, own])
    return corners, u, v


def _key(partition: int, level: int, x: float, y: float) -> TileKey:
    return TileKey(HEIGHTS, _PARTITIONS[partition], int(level), int(x), int(y))


def on_triangles(corners: Any, u: Any, v: Any) -> Any:
    """The height in a cell of the mesh, from its south-west, south-east, north-west and north-east
    corners. It takes numbers or arrays."""
    sw, se, nw, ne = corners
    below = sw + u * (se - sw) + v * (ne - se)
    above = sw + v * (nw - sw) + u * (ne - nw)
    return above + (u > v) * (below - above)


def patch_around(normal: Doubles, level: int, side: int) -> Patch:
    """So many corners each way, with a place in their middle."""
    partition, *place = grid_places(normal)
    x, y = (round(turns * circle(level)) - side // 2 for turns in place)
    return Patch(Partition(partition), level, x, y, side, side, False)
