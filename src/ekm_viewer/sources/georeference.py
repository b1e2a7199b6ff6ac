"""Where a raster's pixels are on the globe."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from ekm_viewer.arrays import Doubles
from ekm_viewer.errors import InputError
from ekm_viewer.geodesy.sphere import Cap, angle_between, normal_at
from ekm_viewer.sources.dataset import Dataset

log = logging.getLogger(__name__)

_GIVE_A_CRS = 'Give one with --crs EPSG:32613, or crs="EPSG:32613" in a collection.'
_LATTICE = 17


class Georeference:
    """Pixel coordinates count from the raster's outer corner: the first centre is (0.5, 0.5)."""

    def __init__(self, dataset: Dataset, path: Path, stated_crs: str | None) -> None:
        self._lon_lat = CRS.from_epsg(4326)
        self._crs = _crs_of(dataset, path, stated_crs)
        self._to_map = np.array(tuple(dataset.transform)[:6]).reshape(2, 3)
        self._to_pixel = np.linalg.inv(self._to_map[:, :2])
        self.columns: int = dataset.width
        self.rows: int = dataset.height

        shares = np.linspace(0, 1, _LATTICE)
        column, row = (a.ravel() for a in np.meshgrid(shares * self.columns, shares * self.rows))
        x, y = self._map_position(column, row)
        self.is_geographic: bool = self._crs.is_geographic
        self._turn = math.tau / self._crs.units_factor[1] if self.is_geographic else math.inf
        self._west = float(x.min() + x.max() - self._turn) / 2
        self._is_lon_lat = self.is_geographic and self._needs_no_transform(x, y)
        self.is_plain_grid = self._is_lon_lat and not self._to_map[[0, 1], [1, 0]].any()
        """Whether columns depend on longitude alone, and rows on latitude alone."""

        self.extent = self._extent(column, row, path)
        self.spacing_rad = self._spacing_rad(column, row, path)

        turn_columns = self._turn / abs(self._to_map[0, 0]) if self.is_plain_grid else math.inf
        self.wraps = turn_columns < self.columns + 0.05
        """Whether the last column has the first as its neighbour."""
        if self.wraps:
            self.columns = round(turn_columns)  # Some world grids repeat their first column.
            self._west = float(
                min(self._to_map[0, 2], self._to_map[0, 2] + self._to_map[0, 0] * self.columns)
            )
        self.polar_rows = tuple(
            bool(self.wraps and abs(edge) > 90 - abs(self._to_map[1, 1]) * 0.51)
            for edge in (y[0], y[-1])
        )
        """Whether the first and the last row close round a pole, so that they are no edge."""

    def to_pixels(self, lon_deg: Doubles, lat_deg: Doubles) -> tuple[Doubles, Doubles]:
        """Column and row; NaN where the projection has no answer."""
        x, y = lon_deg, lat_deg
        if not self._is_lon_lat:
            x, y = _transform(self._lon_lat, self._crs, x, y)
        if self.is_geographic:
            x = x - np.floor((x - self._west) / self._turn) * self._turn
        x, y = x - self._to_map[0, 2], y - self._to_map[1, 2]
        (a, b), (c, d) = self._to_pixel
        return (a * x, d * y) if self.is_plain_grid else (a * x + b * y, c * x + d * y)

    def _map_position(self, column: Doubles, row: Doubles) -> tuple[Doubles, Doubles]:
        x, y = self._to_map @ np.array([column, row, np.ones_like(row)])
        return x, y

    def _normals(self, column: Doubles, row: Doubles) -> Doubles:
        x, y = self._map_position(column, row)
        if not self._is_lon_lat:
            x, y = _transform(self._crs, self._lon_lat, x, y)
        return normal_at(x, np.clip(y, -90, 90))

    def _needs_no_transform(self, x: Doubles, y: Doubles) -> bool:
        """True of WGS84 itself, and of datums that PROJ takes to be the same, such as NAD83."""
        x, y = (x + 180) % 360 - 180, np.clip(y, -90, 90)
        lon, lat = _transform(self._crs, self._lon_lat, x, y)
        return bool(np.abs((lon - x + 180) % 360 - 180).max() + np.abs(lat - y).max() < 1e-9)

    def _extent(self, column: Doubles, row: Doubles, path: Path) -> Cap:
        normals = self._normals(column, row)
        placed = np.isfinite(normals).all(axis=1)
        if not placed.any():
            raise InputError(
                f"{path}: its coordinate system places it nowhere on Earth. {_GIVE_A_CRS}"
            )
        cap = Cap.around(normals[placed])
        # The outline may bulge between the lattice points, and much so at the rim of a disc.
        return Cap(cap.centre, min(cap.radius_rad * (1.01 if placed.all() else 1.5), math.pi))

    def _spacing_rad(self, column: Doubles, row: Doubles, path: Path) -> float:
        if self.is_geographic:  # Meridians converge, but that adds no detail.
            return float(np.hypot(*self._to_map[:, :2]).min()) * math.tau / self._turn
        here = self._normals(column, row)
        sides = np.minimum(
            angle_between(here, self._normals(column + 1, row)),
            angle_between(here, self._normals(column, row + 1)),
        )
        sides = sides[sides > 0]
        if not sides.size:
            raise InputError(f"{path}: its pixels have no size on Earth. {_GIVE_A_CRS}")
        return float(max(sides.min(), np.median(sides) / 2))


