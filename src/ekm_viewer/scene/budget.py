"""Keeping a flight's textures within memory."""

from dataclasses import replace

from ekm_viewer.clipmap.levels import whole_planet_level
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.layers import Format
from ekm_viewer.render.quality import Quality
from ekm_viewer.scene.wanted import partition_depths
from ekm_viewer.sources.world import World
from ekm_viewer.streaming.tiles import Kind

_UNCOMPRESSED_BYTES = 450 << 20
"""With all else that the process holds, this keeps it under 1 GB on a software renderer."""


def within_memory(quality: Quality, world: World, graphics: Graphics) -> Quality:
    """Imagery becomes BC1, though that is slower in software, if the data is too deep without."""
    needs = []
    for partition in Partition:
        depths = partition_depths(world, partition)
        needs.append(
            sum(
                (max(depths[kind] - whole_planet_level(window), 0) + 1)
                * window**2
                * texels.value[2]
                for kind, window, texels in (
                    (Kind.HEIGHTS, quality.height_window, Format.HEIGHT),
                    (Kind.IMAGERY, quality.texture_window, Format.RGBA),
                    (Kind.RELIEF, quality.texture_window, Format.NORMAL),
                )
            )
        )
    # From low enough to want every level, two partitions can be seen at most.
    too_deep = sum(sorted(needs)[1:]) > _UNCOMPRESSED_BYTES
    return replace(quality, compress=True) if too_deep and graphics.has_bc1 else quality
