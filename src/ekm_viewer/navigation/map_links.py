"""Places as web maps hand them out: a map's address, or the two numbers that Google Maps copies."""

import math
import re
from typing import NamedTuple
from urllib.parse import unquote_plus

from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.sphere import wrap_deg

_NUMBER = r"[-+]?\d{1,3}(?:\.\d+)?"
_LAT, _LON, _ZOOM = (rf"(?P<{name}>{_NUMBER})" for name in ("lat", "lon", "zoom"))
_END = r"(?![\w.])"
_PLACES = (
    rf"!3d{_LAT}!4d{_LON}",  # Google's pin, which may lie off the middle of its map.
    rf"[?&]mlat={_LAT}&mlon={_LON}",  # OpenStreetMap's marker.
    rf"yandex\..*[?&]ll={_LON},{_LAT}",
    rf"[?&](?:q|query|ll|center|coordinate|destination|viewpoint)=(?:loc: ?)?{_LAT}, *{_LON}{_END}",
    rf"/@{_LAT},{_LON}",
    rf"/(?:place|search)/{_LAT}, *{_LON}{_END}",
    rf"[?&]cp={_LAT}~{_LON}",  # Bing.
    rf"[#&](?:map=)?{_NUMBER}/{_LAT}/{_LON}",
    rf"[?&]lat={_LAT}&(?:lon|lng)={_LON}",
    rf"[?&](?:lon|lng)={_LON}&lat={_LAT}",
    rf"^geo:{_LAT},{_LON}",
)
_ZOOMS = rf",{_ZOOM}z\b", rf"[?&](?:z|zoom|lvl)={_ZOOM}", rf"[#&](?:map=)?{_ZOOM}/"
_SPAN = re.compile(r"/@[^/]*,(\d{1,9}(?:\.\d+)?)[md]\b")
"""Google's satellite map gives its height in metres, and Google Earth the eye's distance."""
_ADDRESS = re.compile(r"https?://|geo:|[\w-]+(\.[\w-]+)*\.[a-z]{2,}/", re.IGNORECASE)
_COPIED = re.compile(r"\(?(?P<lat>-?\d\d?\.\d{5,}), (?P<lon>-?\d{1,3}\.\d{5,})\)?")
_EQUATOR_M, _TILES_ACROSS_VIEW = 40_075_017.0, 3
_MAX_LENGTH = 4000


class MapPlace(NamedTuple):
    lon_deg: float
    lat_deg: float
    radius_m: float | None = None
    """The radius of what the map showed."""


def parse_map_place(text: str) -> MapPlace | None:
    """None for text of any other kind. An address is only read, and never opened."""
    text = text.strip()[:_MAX_LENGTH].replace("−", "-")
    if not _ADDRESS.match(text):
        match = _COPIED.fullmatch(text)
        return _on_globe(match) if match else None
    text = unquote_plus(text)
    found = (_on_globe(match) for rule in _PLACES if (match := re.search(rule, text)))
    if (place := next(filter(None, found), None)) is None:
        raise InputError(
            "That address holds no position, as a short link does not."
            " Open it in a browser, and copy the address that shows there."
        )
    if span := _SPAN.search(text):
        return place._replace(radius_m=float(span[1]) / 2)
    if zoom := next(filter(None, (re.search(rule, text) for rule in _ZOOMS)), None):
        tile_m = _EQUATOR_M * math.cos(math.radians(place.lat_deg)) / 2 ** abs(float(zoom["zoom"]))
        return place._replace(radius_m=tile_m * _TILES_ACROSS_VIEW / 2)
    return place


def _on_globe(match: re.Match[str]) -> MapPlace | None:
    lon_deg, lat_deg = float(match["lon"]), float(match["lat"])
    is_place = abs(lat_deg) <= 90 and abs(lon_deg) <= 360
    return (
        MapPlace(lon_deg if abs(lon_deg) <= 180 else wrap_deg(lon_deg), lat_deg)
        if is_place
        else None
    )
