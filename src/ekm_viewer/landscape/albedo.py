"""The ground's colour under light: imagery, with generated colour and water in the coarse parts.

Alpha tells the shader what the surface is. 0 is water, `PLAIN` is land as the imagery has it, and
above that lies generated land with its kind of detail.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import cv2
import numpy as np

from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.compositing.landcover import surface_shares
from ekm_viewer.compositing.mosaic import BARE_GROUND_RGBA, COLOUR_OVERSAMPLING, Mosaic
from ekm_viewer.geodesy.grid import level_of, resolving_level, step_rad
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.climate import Climate, climate_planes, shore_planes, shores
from ekm_viewer.landscape.generation import Generation
from ekm_viewer.landscape.landscape import Landscape, kept
from ekm_viewer.landscape.natural import Shape, natural_colours, weathered_colours
from ekm_viewer.landscape.planes import colour_planes, mix, ramp, rgb, smoothstep
from ekm_viewer.landscape.relief import finest_level
from ekm_viewer.landscape.water import MASK_LEVEL, Water, surface_share, water
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.detail import Details
from ekm_viewer.sampling.samples import Samples, premultiplied

PLAIN = 128
_COAST_LEVEL = MASK_LEVEL + 1
_BACKDROP_M = 200.0
"""Coarser imagery shows no single wood or cliff, so those are made up. Finer only gains texture."""
_FADE_LEVELS = 2.5
"""Generated colour comes in over so many levels beyond the imagery's own."""
_SHARPER_LEVELS = 3
_LEAST_DETAIL = 32
_UNMIXED_M = 3000.0
"""Coarser imagery has its shores redrawn."""
_NO_IMAGERY, _NO_IMAGERY_RAD = Mosaic(Role.IMAGERY, []), step_rad(5)
_REGOLITH = rgb(*BARE_GROUND_RGBA[:3])
_LAKE, _SHALLOWS = rgb(14, 52, 68), rgb(30, 98, 104)
_SEA_GREEN = rgb(0.6, 0.64, 0.82)
"""From orbit the sea's blue is partly the air's, which is drawn over it again. These shares of its
red, blue and blue are its own colour."""
_SHELF, _ABYSS = rgb(96, 150, 168), rgb(30, 62, 116)


def albedo_recipe(land: Landscape, imagery: Mosaic) -> tuple[Hashable, ...]:
    """What a tile depends on besides the layers near it."""
    backdrops = [
        part.identity or part
        for tier, part in imagery.by_tier.items()
        if _is_backdrop(land, tier.spacing_rad)
    ]
    return land.style.water, land.style.colour, _generation(land).hidden, *backdrops


def albedo_details(land: Landscape, imagery: Mosaic) -> Details:
    own = [
        one._replace(level=_finest_level(land, one.spacing_rad, one.level))
        for one in imagery.details.all
    ]
    return Details([*own, *_generation(land).details.all])


def is_imagery_alone(
    land: Landscape, imagery: Mosaic, address: Address, context: ReadContext
) -> bool:
    """Whether the top image shows as it is."""
    tier = next(imagery.tiers_near(address.texels), None)
    spacing_rad = imagery.tiers[tier[0]].spacing_rad if tier else _NO_IMAGERY_RAD
    return (
        not _is_redrawn(land, spacing_rad, address)
        and _mirror(land, spacing_rad, address, context) is None
    )


def albedo_texels(
    land: Landscape, imagery: Mosaic, address: Address, context: ReadContext
) -> Bytes:
    result = None
    for sheets in imagery.tiers_near(address.texels):
        tier = imagery.tiers[sheets[0]]
        if _is_redrawn(land, tier.spacing_rad, address):
            found = _redrawn(land, imagery.by_tier[tier], tier.spacing_rad, address, context)
        elif found := imagery.tier_samples(sheets, address.texels, context):
            found = _with_alpha(
                blend.rounded(found), _mirror(land, tier.spacing_rad, address, context)
            )
        if found and (result := blend.over(result, found)).coverage is None:
            return np.asarray(result.values, np.uint8)
    bare = _with_alpha(Samples(np.tile(BARE_GROUND_RGBA, (SIDE, SIDE, 1))), None)
    if _generation(land).is_forced:
        bare = _redrawn(land, _NO_IMAGERY, _NO_IMAGERY_RAD, address, context) or bare
    return np.asarray(blend.over(result, bare).values, np.uint8)


