"""Fractal noise that is fixed to the ground. Each level adds an octave to the coarser ones."""

import math
from collections.abc import Callable
from functools import cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Floats, Ints
from ekm_viewer.geodesy.grid import Patch, circle, step_rad
from ekm_viewer.geodesy.partition import BORDER_RAD, Partition
from ekm_viewer.landscape.planes import smoothstep

_FIRST_LEVEL = 6
_AMPLITUDES, _PERSISTENCE = np.array([0.36, 0.3]), np.array([0.88, 1.0])
_PERIOD = 389
"""Of one octave, in texels. It is prime, so no two octaves repeat together."""
_SEAM_TEXELS = 12

_HILLS_LEVEL, _HILLS_SIDE = 9, 512


def noise(patch: Patch) -> tuple[Floats, Floats]:
    """Two fields that deviate by about 1: one of patches, and a rough one."""
    patches, grain = cv2.split(_octaves(patch))
    return np.asarray(patches, np.float32), np.asarray(grain, np.float32)


def white_noise(patch: Patch) -> Floats:
    """Two normal deviates for each texel (rows, columns, 2)."""
    return _white(patch.x + np.arange(patch.columns), patch.y + np.arange(patch.rows), patch.level)


def hills(patch: Patch) -> Floats:
    """The slopes (2, rows, columns) of made-up ridges a few kilometres apart; they deviate by 1."""
    scale, table = 2.0 ** (_HILLS_LEVEL - patch.level), _hills_table()

    def at(columns: Array, rows: Array) -> Floats:
        places = (((one + 0.5) * scale - 0.5) % _HILLS_SIDE for one in (columns, rows))
        x, y = (np.ascontiguousarray(one, np.float32) for one in np.broadcast_arrays(*places))
        return np.asarray(cv2.remap(table, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_WRAP))

    own = at(patch.x + np.arange(patch.columns), patch.y + np.arange(patch.rows)[:, None])
    return np.array(cv2.split(_seamless(own, at, patch, _SEAM_TEXELS * step_rad(_HILLS_LEVEL - 2))))


def _octaves(patch: Patch) -> Floats:
    """Those of all coarser levels, enlarged."""
    if patch.level <= _FIRST_LEVEL:
        return np.zeros((*patch.shape, 2), np.float32)
    x, y = patch.x // 2 - 2, patch.y // 2 - 2
    half = Patch(
        patch.partition, patch.level - 1, x, y, patch.columns // 2 + 5, patch.rows // 2 + 5, True
    )
    gains = _AMPLITUDES * _PERSISTENCE ** (half.level - _FIRST_LEVEL)
    coarse = _octaves(half) + cv2.transform(_octave(half), np.diag(gains))
    large = cv2.resize(coarse, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    return np.asarray(large[patch.y - 2 * y :, patch.x - 2 * x :][: patch.rows, : patch.columns])


def _octave(patch: Patch) -> Floats:
    def at(columns: Doubles, rows: Doubles) -> Floats:
        spans = [np.arange(int(one.min()) - 2, int(one.max()) + 4) for one in (columns, rows)]
        x, y = (columns - spans[0][0]).astype(np.float32), (rows - spans[1][0]).astype(np.float32)
        return np.asarray(cv2.remap(_white(spans[0], spans[1], patch.level), x, y, cv2.INTER_CUBIC))

    return _seamless(white_noise(patch), at, patch, _SEAM_TEXELS * step_rad(patch.level))


def _seamless(
    own: Floats, at: Callable[[Doubles, Doubles], Floats], patch: Patch, seam_rad: float
) -> Floats:
    """Toward its border a polar partition takes on the noise of the equatorial one, which `at`
    gives for that one's columns and rows."""
    inside_rad = abs(math.asin(patch.cap.centre[2])) - BORDER_RAD
    if patch.partition is Partition.EQUATORIAL or inside_rad > patch.cap.radius_rad + seam_rad:
        return own
    lon_deg, lat_deg = patch.all_lon_lat_deg()
    lon_deg -= 360 * np.round((lon_deg - lon_deg[0, 0]) / 360)
    other = at(
        *((degrees / 360 + 0.5) * circle(patch.level) - 0.5 for degrees in (lon_deg, lat_deg))
    )
    share = smoothstep(0, seam_rad, np.radians(np.abs(lat_deg)) - BORDER_RAD)[..., None]
    return np.asarray(own * np.sqrt(share) + other * np.sqrt(1 - share), np.float32)


def _white(columns: Ints, rows: Ints, level: int) -> Floats:
    across, down = (columns % circle(level) + 101 * level) % _PERIOD, (rows + 57 * level) % _PERIOD
    return _white_table().take(down, 0).take(across, 1)


def new_random(seed: int) -> np.random.RandomState:
    """NumPy's legacy generator. Its stream is frozen, so pictures do not change with NumPy."""
    return np.random.RandomState(seed)


def tiling_octave(random: np.random.RandomState, side: int, size: int) -> Floats:
    """A square of smooth noise that repeats, with knots `size` texels apart."""
    knots = np.pad(random.standard_normal((side // size,) * 2).astype(np.float32), 2, mode="wrap")
    large = cv2.resize(knots, None, fx=size, fy=size, interpolation=cv2.INTER_CUBIC)
    # Shifted, so that the knots of several octaves do not line up.
    inner = large[2 * size : -2 * size, 2 * size : -2 * size]
    return np.roll(inner, tuple(random.randint(side, size=2)), (0, 1))


def tiling_slopes(heights: Floats) -> list[Floats]:
    """Along the rows and the columns of a square that repeats."""
    return [np.roll(heights, -1, axis) - np.roll(heights, 1, axis) for axis in (1, 0)]


@cache
def _white_table() -> Floats:
    return new_random(1).standard_normal((_PERIOD, _PERIOD, 2)).astype(np.float32)


@cache
def _hills_table() -> Floats:
    random = new_random(3)
    octaves = ((size, tiling_octave(random, _HILLS_SIDE, size)) for size in (16, 8, 4, 2))
    heights = np.sum([-np.abs(octave) * min(size, 10) ** 0.9 for size, octave in octaves], axis=0)
    return np.dstack([plane / plane.std() for plane in tiling_slopes(heights)])
