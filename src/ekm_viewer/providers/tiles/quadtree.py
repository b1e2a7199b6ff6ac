"""Zooms of tiles that share one corner, and of which each has half the pixel of the last."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.tiles.entry import TilesEntry
from ekm_viewer.providers.tiles.grid import MERCATOR, Box, TileGrid

Place = tuple[int, int, int]
"""Zoom, column and row."""
Fetch = Callable[[int, int, int], Bytes | None]
"""Gives the RGBA of a zoom, a column and a row from the top; None for a gap. Several threads call
it at once, and it may wait for a server."""


@dataclass(frozen=True, kw_only=True)
class Quadtree:
    georeference: Georeference
    """Of the pixels of the deepest zoom."""
    zooms: range
    tile_size: tuple[int, int]
    """Columns and rows."""
    box: Box
    """Where it has tiles, in pixels of the deepest zoom. It may pass a world grid's edge."""

    @classmethod
    def of(cls, entry: TilesEntry, grid: TileGrid, size: int) -> "Quadtree":
        georeference = grid.georeference(side := size << entry.max_zoom)
        if grid is MERCATOR:  # Its pixels shrink toward the poles: take those nearest the equator.
            _, south, _, north = entry.bounds
            georeference.spacing_rad *= math.cos(math.radians(min(max(south, -north, 0), 85)))
        left, top, right, bottom = (side * edge for edge in grid.box(entry.bounds))
        return cls(
            georeference=georeference,
            zooms=range(entry.min_zoom, entry.max_zoom + 1),
            tile_size=(size, size),
            box=(left, top, right, bottom),
        )

    @property
    def first_tiles(self) -> float:
        """About how many the first zoom has."""
        left, top, right, bottom = self.box
        pixels = (right - left) * (bottom - top) / 4.0 ** (len(self.zooms) - 1)
        return pixels / math.prod(self.tile_size)
