"""The built-in flights of `bench`."""

from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Flight, Keyframe

# Heights of the ground are constants: to look them up would warm the caches of a cold flight.
_ELK_GROUND_M = 3289
_SIERRA_GROUND_M = (
    *(1920, 2250, 2590, 2640, 2650, 2840, 3040, 3220),
    *(3320, 3260, 3310, 3390, 3370, 3210, 3140, 3180),
)
"""Ellipsoidal, every 2 s of `mach2`, from a 90 m DEM under a Gaussian of σ = 1 km."""
_MACH2_DEG_S = 680 / 88_366
"""A degree of longitude has that many metres at 37.55° N."""

# Each row is seconds, longitude, latitude, altitude, heading and pitch.
_KEYFRAMES: dict[str, list[tuple[float, float, float, float, float, float]]] = {
    "spin": [(2.5 * n, 21.9, 43.3, 10e3, 90 * n % 360, -30) for n in range(5)],
    "descent": [
        (0, -107.1, 38.95, 18_500e3, 0, -90),
        (12, -107.1, 38.95, 60e3, 0, -90),
        (18, -107.1, 38.95, 6000, 0, -40),
        (24, -107.1, 38.95, _ELK_GROUND_M + 200, 0, -10),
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
    "mach2": [
        (2 * n, -119.1 + 2 * n * _MACH2_DEG_S, 37.55, ground_m + 1000, 90, -10)
        for n, ground_m in enumerate(_SIERRA_GROUND_M)
    ],
}

BUILT_IN_FLIGHTS = tuple(_KEYFRAMES)


def built_in_flight(name: str, fov_deg: float) -> Flight:
    return Flight([Keyframe(row[0], Camera(*row[1:], fov_deg)) for row in _KEYFRAMES[name]])
