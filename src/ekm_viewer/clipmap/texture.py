"""The textures of one partition: which of the texels that they await would be seen.

This mirrors the choice of level in clipmap.glsl, erring toward too many texels.
"""

import math
from collections.abc import Sequence

import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.clipmap.clipmap import Clipmap, Need, Priority
from ekm_viewer.clipmap.levels import USABLE_SHARE
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.geodesy.grid import BLOCK, TILE, level_of

OVERLAP_TEXELS = TILE
MAX_LEVELS_BEYOND_MESH = 4
"""Keeps the mesh's overlap beyond a border, 14 of its cells, within `OVERLAP_TEXELS`."""

_FILTER_TEXELS = 8
"""How far filtering, anisotropic too, may read from a fragment's own texel."""
_MAX_LATER = 12
"""Tiles out of view that are named in one frame: enough to keep the workers busy."""
_PRIORITIES = tuple(Priority)


def finest_texture_level(range_rad: float, focal_px: float) -> int:
    """The first level whose texels are about as small as a pixel at that range."""
    return max(math.ceil(level_of(range_rad / focal_px) - 0.1), 0)


def texture_needs(clipmaps: Sequence[Clipmap], mesh: MeshPlan) -> list[list[Need]]:
    """For each channel's clipmap. They have one size, and so one pass serves them all."""
    needs: list[dict[tuple[int, int, int], Need]] = [{} for _ in clipmaps]
    waiting = [
        (index, window)
        for index, clipmap in enumerate(clipmaps)
        for window in map(clipmap.windows.__getitem__, clipmap.levels)
        if window.missing or window.outdated
    ]
    if not waiting:
        return [[] for _ in clipmaps]
    size, parts = clipmaps[0].size, np.concatenate([window.parts for _, window in waiting])
    counts = [len(window.parts) for _, window in waiting]
    owners, levels = np.repeat([(index, window.level) for index, window in waiting], counts, 0).T
    texel = 1 / (TILE << levels)  # Here all lengths are in turns.
    x0, y0, x1, y1 = parts[:, :4].T * texel
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    half_x, half_y = ((side / 2 + _FILTER_TEXELS * texel) for side in (x1 - x0, y1 - y0))

    across = np.maximum(np.abs(_wrapped(x - mesh.centre.turns[0])) - half_x, 0)
    along = np.maximum(np.abs(y - mesh.centre.turns[1]) - half_y, 0)
    narrowest = np.cos(np.minimum(np.abs(y - 0.5) + half_y, 0.25) * math.tau)
    distance = np.maximum(np.hypot(across * narrowest, along) / mesh.centre.narrowing, across)
    distance /= texel
    in_ring = (distance < USABLE_SHARE * size / 2) | (TILE << levels <= size)

    # The smallest pixel that any visible block puts on each part, in that part's texels.
    nearest_first = np.argsort(mesh.depth_m[0])
    blocks = mesh.instances[nearest_first].T
    cell = 1 / (TILE << blocks[2].astype(np.int64))
    block_x, block_y = (blocks[:2] + BLOCK / 2) * cell
    block_half = (BLOCK / 2 * cell).astype(np.float32)
    # Counted from the centre, float32 places each tile to a small share of itself.
    meets = np.ones((len(parts), len(cell)), bool)
    axes = (x, block_x, half_x), (y, block_y, half_y)
    for (own, other, half), centre in zip(axes, mesh.centre.turns, strict=True):
        own, other = (_wrapped(turns - centre).astype(np.float32) for turns in (own, other))
        gap = own[:, None] - other
        if np.abs(own).max() + np.abs(other).max() > 0.5:
            _wrapped(gap)
        np.abs(gap, out=gap)
        gap -= block_half
        meets &= gap <= half.astype(np.float32)[:, None]
    first = meets.argmax(axis=1)
    pixel = np.where(
        meets[np.arange(len(parts)), first], mesh.depth_m[0, nearest_first[first]], np.inf
    )
    view = mesh.state.view
    pixel /= view.focal_px * math.tau * view.ellipsoid.a_m * texel

    shows = (pixel < 2) | ((levels == 0) & (pixel < np.inf))
    priority = np.where(
        shows & in_ring,
        parts[:, 4] * Priority.REPLACE,
        np.where(pixel < 3, Priority.SOON, Priority.LATER),
    )
    order = np.lexsort((distance, levels, priority))
    order = order[: np.count_nonzero(priority < Priority.LATER) + _MAX_LATER * len(clipmaps)]
    columns = (
        *(one[order] for one in (owners, priority, levels, distance)),
        *(parts[order, :2].T // TILE),
    )
    for owner, number, level, away, x, y in zip(*(c.tolist() for c in columns), strict=True):
        needs[owner].setdefault((level, x, y), Need(_PRIORITIES[number], level, away, (x, y)))
    return [list(own.values()) for own in needs]


def _wrapped(turns: Array) -> Array:
    turns -= np.rint(turns)
    return turns
