"""A low camera that shows a summit or a canyon, chosen by casting rays from places around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Doubles
from ekm_viewer.geodesy.sphere import lon_lat_deg
from ekm_viewer.navigation.camera import Camera

Ground = Callable[[Doubles], tuple[Doubles, Bools]]
"""The heights at normals (m, n, 3), and whether each is of the data that is to be shown."""

_HEADINGS_DEG = range(0, 360, 15)
_SIDE_LIT_DEG = 5
"""The usual sun lights this heading, and its opposite, from the side."""
_DISTANCES = (1.0, 0.75, 0.5, 1.3)
"""In multiples of that at which the relief is `_RELIEF_IN_WIDTHS` of the picture's width high."""
_RELIEF_IN_WIDTHS = 0.105
_NEAREST_PIXELS = 120
"""From nearer than this many of its pixels, a DEM is a blur."""
_SUMMIT_DIPS_DEG = np.array([-3.0, -1, 1, 4, 8, 13])
_CANYON_DIPS_DEG = np.array([14.0, 17, 20])
"""How far below the level the eye may see the landmark."""
_RAYS = np.linspace(-1, 1, 9)
"""In half-widths of the picture."""
_AHEAD = len(_RAYS) // 2
_RANGES = 2 ** (np.arange(-32, 25) / 8)
"""Along each ray, in distances to the landmark."""
_SKYLINE = 0.38
"""Where the highest ground ahead stands, in half-heights above the picture's middle."""
_LEAST_DATA = 0.5
"""The share of the ground in the picture that must be the data's."""
_OUTSIDE = 0.8
"""What a camera keeps of its merit if it does not stand over the data."""


@dataclass(frozen=True, eq=False)
class Landmark:
    normal: Doubles
    height_m: float
    relief_m: float
    """How far it rises above its surroundings. That of a canyon's floor is negative."""
    pixel_m: float
    """The resolution of its DEM."""

    def distance_m(self, fov_deg: float) -> float:
        """From here it looks best."""
        width_m = abs(self.relief_m) / _RELIEF_IN_WIDTHS
        return max(width_m / 2 / _tangent(fov_deg), _NEAREST_PIXELS * self.pixel_m)


class _Choice(NamedTuple):
    merit: float
    camera: Camera


def vantage(
    landmark: Landmark, ground: Ground, radius_m: float, fov_deg: float, aspect: float
) -> Camera | None:
    """The best of some hundred cameras; None if none has the landmark, the sky and enough data."""
    choices = []
    for heading_deg in _HEADINGS_DEG:
        over = Camera(*lon_lat_deg(landmark.normal), 0.0, heading_deg, 0.0, fov_deg)
        for share in _DISTANCES:
            distance_rad = share * landmark.distance_m(fov_deg) / radius_m
            place = over.carried(over.axes[0] * distance_rad)
            merit, camera = _best_over(place, distance_rad, landmark, ground, radius_m, aspect)
            light = 0.25 + 0.75 * math.cos(math.radians(place.heading_deg - _SIDE_LIT_DEG)) ** 2
            within = 1 if ground(place.normal[None, None])[1].item() else _OUTSIDE
            choices.append(_Choice(merit * light * within * min(share, 1 / share), camera))
    best = max(choices, key=lambda choice: choice.merit)
    return best.camera if best.merit > 0 else None


def has_sky(
    camera: Camera, ground_m: Doubles, ranges_rad: Doubles, radius_m: float, aspect: float
) -> bool:
    """Whether ground at these ranges ahead stays under the top of the picture."""
    top_rad = math.radians(camera.pitch_deg) + _half_height_rad(camera.fov_deg, aspect)
    return bool(_elevation_rad(camera.alt_m, ground_m, ranges_rad, radius_m).max() < top_rad)


def _elevation_rad(
    eye_m: Array | float, ground_m: Array, range_rad: Array, radius_m: float
) -> Doubles:
    """How far above the level an eye sees ground at that height and range."""
    out_m = radius_m + ground_m
    return np.arctan2(out_m * np.cos(range_rad) - radius_m - eye_m, out_m * np.sin(range_rad))


