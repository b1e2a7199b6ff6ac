"""From a path, a folder, a glob or a URL to the files it names."""

import glob
import re
from contextlib import suppress
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.redaction import redacted_address
from ekm_viewer.catalog.description import Location

CATALOG = "data_catalog.xml"
"""A folder that holds it, as a baked one does, opens as that collection."""
JOURNAL = "bake.log"
"""It marks a folder as a bake's, from the bake's first moment."""

_RASTER_ENDINGS = (
    *(".tif", ".tiff", ".hgt", ".hgt.zip", ".dt0", ".dt1", ".dt2", ".asc", ".nc", ".cdf", ".grd"),
    *(".jp2", ".vrt", ".gpkg", ".mbtiles", ".png", ".jpg", ".jpeg", ".img", ".bil", ".dem", ".flt"),
)
_OVERLAY_ENDINGS = (".gpx", ".kml", ".kmz", ".geojson", ".json", ".geojsonl", ".geojsons")
_SIDE_ENDING = re.compile(
    r"(\.(aux\.xml|aux|ovr|msk|rrd|prj|hdr|stx|clr|wld|vat\.dbf|vat\.cpg"
    r"|(tf|tif|tiff|jg|jpg|jpeg|pg|png|j2|bl)w))+$"
)


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def is_overlay(name: str) -> bool:
    return shown(name).lower().endswith(_OVERLAY_ENDINGS)


def is_collection(name: str) -> bool:
    return shown(name).lower().endswith(".xml")


def side_file_owner(path: Path) -> Path | None:
    """For a raster's side file, the raster's path in lower case, with or without its ending."""
    name = path.name.lower()
    if name.removesuffix(".xml").endswith(_RASTER_ENDINGS):  # ArcGIS keeps a.tif.xml.
        owner = name.removesuffix(".xml")
    else:
        owner = _SIDE_ENDING.sub("", name)
    return path.parent / owner if owner != name else None


def shown(location: Location) -> str:
    """For messages. A URL loses all that may be a key."""
    if isinstance(location, Path) or not is_url(location):
        return str(location)
    return redacted_address(location)


def inside(folder: Location, name: str) -> Location:
    """A URL keeps its query, which may hold the key to the whole folder."""
    if isinstance(folder, Path):
        return folder / name
    address, mark, query = folder.partition("#")[0].partition("?")
    return f"{address.rstrip('/')}/{name}{mark}{query}"


def in_any_case(path: Path) -> Path:
    """Collections made on Windows or macOS need not match the letter case of their files."""
    with suppress(OSError, RecursionError):
        if not path.exists() and path.parent != path:
            parent = in_any_case(path.parent)
            if path.name == "..":
                return parent / ".."
            matches = [p for p in parent.iterdir() if p.name.lower() == path.name.lower()]
            if len(matches) == 1:
                return matches[0]
    return path


def raster_files(pattern: str, folder: Path, literal: bool = False) -> tuple[Location, ...]:
    """The files that `pattern` names, relative to `folder`, in a fixed order."""
    if is_url(pattern):
        return (pattern,)
    return _files(pattern, folder, literal, "raster", _RASTER_ENDINGS)


def overlay_files(pattern: str, folder: Path, literal: bool = False) -> tuple[Path, ...]:
    if is_url(pattern):
        raise InputError(f"{shown(pattern)}: an overlay must be a local file. Download it.")
    return _files(pattern, folder, literal, "overlay", _OVERLAY_ENDINGS)


def _files(
    pattern: str, folder: Path, literal: bool, kind: str, endings: tuple[str, ...]
) -> tuple[Path, ...]:
    """A `literal` name is no glob, whatever it holds."""
    try:
        own = Path(pattern).expanduser()
        path = in_any_case(folder / own)
        if path.is_dir():
            found = _among(list(path.rglob("*")), endings)
        elif path.exists():
            return (path,)
        elif not literal and any(character in pattern for character in "*?["):
            # Path.glob takes no absolute pattern, and `folder` must not be read as a pattern.
            names = glob.glob(_caseless(own), root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [folder / name for name in names]
            found = _among(matches, endings) or sorted(m for m in matches if m.is_file())
        else:
            raise InputError(f"{path}: no such file. Check the path.")
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{pattern}: cannot be opened ({error}). Check the path.") from None
    if not found:
        raise InputError(f"{path}: no {kind} file is there. Check the path, or name the files.")
    return tuple(found)


def _caseless(pattern: Path) -> str:
    """So that *.tif finds the .TIF files too."""
    name = re.sub(
        r"\[[^]]*\]|([A-Za-z])",
        lambda match: f"[{match[1].lower()}{match[1].upper()}]" if match[1] else match[0],
        pattern.name,
    )
    return str(pattern.with_name(name))


def _among(paths: list[Path], endings: tuple[str, ...]) -> list[Path]:
    """Leaves out side files, and the hidden ones that macOS puts on shared drives."""
    return sorted(
        path
        for path in paths
        if path.name.lower().endswith(endings)
        and not path.name.startswith(".")
        and not path.is_dir()
    )
