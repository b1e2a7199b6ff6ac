"""Square patches from a quadtree, each with a level by its distance, and drawn as one strip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Ints
from ekm_viewer.clipmap.blocks import BORDER_STRIDE, SKIRT_DEPTH_CELLS
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import cull, depths_m
from ekm_viewer.clipmap.density import MORPH_STEPS, packed
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.geodesy.grid import BLOCK, TILE, step_rad
from ekm_viewer.meshers.extents import Extents, cylinders
from ekm_viewer.meshers.mesher import LINE_SLACK_PX, Mesher, Parameter, side_rad
from ekm_viewer.render.mesh import Instances, Mesh, Part, Shapes
from ekm_viewer.render.uniforms import placing_uniforms

_LEVELS = range(8)
_TILE_BITS = TILE.bit_length() - 1
_MAX_SKIPPED = 4
"""Levels of the heights, by which a patch may be coarser. Its triangles in view then end on
samples that are loaded."""
_MAX_SKIPPED_ON_BORDER = BORDER_STRIDE.bit_length() - 1
_QUARTERS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
_SIDES = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
_BITS = 31


def strip_indices(cells: int, joined: bool) -> Array:
    """A strip for each row; or all as one, with two more indices a row that make no triangles."""
    south = np.arange(cells)[:, None] * (cells + 1) + np.arange(cells + 1)
    rows = np.stack([south + cells + 1, south], axis=-1).reshape(cells, -1).astype(np.uint16)
    if not joined:
        return rows
    following = np.append(rows[1:, 0], rows[-1, -1])
    return np.column_stack([rows, rows[:, -1], following]).reshape(1, -1)


@cache
def _strips(joined: bool) -> Shapes:
    indices = [strip_indices(1 << level, joined) for level in _LEVELS]
    return Shapes(indices, 2 * 4 ** np.array(_LEVELS), are_strips=True)


@dataclass(frozen=True)
class Falloff:
    """How a patch's level falls with its distance, which is counted in its own widths."""

    finest: int
    near: float
    far: float
    power: float

    def levels(self, distance: Doubles) -> Ints:
        share = np.clip((distance - self.near) / (self.far - self.near), 0, 1)
        return np.ceil(self.finest * (1 - share**self.power)).astype(np.int64)


class Patches(Mesher):
    name = "patches"
    parameters = (
        Parameter(
            "cell",
            "Pixels that a cell measures at the near distance, within which a patch is quartered",
            lambda quality: min(1.25 * quality.cell_px, 48),
            (1, 48),
        ),
        Parameter(
            "size",
            "Cells along a patch's side, at its finest level",
            "64",
            choices=tuple(str(1 << level) for level in _LEVELS[4:]),
        ),
        Parameter("far", "Where the coarsest level begins, in near distances", 6.0, (1.5, 16)),
        Parameter("power", "Of the fall in level from near to far", 1.0, (0.25, 4)),
        Parameter("strip", "What one triangle strip covers", "patch", choices=("patch", "row")),
    )

    def mesh(self, parts: Sequence[Part]) -> Mesh:
        batches = [self._instances(part.mesh) for part in parts]
        slack_px = max(LINE_SLACK_PX, self.detail_px / 3)
        return Mesh("meshers/patches.vert", batches, placing_uniforms, slack_px, {"BY_POSITION": 1})

    def _instances(self, mesh: MeshPlan) -> Instances:
        size, far, power = (float(self.settings[name]) for name in ("size", "far", "power"))
        near = 1 / (size * side_rad(self.detail_px, mesh))
        falloff = Falloff(int(math.log2(size)), near, far * near, power)
        (x, y, depths, levels), bounds, distance_m = _leaves(mesh, falloff)
        levels, edges = stitch_patches(x, y, depths, levels)
        records = np.array([x << 32 - depths, y << 32 - depths, depths, edges]).T.astype(np.int32)
        order = np.lexsort((distance_m, -levels))
        shapes = _strips(self.settings["strip"] == "patch")
        return Instances(shapes, levels[order], records[order], partial(depths_m, bounds[order]))


