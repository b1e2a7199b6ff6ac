"""Which levels a view wants, and where they are centred."""

import math
from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.grid import BLOCK, TILE, level_of, step_rad, to_turns
from ekm_viewer.geodesy.partition import BORDER_RAD, Partition

MORPH_START = 0.8
"""Heights blend to the next coarser level over the outer fifth of a level."""

USABLE_SHARE = 0.9
"""The share of a texture window that is drawn from. The rest is time for tiles to arrive."""

_CENTRE_LIMIT_RAD = math.radians(60)
"""Keeps a centre away from the grid's poles when the viewer is far from the partition."""


def whole_planet_level(window: int) -> int:
    """The finest level whose window goes all the way round."""
    return (window // TILE).bit_length() - 1


@dataclass(frozen=True)
class Rings:
    """The size of the mesh's levels, which are square rings of blocks."""

    window: int
    """Samples along the side of a level's window."""
    half_blocks: int
    """Blocks from a level's centre to its edge. Even, so that edges lie on the coarser blocks."""

    @classmethod
    def fitting(cls, window: int, focal_px: float, cell_px: float) -> "Rings":
        """Cells look largest at a ring's inner edge: there they measure `cell_px`, if they can."""
        wanted = 2 * math.ceil((2 * focal_px / cell_px / BLOCK + 1) / 2)
        return cls(window, min(max(wanted, 6), window // BLOCK // 2 - 2))

    @property
    def base_level(self) -> int:
        return whole_planet_level(self.window)

    @property
    def reach_cells(self) -> int:
        """How far a level is sure to extend from the viewer, whichever way its centre snaps."""
        return (self.half_blocks - 1) * BLOCK

    def finest(self, range_rad: float) -> float:
        """The fractional level whose reach is the distance to the nearest ground."""
        return max(level_of(range_rad / self.reach_cells), self.base_level)

    def coarsest(self, horizon_rad: float) -> int:
        """The finest level that alone reaches the horizon."""
        if horizon_rad > math.radians(25):
            return self.base_level
        # Near a partition's border, an angle on the ground spans up to 1.9 times as much of φ.
        step = 1.9 * horizon_rad / (MORPH_START * self.reach_cells)
        return max(math.floor(level_of(step)), self.base_level)


@dataclass(frozen=True)
class Centre:
    """Where a partition's levels are centred."""

    partition: Partition
    turns: tuple[float, float]
    outside_rad: float
    """How far that is outside the partition."""
    narrowing: float
    """The cosine of the angle from the middle of the viewer's own partition. Rings are this much
    smaller than their windows, so they are round and the same on both sides of a border."""

    @classmethod
    def of(cls, partition: Partition, normal: Doubles) -> "Centre":
        phi, theta = partition.to_grid(normal)
        theta = min(max(theta, -_CENTRE_LIMIT_RAD), _CENTRE_LIMIT_RAD)
        from_middle = abs(theta)
        if partition is not Partition.EQUATORIAL:
            phi = min(max(phi, -_CENTRE_LIMIT_RAD), _CENTRE_LIMIT_RAD)
            from_middle = math.acos(math.cos(phi) * math.cos(theta))
        lat = math.asin(min(abs(float(normal[2])), 1.0))
        return cls(
            partition,
            (to_turns(phi) % 1, to_turns(theta)),
            from_middle - BORDER_RAD,
            math.cos(BORDER_RAD - abs(lat - BORDER_RAD)),
        )

    def limit(self, level: int, window: int) -> int:
        """`level`, or the last one before it whose window still reaches the partition."""
        while (
            self.outside_rad > 0
            and level > 0
            and 0.75 * window * step_rad(level) < self.outside_rad
        ):
            level -= 1
        return level


def horizon_rad(radius_m: float, eye_m: float, peak_m: float) -> float:
    """How far round a sphere a peak can be and still show. Heights count from the sphere."""
    return sum(math.acos(radius_m / (radius_m + max(h, 0.0))) for h in (eye_m, peak_m))
