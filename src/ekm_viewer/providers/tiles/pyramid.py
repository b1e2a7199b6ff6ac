"""The zooms of a source of tiles, as the overviews of one grid of pixels."""

import math
import uuid
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.catalog.description import Role
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, resized, upsampled_part
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.decoding import samples_of
from ekm_viewer.providers.tiles.entry import TilesEntry
from ekm_viewer.providers.tiles.grid import MERCATOR, TileGrid
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import upsampled_colours

_ZOOMS_MADE_BELOW_THE_FIRST = 2
"""Each costs four times as many tiles. Farther out than that, the source does not show,
unless its first zoom has only a few tiles."""
_FEW_DOWNLOADS = 256
_FEW_FILES = 16384


class TilePyramid(Pyramid):
    def __init__(
        self,
        entry: TilesEntry,
        grid: TileGrid,
        size: int,
        fetch: Callable[[int, int, int], Bytes | None],
        stores: Stores,
    ) -> None:
        """`fetch` gives the RGBA of a zoom, a column and a row from the north; None for a gap."""
        role = Role.HEIGHTS if entry.encoding else Role.IMAGERY
        zooms = entry.max_zoom - entry.min_zoom
        self.georeference = grid.georeference(size << entry.max_zoom)
        if grid is MERCATOR:  # Its pixels shrink toward the poles: take those nearest the equator.
            _, south, _, north = entry.bounds
            self.georeference.spacing_rad *= math.cos(math.radians(min(max(south, -north, 0), 85)))
        super().__init__(
            self.georeference, role, stores, uuid.uuid4().hex, zooms, size, lasting=False
        )
        self._entry, self._fetch, self.tile_size = entry, fetch, size
        self.is_downloaded = not isinstance(entry.template, Path)
        self._box = left, top, right, bottom = grid.box(entry.bounds)
        self._turns = (0,) if grid.raster else (-grid.root_tiles, 0, grid.root_tiles)
        tiles = (right - left) * (bottom - top) * 4**entry.min_zoom
        is_small = tiles <= (_FEW_DOWNLOADS if self.is_downloaded else _FEW_FILES)
        self._coarsest = math.inf if is_small else zooms + _ZOOMS_MADE_BELOW_THE_FIRST

    def is_empty(self, area: Area) -> bool:
        if area.overview > self._coarsest:
            return True
        scale = 2.0**area.overview / self.size(0)[1]
        x0, x1, y0, y1 = (
            scale * n for n in (area.x, area.x + area.columns, area.y, area.y + area.rows)
        )
        left, top, right, bottom = self._box
        across = any(x0 + turn < right and x1 + turn > left for turn in self._turns)
        return not (across and y0 < bottom and y1 > top)

    def read(self, area: Area, context: ReadContext) -> Samples:
        """Where a tile is missing, the zoom before it stands in: many servers are sparse."""
        zoom, side = self._entry.max_zoom - area.overview, self.tile_size
        if (rgba := self._fetch(zoom, area.x // side, area.y // side)) is not None:
            tile = samples_of(rgba, self._entry.encoding)
            if rgba.shape[:2] == (side, side):
                return tile
            interpolation = cv2.INTER_AREA if len(rgba) > side else cv2.INTER_LINEAR
            return resized(tile, side, side, interpolation)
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
