"""Interpolation from a coarse lattice to a fine one, one axis at a time."""

from collections.abc import Callable

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.sampling.courtesy import give_way
from ekm_viewer.sampling.samples import Samples


def interpolate(values: Array, columns: Doubles, rows: Doubles, smooth: bool = False) -> Array:
    """Values at fractional indices: bilinear, or Catmull-Rom, which needs a border of one."""
    across = _along_rows(values.swapaxes(0, 1), columns, smooth)
    return _along_rows(np.ascontiguousarray(across.swapaxes(0, 1)), rows, smooth)


def _along_rows(values: Array, positions: Doubles, smooth: bool) -> Array:
    give_way()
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
    for term in terms[1:]:
        result *= t
        result += term[index]
    return result


def sample_upsampled(
    sample: Callable[[Patch], Samples | None], patch: Patch, level: int, smooth: bool
) -> Samples | None:
    """Sample at no finer than `level`, and upsample the result to fit `patch`.

    A coarse source under fine data then costs a handful of samples a tile. The coarse lattice is
    the same for every tile, so that neighbours meet.
    """
    if patch.level <= level:
        return sample(patch)
    scale, shift = 0.5 ** (patch.level - level), 0.5 * patch.centred
    columns = (patch.x + shift + np.arange(patch.columns, dtype=np.float64)) * scale - shift
    rows = (patch.y + shift + np.arange(patch.rows, dtype=np.float64)) * scale - shift
    x, y = int(np.floor(columns[0])) - 1, int(np.floor(rows[0])) - 1
    columns, rows = columns - x, rows - y
    size = int(columns[-1]) + 3, int(rows[-1]) + 3
    coarse = sample(Patch(patch.partition, level, x, y, *size, patch.centred))
    if coarse is None:
        return None
    # Cubic weights overshoot, so colours, and the coverage with them, are upsampled linearly.
    smooth = smooth and coarse.values.ndim == 2
    values = interpolate(coarse.values.astype(np.float32), columns, rows, smooth)
    if coarse.values.dtype == np.uint8:
        values += 0.5
        values = values.astype(np.uint8)
    if coarse.coverage is None:
        return Samples(values)
    return Samples.of(values, interpolate(coarse.coverage, columns, rows, smooth))
