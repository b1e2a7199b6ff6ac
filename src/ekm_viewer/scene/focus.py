"""The point on the ground that the levels are centred on, and how far away it is."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.sphere import arc, normal_at, rotation
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG
from ekm_viewer.streaming.ground import Ground, Spot
from ekm_viewer.streaming.tiles import TileKey

NORMAL_TANGENT = math.tan(math.radians(DEFAULT_FOV_DEG) / 2)
"""Levels are sized for this field of view. A narrower one moves them toward what is seen."""

_CLOSEST_M = 0.05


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
    seen, target, target_m = below, view.normal, nadir.range_m
    for _ in range(2):
        rays = camera.ray(0, -view.tangents[1] / view.tangents[0]), view.axes[2]
        near_m, middle_m = (ellipsoid.ray_distance_m(view.eye_ecef, r, seen.height_m) for r in rays)
        if near_m is None:
            return nadir
        aim = view.eye_ecef + near_m * rays[0]
        if middle_m is not None:
            onward = view.eye_ecef + middle_m * rays[1] - aim
            aim = aim + onward * min(
                1.0, 0.4 * zoom * near_m / (float(np.linalg.norm(onward)) + 1e-9)
            )
        target, target_m = normal_at(*ellipsoid.from_ecef(aim)[:2]), near_m
        seen = probe(ground, rings, target, seen.height_m + near_m * zoom, ellipsoid.a_m)
        nadir.missing.extend(seen.missing)
    # The share grows from nothing, so that zooming never makes the levels jump.
    share = 1 - zoom**2
    normal = rotation(share * arc(view.normal, target)) @ view.normal
    return Focus(
        normal, max(nadir.range_m + share * (target_m - nadir.range_m), _CLOSEST_M), nadir.missing
    )
