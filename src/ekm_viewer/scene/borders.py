"""The borders as a drape, and the scales at which they show."""

import math
from functools import cache

import numpy as np

from ekm_viewer.clipmap.drape import Drape
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.providers.borders import borders

_COLOUR = (255, 240, 205)
_OPACITIES = {25: 0.0, 120: 0.75, 3e3: 0.75, 16e3: 0.4, 50e3: 0.0}
"""By the metres to a pixel under the eye. Close up they are too far out, by a kilometre or more."""
_LEG_RAD = math.radians(0.5)


@cache
def border_drape() -> Drape:
    return Drape([(line, _COLOUR) for line in borders()], _LEG_RAD)


def border_opacity(state: FrameState) -> float:
    metres_per_px = max(state.view.camera.alt_m, 1) * state.scale / state.view.focal_px
    scales, opacities = zip(*_OPACITIES.items(), strict=True)
    return float(np.interp(math.log(metres_per_px), np.log(scales), opacities))
