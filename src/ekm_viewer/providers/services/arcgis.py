"""The MapServer and the ImageServer of ArcGIS's REST API: cached tiles, or exported pictures."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import MAX_CREDIT, plain_line
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown
from ekm_viewer.providers.documents import head_of, json_object
from ekm_viewer.providers.services import crs as crss
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.choosing import named
from ekm_viewer.providers.services.crs import Extent, MapCrs
from ekm_viewer.providers.services.drawn import Drawing, listed, on_globe, tile_extent
from ekm_viewer.providers.services.entry import Service, ServiceEntry
from ekm_viewer.providers.services.matrices import (
    Matrix,
    TileSet,
    drawable,
    on_world_grid,
    shown_part,
    stated_matrix,
)
from ekm_viewer.providers.services.numbers import four, number, positive, required

SERVICE_ADDRESS = re.compile(
    r"(?P<root>https?://[^/]+/(.+/)?(Map|Image)Server)"
    r"(/(?P<layer>\d+)|/export(Image)?|/tile(/\d+){0,3})?/?",
    re.IGNORECASE,
)
_PIXEL_M = 0.0254 / 96
_LOSSLESS, _PICTURES = r"png\d*", r"png\d*|jpe?g|mixed|jpgpng"
_SELECTION = re.compile(r"(show|hide|include|exclude):[\d, -]*", re.IGNORECASE)

_Tiles = tuple[str, MapCrs, Sequence[Matrix], Extent, Callable[[Matrix, int, int], str]]


class ArcGis(Service):
    name, layer_attribute = "ArcGIS", "layers"
    per_request = (
        *("service", "f", "callback", "layers", "bbox", "bboxsr", "imagesr", "size", "dpi"),
        *("format", "transparent", "blanktile"),
    )

    def __init__(self, document: bytes, location: Location) -> None:
        self._info = json_object(document, shown(location))
        layers = _objects(self._info.get("layers"))
        limits.SERVICE_LAYERS.check(len(layers), shown(location))
        self.titles = {
            str(one["id"]): plain_line(one.get("name"))
            for one in layers
            if isinstance(one.get("id"), int)
        }

    @classmethod
    def describes(cls, document: bytes) -> bool:
        return head_of(document).startswith("{")

    @classmethod
    def document_addresses(cls, address: Address) -> Iterator[Address]:
        yield Address(address.base.rstrip("/"), address.parts).having(f="json")

    @property
    def default_layer(self) -> str:
        """The map, as its author composed it."""
        return ""

    def tile_set(self, entry: ServiceEntry, address: Address) -> TileSet:
        info, root = self._info, address.base.rstrip("/")
        is_image, is_heights = root.lower().endswith("/imageserver"), entry.encoding is not None
        if (
            is_heights
            and is_image
            and (info.get("pixelType", "U8"), info.get("bandCount")) not in (("U8", 3), ("U8", 4))
        ):
            raise InputError(
                "its pixels are values, and not colours that encode heights."
                " Export the area that you need as a GeoTIFF."
            )
        selection, cache = self._selection(entry.layer), _object(info.get("tileInfo"))
        can_export = "tilesonly" not in str(info.get("capabilities")).lower()
        is_cached = info.get("singleFusedMapCache", True) and cache
        notes = []
        if (
            is_cached
            and re.fullmatch(
                _LOSSLESS if is_heights else _PICTURES, str(cache.get("format", "png")).lower()
            )
            and not (selection and can_export)
        ):
            how, crs, matrices, extent, tile_address = self._cached(cache, root, address)
            notes = [("It has only tiles of the whole map, with all layers.", True)] * bool(
                selection
            )
        elif can_export:
            request = Address(f"{root}/export{'Image' * is_image}", address.parts)
            request = request.having(f="image", format="png32", transparent="true")
            if is_image:
                nearest = {"interpolation": "RSP_NearestNeighbor"} if is_heights else {}
                request = request.having(format="png" if is_heights else "jpgpng", **nearest)
            request = request.having(layers=selection) if selection else request
            how, crs, matrices, extent, tile_address = self._exported(request, entry)
        else:
            kind, needed = (
                plain_line(cache.get("format"), 20),
                "PNG" if is_heights else "PNG or JPEG",
            )
            raise InputError(f"its tiles are {kind}, and not {needed}. Choose another service.")
        title = plain_line(_object(info.get("documentInfo")).get("Title"))
        return TileSet(
            title=title or shown(root).rpartition("/")[0].rpartition("/")[2],
            format=f"ArcGIS {'Image' if is_image else 'Map'}Server, {how}",
            credit=plain_line(info.get("copyrightText"), MAX_CREDIT),
            crs=crs,
            matrices=matrices,
            extent=extent,
            address=tile_address,
            notes=notes,
        )

    def _selection(self, layers: str) -> str:
        if not layers or _SELECTION.fullmatch(layers):
            return layers
        words = layers.split(",")
        return "show:" + ",".join(
            named(one.strip(), self.titles, "a layer of the map") for one in words
        )

    def _cached(self, cache: dict[str, Any], root: str, address: Address) -> _Tiles:
        info, origin = self._info, _object(cache.get("origin"))
        crs, _ = _crs(cache.get("spatialReference") or info.get("spatialReference"))
        limits.TILE_MATRICES.check(len(lods := _objects(cache.get("lods"))), "its cache")
        # A hosted cache lists every level of its scheme, and has only those within its scales.
        finest, coarsest = self._scales
        filled = [
            one
            for one in lods
            if not (
                number(one.get("scale")) < 0.99 * finest
                or number(one.get("scale")) > 1.01 * coarsest
                or number(one.get("level")) < number(info.get("minLOD"))
                or number(one.get("level")) > number(info.get("maxLOD"))
            )
        ]
        matrices = [
            stated_matrix(
                str(int(required(one.get("level"), "level", 0, 1000))),
                required(one.get("resolution"), "resolution", 1e-15, 1e9),
                *(origin.get("x"), origin.get("y"), cache.get("cols"), cache.get("rows")),
            )
            for one in filled or lods
        ]
        matrices = drawable(on_world_grid(matrices, crs) or matrices, crs)
        if not (extent := shown_part(self._extent(crs), crs, matrices)):
            raise InputError("none of its tiles lie within its extent. Tell its provider.")
        parts = address.having(blankTile="false").parts

        def tile(matrix: Matrix, column: int, row: int) -> str:
            return str(Address(f"{root}/tile/{matrix.name}/{row}/{column}", parts))

        return "cached", crs, matrices, extent, tile

    def _exported(self, request: Address, entry: ServiceEntry) -> _Tiles:
        """In the map's own CRS, which a request need not name."""
        info = self._info
        crs, wkid = _crs(info.get("spatialReference") or self._box.get("spatialReference"))
        request = request.having(bboxSR=wkid, imageSR=wkid) if wkid else request
        if not (extent := on_globe(self._extent(crs), crs)):
            raise InputError("its extent is not on the globe. Tell its provider.")
        sides = (positive(info.get(f"maxImage{side}")) for side in ("Width", "Height"))
        finest, coarsest = (scale * _PIXEL_M / crs.unit_m for scale in self._scales)
        stated = entry.resolution_m and entry.resolution_m / crs.unit_m
        drawing = Drawing(
            max_side=min(filter(None, sides), default=math.inf),
            finest=finest,
            coarsest=coarsest,
            native=stated or positive(info.get("pixelSizeX")),
        )

        def export(matrix: Matrix, column: int, row: int) -> str:
            box, (width, height) = tile_extent(matrix, column, row), matrix.tile_size
            return str(request.having(size=f"{width},{height}", bbox=listed(box)))

        matrices = drawing.matrices(crs, extent, entry.encoding is not None)
        return "exported", crs, matrices, extent, export

    @property
    def _scales(self) -> tuple[float, float]:
        """The least denominator, which is that of maxScale, and the greatest. 0 is no limit."""
        finest = positive(self._info.get("maxScale")) or 0
        coarsest = positive(self._info.get("minScale")) or math.inf
        return (finest, coarsest) if finest <= coarsest else (0, math.inf)

    @property
    def _box(self) -> dict[str, Any]:
        return _object(self._info.get("fullExtent") or self._info.get("extent"))

    def _extent(self, crs: MapCrs) -> Extent:
        extent = crss.proper(four(*map(self._box.get, ("xmin", "ymin", "xmax", "ymax"))))
        own = _crs(stated)[0] if (stated := self._box.get("spatialReference")) else crs
        if extent and own.name != crs.name:
            extent = (bounds := own.bounds(extent)) and crs.envelope(bounds)
        if not (extent := extent or crs.world):
            raise InputError("it states no extent. Tell its provider.")
        return extent


@dataclass(frozen=True, kw_only=True, repr=False)
class ArcGisEntry(ServiceEntry):
    protocol = ArcGis


def _crs(reference: object) -> tuple[MapCrs, int | None]:
    """And its well-known id. ArcGIS always puts x first."""
    stated = _object(reference)
    for wkid in (stated.get("latestWkid"), stated.get("wkid")):
        if isinstance(wkid, int) and (crs := crss.crs_by_code(f"EPSG:{wkid}")):
            return crs, wkid
    if isinstance(wkt := stated.get("wkt"), str) and (crs := crss.crs_by_wkt(wkt)):
        return crs, None
    raise InputError(
        "the ArcGIS service has no spatial reference with a known id or plain WKT."
        " Try its WMS, if it has one."
    )


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _objects(value: object) -> list[dict[str, Any]]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []
