"""The built-in flights of `bench`."""

from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Flight, Keyframe

# Each row is seconds, longitude, latitude, altitude, heading and pitch.
_KEYFRAMES: dict[str, list[tuple[float, float, float, float, float, float]]] = {
    "spin": [(2.5 * n, 21.9, 43.3, 10e3, 90 * n % 360, -30) for n in range(5)],
    "descent": [
        (0, -107.1, 38.95, 18_500e3, 0, -90),
        (12, -107.1, 38.95, 60e3, 0, -90),
        (18, -107.1, 38.95, 6000, 0, -40),
        (24, -107.1, 38.95, 3650, 0, -10),
    ],
    "poles": [
        (0, 0, 0, 20_000e3, 0, -90),
        (12, 0, 60, 1500e3, 0, -65),
        (24, 180, 75, 300e3, 180, -40),
        (40, 180, 0, 2000e3, 180, -70),
        (56, 180, -75, 300e3, 180, -40),
        (68, 0, -60, 1500e3, 0, -65),
        (80, 0, 0, 20_000e3, 0, -90),
    ],
    "seam": [(5 * n, 179 + n / 2, 45, 3000, 90, -15) for n in range(5)],
}

BUILT_IN_FLIGHTS = tuple(_KEYFRAMES)


def built_in_flight(name: str, fov_deg: float) -> Flight:
    return Flight([Keyframe(row[0], Camera(*row[1:], fov_deg)) for row in _KEYFRAMES[name]])
