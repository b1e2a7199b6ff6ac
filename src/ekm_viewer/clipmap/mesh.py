"""The height clipmap of one partition, and the rings of blocks that it has ready."""

import math
from collections import defaultdict
from itertools import compress

import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.clipmap.culling import tiles_in_view
from ekm_viewer.clipmap.levels import Centre, Rings
from ekm_viewer.clipmap.occlusion import Floors
from ekm_viewer.clipmap.ring import OVERLAP_CELLS, Blocks, RingPlace, build_ring
from ekm_viewer.clipmap.stack import Need, Priority, Stack
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import Copy, Rect, TileIndex
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import BLOCK, FINEST_LEVEL, FLOOR, TILE, circle
from ekm_viewer.geodesy.partition import Partition


class MeshClipmap:
    def __init__(self, partition: Partition, window: int, ellipsoid: Ellipsoid) -> None:
        self.stack = Stack(partition, window, 2 * OVERLAP_CELLS + 4)
        self._range_m = -120.0, 9000.0
        """Earth's, widened by any heights that exceed it."""
        self._exaggeration = 1.0
        self._ellipsoid = ellipsoid
        self._tables: dict[int, Floats] = {}
        self._floors_m = np.zeros((FINEST_LEVEL + 1, window // FLOOR, window // FLOOR), np.float32)
        self._shown_in: tuple[View, dict[int, set[TileIndex]]] | None = None
        self._state: object = None
        self._stale: set[int] = set()
        """Levels whose ring was built while a part of it was missing."""
        self._built: dict[int, tuple[RingPlace, Blocks]] = {}
        self._joined: tuple[list[RingPlace], Blocks] | None = None

    @property
    def lowest_m(self) -> float:
        return self._range_m[0] * self._exaggeration

    @property
    def highest_m(self) -> float:
        return self._range_m[1] * self._exaggeration

    def exaggerate(self, factor: float) -> None:
        if factor != self._exaggeration:
            self._exaggeration = factor
            self.forget_rings()

    def needs(self, view: View, centre: Centre, rings: Rings, wanted: range) -> list[Need]:
        """The other levels between the base and those `wanted` are only a fallback."""
        needs: list[Need] = []
        for level in self.stack.levels:
            if missing := self.stack.windows[level].missing:
                x, y = (turns * circle(level) / TILE - 0.5 for turns in centre.turns)
                for tile in missing:
                    if rings.base_level < level < wanted.start:
                        priority = Priority.LATER
                    elif level < wanted.stop and tile in self._shown(view, centre, rings)[level]:
                        priority = Priority.NOW
                    else:
                        priority = Priority.SOON
                    needs.append(Need(priority, level, math.hypot(tile[0] - x, tile[1] - y), tile))
        return needs

    def store(self, level: int, copy: Copy, blocks: Floats, floors: Floats) -> None:
        """Take in the tables of a tile whose heights go to the GPU."""
        if level not in self._tables:
            count = self.stack.size // BLOCK
            self._tables[level] = np.zeros((count, count, blocks.shape[2]), np.float32)
        for table, values, side in (
            (self._tables[level], blocks, BLOCK),
            (self._floors_m[level], floors, FLOOR),
        ):
            x0, y0, x1, y1, x, y = (index // side for index in (*copy.part, copy.x, copy.y))
            table[y : y + y1 - y0, x : x + x1 - x0] = values[y0:y1, x0:x1]
        for own in self._stale & {level, level + 1}:  # A ring blends toward the coarser level.
            self._stale.remove(own)
            self._built.pop(own, None)
            self._joined = None
        low_m, high_m = float(blocks[..., 0].min()), float(blocks[..., 1].max())
        self._range_m = min(self._range_m[0], low_m), max(self._range_m[1], high_m)

    def floors(self, centre: Centre, levels: range) -> Floors:
        return Floors(centre, levels, self._floors_m)

    def forget_rings(self) -> None:
        """Heights that were already drawn have changed."""
        self._built.clear()
        self._joined = None

    def drawable(self, view: View, centre: Centre, rings: Rings, wanted: range) -> range:
        """The levels to draw: those `wanted`, up to the first that is not ready."""

        def is_ready(level: int) -> bool:
            missing = self.stack.windows[level].missing
            return not missing or self._shown(view, centre, rings)[level].isdisjoint(missing)

        for start in range(wanted.start, rings.base_level - 1, -1):
            if is_ready(start):
                stop = next((k for k in range(start + 1, wanted.stop) if not is_ready(k)), None)
                return range(start, stop or wanted.stop)
        return range(0)

    def blocks(self, centre: Centre, rings: Rings, levels: range) -> Blocks | None:
        """A ring is built anew only when it moves."""
        steps = circle(levels[-1]) / BLOCK if levels else 0
        state = (
            levels,
            rings,
            [math.floor(turns * steps) for turns in centre.turns],
            len(self._tables),
        )
        if self._joined is not None and state == self._state:
            return self._joined[1]
        self._state = state
        centres = {level: _snapped(level, centre) for level in levels}
        places = [
            RingPlace(k, centres[k], rings.half_blocks, centres.get(k + 1), k > levels.start)
            for k in levels
            if k in self._tables  # A level that lies wholly outside the partition has none.
        ]
        if not places:
            self._joined = None
            return None
        if self._joined is None or self._joined[0] != places:
            for place in places:
                level = place.level
                if level not in self._built or self._built[level][0] != place:
                    tables = self._tables[level], self._tables.get(level - 1)
                    ring = build_ring(
                        place, centre.partition, self._ellipsoid, *tables, self._exaggeration
                    )
                    self._built[level] = place, ring
                    if any(self._lacks(k, centre, rings) for k in (level - place.morphs, level)):
                        self._stale.add(level)
            self._joined = places, Blocks.joined([self._built[p.level][1] for p in places])
        return self._joined[1]

    def _shown(self, view: View, centre: Centre, rings: Rings) -> dict[int, set[TileIndex]]:
        """Of the missing tiles, those that each level cannot be drawn without.

        The blocks on the others have stale heights, but are out of view whatever those are.
        """
        if self._shown_in is None or self._shown_in[0] is not view:
            shown: dict[int, set[TileIndex]] = defaultdict(set)
            read = []
            for level in self.stack.levels:
                if missing := self.stack.windows[level].missing:
                    area = _samples_read(level, centre, rings)
                    for tile, parts in missing.items():
                        if level == rings.base_level:
                            shown[level].add(tile)
                        elif any(part.clipped(area) for part in parts):
                            read.append((level, *tile))
            if read:
                range_m = self.lowest_m, self.highest_m
                in_view = tiles_in_view(centre.partition, np.array(read).T, view, range_m)
                for level, x, y in compress(read, in_view.tolist()):
                    shown[level].add((x, y))
            self._shown_in = view, shown
        return self._shown_in[1]

    def _lacks(self, level: int, centre: Centre, rings: Rings) -> bool:
        area, missing = _samples_read(level, centre, rings), self.stack.windows[level].missing
        return any(part.clipped(area) for parts in missing.values() for part in parts)


def _snapped(level: int, centre: Centre) -> tuple[int, int]:
    """In blocks, on the next coarser level's grid of blocks, so that vertices never swim."""
    scale = circle(level) / (2 * BLOCK)
    return 2 * round(centre.turns[0] * scale), 2 * round(centre.turns[1] * scale)


def _samples_read(level: int, centre: Centre, rings: Rings) -> Rect:
    x, y = _snapped(level, centre)
    half = rings.half_blocks
    return Rect(
        (x - half) * BLOCK, (y - half) * BLOCK, (x + half) * BLOCK + 1, (y + half) * BLOCK + 1
    )
