"""The height clipmap of one partition, and the blocks to draw from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.arrays import Doubles, Floats, Ints
from ekm_viewer.clipmap.culling import cull
from ekm_viewer.clipmap.density import choose_ranks, stitch
from ekm_viewer.clipmap.levels import BLEND_START, Centre, Rings
from ekm_viewer.clipmap.occlusion import Floors, Skyline
from ekm_viewer.clipmap.ring import OVERLAP_CELLS, Blocks, RingPlace, build_ring
from ekm_viewer.clipmap.stack import Need, Stack, Urgency
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import Copy, Rect
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import BLOCK, FINEST_LEVEL, FLOOR, TILE, circle
from ekm_viewer.geodesy.partition import Partition

_COSTLY_RANK = 2
_MANY_TRIANGLES = 30_000
_LOOMING_SHARE = 0.15
"""With fewer triangles, or fewer blocks above the eye, occlusion costs more than it saves."""


@dataclass(frozen=True)
class MeshPlan:
    """One partition's visible blocks: finest level first, then by stride, then front to back."""

    centre: Centre
    rings: Rings
    levels: range
    fade: float
    """How far the finest level has faded into the next, from 0 to 1."""
    instances: NDArray[np.int32]
    """(n, 4): the first sample's column and row, the level, and the packed edge ranks."""
    ranks: Ints
    depth_m: Doubles
    """The least and the greatest distance along the view axis, (2, n)."""
    nearest_m: float
    exaggeration: float
    counts: tuple[int, int, int]
    """Of the blocks before culling, in the frustum, and above the horizon too."""

    @property
    def triangles(self) -> int:
        return _triangles(self.ranks)


class MeshClipmap:
    def __init__(self, partition: Partition, window: int, ellipsoid: Ellipsoid) -> None:
        self.stack = Stack(partition, window, 2 * OVERLAP_CELLS + 4)
        self._range_m = -120.0, 9000.0
        """Earth's, widened by any heights that exceed it."""
        self._exaggeration = 1.0
        self._ellipsoid = ellipsoid
        self._tables: dict[int, Floats] = {}
        self._floors_m = np.zeros((FINEST_LEVEL + 1, window // FLOOR, window // FLOOR), np.float32)
        self._state: object = None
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

    def needs(self, centre: Centre, rings: Rings, wanted: range) -> list[Need]:
        """The other levels between the base and those `wanted` are only a fallback."""
        needs: list[Need] = []
        for level in self.stack.levels:
            if missing := self.stack.windows[level].missing:
                area = _samples_read(level, centre, rings)
                x, y = (turns * circle(level) / TILE - 0.5 for turns in centre.turns)
                for tile, parts in missing.items():
                    if rings.base_level < level < wanted.start:
                        urgency = Urgency.LATER
                    elif level >= wanted.stop:
                        urgency = Urgency.SOON
                    elif level == rings.base_level or any(part.clipped(area) for part in parts):
                        urgency = Urgency.NOW
                    else:
                        urgency = Urgency.SOON
                    needs.append(Need(urgency, level, math.hypot(tile[0] - x, tile[1] - y), tile))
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
        low_m, high_m = float(blocks[..., 0].min()), float(blocks[..., 1].max())
        self._range_m = min(self._range_m[0], low_m), max(self._range_m[1], high_m)

    def floors(self, centre: Centre, levels: range) -> Floors:
        return Floors(centre, levels, self._floors_m)

    def forget_rings(self) -> None:
        """Heights that were already drawn have changed."""
        self._built.clear()
        self._joined = None

    def drawable(self, centre: Centre, rings: Rings, wanted: range) -> range:
        """The levels to draw: those `wanted`, up to the first that is not ready."""

        def is_ready(level: int) -> bool:
            missing = self.stack.windows[level].missing
            if not missing or level == rings.base_level:
                return not missing
            area = _samples_read(level, centre, rings)
            return not any(part.clipped(area) for parts in missing.values() for part in parts)

        for start in range(wanted.start, rings.base_level - 1, -1):
            if is_ready(start):
                stop = next((k for k in range(start + 1, wanted.stop) if not is_ready(k)), None)
                return range(start, stop or wanted.stop)
        return range(0)

    def plan(
        self,
        view: View,
        centre: Centre,
        rings: Rings,
        levels: range,
        finest: float,
        tolerance_px: float,
        lowest_m: float,
        skyline: Callable[[], Skyline | None],
    ) -> MeshPlan | None:
        """`finest` is the fractional level that the distance to the ground calls for."""
        blocks = self._blocks(centre, rings, levels)
        if blocks is None:
            return None
        seen = cull(blocks, view, lowest_m)
        if not seen.blocks.size:
            return None
        errors = blocks.errors.take(seen.blocks, axis=1)
        ranks = choose_ranks(errors, seen.distance_m, seen.area_m2, tolerance_px, view.focal_px)
        if (shows := self._unhidden(view, blocks, seen.blocks, ranks, skyline)) is not None:
            seen, ranks = seen.only(shows), ranks[shows]
            if not ranks.size:
                return None
        x, y, level, slots = blocks.index.take(seen.blocks, axis=1)
        neighbours = blocks.neighbours.take(seen.blocks, axis=1)
        ranks, edges = stitch(ranks, slots, neighbours, (rings.window // BLOCK) ** 2)
        order = np.lexsort((seen.distance_m, ranks, -level))
        instances = np.array([x * BLOCK, y * BLOCK, level, edges], np.int32).T[order]
        # A level comes in as the viewer sinks through the fifth of its reach, like ground does.
        fade = (2.0 ** (levels[-1] - finest) - BLEND_START) / (1 - BLEND_START)
        return MeshPlan(
            centre,
            rings,
            levels,
            min(max(fade, 0.0), 1.0),
            np.ascontiguousarray(instances),
            ranks[order],
            seen.depth_m[:, order],
            float(seen.distance_m.min()),
            self._exaggeration,
            seen.counts,
        )

    def _unhidden(
        self,
        view: View,
        blocks: Blocks,
        seen: Ints,
        ranks: Ints,
        find_skyline: Callable[[], Skyline | None],
    ) -> Ints | None:
        """Which of the blocks no ridge hides; None if that was not looked into."""
        costly = np.flatnonzero(ranks <= _COSTLY_RANK)
        if _triangles(ranks[costly]) < _MANY_TRIANGLES:
            return None
        looming = np.count_nonzero(blocks.bounds[9].take(seen[costly]) > view.camera.alt_m)
        if looming < _LOOMING_SHARE * len(costly) or not (sky := find_skyline()):
            return None
        bounds = blocks.bounds.take(seen[costly], axis=1)
        shows = np.ones(len(seen), bool)
        shows[costly] = ~sky.hides(bounds[:3] - view.eye_ecef[:, None], bounds[6], bounds[9])
        return np.flatnonzero(shows)

    def _blocks(self, centre: Centre, rings: Rings, levels: range) -> Blocks | None:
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
            self._joined = places, Blocks.joined([self._built[p.level][1] for p in places])
        return self._joined[1]


def _triangles(ranks: Ints) -> int:
    return int((2 * BLOCK**2 >> 2 * ranks).sum())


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
