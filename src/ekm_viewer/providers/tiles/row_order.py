"""Whether the rows of a folder count from the south, where no file says so."""

from collections.abc import Callable, Iterator
from functools import cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.providers.coarse_ground import has_land
from ekm_viewer.providers.tile_folder import Place

_TILES = 6
_SIDE = 32
_ALIKE = 0.25
"""Unrelated pictures have a mismatch of 0.7 or more."""


def looks_like_tms(
    zoom: int, places: list[Place], read: Callable[[int, int, int], Array | None]
) -> bool | None:
    """From how tiles join their neighbours and fit their parents; None if they do not tell.

    `read` gives the values of the tile with these numbers in its name.
    """
    votes, read = 0, cache(read)
    for x, y in sorted(places)[:: -(-len(places) // _TILES)]:
        for as_xyz, as_tms in _mismatches(zoom, x, y, read):
            if min(as_xyz, as_tms) < _ALIKE and abs(as_xyz - as_tms) > min(as_xyz, as_tms) + 0.1:
                votes += 1 if as_tms < as_xyz else -1
        if abs(votes) > 1:
            break
    return votes > 0 if votes else None


def only_mirror_is_land(bounds: Bounds) -> bool:
    """Whether they hold nothing but open sea, and their mirror image in the equator holds land."""
    west, south, east, north = bounds
    return south * north > 0 and not has_land(bounds) and has_land((west, -north, east, -south))


def _mismatches(
    zoom: int, x: int, y: int, read: Callable[[int, int, int], Array | None]
) -> Iterator[tuple[float, float]]:
    """As XYZ and as TMS."""
    if (tile := read(zoom, x, y)) is None:
        return
    if (after := read(zoom, x, y + 1)) is not None and after.shape == tile.shape:
        yield _mismatch(tile[-1:], after[:1]), _mismatch(tile[:1], after[-1:])
    if zoom and (parent := read(zoom - 1, x // 2, y // 2)) is not None:
        small = cv2.resize(tile, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA)
        parent = cv2.resize(parent, (2 * _SIDE, 2 * _SIDE), interpolation=cv2.INTER_AREA)
        halves = np.split(np.split(parent, 2, axis=1)[x % 2], 2)
        yield _mismatch(small, halves[y % 2]), _mismatch(small, halves[1 - y % 2])


def _mismatch(one: Array, other: Array) -> float:
    """Their difference over their contrast. Blank margins match anything, and so count as none."""
    one, other = one.astype(float), other.astype(float)
    contrast = sum(np.abs(part - part.mean(axis=(0, 1))).mean() for part in (one, other))
    return min(float(np.abs(one - other).mean() / contrast), 1.0) if contrast > 0.01 else 1.0
