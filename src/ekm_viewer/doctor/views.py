"""Known views, each checked against what geometry says that it shows."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ekm_viewer.api.globe import Globe
from ekm_viewer.base.arrays import Bytes, Doubles
from ekm_viewer.catalog.style import Style
from ekm_viewer.doctor import grounds, ideal
from ekm_viewer.doctor.finding import Finding, verdict
from ekm_viewer.doctor.grounds import HILLS_LAT_DEG, HILLS_LON_DEG, hill_heights_m
from ekm_viewer.navigation.camera import Camera

_SIZE = (320, 240)
_PLAIN = Style(plain=True)
_COLOUR_SLACK = 16
"""Of 255, for filtering and BC1."""
_MAX_WRONG_SHARE = 0.005
_MESH_SLACK_PX = 3
"""More than any preset's screen-space error."""
_MIN_CORRELATION = 0.9

_FROM_ORBIT = {
    "globe": Camera(170, 20, 12_000e3, 30, -90),
    "north pole": Camera(40, 90, 5_000e3, 0, -90),
    "south pole": Camera(-60, -70, 5_000e3, 180, -80),
}
_CLOSE = Camera(grounds.SEAMS_LON_DEG, grounds.SEAMS_LAT_DEG, 3, 50, -70)
_AT_HILLS = Camera(HILLS_LON_DEG, HILLS_LAT_DEG - 0.028, 1800, 0, -38)
_OVER_HILLS = Camera(HILLS_LON_DEG, HILLS_LAT_DEG, 5000, 30, -90)
_LINE_LON_DEG, _MAGENTA = HILLS_LON_DEG - 0.004, (255, 0, 255)
# At the equinox the sun is over the equator, and 7.4 minutes behind the clock.
_AFTERNOON = datetime(2026, 3, 20, 15, tzinfo=UTC)
_SUN = ideal.direction(-45 + 7.4 / 4, 0.0)


def views(preset: Any) -> Iterator[Finding]:
    with Globe(base=False, quality=preset) as globe:
        grounds.add_world(globe)
        for name, camera in _FROM_ORBIT.items():
            colours = grounds.world_colours(*ideal.level_ground(camera, _SIZE))
            yield _compared(name, _plain(globe, camera), np.nan_to_num(colours), 1)

        grounds.add_photo(globe)
        colours = grounds.photo_colours(*ideal.level_ground(_CLOSE, _SIZE))
        yield _compared("photo from 3 m", _plain(globe, _CLOSE), colours, 1)

        grounds.add_hills(globe, hill_heights_m, grounds.hill_colours)
        colours = grounds.hill_colours(*_on_hills(_AT_HILLS))
        yield _compared("hills", _plain(globe, _AT_HILLS), colours, _MESH_SLACK_PX)

        grounds.add_hills(globe, grounds.grey)
        lon_deg, lat_deg = _on_hills(_OVER_HILLS)
        yield _hillshade(globe, lon_deg, lat_deg)
        yield _sky(globe)
        yield _line(globe, lon_deg)


def _plain(globe: Globe, camera: Camera) -> Bytes:
    return globe.render(camera, size=_SIZE, style=_PLAIN)


def _on_hills(camera: Camera) -> tuple[Doubles, Doubles]:
    return ideal.hilly_ground(camera, _SIZE, hill_heights_m, grounds.HILLS_TOP_M)


def _compared(name: str, picture: Bytes, expected: Doubles, slack_px: int) -> Finding:
    """A pixel is wrong if it lies outside the range that is expected within `slack_px` of it."""
    low = high = np.pad(expected, [(slack_px,) * 2] * 2 + [(0, 0)], mode="edge")
    for axis in (0, 1):
        low = sliding_window_view(low, 2 * slack_px + 1, axis).min(axis=-1)
        high = sliding_window_view(high, 2 * slack_px + 1, axis).max(axis=-1)
    is_right = (picture >= low - _COLOUR_SLACK) & (picture <= high + _COLOUR_SLACK)
    wrong = 1 - is_right.all(axis=-1).mean()
    text = f"{wrong:.2%} of the pixels are wrong; {_MAX_WRONG_SHARE:.1%} may be"
    return verdict(name, wrong <= _MAX_WRONG_SHARE, text)


def _hillshade(globe: Globe, lon_deg: Doubles, lat_deg: Doubles) -> Finding:
    """Grey ground is brighter the more it faces the sun."""
    here, east, north = (
        ideal.ecef(lon_deg + x, lat_deg + y, hill_heights_m(lon_deg + x, lat_deg + y))
        for x, y in ((0, 0), (1e-5, 0), (0, 1e-5))
    )
    normals = np.cross(east - here, north - here)
    facing = np.maximum(normals @ _SUN / np.linalg.norm(normals, axis=-1), 0)
    light = globe.render(_OVER_HILLS, size=_SIZE, style=Style(time=_AFTERNOON)).mean(axis=-1)
    correlation = np.corrcoef(facing.ravel(), light.ravel())[0, 1] if np.ptp(light) else 0.0
    text = f"it follows Lambert's law with r = {correlation:.3f}; {_MIN_CORRELATION} is the least"
    return verdict("hillshade", correlation >= _MIN_CORRELATION, text)


def _sky(globe: Globe) -> Finding:
    """Air scatters blue the most, and more of all colours toward the horizon."""
    camera = Camera(HILLS_LON_DEG, HILLS_LAT_DEG, 1500, 0, 25)
    picture = globe.render(camera, size=_SIZE, style=Style(time=_AFTERNOON))
    high, low = picture[:20].mean(axis=(0, 1)), picture[-40:-20].mean(axis=(0, 1))
    is_right = high[0] < high[1] < high[2] > high[0] + 30 and low.sum() > high.sum()
    high_text, low_text = (" ".join(f"{value:.0f}" for value in rgb) for rgb in (high, low))
    text = f"RGB {high_text} above and {low_text} below; it should be blue, and paler below"
    return verdict("sky", is_right, text)


def _line(globe: Globe, lon_deg: Doubles) -> Finding:
    """A meridian over the hills shows all along, and nowhere else."""
    ends = [[_LINE_LON_DEG, HILLS_LAT_DEG + side] for side in (-0.05, 0.05)]
    geometry = {"type": "LineString", "coordinates": ends}
    globe.add({"type": "Feature", "geometry": geometry, "properties": {"stroke": "#ff00ff"}})
    is_drawn = np.abs(_plain(globe, _OVER_HILLS) - np.array(_MAGENTA)).max(axis=-1) < 60
    away_px = np.abs(lon_deg - _LINE_LON_DEG) / np.hypot(*np.gradient(lon_deg))
    shown = is_drawn[away_px < 0.5].mean()
    stray = int(is_drawn[away_px > 2 + _MESH_SLACK_PX].sum())
    text = f"{shown:.0%} of it is in its place, and {stray} pixels are astray"
    return verdict("line", shown >= 0.9 and not stray, text)
