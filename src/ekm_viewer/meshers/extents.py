"""Where there is ground in view, and between which heights, for squares of any size and place."""

import math

import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles, Ints
from ekm_viewer.clipmap.blocks import ACROSS
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import BASE_LEVEL, BLOCK, UNIT_LEVEL, circle, to_turns


class Extents:
    """A pyramid over one partition's blocks in view, each level in toroidal order.

    It knows nothing of the other blocks, whose heights may not be loaded. So what a mesher makes
    of it does not depend on where the viewer has been.
    """

    def __init__(self, mesh: MeshPlan) -> None:
        self._mesh = mesh
        spanned = 1 << (2 * mesh.state.rings.half_blocks + 3).bit_length()
        self._count = count = max(spanned, ACROSS << BASE_LEVEL)
        x, y, own = mesh.blocks
        top_m, relief_m = mesh.bounds.top_m, mesh.bounds.relief_m
        levels = np.arange(BASE_LEVEL, mesh.levels.stop)
        above, block = np.nonzero(levels[:, None] <= own)
        shift = own[block] - levels[above]
        slots = self._slots(levels[above], x[block] >> shift, y[block] >> shift)
        self._table = np.full((2, UNIT_LEVEL * count * count), -np.inf)
        """The lowest height, negated, and the highest."""
        self._whole = np.array([[(relief_m - top_m).max()], [top_m.max()]])
        np.maximum.at(self._table[0], slots, (relief_m - top_m)[block])
        np.maximum.at(self._table[1], slots, top_m[block])

    @property
    def in_view(self) -> Bytes:
        """1 for each square with ground in view. The levels' rows follow each other."""
        return np.asarray(np.isfinite(self._table[1]), np.uint8).reshape(-1, self._count)

    def level_at(self, turns: Doubles, half_turns: Doubles | float) -> Ints:
        """The finest level that is drawn anywhere in squares round places (2, n)."""
        level = self._reaching(np.maximum(self._from_centre(turns) - half_turns, 1e-12))
        return np.clip(level, self._mesh.levels[0], self._mesh.levels[-1])

    def of_squares(self, turns: Doubles, half_turns: Doubles) -> Doubles:
        """The lowest height, negated, and the highest, (2, n); −∞ where nothing is in view.

        Middles and half sides are (2, n), and no rectangle is higher than it is wide.
        """
        fitting = np.floor(np.log2(BLOCK / circle(0) / 2 / half_turns[0])).astype(np.int64)
        reaching = self._reaching(self._from_centre(turns) + half_turns[0])
        level = np.clip(np.minimum(fitting, reaching), BASE_LEVEL, self._mesh.levels[-1])
        edges = np.array([turns - half_turns, turns + half_turns]) * (circle(0) // BLOCK << level)
        x, y = np.floor(edges).astype(np.int64).transpose(1, 0, 2)
        found = self._table.take(self._slots(level, x, y[:, None]).reshape(4, -1), axis=1)
        return np.where(fitting < BASE_LEVEL, self._whole, found.max(axis=1))

    def of_caps(self, normals: Doubles, radius_rad: Doubles) -> Doubles:
        """The same, for the ground round places (n, 3) that the partition owns."""
        partition = self._mesh.centre.partition
        phi, theta = partition.to_grid(normals)
        widening = 1 / np.cos(np.minimum(np.abs(theta) + radius_rad, 1.4))
        half_turns = np.array([radius_rad * widening, radius_rad]) / math.tau
        found = self.of_squares(np.array([phi, theta]) / math.tau + to_turns(0), half_turns)
        return np.where(partition.grid_outside_rad(phi, theta) < radius_rad, found, -np.inf)

    def _slots(self, level: Ints, x: Ints, y: Ints) -> Ints:
        count, last = self._count, np.minimum(self._count, ACROSS << level) - 1
        return np.asarray((level * count + (y & last)) * count + (x & last))

    def _from_centre(self, turns: Doubles) -> Doubles:
        offsets = turns - np.array(self._mesh.centre.turns)[:, None]
        return np.asarray(np.abs(offsets - np.rint(offsets)).max(axis=0))

    def _reaching(self, turns: Doubles) -> Ints:
        levels = np.log2(self._mesh.rings.reach_cells / circle(0) / turns)
        return np.asarray(np.floor(levels), np.int64)


def cylinders(
    normals: Doubles, radius_rad: Doubles, low_m: Doubles, high_m: Doubles, ellipsoid: Ellipsoid
) -> Cylinders:
    """Round the ground within an angle of places (n, 3)."""
    curvature_m = ellipsoid.a_m**2 / ellipsoid.b_m + np.maximum(high_m, 0)
    radius_m = curvature_m * radius_rad
    floor_m = low_m - radius_m * radius_rad / 2
    return Cylinders.of(ellipsoid, normals, radius_m, floor_m, low_m, high_m)
