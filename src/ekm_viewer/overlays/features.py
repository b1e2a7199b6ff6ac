"""What an overlay file holds, whatever its format."""

from dataclasses import dataclass
from pathlib import Path

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.description import Rgb as Rgb


@dataclass(frozen=True, eq=False)
class Line:
    """A track, a route, or an outline, whose last point is its first."""

    lon_lat_deg: Doubles
    """(n, 2), with n at least 2."""
    name: str = ""
    colour: Rgb | None = None
    is_outline: bool = False
    is_geodesic: bool = True
    """Whether it takes the shortest way between points. If not, it is straight in longitude and
    latitude as they are given."""
    is_airborne: bool = False
    """Whether its file puts it at heights of its own, which are not kept."""


@dataclass(frozen=True)
class Point:
    lon_deg: float
    lat_deg: float
    name: str = ""
    colour: Rgb | None = None


@dataclass(frozen=True, eq=False)
class Overlay:
    path: Path
    format: str
    lines: tuple[Line, ...] = ()
    points: tuple[Point, ...] = ()
    warnings: tuple[str, ...] = ()
    """What the file holds that is not drawn, or that was assumed."""

    @property
    def has_colours(self) -> bool:
        return any(one.colour for one in self.lines) or any(one.colour for one in self.points)
