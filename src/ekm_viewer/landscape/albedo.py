"""The ground's colour under light: imagery, with generated colour and water in the coarse parts.

Alpha tells the shader what the surface is. 0 is water, `PLAIN` is land as the imagery has it, and
above that lies generated land with its kind of detail.
"""

from collections.abc import Hashable

import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.compositing.mosaic import BARE_GROUND_RGBA, Mosaic
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.landscape.address import SIDE, Address
from ekm_viewer.landscape.landscape import Landscape
from ekm_viewer.landscape.planes import mix, ramp
from ekm_viewer.landscape.redrawing import (
    NO_IMAGERY,
    NO_TIER,
    PLAIN,
    is_backdrop,
    is_redrawn,
    redrawing_recipe,
    redrawn,
    redrawn_level,
)
from ekm_viewer.landscape.relief import finest_level
from ekm_viewer.landscape.water import surface_share, water
from ekm_viewer.landscape.water_colours import unfrozen
from ekm_viewer.landscape.world_maps import MASK_LEVEL
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.detail import Details
from ekm_viewer.sampling.samples import Samples

_SHARPER_LEVELS = 3


def albedo_recipe(land: Landscape, imagery: Mosaic) -> tuple[Hashable, ...]:
    """What a tile depends on besides the layers near it."""
    backdrops = [
        part.identity or part for tier, part in imagery.by_tier.items() if is_backdrop(land, tier)
    ]
    return *redrawing_recipe(land), *backdrops


def albedo_details(land: Landscape, imagery: Mosaic) -> Details:
    own = [
        one._replace(level=redrawn_level(land, tier, one.level))
        for tier, part in imagery.by_tier.items()
        for one in part.details.all
    ]
    return Details([*own, *land.generation.details.all])


def is_imagery_alone(
    land: Landscape, imagery: Mosaic, address: Address, context: ReadContext
) -> bool:
    """Whether the top image shows as it is."""
    sheets = next(imagery.tiers_near(address.texels), None)
    tier = imagery.tiers[sheets[0]] if sheets else NO_TIER
    is_changed = is_redrawn(land, tier, address, context)
    return not is_changed and _mirror(land, tier.spacing_rad, address, context) is None


def albedo_texels(
    land: Landscape, imagery: Mosaic, address: Address, context: ReadContext
) -> Bytes:
    result = None
    for sheets in imagery.tiers_near(address.texels):
        tier = imagery.tiers[sheets[0]]
        if is_redrawn(land, tier, address, context):
            found = redrawn(land, imagery.by_tier[tier], tier, address, context)
        elif found := imagery.tier_samples(sheets, address.texels, context):
            found = _with_alpha(
                blend.rounded(found), _mirror(land, tier.spacing_rad, address, context)
            )
        if found and (result := blend.over(result, found)).coverage is None:
            return np.asarray(result.values, np.uint8)
    bare = _with_alpha(Samples(np.tile(BARE_GROUND_RGBA, (SIDE, SIDE, 1))), None)
    if land.generation.is_forced:
        bare = redrawn(land, NO_IMAGERY, NO_TIER, address, context) or bare
    return np.asarray(blend.over(result, bare).values, np.uint8)


def _with_alpha(found: Samples, mirror: Floats | None) -> Samples:
    """Imagery as it is."""
    values = found.values.copy()
    alpha = PLAIN if mirror is None else PLAIN * (1 - mirror * unfrozen(values[..., 0])) + 0.5
    values[..., 3] = alpha if found.coverage is None else alpha * found.coverage
    return Samples(values, found.coverage)


def _mirror(
    land: Landscape, imagery_rad: float, address: Address, context: ReadContext
) -> Floats | None:
    """The share of each texel that reflects. Where the imagery shows a shore far more sharply than
    it is known, none does, or a beach might."""
    if not land.style.has_water:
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
