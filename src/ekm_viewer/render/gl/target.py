"""An off-screen picture. The window shows a copy of one, so every path draws alike."""

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.render.gl import native


class Target:
    def __init__(
        self,
        gl: moderngl.Context,
        size: tuple[int, int],
        reversed_depth: bool,
        samples: int = 0,
        floats: bool = False,
    ) -> None:
        self.size = size
        self._reversed, self._dtype = reversed_depth, "f4" if floats else "f1"
        colour = gl.renderbuffer(size, 4, samples=samples, dtype=self._dtype)
        depth = gl.depth_renderbuffer(size, samples=samples)
        if reversed_depth:
            native.make_float_depth(depth)
        self._drawn = self._resolved = gl.framebuffer(colour, depth)
        self._objects: list[moderngl.Framebuffer | moderngl.Renderbuffer]
        self._objects = [self._drawn, colour, depth]
        if samples:
            resolved = gl.renderbuffer(size, 4)
            self._resolved = gl.framebuffer(resolved)
            self._objects += [self._resolved, resolved]

    def begin(self) -> None:
        self._drawn.depth_mask = True
        self._drawn.use()
        self._drawn.clear(depth=0.0 if self._reversed else 1.0)

    def write_depth(self, is_on: bool) -> None:
        """If not, what is drawn is tested against the depth, and leaves it as it is."""
        if self._drawn.depth_mask != is_on:
            self._drawn.depth_mask = is_on
            self._drawn.use()

    def end(self) -> None:
        if self._resolved is not self._drawn:
            native.copy_colour(self._drawn, self._resolved.glo, self.size)

    def copy_to(self, other: moderngl.Framebuffer) -> None:
        """What has been drawn so far."""
        native.copy_colour(self._drawn, other.glo, self.size)

    def show(self, size: tuple[int, int]) -> None:
        """Copy it to the window."""
        native.copy_colour(self._resolved, 0, size)

    def read(self) -> Array:
        """(rows, columns, 4), the top row first."""
        data = self._resolved.read(components=4, dtype=self._dtype)
        pixels = np.frombuffer(data, np.float32 if self._dtype == "f4" else np.uint8)
        return pixels.reshape(self.size[1], self.size[0], 4)[::-1]

    def release(self) -> None:
        for item in self._objects:
            item.release()
