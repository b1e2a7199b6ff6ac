"""The raster pixel under each sample of a patch.

Projecting every sample is the dearest part of a warp. A sparse lattice is projected instead, and
interpolated; cells in which that is not accurate (round a pole, across the raster's own date
line, at the rim of its projection) are projected in full.
"""

import math
from dataclasses import replace

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.grid import GUTTER, Patch, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.upsample import interpolate

_CELL = 16
_TOLERANCE = 0.02
"""The greatest error of interpolation, in steps of the patch."""
_PARTS = 1024
"""Of a pixel."""
_FEWEST_CELLS, _MAX_CELLS, _MAX_CHEAP_CELLS = 4, 40, 100


def locate(
    georeference: Georeference, patch: Patch, reach_rad: float, context: ReadContext
) -> tuple[Doubles, Doubles]:
    """Columns and rows that broadcast to the patch's shape. NaN is far from the raster."""
    columns = np.arange(patch.columns, dtype=np.float64)
    rows = np.arange(patch.rows, dtype=np.float64)
    if _is_separable(georeference, patch):
        lon_deg, lat_deg = np.degrees(patch.phi_rad(columns)), np.degrees(patch.theta_rad(rows))
        return georeference.to_pixels(lon_deg[None, :], lat_deg[:, None])

    step = step_rad(patch.level)
    extent = georeference.extent
    limit_rad = (
        extent.radius_rad + reach_rad + 2 * georeference.spacing_rad + 3 * _CELL * step + 1e-6
    )

    def project(column: Doubles, row: Doubles) -> Doubles:
        lon_deg, lat_deg = patch.lon_lat_deg(column, row)
        if not georeference.folds:
            return np.array(georeference.to_pixels(lon_deg, lat_deg))
        # Far from its own area, a projection may fold other places onto the raster.
        near = patch.normals(column, row) @ extent.centre >= math.cos(min(limit_rad, math.pi))
        pixels = np.full((2, *near.shape), np.nan)
        if near.any():
            pixels[:, near] = georeference.to_pixels(lon_deg[near], lat_deg[near])
        return pixels

    if patch.columns * patch.rows <= 4 * _CELL**2:
        column, row = project(columns[None, :], rows[:, None])
        return column, row

    # The lattice has a point in the middle of each cell and of each side, to judge the cell by.
    half = _CELL // 2
    cells_x, cells_y = (max(math.ceil((n - 1) / _CELL), 1) for n in (patch.columns, patch.rows))
    lattice_x, lattice_y = np.arange(2.0 * cells_x + 1), np.arange(2.0 * cells_y + 1)
    lattice = project(lattice_x[None, :] * half, lattice_y[:, None] * half)
    good = _errors(lattice, context) <= _TOLERANCE * step / georeference.spacing_rad
    good = good[:-2:2] & good[1::2] & good[2::2]
    good = good[:, :-2:2] & good[:, 1::2] & good[:, 2::2]

    if georeference.is_cheap and good.mean() < 0.8:
        column, row = project(columns[None, :], rows[:, None])
        return column, row

    column, row = (
        interpolate(plane, columns / half, rows / half, context=context) for plane in lattice
    )
    if not good.all():
        cell_x = np.minimum(np.arange(patch.columns) // _CELL, cells_x - 1)
        cell_y = np.minimum(np.arange(patch.rows) // _CELL, cells_y - 1)
        j, i = np.nonzero(~good[cell_y][:, cell_x])
        column[j, i], row[j, i] = project(columns[i], rows[j])
    return column, row


def locate_alike(
    georeference: Georeference, patch: Patch, context: ReadContext
) -> tuple[Doubles, Doubles]:
    """`locate`, with the same bits for a sample whichever patch it is in.

    The lattice is that of the tiles, and positions are rounded to what float32 holds in any window.
    """
    left, bottom = ((first + GUTTER) % _CELL for first in (patch.x, patch.y))
    columns, rows = (max(count, 3 * _CELL) for count in (left + patch.columns, bottom + patch.rows))
    whole = replace(patch, x=patch.x - left, y=patch.y - bottom, columns=columns, rows=rows)
    if _is_separable(georeference, patch):
        whole, left, bottom = patch, 0, 0
    column, row = (
        np.round(plane[bottom : bottom + patch.rows, left : left + patch.columns] * _PARTS) / _PARTS
        for plane in locate(georeference, whole, 0.0, context)
    )
    return column, row


def sparse_lattice(
    georeference: Georeference, patch: Patch, context: ReadContext
) -> Doubles | None:
    """Columns and rows (2, n, n) from the patch's first sample to its last, with as few between as
    interpolation needs. That is far cheaper than `locate`, which serves where this gives None."""
    cap, extent = patch.cap, georeference.extent
    is_near = angle_between(cap.centre, extent.centre) <= cap.radius_rad + extent.radius_rad
    if _is_separable(georeference, patch) or not is_near:
        return None
    pixels_per_step = step_rad(patch.level) / georeference.spacing_rad
    most = _MAX_CHEAP_CELLS if georeference.is_cheap else _MAX_CELLS
    cells = _FEWEST_CELLS
    while True:
        shares = np.arange(cells + 1.0) / cells
        places = patch.lon_lat_deg(
            shares[None] * (patch.columns - 1), shares[:, None] * (patch.rows - 1)
        )
        lattice = np.array(georeference.to_pixels(*places))
        # Columns that crowd toward a pole may be off by more, for the same error on the ground.
        scales = np.maximum(np.ptp(lattice, axis=(1, 2)) / max(patch.shape), pixels_per_step)
        excess = float(_errors(lattice / scales[:, None, None], context).max()) / (_TOLERANCE / 2)
        if excess <= 1:
            return lattice
        # The error falls with the square of the count. NaN, or a jump, fails this test.
        if not (needed := 1.2 * cells * math.sqrt(excess)) <= most:
            return None
        cells = 2 * math.ceil(needed / 2)


def _is_separable(georeference: Georeference, patch: Patch) -> bool:
    return georeference.is_plain_grid and patch.partition is Partition.EQUATORIAL


def _errors(lattice: Doubles, context: ReadContext) -> Doubles:
    """Of interpolation, near each point of a lattice that has an odd count of them each way."""
    rows, columns = (np.arange(float(count)) / 2 for count in lattice.shape[1:])
    error = np.zeros(lattice.shape[1:])
    for plane in lattice:
        error += np.abs(interpolate(plane[::2, ::2], columns, rows, context=context) - plane)
    # Interpolating the whole lattice leaves a quarter of the error found at half its density.
    return error / 4
