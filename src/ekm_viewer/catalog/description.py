"""What the user asked to see, before any source is opened."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.navigation.camera import Viewpoint

Location = Path | str
"""A string is a URL."""

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees. Across 180°, east is greater than 180."""

Rgb = tuple[int, int, int]

WHOLE_GLOBE: Bounds = (-180.0, -90.0, 180.0, 90.0)


class Role(Enum):
    HEIGHTS = "heights"
    IMAGERY = "imagery"


class Datum(Enum):
    """What heights count from, unless it is a geoid grid of the user's."""

    EGM96 = "egm96"
    ELLIPSOID = "ellipsoid"


class Encoding(Enum):
    """How a tile's colours spell heights."""

    TERRARIUM = "terrarium"
    TERRAIN_RGB = "terrain-rgb"


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A field that is None is left to the source to say."""

    role: Role | None = None
    priority: float = 0
    datum: Datum | Path | None = None
    credit: str = ""
    built_in: bool = False
    """The built-in Earth lies under everything else, whatever the priorities."""
    visible: bool = True
    """A hidden source is opened, and listed, but not drawn."""


@dataclass(frozen=True, kw_only=True)
class BuiltInEntry(Entry):
    """A collection's request for the built-in Earth of a role, which `gather` puts in its place."""

    hidden: tuple[str, ...] = ()
    """Single sources of it that are hidden, by `built_in_name`."""


def built_in_name(entry: Entry) -> str:
    assert isinstance(entry, RasterEntry)
    return Path(entry.files[0]).stem


@dataclass(frozen=True)
class ReadOptions:
    """What the user states about rasters, in place of what the files say."""

    crs: str | None = None
    units: str | None = None
    nodata: float | None = None
    bands: tuple[int, ...] | None = None
    stretch: tuple[float, float] | None = None
    variable: str | None = None
    encoding: Encoding | None = None


@dataclass(frozen=True, kw_only=True)
class RasterEntry(Entry):
    """A file, or the sheets of one map."""

    files: tuple[Location, ...]
    read_options: ReadOptions = ReadOptions()
    named: tuple[Path, str] | None = field(default=None, compare=False)
    """A folder, and the name or glob in it that gave the files: saving keeps to that."""


@dataclass(frozen=True, kw_only=True)
class TilesEntry(Entry):
    template: Location
    """With {z}, {x} and {y}."""
    encoding: Encoding | None = None
    tms: bool = False
    """Whether rows count from the south."""
    min_zoom: int = 0
    max_zoom: int
    tile_size: int = 256
    bounds: Bounds = WHOLE_GLOBE


@dataclass(frozen=True, kw_only=True)
class SectionsEntry(Entry):
    """One resolution of a map in the published EKM format. Pairs are (x, y)."""

    map_name: str
    file_type: str
    partition: Partition
    folder: Path
    pattern: str
    corner_deg: tuple[float, float]
    corner_section: tuple[int, int]
    section_size: tuple[int, int]
    pixel_deg: tuple[float, float]
    top_down: bool


@dataclass(frozen=True, kw_only=True)
class BakedEntry(Entry):
    """One map of a baked folder."""

    datum: Datum | Path | None = Datum.ELLIPSOID
    folder: Location


@dataclass(frozen=True, kw_only=True)
class ProceduralEntry(Entry):
    role: Role | None = Role.HEIGHTS
    priority: float = -1e9
    """Under all real data, so that it fills gaps."""
    seed: int = 0
    amplitude_m: float = 5000.0
    wavelength_m: float = 12000.0
    resolution_m: float = 30.0
    bounds: Bounds = WHOLE_GLOBE


@dataclass(frozen=True, kw_only=True)
class PluginEntry(Entry):
    kind: str
    """The name of the element, and of the entry point."""
    attributes: tuple[tuple[str, str], ...]
    folder: Path
    origin: str
    """The file and line, for messages."""


@dataclass(frozen=True)
class OverlayEntry:
    path: Path
    visible: bool = True
    colour: Rgb | None = None
    """In place of the file's own colours."""
    credit: str = ""


@dataclass(frozen=True)
class Place:
    name: str
    viewpoint: Viewpoint
    built_in: bool = False


@dataclass(frozen=True)
class Collection:
    entries: tuple[Entry, ...] = ()
    places: tuple[Place, ...] = ()
    ellipsoid: Ellipsoid | None = None
    """None leaves it to the rasters."""
    overlays: tuple[OverlayEntry, ...] = ()
    view: Viewpoint | None = None
    """Where the viewer starts."""
