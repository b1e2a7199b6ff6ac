"""The edge of a source that is a function of place, and so has no pixels to end with."""

import math

import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds
from ekm_viewer.geodesy.grid import Patch


class Outline:
    """Coverage fades in from the bounds, over `fade_rad` or an eighth of the area if that is
    less."""

    def __init__(self, bounds: Bounds, fade_rad: float) -> None:
        self._bounds = west, south, east, north = bounds
        width_deg = (east - west) * math.cos(math.radians((south + north) / 2))
        self._fade_deg = max(min(math.degrees(fade_rad), width_deg / 8, (north - south) / 8), 1e-12)

    def coverage(self, patch: Patch) -> Floats | None:
        """None if there is no edge."""
        if self._bounds == WHOLE_GLOBE:
            return None
        west, south, east, north = self._bounds
        lon, lat = patch.all_lon_lat_deg()
        inside_deg = np.full(patch.shape, np.inf)
        if east - west < 360:
            from_middle = np.abs((lon - (west + east) / 2 + 180) % 360 - 180)
            inside_deg = ((east - west) / 2 - from_middle) * np.cos(np.radians(lat))
        for edge, sign in ((south, 1), (north, -1)):
            if abs(edge) < 90:
                inside_deg = np.minimum(inside_deg, sign * (lat - edge))
        t = np.clip(inside_deg / self._fade_deg, 0, 1)
        return np.asarray(t * t * (3 - 2 * t), np.float32)
