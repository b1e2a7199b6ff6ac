"""Coming nearer: by the wheel, by a double click, and by the lens."""

import math
from dataclasses import replace

from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.easing import Motion, coasting, eased
from ekm_viewer.navigation.ground import CEILING_M, MIDDLE, Cursor, Picker
from ekm_viewer.navigation.holding import aimed, lens_ray, lowered, pinned, raised_clear, sight_of
from ekm_viewer.navigation.pan import Pan

_RATIO_PER_NOTCH = 0.78
_MAX_NOTCHES = 100.0
"""More than lie between the ground and the ceiling."""
_EASE_S = 0.15
_NEAREST_M = 3.0
_CLIMB_SINE = math.sin(math.radians(12))
"""Backing away from a point at or above eye level, the camera climbs at this angle."""
_WIDEST_SINE = math.sin(math.radians(40))
"""Backing away, the point is let go once it is this far round the globe from the camera."""
_UPRIGHT_RADII = 0.5
"""Backing away by this much takes the tilt down to 1/e."""
_APPROACH_S = 1.2
_LENS_DEG = (1.0, 120.0)


class Zoom:
    """A run of notches at one cursor. The camera depends only on their sum."""

    def __init__(
        self, camera: Camera, cursor: Cursor, ground: Picker, above_ground_m: float
    ) -> None:
        self.cursor = self._held = cursor
        self._start, self._ground = camera, ground
        if (anchor := ground.pick(camera, cursor)) is None:
            (self._start, anchor), self._held = ground.stand_in(camera, above_ground_m), MIDDLE
        self._anchor, self._raised_deg = anchor, camera.pitch_deg - self._start.pitch_deg
        self._radius_m = ground.ellipsoid.a_m + anchor.height_m
        self._done = self._wanted = 0.0

    @property
    def notches_left(self) -> float:
        return self._wanted - self._done

    def add(self, notches: float) -> Motion:
        most = max(math.log(_NEAREST_M / self._anchor.range_m, _RATIO_PER_NOTCH), 0.0)
        first, last = self._done, min(max(self._wanted + notches, -_MAX_NOTCHES), most)
        self._wanted = last

        def camera_at(share: float) -> Camera:
            self._done = first + share * (last - first)
            return self._camera_at(self._anchor.range_m * _RATIO_PER_NOTCH**self._done)

        return coasting(_EASE_S, camera_at)

    def _camera_at(self, asked_m: float) -> Camera:
        camera, anchor = self._start, self._anchor
        range_m = min(asked_m, max(CEILING_M - max(anchor.height_m, 0), anchor.range_m))
        tilt_share, dip_rad = 1.0, -math.pi / 2
        if asked_m > anchor.range_m:
            tilt_share = math.exp((anchor.range_m - asked_m) / (_UPRIGHT_RADII * self._radius_m))
            dip_rad = self._least_dip_rad(range_m)
            _, rest, above_rad = lens_ray(camera, self._held)
            needed_deg = -math.degrees(math.asin(min(math.sin(dip_rad) / rest, 1)) + above_rad)
            pitch_deg = min((camera.pitch_deg + 90) * tilt_share - 90, needed_deg)
            camera = replace(camera, pitch_deg=max(pitch_deg, -90.0))
        sight = lowered(sight_of(camera, self._held), dip_rad)
        camera = pinned(camera, anchor, sight, self._ground.ellipsoid, range_m)
        camera = raised_clear(camera, anchor, sight, self._ground)
        alt_m = min(camera.alt_m, max(CEILING_M, self._start.alt_m))  # Rounding may pass it.
        pitch_deg = min(camera.pitch_deg + self._raised_deg * tilt_share, 90)
        return replace(camera, alt_m=alt_m, pitch_deg=pitch_deg)

    def _least_dip_rad(self, range_m: float) -> float:
        """The flattest sight that, from further off, has the anchor well within the horizon."""
        right, ahead, up = sight_of(self._start, self._held)
        first_m, radius_m, across = self._anchor.range_m, self._radius_m, math.hypot(right, ahead)
        first_rad = math.atan2(-up, across) - math.asin(first_m * across / radius_m)
        sine = _CLIMB_SINE - max(_CLIMB_SINE - math.sin(first_rad), 0) * first_m / range_m
        round_rad = math.atan2(range_m * math.sqrt(1 - sine**2), radius_m + range_m * sine)
        widest_m = max(_WIDEST_SINE * radius_m, first_m * across)
        dip_rad = math.asin(sine) + round_rad
        return max(dip_rad, math.acos(widest_m / range_m)) if widest_m < range_m else dip_rad


def approach(camera: Camera, cursor: Cursor, ground: Picker) -> Motion | None:
    """To a third of the range, while the ground under the cursor moves to the middle."""
    if (anchor := ground.pick(camera, cursor)) is None:
        return None
    ratio = min(max(1 / 3, _NEAREST_M / anchor.range_m), 1.0)
    # Ending no flatter than the line of sight keeps the way above it, where there is no ground.
    steeper_deg = min(math.degrees(lens_ray(camera, cursor)[2]), 0.0)

    def camera_at(share: float) -> Camera:
        held = cursor[0] * (1 - share), cursor[1] * (1 - share)
        moved = replace(camera, pitch_deg=max(camera.pitch_deg + steeper_deg * share, -90.0))
        sight = sight_of(moved, held)
        moved = pinned(moved, anchor, sight, ground.ellipsoid, anchor.range_m * ratio**share)
        return raised_clear(moved, anchor, sight, ground)

    return eased(_APPROACH_S, camera_at)


def magnified(
    camera: Camera, cursor: Cursor, notches: float, ground: Picker, above_ground_m: float
) -> Camera:
    """It turns on the spot to keep what is under the cursor; looking steeply down, it moves."""
    fov_deg = camera.fov_deg * _RATIO_PER_NOTCH ** min(max(notches, -_MAX_NOTCHES), _MAX_NOTCHES)
    narrowest_deg, widest_deg = min(_LENS_DEG[0], camera.fov_deg), max(_LENS_DEG[1], camera.fov_deg)
    changed = replace(camera, fov_deg=min(max(fov_deg, narrowest_deg), widest_deg))
    if turned := aimed(changed, camera.ray(*cursor), cursor):
        return turned
    pan = Pan(camera, cursor, ground, above_ground_m)
    return pan.camera_at(cursor, changed.fov_deg) if pan.holds_ground else changed
