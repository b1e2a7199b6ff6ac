"""The windows of all levels of one clipmap in one partition, and the tiles that they need."""

import math
from enum import IntEnum
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

from ekm_viewer.clipmap.levels import whole_planet_level
from ekm_viewer.clipmap.window import TileIndex, ToroidalWindow
from ekm_viewer.geodesy.grid import BLOCK, TILE, circle, step_rad
from ekm_viewer.geodesy.partition import Partition

_WIDEST_OVERLAP_RAD = math.radians(6)


class Priority(IntEnum):
    NOW = 0
    """Its level cannot be drawn without it."""
    REPLACE = 1
    """It shows, as a draft or with stale data."""
    SOON = 2
    """In view, in a window's margin."""
    LATER = 3
    """Out of view, ahead of the window, or a fallback."""


class Need(NamedTuple):
    """Needs sort in the order in which to serve them: coarse before fine, near before far."""

    priority: Priority
    level: int
    distance: float
    tile: TileIndex


class Clipmap:
    def __init__(self, partition: Partition, size: int, overlap_steps: int) -> None:
        """Tiles are kept up to `overlap_steps` of their level beyond the partition's border."""
        self.partition, self.size = partition, size
        self.windows: dict[int, ToroidalWindow] = {}
        self.levels = range(0)
        """The levels that follow the viewer. The others keep what they hold."""
        self._overlap_steps = overlap_steps
        self._followed: object = None

    def layer(self, level: int) -> int:
        """All levels that hold the whole planet share the first layer."""
        return max(level - whole_planet_level(self.size), 0)

    def follow(self, centre: tuple[float, float], levels: range) -> None:
        """Move the windows to a centre given in turns."""
        self.levels = levels
        snap, half = max(self.size // 32, BLOCK), self.size // 2
        # Within one of these cells, the centre rounds to the same place at every level.
        steps = 2 * circle(levels[-1]) / snap
        state = levels, math.floor(centre[0] * steps), math.floor(centre[1] * steps)
        if state == self._followed and levels[-1] in self.windows:
            return
        self._followed = state
        for level in levels:
            if level not in self.windows:
                is_of_use = partial(_touches, self.partition, self._overlap_steps, level)
                self.windows[level] = ToroidalWindow(level, self.size, is_of_use)
            elif circle(level) <= self.size:  # It holds the whole planet.
                continue
            scale = circle(level) / snap
            x, y = round(centre[0] * scale) * snap - half, round(centre[1] * scale) * snap - half
            area = self.windows[level].area
            if area is None or area.x0 != x or area.y0 != y:
                self.windows[level].move_to(x, y)

    def planet_tiles(self, level: int) -> list[TileIndex]:
        """All the tiles of a coarse level that this partition uses."""
        tiles = product(range(1 << level), repeat=2)
        return [
            (x, y) for x, y in tiles if _touches(self.partition, self._overlap_steps, level, (x, y))
        ]

    def ahead(self) -> list[Need]:
        """Tiles to prefetch."""
        windows = self.windows
        return [
            Need(Priority.LATER, k, 0.0, tile) for k in self.levels for tile in windows[k].ahead
        ]


@lru_cache(maxsize=16384)
def _touches(partition: Partition, overlap_steps: int, level: int, tile: TileIndex) -> bool:
    tiles, step = 1 << level, step_rad(level)
    if not 0 <= tile[1] < tiles:
        return False
    phi, theta = (
        max(abs(i + 0.5 - tiles / 2) - 0.5, 0) * TILE * step for i in (tile[0] % tiles, tile[1])
    )
    overlap_rad = min(overlap_steps * step, _WIDEST_OVERLAP_RAD + 2 * step)
    return bool(partition.grid_outside_rad(phi, theta) <= overlap_rad)
