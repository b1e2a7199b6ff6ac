"""Geometries as well-known binary or text."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from ekm_viewer.base import limits
from ekm_viewer.overlays.builder import NO_GEOMETRY, Builder
from ekm_viewer.overlays.shapes import Kind, Look, Shape

_KINDS: dict[str, Kind] = {"Point": "points", "MultiPoint": "points", "LineString": "line"}


def well_known_shapes(
    spelt: bytes | str | None, look: Look, where: str, builder: Builder
) -> list[Shape]:
    """Nothing, with a note to `builder`, if it is empty or cannot be read."""
    parse = shapely.from_wkt if isinstance(spelt, str) else shapely.from_wkb
    try:
        if spelt and _is_too_deep(spelt):
            raise limits.NESTING.error(where)
        with np.errstate(all="ignore"):
            geometry = parse(spelt, on_invalid="fix")
    except NotImplementedError:
        cause = "it has curves. Convert it with ogr2ogr -nlt CONVERT_TO_LINEAR."
    except (shapely.errors.ShapelyError, ValueError, struct.error):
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


def _is_too_deep(spelt: bytes | str) -> bool:
    """GEOS would overflow its stack, and end the process."""
    if isinstance(spelt, str):
        codes = np.frombuffer(spelt.encode(errors="replace"), np.uint8)
        brackets = codes[(codes == ord("(")) | (codes == ord(")"))]
        return bool(np.cumsum(np.where(brackets == ord("("), 1, -1)).max() > limits.NESTING.most)
    at, unread = 0, [1]
    while 0 < len(unread) <= limits.NESTING.most:
        if not unread[-1]:
            unread.pop()
            continue
        unread[-1] -= 1
        word = {b"\0": ">I", b"\1": "<I"}.get(spelt[at : at + 1])
        if word is None:
            raise ValueError
        (code,) = struct.unpack_from(word, spelt, at + 1)
        thousands, kind = divmod(code & 0xFFFF, 1000)
        if not 1 <= kind <= 7:
            raise NotImplementedError if 8 <= kind <= 12 else ValueError
        has_z, has_m = thousands in (1, 3) or code >> 31, thousands in (2, 3) or code >> 30 & 1
        point_bytes, at = 8 * (2 + has_z + has_m), at + 5 + 4 * (code >> 29 & 1)
        count = 1
        if kind >= 3:
            (count,), at = struct.unpack_from(word, spelt, at), at + 4
        if kind == 1:
            at += point_bytes
        elif kind <= 3:
            for _ in range(count):
                at += 4 + point_bytes * struct.unpack_from(word, spelt, at)[0]
        else:
            unread.append(count)
    return bool(unread)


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
