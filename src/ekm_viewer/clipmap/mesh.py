"""One partition's rings: the tiles of heights that they read, and what can be drawn of them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Ints
from ekm_viewer.clipmap.blocks import (
    ACROSS,
    OVERLAP_CELLS,
    SKIRT_DEPTH_CELLS,
    BlockPool,
    Blocks,
    widest_cell_m,
)
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import cull
from ekm_viewer.clipmap.levels import MIN_HALF_BLOCKS, Centre, Rings
from ekm_viewer.clipmap.needs import Needs, Priority
from ekm_viewer.clipmap.pages import NO_PAGE, PageTable, tile_ids
from ekm_viewer.clipmap.regions import Regions
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.geodesy.grid import BASE_LEVEL, BLOCK, TILE, step_rad, to_turns
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap

_LEAD_BLOCKS = 3
"""Tiles this far beyond a ring load before it gets there."""
_ALL_ROUND_BLOCKS = 14
"""Within this of the viewer, tiles out of view load too, so that a turn finds them."""
_OVERLAP_CELLS = 2 * OVERLAP_CELLS + 4
_UNSEEN_RELIEF_CELLS = 32
"""How far ground may stand out from a coarser level, in cells of that level."""
_RING_WORTH_LEVELS = 3
"""Rings of half the size coarsen all the ground, and so count as this many of the finest levels."""
_AT_THE_VIEWER_BLOCKS = 1
_READER_BLOCKS = 2
"""How far beyond a tile a block that reads it may end."""


class Drawable(NamedTuple):
    levels: range
    rings: Rings


class RingBlocks(NamedTuple):
    """The blocks that make up the rings, on the tiles in view."""

    pool: Blocks
    places: Ints
    """In the pool."""
    bounds: Cylinders


class _Tiles(NamedTuple):
    ids: Ints
    addresses: Ints
    """Level, column and row."""
    up: Doubles


@dataclass(frozen=True)
class RingTiles:
    """The tiles of all levels round a centre, and which of them a view shows."""

    centre: Centre
    wanted: range
    tiles: _Tiles
    room: Ints
    """The half side in blocks of the largest ring that does not read each."""
    shows: Bools
    nearly_shows: Bools
    rings: Rings
    bounds: Cylinders

    @property
    def regions(self) -> Regions:
        """The tiles that the view reads."""
        read = np.flatnonzero(self._is_due)
        levels = self.tiles.addresses[0, read]
        return Regions(self.bounds[read], np.zeros(len(read)), levels, levels)

    def reaches(self, outlines: Doubles, levels: Ints) -> Bools:
        """Whether the ring of each level may read any ground within an outline (n, points, 3)."""
        turns = np.array(self.centre.partition.to_grid(outlines)) / math.tau + 0.5
        offsets = turns - np.array(self.centre.turns)[:, None, None]
        blocks = (offsets - np.rint(offsets)) * (ACROSS << levels)[:, None]
        apart = np.maximum(blocks.min(axis=2), -blocks.max(axis=2)).max(axis=0)
        # The centre snaps by up to a block, and a large outline bends on the grid.
        return np.asarray((apart < self.rings.half_blocks + 1.5) | (levels <= BASE_LEVEL + 2))

    def needs(self, horizon_rad: float) -> Needs:
        """The levels between the base and those wanted are only a fallback."""
        level = self.tiles.addresses[0]
        priorities = np.where(
            self.nearly_shows & (level >= self.wanted.start), Priority.SOON, Priority.LATER
        )
        priorities[self._is_due] = Priority.NOW
        # For want of pages, the rings shrink as far as they can, and then the finest levels go.
        distances = np.maximum(self.room * (level > BASE_LEVEL), MIN_HALF_BLOCKS - 1) + level / 32
        needs = Needs(self.tiles.ids, priorities, distances)
        # A cell is at least half as wide as its step.
        horizon_blocks = horizon_rad / (BLOCK * step_rad(0) / 2) * 2.0**level
        is_near = self.room < np.minimum(horizon_blocks, _ALL_ROUND_BLOCKS)
        return needs.only(self.nearly_shows | (self._is_wanted & is_near))

    def drawable(self, table: PageTable, refused: Ints) -> Drawable:
        """All that is wanted, or else the best set of fewer levels and smaller rings that reads no
        missing tile in view. Those that were `refused` a page count as missing."""
        lacks = table.find(self.tiles.ids) == NO_PAGE
        if refused.size:
            lacks |= np.isin(self.tiles.ids, refused)
        missing, full = np.flatnonzero(self._is_read & lacks), self.rings.half_blocks
        halves = np.full(self.wanted.stop + 1, full)
        np.minimum.at(halves, self.tiles.addresses[0, missing], self.room[missing] & ~1)
        room = halves.tolist()
        room[BASE_LEVEL] *= room[BASE_LEVEL] == full
        for start in range(self.wanted.start, BASE_LEVEL - 1, -1):
            best, half = None, full
            for level in range(start, self.wanted.stop):
                if (half := min(half, room[level])) < MIN_HALF_BLOCKS:
                    break
                choice = level + _RING_WORTH_LEVELS * math.log2(half), level, half
                best = max(best or choice, choice)
            if best:
                rings = self.rings if best[2] == full else Rings.of(best[2])
                return Drawable(range(start, best[1] + 1), rings)
        return Drawable(range(0), self.rings)

    @property
    def _is_wanted(self) -> Bools:
        level = self.tiles.addresses[0]
        return np.asarray((level >= self.wanted.start) & (level < self.wanted.stop))

    @property
    def _is_due(self) -> Bools:
        return np.asarray(
            (self._is_wanted & self._is_read) | (self.tiles.addresses[0] == BASE_LEVEL)
        )

    @property
    def _is_read(self) -> Bools:
        is_base = self.tiles.addresses[0] == BASE_LEVEL
        return np.asarray(self.shows & ((self.room < self.rings.half_blocks) | is_base))


class MeshClipmap:
    """It remembers its last results, which hold until a ring moves or a tile comes."""

    def __init__(self, partition: Partition, pool: BlockPool) -> None:
        self._partition, self._pool = partition, pool
        self._bounds: tuple[object, Cylinders] | None = None
        self._blocks: tuple[object, RingBlocks] | None = None

    def tiles(
        self,
        state: FrameState,
        centre: Centre,
        wanted: range,
        last: int,
        range_m: tuple[float, float],
    ) -> RingTiles:
        """Of the levels up to the `last`. No ground, as drawn, exceeds the range."""
        levels = range(BASE_LEVEL, last + 1)
        centres = [centre.snapped(level) for level in levels]
        half = state.rings.half_blocks + _LEAD_BLOCKS
        squares = tuple(
            tuple((index + side) // ACROSS for index in middle for side in (-half, half))
            for middle in centres
        )
        tiles = _joined_tiles(self._partition, squares)
        key = squares, self._pool.table.revision, state.shape, range_m
        if self._bounds is None or self._bounds[0] != key:
            self._bounds = key, self._bounded(tiles, state, range_m)
        seen = np.zeros((2, len(tiles.ids)), bool)
        seen.flat[cull(self._bounds[1], state.lod_view, range_m[0]).blocks] = True

        level = tiles.addresses[0]
        seen[0] &= self._may_touch(tiles, state.lod_view.ground_in_view(*range_m))
        middles = np.array(centres).T.take(level - BASE_LEVEL, axis=1)
        offsets = _wrapped(tiles.addresses[1:] * ACROSS + ACROSS // 2 - middles, level)
        # A ring reads one more sample to the east and north than it has cells.
        room = np.maximum(offsets - 1, -offsets).max(axis=0) - ACROSS // 2
        seen |= (room < _AT_THE_VIEWER_BLOCKS) | (level == BASE_LEVEL)
        return RingTiles(
            centre, wanted, tiles, room, seen[0], seen[1], state.rings, self._bounds[1]
        )

    def blocks(self, state: FrameState, found: RingTiles, drawable: Drawable) -> RingBlocks:
        levels, half, level = drawable.levels, drawable.rings.half_blocks, found.tiles.addresses[0]
        in_ring = (found.room < half) | (level == BASE_LEVEL)
        read = np.flatnonzero(
            found.shows & in_ring & (level >= levels.start) & (level < levels.stop)
        )
        centres = [found.centre.snapped(k) for k in range(levels.start, levels.stop + 1)]
        pages = self._pool.table.find(found.tiles.ids[read])
        key = self._pool.table.serials[pages].tobytes(), centres, drawable, state.shape
        if self._blocks is None or self._blocks[0] != key:
            pool = self._pool.blocks(self._partition, pages, levels.start, state.shape)
            level, corners = level[read, None], found.tiles.addresses[1:, read, None] * ACROSS
            index, middles = corners + np.arange(ACROSS), np.array(centres).T
            ring = _within(index - middles[:, level - levels.start], level, half)
            hole = _within(index - middles[:, level - levels.start + 1] // 2, level, half // 2)
            ring[level[:, 0] == BASE_LEVEL] = True
            hole[level[:, 0] == levels[-1]] = False
            tile, block = np.nonzero(ring & ~hole & pool.is_drawn.reshape(-1, ACROSS**2)[pages])
            places = pages[tile] * ACROSS**2 + block
            self._blocks = key, RingBlocks(pool, places, pool.bounds[places])
        return self._blocks[1]

    def _may_touch(self, tiles: _Tiles, area: Cap) -> Bools:
        """Whether a block that reads each may. A coarse tile's cylinder holds far more than it."""
        phi, theta = self._partition.to_grid(area.centre)
        if abs(theta) + area.radius_rad > 1.2:
            return np.ones(len(tiles.ids), bool)
        count = 2.0 ** tiles.addresses[0]
        offsets = (tiles.addresses[1:] + 0.5) / count - [[to_turns(phi)], [to_turns(theta)]]
        reach = area.radius_rad / math.tau / math.cos(abs(theta) + area.radius_rad)
        apart = np.abs(offsets - np.rint(offsets)).max(axis=0)
        return np.asarray(apart < reach + (0.5 + _READER_BLOCKS / ACROSS) / count)

    def _bounded(self, tiles: _Tiles, state: FrameState, range_m: tuple[float, float]) -> Cylinders:
        """Round any block that reads each tile; then the same again, with half a tile to spare
        round it, and two blocks above."""
        ellipsoid, exaggeration = state.shape
        step = step_rad(0) / 2.0 ** tiles.addresses[0]
        cell_m = widest_cell_m(step, ellipsoid)
        low_m, high_m = (self._ranges_m(tiles, cell_m) * exaggeration).clip(*range_m)
        radius_m = (TILE / math.sqrt(2) + _READER_BLOCKS * BLOCK) * cell_m
        radius_m += max(-range_m[0], range_m[1]) * TILE * step
        radius_m = np.concatenate([radius_m, radius_m + TILE / 2 * cell_m])
        high_m = np.concatenate([high_m, high_m + 2 * BLOCK * cell_m])
        low_m, cell_m = np.tile(low_m, 2), np.tile(cell_m, 2)
        floor_m = low_m - radius_m**2 / ellipsoid.b_m - 2 * SKIRT_DEPTH_CELLS * cell_m
        return Cylinders.of(ellipsoid, np.tile(tiles.up, (2, 1)), radius_m, floor_m, low_m, high_m)

    def _ranges_m(self, tiles: _Tiles, cell_m: Doubles) -> Doubles:
        """The true heights that each tile may have (2, n), by its nearest resident ancestor."""
        ranges_m = np.tile([[-np.inf], [np.inf]], len(cell_m))
        unknown, generation = np.flatnonzero(tiles.addresses[0] > BASE_LEVEL), 0
        while unknown.size:
            level, x, y = tiles.addresses.take(unknown, axis=1)
            level, x, y = level - generation - 1, x >> generation, y >> generation
            pages = self._pool.table.find(tile_ids(self._partition, level, x >> 1, y >> 1))
            generation += 1
            slack_m = (_UNSEEN_RELIEF_CELLS << generation) * cell_m[unknown]
            found_m = self._pool.quadrants_m[pages, y & 1, x & 1].T + np.outer([-1, 1], slack_m)
            is_found = pages != NO_PAGE
            ranges_m[:, unknown[is_found]] = found_m[:, is_found]
            unknown = unknown[~is_found & (level > BASE_LEVEL)]
        return ranges_m


