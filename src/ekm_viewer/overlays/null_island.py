"""Telling a missing fix, which receivers and geocoders write as 0,0, from a real place there."""

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Doubles

_NEAR_DEG = 0.05
_MAX_JUMP = 20
"""In a line's own steps, or in the breadth of all other places."""
_MIN_FIXES = {True: 2, False: 5}
"""To tell a line's steps, by whether it was recorded. A few drawn legs may be of any length."""


def stray_fixes(places: Doubles, is_recorded: bool) -> NDArray[np.bool_]:
    """Which of a line's places (n, 2) are at 0,0, where the rest of it does not lead."""
    at_zero = np.asarray(~places.any(axis=1))
    if not at_zero.any():
        return at_zero
    others = places[~at_zero]
    if len(others) < 2:
        return at_zero & (int(at_zero.sum()) > 1)
    legs = (np.diff(others, axis=0) + 180) % 360 - 180
    step_deg = float(np.quantile(np.hypot(*legs.T), 0.9))
    return at_zero & (len(others) >= _MIN_FIXES[is_recorded] and _is_beyond(others, step_deg))


def is_far_from_zero(places: Doubles) -> bool:
    return len(places) > 1 and _is_beyond(places, float(np.ptp(places, axis=0).max()))


def _is_beyond(places: Doubles, step_deg: float) -> bool:
    return bool(np.hypot(*places.T).min() > max(_MAX_JUMP * step_deg, _NEAR_DEG))
