"""The grid of samples and tiles that is laid over each partition.

Level 0 has one tile of 256 samples round a full turn, and each level halves the step. Indices
count east from φ = −180° and north from θ = −180°, so that none is negative.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap

TILE = 256
"""Samples along a tile's side."""

GUTTER = 8
"""Texels that a texture's tile has of its neighbours on each side, for filtering. Anisotropic
taps reach that far, and it is whole blocks of BC1."""

BLOCK = 32
"""Cells along the side of a block, the unit of culling and drawing."""

FLOOR = 8
"""Cells along the side of a square whose lowest height can hide what lies behind it."""

STRIDES = (1, 2, 4, 8, 16)
"""A block is drawn with every sample, every second one, and so on."""

BASE_LEVEL = 2
"""The mesh's coarsest level, which covers the whole planet."""

FINEST_LEVEL = 23
"""1.9 cm on Earth."""

UNIT_LEVEL = 24
"""A turn has 2³² steps at this level, so 32-bit integers wrap just as angles do."""

_FLOAT32_LEVEL = 8
"""Up to this level, float32 places a sample to a few thousandths of a step, and is much faster."""
_DEGREE = 180 / math.pi


def circle(level: int) -> int:
    """Samples round a full turn."""
    return TILE << level


def step_rad(level: int) -> float:
    return math.tau / circle(level)


def level_of(spacing_rad: float) -> float:
    """The fractional level that has this step."""
    return math.log2(step_rad(0) / spacing_rad)


def resolving_level(spacing_rad: float) -> int:
    """The coarsest level that keeps the detail of data with this spacing."""
    return min(max(math.ceil(level_of(spacing_rad) - 0.02), 0), FINEST_LEVEL)


def to_turns(angle_rad: float) -> float:
    """A grid angle as a share of the circle: times `circle(level)`, it is an index."""
    return angle_rad / math.tau + 0.5


@dataclass(frozen=True)
class Patch:
    """A rectangle of samples. Arrays over it are (rows, columns), the southern row first."""

    partition: Partition
    level: int
    x: int
    y: int
    columns: int
    rows: int
    centred: bool
    """Whether samples lie in the middles of cells, as texels do, or on their corners."""

    @classmethod
    def of_tile(
        cls, partition: Partition, level: int, x: int, y: int, centred: bool, gutter: int = 0
    ) -> "Patch":
        """Corners include the first row and column of the next tile, to close the last cells."""
        size = TILE + 2 * gutter + (not centred)
        return cls(partition, level, x * TILE - gutter, y * TILE - gutter, size, size, centred)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def padded(self, width: int) -> "Patch":
        """With so many more samples on each side."""
        columns, rows = self.columns + 2 * width, self.rows + 2 * width
        return replace(self, x=self.x - width, y=self.y - width, columns=columns, rows=rows)

    def phi_rad(self, column: Doubles) -> Doubles:
        return (self.x + 0.5 * self.centred + column) * step_rad(self.level) - math.pi

    def theta_rad(self, row: Doubles) -> Doubles:
        return (self.y + 0.5 * self.centred + row) * step_rad(self.level) - math.pi

    def normals(self, column: Doubles, row: Doubles) -> Doubles:
        return self.partition.to_normal(self.phi_rad(column), self.theta_rad(row))

    def lon_lat_deg(self, column: Doubles, row: Doubles) -> tuple[Doubles, Doubles]:
        """The same places as `normals`. The arguments broadcast."""
        phi, theta = self.phi_rad(column), self.theta_rad(row)
        if self.level <= _FLOAT32_LEVEL:
            phi, theta = phi.astype(np.float32), theta.astype(np.float32)
        cos_theta = np.cos(theta)
        x, y, z = cos_theta * np.cos(phi), cos_theta * np.sin(phi), np.sin(theta)
        if self.partition is not Partition.EQUATORIAL:
            x, z = (-z, x) if self.partition is Partition.NORTH else (z, -x)
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))
        lon_deg, lat_deg = (np.multiply(angle, _DEGREE, dtype=float) for angle in (lon, lat))
        # In float32 a right angle is a little over 90°, which PROJ refuses.
        return lon_deg.clip(-180, 180), lat_deg.clip(-90, 90)

    def all_lon_lat_deg(self) -> tuple[Doubles, Doubles]:
        columns, rows = (np.arange(count, dtype=np.float64) for count in (self.columns, self.rows))
        return self.lon_lat_deg(columns[None, :], rows[:, None])

    def cropped(self, cap: Cap) -> "Patch | None":
        """The part that holds all its samples within a cap, or None if there are none."""
        step = step_rad(self.level)
        phi, theta = (float(angle) for angle in self.partition.to_grid(cap.centre))
        if abs(theta) + cap.radius_rad > 1.4:
            return self
        half_x = cap.radius_rad / math.cos(abs(theta) + cap.radius_rad) / step + 1
        half_y = cap.radius_rad / step + 1
        turn = circle(self.level)
        x, y = to_turns(phi) * turn, to_turns(theta) * turn
        x += round((self.x + self.columns / 2 - x) / turn) * turn
        x0, x1 = self.x, self.x + self.columns
        if x - turn + half_x < x0 and x + turn - half_x > x1:  # It does not come round again.
            x0, x1 = max(x0, math.floor(x - half_x)), min(x1, math.ceil(x + half_x))
        y0, y1 = max(self.y, math.floor(y - half_y)), min(self.y + self.rows, math.ceil(y + half_y))
        if x0 >= x1 or y0 >= y1:
            return None
        return Patch(self.partition, self.level, x0, y0, x1 - x0, y1 - y0, self.centred)

    @cached_property
    def cap(self) -> Cap:
        middle = self.normals(np.array((self.columns - 1) / 2), np.array((self.rows - 1) / 2))
        return Cap(middle, math.hypot(self.columns, self.rows) / 2 * step_rad(self.level))
