"""The tile of detail that detail.glsl repeats over generated ground and water."""

from functools import cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.landscape.noise import new_random, tiling_octave, tiling_slopes

DETAIL_SIDE = 512
FADED_RAD = 1.9e-5
"""Pixels of this size, 120 m on Earth, show none of it."""
_WAVELENGTHS = (32, 16, 8, 4, 2)
_CROWN = 16
"""Texels from one tree to the next: 4 m."""


@cache
def detail_layers() -> Bytes:
    """Soil, stone and canopy (3, rows, columns, 4): brightness, hue and slope, about 127.5."""
    random = new_random(2)
    heights, shades, hues = (
        [tiling_octave(random, DETAIL_SIDE, size) for size in _WAVELENGTHS] for _ in range(3)
    )
    soil = _summed(heights, 0.55)
    # Creases, where the noise crosses zero, part the stone into blocks.
    stone = _summed([np.minimum(np.abs(one), 0.7) + 0.45 * one for one in heights], 0.6)
    crowns = _crowns(random) + 0.07 * heights[3]
    shade, hue = _summed(shades, 0.95), _summed(hues, 0.75)
    return np.array(
        [
            _layer(shade, hue, soil),
            _layer(1.2 * stone + 0.5 * shade, hue, stone),
            _layer(crowns + 0.12 * shades[0] + 0.1 * shades[1], hues[1], crowns),
        ]
    )


def _summed(octaves: list[Floats], persistence: float) -> Floats:
    return np.asarray(sum(one * persistence**n for n, one in enumerate(octaves)), np.float32)


def _crowns(random: np.random.RandomState) -> Floats:
    """Domes round trunks that stand at random, though not too close."""
    cells = np.indices((DETAIL_SIDE // _CROWN,) * 2).reshape(2, -1)
    rows, columns = (_CROWN * (cells + random.uniform(0, 0.9, cells.shape))).astype(int)
    is_free = np.ones((DETAIL_SIDE, DETAIL_SIDE), np.uint8)
    is_free[rows, columns] = 0
    pad = 2 * _CROWN
    away = cv2.distanceTransform(np.pad(is_free, pad, mode="wrap"), cv2.DIST_L2, 5)
    return np.asarray(
        -((away[pad:-pad, pad:-pad] / (0.7 * _CROWN)).clip(0, 1.1) ** 1.5), np.float32
    )


def _layer(brightness: Floats, hue: Floats, heights: Floats) -> Bytes:
    planes = []
    for plane in (brightness, hue, *tiling_slopes(heights)):
        mean, deviation = (one.item() for one in cv2.meanStdDev(plane))
        gain = 127.5 / (2.8 * deviation)
        planes.append(cv2.addWeighted(plane, gain, plane, 0, 127.5 - gain * mean, dtype=cv2.CV_8U))
    return np.asarray(cv2.merge(planes), np.uint8)
