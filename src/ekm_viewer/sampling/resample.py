"""Sharp resampling of colours, without halos.

A sharp filter has negative weights, and so overshoots beside an edge. Each result is therefore
clamped to the range of the samples around it, which leaves texture nearly alone.
"""

from collections.abc import Callable

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.sampling.samples import Samples

HALVING_RIM = 4
"""Samples that `halved` needs beyond the first and the last that it keeps."""

_SHARPEN = np.array([-0.27, 1.54, -0.27], np.float32)
"""After the binomial filter, this leaves the least error in a bilinear read of the result."""
_FOUR, _SEVEN = np.ones((4, 4), np.uint8), np.ones((7, 7), np.uint8)

Filter = Callable[[Array], Array]
Morphology = Callable[..., Array]
"""`cv2.erode` for the least value of a neighbourhood, or `cv2.dilate` for the greatest."""


def bicubic(source: Samples, column: Floats, row: Floats, context: ReadContext) -> Samples:
    """At any positions. Those outside the source hold nothing, if it has a coverage."""
    cell = column - 0.5, row - 0.5

    def filtered(plane: Array) -> Array:
        # OpenCV is quicker with floats than with bytes, the conversions included.
        return cv2.remap(np.asarray(plane, np.float32), column, row, cv2.INTER_CUBIC)

    def extreme(plane: Array, morphology: Morphology) -> Array:
        # A colour is picked as one word, which is quicker than as four bytes.
        words = extremes_4x4(plane, morphology).view(np.float32)
        picked = cv2.remap(words, *cell, cv2.INTER_NEAREST)
        return picked.view(plane.dtype).reshape(column.shape + plane.shape[2:])

    return clamped(source, filtered, extreme, context)


def doubled(patch: Patch) -> Patch:
    """The samples from which `halved` makes a patch."""
    x, y = (2 * first + patch.centred - HALVING_RIM for first in (patch.x, patch.y))
    columns, rows = (2 * (count + HALVING_RIM) - 1 for count in (patch.columns, patch.rows))
    return Patch(patch.partition, patch.level + 1, x, y, columns, rows, centred=False)


def halved(fine: Samples, context: ReadContext = EXACT) -> Samples:
    """Every second sample of a `doubled` patch, less the detail that those cannot hold."""

    def filtered(plane: Array) -> Array:
        soft = np.asarray(cv2.pyrDown(plane), np.float32)
        return cv2.sepFilter2D(soft, -1, _SHARPEN, _SHARPEN)[2:-2, 2:-2]

    def extreme(plane: Array, morphology: Morphology) -> Array:
        # The rim leaves an odd count, of which one more is cut so that the scale is exactly 2.
        inner = morphology(plane, _SEVEN)[HALVING_RIM:-3, HALVING_RIM:-3]
        return cv2.resize(inner, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_NEAREST)

    return clamped(fine, filtered, extreme, context)


def extremes_4x4(plane: Array, morphology: Morphology) -> Array:
    """For each cell, by its first corner: over the samples that a cubic weighs within it."""
    return morphology(plane, _FOUR, anchor=(1, 1))


def clamped(
    source: Samples,
    filtered: Filter,
    extreme: Callable[[Array, Morphology], Array],
    context: ReadContext,
) -> Samples:
    """A linear filter's floats, kept between the `extreme` values around each.

    The range of a colour is that of the samples that hold data, without their coverage, so that no
    gap gives it a rim. The coverages of two sheets that meet still add up to 1.
    """

    def within(values: Array, lows: Array, highs: Array) -> Array:
        context.checkpoint()
        values = cv2.max(values, extreme(lows, cv2.erode))
        context.checkpoint()
        return cv2.min(values, extreme(highs, cv2.dilate))

    context.checkpoint()
    sharp = filtered(source.values)
    if source.coverage is None:
        return Samples(within(_bytes(sharp), source.values, source.values))
    straight = cv2.cvtColor(source.values, cv2.COLOR_mRGBA2RGBA)
    gaps = cv2.merge([(source.values[..., 3] == 0) * np.uint8(255)] * 4)
    gain = 255 / np.maximum(sharp[..., 3], 1e-3)
    colours = within(_bytes(sharp * cv2.merge([gain] * 4)), straight | gaps, straight)
    colours[..., 3] = 255
    coverage = within(filtered(source.coverage), source.coverage, source.coverage)
    return Samples(colours).faded(coverage)


def _bytes(values: Array) -> Array:
    """Rounded, and cut off at 0 and 255."""
    return cv2.addWeighted(values, 1, values, 0, 0, dtype=cv2.CV_8U)
