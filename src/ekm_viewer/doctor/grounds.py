"""Ground whose heights and colours are formulas, and laying it on a globe."""

import numpy as np
from rasterio.transform import Affine
from rasterio.warp import transform

from ekm_viewer.api.globe import Globe
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.doctor.ideal import Surface, direction

HILLS_LON_DEG, HILLS_LAT_DEG = 10.0, 20.0
HILLS_TOP_M = 900.0
"""Higher than any of them."""
SEAMS_LON_DEG, SEAMS_LAT_DEG = 180.0, 45.0
"""Where the date line meets the edge of a partition."""

_HILLS = ((-0.006, -0.008, 800.0), (0.008, 0.004, 700.0), (-0.004, 0.014, 500.0))
"""Degrees east and north of their middle, and metres high."""
_HILL_SIGMA_DEG = 0.005
_HILLS_REACH_DEG = 0.1
_PHOTO_CRS = "EPSG:32660"
_PHOTO_REACH_M = 6.0


def world_colours(lon_deg: Doubles, lat_deg: Doubles) -> Doubles:
    return np.asarray(128 + 100 * np.sin(24 * direction(lon_deg, lat_deg)))


def hill_heights_m(lon_deg: Doubles, lat_deg: Doubles) -> Doubles:
    east, north = lon_deg - HILLS_LON_DEG, lat_deg - HILLS_LAT_DEG
    return np.asarray(
        sum(
            top_m * np.exp(-((east - x) ** 2 + (north - y) ** 2) / (2 * _HILL_SIGMA_DEG**2))
            for x, y, top_m in _HILLS
        )
    )


def hill_colours(lon_deg: Doubles, lat_deg: Doubles) -> Doubles:
    return _waves(lon_deg, lat_deg, 0.012)


def photo_colours(lon_deg: Doubles, lat_deg: Doubles) -> Doubles:
    east_m, north_m = transform("EPSG:4326", _PHOTO_CRS, lon_deg.ravel(), lat_deg.ravel())
    return _waves(np.reshape(east_m, lon_deg.shape), np.reshape(north_m, lon_deg.shape), 0.7)


def grey(lon_deg: Doubles, lat_deg: Doubles) -> Doubles:
    return np.full((*lon_deg.shape, 3), 150.0)


def add_world(globe: Globe) -> None:
    """The bare ellipsoid."""
    _add(globe, lambda lon, _: 0 * lon, -180, 90, 2, (180, 90))
    _add(globe, world_colours, -180, 90, 0.5, (720, 360))


def add_hills(globe: Globe, *surfaces: Surface) -> None:
    corner = HILLS_LON_DEG - _HILLS_REACH_DEG, HILLS_LAT_DEG + _HILLS_REACH_DEG
    for surface in surfaces:
        _add(globe, surface, *corner, _HILLS_REACH_DEG / 250, (500, 500))


def add_photo(globe: Globe) -> None:
    """An orthophoto of 2 cm pixels, in UTM."""
    (east_m,), (north_m,) = transform("EPSG:4326", _PHOTO_CRS, [SEAMS_LON_DEG], [SEAMS_LAT_DEG])
    corner = east_m - _PHOTO_REACH_M, north_m + _PHOTO_REACH_M
    _add(globe, lambda x, y: _waves(x, y, 0.7), *corner, 0.02, (600, 600), _PHOTO_CRS)


def _waves(x: Doubles, y: Doubles, length: float) -> Doubles:
    """Red, green and blue each run another way, so that a shift in any direction shows."""
    along = np.stack([x, y, 0.6 * x - 0.8 * y], axis=-1)
    return np.asarray(128 + 100 * np.sin(2 * np.pi / length * along))


def _add(
    globe: Globe,
    surface: Surface,
    left: float,
    top: float,
    pixel: float,
    size: tuple[int, int],
    crs: str = "EPSG:4326",
) -> None:
    rows, columns = np.indices(size[::-1]) + 0.5
    values = surface(left + columns * pixel, top - rows * pixel)
    placed = Affine(pixel, 0, left, 0, -pixel, top)
    if values.ndim == 3:
        globe.add(values.round().astype(np.uint8), role="imagery", crs=crs, transform=placed)
    else:
        heights_m = values.astype(np.float32)
        globe.add(heights_m, role="heights", crs=crs, transform=placed, datum="ellipsoid")
