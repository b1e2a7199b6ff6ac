"""Where the sun is, by the short solar theory that goes by Meeus's name. Good to about 0.01°."""

import math
import re
from datetime import UTC, date, datetime

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.sidereal import days_since_j2000, mean_sidereal_deg
from ekm_viewer.geodesy.sphere import unit_vector

DEFAULT_ALTITUDE_RAD, _AZIMUTH_RAD = math.radians(23), math.radians(275)
_AXIS, _CALM_RAD = unit_vector(0.0, math.radians(82)), 0.01
_DATE = re.compile(r"\d{4}-?\d\d-?\d\d")


def sun_ecef(time: datetime) -> Doubles:
    """The unit vector from the Earth's centre to the sun, at an aware time."""
    days = days_since_j2000(time)
    centuries = days / 36525
    anomaly = math.radians(357.52911 + 35999.05029 * centuries)
    node = math.radians(125.04 - 1934.136 * centuries)
    nutation_deg, aberration_deg = -0.00478 * math.sin(node), -0.00569
    mean_deg = 280.46646 + (36000.76983 + 0.0003032 * centuries) * centuries
    centre_deg = (
        (1.914602 - 0.004817 * centuries) * math.sin(anomaly)
        + (0.019993 - 0.000101 * centuries) * math.sin(2 * anomaly)
        + 0.000289 * math.sin(3 * anomaly)
    )
    ecliptic = math.radians(mean_deg + centre_deg + nutation_deg + aberration_deg)
    obliquity = math.radians(23.439291 - 0.0130042 * centuries + 0.00256 * math.cos(node))
    ascension = math.atan2(math.cos(obliquity) * math.sin(ecliptic), math.cos(ecliptic))
    declination = math.asin(math.sin(obliquity) * math.sin(ecliptic))
    sidereal_deg = mean_sidereal_deg(days) + nutation_deg * math.cos(obliquity)
    return unit_vector(ascension - math.radians(sidereal_deg % 360), declination)


def default_sun(normal: Doubles) -> Doubles:
    """The light of a relief map: at every place from the west-north-west, and low.

    Such a direction must be undefined at two places. They are moved off the poles, to the Fram
    Strait and the Ross Ice Shelf, where nothing casts a shadow. There the sun rises to the zenith.
    """
    north = _AXIS - (_AXIS @ normal) * normal
    (a, b, c), (x, y, z) = north.tolist(), normal.tolist()
    east = np.array([b * z - c * y, c * x - a * z, a * y - b * x])
    level = math.sin(_AZIMUTH_RAD) * east + math.cos(_AZIMUTH_RAD) * north
    sun = level / max(math.hypot(a, b, c), _CALM_RAD) + math.tan(DEFAULT_ALTITUDE_RAD) * normal
    return np.asarray(sun / math.hypot(*sun.tolist()))


def parse_time(text: str) -> datetime:
    """ISO 8601 or `now`, as a time in UTC. No zone means UTC, and a date alone means noon."""
    spelt = text.strip().upper().replace("−", "-").removesuffix("UTC").rstrip()
    if spelt == "NOW":
        return datetime.now(UTC)
    try:
        if _DATE.fullmatch(spelt):
            spelt = f"{date.fromisoformat(spelt)}T12:00"
        # Python takes any character after the date for a T, and would read a zone as the time.
        if not re.fullmatch(rf"{_DATE.pattern}[T ].+", spelt):
            raise ValueError
        time = datetime.fromisoformat(spelt)
        return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError) as error:
        cause = f" ({error})" if re.search("must be|out of range", str(error)) else ""
        raise InputError(
            f"'{text}' is not a time{cause}. Write 2024-06-21T18:30Z, 2024-06-21T11:30-07:00,"
            " a date alone, or now."
        ) from None
