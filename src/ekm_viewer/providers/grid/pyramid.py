"""A grid of pixels with its overviews, made in chunks as they are asked for.

A pixel of overview k covers exactly 2ᵏ × 2ᵏ pixels of the grid, counted from its first corner.
It is read where the source has that overview, and made from overview k − 1 where it has not.
"""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Slices
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

CHUNK = 512
"""Pixels along the side of most pyramids' chunks."""
_WORTH_KEEPING_S = 0.05
"""A reduced chunk that took this much processor time goes to the disk cache."""
_SMALL_PIXELS = 80 * 80
SLOW_PIXELS = 12 << 20
"""A chunk that needs more than this decoded is drafted first, and always kept."""


class Area(NamedTuple):
    """Pixels of one overview."""

    overview: int
    x: int
    y: int
    columns: int
    rows: int


class Pyramid:
    """A kind of source supplies `read`, and may replace the four methods after it."""

    is_downloaded = False
    """Whether its pixels come from a server, which is to be asked for as few as will do."""
    finer_read = 0
    """By how many overviews `read` goes below the one that it gives."""

    def __init__(
        self,
        georeference: Georeference,
        role: Role,
        stores: Stores,
        key: str,
        read_overviews: int = 0,
        chunk: tuple[int, int] = (CHUNK, CHUNK),
        lasting: bool = True,
        watch: Watch | None = None,
    ) -> None:
        """`key` tells these pixels from all others: for good if `lasting`, else in this run."""
        self.stores, self.role, self.key, self.watch = stores, role, key, watch or Watch()
        self.identity = key if lasting else None
        self._georeference = georeference
        self._read_overviews = read_overviews
        self._chunk_size = chunk

    def read(self, area: Area, context: ReadContext) -> Samples:
        """One chunk, at an overview of at most `read_overviews`."""
        raise NotImplementedError

    def draft(self, area: Area) -> Samples:
        """A quick stand-in for a chunk that is slow to make."""
        return self.blank(area)

    def is_empty(self, area: Area) -> bool:
        """True if it is known, without reading, that the area holds nothing."""
        return False

    def is_corrupt(self, chunk: Samples, area: Area) -> bool:
        """True if an overview that was read had better be made anew."""
        return False

    def close(self) -> None:
        """Its provider is being closed."""

    def blank(self, area: Area) -> Samples:
        return Samples(self._zeros(area), np.zeros((area.rows, area.columns), np.float32))

    def size(self, overview: int) -> tuple[int, int]:
        """Columns and rows, rounded up."""
        return -(-self._georeference.columns >> overview), -(-self._georeference.rows >> overview)

    def window(self, wanted: Area, context: ReadContext) -> Samples:
        """Any rectangle of pixels. Past the grid's edge there is no coverage."""
        return self._joined(wanted, lambda area, part: cut(self._chunk(area, context), part))

    def shown_window(self, wanted: Area, level: int, context: ReadContext) -> Samples:
        """The same, for a patch of that level. It need be right only where the demand says."""
        return self.window(wanted, context)

    def shows(self, patch: Patch, context: ReadContext) -> bool:
        """Whether the demand has any use for a patch."""
        return True

    def is_too_fine(self, wanted: Area, level: int, context: ReadContext) -> bool:
        """Whether the next overview will do for all of that."""
        return False

    def _parts(self, wanted: Area) -> Iterator[tuple[Area, Slices, Slices]]:
        """The chunks of a window that may hold data: each with its part, and where that goes."""
        overview, x, y, columns, rows = wanted
        (width, height), (wide, high) = self.size(overview), self._chunk_size
        for top, from_y, to_y in spans(y, rows, height, high, wraps=False):
            for left, from_x, to_x in spans(x, columns, width, wide, self._georeference.wraps):
                area = Area(overview, left, top, min(wide, width - left), min(high, height - top))
                if not self.is_empty(area):
                    yield area, (from_y, from_x), (to_y, to_x)

    def _joined(self, wanted: Area, pixels: Callable[[Area, Slices], Samples]) -> Samples:
        """A window, from the `pixels` of a part of each chunk."""
        overview, _, y, columns, rows = wanted
        height = self.size(overview)[1]
        values, filled, covered = self._zeros(wanted), [], 0
        for area, part, at in self._parts(wanted):
            found = pixels(area, part)
            values[at] = found.values
            filled.append((at, found.coverage))
            covered += math.prod(found.values.shape[:2]) * (found.coverage is None)
        if covered == rows * columns:
            return Samples(values)
        coverage = np.zeros((rows, columns), np.float32)
        for at, own in filled:
            coverage[at] = 1 if own is None else own
        first_is_polar, last_is_polar = self._georeference.polar_rows
        for plane in (values, coverage):
            if first_is_polar and 0 < -y < rows:
                plane[:-y] = plane[-y]
            if last_is_polar and 0 < height - y < rows:
                plane[height - y :] = plane[height - y - 1]
        return Samples.of(values, coverage)

    def _zeros(self, area: Area) -> Array:
        if self.role is Role.IMAGERY:
            return np.zeros((area.rows, area.columns, 4), np.uint8)
        if self.role is Role.LANDCOVER:
            return np.zeros((area.rows, area.columns, len(Surface)), np.uint8)
        return np.zeros((area.rows, area.columns), np.float32)

    def _home(self, area: Area) -> tuple[MemoryCache[str, Samples], str]:
        """The cache of a chunk, and its key there."""
        is_small = area.columns * area.rows <= _SMALL_PIXELS
        cache = self.stores.small_chunks if is_small else self.stores.chunks
        return cache, f"{area.overview} {area.x} {area.y} {self.key}"

    def _chunk(self, area: Area, context: ReadContext) -> Samples:
        context.checkpoint()
        stores, (cache, key) = self.stores, self._home(area)
        if (chunk := cache.get(key)) is not None:
            return chunk
        halvings = max(area.overview - self._read_overviews, 0)
        depth = halvings + min(self.finer_read, area.overview)
        is_slow = area.columns * area.rows << 2 * depth > SLOW_PIXELS
        may_keep = area.overview > 0 and self.identity is not None
        if may_keep and (arrays := stores.disk.get(key)):
            cache.put(key, chunk := Samples(*arrays))
            return chunk
        if is_slow and context.allows_draft:
            context.is_draft = True
            return self.draft(area)

        def make() -> Samples:
            stores.check_open()
            started = time.thread_time()
            chunk = None if halvings else self.read(area, context)
            if chunk is None or (area.overview and self.is_corrupt(chunk, area)):
                chunk = resized(self.window(finer(area), context), *area[3:], cv2.INTER_AREA)
            if may_keep and (is_slow or time.thread_time() - started > _WORTH_KEEPING_S):
                planes = (
                    [chunk.values] if chunk.coverage is None else [chunk.values, chunk.coverage]
                )
                stores.disk.put(key, planes)
            return chunk

        return cache.get_or_make(key, make)


