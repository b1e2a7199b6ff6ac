"""How fast the camera moves, from one frame to the next. Tiles that it would outrun are spared."""

import math

from ekm_viewer.base.arrays import Doubles

_STEEP_PER_S, _STEEPEST_PER_S = 0.1, 0.4
"""Shares by which the height changes in a second of climbing or diving."""
_MAX_SOFTNESS, _SMOOTHING_S = 1.6, 0.5


class Motion:
    def __init__(self) -> None:
        self._normal: Doubles | None = None
        self._range_m: float | None = None
        self._climb_per_s = 0.0

    def speed_rad_s(self, normal: Doubles, elapsed_s: float) -> float:
        """Over the ground. Once a frame."""
        last, self._normal = self._normal, normal
        moved_rad = 0.0 if last is None else math.dist(last.tolist(), normal.tolist())
        return moved_rad / max(elapsed_s, 1e-3)

    def is_steep(self, range_m: float, elapsed_s: float) -> bool:
        """By the distance to the ground. Once a frame."""
        last_m, self._range_m = self._range_m or range_m, range_m
        per_s = abs(math.log(range_m / last_m)) / max(elapsed_s, 1e-3)
        change = min(per_s, _STEEPEST_PER_S) - self._climb_per_s
        self._climb_per_s += change * min(elapsed_s / _SMOOTHING_S, 1)
        return per_s > _STEEP_PER_S

    def softness(self, elapsed_s: float) -> float:
        """By how much texels may grow while a climb or a dive lasts. It comes and goes smoothly."""
        share = (self._climb_per_s - _STEEP_PER_S) / (_STEEPEST_PER_S - _STEEP_PER_S)
        return _MAX_SOFTNESS ** max(share, 0) if elapsed_s < math.inf else 1.0
