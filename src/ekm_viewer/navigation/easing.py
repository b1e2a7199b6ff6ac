"""Motion as a function of time, so that the frame rate cannot change it."""

from collections.abc import Callable
from dataclasses import dataclass

from ekm_viewer.navigation.camera import Camera


@dataclass(frozen=True)
class Motion:
    duration_s: float
    camera_at: Callable[[float], Camera]
    """From seconds since the start, up to `duration_s`."""


def ramp(value: float, start: float, end: float) -> float:
    """0 up to `start`, 1 from `end` on, and smooth between. Either may be the greater."""
    share = min(max((value - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


def eased(duration_s: float, camera_at_share: Callable[[float], Camera]) -> Motion:
    """From rest to rest."""
    return Motion(duration_s, lambda time_s: camera_at_share(ramp(time_s, 0, duration_s)))


def coasting(duration_s: float, camera_at_share: Callable[[float], Camera]) -> Motion:
    """From full speed to rest. The first speed would cover the way in a third of the time."""
    return Motion(duration_s, lambda time_s: camera_at_share(1 - (1 - time_s / duration_s) ** 3))
