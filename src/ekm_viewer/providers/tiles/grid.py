"""Where the tiles of a pyramid lie: its tile matrix set."""

from dataclasses import dataclass

import numpy as np

from ekm_viewer.catalog.description import Bounds
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import (
    MercatorProjection,
    PartitionProjection,
    Projection,
)

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, in tiles of zoom 0."""


@dataclass(frozen=True)
class TileGrid:
    """Zoom 0 is one row of square tiles, and each zoom halves them."""

    crs: str
    projection: Projection
    pixels: AffineMap
    """From tiles of zoom 0 to map coordinates."""
    root_tiles: int = 1
    raster: tuple[Box, Bounds] | None = None
    """If it was cut for one raster, in that one's CRS: where the raster lies."""
    body: Ellipsoid | None = None
    """If that is not the Earth."""

    def georeference(self, side: int) -> Georeference:
        """With `side` pixels to a side of a tile of zoom 0."""
        (across, _), (_, down) = self.pixels.matrix / side
        left, top = self.pixels.to_map(np.zeros(1), np.zeros(1))
        pixels = AffineMap(across, 0, float(left[0]), 0, down, float(top[0]))
        return Georeference(self.projection, pixels, side * self.root_tiles, side)

    def holds(self, zoom: int, x: int, y: int) -> bool:
        return x < self.root_tiles << zoom and y < 1 << zoom

    def box(self, bounds: Bounds) -> Box:
        if self.raster:
            return self.raster[0]
        west, south, east, north = bounds
        corners = self.projection.forward(np.array([west, east]), np.array([north, south]))
        x, y = self.pixels.to_pixels(*corners)
        return float(x[0]), float(y[0]), float(x[1]), float(y[1])

    def bounds(self, box: Box) -> Bounds:
        if self.raster:
            return self.raster[1]
        corners = self.pixels.to_map(np.array(box[::2]), np.array(box[1::2]))
        lon_deg, lat_deg = self.projection.inverse(*corners)
        return float(lon_deg[0]), float(lat_deg[1]), float(lon_deg[1]), float(lat_deg[0])


def _geodetic(root_tiles: int) -> TileGrid:
    """A single root tile stands on the South Pole, and its upper half is off the globe."""
    span_deg = 360 / root_tiles
    pixels = AffineMap(span_deg, 0, -180, 0, -span_deg, span_deg - 90)
    return TileGrid("EPSG:4326", PartitionProjection(Partition.EQUATORIAL), pixels, root_tiles)


MERCATOR = TileGrid("EPSG:3857 (Web Mercator)", MercatorProjection(), AffineMap(1, 0, 0, 0, 1, 0))
GEODETIC_ONE_ROOT = _geodetic(1)
GEODETIC_TWO_ROOTS = _geodetic(2)
GRIDS = {"mercator": MERCATOR, "geodetic": GEODETIC_TWO_ROOTS}
"""Those that a collection can state."""
