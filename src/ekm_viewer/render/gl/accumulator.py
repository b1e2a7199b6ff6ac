"""An accumulation buffer for some pixels of a target, which leaves the others as they are."""

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Ints
from ekm_viewer.render.gl.program import Program, Unit
from ekm_viewer.render.gl.target import Target


class Accumulator:
    """The depth test is its mask: all other pixels hold the nearest depth, so none is shaded."""

    def __init__(self, gl: moderngl.Context, size: tuple[int, int], reversed_depth: bool) -> None:
        self.size, self._gl, self._reversed = size, gl, reversed_depth
        self._sum = gl.texture(size, 4, dtype="nu2")
        self._sum.filter = moderngl.NEAREST, moderngl.NEAREST
        self._framebuffer = gl.framebuffer(self._sum)
        self._spans, self._count, self._is_empty = gl.buffer(reserve=12, dynamic=True), 0, True
        layout = (self._spans, "3f/i", "a_span")
        self._program = Program(gl, "gl/span.vert", "gl/span.frag", {}, attributes=[layout])
        self._program.set(u_size=size, u_depth=0.0 if reversed_depth else 1.0)

    def begin(self, target: Target, spans: Ints) -> None:
        """`spans` are its pixels, as (n, 3): first column, end column, and row from the bottom."""
        data = spans.astype(np.float32).tobytes()
        self._spans.orphan(len(data))
        self._spans.write(data)
        self._count, self._is_empty = len(spans), True
        target.close_depth()

    def clear(self, target: Target) -> None:
        """Make its pixels of the target black and far, for a sample to be drawn into them."""
        target.use()
        target.write_depth(True)
        self._gl.depth_func = "1"
        self._draw(self._sum, 0.0, moderngl.DEPTH_TEST)

    def add(self, target: Target, weight: float) -> None:
        self._framebuffer.use()
        self._gl.blend_func = moderngl.ONE, moderngl.ONE
        self._draw(target.texture, weight, moderngl.NOTHING if self._is_empty else moderngl.BLEND)
        self._gl.blend_func = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA
        self._is_empty = False

    def resolve(self, target: Target) -> None:
        """Write the sums to its pixels of the target."""
        target.use()
        self._draw(self._sum, 1.0, moderngl.NOTHING)

    def release(self) -> None:
        for item in (self._program, self._spans, self._framebuffer, self._sum):
            item.release()

    def _draw(self, source: moderngl.Texture, weight: float, flags: int) -> None:
        self._gl.enable_only(flags)
        source.use(Unit.PICTURE)
        self._program.set(u_weight=weight)
        self._program.render(moderngl.TRIANGLE_STRIP, 4, instances=self._count)
