"""A provider that is a grid of pixels, in any projection."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.grid.locate import locate, locate_alike, sparse_lattice
from ekm_viewer.providers.grid.polar_fill import PolarFill
from ekm_viewer.providers.grid.pyramid import Area, Pyramid
from ekm_viewer.providers.grid.read_plan import RecordingPyramid
from ekm_viewer.providers.grid.void_fill import distance_to_data, filled, land_share
from ekm_viewer.providers.provider import Download, Provider, fill_reach_rad
from ekm_viewer.providers.report import Report
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.sampling.resample import bicubic, doubled, halved
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.shares import resampled_shares
from ekm_viewer.sampling.upsample import coarsened, interpolate, upsampled

cv2.setNumThreads(0)  # Tiles are made in parallel already.

_WIDEST_WINDOW = 16384
_MAX_WINDOW = 8 << 20
_OUTSIDE = -8.0
_UNSEEN_LEVELS = 3
"""By so many, a patch that does not show is read coarser."""

_PIXELS_PER_TEXEL = 1.25
"""The least for which an overview of colours is read. Its pixels are plain means, so the finest
detail in it is faint and partly false."""
DOWNLOADED_PIXELS_PER_TEXEL = 0.87
_SPARE_HALVINGS, _BLENDED_HALVINGS = 0.2, 0.05
_SUPERSAMPLED_BEYOND = 1.6
"""With more pixels to a texel than this, interpolation would alias."""
_MAX_SUBDIVISIONS = 2
"""Of magnified land cover. More would not show."""
_BILINEAR_BEYOND_RAD = math.radians(2)
"""Pixels this large hold no detail to keep, and a cubic's lobes would tint whole countries."""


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

    def bilinear(self, pixels: Samples) -> Samples | None:
        if pixels.coverage is None:
            return Samples(self.resample(pixels.values))
        coverage = self.resample(pixels.coverage)
        return Samples.of(self.resample(pixels.values), coverage) if coverage.any() else None

    def pixels(self, pyramid: Pyramid, level: int) -> Samples:
        """Those of the window. They have a coverage if any sample misses it."""
        found = pyramid.shown_window(self.window, level, self.context)
        is_hit = found.coverage is None and min(self.column.min(), self.row.min()) >= 0
        return found if is_hit else Samples(found.values, found.weights)


