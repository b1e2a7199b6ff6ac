"""The bounding volumes of blocks: upright cylinders."""

from dataclasses import dataclass

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles
from ekm_viewer.geodesy.ellipsoid import Ellipsoid


@dataclass(frozen=True)
class Cylinders:
    """The last axis of each field runs over them. One table holds all, so that picking is quick."""

    table: Doubles

    @classmethod
    def of(
        cls,
        ellipsoid: Ellipsoid,
        up: Doubles,
        radius_m: Doubles,
        floor_m: Doubles,
        low_m: Doubles,
        high_m: Doubles,
    ) -> "Cylinders":
        """Round ground between two heights, at normals (n, 3). Its curve reaches the floor."""
        half_m = (high_m - floor_m) / 2
        sizes_m = [radius_m, half_m, np.hypot(radius_m, half_m), high_m, high_m - low_m]
        return cls(np.concatenate([ellipsoid.to_ecef(up, floor_m + half_m).T, up.T, sizes_m]))

    @classmethod
    def empty(cls, count: int) -> "Cylinders":
        return cls(np.zeros((11, count)))

    def __getitem__(self, some: Array) -> "Cylinders":
        """By indices, or by a mask."""
        return Cylinders(
            self.table[:, some] if some.dtype == bool else self.table.take(some, axis=1)
        )

    middle_ecef = property(lambda self: self.table[:3])
    up = property(lambda self: self.table[3:6])
    radius_m = property(lambda self: self.table[6])
    half_height_m = property(lambda self: self.table[7])
    sphere_radius_m = property(lambda self: self.table[8])
    top_m = property(lambda self: self.table[9])
    relief_m = property(lambda self: self.table[10], doc="The range of the ground's heights.")
