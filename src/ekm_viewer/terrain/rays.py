"""Ray casts from the eye to the ground, by marching over the tiles in memory. None waits."""

import math
from dataclasses import dataclass

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles
from ekm_viewer.clipmap.levels import Rings
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import BASE_LEVEL, step_rad
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.navigation.ground import CLEARANCE_M
from ekm_viewer.terrain.query import Terrain

_STEP_RATIO = 1.1
_CELLS_AWAY = 128
"""A step of a ray reads a level that puts it about this many cells from the eye."""
_PIXELS_PER_CELL = 4
_MAX_CELLS_ACROSS = 512
"""All the tiles that a view reads must fit in memory at once."""
_GRAZING = 0.01
_ANY_GROUND_M = 25e3
_PEAKS_SHOW_M = 400e3
"""From beyond the horizon."""
_TO_A_POINT = 1 - np.geomspace(0.97, 0.02, 24)
"""Shares of the way. The ground that hides a point is most often close to it."""
_HIDDEN_BY_RAD, _HIDDEN_BY_M = 0.005, 300.0
"""The lesser of these allows for the coarseness of the levels that are read."""


@dataclass(frozen=True)
class RayCaster:
    terrain: Terrain
    view: View
    rings: Rings

    @property
    def ground_m(self) -> float:
        """The height of the ground under the eye."""
        return self.terrain.height_below_m(self.view.normal, self.view.camera.alt_m, self.rings)

    def ranges_m(self, rays: Doubles, height_m: float) -> Doubles:
        """Roughly, and infinite for sky, from `height_m` above the ground.

        Ground that is still loading stops a ray, which errs toward near.
        """
        steps_m = np.tile(self._steps_m(height_m, _STEP_RATIO), (len(rays), 1))
        ends_m, hits = self._first_near(rays, steps_m)
        shares = np.linspace(1 / _STEP_RATIO, 1, 24)
        closer_m, _ = self._first_near(rays[hits], ends_m[hits, None] * shares)
        ranges_m = np.full(len(rays), np.inf)
        ranges_m[hits] = closer_m
        return ranges_m

    def range_m(self, ray: Doubles) -> float | None:
        """To a fraction of a pixel, over the best tiles that there are. None for sky."""
        height_m = max(self.view.camera.alt_m - self.ground_m, CLEARANCE_M)
        steps_m = self._steps_m(height_m / 8, 1.015)
        # From far away, even such steps could pass through the planet.
        sea_m = self.view.ellipsoid.ray_distance_m(self.view.eye_ecef, ray, -_ANY_GROUND_M / 2)
        steps_m = steps_m if sea_m is None else np.append(steps_m[steps_m < sea_m], sea_m)
        found_m = None
        for _ in range(3):
            gap_m = self.gaps_m(ray[None], steps_m[None], sharp=True)[0]
            if not (gap_m <= 0).any():
                break
            if (first := int((gap_m <= 0).argmax())) == 0:
                return float(steps_m[0])
            found_m = float(np.interp(0, -gap_m[first - 1 : first + 1], steps_m[first - 1 :][:2]))
            steps_m = np.linspace(steps_m[first - 1], steps_m[first], 32)
        return found_m

    def heights_m(self, normals: Doubles, ranges_m: Doubles, sharp: bool = False) -> Doubles:
        """At the detail that suits each range; if `sharp`, at that which is drawn there."""
        across = min(self.view.size[0] / _PIXELS_PER_CELL, _MAX_CELLS_ACROSS) if sharp else 0
        cells = max(across / (2 * self.view.tangents[0]), _CELLS_AWAY)
        levels = np.log2(cells * step_rad(0) * self.view.ellipsoid.a_m / ranges_m).astype(np.int64)
        if sharp:
            levels = levels.clip(BASE_LEVEL, self.terrain.finest_levels(normals))
            return self.terrain.best_heights_m(normals, levels, BASE_LEVEL)
        levels = levels.clip(BASE_LEVEL, self.terrain.finest_levels(self.view.normal))
        return np.asarray(self.terrain.cached_heights_m(normals, levels))

    def sees(self, points_ecef: Doubles) -> Bools:
        """Whether no ground stands between the eye and each point."""
        offsets = points_ecef - self.view.eye_ecef
        ranges_m = np.linalg.norm(offsets, axis=1, keepdims=True)
        steps_m = ranges_m * _TO_A_POINT
        gap_m = self.gaps_m(offsets / ranges_m, steps_m)
        return np.asarray(
            ~(gap_m < -np.minimum(_HIDDEN_BY_RAD * steps_m, _HIDDEN_BY_M)).any(axis=1)
        )

    def _steps_m(self, height_m: float, ratio: float) -> Doubles:
        high_m = max(self.view.camera.alt_m, height_m)
        farthest_m = math.sqrt(high_m * (high_m + 2 * self.view.ellipsoid.a_m)) + _PEAKS_SHOW_M
        count = math.ceil(math.log(2 * farthest_m / height_m, ratio))
        return np.asarray(height_m / 2 * ratio ** np.arange(count))

    def gaps_m(self, rays: Doubles, steps_m: Doubles, sharp: bool = False) -> Doubles:
        """The height above the ground of each step of each ray."""
        lon_deg, lat_deg, gap_m = self.view.ellipsoid.from_ecef(
            self.view.eye_ecef + rays[:, None] * steps_m[..., None]
        )
        # No tile is needed above all ground, nor once a ray has sunk below all ground.
        limit_m = _ANY_GROUND_M * max(self.terrain.exaggeration, 1)
        low = (gap_m < limit_m) & ~np.logical_or.accumulate(gap_m < -limit_m, axis=1)
        if low.any():
            gap_m[low] -= self.heights_m(normal_at(lon_deg[low], lat_deg[low]), steps_m[low], sharp)
        return gap_m

    def _first_near(self, rays: Doubles, steps_m: Doubles) -> tuple[Doubles, Bools]:
        gap_m = self.gaps_m(rays, steps_m)
        # A crest that a ray all but grazes may rise into view between two steps.
        climbing = np.diff(gap_m, axis=1, append=gap_m[:, -1:]) > 0
        below = ~(gap_m > 0) | (climbing & (gap_m < _GRAZING * steps_m))
        first = np.where(below.any(axis=1), below.argmax(axis=1), -1)
        return steps_m[np.arange(len(rays)), first], np.asarray(below.any(axis=1))
