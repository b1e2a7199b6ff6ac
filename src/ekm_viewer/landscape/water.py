"""Where water is: by the built-in mask, and by a DEM wherever that knows better."""

from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Floats
from ekm_viewer.compositing.mosaic import Sheet
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.lakes import lakes
from ekm_viewer.landscape.landscape import Landscape, kept, of_heights, of_nothing
from ekm_viewer.landscape.noise import noise
from ekm_viewer.landscape.planes import blurred, derivative, dilated, mix, ramp, spread
from ekm_viewer.landscape.relief import finest_level
from ekm_viewer.landscape.world_maps import COASTAL_M, DARK_WATER, MASK_LEVEL, WATER_MASK
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

_ZONE_LEVEL, _ZONE_TEXELS = 6, 3
"""A DEM may move a shore by so many texels of that level: 7 km."""
_AWASH_M, _TIDE_M, _DEEP_M = 0.5, 1.5, 10.0
_LEVEL_M = 0.004
"""The makers of a DEM flatten its water. No field is as level as that."""


class Water(NamedTuple):
    wetness: Floats
    """Above a half is water. It is smooth, so that it can be enlarged."""
    lake: Floats
    """1 where any water would be a lake, and 0 where it would be the sea."""
    depth_m: Floats | None
    """Where the heights are of the sea floor. No surface hides that."""
    surveyed: Floats | None
    """Where the shore is a DEM's."""
    drained: Floats | None = None
    """The share of the surface that is left out, where a sea floor fades out toward a pole."""


_OPEN_SEA = Water(*(np.broadcast_to(np.float32(one), (SIDE, SIDE)) for one in (1, 0)), None, None)  # type: ignore[call-arg]
"""It takes no room in the cache."""


@kept(of_heights)
def water(land: Landscape, address: Address, context: ReadContext) -> Water | None:
    """None if there is none near."""
    if not land.stack.ellipsoid.is_earth:
        return None
    zones = _zones(land, address.ancestor(_ZONE_LEVEL), context)
    if not address.within(zones, _ZONE_LEVEL).any():
        return None
    if address.level > max(finest_level(land, address.texels.cap), MASK_LEVEL + 1):
        coarse = water(land, address.parent, context)
        return coarse and Water(*(p if p is None else address.from_parent(p) for p in coarse))  # type: ignore[arg-type]
    mask = _mask(land, address.ancestor(MASK_LEVEL), context)
    mask = address.from_ancestor(mask, MASK_LEVEL)
    near_sea, near_lake = address.from_ancestor(zones, _ZONE_LEVEL) > 0.3
    found = Water(np.abs(mask), (near_lake & ~near_sea | (mask < -0.01)).astype("f4"), None, None)
    for tier in reversed(list(land.stack.heights.tiers_near(address.texels))):
        found = _corrected(found, tier, mask, near_sea, land, address, context)
    if found.depth_m is not None:
        return found
    if found.wetness.min() > 0.999 and not found.lake.any():
        return _OPEN_SEA._replace(surveyed=found.surveyed)
    return found if found.wetness.max() >= 0.02 else None


def surface_share(found: Water, address: Address) -> Floats:
    """How much of each texel is water. An enlarged shore is ragged, and a texel wide."""
    if found.drained is not None:
        share = surface_share(found._replace(drained=None), address)
        return np.asarray(share * (1 - found.drained.clip(0, 1)), np.float32)
    wetness = found.wetness
    if address.level <= MASK_LEVEL or wetness.min() > 0.98 or wetness.max() < 0.02:
        return wetness.clip(0, 1)
    _, rough = noise(address.texels)
    wetness = wetness + 0.35 * rough * (wetness * (1 - wetness))
    width = 1.4 * cv2.magnitude(derivative(wetness, 1, 0), derivative(wetness, 0, 1)) + 1e-3
    return np.asarray((0.5 + (wetness - 0.5) / width).clip(0, 1), np.float32)