class GridProvider(Provider):
    """Between pixel centres, heights are bilinear, so that none overshoots the data. Colours are
    bicubic, or supersampled and filtered where the pixels are much smaller than the texels."""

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
        self._polar_fill = PolarFill(georeference, pyramid)

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        if self._pyramid.shows(patch, context):
            return self._sample(patch, context)
        rough = coarsened(patch, max(patch.level - _UNSEEN_LEVELS, 0))
        return upsampled(self._sample(rough, context), rough, patch, context=context)

    def _sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        if self.report.role is Role.IMAGERY:
            return self._colours(patch, context)
        if self.report.role is Role.LANDCOVER:
            return self._shares(patch, context)
        return self._values(patch, context)

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        if not self._pyramid.shows(patch, context):
            return None
        polar, slope = self._polar_fill.sample(patch, context), self._slope(patch, context)
        return blend.over(polar, slope) if slope else polar

    def _slope(self, patch: Patch, context: ReadContext) -> Samples | None:
        """The fill of heights within `reach_rad` of the data."""
        reach_px = self.reach_rad / self.spacing_rad
        is_thrifty = self._pyramid.is_downloaded
        spacing_rad = self.georeference.spacing_near(patch.cap) if is_thrifty else self.spacing_rad
        overview = self._overview(patch.level, spacing_rad)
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
        if (land := land_share(self._pyramid, ruler.window, most, context)) is not None:
            heights *= ruler.resample(land, 1)
        return Samples.of(heights * fade, np.asarray(fade, np.float32))

    def downloads(self, patches: Iterable[Patch]) -> Iterator[Download] | None:
        if not self._pyramid.is_downloaded:
            return None
        recording = RecordingPyramid(self._pyramid)
        twin = GridProvider(self.report, self.georeference, recording, 1.0, self.extent)
        twin.reach_rad = self.reach_rad
        corners = (one._replace(columns=1, rows=1) for one in recording.chunks_read(twin, patches))
        return (partial(self._pyramid.window, corner, EXACT) for corner in corners)

    def close(self) -> None:
        self._pyramid.close()

    def _values(self, patch: Patch, context: ReadContext) -> Samples | None:
        column, row = locate(self.georeference, patch, 0.0, context)
        parts = []
        for overview, share in self._overviews(patch, row):
            own = (
                (column, row)
                if share is None
                else [np.where(share > 0, one, np.nan) for one in (column, row)]
            )
            lookup = self._lookup(patch, (own[0], own[1]), overview, 0, context)
            if lookup and (found := lookup.bilinear(lookup.pixels(self._pyramid, patch.level))):
                parts.append(found if share is None else found.faded(share))
        return reduce(_added, parts) if parts else None

    def _overviews(self, patch: Patch, row: Doubles) -> Iterator[tuple[int, Floats | None]]:
        """For heights: those to read, each with its share of every sample, unless that is all.

        A server's zoom falls toward the poles, where its rows close up. That goes by each sample's
        own row, so that neighbouring tiles agree along their edge.
        """
        georeference = self.georeference
        if not (self._pyramid.is_downloaded and georeference.has_crowded_rows):
            yield self._overview(patch.level, self.spacing_rad), None
            return
        spacings_rad = georeference.row_spacing_rad(np.nan_to_num(row).clip(0, georeference.rows))
        halvings = np.log2(step_rad(patch.level) / spacings_rad) + _SPARE_HALVINGS
        whole = np.floor(halvings)
        blended = np.maximum(whole - 1 + np.minimum((halvings - whole) / _BLENDED_HALVINGS, 1), 0)
        first, last = math.floor(blended.min()), math.ceil(blended.max())
        for overview in range(first, last + 1):
            share = np.maximum(1 - np.abs(blended - overview), 0).astype(np.float32)
            yield overview, None if first == last else np.broadcast_to(share, patch.shape)

    def _colours(self, patch: Patch, context: ReadContext, coarser: int = 0) -> Samples | None:
        """From an overview that is so much `coarser` than the texels call for."""
        georeference, pyramid = self.georeference, self._pyramid
        ratio = step_rad(patch.level) / georeference.spacing_near(patch.cap)
        least = DOWNLOADED_PIXELS_PER_TEXEL if pyramid.is_downloaded else _PIXELS_PER_TEXEL
        overview = max(math.floor(math.log2(ratio / least)), 0) + coarser
        ratio *= math.sqrt(georeference.crowding(patch.partition)) / 2**overview
        points = doubled(patch) if ratio > _SUPERSAMPLED_BEYOND else patch
        lattice = sparse_lattice(georeference, points, context)
        column, row = locate(georeference, points, 0.0, context) if lattice is None else lattice
        # The coarsest tiles run on past the poles, where a map of the world has no edge.
        first_is_polar, last_is_polar = georeference.polar_rows
        row = np.maximum(row, 0) if first_is_polar else row
        row = np.minimum(row, georeference.rows) if last_is_polar else row
        lookup = self._lookup(
            points, (column, row), overview, 0, context, rim=1, is_lattice=lattice is not None
        )
        if lookup is None:
            return None
        if pyramid.is_too_fine(lookup.window, patch.level, context):
            return self._colours(patch, context, coarser + 1)
        pixels = lookup.pixels(pyramid, patch.level)
        if points is not patch:
            fine = lookup.bilinear(pixels)
            return fine and halved(fine, context)
        if self.spacing_rad > _BILINEAR_BEYOND_RAD:
            return lookup.bilinear(pixels)
        if pixels.coverage is not None and not pixels.coverage.any():
            return None
        found = bicubic(pixels, lookup.column, lookup.row, context)
        return found if found.coverage is None or found.coverage.any() else None

    def _shares(self, patch: Patch, context: ReadContext) -> Samples | None:
        """From the overview whose pixels are nearest in size to the samples."""
        halvings = math.log2(step_rad(patch.level) / self.spacing_rad)
        pixels = locate_alike(self.georeference, patch, context)
        lookup = self._lookup(patch, pixels, max(round(halvings), 0), 0, context, rim=1)
        if lookup is None:
            return None
        shares = lookup.pixels(self._pyramid, patch.level)
        subdivisions = min(max(math.floor(-halvings), 0), _MAX_SUBDIVISIONS)
        return resampled_shares(shares, lookup.column, lookup.row, subdivisions, context)

    @staticmethod
    def _overview(level: int, spacing_rad: float) -> int:
        """For heights: the coarsest whose pixels are about as small as the step, or smaller."""
        return max(math.floor(math.log2(step_rad(level) / spacing_rad) + _SPARE_HALVINGS), 0)

    def _lookup(
        self,
        patch: Patch,
        pixels: tuple[Doubles, Doubles],
        overview: int,
        margin_px: float,
        context: ReadContext,
        rim: int = 0,
        is_lattice: bool = False,
    ) -> _Lookup | None:
        """`rim` is the pixels that a filter reaches beyond the nearest four. `pixels` may be a
        `sparse_lattice`."""
        context.checkpoint()
        width, height = self._pyramid.size(overview)
        scale = 0.5**overview
        column, row = pixels[0] * scale - 0.5, pixels[1] * scale - 0.5
        margin = 1 + rim + margin_px * scale
        if self.georeference.wraps and not is_lattice:
            column = _unwrapped(column, width)
        across = _range(column, math.inf if self.georeference.wraps else margin, width, rim)
        down = _range(row, margin, height, rim)
        if across is None or down is None:
            return None
        (x, columns), (y, rows) = across, down
        # All the meridians of a world grid meet in the one tile that holds a pole.
        if max(columns, rows) > _WIDEST_WINDOW or columns * rows > _MAX_WINDOW:
            return self._lookup(patch, pixels, overview + 1, margin_px, context, rim, is_lattice)
        to_map = _interpolated_map if is_lattice else _map
        column_map, row_map = to_map(column - x, columns, patch), to_map(row - y, rows, patch)
        return _Lookup(Area(overview, x, y, columns, rows), column_map, row_map, context)


