"""Telling a folder of z/x/y tiles from other folders, by a few of its names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.providers.tiles.entry import MAX_ZOOM
from ekm_viewer.providers.tiles.metadata import TILE_MAP, has_metadata
from ekm_viewer.providers.tiles.template import ANY_ENDING, ENDINGS

_NUMBER = "(?:0|[1-9][0-9]{0,7})"
_TILE = re.compile(rf"{_NUMBER}(@\dx)?\.({'|'.join(ENDINGS)}|pbf|mvt)", re.IGNORECASE)
_WORLD_FILE = re.compile(r"\.(pgw|pngw|jgw|jpgw|jpegw|wpw|wld)$", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"\.(html?|js|css|json|xml|kml|mapml|txt|md|log|ini|db|ico|svg|png|jpe?g|webp|sh|bat|py)$"
    r"|^[^.]*$|^\.",
    re.IGNORECASE,
)
_COLUMNS = 8
"""Of each zoom, that are looked into."""
_NAMES = 256


def folder_template(path: Path) -> Path | None:
    """None unless it is a folder of tiles, or the tilemapresource.xml in one."""
    with suppress(OSError, RuntimeError, ValueError):
        path = path.expanduser()
        folder = path.parent if path.name == TILE_MAP else path
        zooms = [folder / str(z) for z in range(MAX_ZOOM + 1) if (folder / str(z)).is_dir()]
        files = [file for zoom in zooms for file in _some_files(zoom)]
        tiles = [name for file in files if (name := _TILE.fullmatch(file.name))]
        if not tiles or (not has_metadata(folder) and _holds_rasters(folder, zooms, files)):
            return None
        if not (pictures := [name for name in tiles if name[2].lower() in ENDINGS]):
            raise InputError(
                f"{folder}: it holds vector tiles, which are not drawn."
                " Use PNG, JPEG or WebP tiles."
            )
        scale = max(name[1] or "" for name in pictures)
        first, *others = {name[2] for name in pictures if (name[1] or "") == scale}
        return folder / "{z}" / "{x}" / f"{{y}}{scale}.{ANY_ENDING if others else first}"
    return None


def _some_files(zoom: Path) -> Iterator[Path]:
    """From columns across the zoom: some tilers keep PNG for the rim, and JPEG for the rest."""
    columns = sorted(one.name for one in zoom.iterdir() if re.fullmatch(_NUMBER, one.name))
    for name in columns[:: -(-len(columns) // _COLUMNS) or 1]:
        if (zoom / name).is_dir():
            yield from islice((zoom / name).iterdir(), _NAMES)


def _holds_rasters(folder: Path, zooms: list[Path], files: list[Path]) -> bool:
    """Whether the numbered pictures say where they lie, or other data lies beside them."""
    for side_file in islice((file for file in files if file.name.endswith(".aux.xml")), 1):
        with side_file.open("rb") as file:
            if b"<GeoTransform>" in file.read(1 << 16):
                return True
    others = [one for one in folder.iterdir() if one not in zooms and one.name[0] != "."]
    for other in [one for one in others[:_NAMES] if one.is_dir()]:
        others += islice(other.rglob("*"), _NAMES)
    return any(
        _WORLD_FILE.search(file.name) or file.suffix.lower() in (".tif", ".tiff") for file in files
    ) or any(not _NOT_DATA.search(one.name) and not one.is_dir() for one in others)
