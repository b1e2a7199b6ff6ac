"""The pixels around a gap that resampling or lossy compression has tainted with its value."""

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Floats

_RIM = 3
"""The pixels that a resampling kernel reaches."""
RIM_MARGIN = 2 * _RIM + 1
"""The pixels that must be read around a window, for its result not to depend on the window."""
_RIM_SLACK_M = 2

_BLOCKS = 24
"""The pixels that JPEG's ringing reaches: a block of 16, and its corner."""
FRINGE_MARGIN = _BLOCKS + 8
_RINGING_LEVELS = 24
_BLEED = 2


def grown(mask: Bools, pixels: int) -> Bools:
    return np.asarray(cv2.dilate(mask.astype(np.uint8), _square(pixels)), bool)


def mixed_rim(heights_m: Floats, is_void: Bools) -> Bools:
    """The pixels next to a void, and those a little further that are unlike the ground nearby."""
    if not is_void.any():
        return is_void
    near, reach = grown(is_void, _RIM), _square(_RIM + 1)
    low = cv2.erode(np.where(near, np.float32(1e9), heights_m), reach)
    high = cv2.dilate(np.where(near, np.float32(-1e9), heights_m), reach)
    slack = high - low + _RIM_SLACK_M
    is_odd = (heights_m < low - slack) | (heights_m > high + slack)
    return np.asarray(grown(is_void, 1) | near & is_odd)


def lossy_collar(raw: Array, void: float) -> Bools:
    """A collar of bytes (bands, rows, columns), with the noise around it that is nearly its colour.

    Dark or bright ground is spared, unless it touches the collar.
    """
    distance = np.abs(raw.astype(np.int16) - round(void)).sum(axis=0, dtype=np.int16)
    is_exact = (distance <= len(raw)).astype(np.uint8)
    collar = np.asarray(cv2.morphologyEx(is_exact, cv2.MORPH_OPEN, _square(2)), bool)
    if not collar.any():
        return collar
    is_like = (distance <= _RINGING_LEVELS * len(raw)) & grown(collar, _BLOCKS)
    count, labels = cv2.connectedComponents(is_like.astype(np.uint8))
    touches = np.zeros(count, bool)
    touches[labels[collar]] = True
    return grown(touches[labels], _BLEED)


def _square(radius: int) -> Array:
    return np.ones((2 * radius + 1,) * 2, np.uint8)
