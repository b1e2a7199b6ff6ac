"""The imagery or relief clipmap of one partition: which of its missing texels would be seen.

This mirrors the choice of level in clipmap.glsl, erring toward too many texels.
"""

import math

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.clipmap.levels import USABLE_SHARE
from ekm_viewer.clipmap.mesh import MeshPlan
from ekm_viewer.clipmap.stack import Need, Stack, Urgency
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import TileIndex
from ekm_viewer.geodesy.grid import BLOCK, TILE, circle, level_of

OVERLAP_TEXELS = TILE
MOST_LEVELS_BEYOND_MESH = 4
"""Keeps the mesh's overlap beyond a border, 14 of its cells, within `OVERLAP_TEXELS`."""

_FILTER_TEXELS = 8
"""How far filtering, anisotropic too, may read from a fragment's own texel."""


def finest_texture_level(range_rad: float, focal_px: float) -> int:
    """The first level whose texels are about as small as a pixel at that range."""
    return max(math.ceil(level_of(range_rad / focal_px) - 0.1), 0)


def texture_needs(stack: Stack, mesh: MeshPlan, view: View) -> list[Need]:
    owners: list[tuple[int, TileIndex]] = []
    rectangles = []
    for level in stack.levels:
        for tile, parts in stack.windows[level].missing.items():
            owners += [(level, tile)] * len(parts)
            rectangles += parts
    if not owners:
        return []
    levels = np.array([level for level, _ in owners])
    texel = 1 / (TILE * 2.0**levels)  # Here all lengths are in turns.
    x0, y0, x1, y1 = np.array(rectangles).T * texel
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    half_x, half_y = ((side / 2 + _FILTER_TEXELS * texel) for side in (x1 - x0, y1 - y0))

    across = np.maximum(_apart(x, mesh.centre.turns[0]) - half_x, 0)
    along = np.maximum(np.abs(y - mesh.centre.turns[1]) - half_y, 0)
    narrowest = np.cos(np.minimum(np.abs(y - 0.5) + half_y, 0.25) * math.tau)
    distance = np.maximum(np.hypot(across * narrowest, along) / mesh.centre.narrowing, across)
    distance /= texel
    in_ring = (distance < USABLE_SHARE * stack.size / 2) | (circle(0) << levels <= stack.size)

    cell = 1 / (TILE * 2.0 ** mesh.instances[:, 2])
    block_x, block_y = (mesh.instances[:, :2].T + BLOCK / 2) * cell
    block_half = BLOCK / 2 * cell
    pixel = mesh.depth_m[0] / (view.focal_px * math.tau * view.ellipsoid.a_m)
    # Rows sort out most pairs of part and block, and the rest is judged pair by pair.
    part, block = np.nonzero(np.abs(y[:, None] - block_y) <= half_y[:, None] + block_half)
    meets = _apart(x[part], block_x[block]) <= half_x[part] + block_half[block]
    meets &= (pixel[block] < 2 * texel[part]) | (levels[part] == 0)
    in_view = np.zeros(len(owners), bool)
    in_view[part[meets]] = True

    urgencies = np.where(in_view, np.where(in_ring, Urgency.NOW, Urgency.SOON), Urgency.LATER)
    by_tile: dict[tuple[int, TileIndex], tuple[int, float]] = {}
    for owner, rank in zip(owners, zip(urgencies.tolist(), distance.tolist(), strict=True), strict=True):
        by_tile[owner] = min(rank, by_tile.get(owner, rank))
    kinds = tuple(Urgency)
    return [Need(kinds[u], level, d, tile) for (level, tile), (u, d) in by_tile.items()]


def _apart(a: Doubles, b: Doubles | float) -> Doubles:
    difference = a - b
    return np.asarray(np.abs(difference - np.rint(difference)))
