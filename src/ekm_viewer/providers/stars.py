"""The built-in stars."""

import csv
import gzip
from dataclasses import dataclass
from functools import cache

import numpy as np

from ekm_viewer.base import resources
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import normal_at

_USUAL_COLOUR_INDEX = 0.5
"""For the few stars whose own is not known."""


@dataclass(frozen=True, eq=False)
class Stars:
    directions: Doubles
    """Unit vectors along the axes of J2000."""
    magnitudes: Doubles
    colour_indices: Doubles
    """B−V: 0 is a bluish white, and 1.5 orange."""


@cache
def stars() -> Stars:
    with gzip.open(resources.STARS, "rt", encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    numbers = [(*row[1:4], row[4] or _USUAL_COLOUR_INDEX) for row in rows]
    ascension_deg, declination_deg, magnitudes, colour_indices = np.array(numbers, float).T
    return Stars(normal_at(ascension_deg, declination_deg), magnitudes, colour_indices)
