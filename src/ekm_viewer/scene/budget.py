"""How many pages each channel's pool has. That follows from the picture's size, not the view's."""

import math
from functools import lru_cache

from ekm_viewer.render.gl.clipmap_texture import TABLE_BYTES, page_bytes
from ekm_viewer.render.quality import Quality
from ekm_viewer.streaming.channels import ALBEDO, HEIGHTS, LIGHT, NORMALS, Channel

MIN_PAGES = 240
"""Even the smallest picture has a few tiles of each of some twenty levels, and on a border those
of two partitions."""
_HEIGHTS_SHARE = 0.3
"""Cells look larger than texels, but load all round the viewer."""
_USUAL_PIXELS = 1920 * 1080


@lru_cache(16)
def pool_pages(channel: Channel, size: tuple[int, int], quality: Quality) -> int:
    """It changes in steps of twice the pixels, so that few changes of a window's size touch it."""
    doublings = math.ceil(math.log2(math.prod(size) / _USUAL_PIXELS) - 0.1)
    extra = quality.pages_per_megapixel * _USUAL_PIXELS / 1e6 * 2.0**doublings
    usual = [
        (one, page_bytes(one, one.format(quality.compress)))
        for one in (ALBEDO, HEIGHTS, LIGHT, NORMALS)
    ]
    spare_bytes = quality.texture_bytes - sum(MIN_PAGES * each + TABLE_BYTES for _, each in usual)
    extra = min(extra, spare_bytes / sum(_share(one) * each for one, each in usual))
    return MIN_PAGES + max(int(extra * _share(channel)), 0)


def _share(channel: Channel) -> float:
    return _HEIGHTS_SHARE if channel is HEIGHTS else 0.25**channel.coarser_levels
