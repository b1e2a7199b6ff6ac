"""A raster file's pixels as a pyramid."""

import cv2
import numpy as np
from rasterio.windows import Window

from ekm_viewer.catalog.description import Role
from ekm_viewer.sources.grid.georeference import Georeference
from ekm_viewer.sources.grid.pyramid import Area, Pyramid, enlarged_part
from ekm_viewer.sources.raster.bands import ColourBands, HeightBands, Request, sketch
from ekm_viewer.sources.raster.dataset import Address, DatasetPool
from ekm_viewer.sources.source import Samples

_DRAFT_PIXELS = 16 << 20
_CLIFF_M = 400


class FilePyramid(Pyramid):
    def __init__(
        self,
        address: Address,
        georeference: Georeference,
        bands: HeightBands | ColourBands,
        overview_reductions: int,
        pixel_m: float,
        key: str,
        pool: DatasetPool,
    ) -> None:
        role = Role.HEIGHTS if isinstance(bands, HeightBands) else Role.IMAGERY
        super().__init__(georeference, role, pool.stores, key, overview_reductions)
        self._pixel_m = pixel_m
        self._address, self._bands, self._pool = address, bands, pool

    def read(self, area: Area) -> Samples:
        # GDAL would stretch the window to take in a last, partial pixel, and so shift all the
        # others. That pixel is left out of the read, and copied from its neighbour.
        (width, height), reduction = self.size(0), area.reduction
        left, top = area.x << reduction, area.y << reduction
        columns = max(min(area.columns, (width - left) >> reduction), 1)
        rows = max(min(area.rows, (height - top) >> reduction), 1)
        window = Window(
            left, top, min(columns << reduction, width - left), min(rows << reduction, height - top)
        )
        with self._pool.borrow(self._address) as dataset:
            chunk = self._bands.read(dataset, Request(window, (rows, columns)))
        border = (0, area.rows - rows, 0, area.columns - columns, cv2.BORDER_REPLICATE)
        return chunk.mapped(lambda plane: cv2.copyMakeBorder(plane, *border))

    def is_spoilt(self, chunk: Samples, area: Area) -> bool:
        """Overviews average undeclared sentinels into pits, whose sides are steeper than ground."""
        if self.role is Role.IMAGERY:
            return False
        heights_m = np.where(chunk.weights > 0.999, chunk.values, np.nan)
        steepest_m = max(_CLIFF_M, 1.5 * self._pixel_m * 2**area.reduction)
        return any((np.abs(np.diff(heights_m, axis=axis)) > steepest_m).any() for axis in (0, 1))

    def draft(self, area: Area) -> Samples:
        def make() -> Samples:
            with self._pool.borrow(self._address) as dataset:
                return self._bands.read(dataset, sketch(dataset, _DRAFT_PIXELS, 512))

        whole = self.stores.chunks.get_or_make(f"draft {self.key}", make)
        (width, height), (rows, columns) = self.size(0), whole.values.shape[:2]
        scale = width / (columns << area.reduction), height / (rows << area.reduction)
        return enlarged_part(whole, scale, area)
