"""The void fill beyond the rim of a grid that wraps round the world and ends short of a pole.

The data is mirrored in the rim, so that it has no edge. With distance it is read from ever coarser
overviews, so that no feature is repeated or drawn out into a streak, and it fades out. Only the
outermost rows of any overview are read, and the same ones for every level.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.grid import Patch, resolving_level, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.grid.pyramid import Area, Pyramid
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.upsample import coarsened, upsampled

_BAND_RAD = math.radians(2)
"""On Earth, the Arctic's sea floor then rises to sea level at under 3%."""
_BAND_PIXELS = 6
"""The band is this many pixels wide in the coarsest overview that is read."""
_MIRRORED_ROWS = 16
"""Close to the rim, each overview serves for about this many of its rows."""
_OVERLAP = 4
"""Samples or pixels by which it starts within the rim, where a filter thins the data."""
_SAMPLES_PER_PIXEL = 4
"""A patch with more than this along a blurred pixel is upsampled from a coarser one."""
_BORDER = 3


@dataclass(frozen=True)
class Rim:
    """The first or the last edge of a grid's rows, where that faces a pole."""

    pole: int
    """1 for the north, and −1 for the south."""
    lat_rad: float
    """Counted toward that pole."""
    is_first: bool
    row_rad: float
    """The height of the outermost row."""

    @property
    def band_rad(self) -> float:
        return min(_BAND_RAD, math.pi / 2 - self.lat_rad)

    def beyond_rad(self, cap: Cap) -> float:
        """How far the cap's centre lies beyond it."""
        return math.asin(min(max(self.pole * cap.centre[2], -1), 1)) - self.lat_rad

    def blur_rad(self, beyond_rad: Doubles | float) -> Doubles:
        """The size of the pixels that are read so far beyond it."""
        out = np.maximum(beyond_rad, 0) / self.band_rad
        return np.asarray(
            self.band_rad * np.minimum(out / _MIRRORED_ROWS + out**2, 1 / _BAND_PIXELS)
        )


def rims_of(georeference: Georeference) -> list[Rim]:
    if not (georeference.wraps and georeference.is_plain_grid):
        return []
    rims, last = [], georeference.rows
    for rows, is_polar in zip(((0, 1), (last, last - 1)), georeference.polar_rows, strict=True):
        outer, inner = np.radians(georeference.row_lat_deg(np.array(rows, float))).tolist()
        if not is_polar and (outer - inner) * outer > 0:
            rims.append(Rim(1 if outer > 0 else -1, abs(outer), rows[0] == 0, abs(outer - inner)))
    return rims


