"""Heights at many places at once, from the tiles and triangles that are drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ekm_viewer.arrays import Array, Doubles, Ints
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.geodesy.grid import FINEST_LEVEL, TILE
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.sources.mosaic import HEIGHT_OVERSAMPLING, geoid_level
from ekm_viewer.sources.source import Source
from ekm_viewer.sources.world import World
from ekm_viewer.streaming.ground import ROUND_ENOUGH_LEVEL, on_triangles
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import Kind, TileKey

_CORNERS = np.array([[0], [1], [TILE + 1], [TILE + 2]])
"""South-west, south-east, north-west and north-east, in a flattened tile."""


@dataclass(frozen=True)
class Soundings:
    ellipsoidal_m: Doubles
    orthometric_m: Doubles
    sources: list[str | None]


class Sounder:
    def __init__(self, world: World, streamer: Streamer, cache_bytes: int = 64 << 20) -> None:
        self._world, self._streamer = world, streamer
        self._maps: MemoryCache[object, Array] = MemoryCache(cache_bytes)

    def sound(self, lon_deg: Doubles, lat_deg: Doubles) -> Soundings:
        """It waits for tiles, and makes each once however many places it holds."""
        mosaic, normals = self._world.heights, normal_at(lon_deg, lat_deg)
        spots = np.empty((3, len(normals)))
        spots[0] = np.select([lat_deg > 45, lat_deg < -45], [Partition.NORTH, Partition.SOUTH])
        for partition in Partition:
            own = spots[0] == partition
            spots[1:, own] = (np.array(partition.to_grid(normals[own])) / (2 * np.pi) + 0.5) % 1

        native = mosaic.finest_levels_at(normals)
        levels = np.clip(native + HEIGHT_OVERSAMPLING, ROUND_ENOUGH_LEVEL, FINEST_LEVEL)
        heights_m = on_triangles(
            *_corners(spots, levels, lambda key: self._streamer.fetch(key).texels)
        )

        corners, u, v = _corners(spots, np.clip(native + 1, 2, FINEST_LEVEL), self._owners)
        owners = corners[(u > 0.5) + 2 * (v > 0.5), np.arange(len(u))].astype(np.int64)
        # The entry at −1 serves the places that have no data.
        geoids = [*(layer.geoid for layer in mosaic.layers), None]
        names = np.array([*(layer.source.report.name for layer in mosaic.layers), None], object)

        sea_level_m = np.zeros(len(normals))
        for geoid in {geoids[owner] for owner in np.unique(owners)}:
            if grids := [grid for grid in (geoid, self._world.sea_level) if grid is not None]:
                own = np.array([other is geoid for other in geoids])[owners]
                level = np.full(own.sum(), max(map(geoid_level, grids)))
                (sw, se, nw, ne), u, v = _corners(
                    spots[:, own], level, partial(self._geoid_m, geoid)
                )
                sea_level_m[own] = (sw + u * (se - sw)) * (1 - v) + (nw + u * (ne - nw)) * v
        return Soundings(heights_m, heights_m - sea_level_m, names[owners].tolist())

    def _owners(self, key: TileKey) -> Array:
        return self._maps.get_or_make(key, lambda: self._world.heights.owners(key.patch))

    def _geoid_m(self, geoid: Source | None, key: TileKey) -> Array:
        return self._maps.get_or_make(
            (geoid, key), lambda: self._world.heights.geoid_m(geoid, key.patch)
        )


def _corners(
    spots: Doubles, levels: Ints, tile: Callable[[TileKey], Array]
) -> tuple[Doubles, Doubles, Doubles]:
    """The four samples round each spot, and its place between them.

    A spot is a partition, and x and y in turns.
    """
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
