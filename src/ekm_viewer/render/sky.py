"""Drawing the sky wherever no ground was drawn."""

import moderngl
import numpy as np

from ekm_viewer.clipmap.view import View
from ekm_viewer.render.program import Program


class SkyPass:
    def __init__(self, gl: moderngl.Context, reversed_depth: bool) -> None:
        self._program = Program(gl, "sky.vert", "sky.frag", {})
        self._program.set(u_far_depth=0.0 if reversed_depth else 1.0)

    def draw(self, view: View) -> None:
        radius_m = view.ellipsoid.a_m
        to_sphere = radius_m / view.ellipsoid.radii_m
        eye = view.eye_ecef * to_sphere
        distance_m = float(np.linalg.norm(eye))
        self._program.set(
            u_to_ray=(view.axes * to_sphere).T * (*view.tangents, 1.0),
            u_up=eye / distance_m,
            u_eye=(distance_m - radius_m, radius_m),
        )
        self._program.vertices.render(moderngl.TRIANGLES, 3)

    def release(self) -> None:
        self._program.release()
