"""The three partitions: longitude/latitude grids (φ, θ) of the normal, in rotated frames.

No grid comes near its own poles, so the aspect and area of a cell stay within [0.71, 1].
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import angles, unit_vector

BORDER_RAD = math.pi / 4

FRAMES = np.array(
    [np.eye(3), [[0, 0, 1], [0, 1, 0], [-1, 0, 0]], [[0, 0, -1], [0, 1, 0], [1, 0, 0]]]
)
"""The rotation from ECEF axes to each partition's."""


class Partition(IntEnum):
    EQUATORIAL = 0
    NORTH = 1
    SOUTH = 2

    @property
    def frame(self) -> Doubles:
        return np.asarray(FRAMES[self])

    def to_grid(self, normal: Doubles) -> tuple[Any, Any]:
        """(φ, θ) in radians of ECEF normals (..., 3)."""
        return angles(normal @ self.frame.T)

    def to_normal(self, phi_rad: ArrayLike, theta_rad: ArrayLike) -> Doubles:
        return unit_vector(phi_rad, theta_rad) @ self.frame

    def outside_rad(self, lat_rad: float) -> float:
        """How far a latitude lies outside this partition; negative inside."""
        if self is Partition.EQUATORIAL:
            return abs(lat_rad) - BORDER_RAD
        return BORDER_RAD - (lat_rad if self is Partition.NORTH else -lat_rad)

    def grid_outside_rad(self, phi_rad: ArrayLike, theta_rad: ArrayLike) -> Doubles:
        """`outside_rad` for grid angles. It grows with |φ| and with |θ|, or stays."""
        theta = np.minimum(np.abs(theta_rad), math.pi / 2)
        if self is Partition.EQUATORIAL:
            return np.asarray(theta + np.zeros_like(phi_rad) - BORDER_RAD)
        phi = np.minimum(np.abs(phi_rad), math.pi / 2)
        return np.asarray(np.arccos(np.cos(phi) * np.cos(theta)) - BORDER_RAD)
