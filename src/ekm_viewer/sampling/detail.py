"""Where a mosaic's data is, and how fine it is there."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles, Floats, Ints
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, angle_between


class Detail(NamedTuple):
    """A raster has one. A baked map has those of all that went into it."""

    extent: Cap
    reach_rad: float
    spacing_rad: float
    level: int
    """The coarsest that resolves it."""


class Details:
    def __init__(self, details: Sequence[Detail]) -> None:
        self.all = list(details)
        self._centres = np.array([one.extent.centre for one in details]).reshape(-1, 3)
        self._radii_rad = np.array([one.extent.radius_rad + one.reach_rad for one in details])
        self._spacings_rad = np.array([one.spacing_rad for one in details])
        self._levels = np.array([one.level for one in details], dtype=np.int64)

    def finest_level(self, normal: Doubles, window_steps: float, oversampling: int) -> int:
        """The finest level with any detail of its own within `window_steps` of a place."""
        apart = self._centres - normal
        half_chords = np.sqrt(np.einsum("ij,ij->i", apart, apart)) / 2
        gap_rad = np.maximum(2 * np.arcsin(np.minimum(half_chords, 1)) - self._radii_rad, 1e-12)
        in_reach = np.log2(window_steps * step_rad(0) / gap_rad)
        finest = np.minimum(self._levels + oversampling, in_reach).max(initial=0)
        return min(int(finest), FINEST_LEVEL)

    def finest_levels_at(self, normals: Doubles) -> Ints:
        """For each of many places (n, 3), the finest level of the data that may be there."""
        finest = np.zeros(len(normals), np.int64)
        least_cosines = np.cos(np.minimum(self._radii_rad + self._spacings_rad, np.pi)) - 1e-15
        batch = max((1 << 22) // max(len(self.all), 1), 1)
        for start in range(0, len(normals), batch):
            inside = self._centres @ normals[start : start + batch].T >= least_cosines[:, None]
            finest[start : start + batch] = (inside * self._levels[:, None]).max(axis=0, initial=0)
        return finest

    def finest_level_in(self, partition: Partition, oversampling: int) -> int:
        """The finest level with any detail of its own in a partition."""
        lats_rad = np.arcsin(np.clip(self._centres[:, 2], -1, 1))
        outside_rad = np.array([partition.outside_rad(lat) for lat in lats_rad.tolist()])
        finest = self._levels[outside_rad <= self._radii_rad].max(initial=0) + oversampling
        return min(int(finest), FINEST_LEVEL)

    def near(self, cap: Cap) -> list[Detail]:
        """Those that may touch a cap."""
        gap_rad = angle_between(self._centres, cap.centre) - self._radii_rad - cap.radius_rad
        return [self.all[i] for i in np.flatnonzero(gap_rad < 4 * self._spacings_rad)]


def nearness(patch: Patch, caps: Iterable[tuple[Cap, float]]) -> Floats:
    """For each sample: 1 within any cap, falling smoothly to 0 over the angle beside it."""
    result = np.zeros(patch.shape, np.float32)
    for cap, width_rad in caps:
        if part := patch.cropped(Cap(cap.centre, cap.radius_rad + width_rad)):
            columns, rows = (np.arange(n, dtype=np.float64) for n in (part.columns, part.rows))
            cosines = part.normals(columns, rows[:, None]) @ cap.centre
            near = 1 - (np.arccos(cosines.clip(-1, 1)) - cap.radius_rad) / width_rad
            own = result[part.y - patch.y :, part.x - patch.x :][: part.rows, : part.columns]
            np.maximum(own, near.clip(0, 1), out=own, casting="same_kind")
    return result * result * (3 - 2 * result)
