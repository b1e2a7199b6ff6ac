"""The pixels of a face. Each is the mean of the merged surface over its own area.

The surface is read at one level for the whole cube, with at least two steps to a pixel. No pixel
depends on the block or the face that it lies in, so they meet without a seam.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Doubles, Floats
from ekm_viewer.catalog.description import Datum, Role
from ekm_viewer.cubemap.plan import Block, Cube
from ekm_viewer.geodesy.cube import Face
from ekm_viewer.geodesy.grid import Patch, circle, resolving_level, step_rad
from ekm_viewer.geodesy.partition import BORDER_RAD, Partition
from ekm_viewer.layers.stack import LayerStack


class _Part(NamedTuple):
    """Those of a block's points that one partition owns, and their positions in a patch of it."""

    owned: Bools
    patch: Patch
    column: Floats
    row: Floats


def block_pixels(stack: LayerStack, cube: Cube, face: Face, block: Block) -> dict[Role, Array]:
    """Float32 metres (rows, columns) and RGB (rows, columns, 3), the top row first."""
    level = resolving_level(cube.pixel_rad / 2)
    per_pixel = math.ceil(cube.pixel_rad / step_rad(level) - 1e-9)

    def coordinates(first: int, count: int) -> Doubles:
        pixels = first + (np.arange(count * per_pixel, dtype=np.float64) + 0.5) / per_pixel
        return pixels * (2 / cube.size) - 1

    x, y = coordinates(block.column, block.columns), -coordinates(block.row, block.rows)
    parts = list(_parts(face.normals(cube.projection, x[None, :], y[:, None]), level))

    def pixels(role: Role) -> Array:
        points, *others = (
            cv2.remap(_surface(stack, cube, role, p.patch), p.column, p.row, cv2.INTER_LINEAR)
            for p in parts
        )
        for part, values in zip(parts[1:], others, strict=True):
            points[part.owned] = values[part.owned]
        means = cv2.resize(points, (block.columns, block.rows), interpolation=cv2.INTER_AREA)
        return means if role is Role.HEIGHTS else means[..., :3]

    return {role: pixels(role) for role in cube.roles}


def _surface(stack: LayerStack, cube: Cube, role: Role, patch: Patch) -> Array:
    if role is Role.IMAGERY:
        return stack.imagery.colours(patch)
    heights_m = stack.heights.heights_m(patch)
    if cube.datum is Datum.EGM96:
        return heights_m - stack.heights.geoid_m(None, patch)
    return heights_m


def _parts(normals: Doubles, level: int) -> Iterator[_Part]:
    z, border, turn = normals[..., 2], math.sin(BORDER_RAD), circle(level)
    owners = {
        Partition.EQUATORIAL: np.abs(z) <= border,
        Partition.NORTH: z > border,
        Partition.SOUTH: z < -border,
    }
    for partition, owned in owners.items():
        if not owned.any():
            continue
        first = np.unravel_index(owned.argmax(), owned.shape)
        phi_rad, theta_rad = partition.to_grid(normals)
        phi_rad -= math.tau * np.round((phi_rad - phi_rad[first]) / math.tau)  # On across 180°.
        # Samples lie in the middles of cells. Others' points borrow the place of an owned one.
        column, row = (
            (np.where(owned, angle, angle[first]) + math.pi) / step_rad(level) - 0.5
            for angle in (phi_rad, theta_rad)
        )
        x, y = math.floor(column.min()), math.floor(row.min())
        columns, rows = math.floor(column.max()) - x + 2, math.floor(row.max()) - y + 2
        patch = Patch(partition, level, x % turn, y, columns, rows, centred=True)
        yield _Part(owned, patch, (column - x).astype(np.float32), (row - y).astype(np.float32))
