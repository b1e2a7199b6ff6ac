"""The map collection file."""

from pathlib import Path

from ekm_viewer.catalog.description import (
    METRES_PER_UNIT,
    Collection,
    Datum,
    Place,
    RasterEntry,
    Role,
)
from ekm_viewer.catalog.elements import Element, read_elements
from ekm_viewer.catalog.paths import raster_files
from ekm_viewer.errors import InputError
from ekm_viewer.navigation.camera import Viewpoint

FORMAT_VERSION = 1


def read_collection(path: Path) -> Collection:
    root = read_elements(path)
    root.choose(root.tag, ["MapCollection"], "the outer element of a map collection")
    if (version := root.integer("version", 1)) > FORMAT_VERSION:
        raise root.error(
            f"the collection has version {version}, and this program reads up to"
            f" {FORMAT_VERSION}. Upgrade ekm-viewer."
        )
    root.allow(["version", "name"], ["Map", "Place"])
    return Collection(
        tuple(entry for child in root.children if child.is_a("Map") for entry in _map(child)),
        tuple(_place(child) for child in root.children if child.is_a("Place")),
    )


def _map(element: Element) -> list[RasterEntry]:
    element.allow(["name", "type"], ["Raster"])
    role = Role(element.choose(element.require("type"), [r.value for r in Role], "a map type"))
    return [entry for child in element.children for entry in _rasters(child, role)]


def _rasters(element: Element, role: Role) -> list[RasterEntry]:
    element.allow(["path", "priority", "units", "datum", "crs", "credit"])
    pattern = element.require("path").replace("\\", "/")
    try:
        paths = raster_files(pattern, element.path.parent)
    except InputError as error:
        raise element.error(str(error)) from None
    units = element.get("units")
    scale = METRES_PER_UNIT[element.choose(units, METRES_PER_UNIT, "a unit")] if units else None
    priority, datum = element.integer("priority", 0), _datum(element)
    crs, credit = element.get("crs"), element.get("credit") or ""
    return [RasterEntry(path, role, priority, scale, datum, crs, credit) for path in paths]


def _datum(element: Element) -> Datum | Path:
    text = element.get("datum") or Datum.EGM96.value
    names = [datum.value for datum in Datum]
    grid = element.path.parent / text.replace("\\", "/")
    if text.lower() not in names and grid.is_file():
        return grid
    return Datum(element.choose(text, names, "a datum or the path of a geoid grid"))


def _place(element: Element) -> Place:
    element.allow(["name", "camera"])
    name, camera = element.require("name"), element.require("camera")
    try:
        return Place(name, Viewpoint.parse(camera))
    except InputError as error:
        raise element.error(str(error)) from None
