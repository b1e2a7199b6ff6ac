"""An orthophoto that is a sum of plane waves, so that what a tile should hold has a closed form."""

import numpy as np
from pyproj import Transformer
from rasterio.transform import Affine
from scipy.ndimage import map_coordinates

from ekm_viewer.geodesy.grid import step_rad
from support import rasters

DEVIATION, COUNT = 30, 30
_CHANCE = np.random.default_rng(0)
_LENGTHS_PX = 3 * 32 ** ((np.arange(COUNT) + 0.5) / COUNT)
_TURNS = _CHANCE.uniform(0, np.pi, COUNT)
_CYCLES_PER_PX = np.array([np.cos(_TURNS), np.sin(_TURNS)]) / _LENGTHS_PX
_PHASORS = DEVIATION * np.sqrt(2 / COUNT) * np.exp(2j * np.pi * _CHANCE.random(COUNT))


def waves(columns, rows):
    """Grey bytes (3, rows, columns), at these positions in pixels."""
    across, down = (
        np.exp(2j * np.pi * np.outer(at, cycles))
        for at, cycles in zip((columns, rows), _CYCLES_PER_PX, strict=True)
    )
    grey = np.rint(128 + ((down * _PHASORS) @ across.T).real).clip(0, 255).astype(np.uint8)
    return np.stack([grey] * 3)


def centred_on(patch, ratio, side, turn_deg=0):
    """The transform and CRS of a square raster with `ratio` pixels to a texel of the patch."""
    lon, lat = patch.lon_lat_deg(np.array(patch.columns / 2), np.array(patch.rows / 2))
    pixel_m = step_rad(patch.level) * 6371e3 / ratio
    grid = Affine.rotation(turn_deg) @ rasters.north_up(
        -side / 2 * pixel_m, side / 2 * pixel_m, pixel_m
    )
    return grid, rasters.local_crs(float(lon), float(lat))


class WavePhoto:
    def __init__(self, path, side, transform, crs):
        self._to_map = Transformer.from_crs(4326, crs, always_xy=True)
        self._to_pixels = ~transform
        self.values = waves(*[np.arange(side) + 0.5] * 2)
        self.path = rasters.write(path, self.values, transform, crs)

    @classmethod
    def under(cls, patch, path, ratio, turn_deg=0):
        side = round(1.5 * ratio * (patch.columns + 16)) + 24
        return cls(path, side, *centred_on(patch, ratio, side, turn_deg))

    def pixels(self, patch, column, row):
        return np.stack(
            self._to_pixels @ self._to_map.transform(*patch.lon_lat_deg(column, row)), -1
        )

    def truth(self, patch, column, row, gain):
        """The waves, each times the gain of its cycles per texel along either axis."""
        at = self.pixels(patch, column, row)
        across, down = (
            (self.pixels(patch, column + i, row + j) - at) @ _CYCLES_PER_PX
            for i, j in ((1, 0), (0, 1))
        )
        phasors = _PHASORS * np.exp(2j * np.pi * at @ _CYCLES_PER_PX)
        return 128 + (phasors.real * gain(across) * gain(down)).sum(axis=-1)

    def best_tile(self, patch):
        """Wiener's filter for a bilinear read and a screen pixel of 1.2 texels."""
        row, column = np.indices(patch.shape).astype(float)
        return self.truth(
            patch,
            column,
            row,
            lambda f: np.sinc(1.2 * f) * np.sinc(f) ** 2 * 3 / (2 + np.cos(2 * np.pi * f)),
        )

    def error(self, patch, tile):
        """Of bilinear reads, against the means over screen pixels of 0.83 to 1.67 texels: RMS, in
        deviations."""
        chance = np.random.default_rng(1)
        column, row = chance.random((2, 3000)) * [[patch.columns - 1], [patch.rows - 1]]
        size = np.exp(chance.uniform(np.log(0.83), np.log(1.67), (3000, 1)))
        ideal = self.truth(patch, column, row, lambda f: np.sinc(size * f))
        read = map_coordinates(tile.astype(float), [row, column], order=1)
        return np.sqrt(np.mean((read - ideal) ** 2)) / DEVIATION
