"""The contract of a source: what it covers, and its samples over a patch."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.report import Report

_FILL_M = 3000
"""Wide enough to take up the hundreds of metres by which a world DEM misses a mountain."""
_FILL_PIXELS = 8


@dataclass(frozen=True)
class Samples:
    """Heights (rows, columns) in float32 metres, or colours (rows, columns, 4) in uint8 RGBA.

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
    def weights(self) -> Floats:
        """The cover, always as an array."""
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


class Provider(Hashable, Protocol):
    """Methods are called from several threads at once."""

    @property
    def report(self) -> Report: ...

    @property
    def identity(self) -> str | None:
        """Changes whenever the samples would; None if that cannot be known."""

    @property
    def extent(self) -> Cap:
        """Holds all the data."""

    @property
    def reach_rad(self) -> float:
        """How far from its data a source's `void_fill` extends."""

    @property
    def spacing_rad(self) -> float:
        """The size of a pixel."""

    def sample(self, patch: Patch) -> Samples | None:
        """The data itself, or None if the patch holds none."""

    def void_fill(self, patch: Patch) -> Samples | None:
        """Heights for the gaps in and around the data, which meet its rim and then fade out."""


def fill_reach_rad(role: Role, spacing_rad: float, radius_m: float) -> float:
    return max(_FILL_M / radius_m, _FILL_PIXELS * spacing_rad) if role is Role.HEIGHTS else 0.0


def premultiplied(values: Array, coverage: Floats) -> Samples:
    """From plain heights or opaque RGBA, which may hold anything where there is no coverage."""
    if coverage.min() >= 1:
        return Samples(values)
    if values.ndim == 2:
        return Samples(np.where(coverage > 0, values, 0) * coverage, coverage)
    return Samples((values * coverage[..., None] + 0.5).astype(np.uint8), coverage)


def from_rgba(rgba: Array) -> Samples:
    """From colours with straight alpha."""
    opaque = rgba.copy()
    opaque[..., 3] = 255
    return premultiplied(opaque, np.divide(rgba[..., 3], 255, dtype=np.float32))
