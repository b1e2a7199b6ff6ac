"""Textured triangles laid flat on the picture, of which labels and panels are made."""

from collections.abc import Sequence

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.render.gl.program import Program, Unit

VERTEX = np.dtype([("position", "f4", 2), ("uv", "f4", 2), ("colour", "u1", 4)])
"""Dear ImGui's layout."""
CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 0], [0, 1], [1, 1]])
"""The corners of the two triangles of a sprite."""


Sprite = tuple[moderngl.Texture, Sequence[float], float]
"""With its left, top, width and height in the picture, and its opacity."""


class Sprites:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._buffer = gl.buffer(reserve=VERTEX.itemsize, dynamic=True)
        layout = (self._buffer, "2f 2f 4f1", "a_position", "a_uv", "a_colour")
        self._program = Program(gl, "gl/sprite.vert", "gl/sprite.frag", {}, attributes=[layout])

    def begin(self, vertices: Array, size: tuple[float, float]) -> None:
        """`size` is that of the target, in the units of the vertices."""
        self._gl.enable_only(moderngl.BLEND)
        self._buffer.orphan(max(vertices.nbytes, 1))
        self._buffer.write(vertices.tobytes())
        self._program.set(u_size=size)

    def draw(self, texture: moderngl.Texture, first: int, count: int) -> None:
        texture.use(Unit.PICTURE)
        self._program.render(moderngl.TRIANGLES, count, first)

    def draw_all(self, sprites: Sequence[Sprite], size: tuple[int, int]) -> None:
        boxes = np.reshape([box for _, box, _ in sprites], (-1, 4))
        vertices = np.empty((len(sprites), len(CORNERS)), VERTEX)
        vertices["position"] = boxes[:, None, :2] + boxes[:, None, 2:] * CORNERS
        vertices["uv"], vertices["colour"] = CORNERS, 255
        vertices["colour"][..., 3] = np.rint([255 * opacity for *_, opacity in sprites])[:, None]
        self.begin(vertices, size)
        for index, (texture, *_) in enumerate(sprites):
            self.draw(texture, index * len(CORNERS), len(CORNERS))

    def release(self) -> None:
        self._program.release()
        self._buffer.release()
