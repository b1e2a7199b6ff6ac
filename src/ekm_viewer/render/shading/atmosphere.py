"""The Earth's atmosphere, and the tables of it that depend on no view.

Light of the second and later orders is taken to be the same in all directions, and summed as a
geometric series (Hillaire, "A Scalable and Production Ready Sky and Atmosphere Rendering
Technique", 2020). Lengths are kilometres. Sunlight on a white face that is square to it has
radiance 1.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Floats

RADIUS_KM = 6378.137
TOP_KM = 100.0
RAYLEIGH = np.array([5.802e-3, 13.558e-3, 33.1e-3], np.float32)
"""Scattering at sea level, at 680, 550 and 440 nm."""
RAYLEIGH_KM = 8.0
MIE_SCATTERING, MIE_EXTINCTION, MIE_KM, MIE_G = 18e-3, 20e-3, 1.5, 0.76
"""A clear day: the aerosols' optical depth is 0.03."""
OZONE = np.array([0.650e-3, 1.881e-3, 0.085e-3], np.float32)
OZONE_KM, OZONE_HALF_KM = 25.0, 15.0

TRANSMITTANCE_SIZE = (128, 32)
_COARSE_SIZE = (32, 8)
_GROUND_ALBEDO = 0.25
SUN_RADIUS_RAD = 0.00465


@dataclass(frozen=True)
class Luts:
    """Each is (heights, sun angles, 4), laid out as atmosphere.glsl reads it."""

    transmittance: Floats
    """The share of each colour of sunlight that arrives, and the skylight on level ground."""
    multiple_scattering: Floats

    def light_at(self, height_km: float, sun_cos: float) -> Floats:
        return _read(self.transmittance, np.array([[height_km]]), np.array([[sun_cos]])).ravel()


@cache
def luts() -> Luts:
    heights_km, cosines = _axes(TRANSMITTANCE_SIZE)
    _, _, step_km, extinction, _ = _march(heights_km, cosines, 32, through_ground=False)
    # The disc sets gradually, which also keeps the shadow's edge from stepping between texels.
    above = (cosines - _horizon_cos(heights_km)) / (4 * SUN_RADIUS_RAD) + 0.5
    direct = np.exp(-np.einsum("hcs,hcsk->hck", step_km, extinction)) * above.clip(0, 1)[..., None]
    direct = direct.astype(np.float32)
    multiple_scattering, skylight = (_upsampled(table) for table in _diffuse(direct))
    return Luts(
        np.dstack([direct, skylight[..., 1]]),
        np.dstack([multiple_scattering, multiple_scattering[..., :1]]),
    )


def _diffuse(direct: Floats) -> tuple[Array, Array]:
    """The mean radiance of the air and the ground round each point, and the light from its sky."""
    heights_km, sun_cos = _axes(_COARSE_SIZE)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    ray_cos = np.concatenate([-1 - nodes, 1 + nodes])[None] / 2
    along_km, point_km, step_km, extinction, scattering = _march(heights_km, ray_cos, 10, True)
    thickness = extinction * step_km[..., None]
    clear = np.exp(thickness - thickness.cumsum(axis=2))
    seen = clear * scattering * -np.expm1(-thickness) / extinction  # (heights, rays, steps, 3)

    # Rays go toward the sun's side and away from it. Axes: heights, suns, sides, rays, steps.
    sideways = np.sqrt(1 - sun_cos**2).T[..., None] * np.array([[0.7], [-0.7]])
    toward = sun_cos.T[..., None] * ray_cos + sideways * np.sqrt(1 - ray_cos**2)
    lift = ((RADIUS_KM + heights_km) * sun_cos)[..., None, None, None]
    point_km, along_km = point_km[:, None, None], along_km[:, None, None]
    cosines = (lift + along_km * toward[..., None]) / (RADIUS_KM + point_km)
    sun = _read(direct, np.broadcast_to(point_km, cosines.shape), cosines).mean(axis=2)

    once = np.einsum("hcrsk,hrsk->hcrk", sun, seen) / 4
    floor = (ray_cos < _horizon_cos(heights_km))[..., None] * np.exp(-thickness.sum(axis=2))
    lit = np.maximum(cosines.mean(axis=2)[..., -1:], 0) * sun[..., -1, :]
    shares = np.tile(weights, 2) / 4
    mean = np.einsum("hcrk,r->hck", once + _GROUND_ALBEDO * floor[:, None] * lit, shares)
    returned = seen.sum(axis=2)
    mean /= 1 - np.einsum("hrk,r->hk", returned, shares)[:, None]
    sky = once + returned[:, None] * mean[:, :, None]
    return mean, np.einsum("hcrk,r->hck", sky, 4 * shares * ray_cos[0].clip(0))


