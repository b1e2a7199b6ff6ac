"""The tiles of one channel that a frame needs, and how badly."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Array, Doubles, Ints


class Priority(IntEnum):
    NOW = 0
    """It is in view, and coarser data stands in for it."""
    REPLACE = 1
    """It shows, as a draft or with stale data."""
    SOON = 2
    """A small move would show it."""
    LATER = 3
    """Out of view, or a fallback."""


class Need(NamedTuple):
    """Needs sort in the order in which to serve them: coarse before fine, near before far."""

    priority: Priority
    level: int
    distance: float
    tile: int


class Needs(NamedTuple):
    tiles: Ints
    """Their ids."""
    priorities: Ints
    distances: Doubles
    """Among equals, the greatest are given up first when pages run short."""

    @classmethod
    def joined(cls, parts: Sequence["Needs"]) -> "Needs":
        return cls(*map(np.concatenate, zip(NO_NEEDS, *parts, strict=True)))

    def only(self, some: Array) -> "Needs":
        return Needs(self.tiles[some], self.priorities[some], self.distances[some])

    def split(self, capacity: int) -> tuple["Needs", "Needs"]:
        """Those that a pool has pages for, and those in view for which it has none."""
        if len(self.tiles) <= capacity:
            return self, NO_NEEDS
        order = np.lexsort((self.distances, self.priorities))
        rest = order[capacity:]
        return self.only(order[:capacity]), self.only(rest[self.priorities[rest] == Priority.NOW])


NO_NEEDS = Needs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
