"""The shape of the ground, as light and plants find it: heights, slopes and hollows."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.compositing.mosaic import Tier
from ekm_viewer.geodesy.grid import resolving_level
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.landscape import Landscape, kept, of_heights
from ekm_viewer.landscape.planes import blurred, derivative, mix
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

STEEPENED_BEYOND_M, STEEPENING_POWER = 150.0, 0.35
FIRST_LEVEL = 6
"""The coarsest with hollows and shadows: 2.4 km on Earth."""
_SURVEYED_LEVEL = 8


class Relief(NamedTuple):
    corners_m: Floats
    """Above sea level, with the facets of coarse data rounded off."""
    ramps_m: Floats | None
    """How much of each texel's rise (2, rows, columns) only joins a DEM to what lies round it."""
    surveyed: Floats | float
    """The share of each texel that has heights which show single hills."""

    @property
    def heights_m(self) -> Floats:
        return _cell_means(self.corners_m)


@kept(of_heights)
def relief(land: Landscape, address: Address, context: ReadContext) -> Relief:
    mosaic, patch = land.stack.heights, address.corners
    native = finest_level(land, patch.cap)
    if _SURVEYED_LEVEL <= native < address.level:
        return _enlarged(relief(land, address.ancestor(native), context), address, native)
    tiers = list(mosaic.layered(patch, context, True, mosaic.sea_level))
    surveyed: Any = 0.0
    if tiers and tiers[-1][1].coverage is None:
        tier, whole = tiers.pop()
        surveyed = float(_is_survey(tier))
    else:
        whole = Samples(np.zeros(patch.shape, np.float32))
    ramps_m: Any = None
    for tier, own in reversed(tiers):
        share = _cell_means(own.weights)
        step_m = _cell_means(own.values - own.weights * whole.values) / np.maximum(share, 1e-4)
        ramp_m = _rises(own.weights) * step_m
        ramps_m = ramp_m if ramps_m is None else ramp_m + (1 - share) * ramps_m
        whole, surveyed = blend.over(own, whole), mix(surveyed, _is_survey(tier), share)
        context.checkpoint()
    return Relief(np.asarray(whole.values, np.float32), ramps_m, surveyed)


def slopes(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """The rise per metre along grid east and north (2, rows, columns).

    The slope that joins a DEM to coarser heights is no real one, and would show as a frame. It is
    left out.
    """
    found, patch = relief(land, address, context), address.corners
    rises_m = _rises(found.corners_m)
    if found.ramps_m is not None:
        rises_m -= found.ramps_m
    widths = np.maximum(np.cos(patch.theta_rad(np.arange(0.5, SIDE))), 0.1)
    rises_m[0] *= (1 / widths).astype(np.float32)[:, None]
    rises_m *= 1 / land.step_m(address.level)
    return rises_m


def steepening(step_m: float) -> float:
    """Slopes flatten as cells grow. As on a relief map they are exaggerated in step, or no mountain
    would show from orbit."""
    return float(max(1.0, step_m / STEEPENED_BEYOND_M) ** STEEPENING_POWER)


def normal_map(land: Landscape, address: Address, context: ReadContext) -> Bytes:
    """Each cell's unit normal along grid east and north, as 128 + 127·n."""
    east, north = slopes(land, address, context) * steepening(land.step_m(address.level))
    scale = -127 / np.sqrt(1 + east * east + north * north)
    texels = np.empty((SIDE, SIDE, 2), np.uint8)
    texels[..., 0] = east * scale + 128.5
    texels[..., 1] = north * scale + 128.5
    return texels


@kept(of_heights)
def concavity(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """About the mean slope up to the ground round about: above 0 in valleys, below on ridges.

    Each level adds the curvature that it resolves to that of its parent.
    """
    if address.level < FIRST_LEVEL:
        return np.zeros((SIDE, SIDE), np.float32)
    coarse = address.from_parent(concavity(land, address.parent, context))
    if address.level > finest_level(land, address.texels.cap):
        return coarse
    east, north = slopes(land, address, context)
    return np.asarray(coarse + 0.5 * blurred(derivative(east, 1, 0) + derivative(north, 0, 1), 1.0))


def finest_level(land: Landscape, area: Cap) -> int:
    """The level that resolves all the heights in an area."""
    return max((one.level for one in land.stack.heights.details.near(area)), default=0)


def _enlarged(coarse: Relief, address: Address, level: int) -> Relief:
    """From the ancestor at that level."""
    corners_m, ramps_m, surveyed = coarse
    return Relief(
        address.from_ancestor(corners_m, level, is_sharp=True),
        None
        if ramps_m is None
        else address.from_ancestor(ramps_m, level) * 0.5 ** (address.level - level),
        surveyed if isinstance(surveyed, float) else address.from_ancestor(surveyed, level),
    )


def _is_survey(tier: Tier) -> bool:
    return resolving_level(tier.spacing_rad) >= _SURVEYED_LEVEL


def _cell_means(corners: Floats) -> Floats:
    return np.asarray(cv2.blur(corners, (2, 2))[1:, 1:], np.float32)


def _rises(corners: Floats) -> Floats:
    """Across each cell, eastward and northward."""
    rising, falling = corners[1:, 1:] - corners[:-1, :-1], corners[:-1, 1:] - corners[1:, :-1]
    both = np.empty((2, *rising.shape), np.float32)
    np.add(rising, falling, out=both[0])
    np.subtract(rising, falling, out=both[1])
    both *= 0.5
    return both
