"""Interpolation from a coarse lattice to a fine one, one axis at a time."""

import math

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Doubles
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.sampling.resample import clamped, extremes_4x4
from ekm_viewer.sampling.samples import Samples


def interpolate(
    values: Array,
    columns: Doubles,
    rows: Doubles,
    smooth: bool = False,
    context: ReadContext = EXACT,
) -> Array:
    """Values at fractional indices: bilinear, or Catmull-Rom, which needs a border of one."""
    context.checkpoint()
    across = _along_rows(cv2.transpose(values), columns, smooth)
    context.checkpoint()
    return _along_rows(cv2.transpose(across), rows, smooth)


def _along_rows(values: Array, positions: Doubles, smooth: bool) -> Array:
    index = np.minimum(positions.astype(np.intp), len(values) - 2 - smooth)
    t = (positions - index).astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    if smooth:
        p0, p1, p2, p3 = values[:-3], values[1:-2], values[2:-1], values[3:]
        a, b, c = p0 - p1, p2 - p1, p3 - p1  # Differences keep float32 precise at any height.
        terms = [(c - a - 3 * b) / 2, a + 2 * b - c / 2, (b - a) / 2, p1]
        index = index - 1
    else:
        terms = [values[1:] - values[:-1], values]
    result: Array = terms[0][index]
    taken = np.empty_like(result)
    for term in terms[1:]:
        result *= t
        result += term.take(index, 0, taken, "wrap")
    return result


def coarsened(patch: Patch, level: int) -> Patch:
    """The patch, at no finer than `level`, from which `upsampled` makes this one.

    A coarse source under fine data then costs a handful of samples a tile. The coarse lattice is
    the same for every tile, so that neighbours meet.
    """
    if patch.level <= level:
        return patch
    columns, rows = _indices(patch, level)
    x, y = math.floor(columns[0]) - 1, math.floor(rows[0]) - 1
    size = int(columns[-1] - x) + 3, int(rows[-1] - y) + 3
    return Patch(patch.partition, level, x, y, *size, patch.centred)


def upsampled(
    samples: Samples | None,
    coarse: Patch,
    patch: Patch,
    smooth: bool = False,
    context: ReadContext = EXACT,
) -> Samples | None:
    """From the `coarsened` patch back to the patch itself. Colours are always smooth."""
    if samples is None or coarse is patch:
        return samples
    columns, rows = _indices(patch, coarse.level)
    columns, rows = columns - coarse.x, rows - coarse.y
    if samples.values.dtype == np.uint8:
        return upsampled_colours(samples, columns, rows, context)
    values = interpolate(samples.values.astype(np.float32), columns, rows, smooth, context)
    if samples.coverage is None:
        return Samples(values)
    return Samples.of(values, interpolate(samples.coverage, columns, rows, smooth, context))


def upsampled_colours(
    samples: Samples, columns: Doubles, rows: Doubles, context: ReadContext
) -> Samples:
    """Catmull-Rom without halos, at fractional indices. It needs a border of one."""
    cell_columns, cell_rows = columns.astype(np.intp), rows.astype(np.intp)
    return clamped(
        samples,
        lambda plane: interpolate(plane.astype(np.float32), columns, rows, True, context),
        lambda plane, morphology: extremes_4x4(plane, morphology).take(cell_columns, 1)[cell_rows],
        context,
    )


def _indices(patch: Patch, level: int) -> tuple[Doubles, Doubles]:
    """Its columns and rows on the lattice of a coarser level."""
    scale, shift = 0.5 ** (patch.level - level), 0.5 * patch.centred
    columns = (patch.x + shift + np.arange(patch.columns, dtype=np.float64)) * scale - shift
    return columns, (patch.y + shift + np.arange(patch.rows, dtype=np.float64)) * scale - shift
