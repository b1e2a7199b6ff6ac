"""Ground in view, in pieces that each show a range of levels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.bounds import Cylinders


class Regions(NamedTuple):
    bounds: Cylinders
    slopes: Doubles
    coarsest: Ints
    finest: Ints

    @classmethod
    def joined(cls, parts: Iterable["Regions"]) -> "Regions":
        bounds, *rest = zip(_NONE, *parts, strict=True)
        return cls(Cylinders(np.hstack([one.table for one in bounds])), *map(np.concatenate, rest))


_NONE = Regions(Cylinders.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))
