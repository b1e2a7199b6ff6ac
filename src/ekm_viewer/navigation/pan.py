"""Dragging the ground. The camera depends only on the grab and on where the cursor is now."""

import math
from dataclasses import replace

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import arc, wrap_deg
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.easing import Motion, coasting
from ekm_viewer.navigation.ground import CLEARANCE_M, MIDDLE, Anchor, Cursor, Picker
from ekm_viewer.navigation.holding import (
    lowered,
    pinned,
    raised_clear,
    sight_of,
    slid_clear,
    uprightness,
)

_FARTHEST = 4.0
"""Pushed toward the horizon, the ground slips from the cursor at this many times its range."""
_FACE_DIP_RAD = math.radians(5)
_FACE_SLOPE = 0.035
_NEAR_FACE_M = 3000.0
_GLIDE_S = 0.9


class Pan:
    """The camera keeps its altitude. A slope near or above eye level cannot be held that way, and
    keeps its range instead. Sky and horizon are stood in for by nearer ground."""

    def __init__(
        self, camera: Camera, cursor: Cursor, ground: Picker, above_ground_m: float
    ) -> None:
        self._ground, self._pitch_deg, self._start = ground, camera.pitch_deg, camera
        self._origin, self._gain, self.holds_ground = MIDDLE, 1.0, True
        anchor, rise = ground.pick(camera, cursor), sight_of(camera, cursor)[2]
        self._is_face = anchor is not None and self._faces(anchor, rise, above_ground_m)
        if anchor is None or not (self._is_face or rise < -math.sin(self._horizon_dip_rad(anchor))):
            self._start, anchor = ground.stand_in(camera, above_ground_m)
            self._origin, self.holds_ground = cursor, False
            rise = sight_of(self._start, MIDDLE)[2]
            # However small the globe looks, half the picture turns it by about a radian at most.
            half_width_m = anchor.range_m * math.tan(math.radians(camera.fov_deg) / 2)
            self._gain = min(ground.ellipsoid.a_m / half_width_m, 1.0)
        self._anchor = anchor
        self._dip_rad = -math.pi / 2
        if not self._is_face:
            self._dip_rad = max(self._horizon_dip_rad(anchor), math.asin(-rise / _FARTHEST))

    def camera_at(self, cursor: Cursor, fov_deg: float | None = None) -> Camera:
        start = replace(self._start, fov_deg=fov_deg or self._start.fov_deg)
        camera, sight = self._held(start, cursor)
        if not self._is_face:
            camera = slid_clear(camera, self._anchor, sight, self._ground)
        camera = raised_clear(camera, self._anchor, sight, self._ground)
        return camera if self.holds_ground else replace(camera, pitch_deg=self._pitch_deg)

    def glide(self, camera: Camera, cursor: Cursor, velocity: Cursor) -> Motion:
        """On along a great circle, no further than the anchor was away."""
        step_s = 1e-3
        earlier = cursor[0] - velocity[0] * step_s, cursor[1] - velocity[1] * step_s
        before, now = (self._held(self._start, place)[0].normal for place in (earlier, cursor))
        turn_rad = arc(before, now) * (_GLIDE_S / 3 / step_s)
        farthest_rad = min(self._anchor.range_m / self._ground.ellipsoid.a_m, 1.0)
        turn_rad *= farthest_rad / max(float(np.linalg.norm(turn_rad)), farthest_rad)
        way = (camera.carried(share * turn_rad) for share in np.linspace(0, 1, 9))
        weight = min(uprightness(passed.lat_deg) for passed in way)

        def camera_at(share: float) -> Camera:
            moved = camera.carried(share * turn_rad)
            drift_deg = wrap_deg(moved.heading_deg - camera.heading_deg)
            return replace(moved, heading_deg=(camera.heading_deg + (1 - weight) * drift_deg) % 360)

        return coasting(_GLIDE_S, camera_at)

    def _held(self, start: Camera, cursor: Cursor) -> tuple[Camera, Doubles]:
        right, up = (self._gain * (a - b) for a, b in zip(cursor, self._origin, strict=True))
        sight = lowered(sight_of(start, (right, up)), self._dip_rad)
        range_m = self._anchor.range_m if self._is_face else None
        return pinned(start, self._anchor, sight, self._ground.ellipsoid, range_m), sight

    def _faces(self, anchor: Anchor, rise: float, above_ground_m: float) -> bool:
        if anchor.height_m >= self._start.alt_m:
            return True
        # To keep the range of a far ridge, a small drag would lift the camera by kilometres.
        is_far = anchor.range_m > _FARTHEST * above_ground_m + _NEAR_FACE_M
        if is_far or rise < -math.sin(_FACE_DIP_RAD):
            return False
        step = (self._start.eye_ecef(self._ground.ellipsoid) - anchor.ecef) / 20
        fall_m = self._ground.room_at_m(anchor.ecef + step) + CLEARANCE_M - step @ anchor.normal
        return bool(fall_m > _FACE_SLOPE * anchor.range_m / 20)

    def _horizon_dip_rad(self, anchor: Anchor) -> float:
        """A little below the horizon, where a pixel would be worth any distance. From high up the
        margin also covers the flattening."""
        eye_m = self._ground.ellipsoid.a_m + self._start.alt_m
        share = (self._start.alt_m - anchor.height_m) / eye_m
        grazing_deg = min(self._start.fov_deg / 60, 1.0) + 10 * math.sqrt(share)
        return math.acos((1 - share) * math.cos(math.radians(grazing_deg)))
