"""The cameras, all over the one-degree cell that holds Mount Fuji."""

from typing import NamedTuple

SIZE = (1280, 720)


class View(NamedTuple):
    lon_deg: float
    lat_deg: float
    alt_m: float
    """Above the ellipsoid."""
    heading_deg: float
    pitch_deg: float
    fov_deg: float = 60
    """Horizontal."""


VIEWS = {
    "valley-level": View(138.45, 35.42, 900, 330, 0),
    "lake-level": View(138.75, 35.52, 1500, 190, 0),
    "low-down": View(138.24, 35.66, 5500, 0, -90),
    "5km-oblique": View(138.73, 35.18, 5000, 0, -12),
    "10km-oblique": View(138.85, 35.15, 10_000, 320, -25),
    "high-level": View(138.5, 34.7, 25_000, 0, -8),
    "high-down": View(138.5, 35.5, 70_000, 0, -90),
}
