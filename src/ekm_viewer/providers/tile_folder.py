"""Finding which tiles a local folder has."""

import glob
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.providers.tiles.grid import MERCATOR, Box, TileGrid
from ekm_viewer.providers.tiles.template import ANY_ENDING, ENDINGS, filled, fixed_folder

Place = tuple[int, int]
"""The column and the row in a tile's name."""

_FIELD = re.compile(r"(\{(?:[xyq]|ext)\})")


def find_tiles(
    template: Path, possible: range, tms: bool, grid: TileGrid = MERCATOR
) -> tuple[list[int], Bounds]:
    """The zooms that are there, and the bounds of the first."""
    zooms = [zoom for zoom in possible if any(list_tiles(template, zoom, grid))]
    if not zooms:
        raise InputError(f"{template}: no tile is there. Check the path and the zooms.")
    return zooms, grid.bounds(box_around(list_tiles(template, zooms[0], grid), zooms[0], tms))


def list_tiles(template: Path, zoom: int, grid: TileGrid) -> Iterator[Place]:
    """A file whose numbers lie beyond the zoom's last tile is none."""
    folder = fixed_folder(template)
    pieces = _FIELD.split(template.relative_to(folder).as_posix().replace("{z}", str(zoom)))
    wildcards = {"{x}": "*", "{y}": "*", "{q}": "[0-3]" * zoom, ANY_ENDING: "*"}
    listing = re.sub(r"\*+", "*", "".join(wildcards.get(p, glob.escape(p)) for p in pieces))
    groups = {"{x}": r"\d+", "{y}": r"\d+", "{q}": "[0-3]*", ANY_ENDING: "|".join(ENDINGS)}
    rule = re.compile("".join(f"({groups[p]})" if p in groups else re.escape(p) for p in pieces))
    try:
        for path in folder.glob(listing) if listing else ():
            if name := rule.fullmatch(path.relative_to(folder).as_posix()):
                place = _place(dict(zip(pieces[1::2], name.groups(), strict=True)))
                if grid.holds(zoom, *place):
                    yield place
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{template}: cannot be searched ({error}). Check the path.") from None


def tile_file(template: Path, zoom: int, x: int, y: int, tms: bool = False) -> Path | None:
    name = filled(template, zoom, x, y, tms)
    paths = dict.fromkeys(Path(name.replace(ANY_ENDING, ending)) for ending in ENDINGS)
    return next((path for path in paths if path.exists()), None)


def box_around(places: Iterable[Place], zoom: int, tms: bool) -> Box:
    found = np.array(list(places))
    (x0, y0), (x1, y1) = found.min(axis=0) / 2**zoom, (found.max(axis=0) + 1) / 2**zoom
    return (x0, 1 - y1, x1, 1 - y0) if tms else (x0, y0, x1, y1)


def _place(fields: dict[str, str]) -> Place:
    if "{q}" not in fields:
        return int(fields["{x}"]), int(fields["{y}"])
    x = y = 0
    for digit in map(int, fields["{q}"]):
        x, y = 2 * x + digit % 2, 2 * y + digit // 2
    return x, y
