"""A mosaic of data as texels: values, which are coloured only when they are drawn."""

import numpy as np

from ekm_viewer.base.arrays import Array
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.sampling.context import ReadContext

_LARGEST_HALF = 6e4


def value_span(mosaic: Mosaic) -> tuple[float, float]:
    """The range of most of its values."""
    return mosaic.value_range or (0.0, 1.0)


def data_texels(mosaic: Mosaic, patch: Patch, context: ReadContext) -> Array:
    """Half floats (rows, columns, 2): the value, premultiplied by the coverage, and the coverage.

    Values count from the middle of the `value_span`, in spans. They are then good to 1/8000 of it.
    """
    if (found := mosaic.composite(patch, context)) is None:
        return np.zeros((*patch.shape, 2), np.float16)
    low, high = value_span(mosaic)
    shares = (found.values - (low + high) / 2 * found.weights) / (high - low)
    return np.dstack([shares.clip(-_LARGEST_HALF, _LARGEST_HALF), found.weights]).astype(np.float16)


def texel_value(texel: Array, span: tuple[float, float]) -> float:
    """The inverse of that."""
    return float(texel[0] / texel[1] * (span[1] - span[0]) + (span[0] + span[1]) / 2)
