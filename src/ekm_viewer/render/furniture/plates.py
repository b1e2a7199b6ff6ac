"""The look that all furniture shares: light type on a dark plate, which reads on any ground.

Sizes are in units. A unit is a pixel in a picture of ordinary size.
"""

from PIL import Image, ImageDraw

GROUND, INK, FAINT_INK = (16, 18, 22, 205), (255, 255, 255), (200, 204, 211)
PADDING, TEXT, SMALL_TEXT = 10, 13, 11
OVERSAMPLING = 4
"""Pillow does not antialias shapes, so they are drawn this many times as large."""
_RADIUS = 5
_LEAST_TEXT_PX = 9


def plate(size: tuple[int, int], unit: float) -> Image.Image:
    image, radius = Image.new("RGBA", size, GROUND), round(_RADIUS * unit)
    corner = disc(2 * radius).reduce(OVERSAMPLING).crop((0, 0, radius, radius))
    right, bottom = size[0] - radius, size[1] - radius
    for turns, at in enumerate([(0, 0), (0, bottom), (right, bottom), (right, 0)]):
        image.paste(corner.rotate(90 * turns), at)
    return image


def disc(side_px: int) -> Image.Image:
    """A round plate, oversampled."""
    side = side_px * OVERSAMPLING
    image = Image.new("RGBA", (side, side), (*GROUND[:3], 0))
    ImageDraw.Draw(image).ellipse((0, 0, side - 1, side - 1), GROUND)
    return image


def text_px(size: float, unit: float) -> int:
    """Type shrinks with the picture only while it can be read."""
    return max(round(size * unit), _LEAST_TEXT_PX)
