"""Joining the sheets of one map. There may be thousands, so each touches only its own samples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ekm_viewer.base.arrays import Ints
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.sampling import blend
from ekm_viewer.sampling.context import cuts_corner
from ekm_viewer.sampling.samples import Provider, Samples

_FEATHER_PIXELS = 3
_MANY = 12

Slices = tuple[slice, slice]


def heights(sheets: Sequence[Provider], patch: Patch) -> Samples | None:
    """The data, and in its gaps the void fills, of which the one nearest to its data prevails."""
    data = _data(sheets, patch)
    if data is not None and data.coverage is None:
        return data
    total, pulls, fade = np.zeros((3, *patch.shape), np.float32)
    for _, source, part, at in _parts(sheets, patch, void_fill=True):
        if (data is None or data.weights[at].min() < 0.9999) and (
            void_fill := source.void_fill(part)
        ):
            pull = 1 / (np.float32(1.001) - void_fill.weights)
            total[at] += void_fill.values * pull
            pulls[at] += void_fill.weights * pull
            np.maximum(fade[at], void_fill.weights, out=fade[at])
    if not fade.any():
        return data
    around = Samples.of(total / np.maximum(pulls, 1e-12) * fade, fade)
    return around if data is None else blend.over(data, around)


def colours(sheets: Sequence[Provider], patch: Patch) -> Samples | None:
    """The edge of the whole map is feathered, and not that of each sheet."""
    extent_rad = sheets[0].extent.radius_rad
    feather_rad = min(_FEATHER_PIXELS * sheets[0].spacing_rad, extent_rad / 20)
    width = min(round(feather_rad / step_rad(patch.level)), 32)
    if not width or extent_rad > 3:
        return _data(sheets, patch)
    columns, rows = patch.columns + 2 * width, patch.rows + 2 * width
    data = _data(
        sheets, replace(patch, x=patch.x - width, y=patch.y - width, columns=columns, rows=rows)
    )
    return data and blend.feathered(data, width)


def owners(sheets: Sequence[Provider], patch: Patch) -> Ints:
    """The index of the sheet that gives most of each sample, or −1 if all give less than half."""
    result = np.full(patch.shape, -1, np.int64)
    for void_fill in (False, True):
        most, total = np.zeros((2, *patch.shape), np.float32)
        best = np.full_like(result, -1)
        for index, source, part, at in _parts(sheets, patch, void_fill):
            if result[at].min() < 0 and (
                found := (source.void_fill if void_fill else source.sample)(part)
            ):
                best[at][found.weights > most[at]] = index
                np.maximum(most[at], found.weights, out=most[at])
                total[at] += found.weights
        result = np.where((result < 0) & ((most if void_fill else total) >= 0.5), best, result)
    return result


def _data(sheets: Sequence[Provider], patch: Patch) -> Samples | None:
    joined: Samples | None = None
    for _, source, part, at in _parts(sheets, patch, void_fill=False):
        if (joined and joined.weights[at].min() > 0.99999) or not (sheet := source.sample(part)):
            continue
        if joined is None:
            if part == patch and (sheet.coverage is None or len(sheets) == 1):
                return sheet
            values = np.zeros(patch.shape + sheet.values.shape[2:], sheet.values.dtype)
            joined = Samples(values, np.zeros(patch.shape, np.float32))
        both = blend.beside(Samples(joined.values[at], joined.weights[at]), sheet)
        joined.values[at], joined.weights[at] = both.values, both.weights
    return joined and Samples.of(joined.values, joined.weights)


def _parts(
    sheets: Sequence[Provider], patch: Patch, void_fill: bool
) -> Iterator[tuple[int, Provider, Patch, Slices]]:
    """Each sheet with the part of the patch that it can touch. A draft stops when time is up."""
    step = step_rad(patch.level)
    for index, source in enumerate(sheets):
        if len(sheets) > _MANY and cuts_corner(only_if_late=True):
            return
        if void_fill and source.reach_rad < step:
            continue
        radius_rad = source.extent.radius_rad + 3 * max(step, source.spacing_rad)
        radius_rad += 1.1 * source.reach_rad if void_fill else 0
        if part := patch.cropped(Cap(source.extent.centre, radius_rad)):
            x, y = part.x - patch.x, part.y - patch.y
            yield index, source, part, np.s_[y : y + part.rows, x : x + part.columns]
