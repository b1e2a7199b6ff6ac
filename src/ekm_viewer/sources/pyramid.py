"""A raster at every power-of-two reduction, made in chunks as they are asked for.

A pixel at reduction k covers exactly 2ᵏ × 2ᵏ pixels of the file, counted from its first corner.
It comes from the file's overviews where those reach, and from reduction k − 1 where they do not.
"""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np
from rasterio.windows import Window

from ekm_viewer.arrays import Array
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.sources.bands import ColourBands, HeightBands
from ekm_viewer.sources.dataset import Dataset, DatasetPool
from ekm_viewer.sources.georeference import Georeference
from ekm_viewer.sources.source import Samples

CHUNK = 512
_WORTH_KEEPING_S = 0.05
"""A reduced chunk that took this much processor time goes to the disk cache."""


@dataclass
class Stores:
    """What all the rasters of a world share."""

    disk: DiskCache
    datasets: DatasetPool = field(default_factory=DatasetPool)
    chunks: MemoryCache[str, Samples] = field(default_factory=lambda: MemoryCache(64 << 20))


class Pyramid:
    def __init__(
        self,
        dataset: Dataset,
        path: Path,
        georeference: Georeference,
        bands: HeightBands | ColourBands,
        stores: Stores,
    ) -> None:
        self._path, self._bands, self._stores = path, bands, stores
        self._columns, self._rows = georeference.columns, georeference.rows
        self._wraps, self._polar_rows = georeference.wraps, georeference.polar_rows
        self._deepest_overview: int = max(dataset.overviews(1), default=1)
        # Side files and the members of a VRT count: any of them may change the pixels.
        files = [(name, Path(name).stat()) for name in dataset.files if Path(name).exists()]
        stamps = [(name, status.st_size, status.st_mtime_ns) for name, status in files]
        digest = hashlib.sha256(repr(bands).encode()).hexdigest()
        self._identity = f"{path.absolute()} {stamps} {digest} {self._columns} {self._wraps}"

    def size(self, reduction: int) -> tuple[int, int]:
        """Columns and rows, rounded up."""
        return -(-self._columns >> reduction), -(-self._rows >> reduction)

    def window(self, reduction: int, x: int, y: int, columns: int, rows: int) -> Samples:
        """Any rectangle of pixels. Past the raster's edge there is no cover."""
        width, height = self.size(reduction)
        colour = isinstance(self._bands, ColourBands)
        values: Array = np.zeros(
            (rows, columns, 4) if colour else (rows, columns), np.uint8 if colour else np.float32
        )
        cover = np.zeros((rows, columns), np.float32)
        for chunk_y, from_y, to_y in _spans(y, rows, height, wraps=False):
            for chunk_x, from_x, to_x in _spans(x, columns, width, self._wraps):
                chunk = self._chunk(reduction, chunk_x, chunk_y)
                values[to_y, to_x] = chunk.values[from_y, from_x]
                cover[to_y, to_x] = 1 if chunk.cover is None else chunk.cover[from_y, from_x]
        for plane in (values, cover):
            if self._polar_rows[0] and 0 < -y < rows:
                plane[:-y] = plane[-y]
            if self._polar_rows[1] and 0 < height - y < rows:
                plane[height - y :] = plane[height - y - 1]
        return Samples.of(values, cover)

    def _chunk(self, reduction: int, x: int, y: int) -> Samples:
        key = f"{reduction} {x} {y} {self._identity}"

        def make() -> Samples:
            if reduction and (arrays := self._stores.disk.get(key)):
                return Samples(*arrays)
            started = time.thread_time()
            width, height = self.size(reduction)
            shape = min(CHUNK, height - y * CHUNK), min(CHUNK, width - x * CHUNK)
            build = self._read if 1 << reduction <= self._deepest_overview else self._halve
            chunk = build(reduction, x * CHUNK, y * CHUNK, shape)
            if reduction and time.thread_time() - started > _WORTH_KEEPING_S:
                planes = [chunk.values] if chunk.cover is None else [chunk.values, chunk.cover]
                self._stores.disk.put(key, planes)
            return chunk

        return self._stores.chunks.get_or_make(key, make)

    def _read(self, reduction: int, x: int, y: int, shape: tuple[int, int]) -> Samples:
        # GDAL would stretch the window to take in a last, partial pixel, and so shift all the
        # others. That pixel is left out of the read, and copied from its neighbour.
        left, top = x << reduction, y << reduction
        columns = max(min(shape[1], (self._columns - left) >> reduction), 1)
        rows = max(min(shape[0], (self._rows - top) >> reduction), 1)
        window = Window(
            left,
            top,
            min(columns << reduction, self._columns - left),
            min(rows << reduction, self._rows - top),
        )
        with self._stores.datasets.borrow(self._path) as dataset:
            chunk = self._bands.read(dataset, window, (rows, columns))
        border = (0, shape[0] - rows, 0, shape[1] - columns, cv2.BORDER_REPLICATE)
        values = cv2.copyMakeBorder(chunk.values, *border)
        if chunk.cover is None:
            return Samples(values)
        return Samples(values, np.asarray(cv2.copyMakeBorder(chunk.cover, *border), np.float32))

    def _halve(self, reduction: int, x: int, y: int, shape: tuple[int, int]) -> Samples:
        finer = self.window(reduction - 1, 2 * x, 2 * y, 2 * shape[1], 2 * shape[0])
        values = cv2.resize(finer.values, shape[::-1], interpolation=cv2.INTER_AREA)
        if finer.cover is None:
            return Samples(values)
        cover = cv2.resize(finer.cover, shape[::-1], interpolation=cv2.INTER_AREA)
        return Samples(values, np.asarray(cover, np.float32))


def _spans(start: int, count: int, size: int, wraps: bool) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk that a range touches, the part of it, and where that goes."""
    at, end = (start, start + count) if wraps else (max(start, 0), min(start + count, size))
    while at < end:
        chunk, offset = divmod(at % size, CHUNK)
        length = min(CHUNK - offset, size - at % size, end - at)
        yield chunk, slice(offset, offset + length), slice(at - start, at - start + length)
        at += length
