"""Finding where a raster file lies: its CRS, and its transform or control points."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.transform import GCPTransformer

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import check_unmarked, decode, read_bytes
from ekm_viewer.providers.grid.georeference import (
    AffineMap,
    Georeference,
    PixelMap,
    UnplacedError,
    lattice,
)
from ekm_viewer.providers.grid.projection import CrsProjection, Pair
from ekm_viewer.providers.raster.dataset import Address, Dataset
from ekm_viewer.providers.raster.notes import Notes

_GIVE_A_CRS = 'Give one with --crs EPSG:32613, or crs="EPSG:32613" in a collection.'


class NoGeoreferenceError(InputError):
    """A mere picture."""


class ControlPointMap:
    """GDAL's polynomial through control points."""

    def __init__(self, points: list[Any], in_degrees: bool) -> None:
        first = points[0].x
        self._points = [
            GroundControlPoint(p.row, p.col, (p.x - first + 180) % 360 - 180 + first, p.y)
            if in_degrees
            else p
            for p in points
        ]

    def to_map(self, column: Doubles, row: Doubles) -> Pair:
        with GCPTransformer(self._points) as transformer:  # One serves one thread only.
            x, y = transformer.xy(row, column, offset="ul")
        return np.asarray(x), np.asarray(y)

    def to_pixels(self, x: Doubles, y: Doubles) -> Pair:
        with GCPTransformer(self._points) as transformer:
            row, column = transformer.rowcol(x.ravel(), y.ravel(), op=np.positive)
        return np.reshape(column, x.shape), np.reshape(row, x.shape)


def has_control_points(dataset: Dataset) -> bool:
    return bool(dataset.transform.is_identity and len(dataset.gcps[0]) >= 3)


def find_crs(dataset: Dataset, address: Address, stated: str | None, notes: Notes) -> Any:
    if not has_control_points(dataset) and (
        dataset.transform.is_identity or dataset.transform.is_degenerate
    ):
        if isinstance(path := address.location, Path) and path.suffix:
            for ending in (f"{path.suffix[:2]}{path.suffix[-1]}w", f"{path.suffix}w", ".wld"):
                check_unmarked(path.with_suffix(ending))
        raise NoGeoreferenceError(
            f"{address}: the file does not say where it lies."
            " Add a world file, or save it as a georeferenced GeoTIFF."
        )
    own = dataset.gcps[1] if has_control_points(dataset) else dataset.crs
    try:
        crs = CRS.from_user_input(stated) if stated else own or _side_file_crs(address)
    except (CRSError, ValueError):
        what = f"'{stated}'" if stated else "its .prj file"
        raise InputError(f"{address}: {what} is not a known CRS. {_GIVE_A_CRS}") from None
    if stated and own and crs != own:
        notes.warn(f"Its own CRS, {crs_name(own)}, is replaced by the one given.")
    if not crs:
        if has_control_points(dataset) or not _is_plainly_degrees(dataset):
            raise InputError(f"{address}: the file has no coordinate system. {_GIVE_A_CRS}")
        notes.warn("It has no CRS. Its bounds are degrees, so it is taken as WGS84.")
        return CRS.from_epsg(4326)
    if not (crs.is_geographic or crs.is_projected):
        if (crs := _namesake(crs)) is None:
            raise InputError(f"{address}: its coordinate system is a local one. {_GIVE_A_CRS}")
        notes.warn(
            f"Its CRS is only a name, and is taken as {crs_name(crs)}; --crs overrides that."
        )
    if re.search(r'DATUM\["(unknown|unnamed|not.specified)', crs.to_wkt(), re.IGNORECASE):
        notes.assume("Its horizontal datum has no name, and is not shifted.")
    return crs


def place(dataset: Dataset, address: Address, crs: Any) -> Georeference:
    pixels: PixelMap
    if has_control_points(dataset):
        pixels = ControlPointMap(dataset.gcps[0], crs.is_geographic)
    else:
        pixels = AffineMap(*tuple(dataset.transform)[:6])
    x, y = pixels.to_map(*lattice(dataset.width, dataset.height))
    projection = CrsProjection(crs)
    if crs.is_geographic and np.abs(y).max() > 0.3 * projection.turn:
        raise InputError(f"{address}: its CRS is in degrees, but its bounds are not. {_GIVE_A_CRS}")
    try:
        return Georeference(projection.simplified(x, y), pixels, dataset.width, dataset.height)
    except UnplacedError:
        raise InputError(
            f"{address}: its CRS places it nowhere on the globe. {_GIVE_A_CRS}"
        ) from None


def crs_name(crs: Any) -> str:
    wkt = crs.to_wkt()
    name = re.search(r'\["([^"]*)"', wkt)
    code = re.search(r'(?:AUTHORITY|ID)\["(\w+)","?(\w+)"?\]\]$', wkt)
    if code and name:
        return f"{code[1]}:{code[2]} ({name[1]})"
    return name[1] if name and name[1].lower() not in ("unknown", "unnamed", "") else crs.to_proj4()


def _namesake(local: Any) -> Any:
    """The projected CRS whose name, in EPSG's or ESRI's spelling, a local one bears."""

    def letters(wkt: str) -> str:
        return re.sub(r"[\W_]", "", wkt.split('"')[1].lower())

    if not (name := re.match(r'\w+\["([\w /().-]{6,80})"', local.to_wkt())):
        return None
    import pyproj  # rasterio cannot look up a name.

    try:
        found = pyproj.CRS(name[1])  # PROJ settles for a name that is merely alike.
        spellings = found.to_wkt(), found.to_wkt("WKT1_ESRI")
    except pyproj.exceptions.CRSError:
        return None
    is_same = found.is_projected and letters(name[0]) in map(letters, filter(None, spellings))
    return CRS.from_wkt(spellings[0]) if is_same else None


def _side_file_crs(address: Address) -> Any:
    """GDAL reads a picture's world file, but not the .prj file beside it."""
    if isinstance(address.location, Path):
        for suffix in (".prj", ".PRJ"):
            if (path := address.location.with_suffix(suffix)).is_file():
                data = read_bytes(path, limits.DESCRIPTION_BYTES)
                return CRS.from_user_input(decode(data, path).strip())
    return None


def _is_plainly_degrees(dataset: Dataset) -> bool:
    """A site's own grid in metres has small numbers too, but pixels of 1, or a corner at 0, 0."""
    west, south, east, north = dataset.bounds
    pixel, width = max(dataset.res), abs(east - west)
    if (
        max(abs(south), abs(north)) > 90 + pixel
        or max(abs(west), abs(east)) > 400
        or width > 360 + 2 * pixel
    ):
        return False
    if width >= 359 or any(text.lower().startswith("degree") for text in dataset.tags().values()):
        return True
    at_origin = min(abs(west), abs(east)) < pixel and min(abs(south), abs(north)) < pixel
    return bool(pixel < (0.005 if at_origin else 0.26))
