"""The table of channels. Each has tiles, clipmaps and a sampler of its own.

Streaming, residency, budgets and drawing loop over `CHANNELS`, so a new channel is one entry here,
and the shader that reads it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ekm_viewer.base.arrays import Array
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.style import Style
from ekm_viewer.compositing.data import data_texels, value_span
from ekm_viewer.compositing.mosaic import COLOUR_OVERSAMPLING, HEIGHT_OVERSAMPLING, Mosaic
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import GUTTER, Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.data_maps import MAX_DATA_MAPS
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.streaming.blocks import block_table, floor_table, range_table
from ekm_viewer.streaming.normals import normal_map
from ekm_viewer.streaming.tile import Format, Tile


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    name: str
    """Shaders read it as `READ(name, lookup)`, if `CHANNEL_name` is defined."""
    texels: Format
    """RGBA becomes BC1 where the quality says so."""
    mosaic: Callable[[LayerStack], Mosaic]
    """The layers that it is made from. A change of those invalidates it, within their extent."""
    read: Callable[[Mosaic, Patch, ReadContext], Array]
    transcode: Callable[[Array, Patch, Ellipsoid, ReadContext], Tile] = lambda values, *_: Tile(
        values
    )
    scale: Callable[[Mosaic], object] = lambda _: None
    """Whatever of the whole mosaic each texel depends on. A change of it invalidates all tiles."""
    centred: bool = False
    """Whether it is read in the middles of cells, or on their corners."""
    gutter: int = GUTTER
    oversampling: int = 0
    """The levels that it goes on beyond the data's own."""
    lead_levels: int = 0
    """Its priority. Texels are smaller than the mesh's cells, so they are served that much
    earlier."""
    is_needed: Callable[[Style, LayerStack], bool] = lambda *_: True

    def format(self, compress: bool) -> Format:
        return Format.BC1 if compress and self.texels is Format.RGBA else self.texels


HEIGHTS = Channel(
    name="heights",
    texels=Format.HEIGHT,
    mosaic=lambda stack: stack.heights,
    read=Mosaic.heights_m,
    transcode=lambda values, _, __, context: Tile(
        values, (block_table(values, context), range_table(values), floor_table(values))
    ),
    gutter=0,
    oversampling=HEIGHT_OVERSAMPLING,
)
IMAGERY = Channel(
    name="imagery",
    texels=Format.RGBA,
    mosaic=lambda stack: stack.imagery,
    read=Mosaic.colours,
    centred=True,
    oversampling=COLOUR_OVERSAMPLING,
    lead_levels=2,
    is_needed=lambda style, _: style.needs_imagery,
)
NORMALS = Channel(
    name="normals",
    texels=Format.NORMAL,
    mosaic=lambda stack: stack.heights,
    read=partial(Mosaic.heights_m, smooth=True),
    transcode=lambda values, patch, body, _: Tile(normal_map(values, patch, body.a_m)),
    lead_levels=1,
    is_needed=lambda style, _: style.needs_normals,
)
SWIPE = replace(
    IMAGERY,
    name="swipe",
    mosaic=lambda stack: stack.imagery_on_the_right,
    is_needed=lambda style, stack: style.needs_imagery and stack.swipe is not None,
)
_NO_DATA = Mosaic(Role.DATA, [])


def _data_channel(slot: int) -> Channel:
    return Channel(
        name=f"data{slot}",
        texels=Format.VALUE,
        mosaic=lambda stack: stack.data[slot].mosaic if slot < len(stack.data) else _NO_DATA,
        read=data_texels,
        scale=value_span,
        centred=True,
        oversampling=COLOUR_OVERSAMPLING,
        lead_levels=2,
        is_needed=lambda _, stack: slot < len(stack.data),
    )


DATA = [_data_channel(slot) for slot in range(MAX_DATA_MAPS)]
CHANNELS = [HEIGHTS, IMAGERY, NORMALS, SWIPE, *DATA]
"""The mesh reads the first. The others are textures, which fragments read."""


def needed_channels(style: Style, stack: LayerStack) -> list[Channel]:
    return [channel for channel in CHANNELS if channel.is_needed(style, stack)]


class TileKey(NamedTuple):
    channel: Channel
    partition: Partition
    level: int
    x: int
    y: int

    @property
    def patch(self) -> Patch:
        return Patch.of_tile(*self[1:], self.channel.centred, self.channel.gutter)
