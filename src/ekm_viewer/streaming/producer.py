"""The life of a tile.

1. A frame finds it missing or outdated, and requests it (`scene.scheduler`).
2. A worker takes the request (`streaming.streamer`) and calls `TileProducer.make`.
3. That reads it from the disk cache, or has the mosaic composite it from the providers.
4. Its channel transcodes it for the GPU, and it goes into the streamer's LRU cache.
5. The next frame uploads it into a page of its clipmap, within the quota.
6. If the layers change near it, `TileProducer.outdates` says so, and it all begins again.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.compositing.change import Change
from ekm_viewer.geodesy.grid import BASE_LEVEL, TILE, step_rad
from ekm_viewer.geodesy.partition import FRAMES
from ekm_viewer.geodesy.sphere import unit_vector
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.sampling.bc1 import BC1_BLOCK, encode_bc1
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.streaming.channels import Channel, TileKey
from ekm_viewer.streaming.tile import Format, Tile

_WORTH_KEEPING_S = 0.08
_MANY_FILES = 64


@dataclass(frozen=True, eq=False)
class TileProducer:
    stack: LayerStack
    compress: bool = False
    """Whether colours become BC1."""

    @property
    def is_remote(self) -> bool:
        return any(one.is_remote for layer in self.stack.layers for one in layer.providers)

    def make(self, key: TileKey, context: ReadContext = EXACT, trace: Trace = NO_TRACE) -> Tile:
        channel, is_bc1 = key.channel, key.channel.format(self.compress) is Format.BC1
        if context.allows_draft and key.level <= BASE_LEVEL:
            context.allows_gaps = True  # No coarser tile could stand in for it.
        with trace.span("read"):
            stored = (
                channel.mosaic(self.stack).stored_blocks(key.patch, context) if is_bc1 else None
            )
            if stored and stored[1] is None:
                return Tile(stored[0])
            values = self.read(key, context)
        context.checkpoint()
        with trace.span("transcode"):
            tile = channel.transcode(values, key.patch, self.stack.ellipsoid, context)
            texels = _compressed(tile.texels, stored) if is_bc1 else tile.texels
        return replace(tile, texels=texels, is_draft=context.is_draft)

    def read(self, key: TileKey, context: ReadContext = EXACT) -> Array:
        """A tile that was slow to make, as one of thousands of files is, comes from the disk."""
        mosaic, disk = key.channel.mosaic(self.stack), self.stack.stores.disk
        name = mosaic.identity and f"tile {key.channel.name} {key.patch} {mosaic.identity}"
        if name and (kept := disk.get(name)):
            return kept[0]
        started_s = time.thread_time()
        values = key.channel.read(mosaic, key.patch, context)
        # Among many files, a tile is quick only because another has had them opened.
        worth_s = _WORTH_KEEPING_S / (10 if len(mosaic.sheets) > _MANY_FILES else 1)
        if name and time.thread_time() - started_s > worth_s and not context.is_draft:
            disk.put(name, [values])
        return values

    def outdates(self, old: "TileProducer", keys: Sequence[TileKey]) -> list[TileKey]:
        """Those tiles that it would make otherwise than `old` did."""
        found = []
        for channel in {key.channel for key in keys}:
            own = [key for key in keys if key.channel is channel]
            if old._form(channel) != self._form(channel):
                found += own
            elif change := Change(channel.mosaic(old.stack), channel.mosaic(self.stack)):
                partition, level, *index = np.array([key[1:] for key in own]).T
                steps_rad = step_rad(0) / 2.0**level
                phi, theta = (np.array(index) + 0.5) * TILE * steps_rad - math.pi
                middles = np.einsum("ni,nij->nj", unit_vector(phi, theta), FRAMES[partition])
                found += compress(own, change.touches(middles, steps_rad))
        return found

    def _form(self, channel: Channel) -> object:
        """What all its tiles of a channel depend on."""
        scale = channel.scale(channel.mosaic(self.stack))
        return self.stack.ellipsoid, channel.format(self.compress), scale


def _compressed(rgba: Bytes, stored: tuple[Bytes, Floats | None] | None) -> Bytes:
    """At the edge of a baked map, only the blocks that show what lies beneath it are new."""
    if stored is None or stored[1] is None:
        return encode_bc1(rgba)
    blocks, coverage = stored[0].copy(), stored[1]
    shape = len(blocks), BC1_BLOCK, blocks.shape[1], BC1_BLOCK
    rows, columns = np.nonzero(coverage.reshape(shape).min(axis=1).min(axis=2) < 1)
    # They are encoded as one column of blocks.
    new = rgba.reshape(*shape, 4)[rows, :, columns].reshape(-1, BC1_BLOCK, 4)
    blocks[rows, columns] = encode_bc1(new)[:, 0]
    return blocks
