"""Decoding the small pictures that tiles and sections are."""

import io
import struct
from collections.abc import Callable

import numpy as np
from PIL import Image, JpegImagePlugin, PngImagePlugin, WebPImagePlugin

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError


def _avif(file: io.BytesIO) -> Image.Image:
    from PIL import AvifImagePlugin

    return AvifImagePlugin.AvifImageFile(file)


_KINDS: dict[bytes, Callable[[io.BytesIO], Image.Image]] = {
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
    b"RI": WebPImagePlugin.WebPImageFile,
    b"\0\0": _avif,
}


def decode_picture(data: bytes, name: str, max_side: int, fix: str) -> Bytes:
    """RGBA with straight alpha, the top row first."""
    # Image.open would put its own limit, and a warning, before ours.
    kind = _KINDS.get(data[:2], PngImagePlugin.PngImageFile)
    try:
        with kind(io.BytesIO(data)) as picture:
            if max(picture.size) > max_side:
                raise InputError(
                    f"{name}: the picture is larger than {max_side} pixels a side. {fix}"
                )
            limits.SECTION_SAMPLES.check(picture.width * picture.height, name)
            if picture.mode.startswith("I"):  # Pillow would clip 16-bit grey, and not scale it.
                return np.asarray(
                    Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8)).convert("RGBA")
                )
            return np.asarray(picture.convert("RGBA"))
    except (OSError, SyntaxError, ValueError, EOFError, IndexError, RuntimeError, struct.error):
        raise InputError(f"{name}: not a whole PNG, JPEG or WebP picture. {fix}") from None
