"""The shortest way between two places on an ellipsoid, by GeographicLib."""

from dataclasses import dataclass

import numpy as np
from geographiclib.geodesic import Geodesic as Solver

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.ellipsoid import Ellipsoid


@dataclass(frozen=True, eq=False)
class Geodesic:
    length_m: float
    azimuth_deg: float
    """At the start, from 0 (north) to 360."""
    lon_lat_deg: Doubles
    """(count, 2), evenly spaced, with both ends. Longitudes lie within ±180°."""


def geodesic(
    ellipsoid: Ellipsoid, start: tuple[float, float], end: tuple[float, float], count: int
) -> Geodesic:
    """The ends are longitude and latitude in degrees, and `count` is at least 2."""
    line = Solver(ellipsoid.a_m, ellipsoid.flattening).InverseLine(*start[::-1], *end[::-1])
    places = (line.Position(along_m) for along_m in np.linspace(0, line.s13, count).tolist())
    return Geodesic(line.s13, line.azi1 % 360, np.array([(p["lon2"], p["lat2"]) for p in places]))
