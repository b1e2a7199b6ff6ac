"""Texture compression in blocks of 4 × 4 texels: BC1, of 8 bytes each, and BC3 and BC5, of 16."""

import math
from importlib.util import find_spec

import numpy as np
from PIL import Image

from ekm_viewer.base.arrays import Bytes

BC1_BLOCK = 4


def has_bc1_encoder() -> bool:
    """It has no build for ARM Linux."""
    return find_spec("ispc_texcomp") is not None


def encode_bc1(rgba: Bytes) -> Bytes:
    """(rows, columns, 8), in blocks."""
    return encode(rgba, "BC1")


def encode(texels: Bytes, name: str) -> Bytes:
    """(rows, columns, bytes), in blocks: of RGBA as BC1 or BC3, or of two components as BC5."""
    import ispc_texcomp

    height, width, components = texels.shape
    shape = height // BC1_BLOCK, width // BC1_BLOCK, 8 if name == "BC1" else 16
    surface = ispc_texcomp.RGBASurface(texels.tobytes(), width, height, width * components)
    # For BC1 the encoder returns twice as many bytes as it fills.
    blocks = getattr(ispc_texcomp, f"compress_blocks_{name.lower()}")(surface)
    return np.frombuffer(blocks, np.uint8, math.prod(shape)).reshape(shape).copy()


def bc3_of(blocks: Bytes, alpha: int) -> Bytes:
    """BC1 blocks with one alpha for all their texels."""
    return np.dstack(
        [np.tile(np.array([alpha, alpha, *[0] * 6], np.uint8), (*blocks.shape[:2], 1)), blocks]
    )


def decode_bc1(data: bytes, columns: int, rows: int) -> Bytes:
    """Opaque RGBA."""
    rgba = np.array(Image.frombytes("RGBA", (columns, rows), data, "bcn", 1))
    rgba[..., 3] = 255
    return rgba


def in_blocks(texels: tuple[slice, slice]) -> tuple[slice, ...]:
    """The blocks that hold a rectangle of texels."""
    return tuple(slice(one.start // BC1_BLOCK, -(-one.stop // BC1_BLOCK)) for one in texels)


def flipped_bc1(blocks: Bytes) -> Bytes:
    """Upside down, with no loss: a block has two colours, and then a byte for each row."""
    return np.ascontiguousarray(blocks[::-1, :, [0, 1, 2, 3, 7, 6, 5, 4]])
