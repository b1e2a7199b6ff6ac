"""The JSON of ArcGIS, put as GeoJSON."""

from typing import Any

from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import Builder
from ekm_viewer.overlays.shapes import Look, look_fields

_TYPES = {
    "points": "MultiPoint",
    "paths": "MultiLineString",
    "curvePaths": "MultiLineString",
    "rings": "Polygon",
    "curveRings": "Polygon",
}
_FIRST_ESRI_CODE = 32768
"""Lower well-known IDs are EPSG's."""


def is_esri(value: Any) -> bool:
    """A feature set, a feature or a geometry."""
    if not isinstance(value, dict):
        return False
    if isinstance(features := value.get("features"), list) and features:
        return is_esri(features[0]) or ("type" not in value and "geometryType" in value)
    if "type" in value:
        return False
    if isinstance(geometry := value.get("geometry"), dict):
        return "type" not in geometry and _has_places(geometry)
    return "geometryType" in value or ("spatialReference" in value and _has_places(value))


def as_geojson(value: dict[str, Any], where: str, builder: Builder) -> dict[str, Any]:
    if value.get("transform"):
        raise InputError(
            f"{where}: its coordinates are quantized. Query it without quantizationParameters."
        )
    if value.get("exceededTransferLimit"):
        builder.warn("The server sent only some of the features. Query the rest with resultOffset.")
    if not isinstance(features := value.get("features"), list):
        features = [value if "geometry" in value else {"geometry": value}]
    display_field = value.get("displayFieldName")
    return {
        "type": "FeatureCollection",
        "crs": _crs(value),
        "features": [_feature(feature, display_field, builder) for feature in features],
    }


def _has_places(geometry: dict[str, Any]) -> bool:
    return any(key in geometry for key in (*_TYPES, "x", "xmin"))


def _feature(feature: Any, display_field: object, builder: Builder) -> Any:
    if not isinstance(feature, dict):
        return feature
    if not isinstance(attributes := feature.get("attributes"), dict):
        attributes = {}
    fields = [*look_fields(list(attributes)), *(key for key in attributes if key == display_field)]
    return {
        "type": "Feature",
        "properties": {"name": Look.of((key, attributes[key]) for key in fields).name},
        "geometry": _geometry(feature.get("geometry"), builder),
    }


def _geometry(geometry: Any, builder: Builder) -> Any:
    if not isinstance(geometry, dict):
        return geometry
    if key := next((key for key in _TYPES if key in geometry), None):
        kind, places = _TYPES[key], geometry[key]
        if key.startswith("curve") and isinstance(places, list):
            builder.warn("A curve is drawn straight between its ends.")
            places = [list(map(_end, run)) if isinstance(run, list) else run for run in places]
    elif geometry.get("xmin") is not None:
        west, south, east, north = map(geometry.get, ("xmin", "ymin", "xmax", "ymax"))
        kind, places = "Polygon", [[[west, south], [east, south], [east, north], [west, north]]]
    elif geometry.get("x") not in (None, "NaN"):
        kind, places = "Point", [geometry["x"], geometry.get("y")]
    else:
        return None
    return {"type": kind, "coordinates": places, "crs": _crs(geometry)}


def _end(step: Any) -> Any:
    """A curve is an object whose one list starts with its end."""
    parts = next(iter(step.values()), None) if isinstance(step, dict) else None
    return parts[0] if isinstance(parts, list) and parts else step


def _crs(holder: dict[str, Any]) -> object:
    if not isinstance(reference := holder.get("spatialReference"), dict):
        return None
    code = str(reference.get("latestWkid") or reference.get("wkid") or "").removesuffix(".0")
    if not (code.isdecimal() and len(code) < 10):
        return reference.get("wkt") or code
    return f"{'EPSG' if int(code) < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
