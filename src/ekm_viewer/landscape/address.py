"""A tile's place in the quadtree, and the way from its ancestors' texels to its own."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.geodesy.grid import GUTTER, TILE, Patch
from ekm_viewer.geodesy.partition import Partition

SIDE = TILE + 2 * GUTTER
"""Texels along a tile, with its gutters."""


class Address(NamedTuple):
    partition: Partition
    level: int
    x: int
    y: int

    @classmethod
    def of(cls, patch: Patch) -> "Address":
        """Of the tile whose texels or corners those are."""
        return cls(patch.partition, patch.level, -(-patch.x // TILE), -(-patch.y // TILE))

    @property
    def texels(self) -> Patch:
        return Patch.of_tile(*self, True, GUTTER)

    @property
    def corners(self) -> Patch:
        return Patch.of_tile(*self, False, GUTTER)

    @property
    def parent(self) -> "Address":
        return self.ancestor(self.level - 1)

    @property
    def children(self) -> list["Address"]:
        places = ((2 * self.x + east, 2 * self.y + north) for north in (0, 1) for east in (0, 1))
        return [Address(self.partition, self.level + 1, *place) for place in places]

    def ancestor(self, level: int) -> "Address":
        """Itself, unless that level is coarser."""
        up = max(self.level - level, 0)
        return Address(self.partition, self.level - up, self.x >> up, self.y >> up)

    def beside(self, east: int, north: int) -> "Address":
        return self._replace(x=(self.x + east) % (1 << self.level), y=self.y + north)

    def from_parent(self, texels: Array) -> Array:
        """Its quarter of the parent's texels (rows, columns, ...), enlarged."""
        left, top = (GUTTER // 2 - 2 + TILE // 2 * (index & 1) for index in (self.x, self.y))
        part = texels[top : top + SIDE // 2 + 4, left : left + SIDE // 2 + 4]
        large = cv2.resize(part, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
        return large[4:-4, 4:-4]

    def from_ancestor(self, planes: Array, level: int, is_sharp: bool = False) -> Floats:
        """Its part of an ancestor's planes (..., rows, columns), enlarged by a cubic B-spline,
        which shows no grid however large it gets; or, if it `is_sharp`, by Catmull-Rom.

        With a row and a column more than there are texels, the planes are of their corners.
        """
        if (up := self.level - level) <= 0:
            return np.asarray(planes, np.float32)
        (columns, across), (rows, down) = (
            _spline(index & (1 << up) - 1, up, planes.shape[-1], is_sharp)
            for index in (self.x, self.y)
        )
        return np.asarray(
            down @ (planes[..., rows, columns].astype(np.float32, copy=False) @ across.T),
            np.float32,
        )

    def nearest(self, planes: Floats, level: int) -> Floats:
        """As `from_ancestor`, for values that must not be mixed."""
        up = max(self.level - level, 0)
        columns, rows = (np.rint(_places(one, up, SIDE)).astype(int) for one in (self.x, self.y))
        return planes.take(rows, -2).take(columns, -1)

    def within(self, planes: Array, level: int) -> Array:
        """The texels of an ancestor's planes that `from_ancestor` reads."""
        up = max(self.level - level, 0)
        columns, rows = (
            _places(index, up, SIDE)[[0, -1]].astype(int) for index in (self.x, self.y)
        )
        return planes[
            ..., max(rows[0] - 1, 0) : rows[1] + 3, max(columns[0] - 1, 0) : columns[1] + 3
        ]


def _places(index: int, up: int, count: int) -> Floats:
    """Of a tile's texels or corners along one axis, among those of its ancestor."""
    middle = 0.5 * (count == SIDE)
    own = (index & (1 << up) - 1) * TILE + np.arange(count) + middle - GUTTER
    return np.asarray(own / (1 << up) + GUTTER - middle)


@lru_cache(32)
def _spline(index: int, up: int, count: int, is_sharp: bool) -> tuple[slice, Floats]:
    """The ancestor's texels that count, and their weights for each of the tile's."""
    places = _places(index, up, count)
    first, end = int(places[0]) - 1, int(places[-1]) + 3
    d = np.abs(places[:, None] - np.arange(first, end)).astype(np.float32)
    inner, outer = np.maximum(1 - d, 0), np.maximum(2 - d, 0)
    if is_sharp:
        weights = np.where(d < 1, inner * (1 + d - 1.5 * d * d), 0.5 * outer * outer * (1 - d))
    else:
        weights = (outer * outer * outer - 4 * inner * inner * inner) / 6
    return slice(first, end), weights
