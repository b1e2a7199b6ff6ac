"""Heights or colours over a patch, with the share of each sample that holds data."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats


@dataclass(frozen=True)
class Samples:
    """Heights (rows, columns) in float32 metres, or colours (rows, columns, 4) in uint8 RGBA.
    Land cover has the share of each surface (rows, columns, 10).

    The values are premultiplied by the coverage, so that filtering never lets a gap darken a colour
    or pull a height toward zero.
    """

    values: Array
    coverage: Floats | None = None
    """The share of each sample that holds data. None means all of every sample."""

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.coverage is None else self.coverage.nbytes)

    @property
    def is_colour(self) -> bool:
        return self.values.shape[2:] == (4,)

    @property
    def weights(self) -> Floats:
        """The coverage, always as an array."""
        return (
            np.ones(self.values.shape[:2], np.float32) if self.coverage is None else self.coverage
        )

    def mapped(self, change: Callable[[Array], Array]) -> "Samples":
        """With one linear change made to both the values and the coverage."""
        return Samples(
            change(self.values), None if self.coverage is None else change(self.coverage)
        )

    def faded(self, share: Floats) -> "Samples":
        if self.values.ndim == 2:
            return Samples.of(self.values * share, self.weights * share)
        values = cv2.multiply(self.values, cv2.merge([share] * 4), dtype=cv2.CV_8U)
        return Samples.of(values.reshape(self.values.shape), self.weights * share)

    @classmethod
    def of(cls, values: Array, coverage: Floats) -> "Samples":
        """Drops a coverage that is complete, which lets later steps take their short paths."""
        return cls(values, None if coverage.min() > 0.99999 else coverage)


def premultiplied(values: Array, coverage: Floats) -> Samples:
    """From plain heights or opaque RGBA, which may hold anything where there is no coverage."""
    if coverage.min() >= 1:
        return Samples(values)
    if values.ndim == 2:
        return Samples(np.where(coverage > 0, values, 0) * coverage, coverage)
    return Samples(Samples(values).faded(coverage).values, coverage)


def from_rgba(rgba: Array) -> Samples:
    """From colours with straight alpha."""
    opaque = rgba.copy()
    opaque[..., 3] = 255
    return premultiplied(opaque, np.divide(rgba[..., 3], 255, dtype=np.float32))
