"""The ground that ekm-viewer composes from a DEM and the built-in Earth, for the peer's tiles."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.fill import fillnodata
from reference import oracle
from scipy.ndimage import map_coordinates

APRON_DEG = 0.03
"""Around the DEM, the ground slopes to the built-in Earth's over about 3 km."""


class Ground:
    def __init__(self, dem: Path) -> None:
        with rasterio.open(dem) as dataset:
            self.bounds, self._transform = dataset.bounds, dataset.transform
            self._heights_m = fillnodata(dataset.read(1, out_dtype="f4"), dataset.read_masks(1))

    def orthometric_m(self, lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
        """The DEM alone, with its voids filled and its edges carried outward."""
        column, row = ~self._transform @ (lon_deg, lat_deg)
        return map_coordinates(self._heights_m, [row - 0.5, column - 0.5], order=1, mode="nearest")

    def ellipsoidal_m(self, lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
        west, south, east, north = self.bounds
        outside_deg = np.hypot(
            lon_deg - lon_deg.clip(west, east), lat_deg - lat_deg.clip(south, north)
        )
        share = (1 - outside_deg / APRON_DEG).clip(0, 1)
        # Rounding must not carry a pole past the last row of a global raster.
        place = lon_deg, lat_deg.clip(-89.999, 89.999)
        earth_m = oracle.bilinear(oracle.DATA / "etopo5.tif", *place)
        dem_m = self.orthometric_m(lon_deg, lat_deg)
        return earth_m + share * (dem_m - earth_m) + oracle.geoid(*place)
