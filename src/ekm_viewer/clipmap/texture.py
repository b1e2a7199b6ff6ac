"""The tiles of the textures that the planned blocks show.

This mirrors the choice of level in clipmap.glsl, erring toward too fine a level. A fragment may
read any coarser level as well, so a tile's ancestors are needed with it.
"""

import math

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.blocks import ACROSS
from ekm_viewer.clipmap.needs import Needs, Priority
from ekm_viewer.clipmap.pages import slots, tile_ids, unpacked
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.geodesy.grid import BLOCK, level_of

ONE_TILE_LEVELS = ACROSS.bit_length() - 1
"""Up to this many levels beyond its own, a block lies within one tile."""
MAX_LEVELS_BEYOND_MESH = ONE_TILE_LEVELS + 2
MAX_STRETCH = 32.0
"""A footprint counts as this many pixels at most. Along a silhouette it has no bound, and would
fetch the colour of a continent."""

_LEAD_LEVELS = 0.25
"""A tile loads this much before an approaching viewer sees it."""
_SLACK = 0.9
"""For the ellipsoid's own shape, and for derivatives over two pixels."""
_SIDES = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])[..., None]


def texture_level(pixel_rad: float, texel_px: float) -> float:
    """The fractional level for pixels of that size. A level comes in from its own number upward."""
    return level_of(pixel_rad * texel_px / 2)


def texture_needs(mesh: MeshPlan, finest: int, beyond_mesh: int) -> Needs:
    """Each one's distance is how many levels too early it is: below 0 for those that show."""
    is_live, partition = not mesh.state.is_still, mesh.centre.partition
    wanted = _wanted_levels(mesh)
    nearest_first = np.argsort(-wanted)
    wanted, (x, y, own) = (
        wanted[nearest_first],
        mesh.instances[nearest_first, :3].T.astype(np.int64),
    )
    level = np.floor(wanted + is_live * _LEAD_LEVELS).astype(np.int64)
    level = np.minimum(level, np.minimum(own + beyond_mesh, finest))

    # First the tiles that the blocks lie on, then those and their ancestors.
    up = np.maximum(own + ONE_TILE_LEVELS - level, 0)
    down = np.maximum(level - own - ONE_TILE_LEVELS, 0)
    side = 1 << int(down.max())
    row, column = np.divmod(np.arange(side * side), side)
    block, part = np.nonzero(np.maximum(row, column) < (1 << down)[:, None])
    x, y = ((index // BLOCK >> up << down)[block] for index in (x, y))
    level, x, y = level[block], x + column[part], y + row[part]
    first = _firsts(tile_ids(partition, level, x, y))
    leaf, ancestor = np.nonzero(np.arange(finest + 1) <= level[first, None])
    leaf = first[leaf]
    up = level[leaf] - ancestor
    tiles = tile_ids(partition, ancestor, x[leaf] >> up, y[leaf] >> up)
    early = ancestor - wanted[block[leaf]]
    # Of two that share a slot, the nearer has it.
    first = _firsts(slots(tiles))
    tiles, early = tiles[first], early[first]
    needs = Needs(tiles, (early > 0) * int(Priority.SOON), early)
    return _with_neighbours(needs, mesh) if is_live else needs


def _wanted_levels(mesh: MeshPlan) -> Doubles:
    """The finest fractional level that any fragment of each block may choose."""
    view, filtering, bounds = mesh.state.view, mesh.state.filtering, mesh.bounds
    radius_m, distance_m = view.ellipsoid.a_m, mesh.distance_m
    corner = math.hypot(1, *np.add(view.tangents, np.abs(view.shift)))
    depth_m = np.maximum(np.maximum(mesh.depth_m[0], distance_m / corner), 1e-3)
    # A footprint is as many times as long as it is wide as its depth exceeds the eye's height above
    # the plane that touches the ground there.
    above_m = view.camera.alt_m - bounds.top_m + bounds.relief_m
    plane_m = above_m + (above_m * above_m - _SLACK * distance_m * distance_m) / (2 * radius_m)
    plane_m += mesh.slopes * (distance_m + 2 * bounds.sphere_radius_m)
    stretch = _SLACK / filtering.anisotropy * depth_m / np.maximum(plane_m, 1e-3 * depth_m)
    levels = texture_level(1 / (view.focal_px * radius_m), filtering.texel_px)
    return np.asarray(np.maximum(levels - np.log2(depth_m * stretch.clip(1, MAX_STRETCH)), 0))


def _with_neighbours(needs: Needs, mesh: MeshPlan) -> Needs:
    """A turn or a step aside shows those next."""
    shown = needs.only(needs.priorities == Priority.NOW)
    _, level, x, y = unpacked(shown.tiles)
    rows = np.clip(y + _SIDES[1], 0, (1 << level) - 1)
    tiles = tile_ids(mesh.centre.partition, level, x + _SIDES[0], rows).ravel()
    later = Needs(tiles, np.full_like(tiles, Priority.LATER), np.tile(shown.distances, 4))
    both = Needs.joined([needs, later])
    return both.only(_firsts(slots(both.tiles)))


def _firsts(values: Ints) -> Ints:
    """Where each value first occurs, in order."""
    return np.sort(np.unique(values, return_index=True)[1])
