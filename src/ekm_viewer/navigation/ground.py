"""The terrain as the controls feel it: what a cursor points at, and how far below the ground is."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.navigation.camera import Camera

Cursor = tuple[float, float]
"""(right, up) from the middle of the picture, in half-widths."""

MIDDLE: Cursor = (0.0, 0.0)
CLEARANCE_M = 1.0
CEILING_M = 4e8
LIMB_RAD = math.radians(80)
"""Ground further round the globe than this is seen too nearly edge-on to steer by."""
_STAND_IN_GRAZING_RAD = math.radians(25)


class GroundQuery(Protocol):
    def height_m(self, normal: Doubles, alt_m: float) -> float | None:
        """The ground's height at a normal, as seen from an altitude; None while it is loading."""

    def range_m(self, camera: Camera, ray: Doubles) -> float | None:
        """How far a unit ECEF ray runs from the eye to the ground; None for sky."""


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point of the ground."""

    ecef: Doubles
    normal: Doubles
    height_m: float
    range_m: float
    """From the eye that picked it."""


class Picker:
    def __init__(self, ellipsoid: Ellipsoid, terrain: GroundQuery) -> None:
        self.ellipsoid, self._terrain = ellipsoid, terrain

    def height_m(self, camera: Camera) -> float | None:
        return self._terrain.height_m(camera.normal, camera.alt_m)

    def room_m(self, camera: Camera) -> float:
        """How far a camera may sink. Ground that is still loading is in nobody's way."""
        height_m = self.height_m(camera)
        return math.inf if height_m is None else camera.alt_m - height_m - CLEARANCE_M

    def room_at_m(self, ecef: Doubles) -> float:
        lon_deg, lat_deg, alt_m = self.ellipsoid.from_ecef(ecef)
        height_m = self._terrain.height_m(normal_at(lon_deg, lat_deg), float(alt_m))
        return math.inf if height_m is None else float(alt_m) - height_m - CLEARANCE_M

    def pick(self, camera: Camera, cursor: Cursor) -> Anchor | None:
        """None for sky, and for the very limb of the globe."""
        ray = camera.ray(*cursor)
        if not (range_m := self._terrain.range_m(camera, ray)):
            return None
        anchor = self._anchor(camera, ray, range_m)
        return anchor if anchor.normal @ camera.normal > math.cos(LIMB_RAD) else None

    def stand_in(self, camera: Camera, above_ground_m: float) -> tuple[Camera, Anchor]:
        """For a cursor over sky: the camera tilted down until level ground is well within its
        middle, and that ground."""
        eye_m = self.ellipsoid.a_m + camera.alt_m
        ground_m = eye_m - above_ground_m
        dip_rad = math.acos(ground_m / eye_m * math.cos(_STAND_IN_GRAZING_RAD))
        tilted = replace(camera, pitch_deg=min(camera.pitch_deg, -math.degrees(dip_rad)))
        range_m = sphere_range_m(ground_m, above_ground_m, math.sin(math.radians(tilted.pitch_deg)))
        return tilted, self._anchor(tilted, tilted.axes[2], range_m)

    def _anchor(self, camera: Camera, ray: Doubles, range_m: float) -> Anchor:
        ecef = camera.eye_ecef(self.ellipsoid) + range_m * ray
        lon_deg, lat_deg, height_m = self.ellipsoid.from_ecef(ecef)
        return Anchor(ecef, normal_at(lon_deg, lat_deg), float(height_m), range_m)


def sphere_range_m(radius_m: float, above_m: float, rise: float) -> float:
    """How far a ray runs to a sphere below it. `rise` is the sine of its (negative) elevation."""
    along_m, outside_m2 = -rise * (radius_m + above_m), above_m * (2 * radius_m + above_m)
    return outside_m2 / (along_m + math.sqrt(max(along_m**2 - outside_m2, 0.0)))
