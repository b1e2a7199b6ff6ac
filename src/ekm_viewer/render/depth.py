"""Depth that tells surfaces apart from centimetres away to beyond the horizon.

With clip control, depth is reversed and in float32, which is evenly precise at every distance.
Without it (macOS), the view is cut into slices, each with a share of the depth buffer's range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ekm_viewer.base.arrays import Doubles, Floats
from ekm_viewer.clipmap.view import View

_CLOSEST_M = 0.005
_SLICE_RATIO = 1000.0
"""Far over near. In a third of 24 bits, that resolves 0.02% of the distance."""
NOISE = {True: 1e-5, False: 1.5e-3}
"""The share of a distance that rounding may add up to over a few pixels, by whether depth is
reversed."""
FAR_DEPTH = {True: 0.0, False: 1 - 2.0**-22}
"""That of the sky in clip space, behind all ground, by whether depth is reversed."""


@dataclass(frozen=True)
class Slice:
    near_m: float
    far_m: float
    depth_range: tuple[float, float]
    to_clip: Doubles
    """(4, 4), from the eye along ECEF axes."""
    jitter_px: tuple[float, float] = (0.0, 0.0)
    """How far right of each pixel's centre `to_clip` puts its sample, and how far up."""

    def jittered(self, jitter_px: tuple[float, float], size: tuple[int, int]) -> "Slice":
        to_clip = self.to_clip.copy()
        to_clip[:2] -= np.outer(2 * np.divide(jitter_px, size), to_clip[3])
        return replace(self, to_clip=to_clip, jitter_px=jitter_px)


def slices(view: View, nearest_m: float, farthest_m: float, reversed_depth: bool) -> list[Slice]:
    """Nearest first. No ground is closer than `nearest_m` or deeper than `farthest_m`."""
    corner = (abs(shift) + half for shift, half in zip(view.shift, view.tangents, strict=True))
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


def nearness(depths: Floats, cuts: Sequence[Slice]) -> Floats:
    """Values of the depth buffer, in proportion to 1 / distance; 0 where nothing was drawn."""
    if cuts[0].far_m == math.inf:
        return depths
    ends = np.array([(1 / cut.near_m, 1 / cut.far_m) for cut in cuts] + [(0, 0)], np.float32)
    shares, numbers = np.modf(depths * np.float32(len(cuts)))
    index = numbers.astype(np.intp)
    return np.asarray(ends[:, 0].take(index) * (1 - shares) + ends[:, 1].take(index) * shares)


def projection(view: View, depth_scale: float, depth_offset: float) -> Doubles:
    (x, y), (right, up), matrix = view.tangents, view.shift, np.zeros((4, 4))
    lens = (1 / x, 0, -right / x), (0, 1 / y, -up / y), (0, 0, depth_scale), (0, 0, 1)
    matrix[:, :3] = lens @ view.axes
    matrix[2, 3] = depth_offset
    return matrix


def rotated(to_clip: Doubles, to_ecef: Doubles) -> Doubles:
    """A projection that starts from another frame at the eye."""
    matrix = to_clip.copy()
    matrix[:, :3] = to_clip[:, :3] @ to_ecef
    return matrix
