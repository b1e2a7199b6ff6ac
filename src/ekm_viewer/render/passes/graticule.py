"""Drawing the graticule: the mesh once more, with a shader that finds the lines in each pixel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.graticule import FADE_PX, LEAST_FACING, SPACINGS_ARCSEC, SPACINGS_RAD
from ekm_viewer.geodesy.sphere import east_north_up
from ekm_viewer.profiler.trace import Trace
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device
from ekm_viewer.render.passes.terrain import TerrainPass
from ekm_viewer.render.shading.material import Material


@dataclass(frozen=True)
class _Graticule(Material):
    scale: float = 1.0

    @property
    def defines(self) -> dict[str, float]:
        return {"POSITIONS": 1, "SPACINGS": len(SPACINGS_RAD), "LEAST_FACING": LEAST_FACING}

    def uniforms(self, view: View, to_ecef: Doubles) -> dict[str, Any]:
        camera, e2 = view.camera, view.ellipsoid.e2
        sin_lat, cos_lat = (of(math.radians(camera.lat_deg)) for of in (math.sin, math.cos))
        east, outward, north = east_north_up(math.radians(camera.lon_deg), 0.0)[[0, 2, 1]]
        past_arcsec = 3600 * np.array([[camera.lon_deg], [camera.lat_deg]]) % SPACINGS_ARCSEC
        return {
            "u_to_meridian": np.array([outward, east, north]),
            "u_eye": (cos_lat, sin_lat, camera.alt_m),
            "u_figure": (view.ellipsoid.a_m / math.sqrt(1 - e2 * sin_lat**2), e2),
            "u_spacings": np.vstack([np.radians(past_arcsec / 3600), SPACINGS_RAD]),
            "u_fade_rad": np.multiply(FADE_PX, self.scale / view.focal_px),
            "u_scale": self.scale,
        }


class GraticulePass(TerrainPass):
    name, writes_depth = "graticule", False

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._nearer += "="  # The very triangles that are there already.

    @staticmethod
    def inputs(frame: Frame) -> object:
        return frame.state.scale if frame.state.style.graticule and frame.parts else None

    def prepare(self, frame: Frame, trace: Trace) -> None:
        """It needs no tints."""

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        material = _Graticule("lines/graticule.frag", scale=frame.state.scale)
        self.draw_with(material, frame, slices, moderngl.BLEND)
