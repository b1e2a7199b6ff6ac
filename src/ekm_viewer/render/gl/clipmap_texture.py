"""A clipmap on the GPU: a pool of pages in one texture array, and the page tables in another."""

import math

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array, Ints
from ekm_viewer.clipmap.pages import WINDOW_BITS, WINDOW_TILES, WINDOWS, slots, unpacked
from ekm_viewer.geodesy.grid import TILE
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.backlog import Backlog
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.memory import allocating
from ekm_viewer.render.gl.program import unit_of
from ekm_viewer.streaming.channels import Channel
from ekm_viewer.streaming.tile import Format

TABLE_BYTES = WINDOWS * WINDOW_TILES**2 * 8

_SPARED_BYTES = 100 << 20
"""Deleted textures up to this may stay beside new ones until the next frame is drawn."""


def sheet_pages(graphics: Graphics) -> int:
    """Pages along the side of a layer. A GPU pads each layer, so they should not be small."""
    return 7 if graphics.max_texture_size >= 2048 else 3


def page_bytes(channel: Channel, texel_format: Format) -> int:
    return int((TILE + 2 * channel.gutter) ** 2 * texel_format.value[2])


class ClipmapTexture:
    """It is allocated once, with at least that many pages. See pages.glsl for the tables' form."""

    def __init__(
        self, graphics: Graphics, backlog: Backlog, channel: Channel, form: Format, pages: int
    ) -> None:
        self._backlog, self._channel, self._format = backlog, channel, form
        self._across, self._side = sheet_pages(graphics), TILE + 2 * channel.gutter
        layers, gl = math.ceil(pages / self._across**2), graphics.gl
        self._places = np.indices((layers, self._across, self._across)).reshape(3, -1).T
        self.places: Ints = (self._places << np.array([8, 4, 0])).sum(axis=1)
        """Each page's layer, row and column, in one number."""
        self.nbytes = len(self.places) * page_bytes(channel, form) + TABLE_BYTES
        backlog.sweep(_SPARED_BYTES)
        (components, dtype, _), size = form.value, self._across * self._side
        with allocating(gl) as keep:
            shape = WINDOW_TILES, WINDOW_TILES, WINDOWS
            self._table = keep(gl.texture_array(shape, 2, bytes(TABLE_BYTES), dtype="i4"))
            if form.is_compressed:
                self._pages = keep(gl.texture_array((4, 4, 1), components))
                native.allocate_blocks(self._pages, form, size, layers)
            else:
                self._pages = keep(gl.texture_array((size, size, layers), components, dtype=dtype))
        mode = moderngl.NEAREST if form is Format.HEIGHT else moderngl.LINEAR
        self._pages.filter, self._table.filter = (mode, mode), (moderngl.NEAREST, moderngl.NEAREST)
        self._pages.repeat_x = self._pages.repeat_y = False

    def write(self, page: int, tile: int, texels: Array) -> int:
        """Fill a page, and enter it as the tile's. Returns the number of bytes."""
        (layer, row, column), side = self._places[page].tolist(), self._side
        data = np.ascontiguousarray(texels[:side, :side])
        if self._format.is_compressed:
            native.write_blocks(self._pages, self._format, column * side, row * side, layer, data)
        else:
            self._pages.write(data, (column * side, row * side, layer, side, side, 1))
        _, _, x, y = unpacked(tile)
        tag = x >> WINDOW_BITS | y >> WINDOW_BITS << 16
        self._enter(tile, ~tag & 0xFFFFFFFF, self.places.item(page))
        return data.nbytes

    def erase(self, tile: int) -> None:
        self._enter(tile, 0, 0)

    def use(self) -> None:
        self._pages.use(unit := unit_of(self._channel))
        self._table.use(unit + 1)

    def release(self) -> None:
        self._pages.release()
        self._table.release()
        self._backlog.deleted(self.nbytes)

    def _enter(self, tile: int, *entry: int) -> None:
        window, place = divmod(slots(tile), WINDOW_TILES**2)
        row, column = divmod(place, WINDOW_TILES)
        self._table.write(np.array(entry, np.uint32), (column, row, window, 1, 1, 1))
