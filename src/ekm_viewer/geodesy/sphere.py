"""Directions on the sphere of surface normals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ekm_viewer.base.arrays import Doubles


def unit_vector(lon_rad: ArrayLike, lat_rad: ArrayLike) -> Doubles:
    """The direction (..., 3) of a longitude and latitude. The arguments broadcast."""
    cos_lat = np.cos(lat_rad)
    x = cos_lat * np.cos(lon_rad)
    vector = np.empty((*np.shape(x), 3))
    vector[..., 0], vector[..., 1], vector[..., 2] = x, cos_lat * np.sin(lon_rad), np.sin(lat_rad)
    return vector


def normal_at(lon_deg: ArrayLike, lat_deg: ArrayLike) -> Doubles:
    return unit_vector(np.radians(lon_deg), np.radians(lat_deg))


def normal_of(lon_deg: float, lat_deg: float) -> Doubles:
    """`normal_at` for one place, in a fifth of the time."""
    lon, lat = math.radians(lon_deg), math.radians(lat_deg)
    return np.array((math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)))


def angles(vector: Doubles) -> tuple[Doubles, Doubles]:
    """Longitude and latitude in radians: the inverse of `unit_vector`."""
    x, y, z = vector[..., 0], vector[..., 1], vector[..., 2]
    return np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))


def lon_lat_deg(normal: Doubles) -> tuple[float, float]:
    x, y, z = normal.tolist()
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def east_north_up(lon_rad: float, lat_rad: float) -> Doubles:
    """The local axes as rows. At a pole, the longitude still says which way is north."""
    sin_lon, cos_lon = math.sin(lon_rad), math.cos(lon_rad)
    sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def angle_between(a: Doubles, b: Doubles) -> Doubles:
    """Radians between unit vectors (..., 3), accurate for small angles too."""
    apart, together = a - b, a + b
    return np.asarray(
        2 * np.arctan2(np.sqrt((apart * apart).sum(-1)), np.sqrt((together * together).sum(-1)))
    )


def rotation(vector_rad: Doubles) -> Doubles:
    """The matrix that turns about a vector by its length (Rodrigues' formula)."""
    angle = float(np.linalg.norm(vector_rad))
    if angle == 0:
        return np.eye(3)
    x, y, z = vector_rad / angle
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(
        np.eye(3) + math.sin(angle) * cross + 2 * math.sin(angle / 2) ** 2 * cross @ cross
    )


def arc(start: Doubles, end: Doubles) -> Doubles:
    """The rotation vector of the shortest way between two unit vectors."""
    axis = np.cross(start, end)
    angle = float(angle_between(start, end))
    if np.linalg.norm(axis) < 1e-12 and angle > 1:  # Antipodes: any way is the shortest.
        axis = np.cross(start, np.eye(3)[np.argmin(np.abs(start))])
    length = float(np.linalg.norm(axis))
    return np.asarray(axis * (angle / length) if length else axis)


def wrap_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


@dataclass(frozen=True, eq=False)
class Cap:
    """Every direction within an angle of a centre: a bound with no date line and no pole."""

    centre: Doubles
    radius_rad: float

    @classmethod
    def of_bounds(cls, west: float, south: float, east: float, north: float) -> "Cap":
        """Around an area between meridians and parallels, given in degrees."""
        lons, lats = np.linspace(west, east, 17), np.linspace(south, north, 17)
        return cls.around(normal_at(lons, lats[:, None]).reshape(-1, 3)).grown(1.01)

    def grown(self, ratio: float) -> "Cap":
        return Cap(self.centre, min(self.radius_rad * ratio, math.pi))

    @classmethod
    def around(cls, normals: Doubles) -> "Cap":
        """A cap that holds the unit vectors (n, 3); the whole sphere if they spread widely."""
        middle = (normals.min(axis=0) + normals.max(axis=0)) / 2
        length = float(np.linalg.norm(middle))
        if length < 0.2:
            return cls(normals[0], math.pi)
        centre = middle / length
        return cls(centre, float(angle_between(normals, centre).max()))

    @classmethod
    def around_caps(cls, caps: Sequence["Cap"]) -> "Cap":
        centres = np.array([cap.centre for cap in caps])
        centre = cls.around(centres).centre
        radii_rad = angle_between(centres, centre) + [cap.radius_rad for cap in caps]
        return cls(centre, min(float(radii_rad.max()), math.pi))
