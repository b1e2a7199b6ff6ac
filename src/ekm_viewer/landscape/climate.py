"""What coarse imagery tells of the land: its colours apart from water and snow, how much of it is
wooded, and how high the trees and the snow reach."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.landscape.address import Address
from ekm_viewer.landscape.landscape import Landscape, kept, of_heights, of_nothing
from ekm_viewer.landscape.planes import (
    blurred,
    colour_planes,
    derivative,
    dilated,
    mix,
    ramp,
    rgb,
    smoothstep,
)
from ekm_viewer.landscape.world_maps import WATER_MASK, is_dark_water
from ekm_viewer.sampling.context import ReadContext

_MARGIN = 16
"""Texels round a tile that have a say in it."""
_INNER = np.s_[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
_SPREADS = (1.0, 3.0, 6.0)

_TEMPERATE, _OPEN_SEA = rgb(58, 70, 36), rgb(12, 34, 66)
_FOREST, _MEADOW, _GREY_ROCK = rgb(40, 63, 28), rgb(84, 102, 52), rgb(98, 95, 93)

_LATITUDES_DEG = 0, 20, 28, 35, 40, 47, 55, 62, 70, 80
_TREE_LINES_M = 3200, 3100, 2650, 2300, 2100, 1550, 1050, 650, 150, -900
"""On lone mountains. In a large mountain mass they lie higher, by this share of its height."""
_MASS_EFFECT = 0.4
_REGION_M = 40e3


class Climate(NamedTuple):
    open_ground: Floats
    forest: Floats
    rock: Floats
    """These are colours."""
    wooded: Floats
    aridity: Floats
    """These are shares."""
    tree_line_m: Floats
    snow_line_m: Floats
    mean_m: Floats
    """The height of the ground round about."""
    ruggedness: Floats
    """The usual slope of the hills that coarse heights would miss."""
    poleward: Floats
    """The direction in which slopes are shaded (2, rows, columns). It shortens in the tropics."""

    @classmethod
    def of(cls, planes: Floats) -> "Climate":
        return cls(planes[:3], planes[3:6], planes[6:9], *planes[9:15], planes[15:])  # type: ignore[call-arg]


@kept(of_nothing)
def shore_planes(land: Landscape, imagery: Mosaic, at: Address, context: ReadContext) -> Bytes:
    """Imagery with its shores unmixed: the land's colour, the sea's, and the coverage."""
    colours, coverage, wet = _read(land, imagery, at.texels.padded(_MARGIN), context)
    is_wet, is_dry = dilated(wet, 1) > 0.05, dilated(1 - wet, 1) > 0.05
    dry = _filled(colours, coverage * ~is_wet, _TEMPERATE, context)
    sea = _filled(colours, coverage * ~is_dry, _OPEN_SEA, context)
    planes = np.concatenate([dry[_INNER], sea[_INNER], 255 * coverage[_INNER][None]])
    return np.asarray(planes + 0.5, np.uint8)


def shores(
    planes: Bytes, address: Address, level: int, needs_land: bool, needs_sea: bool
) -> tuple[Floats, Floats, Floats | None]:
    """The `shore_planes` of an ancestor at that level, enlarged as far as they are needed."""
    is_covered = address.within(planes[6], level).min() == 255
    return (
        address.from_ancestor(planes[:3], level, is_sharp=True) if needs_land else _TEMPERATE,
        address.from_ancestor(planes[3:6], level, is_sharp=True) if needs_sea else _OPEN_SEA,
        None if is_covered else address.from_ancestor(planes[6], level) * np.float32(1 / 255),
    )


@kept(of_heights)
def climate_planes(land: Landscape, imagery: Mosaic, at: Address, context: ReadContext) -> Floats:
    """The fields of `Climate`, one after the other."""
    patch = at.texels.padded(_MARGIN)
    colours, coverage, wet = _read(land, imagery, patch, context)
    local_m = land.stack.heights.heights_m(patch, context)
    region_m = blurred(np.maximum(local_m, 0), min(_REGION_M / land.step_m(at.level), _MARGIN / 2))
    lat_deg = np.abs(patch.all_lon_lat_deg()[1]).astype(np.float32)
    tree_line_m = (
        np.interp(lat_deg, _LATITUDES_DEG, _TREE_LINES_M).astype("f4") + _MASS_EFFECT * region_m
    )
    context.checkpoint()

    is_land = coverage * (dilated(np.maximum(wet, is_dark_water(colours)), 1) <= 0.05)
    red, _, blue = colours
    snow = ramp(75, 235, colours.min(axis=0)) * smoothstep(0.72, 0.86, blue / (red + 1))
    snow *= smoothstep(-2200, -1400, local_m - tree_line_m)  # Or it is salt, or sand.
    ground = _filled(colours, is_land * (dilated(snow, 1) < 0.08), _TEMPERATE, context)
    snow = _filled(snow[None], is_land, np.zeros((1, 1, 1), np.float32), context)[0]

    red, green, _ = ground
    wooded = ramp(-0.13, 0.10, (green - red) / (green + red + 1)) * ramp(150, 58, green)
    aridity = ramp(0.35, 0.05, wooded)
    forest = mix(_FOREST + 0.2 * aridity * ground, 1.25 * ground, 0.45 * wooded)
    # Together they have about the imagery's colour.
    rest = (1.08 * ground - wooded * forest) / np.maximum(1 - wooded, 0.3)
    open_ground = mix(rest, _MEADOW, smoothstep(0.15, 0.7, wooded))
    gain = ((1.2 * ground + 7) / np.maximum(mix(open_ground, forest, wooded), 1)).clip(0.6, 1)
    forest, open_ground = forest * gain, open_ground * gain
    rock = mix(
        _GREY_ROCK,
        0.8 * ground + rgb(72, 52, 44),
        0.08 + 0.92 * blurred(aridity, 1.5) * ramp(0.08, 0.01, blurred(snow, 1.5)),
    )

    mean_m = blurred(local_m, 1.0)
    rough_m = np.sqrt(blurred((local_m - mean_m) ** 2, 2.0))
    ruggedness = (0.28 - 0.16 * aridity) * ramp(5, 90, rough_m) * ramp(50, 700, mean_m)
    snow_line_m = tree_line_m + 170 + 0.17 * region_m + 600 * aridity
    # Where the imagery has snow, about that share of the ground gets it: the highest.
    spread_m = 250 + 1.2 * rough_m
    seen_m = local_m + spread_m * (1.3 - 2.6 * snow) - 4000 * ramp(0.85, 1.0, snow)
    snow_line_m = mix(snow_line_m, np.minimum(seen_m, snow_line_m), smoothstep(0.02, 0.2, snow))

    tree_line_m = np.minimum(tree_line_m, snow_line_m - 300)

    poleward = np.array([derivative(lat_deg, 1, 0), derivative(lat_deg, 0, 1)])
    poleward *= ramp(5, 35, lat_deg) / (np.hypot(*poleward) + 1e-9)
    scalars = np.array([wooded, aridity, tree_line_m, snow_line_m, mean_m, ruggedness])
    planes = (open_ground, forest, rock, scalars, poleward)
    return np.concatenate([one[_INNER] for one in planes], dtype=np.float32)


def _read(
    land: Landscape, imagery: Mosaic, patch: Patch, context: ReadContext
) -> tuple[Floats, Floats, Floats]:
    """The colours, their coverage, and the share of water."""
    wet = np.abs(WATER_MASK.sample(patch, land.stack.stores, context))
    if (found := imagery.composite(patch, context)) is None:
        return np.zeros((3, *patch.shape), np.float32), np.zeros_like(wet), wet
    return colour_planes(found), found.weights, wet


def _filled(planes: Floats, trust: Floats, usual: Floats, context: ReadContext) -> Floats:
    """Where they are not to be trusted, from the nearest that are (normalised convolution)."""
    is_sure = np.minimum(8 * trust, 1).astype(np.float32)
    if is_sure.min() >= 1:
        return planes
    if not is_sure.any():
        return np.broadcast_to(usual, planes.shape)
    known = cv2.merge([*(planes * is_sure), is_sure])
    total: Any = known + np.append(usual, 1).astype(np.float32) * 1e-9
    for number, sigma in enumerate(_SPREADS):
        context.checkpoint()
        total += 0.01 ** (number + 1) * blurred(known, sigma)
    *sums, weights = cv2.split(total)
    return np.asarray(np.array(sums) / weights, np.float32)
