"""What the user asked to see, before any raster is opened."""

from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from ekm_viewer.navigation.camera import Viewpoint

METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us-ft", "ftus", "foot_us", "us survey foot", "us survey feet"), 1200 / 3937),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1000.0),
}


class Role(Enum):
    HEIGHTS = "heights"
    IMAGERY = "imagery"


class Datum(Enum):
    """What heights count from, unless it is a geoid grid of the user's."""

    EGM96 = "egm96"
    ELLIPSOID = "ellipsoid"


@dataclass(frozen=True)
class RasterEntry:
    """One raster file. A field that is None is taken from the file."""

    path: Path
    role: Role | None = None
    priority: int = 0
    metres_per_unit: float | None = None
    datum: Datum | Path = Datum.EGM96
    crs: str | None = None
    credit: str = ""
    built_in: bool = False
    """The built-in Earth lies under everything else, whatever the priorities."""


@dataclass(frozen=True)
class Place:
    name: str
    viewpoint: Viewpoint


@dataclass(frozen=True)
class Collection:
    entries: tuple[RasterEntry, ...] = ()
    places: tuple[Place, ...] = ()
