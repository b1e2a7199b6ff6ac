"""An off-screen picture. The window shows a copy of one, so every path draws alike."""

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.clipmap.view import Rect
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
        self.size, self.samples = size, samples
        self._reversed, self._dtype = reversed_depth, "f4" if floats else "f1"
        self.texture = gl.texture(size, 4, dtype=self._dtype)
        """The picture. With MSAA, it is so only after `end`."""
        self.texture.filter = moderngl.NEAREST, moderngl.NEAREST
        colour = gl.renderbuffer(size, 4, samples=samples) if samples else self.texture
        depth = gl.depth_renderbuffer(size, samples=samples)
        if reversed_depth:
            native.make_float_depth(depth)
        self._drawn = self._resolved = gl.framebuffer(colour, depth)
        self._objects: list[moderngl.Framebuffer | moderngl.Renderbuffer | moderngl.Texture]
        self._objects = [self._drawn, colour, depth]
        if samples:
            self._resolved = gl.framebuffer(self.texture)
            self._objects += [self._resolved, self.texture]

    def begin(self) -> None:
        self._drawn.depth_mask = True
        self.keep_to(Rect(0, 0, *self.size))
        self._drawn.clear(depth=0.0 if self._reversed else 1.0)

    def use(self) -> None:
        self._drawn.use()

    def keep_to(self, area: Rect) -> None:
        """Bind it, and draw only in this area, whose rows count from the bottom."""
        self._drawn.scissor = area.x0, area.y0, area.x1 - area.x0, area.y1 - area.y0
        self._drawn.use()

    def close_depth(self) -> None:
        """Make the depth the nearest there is, so that nothing more passes the test."""
        self._drawn.depth_mask = True
        self._drawn.use()
        native.clear_depth(1.0 if self._reversed else 0.0)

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

    def read_depth(self) -> Floats:
        """(rows, columns), the bottom row first."""
        data = self._drawn.read(components=1, attachment=-1, dtype="f4")
        return np.frombuffer(data, np.float32).reshape(self.size[::-1])

    def release(self) -> None:
        for item in self._objects:
            item.release()
