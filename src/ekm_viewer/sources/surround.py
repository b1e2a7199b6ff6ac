"""Heights for a DEM's voids and for a band around it, so that it ends in a slope, not a wall.

The band lies outside the data, which is never changed. Gaps are filled by push-pull (Gortler and
others, The Lumigraph, 1996): what a reduction lacks is taken from the next coarser one.
"""

import cv2
import numpy as np

from ekm_viewer.arrays import Array, Floats
from ekm_viewer.sources.pyramid import Pyramid
from ekm_viewer.sources.source import Samples

_TRUSTED_COVER = 0.25
"""A pixel with this much data needs nothing from the coarser reduction."""


def filled(
    pyramid: Pyramid, reduction: int, x: int, y: int, columns: int, rows: int, coarsest: int
) -> Samples:
    """`Pyramid.window`, with its gaps filled from the reductions up to `coarsest`."""
    own = pyramid.window(reduction, x, y, columns, rows)
    if own.cover is None:
        return own
    gain = 1 / np.maximum(own.cover, _TRUSTED_COVER)
    values, cover = own.values * gain, np.asarray(own.cover * gain, np.float32)
    if reduction < coarsest:
        left, top = (x >> 1) - 1, (y >> 1) - 1
        coarse = filled(
            pyramid, reduction + 1, left, top, columns // 2 + 3, rows // 2 + 3, coarsest
        )

        def doubled(plane: Array) -> Array:
            large = cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)
            return large[y - 2 * top :, x - 2 * left :][:rows, :columns]

        lacking = 1 - cover
        values += lacking * doubled(coarse.values)
        cover += lacking * doubled(coarse.weights)
    return Samples.of(values, cover)


def distance_to_data(
    pyramid: Pyramid, reduction: int, x: int, y: int, columns: int, rows: int, most: int
) -> Floats:
    """Pixels from each pixel of a window to the nearest that holds data, up to `most`."""
    cover = pyramid.window(
        reduction, x - most, y - most, columns + 2 * most, rows + 2 * most
    ).weights
    distance = cv2.distanceTransform(
        (cover == 0).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
    )
    return np.asarray(np.minimum(distance[most:-most, most:-most], most), np.float32)
