"""The shores of lakes in a DEM.

The mask tells only roughly where a lake is. So its level is read from the DEM well within it, and
then all that is flat at that level, near there, is the lake.
"""

import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Floats
from ekm_viewer.landscape.address import Address
from ekm_viewer.landscape.landscape import Landscape, kept, of_heights
from ekm_viewer.landscape.planes import blurred, dilated, eroded
from ekm_viewer.landscape.world_maps import COASTAL_M, DARK_WATER, MASK_LEVEL, WATER_MASK
from ekm_viewer.sampling.context import ReadContext

_REACH, _MARGIN = 14, 20
"""Texels of the mask: how far a lake may go on from where it is sure, and all that counts."""
_SURE = 0.75
_FLAT_M, _CALM_M = 0.01, 0.3
"""How far heights may stray on a lake that was flattened; and their means, on one that was not."""
_RANK_M = 1e5


def lakes(heights_m: Array, land: Landscape, address: Address, context: ReadContext) -> Bools:
    levels = _levels(land, address.ancestor(MASK_LEVEL), context)
    level_m, slack_m = address.nearest(levels, MASK_LEVEL)
    is_on_it = (np.abs(heights_m - level_m) < slack_m).astype(np.uint8)
    # A contour of that height is no lake.
    return np.asarray(dilated(eroded(is_on_it, 1), 1) > 0)


@kept(of_heights)
def _levels(land: Landscape, address: Address, context: ReadContext) -> Floats:
    """That of the surest lake near each texel, and how far heights may stray from it: 0 if none."""
    mosaic, patch, stores = land.stack.heights, address.texels.padded(_MARGIN), land.stack.stores
    heights_m = np.full(patch.shape, np.nan)
    for tier in mosaic.tiers_near(patch):
        is_fine = tier[0].provider.spacing_rad * land.stack.ellipsoid.a_m < COASTAL_M
        if is_fine and (data := mosaic.measured(tier, patch, context)):
            is_new = np.isnan(heights_m) & (data.weights > 0.05)
            heights_m[is_new] = data.values[is_new] / data.weights[is_new]
    context.checkpoint()
    highest_m = dilated(np.nan_to_num(heights_m, nan=-_RANK_M), 1)
    uneven_m = highest_m - eroded(np.nan_to_num(heights_m, nan=_RANK_M), 1)
    within = blurred(np.maximum(-WATER_MASK.sample(patch, stores, context), 0), 2.0)
    is_dark = (DARK_WATER.sample(patch, stores, context) > 0.5) & (uneven_m < _FLAT_M)
    is_sure = ~np.isnan(heights_m) & (uneven_m < _CALM_M) & ((within > _SURE) | is_dark)

    # With its rank in the high digits, the greatest number nearby is that of the surest.
    rank = (1 + np.rint(20 * within) + 20 * (uneven_m < _FLAT_M)) * _RANK_M
    found = [dilated(np.where(is_sure, rank + one, 0), _REACH) for one in (heights_m, uneven_m)]
    level_m, uneven_m = (one - np.rint(one / _RANK_M) * _RANK_M for one in found)
    slack_m = (found[0] > 0) * (_FLAT_M + 6 * uneven_m * (uneven_m >= _FLAT_M))
    return np.array([level_m, slack_m], np.float32)[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
