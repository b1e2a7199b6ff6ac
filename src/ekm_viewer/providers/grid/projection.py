"""From longitude and latitude to a map's own coordinates, and back."""

import math
import re
from typing import Any, Protocol

import numpy as np
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import WGS84, Ellipsoid
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angles, normal_at

Pair = tuple[Doubles, Doubles]

_SPHEROID = re.compile(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.eE+-]+),([\d.eE+-]+)')


class Projection(Protocol):
    """Where there is no answer, it is NaN."""

    turn: float
    """What x gains in a full turn of longitude; infinite if x does not repeat."""
    is_angular: bool
    """Whether x and y are angles."""
    is_cylindrical: bool
    """Whether x depends on longitude alone, and y on latitude alone."""
    is_cheap: bool
    """Whether it needs no call to PROJ."""

    def forward(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair: ...

    def inverse(self, x: Doubles, y: Doubles) -> Pair: ...


class PartitionProjection:
    """A partition's own (φ, θ), in degrees."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self.turn, self.is_angular, self.is_cheap = 360.0, True, True
        self.is_cylindrical = partition is Partition.EQUATORIAL

    def forward(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair:
        if self.is_cylindrical:
            return lon_deg, lat_deg
        phi, theta = self._partition.to_grid(normal_at(lon_deg, lat_deg))
        return np.degrees(phi), np.degrees(theta)

    def inverse(self, x: Doubles, y: Doubles) -> Pair:
        if self.is_cylindrical:
            return x, np.clip(y, -90, 90)
        lon, lat = angles(self._partition.to_normal(np.radians(x), np.radians(y)))
        return np.degrees(lon), np.degrees(lat)


class MercatorProjection:
    """Web Mercator, with the world as the square from (0, 0) in the north-west to (1, 1)."""

    def __init__(self) -> None:
        self.turn, self.is_angular, self.is_cylindrical, self.is_cheap = 1.0, False, True, True

    def forward(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair:
        north = np.arcsinh(np.tan(np.radians(np.clip(lat_deg, -89.9, 89.9))))
        return lon_deg / 360 + 0.5, 0.5 - north / math.tau

    def inverse(self, x: Doubles, y: Doubles) -> Pair:
        return (x - 0.5) * 360, np.degrees(np.arctan(np.sinh((0.5 - y) * math.tau)))


class CrsProjection:
    """Any CRS, through PROJ. On Earth it includes the shift of datum to WGS84."""

    def __init__(self, crs: Any) -> None:
        self._crs = crs
        body = ellipsoid_of(crs)
        self._lon_lat = CRS.from_epsg(4326) if body.is_earth else degrees_on(body)
        self.is_angular: bool = crs.is_geographic
        self.is_cheap = False
        self.turn = math.tau / crs.units_factor[1] if self.is_angular else self._cylinder_turn()
        self.is_cylindrical = not self.is_angular and math.isfinite(self.turn)

    def forward(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair:
        if self.is_cylindrical and lon_deg.shape != lat_deg.shape:
            x, _ = _transform(self._lon_lat, self._crs, lon_deg, np.zeros_like(lon_deg))
            return x, _transform(self._lon_lat, self._crs, np.zeros_like(lat_deg), lat_deg)[1]
        return _transform(self._lon_lat, self._crs, lon_deg, lat_deg)

    def inverse(self, x: Doubles, y: Doubles) -> Pair:
        limit = self.turn / 4 if self.is_angular else math.inf
        lon_deg, lat_deg = _transform(self._crs, self._lon_lat, x, np.clip(y, -limit, limit))
        return lon_deg, np.clip(lat_deg, -90, 90)

    def simplified(self, x: Doubles, y: Doubles) -> Projection:
        """WGS84 itself needs no PROJ, nor do datums that are the same at these points."""
        if self.is_angular:
            lon_deg, lat_deg = self.inverse(x, y)
            apart = np.abs((lon_deg - x + 180) % 360 - 180) + np.abs(lat_deg - np.clip(y, -90, 90))
            if apart.max() < 1e-9:
                return PartitionProjection(Partition.EQUATORIAL)
        return self

    def _cylinder_turn(self) -> float:
        if self._crs.to_dict().get("proj") not in ("merc", "webmerc", "eqc", "cea", "mill"):
            return math.inf
        lon_deg, lat_deg = np.meshgrid([11.0, 12, 13, 14], [-40.0, 30])
        x, y = _transform(self._lon_lat, self._crs, lon_deg, lat_deg)
        degree = float(np.median(np.diff(x)))
        separable = np.ptp(x, axis=0).max() + np.ptp(y, axis=1).max() < 1e-8 * abs(degree)
        return 360 * abs(degree) if separable else math.inf


def ellipsoid_of(crs: Any) -> Ellipsoid:
    if (found := _SPHEROID.search(crs.to_wkt())) is None:
        return WGS84
    return Ellipsoid(float(found[1]), 1 / float(found[2]) if float(found[2]) else 0.0)


def degrees_on(body: Ellipsoid) -> Any:
    return CRS.from_proj4(f"+proj=longlat +a={body.a_m!r} +b={body.b_m!r} +no_defs")


def _transform(source: Any, target: Any, x: Doubles, y: Doubles) -> Pair:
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
