"""Cast shadows and the share of the sky, as tiles that are fixed to the ground.

On a lattice that is turned to the sun, the top of the shadow is a running maximum of the heights,
less the rise of the sun's rays and the fall of the planet's curve. A tile's lattice begins well
toward the sun, with what its parent found there. So far mountains cast shadows from coarse heights,
and near ones from fine.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles, Floats
from ekm_viewer.catalog.style import Style
from ekm_viewer.geodesy.grid import GUTTER, TILE, step_rad
from ekm_viewer.geodesy.sphere import Cap, east_north_up
from ekm_viewer.geodesy.sun import default_sun, sun_ecef
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.landscape import Landscape, kept
from ekm_viewer.landscape.planes import blurred, ramp
from ekm_viewer.landscape.relief import FIRST_LEVEL, concavity, finest_level, relief
from ekm_viewer.sampling.context import ReadContext

_LEAD = 128
"""Texels by which a lattice begins before its tile. An occluder is seen with texels of at most
twice this share of its distance."""
REACH_RAD = 2 * _LEAD * step_rad(FIRST_LEVEL)
_PENUMBRA_RAD = math.radians(0.8)
"""Half its angle. That is three times the sun's radius, for the bright sky round it."""
_LOWEST_RAD, _HIGHEST_RAD = math.radians(-8), math.radians(88)
_ENCLOSURE = 2.2
_WARP = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REPLICATE}


class _Sweep(NamedTuple):
    """A lattice whose rows follow each other away from the sun."""

    to_texels: Doubles
    """From its columns and rows to the tile's, as an affine map."""
    top_m: Floats
    """The height below which the lower limb of the sun is hidden."""
    distance_m: Floats
    """To the ground that hides it."""


class _Sunlight(NamedTuple):
    share: Floats | None
    """Of the sun that each texel sees; None if all see all of it."""
    sweep: _Sweep | None


def light_recipe(style: Style) -> tuple[Hashable, ...]:
    return style.time, style.exaggeration


def light_texels(land: Landscape, address: Address, context: ReadContext) -> Bytes:
    """The shares of the sun's and of the sky's light that reach each texel."""
    texels = np.full((SIDE, SIDE, 2), 255, np.uint8)
    if address.level >= FIRST_LEVEL:
        if (share := _sunlight(land, address, context).share) is not None:
            texels[..., 0] = share.clip(0, 1) * 255 + 0.5
        depth = np.maximum(concavity(land, address, context), 0)
        texels[..., 1] = 255 / (1 + _ENCLOSURE * land.style.exaggeration * depth) + 0.5
    return texels