def _leaves(mesh: MeshPlan, falloff: Falloff) -> tuple[Ints, Cylinders, Doubles]:
    """The patches in view: their column, row, depth and level (4, n), bounds and distances.

    At depth d, 2^d patches go round a turn.
    """
    extents, view, partition = Extents(mesh), mesh.state.lod_view, mesh.centre.partition
    depth, blocks = mesh.levels[0] + 1, mesh.blocks
    roots = (blocks[:2] * BLOCK >> blocks[2] + _TILE_BITS - depth) % (1 << depth)
    nodes = np.array(np.divmod(np.unique(roots[0] << depth | roots[1]), 1 << depth))
    found = []
    while nodes.size:
        half = 0.5 / (1 << depth)
        turns, half_rad = (2 * nodes + 1) * half, half * math.tau
        below_m, high_m = extents.of_squares(turns, np.full(nodes.shape, 0.99 * half))
        on = np.isfinite(high_m)
        nodes, turns, low_m, high_m = nodes[:, on], turns[:, on], -below_m[on], high_m[on]

        phi, theta = (turns - 0.5) * math.tau
        heights = extents.level_at(turns, half)
        cell_rad = step_rad(0) / 2.0**heights
        outside_rad = partition.grid_outside_rad(np.abs(phi) + half_rad, np.abs(theta) + half_rad)
        on_border = outside_rad > cell_rad / 2
        low_m -= on_border * (4 * SKIRT_DEPTH_CELLS * view.ellipsoid.a_m) * cell_rad
        radius_rad = half_rad * np.hypot(1, np.cos(np.maximum(np.abs(theta) - half_rad, 0)))
        normals = partition.to_normal(phi, theta)
        bounds = cylinders(normals, radius_rad, low_m, high_m, view.ellipsoid)
        seen = cull(bounds, view, mesh.range_m[0])

        # No patch is finer than the heights under it, or far coarser.
        most = heights[seen.blocks] + _TILE_BITS - depth
        least = most - np.where(on_border[seen.blocks], _MAX_SKIPPED_ON_BORDER, _MAX_SKIPPED)
        distance = seen.distance_m / (2 * half_rad * view.ellipsoid.a_m)
        splits = ((distance < falloff.near) | (least > falloff.finest)) & (most > falloff.finest)
        levels = np.clip(falloff.levels(distance), least, most).clip(0, falloff.finest)
        table = np.vstack([nodes[:, seen.blocks], np.full_like(levels, depth), levels])
        found.append(
            (table[:, ~splits], bounds[seen.blocks[~splits]].table, seen.distance_m[~splits])
        )
        nodes = (2 * table[:2, splits, None] + _QUARTERS[:, None]).reshape(2, -1)
        depth += 1
    table, rows, distance_m = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return table, Cylinders(rows), distance_m


def stitch_patches(x: Ints, y: Ints, depths: Ints, levels: Ints) -> tuple[Ints, Ints]:
    """The levels to draw with, and the packed log2 strides of the edges.

    A patch follows a neighbour that is as large or larger, and so has one stride along each edge.
    For that, it may be no coarser than a larger neighbour, whose vertices must include its corners.
    """
    if not x.size:
        return levels, levels
    shifts = _BITS - depths
    starts = _z_order(x << shifts, y << shifts)
    order = np.argsort(starts)
    beside = (np.array([x, y])[:, None] + _SIDES[..., None]) % (1 << depths) << shifts
    places = _z_order(*beside)
    others = order[np.searchsorted(starts[order], places, "right") - 1]
    meets = ((places ^ starts[others]) >> 2 * shifts[others] == 0) & (depths[others] <= depths)
    larger = meets & (depths[others] < depths)

    density = depths + levels
    while True:
        raised = np.where(larger, np.maximum(density[others], density), density).max(axis=0)
        np.maximum.at(raised, others[larger], np.broadcast_to(depths, others.shape)[larger])
        raised = np.minimum(raised, depths + _LEVELS[-1])
        if (raised == density).all():
            log2_strides = np.where(meets, density - density[others], 0).clip(0, density - depths)
            return density - depths, packed(log2_strides * MORPH_STEPS)
        density = raised


def _z_order(x: Ints, y: Ints) -> Ints:
    """The bits of both in turn, so that each patch is one run of numbers."""
    both = np.array([x, y])
    for shift in (16, 8, 4, 2, 1):
        both = (both | both << shift) & (2**64 - 1) // (2**shift + 1)
    return np.asarray(both[0] | both[1] << 1)
