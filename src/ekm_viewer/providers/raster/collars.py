"""Finding, in a sketch of a raster, the voids that its file does not declare."""

import re
from collections.abc import Callable

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles
from ekm_viewer.providers.coarse_ground import CoarseGround
from ekm_viewer.providers.raster.fringes import grown

HIGHEST_GROUND_M = 9000
LOWEST_GROUND_M = -11100

_CUSTOMARY = re.compile(r"-(99+|999+8|8888+)(\.9+)?|9999+(\.9+)?")
_LEAST_GAP_M = 20
_WALL_STEPS = 4
"""A wall is this many times as high as the usual step between two samples."""
_HIGHEST_CLIFF_M = 500
_FAR_VOID_M = 900

Ground = Callable[[], CoarseGround | None]


def find_fill(values: Doubles, valid: Bools, ground: Ground) -> tuple[float, bool] | None:
    """A value that stands apart from all others behind a wall, and whether it is surely a void.

    The sea is such a value too, so 0 counts as a void only where no sea is near.
    """
    if not valid.any():
        return None
    known = values[valid]
    for fill in (float(known.min()), float(known.max())):
        is_customary = bool(_CUSTOMARY.fullmatch(f"{fill:.6g}"))
        is_impossible = not LOWEST_GROUND_M < fill < HIGHEST_GROUND_M
        if not (is_customary or is_impossible or fill <= 0):
            continue
        is_fill = valid & (values == fill)
        if is_fill.sum() < (1 if is_customary else 3):
            continue
        inner = values[valid & ~grown(is_fill, 1)]  # The pixels next to it may have it mixed in.
        if not inner.size or (gap := float(np.abs(inner - fill).min())) < _LEAST_GAP_M:
            continue
        if not _is_walled(values, is_fill, valid & ~is_fill):
            continue
        usual = float(np.median(inner))
        if is_customary or (is_impossible and LOWEST_GROUND_M < usual < HIGHEST_GROUND_M):
            return fill, True
        if fill <= 0 < usual and (near := ground()):
            if near.is_inland and gap > near.low_m / 2:
                return fill, True
            if gap > _HIGHEST_CLIFF_M and near.fits(usual):
                return fill, False
    return None


def has_mixed_rim(values: Doubles, valid: Bools, void_is_sure: bool) -> bool:
    """Whether resampling has blended the value of the voids into the pixels next to them.

    Unless `void_is_sure`, a void near the heights is not suspected: a cliff would look the same.
    """
    if valid.all() or not valid.any():
        return False
    near = grown(~valid, 3)
    rim, inner = values[valid & near], values[valid & ~near]
    if not inner.size:
        return False
    marks = values[~valid & np.isfinite(values)]
    void = float(np.median(marks).clip(-32768, 32768)) if marks.size else -9999.0
    edge = float(inner.min() if void < inner.min() else inner.max())
    if inner.min() <= void <= inner.max() or (abs(void - edge) < _FAR_VOID_M and not void_is_sure):
        return False
    return bool(((rim - edge) / (void - edge)).max() > 0.25)


def _is_walled(values: Doubles, is_fill: Bools, is_rest: Bools) -> bool:
    walls, steps = [], []
    values = np.where(is_fill | is_rest, values, 0)
    for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        step = np.abs(values[first] - values[second])
        walls.append(step[is_fill[first] & is_rest[second] | is_rest[first] & is_fill[second]])
        steps.append(step[is_rest[first] & is_rest[second]])
    wall, usual = np.concatenate(walls), np.concatenate(steps)
    return bool(wall.size and usual.size and np.median(wall) > _WALL_STEPS * np.median(usual))
