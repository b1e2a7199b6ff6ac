"""The height of the ground at a place, from the tiles and triangles that are drawn."""

from dataclasses import dataclass

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Ints
from ekm_viewer.compositing.mosaic import HEIGHT_OVERSAMPLING
from ekm_viewer.geodesy.grid import FINEST_LEVEL, TILE, circle, to_turns
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import Kind, Tile, TileKey
from ekm_viewer.terrain.cells import corners_at, on_triangles, spots_of

ROUND_ENOUGH_LEVEL = 11
"""Cells of 76 m stay within a millimetre of the ellipsoid, however coarse the data is."""
_UNKNOWN = np.full((TILE + 1) ** 2, np.nan, np.float32)


@dataclass(frozen=True)
class Spot:
    """A place in the grid of the partition that owns it, in turns."""

    partition: Partition
    x: float
    y: float

    @classmethod
    def at(cls, normal: Doubles) -> "Spot":
        partition = Partition.owning(Partition.EQUATORIAL.place_of(normal)[1])
        phi, theta = partition.place_of(normal)
        return cls(partition, to_turns(phi) % 1, to_turns(theta))

    def key(self, level: int) -> TileKey:
        tiles = 1 << level
        return TileKey(
            Kind.HEIGHTS, self.partition, level, int(self.x * tiles), int(self.y * tiles)
        )

    def height_m(self, level: int, tile: Tile) -> float:
        column, u = divmod(self.x * circle(level) % TILE, 1)
        row, v = divmod(self.y * circle(level) % TILE, 1)
        i, j, at = int(column), int(row), tile.texels.item
        return float(on_triangles((at(j, i), at(j, i + 1), at(j + 1, i), at(j + 1, i + 1)), u, v))


class Ground:
    def __init__(self, world: LayerStack, streamer: Streamer) -> None:
        self._world, self._streamer = world, streamer
        self.ellipsoid = world.ellipsoid
        self.exaggeration = 1.0
        """Heights are given as they are drawn: this many times the true ones."""

    def finest_level(self, normal: Doubles) -> int:
        level = self._world.heights.details.finest_level(normal, 2, HEIGHT_OVERSAMPLING)
        return max(level, ROUND_ENOUGH_LEVEL)

    def finest_levels(self, normals: Doubles) -> Ints:
        levels = self._world.heights.details.finest_levels_at(normals) + HEIGHT_OVERSAMPLING
        return levels.clip(ROUND_ENOUGH_LEVEL, FINEST_LEVEL)

    def cached_height_m(self, spot: Spot, level: int) -> float | None:
        """Never waits: None if the tile is not in memory."""
        tile = self._streamer.cache.get(spot.key(level))
        return None if tile is None else spot.height_m(level, tile) * self.exaggeration

    def cached_heights_m(self, normals: Doubles, levels: Ints, missing: list[TileKey]) -> Doubles:
        """The same for many places: NaN where the tile is not in memory, and that is noted."""

        def texels(key: TileKey) -> Array:
            if (tile := self._streamer.cache.get(key)) is None:
                missing.append(key)
            return _UNKNOWN if tile is None else tile.texels

        heights_m = on_triangles(*corners_at(spots_of(normals), levels, texels))
        return np.asarray(heights_m * self.exaggeration)

    def best_heights_m(
        self, normals: Doubles, levels: Ints, coarsest: int, missing: list[TileKey]
    ) -> Doubles:
        """The same, but from a coarser level where one is missing, and 0 if all are."""
        heights_m = self.cached_heights_m(normals, levels, missing)
        while (unknown := np.isnan(heights_m) & (levels > coarsest)).any():
            levels = levels - 1
            heights_m[unknown] = self.cached_heights_m(normals[unknown], levels[unknown], [])
        return np.nan_to_num(heights_m)

    def height_m(self, normal: Doubles, exact: bool = True) -> float:
        """Above the ellipsoid, at the finest detail. This waits for the tile, or for its draft."""
        spot, level = Spot.at(normal), self.finest_level(normal)
        tile = self._streamer.fetch(spot.key(level), exact)
        return spot.height_m(level, tile) * self.exaggeration

    def heights_m(self, normals: Doubles, level: int) -> Doubles:
        """The same for many places, at no finer a level than the given one."""
        levels = np.minimum(self.finest_levels(normals), level)
        corners = corners_at(
            spots_of(normals), levels, lambda key: self._streamer.fetch(key).texels
        )
        return np.asarray(on_triangles(*corners) * self.exaggeration)
