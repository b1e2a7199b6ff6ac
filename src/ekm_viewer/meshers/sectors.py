"""Bisection on the CPU, with an instanced grid in each leaf (HRTMR; Gasiński, 2010).

The leaves, *sectors*, are right triangles on a cube, and last from frame to frame. Splits and
merges are done for all sectors at once, in rounds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Doubles, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import cull, depths_m
from ekm_viewer.geodesy.grid import step_rad
from ekm_viewer.meshers.cube import CUBE_BITS, cube_mesh, cube_triangles
from ekm_viewer.meshers.extents import Extents, cylinders
from ekm_viewer.meshers.mesher import LINE_SLACK_PX, Mesher, Parameter, side_rad
from ekm_viewer.render.gl.program import grid_indices
from ekm_viewer.render.mesh import Instances, Mesh, Part, Shapes

_ORDERS = range(8)
_FIRST_PATH = 16
"""The cube's triangles count from here, so that a path's length tells its depth."""
_DEEPEST = 56
_MERGE_SHARE = 0.5
"""A share of the priority at which a sector splits."""
_MAX_SIDE_RAD = 0.08
"""A triangle with a longer side would show on the limb, and reach too far beyond a border."""
_SHORTEST_SIDE_CELLS = 0.75
_MAX_SECTORS = 400_000
_HASH = np.array([0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F, 0x165667B19E3779F9])
"""Odd and unrelated. The hash of a point is linear, so a side's is the sum of its ends'."""


def _grid(order: int) -> Array:
    """The half of a square grid next to its first vertex, split along the other diagonal."""
    cells = 1 << order
    row, column = np.divmod(grid_indices(cells).reshape(-1, 3), cells + 1)
    column = cells - column
    within = (row + column).max(axis=1) <= cells
    return np.reshape((row * (cells + 1) + column)[within, ::-1], (1, -1))


_GRIDS = Shapes([_grid(order) for order in _ORDERS], 4 ** np.array(_ORDERS))


@dataclass(frozen=True)
class Leaves:
    corners: Ints
    """(n, 3, 3), anticlockwise from the right angle."""
    paths: Ints
    """The triangle of the cube, and then a bit for each bisection: 1 for the second half."""
    priorities: Doubles
    """Above 1, a leaf is to split."""

    def __getitem__(self, some: Array) -> "Leaves":
        return Leaves(self.corners[some], self.paths[some], self.priorities[some])

    def __add__(self, other: "Leaves") -> "Leaves":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Leaves(*map(np.concatenate, pairs))


Judge = Callable[[Ints, Ints], Leaves]
"""It gives corners and paths their priorities."""


def depths_of(paths: Ints) -> Ints:
    return np.searchsorted(_FIRST_PATH << np.arange(1, _DEEPEST + 2), paths, "right")


def merged(leaves: Leaves, judge: Judge) -> Leaves:
    """Four leaves round a right angle become two, for as long as all four have a low priority."""
    while True:
        is_low = (leaves.priorities < _MERGE_SHARE) & (leaves.paths >= 2 * _FIRST_PATH)
        low = np.flatnonzero(is_low)
        apexes = leaves.corners[low, 0] @ _HASH
        _, diamond, sizes = np.unique(apexes, return_inverse=True, return_counts=True)
        if not (gone := low[sizes[diamond] == 4]).size:
            return leaves
        first = leaves[gone[leaves.paths[gone] & 1 == 0]]
        middle, apex, left = first.corners.transpose(1, 0, 2)
        parents = judge(np.stack([apex, left, 2 * middle - left], axis=1), first.paths >> 1)
        leaves = leaves[np.delete(np.arange(len(is_low)), gone)] + parents


def split(leaves: Leaves, judge: Judge) -> Leaves:
    """Halve the long sides of leaves with a high priority, until none is left.

    A leaf that has a halved side splits too, and is first halved along its own long side if that
    is another. So a coarser neighbour follows, and no vertex is left in the middle of a side.
    """
    halved = np.empty(0, np.int64)
    while True:
        ends = leaves.corners @ _HASH
        sides = ends[:, [1, 2, 0]] + ends[:, [2, 0, 1]]
        due = (leaves.priorities > 1) & (len(ends) < _MAX_SECTORS)
        halved = np.union1d(halved, sides[due, 0])
        is_halved = _among(sides, halved)
        due = np.asarray(is_halved.any(axis=1))
        if not due.any():
            return leaves
        # Only sides that some leaf still has whole need to be remembered.
        halved = np.union1d(sides[is_halved], sides[due, 0])
        apex, left, right = leaves.corners[due].transpose(1, 0, 2)
        middle, paths = (left + right) >> 1, leaves.paths[due] << 1
        halves = np.stack([middle, apex, left], axis=1), np.stack([middle, right, apex], axis=1)
        leaves = leaves[~due] + judge(np.concatenate(halves), np.concatenate([paths, paths + 1]))


def _among(values: Ints, ordered: Ints) -> Bools:
    if not ordered.size:
        return np.zeros(values.shape, bool)
    return np.asarray(ordered.take(np.searchsorted(ordered, values), mode="clip") == values)


class Sectors(Mesher):
    name = "sectors"
    parameters = (
        Parameter(
            "side",
            "Pixels that a triangle's long side may measure",
            lambda quality: min(1.75 * quality.cell_px, 48),
            (1, 48),
        ),
        Parameter(
            "triangles",
            "In the grid that fills a sector",
            "1024",
            choices=tuple(str(4**order) for order in _ORDERS),
        ),
    )
    leaves: Leaves | None = None

    def forget(self) -> None:
        self.leaves = None

    def mesh(self, parts: Sequence[Part]) -> Mesh:
        order = int(self.settings["triangles"]).bit_length() // 2
        refinement = _Refinement(parts, order, self.detail_px)
        if self.leaves is None:
            leaves = refinement.judge(cube_triangles(), _FIRST_PATH + np.arange(12))
        else:
            leaves = merged(
                refinement.judge(self.leaves.corners, self.leaves.paths), refinement.judge
            )
        self.leaves = split(leaves, refinement.judge)
        batches = refinement.batches(self.leaves)
        return cube_mesh(
            "meshers/sectors.vert", parts, batches, max(LINE_SLACK_PX, self.detail_px / 4)
        )


class _Refinement:
    """What one view makes of sectors."""

    def __init__(self, parts: Sequence[Part], order: int, side_px: float) -> None:
        self._mesh, self._order = parts[0].mesh, order
        self._extents = [Extents(part.mesh) for part in parts]
        self._side_rad = side_rad(side_px, self._mesh)
        finest = max(part.mesh.levels[-1] for part in parts)
        self._shortest_rad = _SHORTEST_SIDE_CELLS * step_rad(finest)

    def judge(self, corners: Ints, paths: Ints) -> Leaves:
        """The priority is the long side over the distance, and 0 out of view."""
        shown, _, distance_m, long_rad, _ = self._seen(corners)
        side = long_rad / 2**self._order
        allowed = self._side_rad * distance_m / self._mesh.state.lod_view.ellipsoid.a_m
        priorities = np.zeros(len(paths))
        priorities[shown] = side / allowed.clip(self._shortest_rad, _MAX_SIDE_RAD)
        # The grid of the smallest sector still has to lie on whole steps.
        is_last = depths_of(paths) >= min(2 * (CUBE_BITS - self._order), _DEEPEST)
        return Leaves(corners, paths, np.where(is_last, np.minimum(priorities, 1), priorities))

    def batches(self, leaves: Leaves) -> list[Instances]:
        leaves = leaves[leaves.priorities > 0]
        shown, bounds, distance_m, _, in_parts = self._seen(leaves.corners)
        records = np.empty((len(shown), 3, 4), np.int32)
        records[..., :3] = leaves.corners[shown]
        records[..., 3] = depths_of(leaves.paths[shown])[:, None]
        near_first = np.lexsort((leaves.paths[shown], distance_m))
        return [
            Instances(
                _GRIDS,
                np.full(len(own), self._order),
                records[own].reshape(-1, 12),
                partial(depths_m, bounds[own]),
            )
            for own in (near_first[is_in[near_first]] for is_in in in_parts)
        ]

    def _seen(self, corners: Ints) -> tuple[Ints, Cylinders, Doubles, Doubles, Bools]:
        """The sectors in view: their bounds, distances and long sides, and the parts they meet."""
        points = np.concatenate([corners, corners[:, 1:2] + corners[:, 2:]], axis=1).astype(float)
        points /= np.sqrt((points * points).sum(axis=2, keepdims=True))
        middles, spokes = points[:, 3], points[:, :3] - points[:, 3:]
        spokes_rad = 2 * np.arcsin(np.sqrt((spokes * spokes).sum(axis=2)) / 2)
        radius_rad = spokes_rad.max(axis=1)
        found = np.array([extents.of_caps(middles, radius_rad) for extents in self._extents])
        below_m, high_m = found.max(axis=0)
        on = np.flatnonzero(np.isfinite(high_m))
        view = self._mesh.state.lod_view
        bounds = cylinders(middles[on], radius_rad[on], -below_m[on], high_m[on], view.ellipsoid)
        seen = cull(bounds, view, self._mesh.range_m[0])
        shown = on[seen.blocks]
        long_rad, in_parts = spokes_rad[shown, 1:].sum(axis=1), np.isfinite(found[:, 1, shown])
        return shown, bounds[seen.blocks], seen.distance_m, long_rad, in_parts