@kept(lambda land: (land.stack.heights, *light_recipe(land.style)))
def _sunlight(land: Landscape, address: Address, context: ReadContext) -> _Sunlight:
    if address.level < FIRST_LEVEL:
        return _Sunlight(None, None)
    coarse, cap = _sunlight(land, address.parent, context), address.texels.cap
    if address.level > max(finest_level(land, Cap(cap.centre, 2 * cap.radius_rad)), FIRST_LEVEL):
        return _Sunlight(None if coarse.share is None else address.from_parent(coarse.share), None)

    phi, theta = address.partition.to_grid(cap.centre)
    sun = default_sun(cap.centre) if land.style.time is None else sun_ecef(land.style.time)
    east, north, up = (east_north_up(phi, theta) @ address.partition.frame @ sun).tolist()
    altitude_rad = math.atan2(up, level := math.hypot(east, north))
    if not _LOWEST_RAD < altitude_rad < _HIGHEST_RAD:
        return _Sunlight(None, None)
    to_texels, size, lead = _lattice(east / level, north / level, max(math.cos(theta), 0.1))
    heights_m = _heights_on(to_texels, size, land, address, context) * land.style.exaggeration

    # Heights over a ray that grazes the middle of the tile. A shadow's top is level in those.
    step_m, radius_m = land.step_m(address.level), land.stack.ellipsoid.a_m
    sunward_m = ((lead - np.arange(size[1])) * step_m)[:, None]
    low, high = (math.tan(altitude_rad + side * _PENUMBRA_RAD) for side in (-1, 1))
    ray_m = (sunward_m * (low + sunward_m / (2 * radius_m))).astype(np.float32)
    over_m = heights_m - ray_m
    rows_m = np.arange(size[1], dtype=np.float32)[:, None] * np.float32(step_m)
    ground_m, began_m = over_m[0].copy(), np.zeros(size[0], np.float32)
    if coarse.sweep is not None:
        top_m, distance_m = _handed_on(coarse.sweep, to_texels, size[0], address)
        began_m = np.where(top_m > heights_m[0], -distance_m, 0)
        over_m[0] = np.maximum(ground_m, top_m - ray_m[0])
    context.checkpoint()
    top_m = np.maximum.accumulate(over_m)
    depth_m = top_m - over_m
    if not depth_m.any():
        return _Sunlight(None, None)
    occluder_m = np.where(depth_m > 0, np.float32(-np.inf), rows_m)
    occluder_m[0] = began_m
    distance_m = rows_m - np.maximum.accumulate(occluder_m)
    context.checkpoint()

    hidden = np.minimum(depth_m / (distance_m * (high - low) + 0.3 * step_m * abs(high)), 1)
    to_lattice = cv2.invertAffineTransform(to_texels)
    hidden = cv2.warpAffine(blurred(hidden, 0.6), to_lattice, (SIDE, SIDE), **_WARP)  # type: ignore[call-overload]
    if (ramps_m := relief(land, address, context).ramps_m) is not None:
        hidden *= ramp(0.05, 0.01, blurred(np.abs(ramps_m).sum(axis=0), 1.5) / step_m)
    return _Sunlight(1 - hidden, _Sweep(to_texels, top_m + ray_m, distance_m))


def _lattice(east: float, north: float, width: float) -> tuple[Doubles, tuple[int, int], float]:
    """For a level direction to the sun, and texels of that width: the map to texels, the columns
    and rows, and the steps from the first row to the tile's middle."""
    half = SIDE / 2
    along, across = half * (abs(east) * width + abs(north)), half * (abs(north) * width + abs(east))
    lead = along + _LEAD
    axes = np.array([[north / width, -east / width], [-east, -north]])
    origin = half - 0.5 - axes @ (across, lead)
    return np.column_stack([axes, origin]), (int(2 * across) + 2, int(lead + along) + 2), lead


def _heights_on(
    to_texels: Doubles,
    size: tuple[int, int],
    land: Landscape,
    address: Address,
    context: ReadContext,
) -> Floats:
    """From the tile, and those beside it from which rays come."""
    reaches = -to_texels[:, 1] * (size[1] - SIDE / 2)
    across, down = ([0] if abs(one) < GUTTER else sorted([0, int(np.sign(one))]) for one in reaches)
    whole = np.empty((SIDE + 1 + TILE * (len(down) - 1), SIDE + 1 + TILE * (len(across) - 1)), "f4")
    for row, north in enumerate(down):
        for column, east in enumerate(across):
            corners_m = relief(land, address.beside(east, north), context).corners_m
            whole[row * TILE :, column * TILE :][: SIDE + 1, : SIDE + 1] = corners_m
    to_whole = to_texels.copy()
    to_whole[:, 2] += 0.5 - TILE * np.array([across[0], down[0]])
    return np.asarray(cv2.warpAffine(whole, to_whole, size, **_WARP), np.float32)  # type: ignore[call-overload]


def _handed_on(
    parent: _Sweep, to_texels: Doubles, columns: int, address: Address
) -> tuple[Floats, Floats]:
    """The parent's shadow along the first row of a tile's lattice."""
    to_parent = to_texels / 2
    to_parent[:, 2] += (GUTTER - 0.5) / 2 + TILE / 2 * (np.array([address.x, address.y]) & 1)
    to_lattice = cv2.invertAffineTransform(parent.to_texels) @ np.vstack([to_parent, (0, 0, 1)])
    top_m, distance_m = (
        cv2.warpAffine(plane, to_lattice, (columns, 1), **_WARP)[0]  # type: ignore[call-overload]
        for plane in (parent.top_m, parent.distance_m)
    )
    return top_m, distance_m
