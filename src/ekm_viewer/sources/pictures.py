"""Decoding the small pictures that tiles and sections are."""

import io

import numpy as np
from PIL import Image

from ekm_viewer.arrays import Bytes
from ekm_viewer.errors import InputError


def decode_picture(data: bytes, name: str, most_side: int, fix: str) -> Bytes:
    """RGBA with straight alpha, the top row first."""
    try:
        with Image.open(io.BytesIO(data), formats=["PNG", "JPEG", "WEBP"]) as picture:
            if max(picture.size) > most_side:
                raise InputError(
                    f"{name}: the picture is larger than {most_side} pixels a side. {fix}"
                )
            if picture.mode.startswith("I"):  # Pillow would clip 16-bit grey, and not scale it.
                return np.asarray(
                    Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8)).convert("RGBA")
                )
            return np.asarray(picture.convert("RGBA"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(f"{name}: not a whole PNG, JPEG or WebP picture. {fix}") from None
