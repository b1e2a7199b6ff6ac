"""How the names of the built-in map look: their sizes, and their pictures."""

import math
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.fonts import text_length_px, write_text
from ekm_viewer.catalog.description import Rgb

TEXELS_PER_PX = 2
"""So that a name can glide by fractions of a pixel, and stay sharp."""
_HALO, _HALO_OPACITY = (10, 14, 20), 0.82
_HALO_PX, _MARGIN_PX = 1.0, 3.0
"""The halo's solid width, and the room that it has to fade in. All sizes are at a scale of 1."""
_DOT_GAP_PX = 4.0
_HALF_HEIGHT_EM, _BASELINE_EM = 0.58, 0.34


class Lettering(NamedTuple):
    size_px: float
    colour: Rgb
    dot_px: float = 0.0
    """The radius of a dot on the place, with the text to its right. Without, text is centred."""
    is_bold: bool = False


class Box(NamedTuple):
    """Pixels from a name's place."""

    left: float
    top: float
    right: float
    bottom: float


@lru_cache(8192)
def name_box(text: str, lettering: Lettering, scale: float) -> Box:
    """Round the dot, the text and their halo. Its sides are whole pixels."""
    width_px = text_length_px(text, _font_texels(lettering, scale)) / TEXELS_PER_PX
    half_height = math.ceil((_HALF_HEIGHT_EM * lettering.size_px + _MARGIN_PX) * scale)
    if not lettering.dot_px:
        half_width = math.ceil(width_px / 2 + _MARGIN_PX * scale)
        return Box(-half_width, -half_height, half_width, half_height)
    reach_px = (lettering.dot_px + _MARGIN_PX) * scale
    right = math.ceil(reach_px + _DOT_GAP_PX * scale + width_px)
    return Box(-math.ceil(reach_px), -half_height, right, half_height)


def name_picture(text: str, lettering: Lettering, scale: float) -> Image.Image:
    """It fills the name's box."""
    ink, unit = _ink(text, lettering, scale), scale * TEXELS_PER_PX
    brush = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(_HALO_PX * unit) + 1,) * 2)
    halo = _HALO_OPACITY * cv2.GaussianBlur(cv2.dilate(ink, brush), (0, 0), 0.8 * unit)
    alpha = ink + (1 - ink) * halo
    inked = (ink / np.maximum(alpha, 1e-6))[..., None]
    colours = _HALO + inked * np.subtract(lettering.colour, _HALO)
    return Image.fromarray(np.rint(np.dstack([colours, 255 * alpha])).astype(np.uint8))


def _ink(text: str, lettering: Lettering, scale: float) -> Doubles:
    """The coverage of the text and the dot."""
    left, top, right, bottom = (TEXELS_PER_PX * side for side in name_box(text, lettering, scale))
    unit, size = scale * TEXELS_PER_PX, _font_texels(lettering, scale)
    image = Image.new("RGB", (round(right - left), round(bottom - top)))
    indent_px = _MARGIN_PX + (2 * lettering.dot_px + _DOT_GAP_PX if lettering.dot_px else 0)
    start = round(indent_px * unit), round(_BASELINE_EM * size - top)
    write_text(ImageDraw.Draw(image), start, text, size, (255, 255, 255))
    ink: Doubles = np.asarray(image.getchannel(0), float) / 255
    if lettering.is_bold:  # Not every system has a bold face.
        ink = np.maximum(ink, np.roll(ink, max(round(unit / 2), 1), axis=1))
    if lettering.dot_px:
        off = np.hypot(np.arange(left, right) + 0.5, np.arange(top, bottom)[:, None] + 0.5)
        ink = np.maximum(ink, np.clip(lettering.dot_px * unit + 0.5 - off, 0, 1))
    return ink


def _font_texels(lettering: Lettering, scale: float) -> int:
    return max(round(lettering.size_px * scale * TEXELS_PER_PX), 1)
