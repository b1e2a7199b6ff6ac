"""Joining the sheets of one map. There may be thousands, so each touches only its own samples."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ekm_viewer.base.arrays import Bools, Floats, Ints, Slices
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.provider import Provider
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

_FEATHER_PIXELS = 3
_MANY = 12
_NOTICEABLE_FILL = 1e-4
_RIM_STEPS = 2
"""So far within its rim, a map's samples may lack some of their coverage."""


def heights(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> Samples | None:
    """The data, and in its gaps the void fills, of which the one nearest to its data prevails."""
    own = data(providers, patch, context)
    if own is not None and own.coverage is None:
        return own
    total, pulls, fade = np.zeros((3, *patch.shape), np.float32)
    for _, provider, part, at in _parts(providers, patch, context, fills=True):
        if (own is None or own.weights[at].min() < 0.9999) and (
            fill := provider.void_fill(part, context)
        ):
            pull = 1 / (np.float32(1.001) - fill.weights)
            total[at] += fill.values * pull
            pulls[at] += fill.weights * pull
            np.maximum(fade[at], fill.weights, out=fade[at])
    if not fade.any():
        return own
    around = Samples.of(total / np.maximum(pulls, 1e-12) * fade, fade)
    return around if own is None else blend.over(own, around)


def colours(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> Samples | None:
    """The edge of the whole map is feathered, and not that of each sheet. A map of the world that
    ends short of a pole fades out beyond its rim instead."""
    extent_rad = providers[0].extent.radius_rad
    feather_rad = min(_FEATHER_PIXELS * providers[0].spacing_rad, extent_rad / 20)
    width = min(round(feather_rad / step_rad(patch.level)), 32)
    if not width or extent_rad > 3:
        return _with_polar_fill(providers, patch, context)
    own = _with_polar_fill(providers, patch.padded(width), context)
    return own and blend.feathered(own, width)


def polar_fill(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> Samples | None:
    """The void fills of maps of the world, between their rims and the poles."""
    joined = None
    for provider in filter(_wraps, providers):
        _, south_deg, _, north_deg = provider.report.extent
        inset_deg = math.degrees(_RIM_STEPS * max(step_rad(patch.level), provider.spacing_rad))
        south_deg, north_deg = south_deg + inset_deg, north_deg - inset_deg
        middle_deg = math.degrees(math.asin(min(max(patch.cap.centre[2], -1), 1)))
        radius_deg = math.degrees(patch.cap.radius_rad)
        is_within = south_deg + radius_deg < middle_deg < north_deg - radius_deg
        if not is_within and (fill := provider.void_fill(patch, context)):
            if south_deg - radius_deg < middle_deg < north_deg + radius_deg:
                _, lat_deg = patch.all_lon_lat_deg()
                fill = fill.faded(((lat_deg < south_deg) | (lat_deg > north_deg)).astype("f4"))
            joined = blend.over(joined, fill)
    return joined


def coverage(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> Floats:
    """The share of each sample that holds data, and not a void fill."""
    own = data(providers, patch, context)
    return own.weights if own else np.zeros(patch.shape, np.float32)


def owners(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> tuple[Ints, Bools]:
    """The index of the sheet that gives most of each sample, or −1 if all give less than half;
    and where a void fill has any share in place of the data."""
    result = np.full(patch.shape, -1, np.int64)
    for fills in (False, True):
        most, total = np.zeros((2, *patch.shape), np.float32)
        best = np.full_like(result, -1)
        for index, provider, part, at in _parts(providers, patch, context, fills):
            if result[at].min() < 0 and (
                found := (provider.void_fill if fills else provider.sample)(part, context)
            ):
                best[at][found.weights > most[at]] = index
                np.maximum(most[at], found.weights, out=most[at])
                total[at] += found.weights
        is_filled = (result < 0) & (most > _NOTICEABLE_FILL)
        result = np.where((result < 0) & ((most if fills else total) >= 0.5), best, result)
    return result, is_filled


def data(providers: Sequence[Provider], patch: Patch, context: ReadContext) -> Samples | None:
    """The sheets side by side, with their gaps."""
    joined: Samples | None = None
    for _, provider, part, at in _parts(providers, patch, context, fills=False):
        if (joined and joined.weights[at].min() > 0.99999) or not (
            sheet := provider.sample(part, context)
        ):
            continue
        if joined is None:
            if part == patch and (sheet.coverage is None or len(providers) == 1):
                return sheet
            values = np.zeros_like(sheet.values, shape=patch.shape + sheet.values.shape[2:])
            joined = Samples(values, np.zeros(patch.shape, np.float32))
        else:
            sheet = blend.beside(Samples(joined.values[at], joined.weights[at]), sheet)
        context.checkpoint()
        joined.values[at], joined.weights[at] = sheet.values, sheet.weights
    return joined and Samples.of(joined.values, joined.weights)


def _with_polar_fill(
    providers: Sequence[Provider], patch: Patch, context: ReadContext
) -> Samples | None:
    own = data(providers, patch, context)
    if (own and own.coverage is None) or not (fill := polar_fill(providers, patch, context)):
        return own
    return blend.topped_up(own, fill) if own else fill


def _wraps(provider: Provider) -> bool:
    west, _, east, _ = provider.report.extent
    return east - west >= 360


def _parts(
    providers: Sequence[Provider], patch: Patch, context: ReadContext, fills: bool
) -> Iterator[tuple[int, Provider, Patch, Slices]]:
    """Each sheet with the part of the patch that it can touch. A draft stops when time is up."""
    step = step_rad(patch.level)
    for index, provider in enumerate(providers):
        if len(providers) > _MANY and context.is_late:
            context.is_draft = True
            return
        if fills and provider.reach_rad < step and not (provider.reach_rad and _wraps(provider)):
            continue
        radius_rad = provider.extent.radius_rad + 3 * max(step, provider.spacing_rad)
        radius_rad += 1.1 * provider.reach_rad if fills else 0
        if part := patch.cropped(Cap(provider.extent.centre, radius_rad)):
            x, y = part.x - patch.x, part.y - patch.y
            yield index, provider, part, np.s_[y : y + part.rows, x : x + part.columns]
