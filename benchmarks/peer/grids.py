"""Cesium's geographic tiling: two tiles at level 0, counted east and south from 180° W, 90° N."""

import math
from typing import NamedTuple

from rasterio.coords import BoundingBox
from rasterio.transform import Affine

HEIGHT_CELLS = 64
TEXELS = 256
FINEST_LEVEL = 12
"""The first whose height cells (2.5″) are no larger than the DEM's (3″)."""


class Block(NamedTuple):
    """A rectangle of tiles."""

    level: int
    x: int
    y: int
    columns: int
    rows: int

    @classmethod
    def over(cls, bounds: BoundingBox, level: int) -> "Block":
        side_deg = 180 / 2**level
        x = math.floor((bounds.left + 180) / side_deg)
        y = math.floor((90 - bounds.top) / side_deg)
        columns = math.ceil((bounds.right + 180) / side_deg) - x
        return cls(level, x, y, columns, math.ceil((90 - bounds.bottom) / side_deg) - y)

    def transform(self, cells: int) -> Affine:
        """From cell corners to degrees, with `cells` along the side of a tile."""
        side_deg = 180 / 2**self.level
        corner = Affine.translation(self.x * side_deg - 180, 90 - self.y * side_deg)
        return corner @ Affine.scale(side_deg / cells, -side_deg / cells)
