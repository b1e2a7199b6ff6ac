"""The tiles of the textures that the planned blocks show.

This mirrors the choice of level in clipmap.glsl, erring toward too fine a level. A fragment may
read any coarser level as well, so a tile's ancestors are needed with it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.blocks import ACROSS, SIDES
from ekm_viewer.clipmap.needs import Needs, Priority
from ekm_viewer.clipmap.pages import NO_PAGE, PageTable, slots, tile_ids, unpacked
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.geodesy.grid import level_of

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


def texture_level(pixel_rad: float, texel_px: float) -> float:
    """The fractional level for pixels of that size. A level comes in from its own number upward."""
    return level_of(pixel_rad * texel_px / 2)


class TexturePlan:
    def __init__(self, mesh: MeshPlan, beyond_mesh: int) -> None:
        """No block shows a level that exceeds its own by more than `beyond_mesh`."""
        self.mesh, self._wanted = mesh, _wanted_levels(mesh)
        self._x, self._y, self._own = mesh.blocks
        self._limit = self._own + beyond_mesh

    def needs(self, finest: int) -> Needs:
        """Each one's distance is how many levels too early it is: below 0 for those that show."""
        is_live, partition = not self.mesh.state.is_still, self.mesh.centre.partition
        level = (self._wanted + is_live * _LEAD_LEVELS).astype(np.int64)
        level = np.minimum(level, np.minimum(self._limit, finest))
        block, x, y = self._tiles_under(level)
        level = level[block]
        first = _firsts(tile_ids(partition, level, x, y))
        leaf, ancestor = np.nonzero(np.arange(finest + 1) <= level[first, None])
        leaf = first[leaf]
        up = level[leaf] - ancestor
        tiles = tile_ids(partition, ancestor, x[leaf] >> up, y[leaf] >> up)
        first = _firsts(slots(tiles))  # Of two that share a slot, the nearer has it.
        early = ancestor[first] - self._wanted[block[leaf[first]]]
        return Needs(tiles[first], (early > 0) * int(Priority.SOON), early)

    def block_pages(self, channels: Sequence[tuple[PageTable, int]]) -> Ints:
        """For each block (n, channels, 4): the page and the level of its finest texture and of the
        next three, as clipmap.glsl reads them. A channel is a table and its finest level."""
        top = np.minimum(self._wanted.astype(np.int64), self._own + ONE_TILE_LEVELS)[:, None]
        x, y, shift = self._x[:, None], self._y[:, None], self._own[:, None] + ONE_TILE_LEVELS
        found = []
        for table, finest in channels:
            level = (top - np.arange(4)).clip(0, max(finest, 0))
            while True:
                up = shift - level
                pages = table.find(tile_ids(self.mesh.centre.partition, level, x >> up, y >> up))
                if not (lacks := (pages == NO_PAGE) & (level > 0)).any():
                    break
                level -= lacks
            found.append(table.places[pages] << 10 | top << 5 | level)
        return np.stack(found, axis=1)

    def _tiles_under(self, level: Ints) -> tuple[Ints, Ints, Ints]:
        """Each block's tiles at its level: the block, column and row. The finest come first."""
        block, beyond = np.argsort(-self._wanted), level - self._own - ONE_TILE_LEVELS
        up, down = np.maximum(-beyond, 0), np.maximum(beyond, 0)
        x, y = self._x >> up << down, self._y >> up << down
        if (side := 1 << int(down.max())) == 1:
            return block, x[block], y[block]
        row, column = np.divmod(np.arange(side * side), side)
        which, part = np.nonzero(np.maximum(row, column) < 1 << down[block, None])
        block = block[which]
        return block, x[block] + column[part], y[block] + row[part]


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


def with_neighbours(needs: Needs) -> Needs:
    """A turn or a step aside shows those next."""
    shown = needs.only(needs.priorities == Priority.NOW)
    partition, level, x, y = unpacked(shown.tiles)
    rows = np.minimum(np.maximum(y + SIDES[1], 0), (1 << level) - 1)
    tiles = tile_ids(partition, level, x + SIDES[0], rows).ravel()
    later = Needs(tiles, np.full_like(tiles, Priority.LATER), np.concatenate([shown.distances] * 4))
    both = Needs.joined([needs, later])
    return both.only(_firsts(slots(both.tiles)))


def coarser(needs: Needs, levels: int) -> Needs:
    """Those of a channel that fragments read so many levels coarser."""
    if not levels:
        return needs
    early = np.where(unpacked(needs.tiles)[1] > 0, needs.distances + levels, needs.distances)
    priorities = np.maximum(needs.priorities, (early > 0) * int(Priority.SOON))
    return Needs(needs.tiles, priorities, early).only(early <= _LEAD_LEVELS)


def _firsts(values: Ints) -> Ints:
    """Where each value first occurs, in order."""
    return np.sort(np.unique(values, return_index=True)[1])
