"""The blocks of one level of the mesh, with all about them that does not depend on the view."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Floats, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.levels import MORPH_START
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import BLOCK, STRIDES, circle, step_rad
from ekm_viewer.geodesy.partition import Partition

BORDER_STRIDE = 4
"""The greatest stride of a block on a partition's border. mesh.glsl shapes the overlap by it."""
OVERLAP_CELLS = 14
"""How far a polar mesh goes on beyond its border, as a skirt in the end."""
SKIRT_DEPTH_CELLS = 32

_TRIANGLES_SAVED = 6 * (BLOCK / np.array(STRIDES[1:])[:, None]) ** 2
_ROUNDNESS = 4.4
"""Error from curvature counts this many times: the eye is quick to see corners on the limb."""
_SIDES = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
"""Steps in x and y to the west, east, south and north."""


class RingPlace(NamedTuple):
    """All that a ring's blocks depend on, but for the heights."""

    level: int
    centre: tuple[int, int]
    """In blocks; both are even."""
    half_blocks: int
    hole: tuple[int, int] | None
    """The centre of the next finer level, in its blocks, if that level is drawn."""
    morphs: bool
    """Whether the next coarser level is drawn."""
    ellipsoid: Ellipsoid
    exaggeration: float


@dataclass(frozen=True)
class Blocks:
    """The last axis of every array runs over blocks."""

    bounds: Cylinders
    errors: Doubles
    """At each stride but the first, the greatest error in metres. Then, for each of them, the mean
    square error that it adds to the stride before, per triangle that it saves."""
    index: Ints
    """Column, row, level, and the slot in a table that holds all levels."""
    neighbours: Ints
    """The slot beyond each side. Beyond the ring's edge, that is in the coarser level."""

    @classmethod
    def joined(cls, parts: list["Blocks"]) -> "Blocks":
        rows = ((part.bounds.table, part.errors, part.index, part.neighbours) for part in parts)
        bounds, *others = (np.concatenate(field, axis=-1) for field in zip(*rows, strict=True))
        return cls(Cylinders(bounds), *others)


def build_ring(
    place: RingPlace, partition: Partition, table: Floats, coarser_table: Floats | None
) -> Blocks:
    """A table holds what `block_table` finds for each block of a window, in toroidal order."""
    ellipsoid, exaggeration = place.ellipsoid, place.exaggeration
    count, step = len(table), step_rad(place.level)
    whole = circle(place.level) == count * BLOCK
    x, y = _ring_indices(place, count, whole)

    block_rad = BLOCK * step
    phi, theta = (x + 0.5) * block_rad - math.pi, (y + 0.5) * block_rad - math.pi
    phi = (phi + math.pi) % math.tau - math.pi
    nearest, farthest = (
        partition.grid_outside_rad(
            np.maximum(np.abs(phi) + side, 0), np.maximum(np.abs(theta) + side, 0)
        )
        for side in (-block_rad / 2, block_rad / 2)
    )
    # In the outer fifth of a level, the overlap is measured in cells of up to twice the size.
    keep = nearest < OVERLAP_CELLS * step * (2 if place.morphs else 1)
    x, y, phi, theta = x[keep], y[keep], phi[keep], theta[keep]
    on_border = farthest[keep] > step / 2

    rows = table[y % count, x % count].T.astype(np.float64) * exaggeration
    low_m, high_m = rows[0], rows[1]
    if place.morphs and coarser_table is not None:
        parent = coarser_table[(y >> 1) % count, (x >> 1) % count] * exaggeration
        outer = np.maximum(np.abs(x + 0.5 - place.centre[0]), np.abs(y + 0.5 - place.centre[1]))
        # The finest level fades in as a whole; the others morph toward their edge.
        morphed = (outer > MORPH_START * place.half_blocks - 2.4) | (place.hole is None)
        low_m = np.where(morphed, np.minimum(low_m, parent[:, 0]), low_m)
        high_m = np.where(morphed, np.maximum(high_m, parent[:, 1]), high_m)

    cell_m = step * ellipsoid.a_m**2 / ellipsoid.b_m * 1.015  # At its largest, and high up.
    bulge_m = np.array(STRIDES[1:])[:, None] ** 2 * cell_m * step / 4
    error_m, squares = rows[2 : 1 + len(STRIDES)], rows[1 + len(STRIDES) :] * exaggeration
    error_m += _ROUNDNESS * bulge_m
    error_m[STRIDES.index(BORDER_STRIDE) :, on_border] = np.inf
    squares[1:] = squares[1:] - squares[:-1]
    prices = np.maximum.accumulate(squares / _TRIANGLES_SAVED)
    floor_m = low_m - BLOCK**2 * cell_m * step / 4 - on_border * (2 * SKIRT_DEPTH_CELLS * cell_m)
    widest = np.cos(np.maximum(np.abs(theta) - block_rad / 2, 0))
    radius_m = BLOCK / 2 * cell_m * np.sqrt(1 + widest * widest)
    up = partition.to_normal(phi, theta)

    beside_x, beside_y = x + _SIDES[0][:, None], y + _SIDES[1][:, None]
    neighbours = _slot(place.level, beside_x, beside_y, count)
    if place.morphs:
        outside = ~(
            _within(beside_x, place.centre[0], place.half_blocks)
            & _within(beside_y, place.centre[1], place.half_blocks)
        )
        coarser = _slot(place.level - 1, beside_x >> 1, beside_y >> 1, count)
        neighbours = np.where(outside, coarser, neighbours)
    return Blocks(
        Cylinders.of(ellipsoid, up, radius_m, floor_m, low_m, high_m),
        np.concatenate([error_m, prices]),
        np.array([x, y, np.full_like(x, place.level), _slot(place.level, x, y, count)]),
        neighbours,
    )


def _ring_indices(place: RingPlace, count: int, whole: bool) -> tuple[Ints, Ints]:
    half = count // 2 if whole else place.half_blocks
    columns = place.centre[0] + np.arange(-half, half)
    rows = (half if whole else place.centre[1]) + np.arange(-half, half)
    solid = np.ones((2 * half, 2 * half), bool)
    if place.hole is not None:
        hole_x, hole_y = (index // 2 for index in place.hole)
        inner = place.half_blocks // 2
        solid = ~(_within(rows, hole_y, inner)[:, None] & _within(columns, hole_x, inner))
    j, i = np.nonzero(solid)
    return columns[i], rows[j]


def _within(index: Ints, centre: int, half: int) -> Bools:
    return (index >= centre - half) & (index < centre + half)


def _slot(level: int, x: Ints, y: Ints, count: int) -> Ints:
    return (level * count + y % count) * count + x % count
