"""From the bytes of a tile to its samples, unless it only stands in for a missing one."""

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding
from ekm_viewer.providers.pictures import decode_picture
from ekm_viewer.providers.rgb_heights import decode_heights
from ekm_viewer.providers.tiles.entry import SIZES
from ekm_viewer.sampling.samples import Samples, from_rgba, premultiplied

_VECTOR_STARTS = (b"\x1a", b"\x1f\x8b")
"""The first layer of a Mapbox vector tile, and the gzip in which those are often kept."""
_BUFFERS = {size + 2 * buffer: buffer for size in (256, 512) for buffer in (1, 2)}
"""Some tiles of heights repeat a rim of their neighbours' pixels. By their side: its width."""
_ARCGIS_GREY = 204


def decode_tile(data: bytes, name: str, encoding: Encoding | None) -> Bytes | None:
    """RGBA, or None for a placeholder."""
    if not data:
        return None
    if data.startswith(_VECTOR_STARTS):
        raise InputError(f"{name}: a vector tile, which is not drawn. Use PNG, JPEG or WebP tiles.")
    rgba = decode_picture(data, name, limits.TILE_SIDE.most, limits.TILE_SIDE.fix)
    if not rgba[..., 3].any() or _is_no_data_notice(rgba):
        return None
    if encoding is None:
        return rgba
    if buffer := _BUFFERS.get(len(rgba)) if rgba.shape[0] == rgba.shape[1] else 0:
        rgba = rgba[buffer:-buffer, buffer:-buffer]
    return rgba if rgba[..., :3].any() else None


def samples_of(rgba: Bytes, encoding: Encoding | None) -> Samples:
    if encoding is None:
        return from_rgba(rgba)
    heights_m, valid = decode_heights(rgba[..., :3], encoding)
    return premultiplied(heights_m, (valid & (rgba[..., 3] > 0)).astype(np.float32))


def size_of(rgba: Bytes) -> int | None:
    """The least tile size that keeps its detail. A few pixels of one colour tell of none."""
    side = max(rgba.shape[:2])
    if side < SIZES[0]:
        return None
    return next((size for size in SIZES if side <= size + 4), SIZES[-1])


def _is_no_data_notice(rgba: Bytes) -> bool:
    """ArcGIS's: one neutral grey, blank but for some words across the middle."""
    if max(abs(int(value) - _ARCGIS_GREY) for value in rgba[0, 0, :3]) > 3:
        return False
    rgb = rgba[..., :3].astype(np.int16)
    apart = np.abs(rgb - _ARCGIS_GREY).max(axis=2)
    quarter = len(rgb) // 4
    return bool(
        quarter
        and max(apart[:quarter].max(), apart[-quarter:].max()) <= 3
        and 0.0005 < (apart > 16).mean() < 0.1
        and np.ptp(rgb, axis=2).max() <= 12
    )
