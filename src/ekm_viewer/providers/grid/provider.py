"""A provider that is a grid of pixels, in any projection."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Floats
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.grid.locate import locate
from ekm_viewer.providers.grid.pyramid import Area, Pyramid
from ekm_viewer.providers.grid.void_fill import distance_to_data, filled
from ekm_viewer.providers.provider import Provider, fill_reach_rad
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

cv2.setNumThreads(0)  # Tiles are made in parallel already.

_WIDEST_WINDOW = 16384
_MAX_WINDOW = 8 << 20
_OUTSIDE = -8.0


@dataclass(frozen=True)
class _Lookup:
    """A window of the pyramid, and each sample's position in it."""

    window: Area
    column: Floats
    row: Floats
    context: ReadContext

    def resample(self, plane: Array, outside: float = 0.0) -> Array:
        self.context.checkpoint()
        return cv2.remap(plane, self.column, self.row, cv2.INTER_LINEAR, borderValue=outside)


class GridProvider(Provider):
    """Between pixel centres, values are bilinear: no height overshoots the data."""

    def __init__(
        self,
        report: Report,
        georeference: Georeference,
        pyramid: Pyramid,
        radius_m: float,
        extent: Cap | None = None,
    ) -> None:
        """`extent` narrows that of the whole grid."""
        extent = extent or georeference.extent
        super().__init__(report, extent, georeference.spacing_rad, pyramid.identity, pyramid.watch)
        self.georeference, self._pyramid = georeference, pyramid
        self.reach_rad = fill_reach_rad(report.role, self.spacing_rad, radius_m)

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        pixels = locate(self.georeference, patch, 0.0, context)
        lookup = self._lookup(patch, pixels, self._overview(patch), 0, context)
        if lookup is None:
            return None
        window = self._pyramid.window(lookup.window, context)
        if window.coverage is None and min(lookup.column.min(), lookup.row.min()) >= 0:
            return Samples(lookup.resample(window.values))
        coverage = lookup.resample(window.weights)
        return Samples.of(lookup.resample(window.values), coverage) if coverage.any() else None

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        reach_px = self.reach_rad / self.spacing_rad
        overview = self._overview(patch)
        if reach_px < 2 << overview:
            return None
        pixels = locate(self.georeference, patch, 2 * self.reach_rad, context)
        # The fade is measured where the band is 16 to 32 pixels wide.
        ruler_overview = max(overview, math.floor(math.log2(reach_px)) - 4)
        ruler = self._lookup(patch, pixels, ruler_overview, 2 * reach_px, context)
        lookup = self._lookup(patch, pixels, overview, 2 * reach_px, context)
        if ruler is None or lookup is None:
            return None
        band = reach_px / (1 << ruler.window.overview)
        most = math.ceil(band) + 1
        distance = distance_to_data(self._pyramid, ruler.window, most, context)
        # The fade starts a quarter of the way out, so that voids keep their fill whole. It never
        # starts within the first pixel, since data may lie anywhere in a reduced one.
        fading = max(min(0.75 * band, band - 1), 0.5)
        near = np.clip((band - ruler.resample(distance, most)) / fading, 0, 1)
        if not near.any():
            return None
        fade = near * near * (3 - 2 * near)
        coarsest = math.ceil(math.log2(reach_px)) + 1
        fill = filled(self._pyramid, lookup.window, coarsest, context)
        heights = lookup.resample(fill.values / np.maximum(fill.weights, 1e-20))
        return Samples.of(heights * fade, np.asarray(fade, np.float32))

    def close(self) -> None:
        self._pyramid.close()

    def _overview(self, patch: Patch) -> int:
        """The coarsest whose pixels are about as small as the patch's step, or smaller."""
        return max(math.floor(math.log2(step_rad(patch.level) / self.spacing_rad) + 0.2), 0)

    def _lookup(
        self,
        patch: Patch,
        pixels: tuple[Doubles, Doubles],
        overview: int,
        margin_px: float,
        context: ReadContext,
    ) -> _Lookup | None:
        context.checkpoint()
        width, height = self._pyramid.size(overview)
        scale = 0.5**overview
        column, row = pixels[0] * scale - 0.5, pixels[1] * scale - 0.5
        margin = 1 + margin_px * scale
        if self.georeference.wraps:
            column = _unwrapped(column, width)
        across = _range(column, math.inf if self.georeference.wraps else margin, width)
        down = _range(row, margin, height)
        if across is None or down is None:
            return None
        (x, columns), (y, rows) = across, down
        # All the meridians of a world grid meet in the one tile that holds a pole.
        if max(columns, rows) > _WIDEST_WINDOW or columns * rows > _MAX_WINDOW:
            return self._lookup(patch, pixels, overview + 1, margin_px, context)
        column_map, row_map = _map(column - x, columns, patch), _map(row - y, rows, patch)
        return _Lookup(Area(overview, x, y, columns, rows), column_map, row_map, context)


def _range(position: Doubles, margin: float, size: int) -> tuple[int, int] | None:
    """The first pixel and the count that interpolation needs, within `margin` of the raster."""
    low = max(float(np.fmin.reduce(position, axis=None)), -margin)
    high = min(float(np.fmax.reduce(position, axis=None)), size - 1 + margin)
    if not low <= high:
        return None
    return math.floor(low), math.floor(high) - math.floor(low) + 2


def _map(position: Doubles, size: int, patch: Patch) -> Floats:
    """Positions as OpenCV takes them, with NaN and all that misses the window made negative."""
    inside = np.where((position >= 0) & (position <= size - 1), position, _OUTSIDE)
    return np.ascontiguousarray(np.broadcast_to(inside.astype(np.float32), patch.shape))


def _unwrapped(column: Doubles, width: int) -> Doubles:
    """Columns across a world grid's edge, counted on so that they form one short run."""
    if not np.fmax.reduce(column, axis=None) - np.fmin.reduce(column, axis=None) > width / 2:
        return column
    return np.where(column < width / 2, column + width, column)