def _crs_of(dataset: Dataset, path: Path, stated: str | None) -> Any:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            f"{path}: the file does not say where it lies. Add a world file, or save it as a"
            " georeferenced GeoTIFF (from control points: gdalwarp IN OUT.tif)."
        )
    try:
        crs = CRS.from_user_input(stated) if stated else dataset.crs
    except CRSError:
        raise InputError(f"{path}: '{stated}' is not a known CRS. {_GIVE_A_CRS}") from None
    west, south, east, north = dataset.bounds
    slack = max(dataset.res)
    in_degrees = (
        max(abs(south), abs(north)) <= 90 + slack
        and max(abs(west), abs(east)) <= 400
        and abs(east - west) <= 360 + 2 * slack
    )
    if not crs:
        # A local grid in metres can have small coordinates too, but not such small pixels.
        world_wide = abs(east - west) >= 359
        if not in_degrees or (slack > 0.01 and not world_wide):
            raise InputError(f"{path}: the file has no coordinate system. {_GIVE_A_CRS}")
        log.warning("%s has no coordinate system. Its bounds are degrees: taken as WGS84.", path)
        return CRS.from_epsg(4326)
    if crs.is_geographic and max(abs(south), abs(north)) > 100 + slack:
        raise InputError(
            f"{path}: its coordinate system is in degrees, but its bounds are not. {_GIVE_A_CRS}"
        )
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{path}: its coordinate system is a local one. {_GIVE_A_CRS}")
    try:
        warp.transform(crs, CRS.from_epsg(4326), [(west + east) / 2], [(south + north) / 2])
    except CPLE_BaseError as error:
        if "Cannot find coordinate operations" in str(error):
            raise InputError(
                f"{path}: its coordinate system cannot be turned into WGS84; it may belong to"
                f" another planet. {_GIVE_A_CRS}"
            ) from None
    return crs


def _transform(source: Any, target: Any, x: Doubles, y: Doubles) -> tuple[Doubles, Doubles]:
    """One point outside a projection's domain fails the whole call, so failures are halved."""
    try:
        result = np.array(warp.transform(source, target, x.ravel(), y.ravel()))
    except CPLE_BaseError:
        if x.size == 1:
            return np.full_like(x, np.nan), np.full_like(x, np.nan)
        halves = zip(np.array_split(x.ravel(), 2), np.array_split(y.ravel(), 2), strict=True)
        result = np.hstack([_transform(source, target, *half) for half in halves])
    result[:, ~np.isfinite(result).all(axis=0)] = np.nan
    return result[0].reshape(x.shape), result[1].reshape(x.shape)
