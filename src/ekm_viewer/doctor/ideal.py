"""What a camera sees of known ground, by ray casting. It shares no code with the renderer."""

from collections.abc import Callable

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.navigation.camera import Camera

Surface = Callable[[Doubles, Doubles], Doubles]
"""Some value at each longitude and latitude, in degrees."""

_A_M, _B_M = 6378137.0, 6356752.314245
"""WGS84."""
_E2 = 1 - (_B_M / _A_M) ** 2
_STEPS = 48


def direction(lon_deg: Doubles | float, lat_deg: Doubles | float) -> Doubles:
    """The ellipsoid's normal, along the last axis."""
    lon, lat = np.radians(lon_deg), np.radians(lat_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def ecef(lon_deg: Doubles | float, lat_deg: Doubles | float, height_m: Doubles | float) -> Doubles:
    up = direction(lon_deg, lat_deg)
    across_m = _A_M / np.sqrt(1 - _E2 * up[..., 2:] ** 2)
    return np.asarray(up * (across_m * [1, 1, 1 - _E2] + np.asarray(height_m)[..., None]))


def level_ground(camera: Camera, size: tuple[int, int]) -> tuple[Doubles, Doubles]:
    """The longitude and latitude on the ellipsoid at each pixel's centre. Sky is NaN."""
    eye, rays = _rays(camera, size)
    return _geodetic(eye + rays * _distance_m(eye, rays, 0.0)[..., None])[:2]


def hilly_ground(
    camera: Camera, size: tuple[int, int], heights_m: Surface, top_m: float
) -> tuple[Doubles, Doubles]:
    """The same on heights from 0 to `top_m`, for a camera above them that sees no sky."""
    eye, rays = _rays(camera, size)

    def clearance_m(distance_m: Doubles) -> Doubles:
        lon, lat, height_m = _geodetic(eye + rays * distance_m[..., None])
        return height_m - heights_m(lon, lat)

    near_m = _distance_m(eye, rays, top_m)
    step_m = (_distance_m(eye, rays, -1.0) - near_m) / _STEPS
    for _ in range(_STEPS):  # A ray stays where its next step would end underground.
        near_m = np.where(clearance_m(near_m + step_m) > 0, near_m + step_m, near_m)
    above_m, below_m = clearance_m(near_m), clearance_m(near_m + step_m)
    return _geodetic(eye + rays * (near_m + step_m * above_m / (above_m - below_m))[..., None])[:2]


def _rays(camera: Camera, size: tuple[int, int]) -> tuple[Doubles, Doubles]:
    """The eye, and a direction for each row and column."""
    up, east = direction(camera.lon_deg, camera.lat_deg), direction(camera.lon_deg + 90, 0.0)
    heading, pitch = np.radians([camera.heading_deg, camera.pitch_deg])
    ahead = np.sin(heading) * east + np.cos(heading) * np.cross(up, east)
    forward, right = np.cos(pitch) * ahead + np.sin(pitch) * up, np.cross(ahead, up)
    rows, columns = np.indices(size[::-1])[..., None] + 0.5
    focal_px = size[0] / 2 / np.tan(np.radians(camera.fov_deg) / 2)
    rays = forward * focal_px + right * (columns - size[0] / 2)
    rays += np.cross(forward, right) * (rows - size[1] / 2)
    eye = ecef(camera.lon_deg, camera.lat_deg, camera.alt_m)
    return eye, rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def _distance_m(eye: Doubles, rays: Doubles, height_m: float) -> Doubles:
    """To the ellipsoid whose axes are longer by that height."""
    axes_m = np.array([_A_M, _A_M, _B_M]) + height_m
    start, step = eye / axes_m, rays / axes_m
    a, half_b, c = (step**2).sum(axis=-1), step @ start, start @ start - 1
    with np.errstate(invalid="ignore"):
        return np.where(half_b < 0, c / (np.sqrt(half_b**2 - a * c) - half_b), np.nan)


def _geodetic(points: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """By Bowring's formula, which near the ground is good to micrometres."""
    x, y, z = np.moveaxis(points, -1, 0)
    from_axis = np.hypot(x, y)
    reduced = np.arctan2(z * _A_M, from_axis * _B_M)
    sine, cosine = np.sin(reduced), np.cos(reduced)
    lat = np.arctan2(
        z + _E2 / (1 - _E2) * _B_M * sine * sine * sine,
        from_axis - _E2 * _A_M * cosine * cosine * cosine,
    )
    sine = np.sin(lat)
    height_m = from_axis * np.cos(lat) + z * sine - _A_M * np.sqrt(1 - _E2 * sine**2)
    return np.degrees(np.arctan2(y, x)), np.degrees(lat), height_m
