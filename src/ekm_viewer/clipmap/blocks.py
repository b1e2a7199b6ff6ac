"""The blocks of the resident tiles of heights, with all about them that no view changes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Floats, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.pages import NO_PAGE, PageTable, tile_ids, unpacked
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import BLOCK, FLOOR, STRIDES, TILE, step_rad
from ekm_viewer.geodesy.partition import Partition

ACROSS = TILE // BLOCK
"""Blocks along a tile's side."""
BORDER_STRIDE = 4
"""The greatest stride of a block on a partition's border. mesh.glsl shapes the overlap by it."""
OVERLAP_CELLS = 14
"""How far a polar mesh goes on beyond its border, as a skirt in the end."""
SKIRT_DEPTH_CELLS = 32
SIDES = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])[..., None]
"""Steps in x and y to the west, east, south and north."""

_SPARSE = len(STRIDES) - 1
_TRIANGLES_SAVED = 6 * (BLOCK / np.array(STRIDES[1:])[:, None]) ** 2
_ROUNDNESS = 4.4
"""Error from curvature counts this many times: the eye is quick to see corners on the limb."""
_ROWS, _COLUMNS = np.divmod(np.arange(ACROSS**2), ACROSS)


def block_ids(x: Any, y: Any, level: Any) -> Any:
    """One number for each block of a partition. Columns wrap round the planet."""
    return level << 56 | y << 28 | x & (ACROSS << level) - 1


def widest_cell_m(step: Doubles, ellipsoid: Ellipsoid) -> Doubles:
    """A cell's side where it is largest, and high up."""
    return step * (ellipsoid.a_m**2 / ellipsoid.b_m * 1.015)


@dataclass(frozen=True)
class Blocks:
    """The last axis of every array runs over blocks: page by page, and row by row in each."""

    bounds: Cylinders
    errors: Doubles
    """At each stride but the first, the greatest error in metres. Then, for each of them, the mean
    square error that it adds to the stride before, per triangle that it saves."""
    slopes: Doubles
    """The steepest, as drawn."""
    index: Ints
    """Column, row, level, and the place in these arrays of the coarser block that holds it."""
    is_drawn: Bools
    """Whether it lies within its partition and the overlap."""


