"""The credits, as small type that is wrapped to fit."""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from PIL import Image, ImageDraw

from ekm_viewer.base.fonts import text_length_px, write_text
from ekm_viewer.render.furniture.plates import INK, PADDING, SMALL_TEXT, plate, text_px

SEPARATOR = " · "
_LEADING = 1.35


@lru_cache(2)
def paint_credits(
    credits: tuple[str, ...], room_px: tuple[int, int], unit: float
) -> Image.Image | None:
    """What there is no room for ends in an ellipsis. None if not even a line fits."""
    size_px, left, top = text_px(SMALL_TEXT, unit), round(PADDING * unit), round(PADDING * unit / 2)
    line_px, width_px = round(_LEADING * size_px), room_px[0] - 2 * left
    if (most := (room_px[1] - 2 * top) // line_px) < 1 or width_px < 4 * size_px:
        return None
    lines = list(islice(_wrapped(credits, width_px, size_px), most + 1))
    if len(lines) > most:
        last = lines[most - 1]
        lines[most - 1 :] = [last[: _fitting(last, width_px - size_px, size_px)] + "…"]
    longest_px = math.ceil(max(text_length_px(line, size_px) for line in lines))
    image = plate((longest_px + 2 * left, len(lines) * line_px + 2 * top), unit)
    pen = ImageDraw.Draw(image)
    for index, line in enumerate(lines):
        write_text(pen, (left, top + index * line_px + size_px), line, size_px, INK)
    return image


def _wrapped(credits: tuple[str, ...], width_px: int, size_px: int) -> Iterator[str]:
    """A line ends between credits if it can; if not, between words; if not, anywhere."""
    rest = SEPARATOR.join(" ".join(credit.split()) for credit in credits)
    while (end := _fitting(rest, width_px, size_px)) < len(rest):
        breaks = ((rest.rfind(gap, 1, end + len(gap)), len(gap)) for gap in (SEPARATOR, " "))
        end, skipped = next((found for found in breaks if found[0] > 0), (end, 0))
        yield rest[:end]
        rest = rest[end + skipped :]
    yield rest


def _fitting(text: str, width_px: int, size_px: int) -> int:
    """How many of its first characters fit: one at least, and no more than one to a pixel."""
    ends = range(2, min(len(text), width_px) + 1)
    return 1 + bisect(ends, float(width_px), key=lambda end: text_length_px(text[:end], size_px))
