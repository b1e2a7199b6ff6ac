"""The north arrow: a needle on a round plate, with an upright N at its tip."""

import math

from PIL import Image, ImageDraw

from ekm_viewer.render.furniture.plates import INK, OVERSAMPLING, disc

SIDE = 56
_SHADED = (150, 156, 166)
_TIP, _NOTCH, _TAIL, _HALF_WIDTH = 0.36, -0.38, -0.62, 0.32
_LETTER_AT, _LETTER_HALF = 0.65, 0.17
"""These are shares of the plate's radius."""
_N = (
    *((-0.8, 1), (-0.8, -1), (-0.45, -1), (0.48, 0.45), (0.48, -1)),
    *((0.8, -1), (0.8, 1), (0.45, 1), (-0.48, -0.45), (-0.48, 1)),
)
"""Its outline, right and down. A font's glyph would move by whole pixels as the arrow turns."""


def paint_north_arrow(north_rad: float, unit: float) -> Image.Image:
    image = disc(round(SIDE * unit))
    pen, radius = ImageDraw.Draw(image), (image.width - 1) / 2
    sin, cos = math.sin(north_rad), math.cos(north_rad)

    def at(ahead: float, aside: float = 0.0) -> tuple[float, float]:
        return radius * (1 + ahead * sin + aside * cos), radius * (1 - ahead * cos + aside * sin)

    for aside, colour in ((_HALF_WIDTH, _SHADED), (-_HALF_WIDTH, INK)):
        pen.polygon([at(_TIP), at(_TAIL, aside), at(_NOTCH)], colour)
    (column, row), half = at(_LETTER_AT), _LETTER_HALF * radius
    pen.polygon([(column + half * right, row + half * down) for right, down in _N], INK)
    return image.reduce(OVERSAMPLING)
