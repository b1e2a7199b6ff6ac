"""A made-up orthophoto of the DEM, since the built-in imagery is too coarse to cost anything."""

from pathlib import Path

import cv2
import numpy as np
import rasterio
from grids import FINEST_LEVEL, TEXELS, Block
from ground import Ground
from rasterio.enums import Resampling
from rasterio.transform import Affine

TINTS = {
    0: (120, 135, 90),
    700: (60, 105, 55),
    2000: (95, 105, 65),
    2700: (140, 115, 95),
    3400: (225, 225, 230),
}
"""By height in metres."""
COARSENESS = 4
"""Tint and shade are worked out at about the DEM's resolution; only noise is finer."""


def write_photo(ground: Ground, path: Path) -> None:
    """Its pixels, 16 by 19 m, are the texels of Cesium's finest level, which so loses nothing."""
    texels = Block.over(ground.bounds, FINEST_LEVEL).transform(TEXELS)
    west, south, east, north = ground.bounds
    left, top = map(round, ~texels @ (west, north))
    right, bottom = map(round, ~texels @ (east, south))
    transform, size = texels @ Affine.translation(left, top), (right - left, bottom - top)
    columns, rows = (np.arange(COARSENESS / 2, side, COARSENESS) for side in size)
    relief = _relief(ground.orthometric_m(*transform @ tuple(np.meshgrid(columns, rows))))
    grain = _grain(size)
    profile = {"count": 3, "dtype": "uint8", "crs": "EPSG:4326", "transform": transform}
    layout = {"tiled": True, "compress": "jpeg", "photometric": "ycbcr", "jpeg_quality": 90}
    with rasterio.open(path, "w", "GTiff", *size, **profile, **layout) as file:
        file.write(np.stack([cv2.convertScaleAbs(cv2.resize(b, size) * grain) for b in relief]))
        file.build_overviews([2, 4, 8, 16, 32], Resampling.average)


def _relief(heights_m: np.ndarray) -> np.ndarray:
    """Red, green and blue, lit from the north-west."""
    southward, eastward = np.gradient(heights_m, 76, 62)
    shade = (1 + 0.6 * (southward + eastward)) / np.sqrt(1 + southward**2 + eastward**2)
    tints = [np.interp(heights_m, list(TINTS), band) for band in zip(*TINTS.values(), strict=True)]
    return (np.array(tints) * shade.clip(0.3, 1.3)).astype(np.float32)


def _grain(size: tuple[int, int]) -> np.ndarray:
    random, grain = np.random.default_rng(0), np.ones(size[::-1], np.float32)
    for pixels in (1, 3, 9, 27):
        noise = random.standard_normal((size[1] // pixels, size[0] // pixels), np.float32)
        grain += 0.08 * cv2.resize(noise, size)
    return grain
