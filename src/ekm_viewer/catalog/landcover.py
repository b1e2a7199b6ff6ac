"""Land cover: the surfaces that ground may have, and which of them each class of a raster is."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ekm_viewer.base.arrays import Array, Bytes
from ekm_viewer.base.errors import InputError


class Surface(IntEnum):
    WATER = 0
    SNOW = 1
    FOREST = 2
    SHRUB = 3
    GRASS = 4
    CROPS = 5
    WETLAND = 6
    BUILT = 7
    BARE = 8
    SAND = 9


NO_SURFACE = len(Surface)
"""In place of a surface, for a class that marks a gap."""
UNKNOWN = NO_SURFACE + 1
"""For a code that a table does not have."""


class CodeRange(NamedTuple):
    first: int
    last: int
    surface: int
    """A `Surface`, or `NO_SURFACE`."""


@dataclass(frozen=True)
class Classes:
    """A table from a raster's codes to surfaces."""

    source: Path | str
    """As `--classes` takes it: a file, the name of a scheme, or a list."""
    ranges: tuple[CodeRange, ...]
    """They rise, and do not overlap."""

    @classmethod
    def of(cls, source: Path | str, ranges: Iterable[CodeRange]) -> Self:
        """From ranges in any order. They may overlap where they agree."""
        joined: list[CodeRange] = []
        for one in sorted(ranges):
            if joined and one.surface == joined[-1].surface and one.first <= joined[-1].last + 1:
                joined[-1] = joined[-1]._replace(last=max(one.last, joined[-1].last))
            else:
                joined.append(one)
        for lower, upper in pairwise(joined):
            if upper.first <= lower.last:
                raise InputError(f"the code {upper.first} has two surfaces. Keep one.")
        return cls(source, tuple(joined))

    def surfaces(self, codes: Array) -> Bytes:
        """That of each code, `NO_SURFACE` or `UNKNOWN`."""
        firsts, lasts, surfaces = np.array([*self.ranges, (1, 0, UNKNOWN)]).T
        index = np.searchsorted(firsts[:-1], codes, "right") - 1
        is_known = (codes <= lasts[index]) & (index >= 0) & (codes == np.round(codes))
        return np.where(is_known, surfaces[index], UNKNOWN).astype(np.uint8)