def _mask(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """Where the imagery's own shores show, the parent's will do, and serves four tiles."""
    if 0 < address.level < _ZONE_LEVEL:
        return address.from_parent(_sampled_mask(land, address.parent, context))
    return _sampled_mask(land, address, context)


@kept(of_nothing)
def _sampled_mask(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """The finest is blurred, or its pixels would show as steps when it is enlarged."""
    mask = WATER_MASK.sample(address.texels, land.stack.stores, context)
    return blurred(mask, 0.7) if address.level == MASK_LEVEL else mask


@kept(of_heights)
def _zones(land: Landscape, address: Address, context: ReadContext) -> Array:
    """Where the sea may be, and where a lake may be."""
    mask = _mask(land, address, context)
    sea, lake = (dilated((side > 0.05).astype(np.uint8), _ZONE_TEXELS) for side in (mask, -mask))
    if address.level == _ZONE_LEVEL and finest_level(land, address.texels.cap) > MASK_LEVEL:
        is_dark = DARK_WATER.sample(address.texels, land.stack.stores, context) > 0.5
        lake = np.maximum(lake, dilated(is_dark * (1 - sea), _ZONE_TEXELS) * (1 - sea))
    return np.array([sea, lake], np.uint8)


def _corrected(
    beneath: Water,
    tier: list[Sheet],
    mask: Floats,
    near_sea: Bools,
    land: Landscape,
    address: Address,
    context: ReadContext,
) -> Water:
    """By the heights of one tier, as far as it has data."""
    mosaic, patch = land.stack.heights, address.texels
    spacing_m = tier[0].provider.spacing_rad * land.stack.ellipsoid.a_m
    has_coast = spacing_m < COASTAL_M and address.level >= _ZONE_LEVEL
    if mosaic.tiers[tier[0]].is_built_in and not has_coast:  # The built-in Earth has no sea floor.
        return beneath
    data = mosaic.measured(tier, patch, context)
    has_gaps = data is None or data.coverage is not None
    if has_gaps and (fill := mosaic.polar_fill(tier, patch, context)):
        beneath = _continued(beneath, fill, mask, has_coast)
    if data is None:
        return beneath
    heights_m = data.values / np.maximum(data.weights, 1e-6)
    is_floor = _is_floor(heights_m, mask)
    if has_coast:
        is_water = _seas(heights_m, mask, near_sea)
        if beneath.lake.any():
            is_water |= lakes(heights_m, land, address, context)
        wetness = blurred((is_water & ~is_floor).astype(np.float32), 0.6)
    else:
        wetness = np.abs(mask) * ~is_floor
    share = ramp(0.3, 0.7, data.weights)
    depth_m = beneath.depth_m
    if depth_m is not None or is_floor.any():
        depth_m = mix(0 if depth_m is None else depth_m, -heights_m * is_floor, share)
    surveyed = mix(0 if beneath.surveyed is None else beneath.surveyed, has_coast, share)
    # It stays up to the last sample of the data, so that no line of water shows along the rim.
    drained = None if beneath.drained is None else beneath.drained * (is_floor | (share < 1))
    return Water(mix(beneath.wetness, wetness, share), beneath.lake, depth_m, surveyed, drained)


def _continued(beneath: Water, fill: Samples, mask: Floats, has_coast: bool) -> Water:
    """Beyond the rim of a DEM of the world. Its sea floor goes under by degrees, with no shore."""
    heights_m = fill.values / np.maximum(fill.weights, 1e-6)
    surveyed = mix(0 if beneath.surveyed is None else beneath.surveyed, has_coast, fill.weights)
    if not (is_floor := _is_floor(heights_m, mask) & (fill.weights > 0)).any():
        return beneath._replace(surveyed=surveyed)
    depth_m = np.where(is_floor, -heights_m, 0 if beneath.depth_m is None else beneath.depth_m)
    drained = mix(0 if beneath.drained is None else beneath.drained, is_floor, fill.weights**3)
    return beneath._replace(depth_m=depth_m, surveyed=surveyed, drained=drained)


def _is_floor(heights_m: Array, mask: Floats) -> Bools:
    """Near a shore the mask may well overlap a polder."""
    is_offshore = (mask > 0.9) & (heights_m < -_TIDE_M)
    return np.asarray(is_offshore | (mask > 0.05) & (heights_m < -_DEEP_M))


def _seas(heights_m: Array, mask: Floats, near_sea: Bools) -> Bools:
    """Level ground at sea level. Where the mask has sea it may be rough, and offshore tidal."""
    is_awash = np.abs(heights_m) < _AWASH_M
    is_tidal = (np.abs(heights_m) <= _TIDE_M) & (mask > 0.9)
    is_level = dilated((spread(heights_m, 1) < _LEVEL_M).astype(np.uint8), 1) > 0
    is_rough = is_awash & (mask > 0.5) | is_tidal & (heights_m < 0) & (mask > 0.99)
    return np.asarray(is_level & (is_awash & near_sea | is_tidal) | is_rough)
