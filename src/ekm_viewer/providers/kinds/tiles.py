"""XYZ and TMS tiles in Web Mercator, from a server or a folder."""

import logging
import math
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import WHOLE_GLOBE, Role, TilesEntry
from ekm_viewer.catalog.paths import shown
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import MercatorProjection
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, resized, upsampled_part
from ekm_viewer.providers.pictures import decode_picture
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.rgb_heights import decode_heights
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tile_folder import fitted_to_folder
from ekm_viewer.sampling.samples import Samples, from_rgba, premultiplied

log = logging.getLogger(__name__)

_ZOOMS_MADE_BELOW_THE_FIRST = 2
"""Each costs four times as many tiles. Farther out than that, the source does not show,
unless its first zoom has only a few tiles."""
_FEW_DOWNLOADS = 256
_FEW_FILES = 16384


class TilePyramid(Pyramid):
    def __init__(self, entry: TilesEntry, georeference: Georeference, stores: Stores) -> None:
        role = Role.HEIGHTS if entry.encoding else Role.IMAGERY
        zooms = entry.max_zoom - entry.min_zoom
        super().__init__(
            georeference, role, stores, repr(entry), zooms, entry.tile_size, lasting=False
        )
        self._entry = entry
        self._found: set[bool] = set()
        stores.on_close.callback(self._warn_if_all_were_gaps)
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

    def read(self, area: Area) -> Samples:
        """Where a tile is missing, the zoom before it stands in: many servers are sparse."""
        zoom, side = self._entry.max_zoom - area.overview, self._entry.tile_size
        if (tile := self._tile(zoom, area.x // side, area.y // side)) is not None:
            return tile
        if zoom == self._entry.min_zoom:
            return self.blank(area)
        # With a border from its neighbours, so that it meets them.
        left, top = area.x // 2 - 1, area.y // 2 - 1
        parent = self.window(area.overview + 1, left, top, side // 2 + 2, side // 2 + 2)
        return upsampled_part(parent, (2, 2), area._replace(x=2, y=2))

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

    def _warn_if_all_were_gaps(self) -> None:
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


def open_tiles(entry: TilesEntry, radius_m: float, stores: Stores) -> GridProvider:
    location = shown(entry.template)
    if isinstance(entry.template, Path):
        entry = fitted_to_folder(entry)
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
    return GridProvider(report, georeference, pyramid, radius_m, extent)
