"""GeoJSON: one object, or a sequence of them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.base.files import check_json, decode
from ekm_viewer.catalog.values import choice
from ekm_viewer.overlays.builder import Builder, label, misplaced
from ekm_viewer.overlays.colours import css_colour
from ekm_viewer.overlays.crs import crs_code, in_degrees
from ekm_viewer.overlays.features import Rgb

_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
"""How many lists lie around a position."""
_PLACE = np.dtype((np.float64, 2))
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_BETWEEN = re.compile(r"[\s\x1e\ufeff]*")  # RFC 8142 puts a record separator before each object.
_IF_PROJECTED = 'If it is projected, export it in WGS84, or add "crs": "EPSG:..." with its code.'


@dataclass(frozen=True, slots=True)
class _Context:
    """What an object takes from those around it."""

    where: str
    crs: str | None = None
    name: str = ""
    stroke: Rgb | None = None
    marker: Rgb | None = None
    fill: Rgb | None = None
    depth: int = 0

    def error(self, message: object) -> InputError:
        name = f" ({label(self.name)[:60]!r})" if self.name else ""
        return InputError(f"{self.where}{name}: {message}")


@dataclass(slots=True)
class _Shape:
    kind: str
    places: Doubles
    context: _Context


def read_geojson(data: bytes, builder: Builder) -> None:
    shapes: list[_Shape] = []
    check_json(text := decode(data, builder.path), builder.path)
    for where, value in _values(text, builder.path):
        if isinstance(value, dict) and "keyframes" in value:
            raise InputError(f"{where}: it is a flight, and no source. Give it with --flight.")
        if isinstance(value, list):
            value = {"type": "FeatureCollection", "features": value}
        shapes += _shapes(value, _Context(where), builder)
    projected: dict[str, list[_Shape]] = defaultdict(list)
    for shape in shapes:
        if shape.context.crs:
            projected[shape.context.crs].append(shape)
    for code, group in projected.items():
        _reproject(group, code, builder)
    for shape in shapes:
        context = shape.context
        if fault := misplaced(shape.places, _IF_PROJECTED):
            raise context.error(fault[1])
        if shape.kind.endswith("Point"):
            builder.points(shape.places, context.name, context.marker)
        else:
            is_outline = shape.kind.endswith("Polygon")
            colour = context.stroke or (context.fill if is_outline else None)
            builder.line(shape.places, context.name, colour, is_outline, is_geodesic=False)


def _values(text: str, path: Path) -> Iterator[tuple[str, Any]]:
    """Each with where it is, for messages."""

    def skip(position: int) -> int:
        return match.end() if (match := _BETWEEN.match(text, position)) else position

    # Whole numbers are read as text is: names keep their digits, and none is too long to read.
    decoder = json.JSONDecoder(strict=False, parse_int=str)
    first = start = skip(0)
    line = 1 + text.count("\n", 0, start)
    while start < len(text):
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: broken JSON ({error.msg.lower()}, column"
                f" {error.colno}). Check the commas, brackets and quotes there."
            ) from None
        end = skip(end)
        yield str(path) if (start, end) == (first, len(text)) else f"{path}, line {line}", value
        line, start = line + text.count("\n", start, end), end


def _shapes(value: Any, context: _Context, builder: Builder) -> Iterator[_Shape]:
    if not isinstance(value, dict) or not isinstance(value.get("type"), str):
        raise context.error('it is JSON, but has no "type" as GeoJSON has. Export it as GeoJSON.')
    limits.NESTING.check(context.depth, builder.path)
    if value["type"] == "Topology":
        raise context.error("it is TopoJSON. Convert it to GeoJSON, with ogr2ogr for one.")
    try:
        kind = choice(value["type"].strip(), [*_MEMBERS, "Feature", *_DEPTHS], "a GeoJSON type")
        if value.get("crs"):
            context = replace(context, crs=crs_code(value["crs"]))
    except InputError as error:
        raise context.error(error) from None
    if kind == "Feature":
        if value.get("geometry") is None:
            builder.warn("A feature without a geometry is not drawn.")
        else:
            yield from _shapes(
                value["geometry"], _styled(context, value.get("properties")), builder
            )
        return
    key = _MEMBERS.get(kind, "coordinates")
    if not isinstance(members := value.get(key), list):
        raise context.error(f'the {kind} has no list of "{key}". Add one.')
    if kind in _MEMBERS:
        for number, member in enumerate(members, 1):
            where = f"{context.where}, feature {number}" if key == "features" else context.where
            yield from _shapes(
                member, replace(context, where=where, depth=context.depth + 1), builder
            )
    elif members:
        yield from (
            _Shape(kind, places, context) for places in _parts(members, kind, context, builder)
        )
    else:
        builder.warn("A feature without a geometry is not drawn.")


def _styled(context: _Context, properties: object) -> _Context:
    if not isinstance(properties, dict):
        return context
    texts = {
        key.strip().lower(): f"{value:.15g}" if isinstance(value, float) else value
        for key, value in properties.items()
        if isinstance(value, str | float)
    }
    names = (texts.get(key, "").strip() for key in ("name", "title", "label"))
    stroke, marker, fill = (
        css_colour(texts[key]) if key in texts else None
        for key in ("stroke", "marker-color", "fill")
    )
    return replace(
        context, name=next(filter(None, names), ""), stroke=stroke, marker=marker, fill=fill
    )


def _parts(coordinates: list[Any], kind: str, context: _Context, builder: Builder) -> list[Doubles]:
    """Each run of positions, as (n, 2)."""
    runs = [coordinates] if _DEPTHS[kind] else [[coordinates]]
    with suppress(TypeError, ValueError, IndexError):
        for _ in range(_DEPTHS[kind] - 1):
            runs = [run for group in runs for run in _list(group)]
        count = sum(len(_list(run)) for run in runs)
        builder.expect(count, count if kind.endswith("Point") else len(runs))
        return [np.fromiter(map(_position, run), _PLACE, len(run)) for run in runs if run]
    example = "[" * _DEPTHS[kind] + "[LON, LAT]" + ", ...]" * _DEPTHS[kind]
    raise context.error(f"the coordinates are not those of a {kind}. Write numbers, as {example}.")


def _position(value: Any) -> tuple[float, float]:
    lon, lat, *rest = _list(value)
    if isinstance(lon, bool) or isinstance(lat, bool):
        raise TypeError
    if rest and rest[0] is not None:
        float(rest[0])  # Heights are not used, but a list in their place is a misplaced bracket.
    return float(lon), float(lat)


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def _reproject(shapes: list[_Shape], code: str, builder: Builder) -> None:
    """All at once, as setting up a transformation takes milliseconds."""
    with prefixed(builder.path):
        places, is_doubtful = in_degrees(np.concatenate([shape.places for shape in shapes]), code)
    if is_doubtful:
        builder.warn(f'Its coordinates are taken as {code}. If they are degrees, remove its "crs".')
    ends = np.cumsum([len(shape.places) for shape in shapes])
    for shape, part in zip(shapes, np.split(places, ends[:-1]), strict=True):
        shape.places = part
