"""The built-in coarse heights, as a check on a source's values and on its place."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import rasterio
from rasterio.windows import Window

from ekm_viewer.base import resources
from ekm_viewer.base.arrays import Array
from ekm_viewer.catalog.description import Bounds

_CELLS_PER_DEGREE = 12
_COLUMNS, _ROWS = 4320, 2161
_BLOCK = 256
_MARGIN_CELLS = 2
"""A cell is 9 km wide, and knows nothing of the valleys and peaks within it."""
_WIDEST_DEG = 20
_SHORE_M = 10


@dataclass(frozen=True)
class CoarseGround:
    """The lowest and the highest ground in and around an area. All below sea level counts as 0."""

    low_m: float
    high_m: float

    @property
    def is_inland(self) -> bool:
        return self.low_m > _SHORE_M

    def miss_m(self, height_m: float) -> float:
        """How far a height lies outside the range."""
        return max(self.low_m - height_m, height_m - self.high_m, 0.0)

    def fits(self, height_m: float) -> bool:
        return self.miss_m(height_m) <= 30 + 0.15 * self.high_m


def coarse_ground(bounds: Bounds) -> CoarseGround | None:
    """None for an area so large that it may hold any height."""
    west, south, east, north = bounds
    if max(east - west, north - south) > _WIDEST_DEG:
        return None
    return _ground_within(bounds)


def has_land(bounds: Bounds) -> bool:
    """Whether anything but open sea lies in or around an area, of any size."""
    return _ground_within(bounds).high_m > 0


def _ground_within(bounds: Bounds) -> CoarseGround:
    west, south, east, north = bounds
    rows = _cells(90 - north, 90 - south).clip(0, _ROWS - 1)
    columns = _cells(west + 180, east + 180) % _COLUMNS
    parts = [
        _block(int(down), int(across))[
            np.ix_(
                rows[rows // _BLOCK == down] % _BLOCK, columns[columns // _BLOCK == across] % _BLOCK
            )
        ]
        for down in set(rows // _BLOCK)
        for across in set(columns // _BLOCK)
    ]
    return CoarseGround(float(min(map(np.min, parts))), float(max(map(np.max, parts))))


def _cells(first_deg: float, last_deg: float) -> Array:
    first, last = (math.floor(deg * _CELLS_PER_DEGREE + 0.5) for deg in (first_deg, last_deg))
    return np.arange(first - _MARGIN_CELLS, last + _MARGIN_CELLS + 1)


@lru_cache(maxsize=16)
def _block(down: int, across: int) -> Array:
    with rasterio.open(resources.WORLD_HEIGHTS) as dataset:
        window = Window(across * _BLOCK, down * _BLOCK, _BLOCK, _BLOCK)
        return np.asarray(dataset.read(1, window=window))
