"""The point on the ground that the levels are centred on, and how far away it is."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.arrays import Bools, Doubles
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import step_rad
from ekm_viewer.geodesy.sphere import arc, normal_at, rotation
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG
from ekm_viewer.streaming.ground import Ground, Spot
from ekm_viewer.streaming.tiles import TileKey

NORMAL_TANGENT = math.tan(math.radians(DEFAULT_FOV_DEG) / 2)
"""Levels are sized for this field of view. A narrower one moves them toward what is seen."""

_CLOSEST_M = 0.05
_ALONG_THE_EDGE = (-1.0, -0.5, 0.0, 0.5, 1.0)
_STEP_RATIO = 1.1
_CELLS_AWAY = 128
"""A step of a ray reads a level that puts it about this many cells from the eye."""
_GRAZING = 0.01
_ANY_GROUND_M = 25e3
_PEAKS_SHOW_M = 400e3
"""From beyond the horizon."""


@dataclass(frozen=True)
class Probe:
    """The ground under a point, at the detail that the point's own height calls for."""

    height_m: float
    missing: list[TileKey]
    """Tiles that would improve the answer, coarsest first."""


@dataclass(frozen=True)
class Focus:
    normal: Doubles
    range_m: float
    """From the eye to the nearest ground that matters."""
    missing: list[TileKey]


def probe(ground: Ground, rings: Rings, normal: Doubles, alt_m: float, radius_m: float) -> Probe:
    """From coarse to fine, so that the answer does not depend on what else is cached."""
    spot, deepest = Spot.at(normal), ground.finest_level(normal)
    height_m, missing = 0.0, []
    for level in range(rings.base_level, deepest + 1):
        if (found := ground.cached_height_m(spot, level)) is None:
            missing.append(spot.key(level))
        else:
            height_m = found
        if level + 1 > rings.finest(max(alt_m - height_m, _CLOSEST_M) / radius_m):
            break
    return Probe(height_m, missing)


def find_focus(ground: Ground, rings: Rings, view: View) -> Focus:
    camera, ellipsoid = view.camera, view.ellipsoid
    below = probe(ground, rings, view.normal, camera.alt_m, ellipsoid.a_m)
    nadir = Focus(view.normal, max(camera.alt_m - below.height_m, _CLOSEST_M), below.missing)
    zoom = view.tangents[0] / NORMAL_TANGENT
    if zoom >= 1:
        return nadir

    # Aim at the middle of the picture, unless its lower edge is much closer: ground that lies
    # before the centre loses detail as quickly as ground beyond it.
    lower = -view.tangents[1] / view.tangents[0]
    rays = np.array([*(camera.ray(right, lower) for right in _ALONG_THE_EDGE), view.axes[2]])
    ranges_m = _Sight(ground, rings, view, nadir.missing).ranges_m(rays, nadir.range_m)
    if math.isinf(near_m := float(ranges_m.min())):
        return nadir
    aim = near_m * rays[len(_ALONG_THE_EDGE) // 2]
    if math.isfinite(ranges_m[-1]):
        onward = ranges_m[-1] * rays[-1] - aim
        aim += onward * min(1.0, 0.4 * zoom * near_m / (float(np.linalg.norm(onward)) + 1e-9))
    target = normal_at(*ellipsoid.from_ecef(view.eye_ecef + aim)[:2])
    # The share grows from nothing, so that zooming never makes the levels jump.
    share = 1 - zoom**2
    normal = rotation(share * arc(view.normal, target)) @ view.normal
    range_m = nadir.range_m + share * (near_m - nadir.range_m)
    return Focus(normal, max(range_m, _CLOSEST_M), nadir.missing)


@dataclass(frozen=True)
class _Sight:
    """Where rays meet the ground, by steps along them over tiles that suit each distance."""

    ground: Ground
    rings: Rings
    view: View
    missing: list[TileKey]

    def ranges_m(self, rays: Doubles, height_m: float) -> Doubles:
        """Infinite for sky. Ground that is still loading stops a ray, which errs toward near."""
        farthest_m = math.sqrt(height_m * (height_m + 2 * self.view.ellipsoid.a_m)) + _PEAKS_SHOW_M
        count = math.ceil(math.log(2 * farthest_m / height_m, _STEP_RATIO))
        steps_m = np.tile(height_m / 2 * _STEP_RATIO ** np.arange(count), (len(rays), 1))
        ends_m, hits = self._first_below(rays, steps_m)
        shares = np.linspace(1 / _STEP_RATIO, 1, 24)
        closer_m, _ = self._first_below(rays[hits], ends_m[hits, None] * shares)
        ranges_m = np.full(len(rays), np.inf)
        ranges_m[hits] = closer_m
        return ranges_m

    def _first_below(self, rays: Doubles, steps_m: Doubles) -> tuple[Doubles, Bools]:
        ellipsoid = self.view.ellipsoid
        lon_deg, lat_deg, gap_m = ellipsoid.from_ecef(
            self.view.eye_ecef + rays[:, None] * steps_m[..., None]
        )
        # No tile is needed above all ground, nor once a ray has sunk below all ground.
        low = (gap_m < _ANY_GROUND_M) & ~np.logical_or.accumulate(gap_m < -_ANY_GROUND_M, axis=1)
        if low.any():
            levels = np.log2(_CELLS_AWAY * step_rad(0) * ellipsoid.a_m / steps_m[low]).astype(
                np.int64
            )
            levels = levels.clip(self.rings.base_level, self.ground.finest_level(self.view.normal))
            gap_m[low] -= self.ground.cached_heights_m(
                normal_at(lon_deg[low], lat_deg[low]), levels, self.missing
            )
        # A crest that a ray all but grazes may rise into view between two steps.
        climbing = np.diff(gap_m, axis=1, append=gap_m[:, -1:]) > 0
        below = ~(gap_m > 0) | (climbing & (gap_m < _GRAZING * steps_m))
        first = np.where(below.any(axis=1), below.argmax(axis=1), -1)
        return steps_m[np.arange(len(rays)), first], np.asarray(below.any(axis=1))
