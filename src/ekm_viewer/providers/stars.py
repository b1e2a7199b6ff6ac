"""The built-in stars."""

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
    _, *numbers, indices = resources.table_columns(resources.STARS)
    ascension_deg, declination_deg, magnitudes = np.array(numbers, float)
    colour_indices = np.array([float(text or _USUAL_COLOUR_INDEX) for text in indices])
    return Stars(normal_at(ascension_deg, declination_deg), magnitudes, colour_indices)
