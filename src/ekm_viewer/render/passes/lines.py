"""Drawing the pieces of lines that lie on the planned blocks."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import groupby, pairwise
from typing import NamedTuple

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.clipmap.drape import PIECE
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.fade import Fade
from ekm_viewer.render.gl.program import Program
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device, RenderPass
from ekm_viewer.render.passes.terrain import MESH_CONSTANTS
from ekm_viewer.render.uniforms import placing_uniforms
from ekm_viewer.streaming.channels import HEIGHTS

_RADII_PX = {True: 2.1, False: 1.1}
"""The half widths of the casing and of the line."""
_MAX_GROUPS = 8
"""Of drapes that are blended over each other. Within a group, the top line has the whole pixel."""


class _Blend(NamedTuple):
    factors: tuple[int, int, int, int]
    """Of the source's colour and the target's, then of their alphas."""
    alpha_equation: int = moderngl.FUNC_ADD


_OVER = _Blend((moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA) * 2)
_ZERO_ALPHA = _Blend((moderngl.ZERO, moderngl.ONE, moderngl.ZERO, moderngl.ZERO))
_MAX_COVERAGE = _Blend((moderngl.ZERO, moderngl.ONE, moderngl.ONE, moderngl.ONE), moderngl.MAX)
_PAINT_ONCE = _Blend(
    (moderngl.DST_ALPHA, moderngl.ONE_MINUS_DST_ALPHA, moderngl.ZERO, moderngl.ZERO)
)


class Ribbons:
    """Pieces of lines, widened on the screen."""

    def __init__(self, gl: moderngl.Context, fragment: str) -> None:
        self._gl, self._buffer = gl, gl.buffer(reserve=PIECE.itemsize, dynamic=True)
        layout = (self._buffer, "4f 4i 4f1/i", "a_ends", "a_block", "a_colour")
        self.program = Program(gl, "lines/line.vert", fragment, MESH_CONSTANTS, attributes=[layout])

    def draw(
        self, frame: Frame, lines: Sequence[Array], slices: Sequence[Slice], radius_px: float
    ) -> None:
        """`lines` has the pieces of each part."""
        view, scale = frame.view, frame.state.scale
        self._gl.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND)
        self.program.set(u_half_size_px=(view.size[0] / 2, view.size[1] / 2))
        reach_rad = (_RADII_PX[True] * scale + frame.mesh.slack_px) / view.focal_px
        for part, pieces in (pair for pair in zip(frame.parts, lines, strict=True) if pair[1].size):
            self._buffer.orphan(pieces.nbytes)
            self._buffer.write(pieces.tobytes())
            part.textures[HEIGHTS].use()
            for cut in slices:
                native.set_depth_range(*cut.depth_range)
                self.program.set(
                    **placing_uniforms(part.mesh, view, cut),
                    u_ribbon=(radius_px * scale, reach_rad, cut.near_m),
                )
                self.program.render(moderngl.TRIANGLE_STRIP, 4, instances=len(pieces))
        native.set_depth_range(0.0, 1.0)

    def release(self) -> None:
        self.program.release()
        self._buffer.release()


class LinePass(RenderPass):
    name = "lines"

    def __init__(self, device: Device) -> None:
        self._gl = device.graphics.gl
        self._ribbons = Ribbons(self._gl, "lines/line.frag")
        self._fade: Fade | None = None

    @staticmethod
    def inputs(frame: Frame) -> object:
        has_pieces = any(pieces.size for part in frame.parts for pieces in part.lines)
        return (list(frame.drapes.items()), frame.state.scale) if has_pieces else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        """Neighbours that are opaque share their casing, so that they join up."""
        opacities = list(frame.drapes.values())
        for _, run in groupby(range(len(opacities)), lambda i: i if opacities[i] < 1 else None):
            own = list(run)
            with self._faded(target, opacities[own[0]]):
                self._draw(frame, slice(own[0], own[-1] + 1), slices)

    def _faded(self, target: Target, opacity: float) -> AbstractContextManager[None]:
        if opacity == 1:
            return nullcontext()
        if self._fade is None or self._fade.size != target.size:
            if self._fade is not None:
                self._fade.release()
            self._fade = Fade(self._gl, target.size)
        return self._fade.group(target, opacity)

    def _draw(self, frame: Frame, drapes: slice, slices: Sequence[Slice]) -> None:
        """Short pieces overlap, and their soft edges add up to a hard one. So a refined frame
        gathers each pixel's greatest coverage in the target's alpha, and paints it once."""
        if not frame.state.is_refined:
            for is_casing in _RADII_PX:
                self._paint(frame, drapes, slices, is_casing, [_OVER])
            return
        self._paint(frame, drapes, slices, True, [_ZERO_ALPHA, _MAX_COVERAGE, _PAINT_ONCE])
        count = min(drapes.stop - drapes.start, _MAX_GROUPS)
        for ends in pairwise(np.linspace(drapes.start, drapes.stop, count + 1, dtype=int).tolist()):
            self._paint(frame, slice(*ends), slices, False, [_MAX_COVERAGE, _PAINT_ONCE])
        self._blend(_OVER)

    def _paint(
        self,
        frame: Frame,
        drapes: slice,
        slices: Sequence[Slice],
        is_casing: bool,
        blends: Sequence[_Blend],
    ) -> None:
        """All of them with each blend in turn."""
        self._ribbons.program.set(u_is_casing=is_casing)
        joined = [np.concatenate(part.lines[drapes]) for part in frame.parts]
        for blend in blends:
            self._blend(blend)
            lines = [pieces[::-1] for pieces in joined] if blend is _PAINT_ONCE else joined
            self._ribbons.draw(frame, lines, slices, _RADII_PX[is_casing])

    def _blend(self, blend: _Blend) -> None:
        self._gl.blend_func = blend.factors  # type: ignore[assignment]  # It takes four too.
        self._gl.blend_equation = moderngl.FUNC_ADD, blend.alpha_equation

    def release(self) -> None:
        self._ribbons.release()
        if self._fade is not None:
            self._fade.release()
