"""The contract of a source: what it covers, and its samples over a patch."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ekm_viewer.arrays import Array, Floats
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap


@dataclass(frozen=True)
class Samples:
    """Heights (rows, columns) in float32 metres, or colours (rows, columns, 4) in uint8 RGBA.

    The values are premultiplied by the cover, so that filtering never lets a gap darken a colour
    or pull a height toward zero.
    """

    values: Array
    cover: Floats | None = None
    """The share of each sample that holds data. None means all of every sample."""

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.cover is None else self.cover.nbytes)

    @property
    def weights(self) -> Floats:
        """The cover, always as an array."""
        return np.ones(self.values.shape[:2], np.float32) if self.cover is None else self.cover

    @classmethod
    def of(cls, values: Array, cover: Floats) -> "Samples":
        """Drops a cover that is complete, which lets later steps take their short paths."""
        return cls(values, None if cover.min() > 0.99999 else cover)


class Source(Protocol):
    """Methods are called from several threads at once."""

    @property
    def name(self) -> str: ...

    @property
    def extent(self) -> Cap:
        """Holds all the data."""

    @property
    def reach_rad(self) -> float:
        """How far from its data a source's `surround` extends."""

    @property
    def spacing_rad(self) -> float:
        """The size of a pixel."""

    def sample(self, patch: Patch) -> Samples | None:
        """The data itself, or None if the patch holds none."""

    def surround(self, patch: Patch) -> Samples | None:
        """Values for the gaps in and around the data, which meet its rim and then fade out."""
