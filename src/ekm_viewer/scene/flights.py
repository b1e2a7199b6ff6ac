"""The flight that a file stands for: its keyframes, or a chase along its track."""

import math
from pathlib import Path

import numpy as np

from ekm_viewer.arrays import Doubles
from ekm_viewer.errors import InputError
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.geodesy.sphere import angle_between, normal_at
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.navigation.flight_file import read_flight
from ekm_viewer.navigation.following import follow
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.overlays.reading import read_overlay
from ekm_viewer.streaming.ground import Ground

_TRACK_ENDINGS = (".gpx", ".kml", ".kmz", ".geojson")
_CELLS_ALONG = 2000
"""The ground is read at a level that puts no more than this many cells along a track."""
DURATION_RANGE_S = (0.01, 1e6)


def is_track(path: Path) -> bool:
    return path.suffix.lower() in _TRACK_ENDINGS


def open_flight(
    path: Path, ground: Ground, fov_deg: float, duration_s: float | None = None
) -> Flight:
    """A track waits for the ground along it."""
    if duration_s is not None and not DURATION_RANGE_S[0] <= duration_s <= DURATION_RANGE_S[1]:
        raise InputError(f"A flight cannot last {duration_s:g} s. Give a duration such as 30.")
    if is_track(path):
        return following(read_overlay(path), ground, fov_deg, duration_s)
    flight = read_flight(path, fov_deg)
    return flight if duration_s is None else flight.lasting(duration_s)


def following(
    overlay: Overlay, ground: Ground, fov_deg: float, duration_s: float | None = None
) -> Flight:
    """Along the longest line, with the other segments of the same track."""
    if not (lines := [line for line in overlay.lines if not line.is_outline] or overlay.lines):
        raise InputError(f"{overlay.path}: it has no line to follow. Give a track or a route.")
    longest = max(lines, key=lambda line: _length_rad(line.lon_lat_deg))
    # An unnamed GPX track has segments too; unnamed lines of other formats are not related.
    joins = bool(longest.name) or overlay.path.suffix.lower() == ".gpx"
    own = [line for line in lines if line is longest or (joins and line.name == longest.name)]
    points = np.concatenate([line.lon_lat_deg for line in own])
    level = max(math.floor(level_of(max(_length_rad(points), 1e-6) / _CELLS_ALONG)), 2)
    try:
        return follow(
            points,
            ground.ellipsoid,
            lambda normals: ground.heights_m(normals, level),
            fov_deg,
            duration_s,
        )
    except InputError as error:
        raise InputError(f"{overlay.path}: {error}") from None


def _length_rad(lon_lat_deg: Doubles) -> float:
    normals = normal_at(*lon_lat_deg.T)
    return float(angle_between(normals[1:], normals[:-1]).sum())
