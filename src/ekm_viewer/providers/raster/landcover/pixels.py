"""A raster of classes as a pyramid of the shares that the surfaces have of its pixels."""

from dataclasses import replace

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bytes
from ekm_viewer.catalog.landcover import NO_SURFACE, Classes, Surface
from ekm_viewer.providers.grid.pyramid import Area
from ekm_viewer.providers.raster.bands import HeightBands, Request
from ekm_viewer.providers.raster.landcover.codes import has_mixed_overviews, read_codes
from ekm_viewer.providers.raster.pixels import FilePyramid
from ekm_viewer.providers.raster.probe import Probe
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples
from ekm_viewer.sampling.shares import class_shares

EXACT_PIXELS = 64 << 20
"""A raster of up to this many is counted in full, and its own overviews are not read."""
_CHECKED_PIXELS = 8 << 20
_CHUNK = 256


class LandCoverPyramid(FilePyramid):
    """An overview in the file has one code to a pixel, and so cannot tell shares. They are counted
    among the 4 × 4 pixels of a finer one."""

    finer_read = 2

    def __init__(self, file: Probe, classes: Classes, key: str, stores: Stores) -> None:
        assert isinstance(file.bands, HeightBands)
        self._band, self._classes = file.bands, classes
        overviews = _usable_overviews(file, file.bands, stores)
        self._has_sound_sketch = overviews > 0 or file.overviews == 0
        super().__init__(replace(file, overviews=overviews + self.finer_read), key, stores, _CHUNK)

    def draft(self, area: Area) -> Samples:
        return super().draft(area) if self._has_sound_sketch else self.blank(area)

    def read(self, area: Area, context: ReadContext) -> Samples:
        halvings = min(area.overview, self.finer_read)
        overview = area.overview - halvings
        x, y, columns, rows = (count << halvings for count in area[1:])
        width, height = self.size(overview)
        finer = Area(overview, x, y, min(columns, width - x), min(rows, height - y))
        surfaces = self._filled(finer, lambda request: Samples(self._surfaces(request)))
        context.checkpoint()
        return class_shares(surfaces.values, len(Surface), 1 << halvings)

    def _read(self, request: Request) -> Samples:
        return class_shares(self._surfaces(request), len(Surface), 1)

    def _surfaces(self, request: Request) -> Bytes:
        with self.stores.datasets.borrow(self._address) as dataset:
            codes, valid = read_codes(dataset, self._band, request)
        surfaces = self._looked_up(codes)
        np.copyto(surfaces, NO_SURFACE, where=~valid)
        return surfaces

    def _looked_up(self, codes: Array) -> Bytes:
        """A table of all the values of a small type is far quicker than a search."""
        if codes.dtype.itemsize > 2:
            return self._classes.surfaces(codes)
        unsigned = codes.view(f"u{codes.dtype.itemsize}")
        every = np.arange(1 << 8 * codes.dtype.itemsize, dtype=unsigned.dtype).view(codes.dtype)
        table = self._classes.surfaces(every)
        return np.asarray(cv2.LUT(unsigned, table) if len(table) == 256 else table[unsigned])


def _usable_overviews(file: Probe, band: HeightBands, stores: Stores) -> int:
    columns, rows = file.georeference.columns, file.georeference.rows
    overviews = min(file.overviews, min(columns, rows).bit_length() - 1)
    if not overviews or columns * rows <= EXACT_PIXELS:
        return 0
    with stores.datasets.borrow(file.address) as dataset:
        return 0 if has_mixed_overviews(dataset, band, overviews, _CHECKED_PIXELS) else overviews
