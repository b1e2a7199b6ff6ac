"""Drawing the stars, as points of light added to the sky."""

from collections.abc import Sequence

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sidereal import j2000_to_ecef
from ekm_viewer.providers.stars import stars
from ekm_viewer.render.depth import FAR_DEPTH, Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.program import Program
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device, RenderPass
from ekm_viewer.render.passes.sky import ATMOSPHERE_CONSTANTS, Outlook, sky_angles

_TINTS = np.array(
    [
        (-0.3, 0.66, 0.77, 1.0),
        (0.0, 0.8, 0.87, 1.0),
        (0.4, 1.0, 0.98, 0.98),
        (0.8, 1.0, 0.92, 0.78),
        (1.4, 1.0, 0.8, 0.58),
        (2.0, 1.0, 0.68, 0.44),
    ]
)
"""B−V, and about the screen's colour of a black body that has it."""
_WIDEST_PX = 9.0
"""How far the light of the brightest star reaches, at a scale of 1."""
_THIN_AIR_KM = 30.0
_CROWDED_PX = 1000.0
"""At a shorter focal length stars are dimmed, since they crowd together and cannot shrink."""
_CORNERS = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])


class StarPass(RenderPass):
    """It reads the LUTs that the sky's pass has bound. Only the Earth has stars, since no other
    body's rotation is known."""

    name = "stars"

    def __init__(self, device: Device) -> None:
        self._gl = gl = device.graphics.gl
        self._buffer = gl.buffer(reserve=1, dynamic=True)
        layout = (self._buffer, "2f 3f 1f 3f/i", "a_pixel", "a_ray", "a_magnitude", "a_tint")
        self._program = Program(
            gl, "sky/stars.vert", "sky/stars.frag", ATMOSPHERE_CONSTANTS, attributes=[layout]
        )
        self._program.set(u_depth=FAR_DEPTH[device.quality.reversed_depth])
        self._looks = np.column_stack([stars().magnitudes, _tints(stars().colour_indices)])

    @staticmethod
    def inputs(frame: Frame) -> object:
        state = frame.state
        if state.style.time is None or not state.has_atmosphere:
            return None
        assert frame.material.light is not None
        is_dark = _darkness(Outlook.of(state.view, frame.material.light)) > 0
        return (state.style.time, state.scale) if is_dark and _has_sky(state.view) else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        """Every sample of a pixel gets the same light, so only the ground's edge is jittered."""
        view, light, time = frame.view, frame.material.light, frame.state.style.time
        assert light is not None
        assert time is not None
        rays = stars().directions @ j2000_to_ecef(time).T
        reach_rad = _WIDEST_PX * frame.state.scale / view.focal_px
        shown = ((rays @ view.planes.T).min(axis=1) > -reach_rad) & (rays @ view.axes[2] > 0.01)
        if not len(rays := rays[shown]):
            return
        outlook = Outlook.of(view, light)
        # So far away that no height of the eye rounds their directions.
        pixels = view.pixels(view.eye_ecef + 1e12 * rays)
        local = np.linalg.solve(outlook.to_ecef, rays.T).T
        data = np.hstack([pixels, local, self._looks[shown]]).astype(np.float32)
        self._buffer.orphan(data.nbytes)
        self._buffer.write(data.tobytes())
        spacing = min(view.focal_px / frame.state.scale / _CROWDED_PX, 1)
        self._program.set(
            u_size=view.size,
            u_scale=frame.state.scale,
            u_height_km=outlook.height_km,
            u_sky=sky_angles(outlook.height_km),
            u_gain=_darkness(outlook) * spacing**0.5,
        )
        self._gl.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND)
        self._gl.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_COLOR
        self._program.render(moderngl.TRIANGLE_STRIP, 4, instances=len(data))
        self._gl.blend_func = moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA

    def release(self) -> None:
        self._program.release()
        self._buffer.release()


def _tints(colour_indices: Doubles) -> Doubles:
    known, *channels = _TINTS.T
    return np.column_stack([np.interp(colour_indices, known, one) for one in channels])


def _darkness(outlook: Outlook) -> float:
    """From 0 by day, when the pass is left out, to 1 after dusk or high above the air."""
    return min(max(outlook.dusk, outlook.height_km / _THIN_AIR_KM - 1), 1.0)


def _has_sky(view: View) -> bool:
    return any(
        view.ellipsoid.ray_distance_m(view.eye_ecef, ray, 0.0) is None
        for ray in view.rays(_CORNERS)
    )
