"""Arithmetic on planes of float32, named as in GLSL. Colours are (3, rows, columns), 0 to 255."""

from typing import Any

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.sampling.samples import Samples


def ramp(low: Any, high: Any, value: Any) -> Any:
    """From 0 at `low` to 1 at `high`, which may be the lesser."""
    return np.clip((value - low) * (1 / (high - low)), 0, 1)


def smoothstep(low: Any, high: Any, value: Any) -> Any:
    share = ramp(low, high, value)
    return share * share * (3 - 2 * share)


def mix(first: Any, second: Any, share: Any) -> Any:
    return first + (second - first) * share


def rgb(red: float, green: float, blue: float) -> Floats:
    return np.array([red, green, blue], np.float32)[:, None, None]


def blurred(plane: Array, sigma: float) -> Floats:
    """Its kernel reaches twice as far as `sigma`."""
    side = 2 * round(2 * sigma) + 1
    found = cv2.GaussianBlur(plane, (side, side), sigma, borderType=cv2.BORDER_REPLICATE)
    return np.asarray(found, np.float32)


def derivative(plane: Array, across: int, down: int) -> Floats:
    """The change from one texel to the next along one axis, by central differences."""
    found = cv2.Sobel(plane, -1, across, down, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE)
    return np.asarray(found, np.float32)


def dilated(plane: Any, radius: int) -> Any:
    return cv2.dilate(plane, np.ones((2 * radius + 1,) * 2, np.uint8))


def eroded(plane: Any, radius: int) -> Any:
    return cv2.erode(plane, np.ones((2 * radius + 1,) * 2, np.uint8))


def spread(plane: Any, radius: int) -> Any:
    """From the least to the greatest round each texel."""
    return dilated(plane, radius) - eroded(plane, radius)


def colour_planes(samples: Samples) -> Floats:
    """No longer premultiplied."""
    planes = np.array(cv2.split(samples.values)[:3], np.float32)
    if samples.coverage is not None:
        planes /= np.maximum(samples.coverage, 1e-3)
    return planes
