"""Group opacity: things that overlap each other are drawn opaque, and then faded as one."""

from collections.abc import Iterator
from contextlib import contextmanager

import moderngl
import numpy as np

from ekm_viewer.render.gl.sprites import CORNERS, VERTEX, Sprites
from ekm_viewer.render.gl.target import Target


class Fade:
    def __init__(self, gl: moderngl.Context, size: tuple[int, int]) -> None:
        self.size, self._sprites = size, Sprites(gl)
        self._before = gl.texture(size, 4)
        self._before.swizzle, self._before.filter = "RGB1", (moderngl.NEAREST, moderngl.NEAREST)
        self._framebuffer = gl.framebuffer(self._before)

    @contextmanager
    def group(self, target: Target, opacity: float) -> Iterator[None]:
        """Afterwards, the picture from before is laid over the new one."""
        target.copy_to(self._framebuffer)
        yield
        vertices = np.empty(len(CORNERS), VERTEX)
        vertices["position"], vertices["uv"] = CORNERS, np.abs(CORNERS - (0, 1))
        vertices["colour"] = 255, 255, 255, round(255 * (1 - opacity))
        self._sprites.begin(vertices, (1, 1))
        self._sprites.draw(self._before, 0, len(CORNERS))

    def release(self) -> None:
        for item in (self._sprites, self._framebuffer, self._before):
            item.release()
