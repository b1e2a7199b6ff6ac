"""Which tiles differ between two mosaics, and so have to be made again."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles
from ekm_viewer.compositing.mosaic import Mosaic, Sheet, Tier, may_show, rounded
from ekm_viewer.geodesy.grid import GUTTER, TILE
from ekm_viewer.geodesy.sphere import Cap


class _Group(NamedTuple):
    """Sheets of one layer that lie together, whatever the order of the layers."""

    sheets: list[Sheet]
    tier: Tier
    place: int
    """In the mosaic's list."""


class Change:
    """A tile depends only on the sheets near it. So it differs if one of those has come, gone or
    changed, or if two of them now lie in another order, or join where they did not."""

    def __init__(self, old: Mosaic, new: Mosaic) -> None:
        before, after = _groups(old), _groups(new)
        kept = [key for key in before if key in after]
        swaps = (_relations([before[k] for k in kept]) != _relations([after[k] for k in kept])).any(
            axis=0
        )
        swaps |= swaps.T
        moved = np.flatnonzero(swaps.any(axis=0))
        keys = [*(kept[index] for index in moved), *(before.keys() ^ after.keys())]
        self._swaps = swaps[np.ix_(moved, moved)].astype(np.float32)
        groups = before | after
        self._bounds = np.array([_bounds(groups[key].sheets) for key in keys]).reshape(-1, 6)

    def __bool__(self) -> bool:
        return bool(self._bounds.size)

    def touches(self, middles: Doubles, steps_rad: Doubles, reach_rad: float = 0.0) -> Bools:
        """For tiles by the normals at their middles (n, 3) and their steps, which depend on the
        ground so far round them."""
        radius_rad, largest_rad, spacing_rad = self._bounds[:, 3:].T
        step = steps_rad[:, None]
        apart_rad = np.arccos(np.minimum(middles @ self._bounds[:, :3].T + 1e-15, 1).clip(-1))
        gap_rad = apart_rad - radius_rad - reach_rad - (TILE + 2 * GUTTER + 3) / math.sqrt(2) * step
        moved, changed = np.hsplit(
            may_show(gap_rad, largest_rad, spacing_rad, step), [len(self._swaps)]
        )
        return np.asarray(changed.any(axis=1) | (moved & (moved @ self._swaps > 0)).any(axis=1))


def _groups(mosaic: Mosaic) -> dict[object, _Group]:
    """By all that their own samples depend on. A source that is opened again unchanged keeps it."""
    found: dict[object, _Group] = {}
    for place, sheet in enumerate(mosaic.sheets):
        tier = mosaic.tiers[sheet]
        key = sheet.layer_id, rounded(sheet.provider.spacing_rad), tier
        found.setdefault(key, _Group([], tier, place)).sheets.append(sheet)
    groups: dict[object, _Group] = {}
    counts: Counter[object] = Counter()
    for group in found.values():
        own = tuple((s.provider.identity or s.provider, s.coarser_rad) for s in group.sheets)
        recipe = own, group.sheets[0].opacity, group.tier.spacing_rad, group.tier.geoid
        counts[recipe] += 1
        groups[recipe, counts[recipe]] = group
    return groups


def _relations(groups: list[_Group]) -> Bools:
    """For each pair (4, n, n): which lies over the other, and whether they are of one tier."""
    tiers = {group.tier: number for number, group in enumerate(groups)}
    rows = [
        (g.place, rounded(one.spacing_rad), -g.tier.priority, tiers[g.tier], bool(one.series))
        for g in groups
        for one in [g.sheets[0].provider]
    ]
    place, spacing, depth, tier, in_series = np.reshape(rows, (-1, 5)).T
    rank = np.lexsort((place, spacing, depth)).argsort()
    # The copies of a map take each other's spacing, so only priority and place order them.
    varies = (in_series[:, None] + in_series) > 0
    by_series = (varies & (order[:, None] < order) for order in (depth, place))
    return np.array([rank[:, None] < rank, tier[:, None] == tier, *by_series])


def _bounds(sheets: list[Sheet]) -> list[float]:
    """The centre and radius of a cap round them, the radius of the largest, and their spacing."""
    providers = [sheet.provider for sheet in sheets]
    caps = [Cap(one.extent.centre, one.extent.radius_rad + one.reach_rad) for one in providers]
    whole, spacing_rad = Cap.around_caps(caps), max(one.spacing_rad for one in providers)
    return [*whole.centre, whole.radius_rad, max(cap.radius_rad for cap in caps), spacing_rad]
