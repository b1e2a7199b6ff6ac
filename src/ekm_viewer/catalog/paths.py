"""From a path, a folder or a glob to the raster files it names."""

import glob
from pathlib import Path

from ekm_viewer.errors import InputError

_RASTER_ENDINGS = (
    *(".tif", ".tiff", ".hgt", ".hgt.zip", ".dt0", ".dt1", ".dt2", ".asc", ".nc", ".cdf"),
    *(".jp2", ".vrt", ".gpkg", ".mbtiles", ".png", ".jpg", ".jpeg", ".img", ".bil", ".dem"),
)


def raster_files(pattern: str, folder: Path) -> list[Path]:
    """The files that `pattern` names, relative to `folder`, in a fixed order."""
    path = folder / Path(pattern).expanduser()
    if path.is_dir():
        found = _rasters_among(list(path.rglob("*")))
    elif path.exists():
        return [path]
    elif any(character in pattern for character in "*?["):
        # Path.glob takes no absolute pattern, and `folder` must not be read as a pattern.
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        matches = [folder / name for name in names]
        found = _rasters_among(matches) or sorted(match for match in matches if match.is_file())
    else:
        raise InputError(f"{path}: no such file. Check the path.")
    if not found:
        raise InputError(f"{path}: no raster file is there. Check the path, or name the files.")
    return found


def _rasters_among(paths: list[Path]) -> list[Path]:
    """Leaves out side files, and the hidden ones that macOS puts on shared drives."""
    return sorted(
        path
        for path in paths
        if path.name.lower().endswith(_RASTER_ENDINGS)
        and not path.name.startswith(".")
        and path.is_file()
    )
