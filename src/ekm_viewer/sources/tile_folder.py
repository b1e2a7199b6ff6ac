"""Finding which tiles a local folder has."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ekm_viewer.catalog.description import WHOLE_GLOBE, TilesEntry
from ekm_viewer.errors import InputError
from ekm_viewer.sources.grid.projection import MercatorProjection


def fitted_to_folder(entry: TilesEntry) -> TilesEntry:
    """With the zooms that are there, and the bounds of the first unless others are stated."""
    template = Path(entry.template)
    folder = next(parent for parent in template.parents if "{" not in str(parent))
    pattern = template.relative_to(folder).as_posix()

    def patterns(zoom: int) -> tuple[str, str]:
        """To list the files of a zoom, and to read their names."""
        at_zoom = pattern.replace("{z}", str(zoom))
        rule = (
            re.escape(at_zoom)
            .replace(r"\{x\}", r"(?P<x>\d+)", 1)
            .replace(r"\{y\}", r"(?P<y>\d+)", 1)
        )
        return re.sub(r"(\{[xy]\})+", "*", at_zoom), re.sub(r"\\\{[xy]\\\}", r"\\d+", rule)

    zooms = [
        z for z in range(entry.min_zoom, entry.max_zoom + 1) if any(folder.glob(patterns(z)[0]))
    ]
    listing, rule = patterns(zooms[0] if zooms else 0)
    names = (
        re.fullmatch(rule, path.relative_to(folder).as_posix()) for path in folder.glob(listing)
    )
    found = np.array([(int(name["x"]), int(name["y"])) for name in names if name])
    if not zooms or not found.size:
        raise InputError(f"{template}: no tile is there. Check the path and the zooms.")
    (x0, y0), (x1, y1) = found.min(axis=0) / 2 ** zooms[0], (found.max(axis=0) + 1) / 2 ** zooms[0]
    rows = [1 - y0, 1 - y1] if entry.tms else [y1, y0]
    lon, lat = MercatorProjection().inverse(np.array([x0, x1]), np.array(rows))
    own = float(lon[0]), float(lat[0]), float(lon[1]), float(lat[1])
    bounds = own if entry.bounds == WHOLE_GLOBE else entry.bounds
    return replace(entry, min_zoom=zooms[0], max_zoom=zooms[-1], bounds=bounds)
