"""A CRS that a server names: only by a code or by plain WKT, since other forms can name files."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import rasterio
from rasterio.crs import CRS, epsg_treats_as_latlong, epsg_treats_as_northingeasting
from rasterio.errors import CRSError

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.plain_text import plain_line
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.geodesy.ellipsoid import WGS84, Ellipsoid
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference, UnplacedError, lattice
from ekm_viewer.providers.grid.projection import (
    CrsProjection,
    MercatorProjection,
    Pair,
    PartitionProjection,
    Projection,
    ellipsoid_of,
)

Extent = tuple[float, float, float, float]
"""The least x and y and the greatest, in a CRS's units. x is the easting or the longitude."""

OGC_PIXEL_M = 0.00028
"""The pixel by which WMS and WMTS define scales."""
EQUATOR_M = math.tau * WGS84.a_m

_CODE = re.compile(
    r"(?:urn:(?:x-)?ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?"
    r"(EPSG|ESRI|IAU|OGC|CRS)_?(?:20\d\d)?(?:[:/][\d.]*){0,2}[:/](?:CRS:?)?(\d{1,9})",
    re.IGNORECASE,
)
_LONGITUDE_FIRST = {84: 4326, 83: 4269, 27: 4267}
_WEB_MERCATOR = (3857, 3785, 900913, 102100, 102113)
_POLAR = {1: (3413, 3995, 3996, 5041, 32661, *range(3571, 3577)), -1: (3031, 3976, 5042, 32761)}
_MERCATOR_LIMIT_DEG = 85.06
_WKT_WORDS = (
    "PROJCS|GEOGCS|DATUM|SPHEROID|PRIMEM|UNIT|PROJECTION|PARAMETER|AUTHORITY|AXIS|TOWGS84"
    "|VERTCS|VDATUM|NORTH|SOUTH|EAST|WEST"
)
_PLAIN_WKT = re.compile(
    rf'(?=PROJCS|GEOGCS)(?:{_WKT_WORDS}|"(?!PROJ)[\w ()/.,+-]*"|[-+\d.e\s,[\]])*+', re.IGNORECASE
)
_MAX_WKT = 8192


