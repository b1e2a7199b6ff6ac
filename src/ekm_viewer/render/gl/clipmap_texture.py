"""A clipmap's levels on the GPU: one texture array, with a layer for each level."""

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.clipmap.window import Copy, Rect
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.backlog import Backlog
from ekm_viewer.sampling.bc1 import decode_bc1, encode_bc1
from ekm_viewer.streaming.tile import Format

_SPARED_BYTES = 100 << 20
"""Deleted textures up to this may stay beside new ones until the next frame is drawn."""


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
        self._gl, self.format, self._size, self._anisotropy = gl, texel_format, size, anisotropy
        self._texture: moderngl.TextureArray | None = None
        self.layers = 0

    @property
    def layer_bytes(self) -> int:
        return int(self._size**2 * self.format.value[2])

    @property
    def nbytes(self) -> int:
        return self.layer_bytes * self.layers

    def resize(self, layers: int) -> None:
        """The layers that remain keep their texels, which never leave the GPU."""
        if layers == self.layers:
            return
        kept, saved = min(layers, self.layers), None
        if self._texture is not None:
            saved = self._saved(self._texture) if kept else None
            self._texture.release()
            self._backlog.deleted(self.nbytes)
        self._texture, self.layers = self._allocate(layers) if layers else None, layers
        if saved is not None and self._texture is not None:
            if self.format is Format.BC1:
                native.restore_bc1(self._texture, saved, self._size, kept)
            else:
                self._texture.write(saved, (0, 0, 0, self._size, self._size, kept))
            saved.release()

    def convert(self, texel_format: Format) -> None:
        """Between RGBA and BC1, by way of the CPU, so that the colours go on showing."""
        layers, side, size = self.layers, self._size, self.layer_bytes
        saved = self._saved(self._texture) if self._texture else None
        self.resize(0)
        self.format = texel_format
        self.resize(layers)
        if saved is not None:
            for layer in range(layers):
                data = np.frombuffer(saved.read(size, layer * size), np.uint8)
                is_bc1 = texel_format is Format.BC1
                texels = (
                    encode_bc1(data.reshape(side, side, 4))
                    if is_bc1
                    else decode_bc1(data.tobytes(), side, side)
                )
                self.write(layer, Copy(Rect(0, 0, side, side), 0, 0), texels)
            saved.release()

    def write(self, layer: int, copy: Copy, texels: Array) -> int:
        """Upload a part of a tile. Returns the number of bytes."""
        assert self._texture is not None
        x0, y0, x1, y1 = copy.part
        if self.format is Format.BC1:
            data = np.ascontiguousarray(texels[y0 // 4 : y1 // 4, x0 // 4 : x1 // 4])
            native.write_bc1(self._texture, copy.x, copy.y, layer, data)
        else:
            data = np.ascontiguousarray(texels[y0:y1, x0:x1])
            self._texture.write(data, (copy.x, copy.y, layer, x1 - x0, y1 - y0, 1))
        return data.nbytes

    def use(self, unit: int) -> None:
        if self._texture is not None:
            self._texture.use(unit)

    def _saved(self, texture: moderngl.TextureArray) -> moderngl.Buffer:
        buffer = self._gl.buffer(reserve=self.nbytes)
        if self.format is Format.BC1:
            native.save_bc1(texture, buffer)
        else:
            texture.read_into(buffer)
        return buffer

    def _allocate(self, layers: int) -> moderngl.TextureArray:
        self._backlog.sweep(_SPARED_BYTES)
        components, dtype, _ = self.format.value
        if self.format is Format.BC1:
            texture = self._gl.texture_array((4, 4, 1), components)
            native.allocate_bc1(texture, self._size, layers)
        else:
            texture = self._gl.texture_array(
                (self._size, self._size, layers), components, dtype=dtype
            )
        mode = moderngl.NEAREST if self.format is Format.HEIGHT else moderngl.LINEAR
        texture.filter = (mode, mode)
        if self._anisotropy > 1:
            texture.anisotropy = self._anisotropy
        return texture
