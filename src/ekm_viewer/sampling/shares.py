"""Resampling of classes, as the share that each has of a pixel. Codes are never mixed."""

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples


def class_shares(indexes: Bytes, count: int, side: int) -> Samples:
    """Bytes (rows, columns, count): each class's share of each square of `side` pixels, in 255ths.

    An index of `count` or more is a gap. So is what the last squares lack.
    """
    rows, columns = (-(-length // side) for length in indexes.shape)
    lacking = rows * side - indexes.shape[0], columns * side - indexes.shape[1]
    indexes = np.pad(indexes, ((0, lacking[0]), (0, lacking[1])), constant_values=count)

    def means(is_in: Array) -> Array:
        return cv2.resize(is_in, (columns, rows), interpolation=cv2.INTER_AREA)

    shares = cv2.merge(
        [means(cv2.inRange(indexes, np.array(i), np.array(i))) for i in range(count)]
    )
    if indexes.max() < count:
        return Samples(shares)
    return Samples(shares, means(np.asarray(indexes < count, np.float32)))


def resampled_shares(
    source: Samples, column: Floats, row: Floats, smooth: bool, context: ReadContext
) -> Samples | None:
    """From `class_shares` to floats at any positions, which add up to the coverage.

    It is bilinear; if `smooth`, on a cubic B-spline's subdivision, which rounds off the corners of
    pixels and needs a rim of one. No weight is negative, so no share is.
    """
    column, row = (2 * column, 2 * row) if smooth else (column, row)

    def resample(plane: Array, into: Floats | None = None) -> Array:
        context.checkpoint()
        plane = np.asarray(plane, np.float32)
        return cv2.remap(cv2.pyrUp(plane) if smooth else plane, column, row, cv2.INTER_LINEAR, into)

    planes = cv2.split(source.values)
    if not (present := [index for index, one in enumerate(planes) if cv2.hasNonZero(one)]):
        return None
    shares = np.zeros((len(planes), *column.shape), np.float32)
    total = np.zeros(column.shape, np.float32)
    for index in present:
        total += resample(planes[index], shares[index])
    # Bytes are rounded, so they do not quite add up.
    coverage = np.asarray(total > 0, np.float32)
    coverage *= 1 if source.coverage is None else resample(source.coverage)
    np.maximum(total, 1e-9, out=total)
    for index in present:
        shares[index] /= total
        shares[index] *= coverage
    return Samples.of(np.moveaxis(shares, 0, -1), coverage)
