"""The ways in which samples of several sources combine."""

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.sampling.samples import Samples


def beside(first: Samples, second: Samples) -> Samples:
    """`second` fills the room that `first` leaves, as if the two did not overlap."""
    return _add(
        first, second, np.minimum((1 - first.weights) / np.maximum(second.weights, 1e-9), 1)
    )


def topped_up(first: Samples, second: Samples) -> Samples:
    """`second` adds only as much as it covers more than `first`."""
    lacking = np.maximum(second.weights - first.weights, 0)
    return _add(first, second, lacking / np.maximum(second.weights, 1e-9))


def over(top: Samples | None, bottom: Samples) -> Samples:
    return bottom if top is None else _add(top, bottom, 1 - top.weights)


def mixed(first: Samples, second: Samples, share: Floats) -> Samples:
    """For heights: that share of `first`, and the rest of `second`."""
    values = second.values + share * (first.values - second.values)
    return Samples.of(values, second.weights + share * (first.weights - second.weights))


def cross_faded(first: Samples, second: Samples | None, share: float) -> Samples:
    """That share of `first`, and the rest of `second` or of nothing. Colours are left as floats, to
    be rounded once, together with what lies beneath."""
    other, rest = (second, 1 - share) if second else (first, 0.0)
    values = cv2.addWeighted(first.values, share, other.values, rest, 0, dtype=cv2.CV_32F)
    values = values.reshape(first.values.shape)
    if second and first.coverage is None and second.coverage is None:
        return Samples(values)
    return Samples.of(values, first.weights * np.float32(share) + other.weights * np.float32(rest))


def feathered(samples: Samples, width: int) -> Samples:
    """Faded toward the edge of its coverage over `width` samples, and cropped by as many."""
    inner = samples.mapped(lambda plane: plane[width:-width, width:-width])
    if samples.coverage is None:
        return inner
    # Presence and not coverage, so that a half-transparent layer does not count as all edge.
    presence = cv2.blur(np.minimum(8 * samples.coverage, 1), (2 * width + 1,) * 2)
    return inner.faded(
        np.clip(2 * presence[width:-width, width:-width] - 1, 0, 1).astype(np.float32)
    )


def rounded(samples: Samples) -> Samples:
    """With colours as bytes."""
    if not samples.is_colour or samples.values.dtype == np.uint8:
        return samples
    return Samples(samples.values.round().astype(np.uint8), samples.coverage)


def _add(first: Samples, second: Samples, share: Floats) -> Samples:
    coverage = first.weights + second.weights * share
    if not first.is_colour:
        return Samples.of(first.values + (second.values.T * share.T).T, coverage)
    depth = cv2.CV_8U if first.values.dtype == np.uint8 else cv2.CV_32F
    part = cv2.multiply(second.values, cv2.merge([share] * 4), dtype=depth)
    values = cv2.add(first.values, part, dtype=cv2.CV_8U)
    return Samples.of(values.reshape(first.values.shape), coverage)
