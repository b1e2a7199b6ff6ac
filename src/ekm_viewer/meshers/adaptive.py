"""Tessellation on the GPU (Timokhin, Mikhaylyuk and Maltsev, 2019).

Each pass bounds the relief over every open triangle by a prism, and drops the triangle, keeps it
or splits it. The method itself is in shaders/meshers/refine.*.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.meshers.cube import cube_defines, cube_mesh, cube_triangles, cube_uniforms
from ekm_viewer.meshers.extents import Extents
from ekm_viewer.meshers.mesher import LINE_SLACK_PX, Mesher, Parameter, Value
from ekm_viewer.render.mesh import Mesh, Part
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer

_START = np.pad(cube_triangles(), ((0, 0), (0, 0), (0, 1))).astype(np.int32)


class Adaptive(Mesher):
    name = "adaptive"
    parameters = (
        Parameter(
            "error",
            "Pixels that the upright edges of a final triangle's prism may measure",
            lambda quality: max(round(quality.screen_error_px / 1.5, 1), 0.25),
            (0.25, 32),
        ),
        Parameter(
            "edges",
            "Whether those are measured as if seen from the side, or as they are projected",
            "side",
            choices=("side", "projected"),
        ),
    )

    def __init__(self, given: Mapping[str, Value], renderer: Renderer, quality: Quality) -> None:
        if not renderer.graphics.has_tessellation:
            raise InputError(
                "The adaptive mesher needs tessellation shaders (OpenGL 4.0), and"
                f" {renderer.graphics.renderer} has none. Choose clipmap, sectors or patches,"
                " or install a newer graphics driver."
            )
        super().__init__(given, renderer, quality)

    def mesh(self, parts: Sequence[Part]) -> Mesh:
        view, lowest_m = parts[0].mesh.state.lod_view, parts[0].mesh.range_m[0]
        uniforms = cube_uniforms(parts, view)
        to_ecef = uniforms["u_to_ecef"]
        uniforms |= {
            "u_planes": (view.planes[:4] @ to_ecef).T,
            "u_planet": -view.eye_ecef @ to_ecef,
            "u_core_m": view.ellipsoid.b_m + lowest_m,
            "u_limits": (view.focal_px, self.detail_px, self.settings["edges"] == "projected"),
            "u_sides": 3,
        }
        in_view = np.concatenate([Extents(part.mesh).in_view for part in parts])
        final = self.renderer.tessellator.refine(
            _START, parts, in_view, cube_defines(parts), uniforms
        )
        return cube_mesh("meshers/adaptive.vert", parts, final, max(LINE_SLACK_PX, self.detail_px))
