"""Drawing Dear ImGui's triangles into the window."""

import ctypes

import moderngl
import numpy as np
from slimgui import imgui

from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.sprites import VERTEX, Sprites

_INDEX = np.dtype(f"u{imgui.INDEX_SIZE}")


class PanelPass:
    """slimgui's own renderer needs PyOpenGL to find the context, which it cannot on Wayland."""

    def __init__(self, graphics: Graphics) -> None:
        self._gl, self._sprites = graphics.gl, Sprites(graphics.gl)
        self._textures: dict[int, moderngl.Texture] = {}

    def draw(self, data: imgui.DrawData, units: tuple[float, float], size: tuple[int, int]) -> None:
        """`units` is the window's size as ImGui counts it, and `size` that in pixels."""
        for texture in data.textures or ():
            self._update(texture)
        screen = self._gl.screen
        screen.use()
        screen.viewport = (0, 0, *size)
        scale = np.tile(np.divide(size, units), 2)
        for batch in data.commands_lists:
            vertices = _array(batch.vtx_buffer_data, batch.vtx_buffer_size, VERTEX)
            indices = _array(batch.idx_buffer_data, batch.idx_buffer_size, _INDEX)
            self._sprites.begin(vertices[indices], units)
            for command in batch.commands:
                left, top, right, bottom = (scale * command.clip_rect).round().astype(int).tolist()
                if right > left and bottom > top and command.elem_count:
                    screen.scissor = left, size[1] - bottom, right - left, bottom - top
                    texture_id = command.tex_ref.get_tex_id()
                    self._sprites.draw(
                        self._textures[texture_id], command.idx_offset, command.elem_count
                    )
        screen.scissor = (0, 0, *size)

    def release(self) -> None:
        self._sprites.release()
        for texture in self._textures.values():
            texture.release()

    def _update(self, texture: imgui.TextureData) -> None:
        """ImGui adds glyphs to its atlas as they are first used."""
        if texture.status == imgui.TextureStatus.WANT_CREATE:
            made = self._gl.texture((texture.width, texture.height), 4)
            self._textures[made.glo] = made
            texture.set_tex_id(made.glo)
        if texture.status in (imgui.TextureStatus.WANT_CREATE, imgui.TextureStatus.WANT_UPDATES):
            self._textures[texture.get_tex_id()].write(texture.get_pixels())
            texture.set_status(imgui.TextureStatus.OK)
        elif texture.status == imgui.TextureStatus.WANT_DESTROY and texture.unused_frames > 0:
            self._textures.pop(texture.get_tex_id()).release()
            texture.set_tex_id(0)
            texture.set_status(imgui.TextureStatus.DESTROYED)


def _array(address: int, count: int, dtype: np.dtype[np.generic]) -> np.ndarray:
    return np.frombuffer(ctypes.string_at(address, count * dtype.itemsize) if count else b"", dtype)
