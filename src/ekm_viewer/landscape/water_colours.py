"""The colours of water that coarse imagery does not show: lakes, shallows and the sea floor."""

import numpy as np

from ekm_viewer.base.arrays import Array, Floats
from ekm_viewer.landscape.planes import mix, ramp, rgb
from ekm_viewer.landscape.water import Water
from ekm_viewer.landscape.world_maps import MASK_LEVEL

LAKE = rgb(11, 40, 52)
_SHALLOWS, _SHELF, _ABYSS = rgb(26, 84, 88), rgb(96, 150, 168), rgb(30, 62, 116)
_SEA = rgb(0.45, 0.48, 0.62)
"""The sea's blue in imagery is partly the air's and the sky's, which are drawn over it again. Close
up, it has these shares of that imagery's red, blue and blue."""
_FIRST_LEVEL = MASK_LEVEL - 3


def water_colours(imagery: Floats, found: Water, level: int) -> Floats:
    if level <= _FIRST_LEVEL:
        return imagery
    own = imagery[[0, 2, 2]] * _SEA
    if found.lake.any():
        own = mix(own, LAKE, found.lake.clip(0, 1))
    if found.wetness.min() < 0.99 and level > MASK_LEVEL:
        own = mix(own, _SHALLOWS, 0.45 * ramp(1, 0.5, found.wetness))
    share = unfrozen(imagery[0]) * float(ramp(_FIRST_LEVEL, MASK_LEVEL, level))
    return own if np.min(share) == 1 else np.asarray(mix(imagery, own, share))


def with_sea_floor(colours: Floats, found: Water) -> Floats:
    """It is paler than the sea, so that its relief shows."""
    if found.depth_m is None:
        return colours
    floor = mix(_SHELF, _ABYSS, np.sqrt(ramp(0, 6000, found.depth_m)))
    return np.asarray(mix(colours, floor, ramp(0, 2, found.depth_m)))


def unfrozen(red: Array) -> Floats | float:
    """Water that is bright in the imagery is ice."""
    return 1.0 if red.max() <= 130 else np.asarray(ramp(190, 130, red.astype(np.float32)))