def finer(area: Area) -> Area:
    """The same ground in the overview before."""
    return Area(area.overview - 1, *(2 * count for count in area[1:]))


def cut(samples: Samples, part: Slices) -> Samples:
    return samples.mapped(lambda plane: plane[part])


def resized(samples: Samples, columns: int, rows: int, interpolation: int) -> Samples:
    return samples.mapped(
        lambda plane: cv2.resize(plane, (columns, rows), interpolation=interpolation)
    )


def upsampled_part(coarse: Samples, scale: tuple[float, float], area: Area) -> Samples:
    """An area of what `coarse` becomes when each of its pixels spans `scale` pixels."""
    (across, down), size = scale, (area.columns, area.rows)
    to_coarse = np.array(
        [[1 / across, 0, (area.x + 0.5) / across - 0.5], [0, 1 / down, (area.y + 0.5) / down - 0.5]]
    )
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return coarse.mapped(
        lambda plane: cv2.warpAffine(
            plane, to_coarse, size, flags=flags, borderMode=cv2.BORDER_REPLICATE
        )
    )


def spans(
    start: int, count: int, size: int, side: int, wraps: bool
) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: where each chunk in a range starts, its part, and where that goes."""
    at, end = (start, start + count) if wraps else (max(start, 0), min(start + count, size))
    while at < end:
        offset = at % size % side
        length = min(side - offset, size - at % size, end - at)
        yield (
            at % size - offset,
            slice(offset, offset + length),
            slice(at - start, at - start + length),
        )
        at += length