def base_tiles(partition: Partition) -> Ints:
    """The ids of the mesh's coarsest tiles."""
    return _level_tiles(partition, BASE_LEVEL, ()).ids


@lru_cache(8)
def _joined_tiles(partition: Partition, squares: tuple[tuple[int, ...], ...]) -> _Tiles:
    finer = [_level_tiles(partition, k, one) for k, one in enumerate(squares[1:], BASE_LEVEL + 1)]
    ids, index, up = zip(_level_tiles(partition, BASE_LEVEL, ()), *finer, strict=True)
    return _Tiles(np.concatenate(ids), np.concatenate(index, axis=1), np.concatenate(up))


@lru_cache(128)
def _level_tiles(partition: Partition, level: int, square: tuple[int, ...]) -> _Tiles:
    """Those that the partition uses, from a first to a last column and row; or all of them."""
    count, step = 1 << level, step_rad(level)
    x0, x1, y0, y1 = square or (0, count, 0, count)
    y, x = np.mgrid[max(y0, 0) : min(y1 + 1, count), x0 : min(x1 + 1, x0 + count)].reshape(2, -1)
    x %= count
    angles = (np.array([x, y]) + 0.5) * (TILE * step) - math.pi
    nearest = np.maximum(np.abs(angles) - TILE / 2 * step, 0)
    used = partition.grid_outside_rad(*nearest) <= _OVERLAP_CELLS * step
    index = np.array([np.full_like(x, level), x, y])[:, used]
    return _Tiles(tile_ids(partition, *index), index, partition.to_normal(*angles[:, used]))


def _wrapped(blocks: Ints, level: Ints) -> Ints:
    half_turn = ACROSS // 2 << level
    return np.asarray((blocks + half_turn & 2 * half_turn - 1) - half_turn)


def _within(offsets: Ints, level: Ints, half: int) -> Bools:
    """For each tile's columns and rows of blocks (2, n, 8): its blocks in a square, (n, 64)."""
    offsets = _wrapped(offsets, level)
    columns, rows = (offsets >= -half) & (offsets < half)
    return np.asarray(rows[:, :, None] & columns[:, None]).reshape(-1, ACROSS**2)
