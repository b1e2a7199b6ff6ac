"""Matrices that form a quadtree, as one grid of pixels."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.locate import locate
from ekm_viewer.providers.services.crs import Extent, MapCrs, hull, overlap
from ekm_viewer.providers.services.matrices import Matrix
from ekm_viewer.providers.tiles.quadtree import Quadtree
from ekm_viewer.sampling.context import ReadContext

_FILTER_REACH_PX = 3


class _Grid(Georeference):
    """It counts pixels from a matrix's corner, which may be far off the globe, and so is measured
    only where the data is."""

    def __init__(self, crs: MapCrs, matrix: Matrix, extent: Extent, zooms: int) -> None:
        pixel, (left, top, right, bottom) = matrix.pixel, matrix.pixels(extent)
        size = max(round(right - left), 1), max(round(bottom - top), 1)
        across, down = (extent[2] - extent[0]) / size[0], (extent[3] - extent[1]) / size[1]
        super().__init__(
            crs.projection, AffineMap(across, 0, extent[0], 0, -down, extent[3]), *size
        )
        self.spacing_rad *= pixel / min(across, down)
        self._pixels = AffineMap(pixel, 0, matrix.left, 0, -pixel, matrix.top)
        self.columns, self.rows = math.ceil(right - 1e-6), math.ceil(bottom - 1e-6)
        closes, world = self.polar_rows, crs.world
        first_columns = crs.projection.turn / pixel / 2 ** (zooms - 1)
        self.wraps = bool(
            world and matrix.left == world[0] and abs(first_columns - round(first_columns)) < 1e-6
        )
        self.polar_rows = (closes[0] and self.wraps, closes[1] and self.wraps)
        if self.wraps:
            self.columns, self._west = round(first_columns) << zooms - 1, matrix.left
        if world and not crs.projection.is_angular:  # Mercator's largest pixels are what counts.
            _, south, _, north = self.bounds
            self.spacing_rad = pixel / crs.projection.turn * math.tau
            self.spacing_rad *= math.cos(math.radians(max(south, -north, 0)))


class Run:
    def __init__(
        self,
        matrices: Sequence[Matrix],
        crs: MapCrs,
        extent: Extent,
        download: Callable[[Matrix, int, int], Bytes | None],
    ) -> None:
        self.matrices, self._extent, self._download = matrices, extent, download
        deepest = matrices[-1]
        tiled = hull(one.extent for one in matrices)
        is_all_round = tiled[2] - tiled[0] >= crs.projection.turn * (1 - 1e-9)
        tiled = (tiled[0], tiled[1], math.inf, tiled[3]) if is_all_round else tiled
        own = overlap(extent, tiled) or extent
        grid = _Grid(crs, deepest, own, len(matrices))
        self.tree = Quadtree(
            georeference=grid,
            zooms=range(len(matrices)),
            tile_size=deepest.tile_size,
            box=deepest.pixels(own),
        )
        self._turn = crs.projection.turn if grid.wraps else math.inf
        self._is_partial = own != extent
        self._missing: set[tuple[int, int]] = set()
        """The tiles of the first zoom that were gaps. The pyramid fills those of the others."""

    def fetch(self, zoom: int, x: int, y: int) -> Bytes | None:
        matrix = self.matrices[zoom]
        rgba = self._download(matrix, x, y) if x in matrix.columns and y in matrix.rows else None
        if rgba is not None:
            return self._clipped(rgba, matrix, x, y)
        if not matrix.is_sparse:
            return np.zeros((*matrix.tile_size[::-1], 4), np.uint8)
        if zoom == 0:
            self._missing.add((x, y))
        return None

    def gaps(self, patch: Patch, context: ReadContext) -> Floats | None:
        """1 for the samples at or beside which it had no tile, once the patch has been read.
        Mere transparency is no gap."""
        if not (self._missing or self._is_partial):
            return None
        grid, (left, top, right, bottom) = self.tree.georeference, self.tree.box
        column, row = np.broadcast_arrays(*locate(grid, patch, math.pi, context))
        column, row = np.nan_to_num(column, nan=-1e15), np.nan_to_num(row, nan=-1e15)
        scale = 2 ** (len(self.matrices) - 1)
        reach = _FILTER_REACH_PX * max(scale, step_rad(patch.level) / grid.spacing_rad)
        width, height = (side * scale for side in self.tree.tile_size)
        missing = np.array([complex(*tile) for tile in self._missing.copy()])
        found = np.zeros(patch.shape, bool)
        for x in (column - reach, column + reach):
            for y in (row - reach, row + reach):
                found |= np.isin(x // width + 1j * (y // height), missing)
                if self._is_partial:
                    found |= (x < left) | (x > right) | (y < top) | (y > bottom)
        return found.astype(np.float32) if found.any() else None

    def _clipped(self, rgba: Bytes, matrix: Matrix, x: int, y: int) -> Bytes:
        """An opaque tile is white or black beyond the data."""
        left, bottom, right, top = matrix.extent_of(range(x, x + 1), range(y, y + 1))
        west, south, east, north = self._extent
        rows, columns = rgba.shape[:2]
        across = left + (np.arange(columns) + 0.5) * (right - left) / columns
        down = top - (np.arange(rows) + 0.5) * (top - bottom) / rows
        has_column = ((west <= across) & (across <= east)) | (across + self._turn <= east)
        has_row = (south <= down) & (down <= north)
        if (has_column.all() and has_row.all()) or rgba[..., 3].min() < 255:
            return rgba
        return np.asarray(rgba * (has_row[:, None] & has_column)[..., None], np.uint8)
