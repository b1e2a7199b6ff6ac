"""Which levels a view wants, and where they are centred."""

import math
from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.grid import BASE_LEVEL, BLOCK, circle, level_of, to_turns
from ekm_viewer.geodesy.partition import BORDER_RAD, Partition
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG

MORPH_START = 0.8
"""Heights blend to the next coarser level over the outer fifth of a level."""

MIN_HALF_BLOCKS = 6
"""Smaller rings would not nest."""

_USUAL_TANGENT = math.tan(math.radians(DEFAULT_FOV_DEG) / 2)
_CENTRE_LIMIT_RAD = math.radians(60)
"""Keeps a centre away from the grid's poles when the viewer is far from the partition."""


@dataclass(frozen=True, order=True)
class Rings:
    """The size of the mesh's levels, which are square rings of blocks."""

    reach_cells: float
    """How far a level is sure to extend from the viewer, whichever way its centre snaps."""

    @classmethod
    def of(cls, half_blocks: int) -> "Rings":
        return cls((half_blocks - 1) * BLOCK)

    @classmethod
    def fitting(cls, width_px: int, fov_deg: float, cell_px: float) -> "Rings":
        """Cells look largest at a ring's inner edge: there they measure `cell_px` at most. Rings
        grow smoothly as the view narrows, so that zooming makes nothing jump."""
        usual = cls(width_px / _USUAL_TANGENT / cell_px)
        reach_cells = cls.of(max(usual.half_blocks, MIN_HALF_BLOCKS)).reach_cells
        return cls(reach_cells * max(_USUAL_TANGENT / math.tan(math.radians(fov_deg) / 2), 1))

    @property
    def half_blocks(self) -> int:
        """From a level's centre to its edge. Even, so that edges lie on the coarser blocks."""
        return 2 * math.ceil((self.reach_cells / BLOCK + 1) / 2)

    def finest(self, range_rad: float) -> float:
        """The fractional level whose reach is the distance to the nearest ground."""
        return max(level_of(range_rad / self.reach_cells), BASE_LEVEL)


def coarsest_level(horizon_rad: float) -> int:
    """The finest level that alone reaches the horizon, even with the smallest rings."""
    if horizon_rad > math.radians(25):
        return BASE_LEVEL
    # Near a partition's border, an angle on the ground spans up to 1.9 times as much of φ.
    step = 1.9 * horizon_rad / Rings.of(MIN_HALF_BLOCKS).reach_cells
    return max(math.floor(level_of(step)), BASE_LEVEL)


@dataclass(frozen=True)
class Filtering:
    """How fragments read the textures."""

    texel_px: float
    """A level gives way to the next finer one from where its texels look this large."""
    anisotropy: float
    """How many times as long as it is wide a pixel's footprint may be, for its width alone to
    choose the level."""
    is_frugal: bool = False
    """Whether each takes one tap, and levels blend by a dither."""


@dataclass(frozen=True)
class Centre:
    """Where a partition's levels are centred."""

    partition: Partition
    turns: tuple[float, float]
    outside_rad: float
    """How far that is outside the partition."""

    @classmethod
    def of(cls, partition: Partition, normal: Doubles) -> "Centre":
        phi, theta = partition.to_grid(normal)
        theta = min(max(theta, -_CENTRE_LIMIT_RAD), _CENTRE_LIMIT_RAD)
        from_middle = abs(theta)
        if partition is not Partition.EQUATORIAL:
            phi = min(max(phi, -_CENTRE_LIMIT_RAD), _CENTRE_LIMIT_RAD)
            from_middle = math.acos(math.cos(phi) * math.cos(theta))
        return cls(partition, (to_turns(phi) % 1, to_turns(theta)), from_middle - BORDER_RAD)

    def limit(self, level: int, rings: Rings) -> int:
        """`level`, or the last one before it whose ring may reach the partition."""
        if self.outside_rad > 0:
            corner_cells = 1.5 * (rings.half_blocks + 2) * BLOCK
            level = min(level, math.floor(level_of(self.outside_rad / corner_cells)))
        return max(level, BASE_LEVEL)

    def snapped(self, level: int) -> tuple[int, int]:
        """In blocks, on the next coarser level's grid of blocks, so that vertices never swim."""
        scale = circle(level) / (2 * BLOCK)
        return 2 * round(self.turns[0] * scale), 2 * round(self.turns[1] * scale)


def horizon_rad(radius_m: float, eye_m: float, peak_m: float) -> float:
    """How far round a sphere a peak can be and still show. Heights count from the sphere."""
    return sum(math.acos(radius_m / (radius_m + max(h, 0.0))) for h in (eye_m, peak_m))
