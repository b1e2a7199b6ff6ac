"""What the keys and the mouse do to the camera.

A cursor is (right, up) from the middle of the picture, in half-widths.
"""

import math
from collections.abc import Callable, Set
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.sphere import arc, normal_at
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.journey import Journey

Cursor = tuple[float, float]
GroundHeight = Callable[[Doubles, float], float | None]
"""The ground's height at a normal, as seen from an altitude; None while it is still loading."""

CLEARANCE_M = 1.0
CEILING_M = 4e8
_HEIGHTS_PER_S = 0.9
"""The speed of flight: each second covers about the height above the ground."""
_SLOWEST_HEIGHT_M = 8.0
_TURN_DEG_S = 60.0
_HURRY = 4.0
_ZOOM_PER_NOTCH = 0.78


class Action(Enum):
    FORWARD = auto()
    BACK = auto()
    LEFT = auto()
    RIGHT = auto()
    UP = auto()
    DOWN = auto()
    TURN_LEFT = auto()
    TURN_RIGHT = auto()
    LOOK_UP = auto()
    LOOK_DOWN = auto()
    HURRY = auto()


class Pilot:
    def __init__(self, camera: Camera, ellipsoid: Ellipsoid, ground: GroundHeight) -> None:
        self.camera = camera
        self._ellipsoid, self._ground = ellipsoid, ground
        self._ground_m = min(camera.alt_m - CLEARANCE_M, 0.0)
        self._held: tuple[Doubles, float] | None = None
        self._journey: Journey | None = None
        self._journey_s = 0.0
        self._move_to(camera)

    @property
    def above_ground_m(self) -> float:
        return max(self.camera.alt_m - self._ground_m, CLEARANCE_M)

    @property
    def is_travelling(self) -> bool:
        return self._journey is not None

    def advance(self, elapsed_s: float, actions: Set[Action]) -> None:
        """Call it every frame: ground that has just loaded may lift the camera."""
        if actions - {Action.HURRY}:
            self._journey = None
            self._move_to(self._flown(elapsed_s, actions))
        elif self._journey is not None:
            self._journey_s += elapsed_s
            self._move_to(self._journey.camera_at(self._journey_s))
            if self._journey_s >= self._journey.duration_s:
                self._journey = None
        else:
            self._move_to(self.camera)

    def travel_to(self, camera: Camera, ground_m: float) -> None:
        self._journey = Journey(self.camera, camera, self._ellipsoid.a_m, ground_m)
        self._journey_s = 0.0

    def grab(self, cursor: Cursor) -> None:
        self._journey, self._held = None, self._pick(cursor)

    def drag(self, cursor: Cursor) -> None:
        """Move so that the ground that was grabbed stays under the cursor."""
        if self._held is None:
            self.grab(cursor)
        else:
            self._move_to(self._holding(self.camera, self._held, cursor))

    def look(self, start: Cursor, end: Cursor) -> None:
        """Turn on the spot, so that the scene follows the cursor."""
        self._journey, self._held = None, None
        half_fov_deg = self.camera.fov_deg / 2
        right, up = ((a - b) * 2 * half_fov_deg for a, b in zip(start, end, strict=True))
        self._move_to(_turned(self.camera, right, up))

    def zoom(self, cursor: Cursor, notches: float) -> None:
        """Toward the ground under the cursor, which stays there."""
        self._journey = None
        ratio = _ZOOM_PER_NOTCH ** min(max(notches, -10), 10)
        camera, target = self.camera, self._pick(cursor)
        base_m = self._ground_m if target is None else target[1]
        alt_m = min(base_m + (camera.alt_m - base_m) * ratio, CEILING_M)
        if target is None:
            self._move_to(replace(camera, alt_m=alt_m))
            return
        closer = replace(camera.carried((1 - ratio) * arc(camera.normal, target[0])), alt_m=alt_m)
        if camera.alt_m > self._ellipsoid.a_m / 10:  # Out here, ground is no plane to scale.
            closer = replace(camera, alt_m=alt_m)
        self._move_to(self._holding(closer, target, cursor))

    def _flown(self, elapsed_s: float, actions: Set[Action]) -> Camera:
        def axis(plus: Action, minus: Action) -> float:
            return float((plus in actions) - (minus in actions))

        camera, pitch = self.camera, math.radians(self.camera.pitch_deg)
        effort = elapsed_s * _HEIGHTS_PER_S * (_HURRY if Action.HURRY in actions else 1)
        forward = axis(Action.FORWARD, Action.BACK)
        rise = (forward * math.sin(pitch) + axis(Action.UP, Action.DOWN)) * effort
        # Speed follows height, so the height changes exponentially, whatever the frame rate.
        pace_m = self.above_ground_m + _SLOWEST_HEIGHT_M
        way_m = effort * pace_m * (math.expm1(rise) / rise if rise else 1)
        way_rad = way_m / (self._ellipsoid.a_m + max(camera.alt_m, 0))
        direction = camera.course * forward * math.cos(pitch)
        direction += camera.axes[0] * axis(Action.RIGHT, Action.LEFT)
        if direction.any():
            camera = camera.carried(np.cross(camera.normal, direction) * way_rad)
        alt_m = max(camera.alt_m + pace_m * math.expm1(rise), self._ground_m + CLEARANCE_M)
        turn_deg = elapsed_s * _TURN_DEG_S * camera.fov_deg / 60
        return _turned(
            replace(camera, alt_m=min(alt_m, CEILING_M)),
            axis(Action.TURN_RIGHT, Action.TURN_LEFT) * turn_deg,
            axis(Action.LOOK_UP, Action.LOOK_DOWN) * turn_deg,
        )

    def _move_to(self, camera: Camera) -> None:
        if (ground_m := self._ground(camera.normal, camera.alt_m)) is not None:
            self._ground_m = ground_m
            if camera.alt_m < ground_m + CLEARANCE_M:
                camera = replace(camera, alt_m=ground_m + CLEARANCE_M)
        self.camera = camera

    def _pick(self, cursor: Cursor) -> tuple[Doubles, float] | None:
        """The normal and the height of the ground under the cursor, by stepping along the ray."""
        eye, ray = self.camera.eye_ecef(self._ellipsoid), self.camera.ray(*cursor)
        along_m, ground_m, last_gap_m, step_m = 0.0, self._ground_m, math.inf, 0.0
        for _ in range(80):
            lon_deg, lat_deg, alt_m = self._ellipsoid.from_ecef(eye + along_m * ray)
            normal = normal_at(lon_deg, lat_deg)
            known_m = self._ground(normal, float(alt_m) + along_m)
            ground_m = ground_m if known_m is None else known_m
            if (gap_m := float(alt_m) - ground_m) <= 0:
                along_m -= step_m * gap_m / (gap_m - last_gap_m)
                lon_deg, lat_deg, alt_m = self._ellipsoid.from_ecef(eye + along_m * ray)
                return normal_at(lon_deg, lat_deg), float(alt_m)
            if ray @ normal > 0 and gap_m > 20e3:
                break
            last_gap_m, step_m = gap_m, gap_m + 0.02 * min(along_m, 1e6)
            along_m += step_m
        return None

    def _holding(self, camera: Camera, point: tuple[Doubles, float], cursor: Cursor) -> Camera:
        for _ in range(3):  # One step would do on a sphere.
            eye, ray = camera.eye_ecef(self._ellipsoid), camera.ray(*cursor)
            if (distance_m := self._ellipsoid.ray_distance_m(eye, ray, point[1])) is None:
                break
            under = normal_at(*self._ellipsoid.from_ecef(eye + distance_m * ray)[:2])
            camera = camera.carried(arc(under, point[0]))
        return camera


def _turned(camera: Camera, right_deg: float, up_deg: float) -> Camera:
    return replace(
        camera,
        heading_deg=(camera.heading_deg + right_deg) % 360,
        pitch_deg=min(max(camera.pitch_deg + up_deg, -90.0), 90.0),
    )
