"""Heights for a DEM's voids and for a band around it, so that it ends in a slope, not a wall.

The band lies outside the data, which is never changed. Gaps are filled by push-pull (Gortler and
others, The Lumigraph, 1996): what an overview lacks is taken from the next coarser one. A few
sweeps of averaging at each overview then stretch the fill like a membrane from rim to rim.

A coarse overview mixes the rim with the land behind and beside it, so the membrane alone would lift
the sea. `land_share` holds it down.
"""

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bools, Floats
from ekm_viewer.providers.grid.pyramid import Area, Pyramid
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

_SWEEPS = 3
_TRUSTED_COVERAGE = 0.25
"""A pixel with this much data needs nothing from the coarser overview."""
_SEA_LEVEL_M = 0.005
"""A pixel that is this close to zero is sea."""


def filled(pyramid: Pyramid, area: Area, coarsest: int, context: ReadContext) -> Samples:
    """`Pyramid.window`, with its gaps filled from the overviews up to `coarsest`."""
    # Each sweep corrupts a pixel at the window's edge, so the window is that much larger.
    overview, x, y, columns, rows = area = _padded(area, _SWEEPS)
    inner = np.s_[_SWEEPS:-_SWEEPS, _SWEEPS:-_SWEEPS]
    own = pyramid.window(area, context)
    if own.coverage is None:
        return Samples(own.values[inner])
    gain = 1 / np.maximum(own.coverage, _TRUSTED_COVERAGE)
    known = planes = [own.values * gain, own.coverage * gain]
    lacking = 1 - known[1]
    if overview < coarsest:
        left, top = (x >> 1) - 1, (y >> 1) - 1
        around = Area(overview + 1, left, top, columns // 2 + 3, rows // 2 + 3)
        coarse = filled(pyramid, around, coarsest, context)
        planes = []
        for fixed, guess in zip(known, (coarse.values, coarse.weights), strict=True):
            context.checkpoint()
            large = cv2.resize(guess, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)
            plane = fixed + lacking * large[y - 2 * top :, x - 2 * left :][:rows, :columns]
            for _ in range(_SWEEPS):
                plane = fixed + lacking * cv2.blur(plane, (3, 3))
            planes.append(plane)
    return Samples.of(planes[0][inner], np.asarray(planes[1][inner], np.float32))


def distance_to_data(pyramid: Pyramid, area: Area, most: int, context: ReadContext) -> Floats:
    """Pixels from each pixel of a window to the nearest that holds data, up to `most`.

    Where data lies all around, the distance counts for nothing: that is a void, not an edge.
    """
    pad = 2 * most
    coverage = pyramid.window(_padded(area, pad), context).weights
    distance = _distance_to(coverage > 0)
    # Beyond a straight edge this is under a half.
    share_around = cv2.blur(coverage, (2 * pad + 1,) * 2)
    distance = np.minimum(distance, most) * np.clip((0.7 - share_around) / 0.2, 0, 1)
    return np.asarray(distance[pad:-pad, pad:-pad], np.float32)


def land_share(pyramid: Pyramid, area: Area, most: int, context: ReadContext) -> Floats | None:
    """The share of the fill's height that each pixel keeps, up to `most` pixels from the data.

    It is 0 where the nearest data is at sea level, and rises to 1 along the coast, over as long a
    way as the pixel is from the data. None if there is no sea near.
    """
    pad = 2 * most
    pixels = pyramid.window(_padded(area, pad), context)
    is_sea = np.abs(pixels.values) < _SEA_LEVEL_M * pixels.weights
    if not is_sea.any():
        return None
    to_sea, to_data = (_distance_to(at)[pad:-pad, pad:-pad] for at in (is_sea, pixels.weights > 0))
    along = np.sqrt(np.maximum(to_sea**2 - to_data**2, 0))
    share = np.minimum(along / np.maximum(to_data, 1), 1)
    return np.asarray(share * share * (3 - 2 * share), np.float32)


def _distance_to(is_target: Bools) -> Floats:
    distance = cv2.distanceTransform(
        (~is_target).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
    )
    return np.asarray(distance, np.float32)


def _padded(area: Area, pad: int) -> Area:
    return Area(
        area.overview, area.x - pad, area.y - pad, area.columns + 2 * pad, area.rows + 2 * pad
    )
