"""Small rasters at real places, as agencies hand them out."""

import numpy as np
import rasterio
from pyproj import Transformer

from support import rasters

# A place is a transform and a CRS.
ALPS = rasters.north_up(7.9, 46.6, 1 / 3600), "EPSG:4326"
PLAINS = rasters.north_up(680000, 4400000, 30), "EPSG:26913"
"""East of Denver, at about 1400 m."""
NORTH_SEA = rasters.north_up(500000, 6090000, 2), "EPSG:32631"
HOLLAND = rasters.north_up(4.6, 52.3, 1 / 3600), "EPSG:4326"


def plane(base, dtype="float32", side=64):
    """It is `base` + 24 at pixel (32, 32)."""
    rows, columns = np.mgrid[:side, :side]
    return (base + 0.5 * columns + 0.25 * rows).astype(dtype)


def from_centre(side=64):
    return np.hypot(*(np.mgrid[:side, :side] - side // 2))


def write(path, values, place, tags=None, band=None, **profile):
    """`band` holds attributes of the dataset, such as `descriptions`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rasters.write(path, values, *place, **profile)
    if tags or band:
        with rasterio.open(path, "r+") as dataset:
            dataset.update_tags(1, **(tags or {}))
            for name, value in (band or {}).items():
                setattr(dataset, name, value)
    return path


def lon_lat(place, column=32, row=32):
    transform, crs = place
    to_degrees = Transformer.from_crs(crs.partition("+")[0], "EPSG:4326", always_xy=True)
    return to_degrees.transform(*(transform @ (column + 0.5, row + 0.5)))


def reports(stack):
    return [provider.report for layer, provider in stack.sources if not layer.entry.built_in]


def roles(stack):
    return {report.name: report.role.value for report in reports(stack)}
