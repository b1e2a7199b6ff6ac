"""Depth that tells surfaces apart from centimetres away to beyond the horizon.

With clip control, depth is reversed and in float32, which is evenly precise at every distance.
Without it (macOS), the view is cut into slices, each with a share of the depth buffer's range.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.clipmap.view import View

_CLOSEST_M = 0.005
_SLICE_RATIO = 1000.0
"""Far over near. In a third of 24 bits, that resolves 0.02% of the distance."""


@dataclass(frozen=True)
class Slice:
    near_m: float
    far_m: float
    depth_range: tuple[float, float]
    to_clip: Doubles
    """(4, 4), from the eye along ECEF axes."""


def slices(view: View, nearest_m: float, farthest_m: float, reversed_depth: bool) -> list[Slice]:
    """Nearest first. No ground is closer than `nearest_m` or deeper than `farthest_m`."""
    corner = np.abs(view.shift) + view.tangents
    near_m = max(0.9 * nearest_m / math.hypot(1, *corner), _CLOSEST_M)
    if reversed_depth:
        return [Slice(near_m, math.inf, (0.0, 1.0), projection(view, 0.0, near_m))]
    far_m = max(1.01 * farthest_m, 2 * near_m)
    count = math.ceil(math.log(far_m / near_m, _SLICE_RATIO))
    result = []
    for index, (near, far) in enumerate(pairwise(np.geomspace(near_m, far_m, count + 1).tolist())):
        far *= 1.05  # Slices overlap, so that rounding leaves no gap between them.
        matrix = projection(view, (far + near) / (far - near), -2 * far * near / (far - near))
        result.append(Slice(near, far, (index / count, (index + 1) / count), matrix))
    return result


def projection(view: View, depth_scale: float, depth_offset: float) -> Doubles:
    right, up, forward = view.axes
    right, up = right - view.shift[0] * forward, up - view.shift[1] * forward
    matrix = np.zeros((4, 4))
    matrix[:, :3] = right / view.tangents[0], up / view.tangents[1], forward * depth_scale, forward
    matrix[2, 3] = depth_offset
    return matrix


def rotated(to_clip: Doubles, to_ecef: Doubles) -> Doubles:
    """A projection that starts from another frame at the eye."""
    return np.column_stack([to_clip[:, :3] @ to_ecef, to_clip[:, 3]])
