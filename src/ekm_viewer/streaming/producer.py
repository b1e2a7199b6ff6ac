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
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Array, Bytes
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.style import Style
from ekm_viewer.compositing.change import Change
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import BASE_LEVEL, TILE, step_rad
from ekm_viewer.geodesy.partition import FRAMES
from ekm_viewer.geodesy.sphere import unit_vector
from ekm_viewer.landscape.landscape import Landscape, new_fields
from ekm_viewer.landscape.shadows import REACH_RAD
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.sampling.bc1 import BC1_BLOCK, encode
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.sampling.demand import within_reach
from ekm_viewer.sampling.detail import Details
from ekm_viewer.streaming.channels import Channel, Stored, TileKey, needed_channels
from ekm_viewer.streaming.tile import Format, Tile

_WORTH_KEEPING_S = 0.08
_MANY_FILES = 64
_USUAL_STYLE = Style()


@dataclass(frozen=True, eq=False)
class TileProducer:
    stack: LayerStack
    compress: bool = False
    styles: Mapping[Channel, Style] = field(default_factory=dict)
    """The last under which each channel was needed. So one that is not keeps its tiles."""
    fields: MemoryCache[Hashable, Any] = field(default_factory=new_fields)
    _details: dict[Channel, Details] = field(default_factory=dict, init=False)

    def following(self, stack: LayerStack, style: Style) -> "TileProducer":
        """For other layers, or another style."""
        styles = {**self.styles, **dict.fromkeys(needed_channels(style, stack), style)}
        return replace(self, stack=stack, styles=styles)

    def details(self, channel: Channel) -> Details:
        if channel not in self._details:
            self._details[channel] = channel.details(*self._sources(channel))
        return self._details[channel]

    @cached_property
    def is_remote(self) -> bool:
        return any(one.is_remote for layer in self.stack.layers for one in layer.providers)

    @cached_property
    def waits_for_servers(self) -> bool:
        """Whether it has remote files. Reads of a service's tiles need not wait."""
        remote = (one for _, one in self.stack.sources if one.is_remote)
        return any(one.downloads(()) is None for one in remote)

    def make(self, key: TileKey, context: ReadContext = EXACT, trace: Trace = NO_TRACE) -> Tile:
        channel, form = key.channel, key.channel.format(self.compress)
        if context.allows_draft and key.level <= BASE_LEVEL:
            context.allows_gaps = True  # No coarser tile could stand in for it.
        with trace.span("read"):
            sources = self._sources(channel)
            stored = channel.stored(*sources, key.patch, context) if form.is_compressed else None
            if stored and stored[1] is None:
                return Tile(stored[0], None, context.is_draft, context.omitted)
            values = self.read(key, context)
        context.checkpoint()
        with trace.span("transcode"):
            texels = _compressed(values, form, stored) if form.is_compressed else values
            omitted = within_reach(context.omitted, key.patch.cap)
            return Tile(texels, channel.tables(values, context), context.is_draft, omitted)

    def read(self, key: TileKey, context: ReadContext = EXACT) -> Array:
        """A tile that was slow to make, as one of thousands of files is, comes from the disk."""
        channel, disk = key.channel, self.stack.stores.disk
        land, mosaic = self._sources(channel)
        mosaics = mosaic, *channel.guides(self.stack)
        identities = [one.identity for one in mosaics]
        name = (
            all(identities)
            and f"tile {channel.name} {key.patch} {identities} {channel.recipe(land, mosaic)}"
        )
        if name and (kept := disk.get(name)):
            return kept[0]
        started_s = time.thread_time()
        values = channel.read(land, mosaic, key.patch, context)
        # Among many files, a tile is quick only because another has had them opened.
        is_among_many = any(len(one.sheets) > _MANY_FILES for one in mosaics)
        worth_s = _WORTH_KEEPING_S / (10 if is_among_many else 1)
        if name and time.thread_time() - started_s > worth_s and context.is_whole:
            disk.put(name, [values])
        return values

    def outdates(self, old: "TileProducer", keys: Sequence[TileKey]) -> list[TileKey]:
        """Those tiles that it would make otherwise than `old` did."""
        found = []
        for channel in {key.channel for key in keys}:
            own = [key for key in keys if key.channel is channel]
            if old._form(channel) != self._form(channel):
                found += own
            elif old.stack is not self.stack and (changes := self._changes(old, channel)):
                partition, level, *index = np.array([key[1:] for key in own]).T
                steps_rad = step_rad(0) / 2.0**level
                phi, theta = (np.array(index) + 0.5) * TILE * steps_rad - math.pi
                middles = np.einsum("ni,nij->nj", unit_vector(phi, theta), FRAMES[partition])
                touched = [one.touches(middles, steps_rad, reach_rad) for one, reach_rad in changes]
                found += compress(own, np.any(touched, axis=0))
        return found

    def _changes(self, old: "TileProducer", channel: Channel) -> list[tuple[Change, float]]:
        """Each with how far it reaches."""
        pairs = [(channel.mosaic(old.stack), channel.mosaic(self.stack), 0.0)]
        guides = zip(channel.guides(old.stack), channel.guides(self.stack), strict=True)
        pairs += [(before, after, REACH_RAD) for before, after in guides]
        return [(found, rad) for *both, rad in pairs if (found := Change(*both))]

    def _sources(self, channel: Channel) -> tuple[Landscape, Mosaic]:
        land = Landscape(self.stack, self.styles.get(channel, _USUAL_STYLE), self.fields)
        return land, channel.mosaic(self.stack)

    def _form(self, channel: Channel) -> object:
        """What all its tiles of a channel depend on."""
        recipe = channel.recipe(*self._sources(channel))
        return self.stack.ellipsoid, channel.format(self.compress), recipe


def _compressed(texels: Bytes, form: Format, stored: Stored | None) -> Bytes:
    """At the edge of a baked map, only the blocks that show what lies beneath it are new."""
    if form is Format.BC5_PAIR:
        return np.array([encode(half, "BC5") for half in np.dsplit(texels, 2)])
    if stored is None or stored[1] is None:
        return encode(texels, form.name)
    blocks, coverage = stored[0].copy(), stored[1]
    shape = len(blocks), BC1_BLOCK, blocks.shape[1], BC1_BLOCK
    rows, columns = np.nonzero(coverage.reshape(shape).min(axis=1).min(axis=2) < 1)
    # They are encoded as one column of blocks.
    new = texels.reshape(*shape, 4)[rows, :, columns].reshape(-1, BC1_BLOCK, 4)
    blocks[rows, columns] = encode(new, form.name)[:, 0]
    return blocks
