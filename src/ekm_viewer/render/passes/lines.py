"""Drawing the pieces of lines that lie on the planned blocks."""

from collections.abc import Sequence

import moderngl

from ekm_viewer.clipmap.drape import PIECE
from ekm_viewer.clipmap.view import View
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.program import Program, Unit
from ekm_viewer.render.mesh import Terrain
from ekm_viewer.render.passes.terrain import MESH_CONSTANTS
from ekm_viewer.render.uniforms import placing_uniforms

_RADII_PX = {True: 2.1, False: 1.1}
"""Of the casing and of the line."""


class LinePass:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._buffer = gl.buffer(reserve=PIECE.itemsize, dynamic=True)
        layout = (self._buffer, "4f 4i 4f1/i", "a_ends", "a_block", "a_colour")
        self._program = Program(
            gl, "lines/line.vert", "lines/line.frag", MESH_CONSTANTS, attributes=[layout]
        )

    def draw(self, terrain: Terrain, view: View, slices: Sequence[Slice], scale: float) -> None:
        """They are tested against the ground's depth, and must not write their own."""
        self._gl.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND)
        self._program.set(u_half_size_px=(view.size[0] / 2, view.size[1] / 2))
        reach_rad = (_RADII_PX[True] * scale + terrain.mesh.slack_px) / view.focal_px
        for is_casing, radius_px in _RADII_PX.items():
            for part in (part for part in terrain.parts if part.lines.size):
                self._buffer.orphan(part.lines.nbytes)
                self._buffer.write(part.lines.tobytes())
                part.heights.use(Unit.HEIGHTS)
                for cut in slices:
                    native.set_depth_range(*cut.depth_range)
                    self._program.set(
                        **placing_uniforms(part.mesh, view, cut),
                        u_ribbon=(radius_px * scale, reach_rad, cut.near_m),
                        u_is_casing=is_casing,
                    )
                    self._program.render(moderngl.TRIANGLE_STRIP, 4, instances=len(part.lines))
        native.set_depth_range(0.0, 1.0)

    def release(self) -> None:
        self._program.release()
        self._buffer.release()