def _half_height_rad(fov_deg: float, aspect: float) -> float:
    return math.atan(_tangent(fov_deg) / aspect)


def _best_over(
    place: Camera,
    distance_rad: float,
    landmark: Landmark,
    ground: Ground,
    radius_m: float,
    aspect: float,
) -> _Choice:
    """The best altitude and pitch there. Arrays are (altitudes, rays, ranges)."""
    bearings = np.arctan(_RAYS * _tangent(place.fov_deg))[:, None, None]
    courses = np.cos(bearings) * place.course + np.sin(bearings) * place.axes[0]
    ranges_rad = distance_rad * _RANGES
    normals = np.cos(ranges_rad)[:, None] * place.normal + np.sin(ranges_rad)[:, None] * courses
    ground_m, is_data = ground(normals)

    is_summit, distance_m = landmark.relief_m > 0, distance_rad * radius_m
    dips_rad = np.radians(_SUMMIT_DIPS_DEG if is_summit else _CANYON_DIPS_DEG)
    eyes_m = landmark.height_m + distance_m * np.tan(dips_rad)
    elevations = _elevation_rad(eyes_m[:, None, None], ground_m, ranges_rad, radius_m)
    target = _elevation_rad(eyes_m, np.array(landmark.height_m), np.array(distance_rad), radius_m)
    horizon = -np.sqrt(2 * np.maximum(eyes_m - ground_m.min(), 0) / radius_m)
    skylines = np.maximum.accumulate(elevations, axis=2)
    half_rad = _half_height_rad(place.fov_deg, aspect)
    pitches = np.maximum(skylines[:, _AHEAD, -1], np.maximum(target, horizon)) - _SKYLINE * half_rad
    bottoms = np.tile((pitches - half_rad)[:, None, None], (len(_RAYS), 1))

    # Each sample of the ground fills the angle by which it raises the skyline.
    filled = np.diff(np.maximum(skylines, bottoms), axis=2, prepend=bottoms)
    filled /= np.maximum(filled.sum(axis=(1, 2), keepdims=True), 1e-9)
    data = (filled * is_data).sum(axis=(1, 2))
    blurred_m = max(0.2 * distance_m, _NEAREST_PIXELS / 3 * landmark.pixel_m)
    clear = 1 - filled[..., ranges_rad * radius_m < blurred_m].sum(axis=(1, 2))
    sky = np.mean(skylines[:, :, -1] < (pitches + 0.9 * half_rad)[:, None], axis=1)

    # An even slope is as dull as a plain, so it is the changes of slope that count.
    bends = np.abs(np.gradient(np.gradient(ground_m, ranges_rad * radius_m, axis=1), axis=1))
    rugged = 0.03 + (filled * np.minimum(bends, 0.08)).sum(axis=(1, 2))

    # How much of the landmark shows over the ground before it, and a summit over that behind.
    relief_rad = abs(landmark.relief_m) / distance_m
    if is_summit:
        before = elevations[:, _AHEAD, _RANGES < 0.7].max(axis=1)
        shown = np.clip((target - before) / (0.7 * relief_rad), 0, 1)
        behind = elevations[:, _AHEAD - 1 : _AHEAD + 2, _RANGES > 1.3].max(axis=(1, 2))
        above = (target - np.maximum(behind, horizon)) / relief_rad
        shown *= np.interp(above, [-1, 0, 0.25], [0.35, 0.7, 1])
    else:
        before = elevations[:, _AHEAD, _RANGES < 0.95].max(axis=1)
        shown = np.clip(1 + (target - before) / (0.5 * relief_rad), 0, 1)
    is_fit = (data >= _LEAST_DATA) & (target > pitches - 0.85 * half_rad)
    merits = is_fit * shown * data**3 * clear**2 * sky**2 * rugged * (1 + is_data.mean())
    best = int(merits.argmax())
    pitch_deg = float(np.clip(np.degrees(pitches[best]), -90, 90))
    return _Choice(merits[best], replace(place, alt_m=float(eyes_m[best]), pitch_deg=pitch_deg))


def _tangent(fov_deg: float) -> float:
    return math.tan(math.radians(fov_deg) / 2)
