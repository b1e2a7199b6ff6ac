"""Generated ground colour: forest, grass, rock, scree, sand and snow, from the shape of the land.

Coarse imagery gives each its colour and its share (`climate`). Height, slope, aspect and hollows
decide where within a pixel of that imagery each one lies, unless a map of land cover says so.
"""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.landscape.address import Address
from ekm_viewer.landscape.climate import Climate
from ekm_viewer.landscape.landscape import Landscape
from ekm_viewer.landscape.noise import noise
from ekm_viewer.landscape.planes import mix, ramp, rgb
from ekm_viewer.landscape.relief import concavity, relief, slopes, steepening
from ekm_viewer.sampling.context import ReadContext

SMOOTH, GRASS, FOREST, ROCK = 0.0, 0.35, 0.65, 1.0
"""The kinds of detail that detail.glsl adds close up."""

_TUNDRA, _SNOW, _SAND = rgb(108, 110, 68), rgb(236, 240, 246), rgb(176, 162, 128)
_COVER_COLOURS = {
    Surface.SHRUB: (rgb(84, 88, 54), 0.45),
    Surface.GRASS: (rgb(128, 134, 74), 0.45),
    Surface.CROPS: (rgb(122, 136, 66), 0.75),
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

    @classmethod
    def of(cls, land: Landscape, address: Address, context: ReadContext) -> "Shape":
        rises = slopes(land, address, context)
        rises *= steepening(land.step_m(address.level))
        patches, grain = cv2.split(noise(land, address, context))
        return cls(
            relief(land, address, context).heights_m,
            rises,
            cv2.magnitude(rises[0], rises[1]),  # type: ignore[arg-type]
            concavity(land, address, context),
            patches,  # type: ignore[arg-type]
            grain,  # type: ignore[arg-type]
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
    heights_m, rises, steepness, hollow, patches, grain = shape
    soft = min(step_m / 400, 2.0)
    shaded = -(rises[0] * climate.poleward[0] + rises[1] * climate.poleward[1]).clip(-0.7, 0.7)
    over_trees_m = heights_m - climate.tree_line_m + 70 * grain

    # Woods keep to slopes, shade and hollows, and in dry lands to the heights.
    lush = climate.wooded - 0.5 + 0.16 * patches + 0.3 * hollow + 0.35 * shaded
    lush += (np.minimum(steepness, 0.35) - 0.2) * 2.2 * climate.wooded
    lush += ((heights_m - climate.mean_m) * (1 / 1500)).clip(-0.2, 0.25) * climate.aridity
    width = 0.08 + 0.2 * soft + 0.25 * climate.aridity
    forest = ramp(-width, width, lush) * ramp(60 + 80 * soft, -100 - 80 * soft, over_trees_m)
    forest *= np.minimum(climate.wooded * 25, 1)
    context.checkpoint()

    alpine = ramp(-250, 50, over_trees_m)
    cliff = steepness + 0.06 * grain - 0.3 * hollow + 0.3 * climate.aridity + 0.3 * alpine
    rock = ramp(0.95 - 0.15 * soft, 1.15 + 0.1 * soft, cliff)
    scree = ramp(100, 450, over_trees_m + 500 * (steepness - 0.35) - 250 * hollow)
    drift_m = heights_m - climate.snow_line_m + 450 * shaded + 900 * hollow + 60 * grain
    drift_m -= 2200 * np.maximum(steepness - 0.95 - 0.5 * hollow, 0)
    snow = ramp(-40 - 160 * soft, 40 + 160 * soft, drift_m)
    context.checkpoint()

    colours = climate.open_ground.copy()
    _paint(colours, _TUNDRA, alpine * (0.7 - 0.6 * climate.aridity))
    if cover:
        free = 1 - sum(cover.values())
        for surface, (colour, share) in _COVER_COLOURS.items():
            if surface in cover:
                _paint(colours, colour, share * cover[surface])
        bare = cover.get(Surface.BARE, 0)
        forest = free * forest + cover.get(Surface.FOREST, 0) * (0.9 + 0.1 * grain).clip(0, 1)
        rock = rock * (1 - 0.6 * (1 - free - bare)) + bare * ramp(0.1, 0.5, steepness) * (1 - rock)
        scree, snow = free * scree + bare, free * snow + cover.get(Surface.SNOW, 0)
    if wetness is not None:
        beach = ramp(0.12, 0.4, wetness) * ramp(0.2, 0.05, steepness) * ramp(60, 20, step_m)
        _paint(colours, _SAND, 0.7 * beach)
    _paint(colours, climate.forest, forest)
    context.checkpoint()

    strata = np.sin(heights_m * (1 / 23) + patches) * np.sin(heights_m * (1 / 61))
    tone = 1.12 - 0.34 * rock + strata * (0.14 * ramp(200, 50, step_m)) * climate.aridity * rock
    stone = np.maximum(rock, scree)
    _paint(colours, climate.rock * (tone + 0.2 * climate.aridity * rock), stone)
    colours *= 1 + 0.07 * grain - 0.12 * hollow
    _paint(colours, _SNOW, snow)
    context.checkpoint()
    return colours, mix(mix(GRASS, FOREST, forest), ROCK, stone) * (1 - snow)


def weathered_colours(shape: Shape, colours: Floats) -> tuple[Floats, Floats]:
    """Imagery that shows woods and snow for itself, or another body, gains only texture."""
    cliff = ramp(0.7, 1.2, shape.steepness)
    gain = 1 + 0.04 * shape.grain - 0.1 * shape.hollow
    return mix(colours, colours.mean(axis=0), 0.4 * cliff) * gain, mix(GRASS, ROCK, cliff)


def _paint(colours: Floats, over: Floats, share: Floats) -> None:
    if share.any():
        change = over - colours
        change *= share
        colours += change
