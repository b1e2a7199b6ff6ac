"""One level's toroidal window: which texels it covers, and which of them are still to come."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Ints
from ekm_viewer.geodesy.grid import TILE, circle

TileIndex = tuple[int, int]
"""A tile's column and row. The column is not wrapped: it may lie beyond a full turn."""


class Rect(NamedTuple):
    """Texels from (x0, y0) up to, but not including, (x1, y1)."""

    x0: int
    y0: int
    x1: int
    y1: int

    def shifted(self, dx: int, dy: int) -> "Rect":
        return Rect(self.x0 + dx, self.y0 + dy, self.x1 + dx, self.y1 + dy)

    def clipped(self, other: "Rect") -> "Rect | None":
        x0, y0 = max(self.x0, other.x0), max(self.y0, other.y0)
        x1, y1 = min(self.x1, other.x1), min(self.y1, other.y1)
        return Rect(x0, y0, x1, y1) if x0 < x1 and y0 < y1 else None

    def without(self, other: "Rect") -> list["Rect"]:
        """The strips that remain: two after a diagonal move."""
        if (common := self.clipped(other)) is None:
            return [self]
        strips = (
            Rect(self.x0, self.y0, common.x0, self.y1),
            Rect(common.x1, self.y0, self.x1, self.y1),
            Rect(common.x0, self.y0, common.x1, common.y0),
            Rect(common.x0, common.y1, common.x1, self.y1),
        )
        return [strip for strip in strips if strip.x0 < strip.x1 and strip.y0 < strip.y1]

    def by_tile(self) -> Iterator[tuple[TileIndex, "Rect"]]:
        for row in range(self.y0 // TILE, (self.y1 - 1) // TILE + 1):
            y0, y1 = max(self.y0, row * TILE), min(self.y1, (row + 1) * TILE)
            for column in range(self.x0 // TILE, (self.x1 - 1) // TILE + 1):
                x0, x1 = max(self.x0, column * TILE), min(self.x1, (column + 1) * TILE)
                yield (column, row), Rect(x0, y0, x1, y1)


class Copy(NamedTuple):
    """A part of a tile, in the tile's own texels, and where it goes in the texture."""

    part: Rect
    x: int
    y: int


class ToroidalWindow:
    """Texel (i, j) lives at (i mod size, j mod size), so a move leaves the rest in place.

    Every texel of `area` is either held or listed in `missing`, unless its tile is of no use. The
    size is a multiple of the tile's, so a part of a tile never straddles the texture's edge.
    """

    def __init__(self, level: int, size: int, is_of_use: Callable[[TileIndex], bool]) -> None:
        self.level, self.size = level, size
        self.area: Rect | None = None
        self.missing: dict[TileIndex, list[Rect]] = {}
        self.outdated: dict[TileIndex, bool] = {}
        """Tiles that can be drawn, but await better data; each with whether it is a draft."""
        self.ahead: list[TileIndex] = []
        """Tiles that the window will reach if it goes on as it last moved."""
        self._is_of_use = is_of_use
        self._parts: Ints | None = None

    @property
    def parts(self) -> Ints:
        """All that it waits for: a row (x0, y0, x1, y1, whether it can be drawn) for each part."""
        if self._parts is None:
            rows = [(*part, 0) for parts in self.missing.values() for part in parts]
            rows += [(*part, 1) for tile in self.outdated if (part := self._within(tile))]
            self._parts = np.array(rows, np.int64).reshape(-1, 5)
        return self._parts

    def move_to(self, x: int, y: int) -> None:
        """Put the south-west corner there."""
        turn = circle(self.level)
        new = Rect(x, y, x + self.size, y + self.size)
        if turn <= self.size:
            # The whole planet fits, repeated round the texture, and never moves. The rows within
            # 56° of the middle hold any partition, and no two levels have those rows in common.
            new = Rect(0, turn * 11 // 32, self.size, turn * 21 // 32)
        if new == self.area:
            return
        self._parts = None
        old = self._renumbered(round((new.x0 - self.area.x0) / turn) * turn) if self.area else None
        self.area = new
        self.missing = {
            tile: kept
            for tile, parts in self.missing.items()
            if (kept := [clipped for part in parts if (clipped := part.clipped(new))])
        }
        self.outdated = {tile: kind for tile, kind in self.outdated.items() if self._within(tile)}
        for strip in new.without(old) if old else [new]:
            for tile, part in strip.by_tile():
                if self._is_of_use(tile):
                    self.missing.setdefault(tile, []).append(part)
        self.ahead = []
        if old and new.clipped(old):
            lead = (min(max(4 * d, -TILE), TILE) for d in (x - old.x0, y - old.y0))
            strips = new.shifted(*lead).without(new)
            self.ahead = [t for strip in strips for t, _ in strip.by_tile() if self._is_of_use(t)]

    def fill(self, tile: TileIndex, is_draft: bool = False) -> list[Copy]:
        """The copies that a tile is wanted for; none if it came too late."""
        self._parts, parts = None, self.missing.pop(tile, [])
        if self.outdated.pop(tile, None) is not None:
            parts = list(filter(None, [self._within(tile)]))
        if is_draft and parts:
            self.outdated[tile] = True
        return [self._copy(tile, part) for part in parts]

    def tiles(self) -> list[TileIndex]:
        return [t for t, _ in self.area.by_tile() if self._is_of_use(t)] if self.area else []

    def invalidate(self, tile: TileIndex) -> None:
        """What it holds of the tile goes on showing, until that is filled again."""
        self._parts, self.outdated[tile] = None, False

    def discard(self, tile: TileIndex) -> None:
        """An outdated tile becomes a missing one."""
        if self.outdated.pop(tile, None) is not None and (part := self._within(tile)):
            self._parts, self.missing[tile] = None, [part]

    def _within(self, tile: TileIndex) -> Rect | None:
        x, y = tile[0] * TILE, tile[1] * TILE
        return self.area and Rect(x, y, x + TILE, y + TILE).clipped(self.area)

    def _copy(self, tile: TileIndex, part: Rect) -> Copy:
        in_tile = part.shifted(-tile[0] * TILE, -tile[1] * TILE)
        return Copy(in_tile, part.x0 % self.size, part.y0 % self.size)

    def _renumbered(self, dx: int) -> Rect | None:
        """Crossing 180° changes every index by a full turn, and no texel's place."""
        if dx and self.area:
            self.area = self.area.shifted(dx, 0)
            self.missing = {
                (column + dx // TILE, row): [part.shifted(dx, 0) for part in parts]
                for (column, row), parts in self.missing.items()
            }
            self.outdated = {(x + dx // TILE, y): kind for (x, y), kind in self.outdated.items()}
        return self.area
