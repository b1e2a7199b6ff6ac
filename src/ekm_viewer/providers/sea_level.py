"""The built-in geoid as one array: tints, contours and the read-out count from it."""

from functools import cache

import numpy as np
import rasterio

from ekm_viewer.base import resources
from ekm_viewer.base.arrays import Floats


@cache
def egm96_m() -> Floats:
    """Its first sample is on the North Pole at 180° W, and its last row on the South Pole."""
    with rasterio.open(resources.EGM96) as dataset:
        return np.asarray(dataset.read(1) * dataset.scales[0], np.float32)


def sea_level_m(lon_deg: float, lat_deg: float) -> float:
    """Above the ellipsoid. Once the grid is read, this never waits."""
    grid = egm96_m()
    rows, columns = grid.shape
    column, across = divmod((lon_deg + 180) / 360 * columns, 1)
    row, down = divmod((90 - lat_deg) / 180 * (rows - 1), 1)
    corners = grid.take([int(row), int(row) + 1], 0, mode="clip")
    corners = corners.take([int(column), int(column) + 1], 1, mode="wrap")
    return float(np.array([1 - down, down]) @ corners @ [1 - across, across])
