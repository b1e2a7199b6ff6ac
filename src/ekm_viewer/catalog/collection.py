"""The map collection file."""

from pathlib import Path

from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Collection, Place
from ekm_viewer.catalog.elements import Element, read_elements
from ekm_viewer.catalog.entries import read_map
from ekm_viewer.navigation.camera import Viewpoint

FORMAT_VERSION = 1


def read_collection(path: Path) -> Collection:
    root = read_elements(path)
    root.choose(root.tag, ["MapCollection"], "the outer element of a map collection")
    if (version := root.optional("version", values.integer, 1)) > FORMAT_VERSION:
        raise root.error(
            f"the collection has version {version}, and this program reads up to"
            f" {FORMAT_VERSION}. Upgrade ekm-viewer."
        )
    root.allow(["version", "name", "ellipsoid"], ["Map", "Place"])
    return Collection(
        tuple(entry for child in root.children if child.is_a("Map") for entry in read_map(child)),
        tuple(_place(child) for child in root.children if child.is_a("Place")),
        root.optional("ellipsoid", values.ellipsoid, None),
    )


def _place(element: Element) -> Place:
    element.allow(["name", "camera"], [])
    return Place(element.require("name"), element.value("camera", Viewpoint.parse))
