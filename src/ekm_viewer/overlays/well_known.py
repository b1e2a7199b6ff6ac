"""Geometries as well-known binary or text."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ekm_viewer.overlays.builder import NO_GEOMETRY, Builder
from ekm_viewer.overlays.shapes import Kind, Look, Shape

_KINDS: dict[str, Kind] = {"Point": "points", "MultiPoint": "points", "LineString": "line"}


def well_known_shapes(
    spelt: bytes | str | None, look: Look, where: str, builder: Builder
) -> list[Shape]:
    """Nothing, with a note to `builder`, if it is empty or cannot be read."""
    parse = shapely.from_wkt if isinstance(spelt, str) else shapely.from_wkb
    try:
        with np.errstate(all="ignore"):
            geometry = parse(spelt, on_invalid="fix")
    except NotImplementedError:
        cause = "it has curves. Convert it with ogr2ogr -nlt CONVERT_TO_LINEAR."
    except (shapely.errors.ShapelyError, ValueError):
        cause = "its geometry is damaged. Export it again."
    else:
        if geometry is not None and not geometry.is_empty:
            return list(_shapes(geometry, look, where, builder))
        if geometry is not None or spelt is None:
            builder.expect(shapes=1)
            builder.damaged(NO_GEOMETRY)
            return []
        cause = "its geometry is damaged, or of a kind that is not read. Export it again."
    builder.expect(shapes=1)
    builder.skip(lambda: look.error(where, cause))
    return []


def _shapes(geometry: Any, look: Look, where: str, builder: Builder) -> Iterator[Shape]:
    if kind := _KINDS.get(geometry.geom_type):
        runs = [geometry]
    elif geometry.geom_type in ("Polygon", "LinearRing"):
        kind, runs = "outline", list(shapely.get_rings(geometry)) or [geometry]
    else:
        for part in geometry.geoms:
            yield from _shapes(part, look, where, builder)
        return
    for places in map(shapely.get_coordinates, runs):
        builder.expect(len(places), len(places) if kind == "points" else 1)
        yield Shape(kind, places, look, where)
