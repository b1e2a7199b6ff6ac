"""Normal maps, made from tiles of heights."""

import numpy as np

from ekm_viewer.base.arrays import Bytes, Floats
from ekm_viewer.geodesy.grid import Patch, step_rad

STEEPENED_BEYOND_M, STEEPENING_POWER = 150.0, 0.35


def normal_map(corners_m: Floats, patch: Patch, radius_m: float) -> Bytes:
    """Each cell's unit normal along grid east and north, as 128 + 127·n.

    Slopes flatten as cells grow. As on a relief map they are exaggerated in step, or no mountain
    would show from orbit.
    """
    step_m = step_rad(patch.level) * radius_m
    gain = max(1.0, step_m / STEEPENED_BEYOND_M) ** STEEPENING_POWER / (2 * step_m)
    widths = np.maximum(
        np.cos(patch.theta_rad(np.arange(0.5, patch.rows - 1, dtype=np.float64))), 0.1
    )
    rising = corners_m[1:, 1:] - corners_m[:-1, :-1]
    falling = corners_m[:-1, 1:] - corners_m[1:, :-1]
    east = (rising + falling) * (gain / widths).astype(np.float32)[:, None]
    north = (rising - falling) * np.float32(gain)
    scale = -127 / np.sqrt(1 + east * east + north * north)
    texels = np.empty((*east.shape, 2), np.uint8)
    texels[..., 0] = east * scale + 128.5
    texels[..., 1] = north * scale + 128.5
    return texels
