"""Where a mosaic's data is, and how fine it is there."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles, Floats, Ints
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, step_rad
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
        self._reaches: dict[tuple[float, int], tuple[Doubles, Ints, Doubles]] = {}

    def finest_levels(
        self, normals: Doubles, oversampling: int = 0, window_steps: float = 0
    ) -> Any:
        """The finest level with any detail of its own within that many of its steps of each
        place (n, 3). One place gives a number."""
        if (key := (window_steps, oversampling)) not in self._reaches:
            self._reaches[key] = self._reach_table(*key)
        centres, levels, least_cosines = self._reaches[key]
        if normals.ndim == 1:
            return levels.item((centres @ normals >= least_cosines).argmax())
        batches = np.array_split(normals, len(normals) * len(levels) // (1 << 22) + 1)
        return np.concatenate(
            [levels[(one @ centres.T >= least_cosines).argmax(axis=1)] for one in batches]
        )

    def _reach_table(self, window_steps: float, oversampling: int) -> tuple[Doubles, Ints, Doubles]:
        """Caps within which each level is wanted, the finest first. The last holds everything."""
        own = np.minimum(self._levels + oversampling, FINEST_LEVEL)
        every = np.arange(FINEST_LEVEL + 1)[:, None]
        levels, which = (
            index[::-1] for index in np.nonzero(every <= own if window_steps else every == own)
        )
        margins_rad = (
            window_steps * step_rad(0) / 2.0**levels if window_steps else self._spacings_rad[which]
        )
        cosines = np.cos(np.minimum(self._radii_rad[which] + margins_rad, np.pi)) - 1e-15
        return (
            np.vstack([self._centres[which], np.zeros(3)]),
            np.append(levels, 0),
            np.append(cosines, -1),
        )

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
