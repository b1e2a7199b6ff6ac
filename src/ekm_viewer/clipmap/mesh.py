"""The height clipmap of one partition, and the rings of blocks that it has ready."""

import math
from collections import defaultdict
from itertools import compress

import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.clipmap.clipmap import Clipmap, Need, Priority
from ekm_viewer.clipmap.culling import tiles_in_view
from ekm_viewer.clipmap.levels import Centre, Rings
from ekm_viewer.clipmap.occlusion import Floors
from ekm_viewer.clipmap.ring import OVERLAP_CELLS, Blocks, RingPlace, build_ring
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import Copy, Rect, TileIndex
from ekm_viewer.geodesy.grid import BLOCK, FINEST_LEVEL, FLOOR, TILE, circle
from ekm_viewer.geodesy.partition import Partition


class MeshClipmap:
    def __init__(self, partition: Partition, window: int) -> None:
        self.clipmap = Clipmap(partition, window, 2 * OVERLAP_CELLS + 4)
        self.range_m = -120.0, 9000.0
        """The range of true heights: Earth's, widened by any that exceed it."""
        self._tables: dict[int, Floats] = {}
        self._floors_m = np.zeros((FINEST_LEVEL + 1, window // FLOOR, window // FLOOR), np.float32)
        self._shown_in: tuple[View, dict[int, dict[TileIndex, Priority]]] | None = None
        self._unsure: set[int] = set()
        """Levels whose ring was built while a part of it was missing or outdated."""
        self._built: dict[int, tuple[RingPlace, Blocks]] = {}
        self._joined: tuple[object, Blocks] | None = None

    def needs(self, state: FrameState, centre: Centre, wanted: range) -> list[Need]:
        """The other levels between the base and those `wanted` are only a fallback."""
        needs: list[Need] = []
        for level in self.clipmap.levels:
            if (window := self.clipmap.windows[level]).missing or window.outdated:
                x, y = (turns * circle(level) / TILE - 0.5 for turns in centre.turns)
                for tile in window.missing | window.outdated:
                    priority = Priority.SOON
                    if state.rings.base_level < level < wanted.start:
                        priority = Priority.LATER
                    elif level < wanted.stop:
                        priority = self._shown(state, centre)[level].get(tile, priority)
                    needs.append(Need(priority, level, math.hypot(tile[0] - x, tile[1] - y), tile))
        return needs

    def store(self, level: int, copy: Copy, blocks: Floats, floors: Floats) -> None:
        """Take in the tables of a tile whose heights go to the GPU."""
        if level not in self._tables:
            count = self.clipmap.size // BLOCK
            self._tables[level] = np.zeros((count, count, blocks.shape[2]), np.float32)
        for table, values, side in (
            (self._tables[level], blocks, BLOCK),
            (self._floors_m[level], floors, FLOOR),
        ):
            x0, y0, x1, y1, x, y = (index // side for index in (*copy.part, copy.x, copy.y))
            table[y : y + y1 - y0, x : x + x1 - x0] = values[y0:y1, x0:x1]
        for own in self._unsure & {level, level + 1}:  # A ring morphs toward the coarser level.
            self._unsure.remove(own)
            self._built.pop(own, None)
            self._joined = None
        low_m, high_m = float(blocks[..., 0].min()), float(blocks[..., 1].max())
        self.range_m = min(self.range_m[0], low_m), max(self.range_m[1], high_m)

    def floors(self, centre: Centre, levels: range) -> Floors:
        return Floors(centre, levels, self._floors_m)

    def drawable(self, state: FrameState, centre: Centre, wanted: range) -> range:
        """The levels to draw: those `wanted`, up to the first that is not ready."""

        def is_ready(level: int) -> bool:
            missing = self.clipmap.windows[level].missing
            return not missing or Priority.NOW not in map(
                self._shown(state, centre)[level].get, missing
            )

        for start in range(wanted.start, state.rings.base_level - 1, -1):
            if is_ready(start):
                stop = next((k for k in range(start + 1, wanted.stop) if not is_ready(k)), None)
                return range(start, stop or wanted.stop)
        return range(0)

    def blocks(self, state: FrameState, centre: Centre, levels: range) -> Blocks | None:
        """A ring is built anew only when it moves, or when heights under it have come."""
        # A level that lies wholly outside the partition has no table.
        if not (drawn := [level for level in levels if level in self._tables]):
            return None
        shape = state.view.ellipsoid, state.style.exaggeration
        centres = {level: _snapped(level, centre) for level in levels}
        if self._joined is None or self._joined[0] != (centres, drawn, state.rings, shape):
            for k in drawn:
                place = RingPlace(
                    k,
                    centres[k],
                    state.rings.half_blocks,
                    centres.get(k + 1),
                    k > levels.start,
                    *shape,
                )
                if k not in self._built or self._built[k][0] != place:
                    tables = self._tables[k], self._tables.get(k - 1)
                    self._built[k] = place, build_ring(place, centre.partition, *tables)
                    if any(self._awaited(j, centre, state.rings) for j in {k - place.morphs, k}):
                        self._unsure.add(k)
            blocks = Blocks.joined([self._built[level][1] for level in drawn])
            self._joined = (centres, drawn, state.rings, shape), blocks
        return self._joined[1]

    def doubt_rings(self) -> None:
        """Heights that are drawn are about to be replaced."""
        self._unsure.update(self._built)

    def _shown(self, state: FrameState, centre: Centre) -> dict[int, dict[TileIndex, Priority]]:
        """Of the tiles that each level awaits, those that it would show.

        The blocks on the others have stale heights, but are out of view whatever those are.
        """
        if self._shown_in is None or self._shown_in[0] is not state.lod_view:
            shown: dict[int, dict[TileIndex, Priority]] = defaultdict(dict)
            if read := [
                row for k in self.clipmap.levels for row in self._awaited(k, centre, state.rings)
            ]:
                table, scale = np.array(read).T, state.style.exaggeration
                range_m = self.range_m[0] * scale, self.range_m[1] * scale
                in_view = tiles_in_view(centre.partition, table[:3], state.lod_view, range_m)
                for level, x, y, priority in compress(
                    read, in_view | (table[0] == state.rings.base_level)
                ):
                    shown[level].setdefault((x, y), priority)
            self._shown_in = state.lod_view, shown
        return self._shown_in[1]

    def _awaited(
        self, level: int, centre: Centre, rings: Rings
    ) -> list[tuple[int, int, int, Priority]]:
        """The missing tiles that its ring reads, and then the outdated ones."""
        if not ((window := self.clipmap.windows[level]).missing or window.outdated):
            return []
        area, is_whole = _samples_read(level, centre, rings), level == rings.base_level
        return [
            (level, x0 // TILE, y0 // TILE, Priority.REPLACE if is_held else Priority.NOW)
            for x0, y0, x1, y1, is_held in window.parts.tolist()
            if is_whole or (x0 < area.x1 and area.x0 < x1 and y0 < area.y1 and area.y0 < y1)
        ]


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
