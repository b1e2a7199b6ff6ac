"""The lights of cities: a coarse photograph of them, broken up round the towns that there are."""

from typing import Any

import numpy as np

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.geodesy.grid import Patch, circle, step_rad, to_turns
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.geodesy.sun import sun_ecef
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.landscape import Landscape, kept, of_nothing
from ekm_viewer.landscape.noise import noise, white_noise
from ekm_viewer.landscape.planes import mix, ramp
from ekm_viewer.landscape.relief import slopes
from ekm_viewer.landscape.water import surface_share, water
from ekm_viewer.landscape.world_maps import NIGHT_LIGHTS
from ekm_viewer.providers.towns import towns
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.detail import Detail, Details

_FINEST_LEVEL = 11
_PHOTO_LEVEL, _TOWNS_LEVEL = 4, 7
"""The first resolves the photograph. By the second, towns have taken over from it."""
_BLACK, _GAMMA = 0.03, 0.7
"""Less than the first is the noise of its compression."""


def night_details(land: Landscape) -> Details:
    """By day no fine tile is needed."""
    if land.style.time is None:
        return Details([])
    return Details([Detail(Cap(-sun_ecef(land.style.time), np.pi / 2), 0.0, 0.0, _FINEST_LEVEL)])


def city_lights(land: Landscape, address: Address, context: ReadContext) -> Bytes:
    """The square root of their radiance."""
    photo = _photo(land, address.ancestor(_PHOTO_LEVEL), context)
    if address.level <= _PHOTO_LEVEL or not address.within(photo, _PHOTO_LEVEL).any():
        return _bytes(photo**_GAMMA if address.level <= _PHOTO_LEVEL else np.zeros_like(photo))
    patch, photo = address.texels, address.from_ancestor(photo, _PHOTO_LEVEL)
    # The photograph is old, and knows which towns are dark.
    built = 0.3 * photo + np.minimum(_towns(patch, land.stack.ellipsoid.a_m), 1) * ramp(
        0, 0.12, photo
    )
    context.checkpoint()
    patches, grain = noise(patch)
    lit = np.sqrt(ramp(0.04, 1.9, built + np.sqrt(built) * (0.3 * patches + 0.22 * grain - 0.1)))
    # The finer the texels, the fewer of them hold a lamp. Their mean radiance stays.
    contrast = 0.08 * (address.level - _PHOTO_LEVEL)
    lit *= np.exp(contrast * (white_noise(patch)[..., 0] - contrast))
    if address.level > _TOWNS_LEVEL:
        lit *= ramp(0.3, 0.1, np.hypot(*slopes(land, address, context)))
    if (found := water(land, address, context)) is not None:
        lit *= 1 - surface_share(found, address)
    return _bytes(mix(photo**_GAMMA, lit, ramp(_PHOTO_LEVEL, _TOWNS_LEVEL, address.level)))


@kept(of_nothing)
def _photo(land: Landscape, address: Address, context: ReadContext) -> Floats:
    found = NIGHT_LIGHTS.sample(address.texels, land.stack.stores, context)
    return np.asarray(ramp(_BLACK, 1, found), np.float32)


def _towns(patch: Patch, radius_m: float) -> Floats:
    """A Gaussian for each, which is 1 in its middle unless it is smaller than a texel."""
    every, step = towns(), step_rad(patch.level)
    near = np.flatnonzero(every.normals @ patch.cap.centre > np.cos(patch.cap.radius_rad + 0.01))
    phi, theta = patch.partition.to_grid(every.normals[near])
    turn = circle(patch.level)
    x = (to_turns(phi) * turn - patch.x + turn / 2) % turn - turn / 2
    own = 20 * every.populations[near] ** 0.38 / (step * radius_m)
    spread = np.hypot(own, 0.5)

    def bells(middles: Any, widths: Array) -> Floats:
        away = ((np.arange(0.5, SIDE)[:, None] - middles) / widths).astype(np.float32)
        return np.asarray(np.exp(-0.5 * np.minimum(away * away, 40)), np.float32)

    down = bells(to_turns(theta) * turn - patch.y, spread) * np.float32((own / spread) ** 1.5)
    return np.asarray(down @ bells(x, spread / np.cos(theta)).T, np.float32)


def _bytes(shares: Floats) -> Bytes:
    return np.asarray(255 * shares.clip(0, 1) + 0.5, np.uint8)