class PolarFill:
    """Of heights or colours. Other values are not made up."""

    def __init__(self, georeference: Georeference, pyramid: Pyramid) -> None:
        self._georeference, self._pyramid = georeference, pyramid
        self._rims = rims_of(georeference) if pyramid.role in (Role.HEIGHTS, Role.IMAGERY) else []

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        if not (rims := [rim for rim in self._rims if _is_near(rim, patch)]):
            return None
        finest_rad = min(
            float(rim.blur_rad(rim.beyond_rad(patch.cap) - patch.cap.radius_rad)) for rim in rims
        )
        level = resolving_level(finest_rad / _SAMPLES_PER_PIXEL) if finest_rad else patch.level
        coarse = coarsened(patch, level)
        return upsampled(self._sample(rims, coarse, context), coarse, patch, context=context)

    def _sample(self, rims: list[Rim], patch: Patch, context: ReadContext) -> Samples | None:
        lon_deg, lat_deg = patch.all_lon_lat_deg()
        is_colour = self._pyramid.role is Role.IMAGERY
        planes = np.zeros((*patch.shape, 5 if is_colour else 2), np.float32)
        for rim in rims:
            beyond_rad = rim.pole * np.radians(lat_deg) - rim.lat_rad
            at = (beyond_rad > -_overlap_rad(rim, patch)) & (beyond_rad < rim.band_rad)
            if at.any():
                column = self._georeference.column_at(lon_deg[at])
                planes[at] = self._band(rim, column, beyond_rad[at], step_rad(patch.level), context)
        if not (coverage := planes[..., -1].copy()).any():
            return None
        values = planes[..., :4].round().astype(np.uint8) if is_colour else planes[..., 0].copy()
        return Samples.of(values, coverage)

    def _band(
        self, rim: Rim, column: Doubles, beyond_rad: Doubles, step: float, context: ReadContext
    ) -> Floats:
        """The values, and last the coverage, at places so far beyond a rim."""
        out = np.maximum(beyond_rad, 0) / rim.band_rad
        depth = np.abs(beyond_rad) / (1 + 2 * out) / rim.row_rad
        last = min(self._georeference.columns, self._georeference.rows).bit_length() - 1
        first = min(max(math.floor(math.log2(step / rim.row_rad)), 0), last)
        overviews = np.log2(np.maximum(rim.blur_rad(beyond_rad) / rim.row_rad, 1)).clip(first, last)
        result: Array | None = None
        for overview in range(math.floor(overviews.min()), math.ceil(overviews.max()) + 1):
            share = 1 - np.abs(overviews - overview)
            if (at := np.flatnonzero(share > 0)).size:
                found = self._read(rim, overview, column[at], depth[at], overview > first, context)
                if result is None:
                    result = np.zeros((len(column), found.shape[1]), np.float32)
                result[at] += found * share[at, None].astype(np.float32)
        near = (1 - out).astype(np.float32)[:, None]
        return np.asarray(result * (near * near * (3 - 2 * near)), np.float32)

    def _read(
        self,
        rim: Rim,
        overview: int,
        column: Doubles,
        depth: Doubles,
        is_magnified: bool,
        context: ReadContext,
    ) -> Floats:
        """One overview at columns of the grid, and rows within the rim. A row that the grid ends
        in is not whole, and is left out."""
        rows, side = self._georeference.rows, 1 << overview
        (width, _), height = self._pyramid.size(overview), rows >> overview
        x = column / side - 0.5
        if np.ptp(x) > width / 2 and np.ptp(turned := x + width * (x < width / 2)) < np.ptp(x):
            x = turned
        y = ((depth if rim.is_first else rows - depth) / side - 0.5).clip(0, height - 1)
        left, right = math.floor(x.min()) - _BORDER, math.ceil(x.max()) + _BORDER
        top = max(math.floor(y.min()) - _BORDER, 0)
        bottom = min(math.ceil(y.max()) + _BORDER, height - 1)
        area = Area(overview, left, top, right - left + 1, bottom - top + 1)
        pixels = self._pyramid.window(area, context)
        planes: Array = np.dstack([pixels.values, pixels.weights]).astype(np.float32)
        x, y = x - left, y - top
        for _ in range(2 * is_magnified):  # Toward a cubic B-spline, which has no creases to shade.
            planes, x, y = cv2.pyrUp(planes), 2 * x, 2 * y
        context.checkpoint()
        return _bilinear(planes, x, y)


def _is_near(rim: Rim, patch: Patch) -> bool:
    beyond_rad, radius_rad = rim.beyond_rad(patch.cap), patch.cap.radius_rad
    return -_overlap_rad(rim, patch) - radius_rad < beyond_rad < rim.band_rad + radius_rad


def _overlap_rad(rim: Rim, patch: Patch) -> float:
    return _OVERLAP * max(step_rad(patch.level), rim.row_rad)


def _bilinear(planes: Array, x: Doubles, y: Doubles) -> Floats:
    """OpenCV rounds positions to a 32nd of a pixel, which would terrace pixels this large."""
    rows, columns, count = planes.shape
    left, top, flat = x.astype(np.intp), y.astype(np.intp), planes.reshape(-1, count)
    across, down = ((part % 1).astype(np.float32)[:, None] for part in (x, y))

    def along(row: Array) -> Array:
        first, second = (flat.take(row * columns + left + i, 0) for i in (0, 1))
        return np.asarray(first + across * (second - first))

    upper = along(top)
    return np.asarray(upper + down * (along(np.minimum(top + 1, rows - 1)) - upper), np.float32)
