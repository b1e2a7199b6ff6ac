"""Generated ground colour: forest, grass, rock, scree, sand and snow, from the shape of the land.

Coarse imagery gives each its colour and its share (`climate`). Height, slope, aspect and hollows
decide where within a pixel of that imagery each one lies, unless a map of land cover says so.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.landscape.address import Address
from ekm_viewer.landscape.climate import Climate
from ekm_viewer.landscape.landscape import Landscape
from ekm_viewer.landscape.noise import hills, noise
from ekm_viewer.landscape.planes import mix, ramp, rgb
from ekm_viewer.landscape.relief import concavity, relief, slopes, steepening
from ekm_viewer.sampling.context import ReadContext

ROCK, GRASS, FOREST = 1 / 3, 2 / 3, 1.0
"""The kinds of detail that detail.glsl adds close up. Snow is 0."""

_VALLEY_LEVEL = 9
_HILLS_BY_LEVEL = {7: 0.35, 8: 0.8, 9: 1.0, 10: 0.95, 11: 0.7, 12: 0.4, 13: 0.25}
"""How strong made-up hills are. Seen from near, they would be mere smudges."""
_TUNDRA, _SNOW, _SAND = rgb(108, 110, 68), rgb(222, 228, 238), rgb(176, 162, 128)
_WARM, _BROADLEAF = rgb(1, 0, -1.3), rgb(10, 10, 1)
_COVER_COLOURS = {
    Surface.SHRUB: (rgb(84, 88, 54), 0.45),
    Surface.GRASS: (rgb(128, 134, 74), 0.45),
    Surface.CROPS: (rgb(116, 126, 68), 0.7),
    Surface.WETLAND: (rgb(58, 88, 52), 0.8),
    Surface.BUILT: (rgb(134, 128, 122), 0.85),
    Surface.SAND: (rgb(204, 184, 142), 0.6),
}
"""Each with its share beside the colour of the open ground there."""


class Shape(NamedTuple):
    heights_m: Floats
    rises: Floats
    steepness: Floats
    """The tangent of the slope, as finer heights would have it."""
    hollow: Floats
    patches: Floats
    grain: Floats
    fall_lines: Callable[[], Floats]
    """The slopes of the whole mountainside, without its gullies."""
    painted: Floats | float
    """The hillshade of made-up hills, which only the colour has."""

    @classmethod
    def of(
        cls, land: Landscape, address: Address, ruggedness: Floats | None, context: ReadContext
    ) -> "Shape":
        """Beyond a DEM, hills of that ruggedness hide where it ends."""
        rises, found = slopes(land, address, context), relief(land, address, context)
        rises *= steepening(land.step_m(address.level))
        painted, share = 1.0, _HILLS_BY_LEVEL.get(address.level, 0.0) * (1 - found.surveyed**12)
        if ruggedness is not None and np.any(share):
            made_up = hills(address.texels) * (ruggedness * share)
            if land.style.time is None:  # It is lit from the west.
                painted = (0.92 + 1.3 * made_up[0]).clip(0.45, 1.35) + 0.08 * (1 - share)
            rises += made_up
        steepness = np.asarray(cv2.magnitude(rises[0], rises[1]), np.float32)
        # Gullies and spurs count for more than the valley or the peak that they are part of.
        above = address.ancestor(_VALLEY_LEVEL)
        broad = address.from_ancestor(concavity(land, above, context), above.level)
        hollow = (concavity(land, address, context) - 0.75 * broad).clip(-0.6, 0.6)

        def fall_lines() -> Floats:
            return address.from_ancestor(slopes(land, above, context), above.level)

        return cls(
            found.heights_m, rises, steepness, hollow, *noise(address.texels), fall_lines, painted
        )


def natural_colours(
    shape: Shape,
    climate: Climate,
    cover: Mapping[Surface, Floats],
    wetness: Floats | None,
    step_m: float,
    context: ReadContext,
) -> tuple[Floats, Floats]:
    """The colours, and the kind of detail. A coarse texel holds some of each of its neighbours'
    surfaces, so edges widen with the step, and levels agree in their means."""
    heights_m, rises, steepness, hollow, patches, grain, _, painted = shape
    soft = min(step_m / 400, 2.0)
    shaded = -(rises[0] * climate.poleward[0] + rises[1] * climate.poleward[1]).clip(-0.7, 0.7)
    over_trees_m = heights_m - climate.tree_line_m + 70 * grain

    # Woods keep to slopes, shade and hollows, and in dry lands to the heights.
    lush = climate.wooded - 0.5 + 0.16 * patches + 0.07 * grain + 0.6 * hollow + 0.35 * shaded
    lush += (np.minimum(steepness, 0.35) - 0.22) * climate.wooded * (6.5 - 5 * climate.wooded)
    lush += ((heights_m - climate.mean_m) * (1 / 1500)).clip(-0.2, 0.25) * climate.aridity
    width = 0.08 + 0.2 * soft + 0.12 * climate.aridity
    forest = ramp(-width, width, lush) * ramp(60 + 80 * soft, -100 - 80 * soft, over_trees_m)
    forest *= np.minimum(climate.wooded * 25, 1)
    context.checkpoint()

    alpine = ramp(-250, 50, over_trees_m)
    cliff = steepness + 0.1 * grain - 0.3 * hollow + 0.45 * (climate.aridity + alpine)
    rock = ramp(1.1 - 0.15 * soft, 1.3 + 0.1 * soft, cliff)
    scree = snow = np.zeros_like(rock)
    if alpine.any():
        chutes = _chutes(shape.fall_lines()) * (np.minimum(steepness, 0.5) * ramp(200, 60, step_m))
        scree = ramp(
            100, 450, over_trees_m + 500 * (steepness - 0.35) - 250 * hollow + 150 * chutes
        )
        drift_m = heights_m - climate.snow_line_m + 350 * shaded + 70 * grain + 260 * chutes
        drift_m += 1300 * hollow.clip(-0.2, 0.5)
        sheer = np.maximum(steepness + 0.13 * grain - 0.9 * hollow - 0.3 * chutes - 0.95, 0)
        drift_m = np.minimum(drift_m, 400 + 0.35 * drift_m) - 2000 * sheer
        snow = ramp(-40 - 160 * soft, 40 + 160 * soft, drift_m - 600 * (1 - alpine))
        scree, snow = (one * np.minimum(4 * alpine, 1) for one in (scree, snow))
    context.checkpoint()

    colours = climate.open_ground.copy()
    _paint(colours, _TUNDRA, alpine * (0.7 - 0.6 * climate.aridity))
    if cover:
        free = 1 - sum(cover.values())
        for surface, (colour, share) in _COVER_COLOURS.items():
            if surface in cover:
                _paint(colours, colour, share * cover[surface])
        bare, woods = (cover.get(one, 0) for one in (Surface.BARE, Surface.FOREST))
        stands = ramp(0.25, 0.75, woods + 0.35 * grain * woods * (1 - woods))
        forest = free * forest + stands * (1 - 0.2 * climate.aridity)
        overgrown = 0.5 * (1 - free - bare) + 0.4 * woods
        rock = rock * (1 - overgrown) + bare * ramp(0.1, 0.5, steepness) * (1 - rock)
        scree, snow = free * scree + bare, free * snow + cover.get(Surface.SNOW, 0)
    if wetness is not None:
        beach = ramp(0.12, 0.4, wetness) * ramp(0.2, 0.05, steepness) * ramp(60, 20, step_m)
        _paint(colours, _SAND, 0.7 * beach)
    # Broadleaves are paler and yellower than conifers, and keep to the warmth.
    broadleaf = 0.55 * patches + 0.2 * grain - 1.2 * shaded + ramp(-200, -1800, over_trees_m) - 0.5
    _paint(colours, climate.forest + broadleaf.clip(-0.9, 0.9) * _BROADLEAF, forest)
    context.checkpoint()

    if (stone := np.maximum(rock, scree)).any():
        # Cliffs are darker than the scree under them. In dry lands they show their beds.
        beds = np.sin(heights_m * (1 / 17) + 0.6 * patches) + np.sin(heights_m * (1 / 47))
        beds *= ramp(200, 50, step_m) * (0.015 + 0.09 * climate.aridity)
        tone = 1.1 + 0.07 * patches + rock * (beds + 0.07 * grain - 0.36 + 0.25 * climate.aridity)
        warmth = (0.02 * patches + 0.02 - 0.02 * rock) * _WARM
        _paint(colours, climate.rock * (tone + warmth), stone)
    colours *= 1 + 0.05 * grain - 0.12 * hollow
    _paint(colours, _SNOW, snow)
    colours *= painted
    context.checkpoint()
    return colours, mix(mix(GRASS, FOREST, forest), ROCK, stone) * (1 - snow)


def weathered_colours(shape: Shape, colours: Floats) -> tuple[Floats, Floats]:
    """Imagery that shows woods and snow for itself, or another body, gains only texture."""
    cliff = ramp(0.7, 1.2, shape.steepness)
    gain = 1 + 0.04 * shape.grain - 0.1 * shape.hollow
    return mix(colours, colours.mean(axis=0), 0.4 * cliff) * gain, mix(GRASS, ROCK, cliff)


def _chutes(rises: Floats) -> Floats:
    """Streaks that run down a mountainside, from −2 to 2. Its aspect is the same along each."""
    east, north = rises / (cv2.magnitude(rises[0], rises[1]) + 0.02)
    return np.asarray(np.sin(31 * east + 9 * north) + np.sin(17 * north - 13 * east), np.float32)


def _paint(colours: Floats, over: Floats, share: Floats) -> None:
    if share.any():
        change = over - colours
        change *= share
        colours += change
