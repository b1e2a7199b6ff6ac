"""A coarse grid of the ground over the user's DEMs, and the most striking place in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Floats
from ekm_viewer.compositing import sheets
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, circle, level_of, step_rad, to_turns
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.navigation.vantage import Landmark
from ekm_viewer.providers.provider import Provider
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.terrain.cells import patch_around
from ekm_viewer.terrain.query import Terrain

_SAMPLES_ACROSS = 256
_SURROUNDINGS_M = 12_000
"""The reach of the ground that a summit is to rise above, unless the DEM is small."""
_CANYON_HANDICAP = 1.3
"""Every mountain has its valleys, so a canyon must be this much deeper than a summit is high."""
_LEAST_PROMINENCE = 0.05
"""As a share of the rise of the ground around."""


@dataclass(frozen=True, eq=False)
class ReliefGrid:
    patch: Patch
    heights_m: Floats
    """As they are drawn, with the ground around the DEMs."""
    is_data: Bools
    radius_m: float
    pixel_m: float
    """The resolution of the finest of those DEMs."""

    @classmethod
    def read(
        cls, terrain: Terrain, own: Sequence[Provider], area: Cap, exact: bool
    ) -> "ReliefGrid":
        """`own` are the user's DEMs. Unless it must be `exact`, it does not wait for a large file
        to be reduced."""
        level = min(math.floor(level_of(2.5 * area.radius_rad / _SAMPLES_ACROSS)), FINEST_LEVEL)
        side = min(math.ceil(3.6 * area.radius_rad / step_rad(level)), _SAMPLES_ACROSS) + 2
        patch = patch_around(area.centre, level, side)

        def context() -> ReadContext:
            return EXACT if exact else ReadContext.for_draft()

        heights_m = terrain.stack.heights.heights_m(patch, context())
        coverage = sheets.coverage(own, patch, context())
        radius_m = terrain.ellipsoid.a_m
        pixel_m = radius_m * min(provider.spacing_rad for provider in own)
        return cls(patch, heights_m * terrain.exaggeration, coverage > 0.5, radius_m, pixel_m)

    @property
    def step_m(self) -> float:
        return step_rad(self.patch.level) * self.radius_m

    def at(self, normals: Doubles) -> tuple[Doubles, Bools]:
        """The heights at normals (m, n, 3), and whether they are data. Beyond the grid, the heights
        are those of its edge."""
        patch, turn = self.patch, circle(self.patch.level)
        phi, theta = patch.partition.to_grid(normals)
        column = (to_turns(phi) * turn - patch.x + turn / 2) % turn - turn / 2
        x, y = np.array([column, to_turns(theta) * turn - patch.y], np.float32)
        heights_m = cv2.remap(self.heights_m, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        is_data = cv2.remap(self.is_data.view(np.uint8), x, y, cv2.INTER_NEAREST)
        return heights_m.astype(float), is_data > 0

    def landmark(self) -> Landmark | None:
        """The place that stands highest above its surroundings, or lies far deeper below them.
        One near the edge counts for less. None if there is no data, or only a plane."""
        if not self.is_data.any():
            return None
        weights = self.is_data.astype(np.float32)
        reach = min(max(_SURROUNDINGS_M / self.step_m, 3), math.sqrt(weights.sum()) / 6)
        rows, columns = np.indices(weights.shape)
        # Without the tilt of the whole, the top edge of a hillside is no summit.
        terms = np.dstack([rows, columns, np.ones_like(rows)])
        tilt = np.linalg.lstsq(terms[self.is_data], self.heights_m[self.is_data], rcond=None)[0]
        offsets_m = self.heights_m - terms @ tilt
        total_m, inside = (
            cv2.GaussianBlur(plane, (0, 0), reach, borderType=cv2.BORDER_CONSTANT)
            for plane in (offsets_m * weights, weights)
        )
        above_m = (offsets_m - total_m / np.maximum(inside, 1e-6)) * weights
        is_summit = _CANYON_HANDICAP * above_m.max() >= -above_m.min()
        # Of two summits that stand out alike, the higher is the better known.
        own_m = self.heights_m[self.is_data]
        fame = np.interp(self.heights_m, [own_m.min(), own_m.max()], [1, 2])
        merit = (above_m * fame if is_summit else -above_m) * inside**0.4
        merit[~self.is_data] = -1
        row, column = np.unravel_index(merit.argmax(), merit.shape)
        is_near = self.is_data & (np.hypot(rows - row, columns - column) <= 2 * reach)
        height_m = float(self.heights_m[row, column])
        base_m = float(np.percentile(self.heights_m[is_near], 10 if is_summit else 90))
        if merit[row, column] <= _LEAST_PROMINENCE * abs(height_m - base_m):
            return None
        normal = self.patch.normals(np.array(column), np.array(row))
        return Landmark(normal, height_m, height_m - base_m, self.pixel_m)