def _added(one: Samples, other: Samples) -> Samples:
    return Samples.of(one.values + other.values, one.weights + other.weights)


def _range(position: Doubles, margin: float, size: int, rim: int) -> tuple[int, int] | None:
    """The first pixel and the count that interpolation needs, within `margin` of the raster."""
    low = max(float(np.fmin.reduce(position, axis=None)), -margin)
    high = min(float(np.fmax.reduce(position, axis=None)), size - 1 + margin)
    if not low <= high:
        return None
    return math.floor(low) - rim, math.floor(high) - math.floor(low) + 2 + 2 * rim


def _map(position: Array, size: int, patch: Patch) -> Floats:
    """Positions as OpenCV takes them, with NaN and all that misses the window made negative."""
    if not 0 <= position.min() <= position.max() <= size - 1:
        position = np.where((position >= 0) & (position <= size - 1), position, _OUTSIDE)
    return np.ascontiguousarray(np.broadcast_to(position, patch.shape), np.float32)


def _interpolated_map(lattice: Array, size: int, patch: Patch) -> Floats:
    """`_map`, from a sparse lattice."""
    rows, columns = (np.linspace(0, len(lattice) - 1, n) for n in patch.shape)
    return _map(interpolate(lattice.astype(np.float32), columns, rows), size, patch)


def _unwrapped(column: Doubles, width: int) -> Doubles:
    """Columns across a world grid's edge, counted on so that they form one short run."""
    if not np.fmax.reduce(column, axis=None) - np.fmin.reduce(column, axis=None) > width / 2:
        return column
    return np.where(column < width / 2, column + width, column)
