"""One baked tile as bytes. docs/baking.md states the format."""

import math
import struct
from dataclasses import dataclass

import cv2
import numpy as np
import zstandard

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.geodesy.grid import TILE, Patch
from ekm_viewer.providers.baked.nodes import window_in_tile
from ekm_viewer.sampling.bc1 import BC1_BLOCK, decode_bc1, encode_bc1, in_blocks
from ekm_viewer.sampling.samples import Samples, premultiplied

_HEADER = struct.Struct("<??2x2f")
_CORNERS = (TILE + 1, TILE + 1)
_PLANE_BYTES = 4 * math.prod(_CORNERS)
_BLOCKS = (TILE // BC1_BLOCK, TILE // BC1_BLOCK, 8)
_WHOLE_HEIGHT, _WHOLE_COLOUR = 65535, 255
"""Full coverage. A height's share of the ground beneath it must be right to centimetres."""
_LARGEST = _HEADER.size + 2 * _PLANE_BYTES
_MAX_STEPS = 2**31 - 256

Range = tuple[float, float]
NO_RANGE: Range = (math.inf, -math.inf)


@dataclass(frozen=True)
class BakedTile:
    texels: Array
    """Heights times their coverage, or BC1 blocks."""
    coverage: Floats | None
    is_leaf: bool
    """Whether finer tiles are this one upsampled. If not, those that are absent hold nothing."""
    range_m: Range
    """The range of its heights, and of those of all finer tiles within it."""

    def samples(self, part: Patch) -> Samples:
        """Those of a patch within it. Only the blocks under that are decoded."""
        at = window_in_tile(part)
        coverage = None if self.coverage is None else self.coverage[at]
        if self.texels.ndim == 2:
            return Samples(self.texels[at], coverage)
        blocks = self.texels[in_blocks(at)]
        rgba = decode_bc1(blocks.tobytes(), BC1_BLOCK * blocks.shape[1], BC1_BLOCK * len(blocks))
        rgba = rgba[part.y % BC1_BLOCK :, part.x % BC1_BLOCK :][: part.rows, : part.columns]
        return Samples(rgba) if coverage is None else premultiplied(rgba, coverage)

    @property
    def nbytes(self) -> int:
        return self.texels.nbytes + (0 if self.coverage is None else self.coverage.nbytes)


def joined_range(*ranges: Range) -> Range:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def encode(samples: Samples, step_m: float, is_leaf: bool, finer_m: Range) -> bytes | None:
    """None if too little is covered to store. `finer_m` is the range of the tiles within it.

    Raises `OverflowError` for heights that are too many steps high.
    """
    is_heights = samples.values.ndim == 2
    whole = _WHOLE_HEIGHT if is_heights else _WHOLE_COLOUR
    shares = None if samples.coverage is None else np.rint(samples.coverage.clip(0, 1) * whole)
    if shares is not None and not shares.any():
        return None
    if shares is not None and shares.min() == whole:
        shares = None
    if is_heights:
        range_m = joined_range(_range_m(samples), finer_m)
        if not max(map(abs, range_m)) < _MAX_STEPS * step_m:
            raise OverflowError
        planes = [np.rint(samples.values * np.float32(1 / step_m)), shares]
        parts = [_packed(plane) for plane in planes if plane is not None]
    else:
        range_m, parts = NO_RANGE, [encode_bc1(_straight(samples)).tobytes()]
        parts += [] if shares is None else [shares.astype(np.uint8).tobytes()]
    packer = zstandard.ZstdCompressor(level=1, write_checksum=True)
    return packer.compress(b"".join([_HEADER.pack(is_leaf, shares is not None, *range_m), *parts]))


def decode(frame: bytes, step_m: float | None) -> BakedTile:
    """Imagery has no step. Raises `ValueError` for anything but a whole tile."""
    try:
        if not 0 < zstandard.frame_content_size(frame) <= _LARGEST:
            raise ValueError("a tile has the wrong size")
        data = zstandard.decompress(frame)
        is_leaf, has_coverage, low_m, high_m = _HEADER.unpack_from(data)
    except (zstandard.ZstdError, struct.error) as error:
        raise ValueError(str(error)) from None
    whole_bytes = math.prod(_BLOCKS) if step_m is None else _PLANE_BYTES
    coverage_bytes = TILE * TILE if step_m is None else _PLANE_BYTES
    if len(data) != _HEADER.size + whole_bytes + has_coverage * coverage_bytes:
        raise ValueError("a tile has the wrong size")
    body, coverage = np.frombuffer(data, np.uint8, offset=_HEADER.size), None
    if step_m is None:
        texels, rest = body[: math.prod(_BLOCKS)].reshape(_BLOCKS), body[math.prod(_BLOCKS) :]
        if has_coverage:
            coverage = np.divide(rest.reshape(TILE, TILE), _WHOLE_COLOUR, dtype=np.float32)
    else:
        texels = np.multiply(_unpacked(body[:_PLANE_BYTES]), step_m, dtype=np.float32)
        if has_coverage:
            coverage = np.divide(_unpacked(body[_PLANE_BYTES:]), _WHOLE_HEIGHT, dtype=np.float32)
        _check_heights(texels, coverage, (low_m, high_m), step_m)
    return BakedTile(texels, coverage, is_leaf, (low_m, high_m))


def _check_heights(texels: Array, coverage: Floats | None, range_m: Range, step_m: float) -> None:
    """A checksum says only that the tile is as it was written."""
    low_m, high_m = range_m
    if not -(2**31) * step_m <= low_m <= high_m <= 2**31 * step_m:
        raise ValueError("a tile has no range of heights")
    if coverage is not None and not 0 <= coverage.min() <= coverage.max() <= 1:
        raise ValueError("a tile's cover is out of range")
    slack_m = step_m + 1e-4 * max(-low_m, high_m)
    # The range leaves out the heights whose coverage is thin.
    whole = texels if coverage is None else texels[coverage == 1]
    if whole.size and not low_m - slack_m <= whole.min() <= whole.max() <= high_m + slack_m:
        raise ValueError("a tile's heights lie outside its range")


def _range_m(samples: Samples) -> Range:
    heights_m = samples.values
    if (coverage := samples.coverage) is not None:
        trusted = coverage >= min(0.5, float(coverage.max()))
        heights_m = heights_m[trusted] / coverage[trusted]
    return float(heights_m.min()), float(heights_m.max())


def _packed(counts: Array) -> bytes:
    """Second differences along both axes, which within a cell of the DEM are a step or two. With
    the sign in the lowest bit and the bytes in planes of their own, most bytes are zero."""
    change = counts.astype("<i4")
    for _ in range(2):
        change[1:] -= change[:-1].copy()
        change[:, 1:] -= change[:, :-1].copy()
    folded = (change << 1) ^ (change >> 31)
    return b"".join(map(bytes, cv2.split(folded.view(np.uint8).reshape(*_CORNERS, 4))))


def _unpacked(planes: Bytes) -> Array:
    folded = cv2.merge(list(planes.reshape(4, *_CORNERS))).view("<u4")[..., 0]
    change = (folded >> 1).view("<i4") ^ -(folded & 1).view("<i4")
    for axis in (0, 0, 1, 1):
        np.cumsum(change, axis=axis, out=change)
    return np.asarray(change)


def _straight(samples: Samples) -> Bytes:
    """Colours as they are without their coverage. Where that is thin they tend to their block's
    mean, so that its two colours are spent on what shows."""
    if (coverage := samples.coverage) is None:
        return np.asarray(samples.values, np.uint8)
    values = samples.values.astype(np.float32)
    coarse = cv2.resize(values, _BLOCKS[:2], interpolation=cv2.INTER_AREA)
    means = 255 * coarse / np.maximum(coarse[..., 3:], 1e-6)
    mean = cv2.resize(means, (TILE, TILE), interpolation=cv2.INTER_NEAREST)
    pull = (0.02 * (1 - coverage))[..., None]
    straight = (values + pull * mean) / (coverage[..., None] + pull)
    return np.asarray(straight.clip(0, 255) + 0.5, np.uint8)
