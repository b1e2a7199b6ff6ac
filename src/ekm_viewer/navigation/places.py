"""Positions as people write them: decimal degrees, or with minutes and seconds."""

import re
from dataclasses import dataclass

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.geodesy.sphere import wrap_deg

_MARKS = str.maketrans("−–—º˚′’‘´″”“()[]", "---°°''''\"\"\"    ")
_WORDS = re.compile(r"(?<![A-Z])(?:NORTH|SOUTH|EAST|WEST)\b")
_DEGREE_WORD = re.compile(r"(?<=\d) ?DEG(?:REES?)?\b")
_FRACTION = r"(?:[.,]\d+|\.)?"
_ANGLE = re.compile(
    r"(?:(?P<label>LAT(?:ITUDE)?|LON(?:G|GITUDE)?|LNG) ?[:=]? ?)?(?P<before>[NSEW]?) ?"
    rf"(?P<sign>[-+]?)(?P<degrees>\d+{_FRACTION}|[.,]\d+)"
    rf"(?:(?: ?[°:] ?| )(?P<minutes>\d\d?{_FRACTION})"
    rf"(?:(?: ?[':] ?| )(?P<seconds>\d\d?{_FRACTION})(?: ?\")?| ?')?| ?°)? ?(?P<after>[NSEW]?)"
)
_BETWEEN = re.compile(r" ?[,;/] ?| |(?<=[NSEW°'\"])|(?=[NSEW])")
_MAX_LENGTH = 200
_FIX = "Write LON,LAT such as -121.76,46.85, or 46°51'10\"N 121°45'37\"W."


@dataclass(frozen=True)
class _Angle:
    label: str
    sides: str
    sign: str
    parts: tuple[float, ...]
    """Degrees, and then any minutes and seconds."""

    @classmethod
    def read(cls, spelt: str) -> "_Angle | None":
        if not (match := _ANGLE.fullmatch(spelt)) or (match["before"] and match["after"]):
            return None
        parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
        if not all(part.isdigit() for part in parts[:-1]):
            return None
        numbers = tuple(float(part.replace(",", ".")) for part in parts)
        return cls(match["label"] or "", match["before"] + match["after"], match["sign"], numbers)

    @property
    def axis(self) -> str | None:
        if self.sides:
            return "latitude" if self.sides in "NS" else "longitude"
        return self._labelled

    @property
    def _labelled(self) -> str | None:
        if not self.label:
            return None
        return "latitude" if self.label.startswith("LAT") else "longitude"

    @property
    def is_signed_twice(self) -> bool:
        return bool(self.sides and self.sign) and self.sign + self.sides not in ("+N", "+E")

    def degrees(self) -> float:
        if self._labelled not in (None, self.axis):
            raise InputError(f"a {self._labelled} cannot be {self.sides}. Change the letter.")
        if max(self.parts[1:], default=0) >= 60:
            raise InputError("it has 60 or more minutes or seconds. Keep them below 60.")
        if self.is_signed_twice:
            raise InputError(f"it has both a sign and {self.sides}. Keep one of them.")
        size = sum(part / 60**index for index, part in enumerate(self.parts))
        return -size if self.sign == "-" or self.sides in ("S", "W") else size


def parse_angle(text: str, axis: str) -> float:
    """One `longitude` or `latitude`, in degrees. Its range is not checked."""
    angle = _Angle.read(_spelt(text)) if len(text) <= _MAX_LENGTH else None
    if angle is None or angle.axis not in (None, axis):
        raise InputError(f"'{text}' is not a {axis}. Write degrees, such as -107.25.")
    try:
        return angle.degrees()
    except InputError as error:
        raise InputError(f"'{text}' is not a {axis}: {error}") from None


def parse_position(text: str) -> tuple[float, float]:
    """Longitude (within ±180°) and latitude. Bare numbers are LON,LAT unless they cannot be."""
    with prefixed(f"'{text}' is not a position"):
        first, second = _halves(_spelt(text))
        if first.axis and first.axis == second.axis:
            raise InputError(f"it has two {first.axis}s. Give one with N or S and one with E or W.")
        lon_deg, lat_deg = first.degrees(), second.degrees()
        only_swapped = not (first.axis or second.axis) and abs(lon_deg) <= 90 < abs(lat_deg)
        if first.axis == "latitude" or second.axis == "longitude" or only_swapped:
            lon_deg, lat_deg = lat_deg, lon_deg
        if abs(lon_deg) > 360 or abs(lat_deg) > 90:
            raise InputError(
                "it is not on the globe. Give a longitude from -180 to 180 and a latitude from"
                " -90 to 90."
            )
    return (lon_deg if abs(lon_deg) <= 180 else wrap_deg(lon_deg)), lat_deg


def format_position(lon_deg: float, lat_deg: float, dms: bool) -> str:
    """The latitude first, as is usual with letters, and to about a foot."""
    lon_deg = lon_deg if abs(lon_deg) <= 180 else wrap_deg(lon_deg)
    return f"{_written(lat_deg, 'NS', dms)} {_written(lon_deg, 'EW', dms)}"


def _written(angle_deg: float, sides: str, dms: bool) -> str:
    # Rounding once, to whole units of the last digit, leaves nothing to carry.
    units = int(abs(angle_deg) * (360_000 if dms else 1_000_000) + 0.500001)
    side = sides[1] if angle_deg < 0 and units else sides[0]
    if not dms:
        return f"{units / 1e6:.6f}°{side}"
    minutes, hundredths = divmod(units, 6000)
    return f"{minutes // 60}°{minutes % 60:02}'{hundredths / 100:05.2f}\"{side}"


def _spelt(text: str) -> str:
    plain = _DEGREE_WORD.sub("°", text.upper().translate(_MARKS).replace("''", '"'))
    return " ".join(_WORDS.sub(lambda word: word[0][0], plain).split())


def _halves(spelt: str) -> tuple[_Angle, _Angle]:
    """Commas and spaces may lie within an angle or between two, so every cut is tried."""
    readings = set()
    for cut in _BETWEEN.finditer(spelt if len(spelt) <= _MAX_LENGTH else ""):
        left, right = spelt[: cut.start()].strip(), spelt[cut.end() :].strip()
        if "." in spelt and "," in left + right:
            continue
        if (first := _Angle.read(left)) and (second := _Angle.read(right)):
            readings.add((first, second))
    readings = {pair for pair in readings if not any(a.is_signed_twice for a in pair)} or readings
    alike = {pair for pair in readings if len(pair[0].parts) == len(pair[1].parts)}
    # Unlike halves need marks or letters: a third bare number is more likely a height.
    readings = alike or {pair for pair in readings if "°" in spelt or all(a.axis for a in pair)}
    if len(readings) > 1:
        raise InputError("it can be read in several ways. Put a semicolon between its halves.")
    if not readings:
        raise InputError(f"it does not read as two angles. {_FIX}")
    return readings.pop()
