"""What a style leaves to the data: whether to tint by height, and over what range."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.style import Style
from ekm_viewer.geodesy.grid import TILE, Patch, level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.layer import area_around, extents
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.providers.provider import Provider
from ekm_viewer.render.shading.palette import WORLD_TINT_RANGE_M
from ekm_viewer.sampling.context import EXACT, ReadContext
from ekm_viewer.terrain.cells import patch_around

_SAMPLES_ACROSS = 192


class Tint:
    def __init__(self, exact: bool) -> None:
        """Unless it must be `exact`, it does not wait for a large file to be reduced."""
        self._exact = exact
        self._fitted: tuple[list[Provider], tuple[float, float]] = [], WORLD_TINT_RANGE_M

    def resolved(self, style: Style, stack: LayerStack) -> Style:
        if style.colour == "auto" and (
            style.tint_range_m or not (style.plain or stack.imagery.sheets)
        ):
            style = replace(style, colour="height")
        elif style.colour == "auto" and style.plain:
            style = replace(style, colour="imagery")
        if style.colour == "height" and style.tint_range_m is None:
            own = [
                one for layer, one in stack.sources if layer.is_own and layer.role is Role.HEIGHTS
            ]
            if own != self._fitted[0]:
                context = EXACT if self._exact else ReadContext.for_draft()
                self._fitted = own, _range_m(own, stack, context)
            style = replace(style, tint_range_m=self._fitted[1])
        return style


def _range_m(own: list[Provider], stack: LayerStack, context: ReadContext) -> tuple[float, float]:
    """From the lowest to the highest of the user's heights above sea level, near enough."""
    area = area_around(extents(own))
    if area is None or area.radius_rad > 0.5:
        patch = Patch(Partition.EQUATORIAL, 1, 0, TILE // 2, 2 * TILE, TILE, True)
    else:
        level = math.floor(level_of(3 * area.radius_rad / _SAMPLES_ACROSS))
        patch = patch_around(area.centre, level, _SAMPLES_ACROSS)
    geoid_m = cache(partial(stack.heights.geoid_m, patch=patch))
    found = np.empty(0)
    for provider in own:
        if (samples := provider.sample(patch, context)) is not None:
            datum_m = (geoid_m(provider.geoid) if provider.geoid else 0) - geoid_m(None)
            heights_m = samples.values / np.maximum(samples.weights, 1e-6) + datum_m
            found = np.append(found, heights_m[samples.weights > 0.5])
    if not found.size:
        return WORLD_TINT_RANGE_M
    low_m, high_m = np.percentile(found, [0.1, 100]).tolist()
    return math.floor(low_m + 0.5), max(math.ceil(high_m), math.floor(low_m + 0.5) + 1)
