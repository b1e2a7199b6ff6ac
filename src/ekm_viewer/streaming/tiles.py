"""The two stages of making a tile: read it from the world, and transcode it for the GPU."""

import time
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.geodesy.grid import TILE, Patch, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.providers.baked.codec import BakedTile
from ekm_viewer.sampling.bc1 import BC1_BLOCK, encode_bc1
from ekm_viewer.sampling.context import allow_omissions, is_draft
from ekm_viewer.streaming.blocks import block_table, floor_table

STEEPENED_BEYOND_M, STEEPENING_POWER = 150.0, 0.35
"""See `normal_map`."""
_WORTH_KEEPING_S = 0.08
_MANY_FILES = 64
_LAST_RESORT_LEVEL = 3
"""With the largest window of heights, the mesh has no coarser level."""


class Kind(IntEnum):
    """Each kind has a clipmap of its own."""

    HEIGHTS = 0
    IMAGERY = 1
    NORMALS = 2


class TileKey(NamedTuple):
    kind: Kind
    partition: Partition
    level: int
    x: int
    y: int

    @property
    def patch(self) -> Patch:
        return Patch.of_tile(*self[1:], centred=self.kind is Kind.IMAGERY)


@dataclass(frozen=True)
class Tile:
    texels: Array
    """Float32 heights, RGBA8 colours, BC1 blocks of 8 bytes, or RG8 normals."""
    blocks: Floats | None = None
    floors: Floats | None = None
    """For heights: its `block_table` and its `floor_table`."""
    is_draft: bool = False

    @property
    def nbytes(self) -> int:
        return self.texels.nbytes


@dataclass(frozen=True)
class TileProducer:
    world: LayerStack
    compress: bool = False
    """Whether imagery becomes BC1."""

    def read(self, key: TileKey) -> Array:
        """Heights or RGBA; or BC1 blocks, if they are wanted and are baked."""
        if key.level <= _LAST_RESORT_LEVEL:
            allow_omissions()
        wants_blocks = self.compress and key.kind is Kind.IMAGERY
        if not wants_blocks or (baked := self.world.imagery.baked_tile(key.patch)) is None:
            return self._merged(key)
        return (
            baked.texels
            if baked.coverage is None
            else _keeping(baked, encode_bc1(self._merged(key)))
        )

    def transcode(self, key: TileKey, values: Array) -> Tile:
        if key.kind is Kind.HEIGHTS:
            return Tile(values, block_table(values), floor_table(values))
        if key.kind is Kind.NORMALS:
            return Tile(normal_map(values, key.patch, self.world.ellipsoid.a_m))
        return Tile(encode_bc1(values) if self.compress and len(values) == TILE else values)

    def _merged(self, key: TileKey) -> Array:
        """A tile that was slow to make, as one of thousands of files is, comes from the disk."""
        mosaic = self.world.imagery if key.kind is Kind.IMAGERY else self.world.heights
        name = mosaic.identity and f"tile {[int(part) for part in key]} {mosaic.identity}"
        if name and (kept := self.world.stores.disk.get(name)):
            return kept[0]
        started = time.thread_time()
        values: Array
        if key.kind is Kind.IMAGERY:
            values = mosaic.colours(key.patch)
        else:
            values = mosaic.heights_m(key.patch, smooth=key.kind is Kind.NORMALS)
        # Among many files, a tile is quick only because another has had them opened.
        worth_s = _WORTH_KEEPING_S / (10 if len(mosaic.layers) > _MANY_FILES else 1)
        if name and time.thread_time() - started > worth_s and not is_draft():
            self.world.stores.disk.put(name, [values])
        return values


def normal_map(corners_m: Floats, patch: Patch, radius_m: float) -> Bytes:
    """Each cell's unit normal along grid east and north, as 128 + 127·n.

    Slopes flatten as cells grow. As on a relief map they are exaggerated in step, or no mountain
    would show from orbit.
    """
    step_m = step_rad(patch.level) * radius_m
    gain = max(1.0, step_m / STEEPENED_BEYOND_M) ** STEEPENING_POWER / (2 * step_m)
    widths = np.maximum(np.cos(patch.theta_rad(np.arange(0.5, TILE, dtype=np.float64))), 0.1)
    rising, falling = (
        corners_m[1:, 1:] - corners_m[:-1, :-1],
        corners_m[:-1, 1:] - corners_m[1:, :-1],
    )
    east = (rising + falling) * (gain / widths).astype(np.float32)[:, None]
    north = (rising - falling) * np.float32(gain)
    scale = -127 / np.sqrt(1 + east * east + north * north)
    texels = np.empty((TILE, TILE, 2), np.uint8)
    texels[..., 0] = east * scale + 128.5
    texels[..., 1] = north * scale + 128.5
    return texels


def _keeping(baked: BakedTile, blocks: Bytes) -> Bytes:
    """At the edge of a baked map, only the blocks that show what lies beneath it are new."""
    count = TILE // BC1_BLOCK
    least = baked.samples.weights.reshape(count, BC1_BLOCK, count, BC1_BLOCK).min(axis=(1, 3))
    return np.where(least[..., None] == 1, baked.texels, blocks)
