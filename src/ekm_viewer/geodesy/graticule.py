"""Which meridians and parallels show, by how far apart they are in the picture.

graticule.frag follows the same rule for each pixel.
"""

from typing import Any

import numpy as np

SPACINGS_ARCSEC = np.array([108000, 36000, 18000, 3600, 1800, 600, 300, 60, 30, 10, 5, 1])
"""From 30° to 1″. Each divides the one before it, so a line that has come stays."""
SPACINGS_RAD = np.radians(SPACINGS_ARCSEC / 3600)
FADE_PX = (90.0, 130.0)
"""The lines of a spacing fade in from the first of these gaps to the second, which is less than
twice as wide: so only one spacing fades at a time. Those of the widest always show."""
LEAST_FACING = 0.04


def foreshortening(facing: Any) -> Any:
    """How much smaller ground looks for the sine of the eye's elevation over it, on the mean of
    all directions."""
    return np.sqrt(np.maximum(facing, LEAST_FACING))


def line_name(arcsec: int, sides: str) -> str:
    """Such as 46°30′N. `sides` has the letters of positive and negative angles."""
    minutes, seconds = divmod(abs(arcsec), 60)
    degrees, minutes = divmod(minutes, 60)
    text = f"{degrees}°" + f"{minutes:02}′" * bool(minutes or seconds)
    text += f"{seconds:02}″" * bool(seconds)
    return text + sides[arcsec < 0] * bool(arcsec % (180 * 3600))
