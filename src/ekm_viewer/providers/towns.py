"""The built-in towns."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ekm_viewer.base import resources
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import normal_at


@dataclass(frozen=True, eq=False)
class Towns:
    """The most populous first."""

    names: tuple[str, ...]
    countries: tuple[str, ...]
    normals: Doubles
    populations: Doubles


@cache
def towns() -> Towns:
    names, countries, *numbers = resources.table_columns(resources.TOWNS)
    lon_deg, lat_deg, populations = np.array(numbers, float)
    return Towns(names, countries, normal_at(lon_deg, lat_deg), populations)
