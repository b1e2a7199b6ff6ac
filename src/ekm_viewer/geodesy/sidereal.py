"""How the Earth is turned among the stars: sidereal time and precession (IAU 1982 and 1976)."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.geodesy.sphere import rotation

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_PRECESSION_ARCSEC = np.array(
    [
        [2306.2181, 0.30188, 0.017998],
        [2004.3109, -0.42665, -0.041833],
        [2306.2181, 1.09468, 0.018203],
    ]
)
"""The angles ζ, θ and z, by the first three powers of the centuries since J2000."""


def days_since_j2000(time: datetime) -> float:
    """UTC stands in for dynamical time, and for UT1. The sun moves 0.001° in the minute between
    it and the first, and the Earth turns 0.004° at most between it and the second."""
    return (time - _J2000) / timedelta(days=1)


def mean_sidereal_deg(days: float) -> float:
    """At Greenwich, so many days after J2000. It is not reduced to one turn."""
    return 280.46061837 + 360.98564736629 * days + 0.000387933 * (days / 36525) ** 2


def j2000_to_ecef(time: datetime) -> Doubles:
    """The matrix that turns a catalogue's directions to ECEF axes, at an aware time.

    Nutation and aberration are left out. Together they are under 0.01°.
    """
    days = days_since_j2000(time)
    zeta, theta, z = np.radians(_PRECESSION_ARCSEC @ (days / 36525) ** np.arange(1, 4) / 3600)
    spin = z - math.radians(mean_sidereal_deg(days) % 360)
    _, y_axis, pole = np.eye(3)
    return rotation(spin * pole) @ rotation(-theta * y_axis) @ rotation(zeta * pole)
