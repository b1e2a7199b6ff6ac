"""Refining triangles on the GPU, pass by pass, through tessellation and transform feedback."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import moderngl

from ekm_viewer.base.arrays import Array, Bytes
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.program import Program, Unit
from ekm_viewer.render.gl.stopwatch import in_driver
from ekm_viewer.render.mesh import Corners, Part
from ekm_viewer.render.passes.terrain import MESH_CONSTANTS
from ekm_viewer.streaming.channels import HEIGHTS

_TRIANGLE_BYTES = 3 * 16
_INPUTS = ("a_first", "a_second", "a_third")
_OUTPUTS = (
    *("g_first", "g_second", "g_third"),
    *(name for slot in range(3) for name in ("gl_NextBuffer", f"g_final_{slot}")),
)


class Tessellator:
    def __init__(self, graphics: Graphics) -> None:
        self._gl, self._idle = graphics.gl, graphics.idle
        self._programs: dict[tuple[object, ...], Program] = {}
        self._open = [self._gl.buffer(reserve=_TRIANGLE_BYTES) for _ in range(2)]
        self._final = [self._gl.buffer(reserve=_TRIANGLE_BYTES) for _ in range(3)]
        self._in_view: moderngl.Texture | None = None

    def refine(
        self,
        triangles: Array,
        parts: Sequence[Part],
        in_view: Bytes,
        defines: Mapping[str, int],
        uniforms: Mapping[str, Any],
    ) -> list[Corners]:
        """Each part's final triangles, which last until the next call. The others are as
        refine.vert takes them."""
        program = self._program(defines)
        program.set(**uniforms)
        self._idle.use()
        self._upload(in_view)
        parts[0].textures[HEIGHTS].use()
        source, target = self._open
        self._reserve(source, len(triangles))
        source.write(triangles.tobytes())
        left, final = len(triangles), [0, 0, 0]
        for number in count():
            # A triangle leaves up to four open ones, and itself or a filler.
            self._reserve(target, 4 * left)
            for buffer, kept in zip(self._final[: len(parts)], final, strict=False):
                self._reserve(buffer, kept + left, kept)
            program.set(u_pass=number)
            native.feed(program.vertices, source, _INPUTS)
            ends = zip(self._final, (kept * _TRIANGLE_BYTES for kept in final), strict=True)
            with in_driver:
                left, *corners = native.capture_patches(left, [(target, 0), *ends])
            final = [kept + new // 3 for kept, new in zip(final, corners, strict=True)]
            if not left:
                break
            source, target = target, source
        return [Corners(self._final[slot], final[slot]) for slot in range(len(parts))]

    def release(self) -> None:
        for item in (*self._programs.values(), *self._open, *self._final, self._in_view):
            if item is not None:
                item.release()

    def _program(self, defines: Mapping[str, int]) -> Program:
        if (key := tuple(defines.items())) not in self._programs:
            self._programs[key] = Program(
                self._gl,
                "meshers/refine.vert",
                None,
                {**MESH_CONSTANTS, **defines},
                captured=_OUTPUTS,
                tessellation=("meshers/refine.tesc", "meshers/refine.tese", "meshers/refine.geom"),
            )
        return self._programs[key]

    def _reserve(self, buffer: moderngl.Buffer, triangles: int, kept: int = 0) -> None:
        """The first `kept` stay, and never leave the GPU."""
        if buffer.size >= triangles * _TRIANGLE_BYTES:
            return
        saved = self._gl.buffer(reserve=buffer.size)
        self._gl.copy_buffer(saved, buffer, kept * _TRIANGLE_BYTES)
        buffer.orphan(3 * triangles // 2 * _TRIANGLE_BYTES)
        self._gl.copy_buffer(buffer, saved, kept * _TRIANGLE_BYTES)
        saved.release()

    def _upload(self, in_view: Bytes) -> None:
        size = in_view.shape[1], in_view.shape[0]
        if self._in_view is None or self._in_view.size != size:
            if self._in_view is not None:
                self._in_view.release()
            self._in_view = self._gl.texture(size, 1, dtype="u1")
            self._in_view.filter = (moderngl.NEAREST, moderngl.NEAREST)
        self._in_view.write(in_view)
        self._in_view.use(Unit.IN_VIEW)
