"""The ways in which samples of several sources combine."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.sampling.courtesy import give_way
from ekm_viewer.sampling.samples import Samples


def beside(first: Samples, second: Samples) -> Samples:
    """`second` fills the room that `first` leaves, as if the two did not overlap."""
    return _add(
        first, second, np.minimum((1 - first.weights) / np.maximum(second.weights, 1e-9), 1)
    )


def over(top: Samples, bottom: Samples) -> Samples:
    return _add(top, bottom, 1 - top.weights)


def mixed(first: Samples, second: Samples, share: Floats) -> Samples:
    """Of heights: that share of `first`, and the rest of `second`."""
    values = second.values + share * (first.values - second.values)
    return Samples.of(values, second.weights + share * (first.weights - second.weights))


def stacked(layers: Iterator[Samples]) -> Samples | None:
    """Each over the next. Those that are hidden are never read."""
    result = next(layers, None)
    while result and result.coverage is not None and (below := next(layers, None)):
        result = over(result, below)
    return result


def floored(layers: Iterator[Samples], floor: Callable[[], Array]) -> Array:
    """`stacked`, over a floor that has no gaps."""
    if (result := stacked(layers)) is None:
        return floor()
    return (result if result.coverage is None else over(result, Samples(floor()))).values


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
    give_way()
    part = second.faded(share)
    if first.values.ndim == 2:
        return Samples.of(first.values + part.values, first.weights + part.weights)
    # The sum of bytes must not wrap round where both were rounded up.
    return Samples.of(
        np.minimum(first.values, ~part.values) + part.values, first.weights + part.weights
    )
