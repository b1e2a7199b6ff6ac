"""The scale bar: a round length, on a plate whose size never changes."""

import numpy as np
from PIL import Image, ImageDraw

from ekm_viewer.base.fonts import text_length_px, write_text
from ekm_viewer.base.lengths import format_length, round_length_m
from ekm_viewer.render.furniture.items import Scale
from ekm_viewer.render.furniture.plates import (
    FAINT_INK,
    INK,
    PADDING,
    SMALL_TEXT,
    TEXT,
    plate,
    text_px,
)

WIDTH, HEIGHT = 180, 46
_BASELINE, _BAR_TOP, _BAR = 21, 28, 8
_SHORTEST = 0.2
"""The least share of its room that a bar may take."""


def paint_scale_bar(scale: Scale, unit: float) -> Image.Image | None:
    """None if the planet is too small in the picture for a bar."""
    image, left = plate((round(WIDTH * unit), round(HEIGHT * unit)), unit), round(PADDING * unit)
    room_px = image.width - 2 * left
    length_m = round_length_m(min(room_px * scale.metres_per_px, scale.longest_m))
    if (length_px := length_m / scale.metres_per_px) < _SHORTEST * room_px:
        return None
    pen, baseline, text = ImageDraw.Draw(image), round(_BASELINE * unit), format_length(length_m)
    large_px, small_px = text_px(TEXT, unit), text_px(SMALL_TEXT, unit)
    write_text(pen, (left, baseline), text, large_px, INK)
    after = left + round(text_length_px(f"{text} ", large_px) + unit)
    write_text(pen, (after, baseline), scale.place, small_px, FAINT_INK)
    bracket = _bracket(length_px, round(_BAR * unit), round(2 * unit))
    image.paste((*INK, 255), (left, round(_BAR_TOP * unit)), bracket)
    return image


def _bracket(length_px: float, height_px: int, stroke_px: int) -> Image.Image:
    """A line with a tick at each end, as a mask. It grows by fractions of a pixel, in a film."""
    columns = np.arange(int(length_px) + 1)

    def up_to(end_px: float) -> np.ndarray:
        return np.asarray((end_px - columns).clip(0, 1))

    mask = np.tile(up_to(length_px), (height_px, 1))
    mask[:-stroke_px] -= up_to(length_px - stroke_px) - up_to(stroke_px)
    return Image.fromarray(np.rint(255 * mask).astype(np.uint8))
