"""A raster file's pixels as a pyramid."""

from collections.abc import Callable

import cv2
import numpy as np
from rasterio.windows import Window

from ekm_viewer.catalog.description import Role
from ekm_viewer.providers.grid.pyramid import CHUNK, Area, Pyramid, upsampled_part
from ekm_viewer.providers.raster.bands import Request, combined, sketch
from ekm_viewer.providers.raster.probe import Probe
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

_DRAFT_PIXELS = 16 << 20
_CLIFF_M = 400


class FilePyramid(Pyramid):
    def __init__(self, file: Probe, key: str, stores: Stores, chunk: int = CHUNK) -> None:
        report, watch = file.metadata.report, file.address.watch
        super().__init__(
            file.georeference, report.role, stores, key, file.overviews, (chunk, chunk), watch=watch
        )
        self._pixel_m = report.resolution_m
        self._address, self._files = file.address, (file, *file.companions)

    def read(self, area: Area, context: ReadContext) -> Samples:
        return self._filled(area, self._read)

    def _filled(self, area: Area, read: Callable[[Request], Samples]) -> Samples:
        # GDAL would stretch the window to take in a last, partial pixel, and so shift all the
        # others. That pixel is left out of the read, and copied from its neighbour.
        (width, height), overview = self.size(0), area.overview
        left, top = area.x << overview, area.y << overview
        columns = max(min(area.columns, (width - left) >> overview), 1)
        rows = max(min(area.rows, (height - top) >> overview), 1)
        window = Window(
            left, top, min(columns << overview, width - left), min(rows << overview, height - top)
        )
        chunk = read(Request(window, (rows, columns)))
        if (rows, columns) == (area.rows, area.columns):
            return chunk
        border = (0, area.rows - rows, 0, area.columns - columns, cv2.BORDER_REPLICATE)
        return chunk.mapped(lambda plane: cv2.copyMakeBorder(plane, *border))

    def is_corrupt(self, chunk: Samples, area: Area) -> bool:
        """Overviews average undeclared sentinels into pits, whose sides are steeper than ground."""
        if self.role is not Role.HEIGHTS:
            return False
        heights_m = np.where(chunk.weights > 0.999, chunk.values, np.nan)
        steepest_m = max(_CLIFF_M, 1.5 * self._pixel_m * 2**area.overview)
        return any((np.abs(np.diff(heights_m, axis=axis)) > steepest_m).any() for axis in (0, 1))

    def draft(self, area: Area) -> Samples:
        def make() -> Samples:
            with self.stores.datasets.borrow(self._address) as dataset:
                request = sketch(dataset, _DRAFT_PIXELS, 512)
            return self._read(request)

        whole = self.stores.chunks.get_or_make(f"draft {self.key}", make)
        (width, height), (rows, columns) = self.size(0), whole.values.shape[:2]
        scale = width / (columns << area.overview), height / (rows << area.overview)
        return upsampled_part(whole, scale, area)

    def _read(self, request: Request) -> Samples:
        parts = []
        for file in self._files:
            with self.stores.datasets.borrow(file.address) as dataset:
                parts.append(file.bands.read(dataset, request))
        return combined(*parts) if len(parts) > 1 else parts[0]
