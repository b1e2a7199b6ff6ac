"""What planning needs to know of a tile of heights, found once when the tile is made."""

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.geodesy.grid import BLOCK, FLOOR, STRIDES, TILE
from ekm_viewer.sampling.context import EXACT, ReadContext

_BESIDE = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def block_table(heights_m: Floats, context: ReadContext = EXACT) -> Floats:
    """For each block: at strides 2 to 16 the greatest distance of any sample from those triangles,
    then the mean square of that distance, and last the greatest rise from a sample to the next."""
    count, sparse = TILE // BLOCK, len(STRIDES) - 1
    table = np.empty((count, count, 2 * sparse + 1), np.float32)
    for index, stride in enumerate(STRIDES[1:]):
        context.checkpoint()
        surface = heights_m[::stride, ::stride]
        while len(surface) < len(heights_m):
            surface = _subdivided(surface)
        surface -= heights_m
        surface *= surface
        table[..., index] = np.sqrt(_extremes(surface, BLOCK, np.maximum))
        table[..., sparse + index] = cv2.resize(
            surface[:-1, :-1], (count, count), interpolation=cv2.INTER_AREA
        )
    np.maximum.accumulate(table[..., :sparse], axis=-1, out=table[..., :sparse])
    rises_m = cv2.dilate(heights_m, _BESIDE) - heights_m
    table[..., -1] = _extremes(rises_m, BLOCK, np.maximum)
    return table


def range_table(heights_m: Floats) -> Floats:
    """The lowest and highest point under each block of the next finer level."""
    picks = np.minimum, np.maximum
    return np.stack([_extremes(heights_m, BLOCK // 2, pick) for pick in picks], axis=-1)


def floor_table(heights_m: Floats) -> Floats:
    """The lowest height in each square of `FLOOR` cells."""
    return _extremes(heights_m, FLOOR, np.minimum)


def _subdivided(mesh: Floats) -> Floats:
    """The same triangles at twice the density. Cells split from south-west to north-east."""
    fine = np.empty((2 * len(mesh) - 1,) * 2, np.float32)
    half = mesh * np.float32(0.5)
    fine[::2, ::2] = mesh
    np.add(half[:, :-1], half[:, 1:], out=fine[::2, 1::2])
    np.add(half[:-1], half[1:], out=fine[1::2, ::2])
    np.add(half[:-1, :-1], half[1:, 1:], out=fine[1::2, 1::2])
    return fine


def _extremes(values: Floats, side: int, pick: np.ufunc) -> Floats:
    """Over each square, with the edges that it shares."""
    for _ in range(2):
        inner = pick.reduce(values[:-1].reshape(TILE // side, side, -1), axis=1)
        values = np.ascontiguousarray(pick(inner, values[side::side]).T)
    return values
