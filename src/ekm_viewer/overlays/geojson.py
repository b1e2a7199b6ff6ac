"""GeoJSON and Esri JSON: one object, or a sequence of them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.reprojection import stated_crs
from ekm_viewer.catalog.values import choice
from ekm_viewer.overlays.builder import NO_GEOMETRY, Builder, ForeignFileError
from ekm_viewer.overlays.esri_json import as_geojson, is_esri
from ekm_viewer.overlays.json_values import json_values
from ekm_viewer.overlays.shapes import Kind, Look, Shape, add_shapes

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
_IMPLIED = {"features": "FeatureCollection", "geometry": "Feature"}
_FIELDS = ("name", "title", "label", "stroke", "marker-color", "fill")
_MALFORMED = (TypeError, ValueError, IndexError)
_IF_PROJECTED = 'If it is projected, export it in WGS84, or add "crs": "EPSG:..." with its code.'
_UNTYPED = 'it is JSON, but has no "type" as GeoJSON has. Export it as GeoJSON.'


@dataclass(frozen=True, slots=True)
class _Context:
    """What an object takes from those around it."""

    where: str
    crs: str | None = None
    look: Look = field(default_factory=Look)
    depth: int = 0


def read_geojson(data: bytes, path: Path, builder: Builder) -> str:
    """Gives the name of the format."""
    reader, format_name = _Reader(builder), "GeoJSON"
    for where, value in json_values(data, path, builder):
        if isinstance(value, dict) and "keyframes" in value:
            raise InputError(f"{where}: it is a flight, and no source. Give it with --flight.")
        if isinstance(value, list):
            value = {"type": "FeatureCollection", "features": value}
        if is_esri(value):
            value, format_name = as_geojson(value, where, builder), "Esri JSON"
        if where == str(path) and _type(value) is None:
            raise ForeignFileError(f"{where}: {_UNTYPED}")
        reader.add(value, _Context(where))
    for crs, shapes in reader.shapes.items():
        add_shapes(shapes, crs, path, builder, _IF_PROJECTED)
    return format_name


class _Reader:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self.shapes: dict[str | None, list[Shape]] = defaultdict(list)
        """By their CRS."""

    def add(self, value: Any, context: _Context) -> None:
        limits.NESTING.check(context.depth, self._builder.path)
        if (name := _type(value)) is None:
            return self._skip(context, _UNTYPED)
        try:
            kind = choice(name, [*_MEMBERS, "Feature", *_DEPTHS], "a GeoJSON type")
            if value.get("crs"):
                context = replace(context, crs=stated_crs(value["crs"]))
        except InputError as error:
            return self._skip(context, str(error))
        if kind == "Feature":
            if value.get("geometry") is None:
                return self._builder.damaged(NO_GEOMETRY)
            return self.add(value["geometry"], _styled(context, value.get("properties")))
        key = _MEMBERS.get(kind, "coordinates")
        if not isinstance(members := value.get(key), list):
            return self._skip(context, f'the {kind} has no list of "{key}". Add one.')
        if kind not in _MEMBERS:
            return self._geometry(members, kind, context)
        for number, member in enumerate(members, 1):
            where = f"{context.where}, feature {number}" if key == "features" else context.where
            self.add(member, replace(context, where=where, depth=context.depth + 1))

    def _geometry(self, coordinates: list[Any], kind: str, context: _Context) -> None:
        if not coordinates:
            return self._builder.damaged(NO_GEOMETRY)
        runs = [coordinates] if _DEPTHS[kind] else [[coordinates]]
        bad = 0
        for _ in range(_DEPTHS[kind] - 1):
            members = [member for group in runs for member in group]
            runs = [member for member in members if isinstance(member, list)]
            bad += len(members) - len(runs)
        drawn: Kind = "points" if "Point" in kind else "outline" if "Polygon" in kind else "line"
        count = sum(map(len, runs))
        self._builder.expect(count, count if drawn == "points" else len(runs))
        for run in runs:
            places = _positions(run)
            bad += len(run) - len(places)
            if len(places):
                self.shapes[context.crs].append(Shape(drawn, places, context.look, context.where))
        if bad:
            example = "[" * _DEPTHS[kind] + "[LON, LAT]" + ", ...]" * _DEPTHS[kind]
            message = f"the coordinates are not those of a {kind}. Write numbers, as {example}."
            self._skip(context, message, bad)

    def _skip(self, context: _Context, message: str, count: int = 1) -> None:
        self._builder.skip(lambda: context.look.error(context.where, message), count)


def _type(value: object) -> str | None:
    if not isinstance(value, dict):
        return None
    if isinstance(name := value.get("type"), str):
        return name.strip()
    return next((kind for key, kind in _IMPLIED.items() if key in value), None)


def _styled(context: _Context, properties: object) -> _Context:
    if not isinstance(properties, dict):
        return context
    values = {key.strip().lower(): value for key, value in properties.items()}
    return replace(context, look=Look.of((key, values[key]) for key in _FIELDS if key in values))


def _positions(run: list[Any]) -> Doubles:
    """Those that are well formed, as (n, 2)."""
    with suppress(*_MALFORMED):
        return np.fromiter(map(_position, run), _PLACE, len(run))
    good = []
    for value in run:
        with suppress(*_MALFORMED):
            good.append(_position(value))
    return np.array(good, np.float64).reshape(-1, 2)


def _position(value: Any) -> tuple[float, float]:
    if not isinstance(value, list):
        raise TypeError
    lon, lat, *rest = value
    if isinstance(lon, bool) or isinstance(lat, bool):
        raise TypeError
    if rest and rest[0] is not None:
        float(rest[0])  # Heights are not used, but a list in their place is a misplaced bracket.
    return float(lon), float(lat)