def _with_alpha(found: Samples, mirror: Floats | None) -> Samples:
    """Imagery as it is."""
    values = found.values.copy()
    alpha = PLAIN if mirror is None else PLAIN * (1 - mirror * _darkness(values[..., 0])) + 0.5
    values[..., 3] = alpha if found.coverage is None else alpha * found.coverage
    return Samples(values, found.coverage)


def _mirror(
    land: Landscape, imagery_rad: float, address: Address, context: ReadContext
) -> Floats | None:
    """The share of each texel that reflects. Where the imagery shows a shore far more sharply than
    it is known, none does, or a beach might."""
    if not land.style.water:
        return None
    seen_level = min(level_of(imagery_rad), address.level)
    by_mask, by_heights = (
        float(ramp(level + _SHARPER_LEVELS, level + 1, seen_level))
        for level in (MASK_LEVEL, finest_level(land, address.texels.cap))
    )
    if not (by_mask or by_heights) or (found := water(land, address, context)) is None:
        return None
    trust = (
        by_mask
        if found.surveyed is None
        else mix(by_mask, max(by_mask, by_heights), found.surveyed.clip(0, 1))
    )
    return np.asarray(surface_share(found, address) * trust, np.float32)


@kept(lambda land: (land.stack.heights, land.stack.landcover, *albedo_recipe(land, _NO_IMAGERY)))
def _redrawn(
    land: Landscape, imagery: Mosaic, spacing_rad: float, address: Address, context: ReadContext
) -> Samples | None:
    """One tier of imagery, with its shores unmixed and its land generated, as far as they are."""
    patch, generation, own_level = address.texels, _generation(land), resolving_level(spacing_rad)
    guided = (one.level for one in generation.details.near(patch.cap))
    if address.level > max(_finest_level(land, spacing_rad, own_level), *guided, 0):
        coarse = _redrawn(land, imagery, spacing_rad, address.parent, context)
        return coarse and coarse.mapped(address.from_parent)

    share = generation.share(patch, spacing_rad) * smoothstep(
        own_level, own_level + _FADE_LEVELS, address.level
    )
    share = share if imagery.sheets else 1.0
    found = water(land, address, context)
    if (_is_unmixed(land, spacing_rad) and address.level > own_level) or not imagery.sheets:
        planes = shore_planes(land, imagery, address.ancestor(own_level), context)
        colours, sea, coverage = shores(
            planes, address, own_level, np.min(share) < 1, found is not None
        )
        coverage = coverage if imagery.sheets else None
    elif samples := imagery.composite(patch, context):
        colours, sea, coverage = (colours := colour_planes(samples)), colours, samples.coverage
    else:
        return None

    wet = None if found is None else surface_share(found, address)
    alpha: Any = PLAIN
    if np.any(share) and (wet is None or wet.min() < 1):
        cover = surface_shares(land.stack.landcover, patch, context)
        made, kind = _generated(land, imagery, spacing_rad, address, colours, cover, found, context)
        colours = made if np.min(share) == 1 else mix(colours, made, share)
        alpha = PLAIN + share * (_LEAST_DETAIL + kind * (255 - PLAIN - _LEAST_DETAIL))
        if cover and (wet is not None or Surface.WATER in cover):
            beneath = 0 if wet is None else wet
            mapped = cover.get(Surface.WATER, 0) + (1 - sum(cover.values())) * beneath
            sea = _LAKE if found is None else mix(_LAKE, sea, ramp(0, 0.1, found.wetness))
            wet = mix(beneath, mapped, share).clip(0, 1)
    context.checkpoint()
    if wet is not None:
        if found is not None and _is_unmixed(land, spacing_rad):
            colours, sea = _sea_floor(colours, found), _water_colours(sea, found, address)
        colours = mix(colours, sea, wet)
        alpha = mix(alpha, PLAIN, ramp(0, 0.3, wet)) - PLAIN * land.style.water * wet * _darkness(
            sea[0]
        )
    return _packed(colours, alpha, coverage)


