"""XYZ points in any order, and with gaps, as a GeoTIFF of floats.

GDAL's own driver needs them sorted, and reads whole numbers as bytes, which look like imagery.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.transform import Affine

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Array, Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.providers.containers.xyz_text import read_points
from ekm_viewer.providers.raster.notes import WARNING_TAG

_MAX_OFFSET = 0.4
"""How far from its node, in steps, rounding may have put a point."""
_MIN_NEIGHBOURS = 0.3
"""Any points lie on a grid as fine as their last digit, but few then have neighbours on it."""
_MIN_DISTINCT = 0.45
"""Overlapping sheets list some nodes twice."""


class _Axis(NamedTuple):
    start: float
    step: float
    nodes: int

    def node_of(self, values: Doubles) -> Array:
        return np.rint((values - self.start) / self.step).astype(np.int64)


def write_grid(source: Path, target: Path, where: Path, check: Callable[[], None]) -> None:
    """`where` is the user's name for the source."""
    points, title, warning = read_points(source, where, check)
    across, up, cells = _lattice(points[:, 0], points[:, 1], where)
    limits.XYZ_NODES.check(across.nodes * up.nodes, where)
    values = np.full((up.nodes, across.nodes), np.nan, np.float32)
    with np.errstate(over="ignore"):
        values.ravel()[cells] = points[:, 2]
    west, north = across.start - across.step / 2, up.start + up.step * (up.nodes - 0.5)
    transform = Affine(across.step, 0, west, 0, -up.step, north)
    profile = {"transform": transform, "dtype": "float32", "nodata": np.nan, "tiled": True}
    with rasterio.open(target, "w", "GTiff", across.nodes, up.nodes, 1, **profile) as dataset:
        dataset.write(values[::-1], 1)
        dataset.set_band_description(1, title)
        if warning:
            dataset.update_tags(**{WARNING_TAG: warning})


def _lattice(x: Doubles, y: Doubles, where: Path) -> tuple[_Axis, _Axis, Array]:
    """The two axes, and each point's cell, counted along rows from the south-west."""
    if not len(x):
        raise InputError(f"{where}: none of its points has a value. Export it again.")
    distinct = np.unique(x), np.unique(y)
    if min(map(len, distinct)) < 2:
        raise InputError(f"{where}: its points lie in one line. A grid needs two rows and columns.")
    for guess in (np.median, _widest_half):
        across, up = (_axis(values, float(guess(np.diff(values)))) for values in distinct)
        if across and up:
            cells = up.node_of(y) * across.nodes + across.node_of(x)
            if _is_filled(cells, across.nodes):
                return across, up, cells
    raise InputError(
        f"{where}: its points are scattered, as in a point cloud, and do not form a regular grid."
        " Make a DEM of them with gdal_grid or PDAL."
    )


def _widest_half(gaps: Doubles) -> float:
    """The step, if noise in the last digits gives each row or column several coordinates."""
    ordered = np.sort(gaps)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def _axis(values: Doubles, guess: float) -> _Axis | None:
    """`values` are sorted and distinct. Rounding makes their gaps vary, so the step is refined."""
    gaps, span = np.diff(values), float(values[-1] - values[0])
    single = gaps[np.abs(gaps - guess) <= 0.55 * guess]
    step = float(single.mean() if len(single) else gaps.min())
    if not span < step * 2**30:
        return None
    steps = np.concatenate([[0], np.cumsum(np.rint(gaps / step))])
    axis = _Axis(float(values[0]), span / float(steps[-1]), int(steps[-1]) + 1)
    offsets = (values - axis.start) / axis.step - steps
    return axis if np.abs(offsets).max() <= _MAX_OFFSET else None


def _is_filled(cells: Array, columns: int) -> bool:
    ordered = np.sort(cells)
    distinct = np.count_nonzero(np.diff(ordered)) + 1
    tried = ordered[:: max(len(ordered) // 10_000, 1)]
    for beside in (tried + 1, tried + columns):
        found = ordered[np.minimum(np.searchsorted(ordered, beside), len(ordered) - 1)]
        if np.mean(found == beside) < _MIN_NEIGHBOURS:
            return False
    return bool(distinct >= _MIN_DISTINCT * len(cells))
