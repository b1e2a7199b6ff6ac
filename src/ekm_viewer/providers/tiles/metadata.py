"""What the files beside a folder's tiles say of them: those of gdal2tiles, and metadata.json."""

import json
import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import check_json, read_bytes
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Bounds, Encoding
from ekm_viewer.catalog.xml_file import XmlFile
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference, UnplacedError
from ekm_viewer.providers.grid.projection import CrsProjection, ellipsoid_of
from ekm_viewer.providers.tiles.grid import (
    GEODETIC_ONE_ROOT,
    GEODETIC_TWO_ROOTS,
    MERCATOR,
    TileGrid,
)

TILE_MAP = "tilemapresource.xml"

_GEODETIC = (GEODETIC_TWO_ROOTS, GEODETIC_ONE_ROOT)
_HALF_EQUATOR_M = math.pi * 6378137
_UNREADABLE = (InputError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError)


class _UnknownGridError(Exception):
    """The file is sound, and tells of tiles that cannot be placed. It holds the cause."""


@dataclass(frozen=True)
class Metadata:
    name: str = ""
    """That of its file."""
    grids: tuple[TileGrid, ...] = ()
    """Those that it leaves possible, the likeliest first; none if it does not say."""
    tms: bool | None = None
    bounds: tuple[Bounds, ...] = ()
    """Each way in which its bounds can be read."""


def has_metadata(folder: Path) -> bool:
    """Whether a tiler has left a file there whose name nothing else uses."""
    names = (TILE_MAP, "openlayers.html", "leaflet.html", "mapml.mapml")
    return any(os.path.lexists(folder / name) for name in names)


def read_metadata(folder: Path) -> Metadata:
    """From the most telling file that can be read."""
    for name, parse in _PARSERS.items():
        try:
            with suppress(*_UNREADABLE):
                if found := parse(_text(folder / name)):
                    return replace(found, name=name)
        except _UnknownGridError as cause:
            raise InputError(
                f"{folder / name}: {cause}, so they cannot be placed. Open the raster that they"
                " were cut from, or cut it again with gdal2tiles -p mercator."
            ) from None
    return Metadata()


def stated_encoding(folder: Path) -> Encoding | None:
    with suppress(*_UNREADABLE):
        return values.encoding(str(json.loads(_text(folder / "metadata.json"))["encoding"]))
    return None


def _text(path: Path) -> str:
    if not os.path.isfile(path):  # noqa: PTH113
        raise LookupError
    text = read_bytes(path, limits.DESCRIPTION_BYTES).decode("utf-8-sig", "replace")
    check_json(text, path)
    return text


def _tile_map(text: str) -> Metadata:
    """Its units-per-pixel are the same for both geodetic grids, so only its bounds tell which."""
    found: dict[str, dict[str, str]] = {}
    path: list[str] = []
    srs: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        path.append(tag)
        found.setdefault(tag, attributes)

    XmlFile(text.encode(), Path(TILE_MAP), limits.COLLECTION_NODES).parse(
        start, lambda _: path.pop(), lambda piece: srs.append(piece) if path[-1] == "SRS" else None
    )
    crs, profile = "".join(srs).strip(), found.get("TileSets", {}).get("profile", "")
    a, b, c, d = (float(found["BoundingBox"][name]) for name in ("minx", "miny", "maxx", "maxy"))
    if profile == "raster":
        first = found["TileSet"]
        pixel = float(first["units-per-pixel"]) * 2.0 ** int(first["order"])
        grid = _raster_grid(crs, (a, b, c, d), pixel * int(found["TileFormat"]["width"]))
        return Metadata(grids=(grid,), tms=True)
    grids: tuple[TileGrid, ...]
    if "mercator" in profile or re.search(r":(3857|900913|3785|41001)$", crs):
        grids = (MERCATOR,)
    elif "geodetic" in profile or crs.endswith(":4326"):
        grids = _GEODETIC
    else:
        raise _UnknownGridError("the tiles are neither Web Mercator nor geodetic")
    if max(map(abs, (a, b, c, d))) > 360:
        left, top, right, bottom = (0.5 + metres / 2 / _HALF_EQUATOR_M for metres in (a, -d, c, -b))
        a, b, c, d = MERCATOR.bounds((left, top, right, bottom))
    # Early versions of gdal2tiles wrote latitudes as x.
    return Metadata(grids=grids, tms=True, bounds=_areas((a, b, c, d), (b, a, d, c)))