def _generated(
    land: Landscape,
    imagery: Mosaic,
    spacing_rad: float,
    address: Address,
    colours: Floats,
    cover: Mapping[Surface, Floats],
    found: Water | None,
    context: ReadContext,
) -> tuple[Floats, Floats]:
    if not _is_backdrop(land, spacing_rad):
        return weathered_colours(
            Shape.of(land, address, None, context), colours if imagery.sheets else _REGOLITH
        )
    level = resolving_level(spacing_rad)
    planes = climate_planes(land, imagery, address.ancestor(level), context)
    climate = Climate.of(address.from_ancestor(planes, level))
    shape = Shape.of(land, address, climate.ruggedness, context)
    wetness = found and found.wetness
    return natural_colours(shape, climate, cover, wetness, land.step_m(address.level), context)


def _water_colours(sea: Floats, found: Water, address: Address) -> Floats:
    """Coarse imagery has no pixel that is all of a small lake, nor any of the shallows."""
    if address.level < MASK_LEVEL - 2:
        return sea
    sea = mix(
        sea,
        sea[[0, 2, 2]] * _SEA_GREEN,
        _darkness(sea[0]) * ramp(MASK_LEVEL - 2, _COAST_LEVEL, address.level),
    )
    if found.lake.any():
        sea = mix(sea, _LAKE, found.lake.clip(0, 1) * _darkness(sea[0]))
    if found.wetness.min() < 0.99 and address.level > MASK_LEVEL:
        sea = mix(sea, _SHALLOWS, 0.45 * ramp(1, 0.5, found.wetness) * _darkness(sea[0]))
    return np.asarray(sea)


def _sea_floor(colours: Floats, found: Water) -> Floats:
    """Paler than the sea is, so that its relief shows."""
    if found.depth_m is None:
        return colours
    floor = mix(_SHELF, _ABYSS, np.sqrt(ramp(0, 6000, found.depth_m)))
    return np.asarray(mix(colours, floor, ramp(0, 2, found.depth_m)), np.float32)


def _packed(colours: Floats, alpha: Floats | float, coverage: Floats | None) -> Samples:
    planes = [
        *np.broadcast_to(colours, (3, SIDE, SIDE)),
        np.broadcast_to(np.float32(alpha), (SIDE, SIDE)),
    ]
    values = cv2.merge([cv2.convertScaleAbs(np.maximum(plane, 0)) for plane in planes])
    return Samples(values) if coverage is None else premultiplied(values, coverage.clip(0, 1))


def _darkness(red: Array) -> Floats:
    """Bright water is ice."""
    return np.asarray(ramp(190, 130, red.astype(np.float32)), np.float32)


def _generation(land: Landscape) -> Generation:
    return Generation.of(land.stack, land.style)


def _is_redrawn(land: Landscape, spacing_rad: float, address: Address) -> bool:
    return _is_unmixed(land, spacing_rad) or (
        address.level > resolving_level(spacing_rad)
        and bool(np.any(_generation(land).share(address.texels, spacing_rad)))
    )


def _is_backdrop(land: Landscape, spacing_rad: float) -> bool:
    return land.stack.ellipsoid.is_earth and spacing_rad * land.stack.ellipsoid.a_m >= _BACKDROP_M


def _is_unmixed(land: Landscape, spacing_rad: float) -> bool:
    body = land.stack.ellipsoid
    return land.style.water and body.is_earth and spacing_rad * body.a_m >= _UNMIXED_M


def _finest_level(land: Landscape, spacing_rad: float, level: int) -> int:
    """Of imagery that this level resolves, where nothing is generated."""
    return _COAST_LEVEL if _is_unmixed(land, spacing_rad) else level + COLOUR_OVERSAMPLING
