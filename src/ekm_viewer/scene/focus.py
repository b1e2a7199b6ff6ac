"""The point on the ground that the levels are centred on, and how far away it is."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import arc, normal_at, rotation
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG
from ekm_viewer.streaming.tiles import TileKey
from ekm_viewer.terrain.query import Ground, Spot
from ekm_viewer.terrain.rays import RayCaster

NORMAL_TANGENT = math.tan(math.radians(DEFAULT_FOV_DEG) / 2)
"""Levels are sized for this field of view. A narrower one moves them toward what is seen."""

_CLOSEST_M = 0.05
_LEVELS_AT_ONCE = 3
_PLACES = np.array([[-1.0, -1], [-0.5, -1], [0, -1], [0.5, -1], [1, -1], [0, 0]])
"""Along the lower edge of the picture, and then its middle."""


@dataclass(frozen=True)
class GroundBelow:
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


def probe(
    ground: Ground, rings: Rings, normal: Doubles, alt_m: float, radius_m: float
) -> GroundBelow:
    """From coarse to fine, so that the answer does not depend on what else is cached."""
    spot, deepest = Spot.at(normal), ground.finest_level(normal)
    height_m, missing, level = 0.0, [], rings.base_level
    while True:
        if (found := ground.cached_height_m(spot, level)) is None:
            missing.append(spot.key(level))
        else:
            height_m = found
        wanted = min(int(rings.finest(max(alt_m - height_m, _CLOSEST_M) / radius_m)), deepest)
        if level >= wanted:
            break
        level = min(level + _LEVELS_AT_ONCE, wanted)
    return GroundBelow(height_m, missing)


def find_focus(ground: Ground, rings: Rings, view: View) -> Focus:
    camera, ellipsoid = view.camera, view.ellipsoid
    below = probe(ground, rings, view.normal, camera.alt_m, ellipsoid.a_m)
    nadir = Focus(view.normal, max(camera.alt_m - below.height_m, _CLOSEST_M), below.missing)
    zoom = view.tangents[0] / NORMAL_TANGENT
    if zoom >= 1 - 1e-9:
        return nadir

    # Aim at the middle of the picture, unless its lower edge is much closer: ground that lies
    # before the centre loses detail as quickly as ground beyond it.
    rays = view.rays(_PLACES)
    ranges_m = RayCaster(ground, view, rings.base_level, nadir.missing).ranges_m(
        rays, nadir.range_m
    )
    if math.isinf(near_m := float(ranges_m.min())):
        return nadir
    aim = near_m * rays[2]
    if math.isfinite(ranges_m[-1]):
        onward = ranges_m[-1] * rays[-1] - aim
        aim += onward * min(1.0, 0.4 * zoom * near_m / (float(np.linalg.norm(onward)) + 1e-9))
    target = normal_at(*ellipsoid.from_ecef(view.eye_ecef + aim)[:2])
    # The share grows from nothing, so that zooming never makes the levels jump.
    share = 1 - zoom**2
    normal = rotation(share * arc(view.normal, target)) @ view.normal
    range_m = nadir.range_m + share * (near_m - nadir.range_m)
    return Focus(normal, max(range_m, _CLOSEST_M), nadir.missing)
