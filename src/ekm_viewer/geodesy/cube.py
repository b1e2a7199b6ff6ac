"""The three cube projections of FITS (Calabretta and Greisen, 2002), from a face to the globe.

They map the sphere of surface normals, so latitudes are geodetic. On a face, X runs right and Y up
from −1 to 1, as seen from outside. In the face's own frame, ξ is right, η up and ζ outward.
"""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from ekm_viewer.base.arrays import Doubles

Axis = tuple[int, int, int]
_Local = tuple[Doubles, Doubles, Doubles]


class CubeProjection(Enum):
    TSC = "tsc"
    """Tangential spherical cube: gnomonic, as a GPU's cube map is."""
    QSC = "qsc"
    """Quadrilateralized spherical cube: exactly equal-area."""
    CSC = "csc"
    """COBE's cube: nearly equal-area. Its two published directions are not exact inverses."""


@dataclass(frozen=True)
class Face:
    """The axes are ECEF."""

    index: int
    right: Axis
    up: Axis
    centre: Axis

    @property
    def centre_deg(self) -> tuple[int, int]:
        """Longitude and latitude."""
        x, y, z = self.centre
        return round(math.degrees(math.atan2(y, x))), 90 * z

    def normals(self, projection: CubeProjection, x: ArrayLike, y: ArrayLike) -> Doubles:
        """Unit ECEF normals (..., 3) at face coordinates, which broadcast."""
        local = _INVERSES[projection](np.asarray(x, np.float64), np.asarray(y, np.float64))
        axes = np.array([self.right, self.up, self.centre], np.float64)
        return np.asarray(np.stack(local, axis=-1) @ axes)


FACES = (
    Face(0, (0, 1, 0), (-1, 0, 0), (0, 0, 1)),
    Face(1, (0, 1, 0), (0, 0, 1), (1, 0, 0)),
    Face(2, (-1, 0, 0), (0, 0, 1), (0, 1, 0)),
    Face(3, (0, -1, 0), (0, 0, 1), (-1, 0, 0)),
    Face(4, (1, 0, 0), (0, 0, 1), (0, -1, 0)),
    Face(5, (0, 1, 0), (1, 0, 0), (0, 0, -1)),
)

_CSC_TERMS = (
    (-0.27292696, -0.07629969, -0.22797056, 0.54852384, -0.62930065, 0.25795794, 0.02584375),
    (-0.02819452, -0.01471565, 0.48051509, -1.74114454, 1.71547508, -0.53022337),
    (0.27058160, -0.56800938, 0.30803317, 0.98938102, -0.83180469),
    (-0.60441560, 1.50880086, -0.93678576, 0.08693841),
    (0.93412077, -1.41601920, 0.33887446),
    (-0.63915306, 0.52032238),
    (0.14381585,),
)
"""Row j, column i is the factor of X²ⁱ Y²ʲ."""


def _tsc(x: Doubles, y: Doubles) -> _Local:
    zeta = 1 / np.sqrt(1 + x * x + y * y)
    return x * zeta, y * zeta, zeta


def _csc(x: Doubles, y: Doubles) -> _Local:
    return _tsc(_csc_tangent(x, y), _csc_tangent(y, x))


def _csc_tangent(along: Doubles, across: Doubles) -> Doubles:
    total: Doubles = np.zeros(())
    for terms in reversed(_CSC_TERMS):
        total = total * across**2 + np.polyval(terms[::-1], along**2)
    return along + along * (1 - along**2) * total


def _qsc(x: Doubles, y: Doubles) -> _Local:
    sideways = np.abs(x) >= np.abs(y)
    major, minor = np.where(sideways, x, y), np.where(sideways, y, x)
    angle_rad = math.radians(15) * minor / np.where(major == 0, 1, major)
    omega = np.sin(angle_rad) / (np.cos(angle_rad) - math.sqrt(0.5))
    # 1 − ζ is kept apart, since 1 − ζ² would cancel near the centre.
    drop = major**2 * (1 - 1 / np.sqrt(2 + omega**2))
    first = np.copysign(np.sqrt(drop * (2 - drop) / (1 + omega**2)), major)
    second = first * omega
    return np.where(sideways, first, second), np.where(sideways, second, first), 1 - drop


_INVERSES = {CubeProjection.TSC: _tsc, CubeProjection.QSC: _qsc, CubeProjection.CSC: _csc}
