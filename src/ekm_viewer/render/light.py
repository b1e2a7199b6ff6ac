"""The light: as on a relief map, it comes from the west-north-west of wherever the viewer is."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import east_north_up

_SKY_SHARE = 0.30


@dataclass(frozen=True)
class Light:
    sun_ecef: Doubles
    shares: tuple[float, float]
    """The sky's and the sun's. Level ground below the eye gets 1 in all."""

    @classmethod
    def of(cls, view: View) -> "Light":
        """Low near the ground, to model slopes; higher from orbit, to light the whole disc."""
        camera = view.camera
        local = east_north_up(math.radians(camera.lon_deg), math.radians(camera.lat_deg))
        far = max(camera.alt_m, 0) / (max(camera.alt_m, 0) + view.ellipsoid.a_m / 2)
        elevation, azimuth = math.radians(38 + 34 * far), math.radians(285)
        level = math.cos(elevation)
        sun = np.array([math.sin(azimuth) * level, math.cos(azimuth) * level, math.sin(elevation)])
        return cls(sun @ local, (_SKY_SHARE, (1 - _SKY_SHARE) / math.sin(elevation)))
