"""The cursor's way while a button is down, and its speed at the end."""

import math

import numpy as np

from ekm_viewer.navigation.ground import Cursor

_RECENT_S = 0.1
"""Speed is the mean over this long, and a cursor that has stood still as long is at rest."""
_SLOWEST, _FASTEST = 0.15, 2.0
"""Half-widths a second."""


class Stroke:
    def __init__(self, cursor: Cursor, time_s: float) -> None:
        self.cursor = cursor
        self._samples = [(time_s, *cursor)]

    def add(self, cursor: Cursor, time_s: float) -> None:
        self.cursor = cursor
        self._samples.append((time_s, *cursor))
        while self._samples[1][0] < time_s - _RECENT_S:
            del self._samples[0]

    def velocity(self, time_s: float) -> Cursor | None:
        """In half-widths a second, kept gentle; None if the cursor was at rest by `time_s`."""
        times_s, *ways = np.array(self._samples).T
        span_s = min(times_s[-1] - times_s[0], _RECENT_S)
        if span_s < 0.01 or time_s - times_s[-1] >= _RECENT_S:
            return None
        right, up = (
            float((way[-1] - np.interp(times_s[-1] - span_s, times_s, way)) / span_s)
            for way in ways
        )
        if (speed := math.hypot(right, up)) < _SLOWEST:
            return None
        share = min(_FASTEST / speed, 1.0)
        return right * share, up * share
