"""From a path, a folder, a glob or a URL to the files it names."""

import glob
import re
from contextlib import suppress
from pathlib import Path

from ekm_viewer.catalog.description import Location
from ekm_viewer.errors import InputError

_RASTER_ENDINGS = (
    *(".tif", ".tiff", ".hgt", ".hgt.zip", ".dt0", ".dt1", ".dt2", ".asc", ".nc", ".cdf", ".grd"),
    *(".jp2", ".vrt", ".gpkg", ".mbtiles", ".png", ".jpg", ".jpeg", ".img", ".bil", ".dem", ".flt"),
)


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def shown(location: Location) -> str:
    """For messages. A URL loses its query and its password, which may hold keys."""
    if isinstance(location, Path) or not is_url(location):
        return str(location)
    return re.sub(r"(?<=//)[^/]*@|[?#].*", "", location)


def in_any_case(path: Path) -> Path:
    """Collections made on Windows or macOS need not match the letter case of their files."""
    with suppress(OSError):
        if not path.exists() and path.parent != path:
            parent = in_any_case(path.parent)
            if path.name == "..":
                return parent / ".."
            matches = [p for p in parent.iterdir() if p.name.lower() == path.name.lower()]
            if len(matches) == 1:
                return matches[0]
    return path


def raster_files(pattern: str, folder: Path) -> tuple[Location, ...]:
    """The files that `pattern` names, relative to `folder`, in a fixed order."""
    if is_url(pattern):
        return (pattern,)
    try:
        own = Path(pattern).expanduser()
        path = in_any_case(folder / own)
        if path.is_dir():
            found = _rasters_among(list(path.rglob("*")))
        elif path.exists():
            return (path,)
        elif any(character in pattern for character in "*?["):
            # Path.glob takes no absolute pattern, and `folder` must not be read as a pattern.
            names = glob.glob(_caseless(own), root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [folder / name for name in names]
            found = _rasters_among(matches) or sorted(m for m in matches if m.is_file())
        else:
            raise InputError(f"{path}: no such file. Check the path.")
    except (OSError, RuntimeError) as error:
        raise InputError(f"{pattern}: cannot be opened ({error}). Check the path.") from None
    if not found:
        raise InputError(f"{path}: no raster file is there. Check the path, or name the files.")
    return tuple(found)


def _caseless(pattern: Path) -> str:
    """So that *.tif finds the .TIF files too."""
    name = re.sub(
        r"\[[^]]*\]|([A-Za-z])",
        lambda match: f"[{match[1].lower()}{match[1].upper()}]" if match[1] else match[0],
        pattern.name,
    )
    return str(pattern.with_name(name))


def _rasters_among(paths: list[Path]) -> list[Path]:
    """Leaves out side files, and the hidden ones that macOS puts on shared drives."""
    return sorted(
        path
        for path in paths
        if path.name.lower().endswith(_RASTER_ENDINGS)
        and not path.name.startswith(".")
        and not path.is_dir()
    )
