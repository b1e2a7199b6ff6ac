"""Collecting a file's features, by the rules that all the formats share."""

import re
from collections import Counter
from pathlib import Path
from unicodedata import normalize

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.sphere import wrap_deg
from ekm_viewer.overlays.features import Line, Overlay, Point, Rgb

_UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f\ud800-\udfff]")
_MAX_LABEL = 1000


class Builder:
    """Places are (n, 2): longitude and latitude."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: list[Line] = []
        self._points: list[Point] = []
        self._warnings: Counter[str] = Counter()
        self._places = self._shapes = 0

    def expect(self, places: int, shapes: int) -> None:
        """A reader says what it has found before it spends memory on it."""
        self._places, self._shapes = self._places + places, self._shapes + shapes
        limits.OVERLAY_POINTS.check(self._places, self.path)
        limits.OVERLAY_SHAPES.check(self._shapes, self.path)

    def warn(self, text: str) -> None:
        self._warnings[text] += 1

    def points(self, places: Doubles, name: str, colour: Rgb | None) -> None:
        name = label(name)
        for lon_deg, lat_deg in places.tolist():
            lon_deg = lon_deg if abs(lon_deg) <= 180 else wrap_deg(lon_deg)
            self._points.append(Point(lon_deg, lat_deg, name, colour))

    def line(
        self,
        places: Doubles,
        name: str,
        colour: Rgb | None,
        is_outline: bool = False,
        is_geodesic: bool = True,
    ) -> None:
        if len(places) < 2:
            self.points(places, name, colour)
            return
        if is_outline and ((places[0] - places[-1]) % 360).any():
            places = np.concatenate([places, places[:1]])
        lon_lat_deg = places.copy()
        if not is_geodesic:
            self._unwrap(lon_lat_deg[:, 0])
        self._lines.append(Line(lon_lat_deg, label(name), colour, is_outline, is_geodesic))

    def overlay(self, format_name: str) -> Overlay:
        warnings = tuple(
            text if count == 1 else f"{text.removesuffix('.')} ({count} times)."
            for text, count in self._warnings.items()
        )
        if not self._lines and not self._points:
            causes = "".join(f" {text}" for text in warnings)
            raise InputError(
                f"{self.path}: it has nothing to draw.{causes}"
                " Export it again with its points, lines or polygons."
            )
        return Overlay(self.path, format_name, tuple(self._lines), tuple(self._points), warnings)

    def _unwrap(self, lon_deg: Doubles) -> None:
        """In place. A leg from −180° to 180° is the edge of a world-wide shape, and stays."""
        legs = np.diff(lon_deg)
        if not (jumps := np.abs(legs) > 180).any():
            return
        on_edge = np.abs(np.abs(lon_deg) - 180) < 1e-6
        if (jumps := jumps & ~(on_edge[:-1] & on_edge[1:])).any():
            lon_deg[1:] -= 360 * np.cumsum(np.rint(legs / 360) * jumps)
            self.warn("A line that jumps more than 180° of longitude is drawn the short way round.")


def label(text: str) -> str:
    """On one line, without the control codes and half characters that JSON can spell."""
    return " ".join(_UNPRINTABLE.sub(" ", normalize("NFC", text[:_MAX_LABEL])).split())


def misplaced(places: Doubles, if_projected: str = "Export it in WGS84.") -> tuple[int, str] | None:
    """The first row that is no longitude and latitude, with the cause and the fix."""
    fits = (np.abs(places) <= (360, 90)).all(axis=1)
    if fits.all():
        return None
    row = int(fits.argmin())
    lon, lat = places[row]
    if not np.isfinite([lon, lat]).all():
        return row, "a longitude or a latitude is not a number. Correct it, or remove the point."
    if abs(lon) <= 90 and abs(lat) <= 180:
        return row, f"the latitude is {lat:.10g}: it seems swapped with the longitude. Swap them."
    return row, f"{lon:.10g}, {lat:.10g} is not a longitude and latitude in degrees. {if_projected}"
