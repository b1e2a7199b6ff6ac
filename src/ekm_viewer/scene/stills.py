"""Fully loaded pictures of any size.

A large one is drawn in crops, all at the detail of the whole. That gets round the driver's limit,
and the size of the pools.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles
from ekm_viewer.clipmap.view import Rect
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.frame import Frame
from ekm_viewer.scene.frame_loop import FrameLoop

Area = tuple[slice, slice]

_MIN_PART_PX = 256
_MAX_WHOLE_PX = 4096
_TILE_PX = (1024, 768)
_UNSCALED_PX = (1920, 1080)
"""Beyond this, lines and labels grow with the picture."""


def picture(loop: FrameLoop, camera: Camera) -> tuple[Bytes, int]:
    """RGB with the top row first, and the number of triangles."""
    result, triangles = np.empty((loop.scene.size[1], loop.scene.size[0], 3), np.uint8), 0
    for area, frame in _tiles(loop, camera):
        with loop.trace.span("draw", gpu=True):
            loop.renderer.draw_antialiased(frame)
        result[area] = loop.renderer.picture()[_within(area, frame)]
        triangles += frame.triangles
    return result, triangles


def positions(loop: FrameLoop, camera: Camera) -> Doubles:
    result = np.empty((loop.scene.size[1], loop.scene.size[0], 3))
    for area, frame in _tiles(loop, camera):
        result[area] = loop.renderer.positions(frame)[_within(area, frame)]
    return result


def _tiles(loop: FrameLoop, camera: Camera) -> Iterator[tuple[Area, Frame]]:
    loop.change(scale=max(1.0, min(np.divide(loop.scene.size, _UNSCALED_PX).tolist())))
    limit = loop.graphics.max_picture_size
    is_whole = max(loop.scene.size) <= min(_MAX_WHOLE_PX, limit)
    columns, rows = (
        _spans(side, side if is_whole else min(most, limit - 2))
        for side, most in zip(loop.scene.size, _TILE_PX, strict=True)
    )
    for number, (y0, y1) in enumerate(rows):
        # To and fro, so that each tile finds its neighbour's data loaded.
        for x0, x1 in reversed(columns) if number % 2 else columns:
            yield from _parts(loop, camera, Rect(x0, y0, x1, y1))


def _parts(loop: FrameLoop, camera: Camera, area: Rect) -> Iterator[tuple[Area, Frame]]:
    """The area as a whole, or in halves if it shows more tiles than there are pages."""
    x0, y0, x1, y1 = area
    # With a pixel to spare, since a silhouette is found from the pixels on both its sides.
    ends = np.minimum((x1 + 1, y1 + 1), loop.scene.size).tolist()
    crop = Rect(max(x0 - 1, 0), max(y0 - 1, 0), *ends)
    may_split = max(x1 - x0, y1 - y0) >= 2 * _MIN_PART_PX
    frame = loop.settle(camera, crop=crop, may_split=may_split)
    if not (may_split and frame.progress.is_cramped):
        yield np.s_[y0:y1, x0:x1], frame
    elif x1 - x0 >= y1 - y0:
        yield from _parts(loop, camera, area._replace(x1=(x0 + x1) // 2))
        yield from _parts(loop, camera, area._replace(x0=(x0 + x1) // 2))
    else:
        yield from _parts(loop, camera, area._replace(y1=(y0 + y1) // 2))
        yield from _parts(loop, camera, area._replace(y0=(y0 + y1) // 2))


def _within(area: Area, frame: Frame) -> Area:
    """An area of the whole picture, in a frame's crop of it."""
    (rows, columns), (x0, y0, _, _) = area, frame.view.crop
    return np.s_[rows.start - y0 : rows.stop - y0, columns.start - x0 : columns.stop - x0]


def _spans(side: int, most: int) -> list[tuple[int, int]]:
    count = math.ceil(side / most)
    return list(pairwise(side * index // count for index in range(count + 1)))
