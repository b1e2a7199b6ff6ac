"""A clipmap's levels on the GPU: one texture array, with a layer for each level."""

from enum import Enum

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.clipmap.window import Copy
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.backlog import Backlog

_SPARED_BYTES = 100 << 20
"""Deleted textures up to this may stay beside new ones until the next frame is drawn."""


class Format(Enum):
    """Components, moderngl's name for their type, and bytes per texel."""

    HEIGHT = (1, "f4", 4.0)
    NORMAL = (2, "f1", 2.0)
    RGBA = (4, "f1", 4.0)
    BC1 = (4, "f1", 0.5)


class ClipmapTexture:
    def __init__(
        self,
        gl: moderngl.Context,
        backlog: Backlog,
        texel_format: Format,
        size: int,
        anisotropy: float = 1.0,
    ) -> None:
        self._backlog = backlog
        self._gl, self._format, self._size, self._anisotropy = gl, texel_format, size, anisotropy
        self._texture: moderngl.TextureArray | None = None
        self.layers = self.nbytes = 0
        self.layer_bytes = int(size**2 * texel_format.value[2])

    def resize(self, layers: int) -> None:
        """The layers that remain keep their texels, which never leave the GPU."""
        if layers == self.layers:
            return
        kept, saved = min(layers, self.layers), None
        if self._texture is not None:
            if kept:
                saved = self._gl.buffer(reserve=self.nbytes)
                if self._format is Format.BC1:
                    native.save_bc1(self._texture, saved)
                else:
                    self._texture.read_into(saved)
            self._texture.release()
            self._backlog.deleted(self.nbytes)
        self._texture, self.layers = self._allocate(layers) if layers else None, layers
        self.nbytes = self.layer_bytes * layers
        if saved is not None and self._texture is not None:
            if self._format is Format.BC1:
                native.restore_bc1(self._texture, saved, self._size, kept)
            else:
                self._texture.write(saved, (0, 0, 0, self._size, self._size, kept))
            saved.release()

    def write(self, layer: int, copy: Copy, texels: Array) -> int:
        """Upload a part of a tile. Returns the number of bytes."""
        assert self._texture is not None
        x0, y0, x1, y1 = copy.part
        if self._format is Format.BC1:
            data = np.ascontiguousarray(texels[y0 // 4 : y1 // 4, x0 // 4 : x1 // 4])
            native.write_bc1(self._texture, copy.x, copy.y, layer, data)
        else:
            data = np.ascontiguousarray(texels[y0:y1, x0:x1])
            self._texture.write(data, (copy.x, copy.y, layer, x1 - x0, y1 - y0, 1))
        return data.nbytes

    def use(self, unit: int) -> None:
        if self._texture is not None:
            self._texture.use(unit)

    def _allocate(self, layers: int) -> moderngl.TextureArray:
        self._backlog.sweep(_SPARED_BYTES)
        components, dtype, _ = self._format.value
        if self._format is Format.BC1:
            texture = self._gl.texture_array((4, 4, 1), components)
            native.allocate_bc1(texture, self._size, layers)
        else:
            texture = self._gl.texture_array(
                (self._size, self._size, layers), components, dtype=dtype
            )
        mode = moderngl.NEAREST if self._format is Format.HEIGHT else moderngl.LINEAR
        texture.filter = (mode, mode)
        if self._anisotropy > 1:
            texture.anisotropy = self._anisotropy
        return texture
