"""What a style leaves to the data: whether to tint by height, and over what range."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.style import Style
from ekm_viewer.geodesy.grid import TILE, Patch, circle, level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.stack import LayerStack, area_around
from ekm_viewer.render.shading.palette import WORLD_TINT_RANGE_M
from ekm_viewer.sampling.context import hurrying
from ekm_viewer.terrain.query import Spot

_SAMPLES_ACROSS = 192


class Tint:
    def __init__(self, world: LayerStack, exact: bool) -> None:
        """Unless it must be `exact`, it does not wait for a large file to be reduced."""
        self._world, self._exact = world, exact
        self._range_m: tuple[float, float] | None = None

    def resolved(self, style: Style) -> Style:
        if style.colour == "auto":
            bare = style.tint_range_m or not (style.plain or self._world.imagery.layers)
            style = replace(style, colour="height" if bare else "imagery")
        if style.colour == "height" and style.tint_range_m is None:
            with hurrying(not self._exact):
                self._range_m = self._range_m or _own_range_m(self._world)
            style = replace(style, tint_range_m=self._range_m)
        return style


def _own_range_m(world: LayerStack) -> tuple[float, float]:
    """From the lowest to the highest of the user's heights above sea level, near enough."""
    own = [
        member.layer
        for member in world.members
        if member.report.role is Role.HEIGHTS and member.is_own
    ]
    area = area_around([cap for layer in own for cap in layer.extents])
    if area is None or area.radius_rad > 0.5:
        patch = Patch(Partition.EQUATORIAL, 1, 0, TILE // 2, 2 * TILE, TILE, True)
    else:
        spot = Spot.at(area.centre)
        level = math.floor(level_of(3 * area.radius_rad / _SAMPLES_ACROSS))
        x, y = (round(turns * circle(level)) - _SAMPLES_ACROSS // 2 for turns in (spot.x, spot.y))
        patch = Patch(spot.partition, level, x, y, _SAMPLES_ACROSS, _SAMPLES_ACROSS, False)
    geoid_m = cache(partial(world.heights.geoid_m, patch=patch))
    found = np.empty(0)
    for layer in own:
        if (samples := layer.source.sample(patch)) is not None:
            datum_m = (geoid_m(layer.geoid) if layer.geoid else 0) - geoid_m(world.sea_level)
            heights_m = samples.values / np.maximum(samples.weights, 1e-6) + datum_m
            found = np.append(found, heights_m[samples.weights > 0.5])
    if not found.size:
        return WORLD_TINT_RANGE_M
    low_m, high_m = np.percentile(found, [0.1, 100]).tolist()
    return math.floor(low_m + 0.5), max(math.ceil(high_m), math.floor(low_m + 0.5) + 1)