def _march(heights_km: Array, cosines: Array, steps: int, through_ground: bool) -> list[Array]:
    """Steps to the top of the air: distance, height, length, extinction and scattering.

    If `through_ground`, a ray that meets the ground ends there. If not, it skims it.
    """
    radius_km = RADIUS_KM + heights_km
    if not through_ground:
        cosines = np.maximum(cosines, _horizon_cos(heights_km))
    lowest_km = -radius_km * cosines
    closest2 = radius_km**2 - lowest_km**2
    end_km = lowest_km + np.sqrt(np.maximum((RADIUS_KM + TOP_KM) ** 2 - closest2, 0))
    if through_ground:
        to_ground_km = lowest_km - np.sqrt(np.maximum(RADIUS_KM**2 - closest2, 0))
        end_km = np.where(cosines < _horizon_cos(heights_km), to_ground_km, end_km)
    end_km = end_km.clip(0)
    # Steps are shortest where the air is densest.
    densest_km = lowest_km.clip(0, end_km)
    roots = np.linspace(-np.sqrt(densest_km), np.sqrt(end_km - densest_km), steps + 1, axis=-1)
    edges_km = densest_km[..., None] + roots * np.abs(roots)
    along_km = (edges_km[..., 1:] + edges_km[..., :-1]) / 2
    point_km = np.sqrt(closest2[..., None] + (along_km - lowest_km[..., None]) ** 2) - RADIUS_KM
    height = point_km.clip(0).astype(np.float32)[..., None]
    rayleigh, dust = RAYLEIGH * np.exp(-height / RAYLEIGH_KM), np.exp(-height / MIE_KM)
    ozone = OZONE * (1 - np.abs(height - OZONE_KM) / OZONE_HALF_KM).clip(0)
    extinction = rayleigh + MIE_EXTINCTION * dust + ozone
    return [along_km, point_km, np.diff(edges_km), extinction, rayleigh + MIE_SCATTERING * dust]


def _axes(size: tuple[int, int]) -> tuple[Array, Array]:
    """The heights of a table's rows as a column, and the sun's cosines as a row."""
    roots = np.linspace(-1, 1, size[0])
    return TOP_KM * np.linspace(0, 1, size[1])[:, None] ** 2, (roots * np.abs(roots))[None]


def _horizon_cos(heights_km: Array) -> Array:
    return np.asarray(-np.sqrt(1 - (RADIUS_KM / (RADIUS_KM + heights_km)) ** 2))


def _read(table: Array, heights_km: Array, cosines: Array) -> Floats:
    rows, columns = table.shape[:2]
    x = (0.5 + 0.5 * np.sign(cosines) * np.sqrt(np.abs(cosines))) * (columns - 1)
    y = np.sqrt((heights_km / TOP_KM).clip(0, 1)) * (rows - 1)
    maps = [values.reshape(len(values), -1).astype(np.float32) for values in (x, y)]
    found = cv2.remap(table, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(found.reshape(*x.shape, -1), np.float32)


def _upsampled(table: Array) -> Floats:
    """Twilight fades exponentially, so its logarithm is what interpolates well."""
    logarithms = np.log(table + 1e-7).astype(np.float32)
    return np.exp(_read(logarithms, *np.broadcast_arrays(*_axes(TRANSMITTANCE_SIZE))))
