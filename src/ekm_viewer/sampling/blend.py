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


def over(top: Samples | None, bottom: Samples) -> Samples:
    return bottom if top is None else _add(top, bottom, 1 - top.weights)


def mixed(first: Samples, second: Samples, share: Floats) -> Samples:
    """For heights: that share of `first`, and the rest of `second`."""
    values = second.values + share * (first.values - second.values)
    return Samples.of(values, second.weights + share * (first.weights - second.weights))


def cross_faded(first: Samples, second: Samples | None, share: float) -> Samples:
    """That share of `first`, and the rest of `second` or of nothing."""
    other, rest = (second, 1 - share) if second else (first, 0.0)
    values = cv2.addWeighted(first.values, share, other.values, rest, 0).reshape(first.values.shape)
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


def _add(first: Samples, second: Samples, share: Floats) -> Samples:
    part = second.faded(share)
    if first.values.ndim == 2:
        return Samples.of(first.values + part.values, first.weights + part.weights)
    # The sum of bytes must not wrap round where both were rounded up.
    return Samples.of(
        np.minimum(first.values, ~part.values) + part.values, first.weights + part.weights
    )
