"""Finding which tiles a local folder has."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.providers.grid.projection import MercatorProjection

_FIELD = re.compile(r"\{[xyz]\}")


def find_tiles(template: Path, possible: range, tms: bool) -> tuple[list[int], Bounds]:
    """The zooms that are there, and the bounds of the first."""
    folder = next(parent for parent in template.parents if not _FIELD.search(str(parent)))
    pattern = template.relative_to(folder).as_posix()

    def patterns(zoom: int) -> tuple[str, str]:
        """To list the files of a zoom, and to read their names."""
        at_zoom = pattern.replace("{z}", str(zoom))
        rule = (
            re.escape(at_zoom)
            .replace(r"\{x\}", r"(?P<x>\d+)", 1)
            .replace(r"\{y\}", r"(?P<y>\d+)", 1)
        )
        listing = re.sub(r"(\{[xy]\})+", "*", glob.escape(at_zoom))
        return listing, re.sub(r"\\\{[xy]\\\}", r"\\d+", rule)

    def tiles(zoom: int) -> Iterator[tuple[int, int]]:
        """A file whose numbers lie beyond the zoom's last tile is none."""
        listing, rule = patterns(zoom)
        for path in folder.glob(listing):
            name = re.fullmatch(rule, path.relative_to(folder).as_posix())
            if name and max(place := (int(name["x"]), int(name["y"]))) < 1 << zoom:
                yield place

    try:
        zooms = [z for z in possible if any(tiles(z))]
        found = np.array(list(tiles(zooms[0])) if zooms else [])
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{template}: cannot be searched ({error}). Check the path.") from None
    if not found.size:
        raise InputError(f"{template}: no tile is there. Check the path and the zooms.")
    (x0, y0), (x1, y1) = found.min(axis=0) / 2 ** zooms[0], (found.max(axis=0) + 1) / 2 ** zooms[0]
    rows = [1 - y0, 1 - y1] if tms else [y1, y0]
    lon, lat = MercatorProjection().inverse(np.array([x0, x1]), np.array(rows))
    return zooms, (float(lon[0]), float(lat[0]), float(lon[1]), float(lat[1]))
