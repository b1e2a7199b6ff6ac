"""BC1, the texture compression of 8 bytes to each block of 4 × 4 texels."""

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
    import ispc_texcomp

    rows, columns = rgba.shape[0] // BC1_BLOCK, rgba.shape[1] // BC1_BLOCK
    surface = ispc_texcomp.RGBASurface(rgba.tobytes(), rgba.shape[1], rgba.shape[0])
    # The encoder returns twice as many bytes as it fills.
    blocks = np.frombuffer(ispc_texcomp.compress_blocks_bc1(surface), np.uint8, rows * columns * 8)
    return blocks.reshape(rows, columns, 8).copy()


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