class _WebMercator(MercatorProjection):
    """In metres."""

    def __init__(self) -> None:
        super().__init__()
        self.turn = EQUATOR_M

    def forward(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair:
        x, y = super().forward(lon_deg, lat_deg)
        return (x - 0.5) * EQUATOR_M, (0.5 - y) * EQUATOR_M

    def inverse(self, x: Doubles, y: Doubles) -> Pair:
        return super().inverse(x / EQUATOR_M + 0.5, 0.5 - y / EQUATOR_M)


@dataclass(frozen=True, eq=False)
class MapCrs:
    name: str
    projection: Projection
    unit_m: float
    """Of an angle, its length on the equator."""
    is_north_first: bool = False
    """Whether its definition has the latitude or the northing as the first axis."""
    body: Ellipsoid | None = None
    """If that is not the Earth."""

    @property
    def world(self) -> Extent | None:
        """All that it shows, if it is Web Mercator or geographic."""
        half = self.projection.turn / 2
        if isinstance(self.projection, _WebMercator):
            return -half, -half, half, half
        return (-half, -half / 2, half, half / 2) if self.projection.is_angular else None

    def envelope(self, bounds: Bounds) -> Extent | None:
        """Round an area. None if that is too much of the globe for the projection."""
        west, south, east, north = bounds
        if self.world:
            x, y = self.projection.forward(np.array([west, east]), np.array([south, north]))
            if self.projection.is_cheap:
                return float(x[0]), float(y[0]), float(x[1]), float(y[1])
            per_deg = self.projection.turn / 360
            if east - west > 180:  # A shift of datum may take its edge round to the other side.
                return west * per_deg, south * per_deg, east * per_deg, north * per_deg
        elif north - south > 100 and not self.projection.is_cylindrical:
            return None
        across, up = lattice(1, 1)
        x, y = self.projection.forward(west + across * (east - west), south + up * (north - south))
        if not (placed := np.isfinite(x)).any():
            return None
        x, y = x[placed], y[placed]
        return proper((float(x.min()), float(y.min()), float(x.max()), float(y.max())))

    def bounds(self, extent: Extent) -> Bounds | None:
        left, bottom, right, top = extent
        pixels = AffineMap((right - left) / 1024, 0, left, 0, (bottom - top) / 1024, top)
        with suppress(UnplacedError):
            return Georeference(self.projection, pixels, 1024, 1024).bounds
        return None

    def east_first(self, extent: Extent) -> Extent:
        """From the order of its own axes, or back."""
        return transposed(extent) if self.is_north_first else extent


def crs_code(text: str) -> tuple[str, int] | None:
    """The authority and the number, from a code, a URN or a URI."""
    if not (found := _CODE.fullmatch(text.strip())):
        return None
    authority, number = found[1].upper().replace("OGC", "CRS"), int(found[2])
    return ("EPSG", 3857) if number in _WEB_MERCATOR else (authority, number)


@lru_cache(256)
def crs_by_code(text: str) -> MapCrs | None:
    """None for one that is not known."""
    if (code := crs_code(text)) is None:
        return None
    authority, number = code
    if code == ("EPSG", 3857):
        return MapCrs("EPSG:3857 (Web Mercator)", _WebMercator(), 1.0)
    name, is_crs_84_like = f"{authority}:{number}", authority == "CRS"
    if is_crs_84_like:
        authority, number = "EPSG", _LONGITUDE_FIRST.get(number, 0)
    if (authority, number) == ("EPSG", 4326):
        projection = PartitionProjection(Partition.EQUATORIAL)
        return MapCrs(name, projection, EQUATOR_M / 360, not is_crs_84_like)
    # Servers give ESRI's codes as EPSG's.
    for known_as in {"EPSG": ("EPSG", "ESRI"), "IAU": ("IAU_2015",)}.get(authority, (authority,)):
        with suppress(CRSError), rasterio.Env():
            crs = CRS.from_authority(known_as, number)
            is_swapped = epsg_treats_as_latlong(crs) or epsg_treats_as_northingeasting(crs)
            return _through_proj(name, crs, is_swapped and not is_crs_84_like)
    return None


def crs_by_wkt(text: str) -> MapCrs | None:
    """WKT 1 with no extension, and no method or name that holds a PROJ string."""
    if len(text) <= _MAX_WKT and _PLAIN_WKT.fullmatch(text):
        with suppress(CRSError, IndexError), rasterio.Env():
            return _through_proj(plain_line(text.split('"')[1]), CRS.from_wkt(text), False)
    return None


def by_preference(codes: Iterable[str], bounds: Bounds | None) -> list[str]:
    """First those that show all of the area and need no PROJ. Otherwise their order stays."""
    _, south, _, north = bounds or (0, 0, 0, 0)
    passes_mercator = max(north, -south) > _MERCATOR_LIMIT_DEG
    pole = 0 if not passes_mercator else 1 if south > 0 else -1 if north < 0 else 0

    def rank(text: str) -> int:
        code = crs_code(text)
        if code and code[1] in _POLAR.get(pole, ()):
            return 0
        if code == ("EPSG", 3857):
            return 4 if pole else 2 if passes_mercator else 0
        return 1 if code in (("EPSG", 4326), ("CRS", 84)) else 3

    return sorted(filter(crs_code, codes), key=rank)


def proper(extent: Extent) -> Extent | None:
    """None unless it is an area."""
    left, bottom, right, top = extent
    return extent if -1e12 < left < right < 1e12 and -1e12 < bottom < top < 1e12 else None


def transposed(extent: Extent) -> Extent:
    return extent[1], extent[0], extent[3], extent[2]


def overlap(first: Extent, second: Extent | None) -> Extent | None:
    """A second that is None holds everything."""
    if second is None:
        return first
    left, bottom = max(first[0], second[0]), max(first[1], second[1])
    return proper((left, bottom, min(first[2], second[2]), min(first[3], second[3])))


def hull(extents: Iterable[Extent]) -> Extent:
    lefts, bottoms, rights, tops = zip(*extents, strict=True)
    return min(lefts), min(bottoms), max(rights), max(tops)


def geographic(extent: Extent) -> Bounds | None:
    """Bounds as servers state them: a little past the globe, or across 180°, or a mere point."""
    west, south, east, north = extent
    east += 360 * (east < west)
    if not (abs(west) <= 361 and abs(east) <= 721 and abs(south) <= 91 and abs(north) <= 91):
        return None
    if east - west > 359.9:
        west, east = -180.0, 180.0
    turns = math.floor((west + 180) / 360)
    return proper((west - 360 * turns, max(south, -90), east - 360 * turns, min(north, 90)))


def _through_proj(name: str, crs: CRS, is_north_first: bool) -> MapCrs | None:
    if not (crs.is_geographic or crs.is_projected):
        return None
    body = ellipsoid_of(crs)
    unit_m = crs.units_factor[1] * (body.a_m if crs.is_geographic else 1)
    if not (1e4 <= body.a_m <= 1e8 and 1e-4 < unit_m < 1e8):
        return None
    projection: Projection = CrsProjection(crs)
    if crs.is_geographic and not body.is_earth:
        projection = CrsProjection(crs).simplified(np.array([-100.0, 10]), np.array([-40.0, 60]))
    return MapCrs(name, projection, unit_m, is_north_first, None if body.is_earth else body)