class BlockPool:
    """It keeps the tables of each page of heights, and makes blocks of them when they are seen."""

    def __init__(self, table: PageTable) -> None:
        self.table, count = table, table.capacity + 1
        self.range_m = -120.0, 9000.0
        """The range of true heights: Earth's, widened by any that exceed it."""
        self.floors_m = np.full((count, TILE // FLOOR, TILE // FLOOR), -np.inf, np.float32)
        self.quadrants_m = np.zeros((count, 2, 2, 2))
        """The lowest and highest point in each quarter of a tile."""
        self._tables = np.zeros((count, ACROSS**2, 2 * _SPARSE + 1), np.float32)
        self._ranges_m = np.zeros((count, 2 * ACROSS, 2 * ACROSS, 2), np.float32)
        self._made_from = np.zeros((2, count), np.int64)
        """The serials of the page and of its parent."""
        self._shape: tuple[Ellipsoid, float] | None = None
        size = count * ACROSS**2
        self._blocks = Blocks(
            Cylinders.empty(size),
            np.zeros((2 * _SPARSE, size)),
            np.zeros(size),
            np.zeros((4, size), np.int64),
            np.zeros(size, bool),
        )

    def store(self, page: int, blocks: Floats, ranges_m: Floats, floors_m: Floats) -> None:
        """Take in the tables of a tile whose heights go to the GPU."""
        self._tables[page] = blocks.reshape(ACROSS**2, -1)
        self._ranges_m[page], self.floors_m[page] = ranges_m, floors_m
        self.quadrants_m[page] = _pooled(ranges_m[None], ACROSS)[0]
        low_m, high_m = float(ranges_m.min()), float(ranges_m.max())
        self.range_m = min(self.range_m[0], low_m), max(self.range_m[1], high_m)

    def blocks(
        self, partition: Partition, pages: Ints, coarsest: int, shape: tuple[Ellipsoid, float]
    ) -> Blocks:
        """Those of these pages are then up to date, for an ellipsoid and an exaggeration. All
        levels but the `coarsest` morph into their parents."""
        if shape != self._shape:
            self._shape, self._made_from[:] = shape, 0
        _, level, x, y = unpacked(self.table.tiles[pages])
        parents = self.table.find(tile_ids(partition, level - 1, x >> 1, y >> 1))
        parents[level == coarsest] = NO_PAGE
        serials = self.table.serials[[pages, parents]]
        if (is_new := (serials != self._made_from[:, pages]).any(axis=0)).any():
            self._made_from[:, pages] = serials
            self._make(partition, pages[is_new], parents[is_new], *shape)
        return self._blocks

    def _make(
        self,
        partition: Partition,
        pages: Ints,
        parents: Ints,
        ellipsoid: Ellipsoid,
        exaggeration: float,
    ) -> None:
        _, level, x, y = unpacked(self.table.tiles[pages, None])
        x, y = (x * ACROSS + _COLUMNS).ravel(), (y * ACROSS + _ROWS).ravel()
        level, parents = level.repeat(ACROSS**2), parents.repeat(ACROSS**2)
        places = (pages[:, None] * ACROSS**2 + np.arange(ACROSS**2)).ravel()
        morphs, step = parents != NO_PAGE, step_rad(0) / 2.0**level

        block_rad = BLOCK * step
        phi, theta = (x + 0.5) * block_rad - math.pi, (y + 0.5) * block_rad - math.pi
        nearest, farthest = (
            partition.grid_outside_rad(
                np.maximum(np.abs(phi) + side, 0), np.maximum(np.abs(theta) + side, 0)
            )
            for side in (-block_rad / 2, block_rad / 2)
        )
        on_border = farthest > step / 2

        own_m = _pooled(self._ranges_m[pages], 2).reshape(-1, 2)
        coarse_m = self._ranges_m[parents, y % (2 * ACROSS), x % (2 * ACROSS)]
        both_m = np.array([own_m, np.where(morphs[:, None], coarse_m, own_m)], np.float64)
        low_m, high_m = (
            both_m[..., 0].min(axis=0) * exaggeration,
            both_m[..., 1].max(axis=0) * exaggeration,
        )
        in_parent = (parents * ACROSS + (y >> 1) % ACROSS) * ACROSS + (x >> 1) % ACROSS
        in_parent = np.where(morphs, in_parent, places)
        tables = self._tables.reshape(-1, self._tables.shape[-1])
        rows = tables[places].T.astype(np.float64) * exaggeration
        rise_m = np.maximum(rows[-1], tables[in_parent, -1] * (exaggeration / 2))

        cell_m = widest_cell_m(step, ellipsoid)
        bulge_m = np.array(STRIDES[1:])[:, None] ** 2 * cell_m * step / 4
        error_m, squares = rows[:_SPARSE] + _ROUNDNESS * bulge_m, rows[_SPARSE:-1] * exaggeration
        error_m[STRIDES.index(BORDER_STRIDE) :, on_border] = np.inf
        prices = np.maximum.accumulate(np.diff(squares, axis=0, prepend=0) / _TRIANGLES_SAVED)
        floor_m = low_m - cell_m * (BLOCK**2 * step / 4 + on_border * 2 * SKIRT_DEPTH_CELLS)
        widest = np.cos(np.maximum(np.abs(theta) - block_rad / 2, 0))
        radius_m = BLOCK / 2 * cell_m * np.sqrt(1 + widest * widest)
        up = partition.to_normal(phi, theta)

        blocks = self._blocks
        bounds = Cylinders.of(ellipsoid, up, radius_m, floor_m, low_m, high_m)
        blocks.bounds.table[:, places] = bounds.table
        blocks.errors[:, places] = np.concatenate([error_m, prices])
        # At most that rise along both axes, of which one may be the shorter by √2.
        blocks.slopes[places] = 1.8 * rise_m / cell_m + block_rad
        blocks.index[:, places] = x, y, level, in_parent
        # In the outer fifth of a level, the overlap is measured in cells of up to twice the size.
        blocks.is_drawn[places] = nearest < OVERLAP_CELLS * step * (1 + morphs)


def _pooled(ranges_m: Floats, side: int) -> Floats:
    """Ranges (n, rows, columns, 2) over squares of that many."""
    count = ranges_m.shape[1] // side
    squares = ranges_m.reshape(len(ranges_m), count, side, count, side, 2)
    return np.stack([squares[..., 0].min(axis=(2, 4)), squares[..., 1].max(axis=(2, 4))], axis=-1)
