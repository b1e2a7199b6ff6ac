"""The grid of samples and tiles that is laid over each partition.

Level 0 has one tile of 256 samples round a full turn, and each level halves the step. Indices
count east from φ = −180° and north from θ = −180°, so that none is negative.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap

TILE = 256
"""Samples along a tile's side."""

BLOCK = 32
"""Cells along the side of a block, the unit of culling and drawing."""

STRIDES = (1, 2, 4, 8, 16)
"""A block is drawn with every sample, every second one, and so on."""

FINEST_LEVEL = 23
"""1.9 cm on Earth."""

UNIT_LEVEL = 24
"""A turn has 2³² steps at this level, so 32-bit integers wrap just as angles do."""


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

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def phi_rad(self, column: Doubles) -> Doubles:
        return (self.x + 0.5 * self.centred + column) * step_rad(self.level) - math.pi

    def theta_rad(self, row: Doubles) -> Doubles:
        return (self.y + 0.5 * self.centred + row) * step_rad(self.level) - math.pi

    def normals(self, column: Doubles, row: Doubles) -> Doubles:
        return self.partition.to_normal(self.phi_rad(column), self.theta_rad(row))

    @cached_property
    def cap(self) -> Cap:
        middle = self.normals(np.array((self.columns - 1) / 2), np.array((self.rows - 1) / 2))
        return Cap(middle, math.hypot(self.columns, self.rows) / 2 * step_rad(self.level))
