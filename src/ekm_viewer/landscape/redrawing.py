"""One tier of coarse imagery, with its shores made sharp and its land generated."""

from collections.abc import Hashable, Mapping
from typing import Any

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.compositing.landcover import surface_shares
from ekm_viewer.compositing.mosaic import BARE_GROUND_RGBA, COLOUR_OVERSAMPLING, Mosaic, Tier
from ekm_viewer.geodesy.grid import resolving_level, step_rad
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.climate import Climate, climate_planes, shore_planes, shores
from ekm_viewer.landscape.landscape import Landscape, kept
from ekm_viewer.landscape.natural import Shape, natural_colours, weathered_colours
from ekm_viewer.landscape.planes import colour_planes, mix, ramp, rgb, smoothstep
from ekm_viewer.landscape.water import Water, surface_share, water
from ekm_viewer.landscape.water_colours import LAKE, unfrozen, water_colours, with_sea_floor
from ekm_viewer.landscape.world_maps import MASK_LEVEL
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples, premultiplied

PLAIN, LEAST_DETAIL = 128, 32
"""The alpha of land as the imagery has it, and how far above that the kinds of detail begin."""
NO_IMAGERY, NO_TIER = Mosaic(Role.IMAGERY, []), Tier(0, step_rad(5), None, None)
_BACKDROP_M = 200.0
"""Coarser imagery shows no single wood or cliff, so those are made up. Finer only gains texture."""
_COAST_LEVEL = MASK_LEVEL + 1
_FADE_LEVELS = 3.5
"""Generated colour comes in over so many levels beyond the imagery's own."""
_REGOLITH = rgb(*BARE_GROUND_RGBA[:3])


def redrawing_recipe(land: Landscape) -> tuple[Hashable, ...]:
    return land.style.has_water, land.style.colour, land.style.time is None, land.generation.hidden


def is_redrawn(land: Landscape, tier: Tier, address: Address, context: ReadContext) -> bool:
    if _is_unmixed(land, tier):
        if address.level > resolving_level(tier.spacing_rad):
            return True
        return (found := water(land, address, context)) is not None and found.depth_m is not None
    return bool(np.any(_generated_share(land, tier, address)))


def is_backdrop(land: Landscape, tier: Tier) -> bool:
    body = land.stack.ellipsoid
    return body.is_earth and tier.spacing_rad * body.a_m >= _BACKDROP_M


def redrawn_level(land: Landscape, tier: Tier, level: int) -> int:
    """The finest of imagery that this level resolves, where nothing is generated."""
    return _COAST_LEVEL if _is_unmixed(land, tier) else level + COLOUR_OVERSAMPLING


@kept(lambda land: (land.stack.heights, land.stack.landcover, *redrawing_recipe(land)))
def redrawn(
    land: Landscape, imagery: Mosaic, tier: Tier, address: Address, context: ReadContext
) -> Samples | None:
    """With `NO_IMAGERY`, it is generated all over."""
    patch, own_level = address.texels, resolving_level(tier.spacing_rad)
    guided = [one.level for one in land.generation.details.near(patch.cap)]
    found = water(land, address, context)
    # Dry land gains nothing from the levels that are there for the coast.
    last = own_level + 1 if found is None else redrawn_level(land, tier, own_level)
    if address.level > max([last, *guided]):
        coarse = redrawn(land, imagery, tier, address.parent, context)
        return coarse and coarse.mapped(address.from_parent)

    share = _generated_share(land, tier, address) if imagery.sheets else 1.0
    wet = None if found is None else surface_share(found, address)
    has_land = wet is None or wet.min() < 1
    is_unmixed = _is_unmixed(land, tier)
    if (is_unmixed and address.level > own_level) or not imagery.sheets:
        planes = shore_planes(land, imagery, address.ancestor(own_level), context)
        needs_land = has_land and bool(np.min(share) < 1)
        colours, sea, coverage = shores(planes, address, own_level, needs_land, wet is not None)
        coverage = coverage if imagery.sheets else None
    elif samples := imagery.composite(patch, context):
        colours = sea = colour_planes(samples)
        coverage = samples.coverage
    else:
        return None
    if found is not None and is_unmixed:
        sea = water_colours(sea, found, address.level)
    context.checkpoint()

    alpha: Any = PLAIN
    if has_land and np.any(share):
        cover = surface_shares(land.stack.landcover, patch, context)
        made, kind = _generated(land, imagery, tier, address, colours, cover, found, context)
        colours = made if np.min(share) == 1 else mix(colours, made, share)
        alpha = PLAIN + share * (LEAST_DETAIL + kind * (255 - PLAIN - LEAST_DETAIL))
        if cover and (wet is not None or Surface.WATER in cover):
            beneath = 0 if wet is None else wet
            mapped = cover.get(Surface.WATER, 0) + (1 - sum(cover.values())) * beneath
            sea = LAKE if found is None else mix(LAKE, sea, ramp(0, 0.1, found.wetness))
            wet = mix(beneath, mapped, share).clip(0, 1)
    if found is not None and is_unmixed:
        colours = with_sea_floor(colours, found)
    if wet is not None:
        colours = mix(colours, sea, wet) if has_land else sea
        alpha = mix(alpha, PLAIN, ramp(0, 0.3, wet))
        alpha -= (PLAIN * land.style.has_water * unfrozen(sea[0])) * wet
    return _packed(colours, alpha, coverage)


def _generated_share(land: Landscape, tier: Tier, address: Address) -> Floats | float:
    own_level = resolving_level(tier.spacing_rad)
    fade = float(smoothstep(own_level, own_level + _FADE_LEVELS, address.level))
    return fade and fade * land.generation.share(address.texels, tier.spacing_rad)


def _generated(
    land: Landscape,
    imagery: Mosaic,
    tier: Tier,
    address: Address,
    colours: Floats,
    cover: Mapping[Surface, Floats],
    found: Water | None,
    context: ReadContext,
) -> tuple[Floats, Floats]:
    """The colours, and the kind of detail."""
    if not is_backdrop(land, tier):
        shape = Shape.of(land, address, None, context)
        return weathered_colours(shape, colours if imagery.sheets else _REGOLITH)
    level = resolving_level(tier.spacing_rad)
    planes = climate_planes(land, imagery, address.ancestor(level), context)
    climate = Climate.of(address.from_ancestor(planes, level))
    shape = Shape.of(land, address, climate.ruggedness, context)
    wetness = found and found.wetness
    return natural_colours(shape, climate, cover, wetness, land.step_m(address.level), context)


def _packed(colours: Floats, alpha: Floats | float, coverage: Floats | None) -> Samples:
    planes = (np.broadcast_to(one, (SIDE, SIDE)) for one in (*colours, np.float32(alpha)))
    values = cv2.merge([cv2.convertScaleAbs(np.maximum(plane, 0)) for plane in planes])
    return Samples(values) if coverage is None else premultiplied(values, coverage.clip(0, 1))


def _is_unmixed(land: Landscape, tier: Tier) -> bool:
    """Whether its shores are redrawn. Those of the user's own imagery never are."""
    return (
        land.style.has_water and tier.is_built_in and resolving_level(tier.spacing_rad) < MASK_LEVEL
    )
