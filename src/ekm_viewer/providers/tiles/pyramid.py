"""The zooms of a source of tiles, as the overviews of one grid of pixels."""

import math
import uuid

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.catalog.description import Encoding, Role
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, cut, resized, upsampled_part
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.decoding import samples_of
from ekm_viewer.providers.tiles.quadtree import Fetch, Place, Quadtree
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import upsampled_colours

_ZOOMS_MADE_BELOW_THE_FIRST = 2
"""Each costs four times as many tiles. Farther out than that, the source does not show,
unless its first zoom has only a few tiles."""


class TilePyramid(Pyramid):
    _FEW_TILES = 16384

    def __init__(
        self, tree: Quadtree, encoding: Encoding | None, fetch: Fetch, stores: Stores
    ) -> None:
        role = Role.HEIGHTS if encoding else Role.IMAGERY
        self.georeference, overviews = tree.georeference, len(tree.zooms) - 1
        super().__init__(
            self.georeference, role, stores, uuid.uuid4().hex, overviews, tree.tile_size, False
        )
        self.tree, self._encoding, self._fetch = tree, encoding, fetch
        turn = self.georeference.columns
        self._turns = (-turn, 0, turn) if self.georeference.wraps else (0,)
        is_small = tree.first_tiles <= self._FEW_TILES
        self._coarsest = math.inf if is_small else overviews + _ZOOMS_MADE_BELOW_THE_FIRST

    def is_empty(self, area: Area) -> bool:
        if area.overview > self._coarsest:
            return True
        x0, x1, y0, y1 = (
            n << area.overview for n in (area.x, area.x + area.columns, area.y, area.y + area.rows)
        )
        left, top, right, bottom = self.tree.box
        across = any(x0 + turn < right and x1 + turn > left for turn in self._turns)
        return not (across and y0 < bottom and y1 > top)

    def read(self, area: Area, context: ReadContext) -> Samples:
        """Where a tile is missing, the zoom before it stands in: many servers are sparse."""
        width, height = self.tree.tile_size
        if (rgba := self._tile(self._place(area), context)) is not None:
            tile = samples_of(rgba, self._encoding)
            if rgba.shape[:2] != (height, width):
                interpolation = cv2.INTER_AREA if len(rgba) > height else cv2.INTER_LINEAR
                tile = resized(tile, width, height, interpolation)
            # The grid may end within its last tiles.
            return cut(tile, np.s_[: area.rows, : area.columns])
        if area.overview == self._read_overviews:
            return self.blank(area)
        # With a border from its neighbours, so that it meets them.
        border = 2 if self.role is Role.IMAGERY else 1
        left, top = area.x // 2 - border, area.y // 2 - border
        own = area._replace(x=area.x - 2 * left, y=area.y - 2 * top)
        columns, rows = ((own[n] + own[n + 2] + 1) // 2 + border for n in (1, 2))
        parent = self.window(Area(area.overview + 1, left, top, columns, rows), context)
        if self.role is Role.HEIGHTS:
            return upsampled_part(parent, (2, 2), own)
        across, down = ((own[n] + np.arange(own[n + 2])) / 2 - 0.25 for n in (1, 2))
        return upsampled_colours(parent, across, down, context)

    def _place(self, chunk: Area) -> Place:
        width, height = self.tree.tile_size
        return self.tree.zooms[-1] - chunk.overview, chunk.x // width, chunk.y // height

    def _tile(self, place: Place, context: ReadContext) -> Bytes | None:
        return self._fetch(*place)