def _raster_grid(srs: str, extent: tuple[float, float, float, float], span: float) -> TileGrid:
    """The root tile, `span` map units wide, has the raster in its lower left corner."""
    left, bottom, right, top = extent
    try:
        if code := re.fullmatch(r"EPSG:(\d+)", srs, re.IGNORECASE):
            crs = CRS.from_epsg(int(code[1]))
        else:
            crs = CRS.from_proj4(srs) if srs.startswith("+") else CRS.from_wkt(srs)
        projection, body = CrsProjection(crs), ellipsoid_of(crs)
        whole = AffineMap(right - left, 0, left, 0, bottom - top, top)
        bounds = Georeference(projection, whole, 1, 1).bounds
        grid = TileGrid(
            f"EPSG:{epsg}" if (epsg := crs.to_epsg()) else crs.to_proj4(),
            projection,
            AffineMap(span, 0, left, 0, -span, bottom + span),
            raster=((0, 1 - (top - bottom) / span, (right - left) / span, 1), bounds),
            body=None if body.is_earth else body,
        )
        grid.georeference(1)
    except (ValueError, ArithmeticError, CPLE_BaseError, UnplacedError):
        raise _UnknownGridError("the tiles have the raster profile and no usable CRS") from None
    return grid


def _openlayers(text: str) -> Metadata | None:
    if url := re.search(r"url: '\./\{z\}/\{x\}/\{(-?)y\}", text):
        return Metadata(grids=(MERCATOR,), tms=bool(url[1]))
    origin = re.search(r"origin: \[([^],]{1,40}),([^]]{1,40})\]", text)
    if not origin or "gdal" not in text.lower():
        return None
    if "projection: 'EPSG:4326'" in text and float(origin[1]) == -180:
        if grid := {90.0: GEODETIC_TWO_ROOTS, 270.0: GEODETIC_ONE_ROOT}.get(float(origin[2])):
            return Metadata(grids=(grid,), tms=False)
        if float(origin[2]) == -90 and (extent := re.search(r"extent: \[([^]]{1,200})\]", text)):
            return Metadata(grids=_GEODETIC, tms=True, bounds=(values.bounds(extent[1]),))
    raise _UnknownGridError(
        "the tiles have the raster profile or another grid, and no file gives its CRS"
    )


def _leaflet(text: str) -> Metadata | None:
    layer = re.search(r"'\./\{z\}/\{x\}/\{y\}\.\w+', \{tms: (\w+)", text)
    return Metadata(grids=(MERCATOR,), tms=layer[1] in ("1", "true")) if layer else None


def _mapml(text: str) -> Metadata | None:
    if not (units := re.search(r'extent units="(\w{1,40})"', text)):
        return None
    if not (grid := {"OSMTILE": MERCATOR, "WGS84": GEODETIC_TWO_ROOTS}.get(units[1])):
        raise _UnknownGridError(f"the tiles are {units[1]}, neither Web Mercator nor geodetic")
    return Metadata(grids=(grid,), tms=False)


def _json(text: str) -> Metadata | None:
    stated = dict(json.loads(text))
    scheme, profile = (str(stated.get(name)).lower() for name in ("scheme", "profile"))
    if profile == "raster":
        raise _UnknownGridError("the tiles have the raster profile")
    bounds: tuple[Bounds, ...] = ()
    with suppress(InputError):
        bounds = (values.bounds(str(stated.get("bounds")).strip("[]").replace("'", "")),)
    grids = {"mercator": (MERCATOR,), "geodetic": _GEODETIC}.get(profile, ())
    found = Metadata(grids=grids, tms={"tms": True, "xyz": False}.get(scheme), bounds=bounds)
    return found if found != Metadata() else None


def _kml(text: str) -> Metadata | None:
    """The regions of a super-overlay's root are the tiles of the first zoom."""
    west, south, east, north = (
        [float(number) for number in re.findall(rf"<{side}>([^<]*)<", text)]
        for side in ("west", "south", "east", "north")
    )
    bounds = _areas((min(west), max(min(south), -90), max(east), min(max(north), 90)))
    return Metadata(bounds=bounds) if "<NetworkLink>" in text else None


def _areas(*readings: Bounds) -> tuple[Bounds, ...]:
    return tuple(
        (west, south, east, north)
        for west, south, east, north in readings
        if -90 <= south < north <= 90 and -360 <= west < east <= 360
    )


_PARSERS: dict[str, Callable[[str], Metadata | None]] = {
    TILE_MAP: _tile_map,
    "leaflet.html": _leaflet,
    "mapml.mapml": _mapml,
    "openlayers.html": _openlayers,
    "metadata.json": _json,
    "doc.kml": _kml,
}
