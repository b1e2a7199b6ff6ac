"""The order of layers, and the priorities with which a collection would give that order."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ekm_viewer.catalog.description import Role
from ekm_viewer.compositing.mosaic import SAME_RESOLUTION
from ekm_viewer.layers.layer import Layer

_ADJOINING_SHARE = 0.06
"""The bounds of neighbouring sheets overlap by up to this, where their grid is not north-up."""


def by_nature(layers: Iterable[Layer]) -> list[Layer]:
    """From the bottom up, as a collection opens: by priority, by resolution, and among equals the
    one named first on top. Overlays are drawn over the ground, in the order named."""

    def key(layer: Layer) -> tuple[float, ...]:
        group = [*Role, None].index(layer.role)
        return (
            not layer.entry.built_in,
            bool(layer.online_set),
            group,
            *_standing(layer),
            -layer.id if layer.role else layer.id,
        )

    return sorted(layers, key=key)


def with_added(layers: Sequence[Layer], new: Iterable[Layer]) -> list[Layer]:
    """New layers go on top, but a DEM goes under finer ones, whose detail it would hide.

    An online set goes under all of the user's, in place of any other.
    """
    new = by_nature(new)
    result = list(layers)
    if online := [layer for layer in new if layer.online_set]:
        result = [layer for layer in layers if not layer.online_set]
        beneath = sum(layer.entry.built_in for layer in result)
        result[beneath:beneath] = online
    for layer in (one for one in new if not one.online_set):
        place = len(result)
        for index in reversed(range(place) if layer.role is Role.HEIGHTS else ()):
            if (other := result[index]).role is Role.HEIGHTS:
                if other.entry.built_in or _standing(other) <= _standing(layer):
                    break
                place = index
        result.insert(place, layer)
    return result


def priorities(layers: Sequence[Layer]) -> dict[Layer, float]:
    """For layers of one role, from the bottom up. The result is in a collection's order.

    Each keeps the priority that it states, unless it needs a higher one to lie where it does.
    """
    if by_nature(layers) == list(layers):
        return {layer: layer.entry.priority for layer in sorted(layers, key=lambda one: one.id)}
    result: dict[Layer, float] = {}
    equals: list[Layer] = []
    priority, finest_rad = -math.inf, math.inf
    for layer in layers:
        is_covered = layer.spacing_rad > finest_rad and any(_covers(one, layer) for one in equals)
        if is_covered or not equals or layer.entry.priority != equals[0].entry.priority:
            equals, priority, finest_rad = [], max(layer.entry.priority, priority + 1), math.inf
        equals.append(layer)
        result[layer], finest_rad = priority, min(finest_rad, layer.spacing_rad)
    return dict(reversed(result.items()))


def _standing(layer: Layer) -> tuple[float, float]:
    return layer.entry.priority, -layer.spacing_rad


def _covers(lower: Layer, upper: Layer) -> bool:
    """Whether at one priority it would come out on top. Sheets that only adjoin do not, and so
    keep one priority, and meet without a seam."""
    if (
        lower.spacing_rad >= upper.spacing_rad
        or SAME_RESOLUTION * lower.spacing_rad < upper.spacing_rad
    ):
        return lower.spacing_rad < upper.spacing_rad
    first, second = (np.array([p.report.extent for p in one.providers]) for one in (lower, upper))
    first, second = (
        first[:, None],
        second + np.round((first[0, 0] - second[0, 0]) / 360) * np.array([360, 0, 360, 0]),
    )
    common = np.minimum(first, second)[..., 2:] - np.maximum(first, second)[..., :2]
    areas = ((boxes[..., 2:] - boxes[..., :2]).prod(axis=-1) for boxes in (first, second))
    return bool((common.clip(0).prod(axis=-1) > _ADJOINING_SHARE * np.minimum(*areas)).any())
