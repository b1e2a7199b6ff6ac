"""The values of the data at a place, from the tiles in memory."""

from collections.abc import Iterator

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.compositing.data import texel_value
from ekm_viewer.geodesy.grid import TILE
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.data_maps import DataMap
from ekm_viewer.streaming.channels import DATA, TileKey
from ekm_viewer.terrain.cells import grid_places
from ekm_viewer.terrain.query import Terrain


def values_at(terrain: Terrain, normal: Doubles) -> Iterator[tuple[DataMap, float]]:
    """At the finest detail, of each map that has a value there. It never waits: a map whose tile is
    missing gives none, since a coarser tile holds means."""
    partition, *turns = grid_places(normal)
    for channel, data in zip(DATA, terrain.stack.data, strict=False):
        level = int(data.mosaic.details.finest_levels(normal, channel.oversampling))
        (x, column), (y, row) = (divmod(one * (TILE << level), TILE) for one in turns)
        key = TileKey(channel, Partition(partition), level, int(x), int(y))
        if (tile := terrain.streamer.get(key)) is None or tile.is_draft:
            terrain.missing.append(key)
            continue
        (left, u), (low, v) = (divmod(one + channel.gutter - 0.5, 1) for one in (column, row))
        four = tile.texels[int(low) :, int(left) :][:2, :2].astype(np.float64)
        if (texel := np.einsum("i,j,ijk", [1 - v, v], [1 - u, u], four))[1] >= 0.5:
            yield data, texel_value(texel, data.span)
