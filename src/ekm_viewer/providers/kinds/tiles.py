"""XYZ and TMS tiles in Web Mercator, from a server or a folder."""

import logging
import math
import re
import uuid
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import (
    WHOLE_GLOBE,
    Arguments,
    Bounds,
    Encoding,
    Entry,
    Location,
    Role,
)
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import is_url, shown
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import MercatorProjection
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, resized, upsampled_part
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.pictures import decode_picture
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.rgb_heights import decode_heights
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tile_folder import find_tiles
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples, from_rgba, premultiplied
from ekm_viewer.sampling.upsample import upsampled_colours

log = logging.getLogger(__name__)

_ZOOMS_MADE_BELOW_THE_FIRST = 2
"""Each costs four times as many tiles. Farther out than that, the source does not show,
unless its first zoom has only a few tiles."""
_FEW_DOWNLOADS = 256
_FEW_FILES = 16384


@dataclass(frozen=True, kw_only=True, repr=False)
class TilesEntry(Entry):
    template: Location
    """With {z}, {x} and {y}."""
    encoding: Encoding | None = None
    tms: bool = False
    """Whether rows count from the south."""
    min_zoom: int = 0
    max_zoom: int
    tile_size: int = 256
    bounds: Bounds = WHOLE_GLOBE


class TilePyramid(Pyramid):
    def __init__(self, entry: TilesEntry, georeference: Georeference, stores: Stores) -> None:
        role = Role.HEIGHTS if entry.encoding else Role.IMAGERY
        zooms = entry.max_zoom - entry.min_zoom
        super().__init__(
            georeference, role, stores, uuid.uuid4().hex, zooms, entry.tile_size, lasting=False
        )
        self._entry = entry
        self.is_downloaded = not isinstance(entry.template, Path)
        self._found: set[bool] = set()
        at_first = Path(str(entry.template).replace("{z}", str(entry.min_zoom)))
        self._first_folder = next(folder for folder in at_first.parents if "{" not in str(folder))
        west, south, east, north = entry.bounds
        self._x, self._y = MercatorProjection().forward(
            np.array([west, east]), np.array([north, south])
        )
        tiles = float(np.ptp(self._x) * np.ptp(self._y)) * 4**entry.min_zoom
        is_small = tiles <= (_FEW_FILES if isinstance(entry.template, Path) else _FEW_DOWNLOADS)
        self._coarsest = math.inf if is_small else zooms + _ZOOMS_MADE_BELOW_THE_FIRST

    def is_empty(self, area: Area) -> bool:
        if area.overview > self._coarsest:
            return True
        scale = 2.0**area.overview / self.size(0)[0]
        x0, x1, y0, y1 = (
            scale * n for n in (area.x, area.x + area.columns, area.y, area.y + area.rows)
        )
        across = any(x0 + turn < self._x[1] and x1 + turn > self._x[0] for turn in (-1, 0, 1))
        return not (across and y0 < self._y[1] and y1 > self._y[0])

    def read(self, area: Area, context: ReadContext) -> Samples:
        """Where a tile is missing, the zoom before it stands in: many servers are sparse."""
        zoom, side = self._entry.max_zoom - area.overview, self._entry.tile_size
        if (tile := self._tile(zoom, area.x // side, area.y // side)) is not None:
            return tile
        if zoom == self._entry.min_zoom:
            return self.blank(area)
        # With a border from its neighbours, so that it meets them.
        border = 2 if self.role is Role.IMAGERY else 1
        left, top, count = area.x // 2 - border, area.y // 2 - border, side // 2 + 2 * border
        parent = self.window(Area(area.overview + 1, left, top, count, count), context)
        if self.role is Role.HEIGHTS:
            return upsampled_part(parent, (2, 2), area._replace(x=2, y=2))
        places = np.arange(side) / 2 + border - 0.25
        return upsampled_colours(parent, places, places, context)

    def _tile(self, zoom: int, x: int, y: int) -> Samples | None:
        entry = self._entry
        address = str(entry.template)
        for field, value in (
            ("{z}", zoom),
            ("{x}", x),
            ("{y}", (1 << zoom) - 1 - y if entry.tms else y),
        ):
            address = address.replace(field, str(value))
        if isinstance(entry.template, Path):
            if (path := Path(address)).exists():
                return self._decoded(address, read_bytes(path, limits.TILE_BYTES))
            if not self._first_folder.is_dir():  # Or every tile would pass for a gap.
                raise InputError(
                    f"{self._first_folder}: the folder of tiles was deleted or moved while it was"
                    " open. Put it back."
                )
            return None
        tile = self.stores.http.cached(
            address, limits.TILE_BYTES.most, partial(self._decoded, shown(address))
        )
        self._found.add(tile is not None)
        return tile

    def close(self) -> None:
        """A wrong address looks like a sparse server, until the end."""
        if self._found == {False}:
            log.warning(
                "%s: the server had none of the tiles that were asked for. Check the address.",
                shown(self._entry.template),
            )

    def _decoded(self, name: str, data: bytes) -> Samples:
        encoding, side = self._entry.encoding, self._entry.tile_size
        rgba = decode_picture(data, name, limits.TILE_SIDE.most, limits.TILE_SIDE.fix)
        if encoding is None:
            tile = from_rgba(rgba)
        else:
            heights_m, valid = decode_heights(rgba[..., :3], encoding)
            tile = premultiplied(heights_m, (valid & (rgba[..., 3] > 0)).astype(np.float32))
        if rgba.shape[:2] == (side, side):
            return tile
        return resized(tile, side, side, cv2.INTER_AREA if len(rgba) > side else cv2.INTER_LINEAR)


def _open(entry: TilesEntry, ellipsoid: Ellipsoid, stores: Stores) -> list[Provider]:
    location, radius_m = shown(entry.template), ellipsoid.a_m
    if isinstance(entry.template, Path):
        zooms, found = find_tiles(
            entry.template, range(entry.min_zoom, entry.max_zoom + 1), entry.tms
        )
        bounds = found if entry.bounds == WHOLE_GLOBE else entry.bounds
        entry = replace(entry, min_zoom=zooms[0], max_zoom=zooms[-1], bounds=bounds)
    side = entry.tile_size << entry.max_zoom
    georeference = Georeference(
        MercatorProjection(), AffineMap(1 / side, 0, 0, 0, 1 / side, 0), side, side
    )
    west, south, east, north = entry.bounds
    # Mercator pixels shrink toward the poles; the size is that at the latitude nearest the equator.
    shrink = math.cos(math.radians(min(max(south, -north, 0), 85)))
    georeference.spacing_rad *= shrink
    pyramid = TilePyramid(entry, georeference, stores)
    report = Report(
        name=location,
        location=location,
        format=f"{'TMS' if entry.tms else 'XYZ'} tiles, zoom {entry.min_zoom} to {entry.max_zoom}"
        + (f", {entry.encoding.value}" if entry.encoding else ""),
        role=pyramid.role,
        crs="EPSG:3857 (Web Mercator)",
        extent=(west, max(south, georeference.bounds[1]), east, min(north, georeference.bounds[3])),
        resolution_m=georeference.spacing_rad * radius_m,
        units="m" if entry.encoding else None,
        nodata="missing tiles, alpha" + (", black" if entry.encoding else ""),
    )
    extent = None if entry.bounds == WHOLE_GLOBE else Cap.of_bounds(*entry.bounds)
    return [GridProvider(report, georeference, pyramid, radius_m, extent)]


def tile_template(text: str, folder: Path) -> tuple[Location, bool]:
    """The template with its fields in one spelling, and whether {-y} counts rows from the south."""
    template = re.sub(
        r"\$?\{(-?[xyzs])\}", lambda m: f"{{{m[1].lower()}}}", text, flags=re.IGNORECASE
    )
    tms, template = "{-y}" in template, template.replace("{-y}", "{y}").replace("{s}", "a")
    if set(re.findall(r"\{[^{}]*\}", template)) != {"{z}", "{x}", "{y}"}:
        raise InputError(
            f"'{shown(text)}' is not a tile address. Its fields must be {{z}}, {{x}} and {{y}}."
        )
    return (template if is_url(template) else folder / template.replace("\\", "/")), tms


def usual_max_zoom(template: Location, role: Role) -> int:
    """A folder is looked into later; a server cannot be."""
    if isinstance(template, Path):
        return 23
    return 14 if role is Role.HEIGHTS else 18


def _parse(element: Element, role: Role) -> Entry:
    element.allow(
        [
            "url",
            "encoding",
            "scheme",
            "minZoom",
            "maxZoom",
            "tileSize",
            "bounds",
            *COMMON_ATTRIBUTES,
        ],
        [],
    )
    template, tms = element.value("url", lambda text: tile_template(*element.locate(text)))
    scheme = element.choose(element.get("scheme") or "xyz", ["xyz", "tms"], "a scheme")
    encoding = element.optional("encoding", values.encoding, None)
    if role is Role.HEIGHTS and encoding is None:
        raise element.error(
            'tiles of heights need an encoding. Add encoding="terrarium" or "terrain-rgb".'
        )
    if role is Role.IMAGERY and encoding is not None:
        raise element.error(
            'tiles with an encoding are heights. Put them in a map of type="heights".'
        )
    deepest = element.optional(
        "maxZoom", lambda text: values.integer(text, 0, 23), usual_max_zoom(template, role)
    )
    size = element.choose(element.get("tileSize") or "256", ["256", "512", "1024"], "a tile size")
    return TilesEntry(
        template=template,
        encoding=encoding,
        tms=tms or scheme == "tms",
        min_zoom=element.optional("minZoom", lambda text: values.integer(text, 0, deepest), 0),
        max_zoom=deepest,
        tile_size=int(size),
        bounds=element.optional("bounds", values.bounds, WHOLE_GLOBE),
        **common_fields(element, role),
    )


def _from_name(name: str, role: Role | None, arguments: Arguments) -> Entry | None:
    if "{z}" not in name.lower() or (arguments.are_literal and not is_url(name)):
        return None
    (template, tms), encoding = tile_template(name, Path()), arguments.read_options.encoding
    role = role or (Role.HEIGHTS if encoding and not arguments.heights else Role.IMAGERY)
    entry = TilesEntry(
        template=template, tms=tms, role=role, max_zoom=usual_max_zoom(template, role)
    )
    if role is Role.IMAGERY:
        return entry
    if encoding is None:
        raise InputError(
            f"{shown(name)}: tiles of heights need --encoding terrarium or terrain-rgb."
        )
    return replace(entry, encoding=encoding, datum=arguments.datum)


def _write(entry: TilesEntry, writer: Writer) -> ElementTree.Element:
    return writer.element(
        "Tiles",
        url=entry.template,
        encoding=entry.encoding,
        scheme="tms" if entry.tms else None,
        minZoom=entry.min_zoom,
        maxZoom=entry.max_zoom,
        tileSize=entry.tile_size,
        bounds=None if entry.bounds == WHOLE_GLOBE else entry.bounds,
    )


KIND = SourceKind("Tiles", TilesEntry, _parse, _write, _open, _from_name)
