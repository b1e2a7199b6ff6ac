"""From a file to its overlay. Its content tells the format, as its name may be wrong."""

import gc
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import marked_encoding, read_bytes
from ekm_viewer.overlays.builder import Builder
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.overlays.geojson import read_geojson
from ekm_viewer.overlays.gpx import read_gpx
from ekm_viewer.overlays.kml import read_kml
from ekm_viewer.overlays.kmz import unpacked_kml
from ekm_viewer.overlays.tree import Tree


def read_overlay(path: Path) -> Overlay:
    builder, was_collecting = Builder(path), gc.isenabled()
    gc.disable()  # It would search a growing tree again and again, which has no cycles.
    try:
        return builder.overlay(_read(read_bytes(path, limits.OVERLAY_BYTES), builder))
    except RecursionError:
        raise limits.NESTING.error(path) from None
    finally:
        if was_collecting:
            gc.enable()


def _read(data: bytes, builder: Builder) -> str:
    """Gives the name of the format."""
    path = builder.path
    if is_packed := data.startswith(b"PK"):
        data, path = unpacked_kml(data, builder)
    start = data[:4096].decode(marked_encoding(data) or "latin-1", "ignore").lstrip()[:1]
    if start in ("{", "[", "\x1e", ""):
        read_geojson(data, builder)
        return "GeoJSON"
    if start != "<":
        raise InputError(f"{path}: it is not GPX, KML or GeoJSON. Export it as one of those.")
    tree = Tree(data, path)
    if tree.root.tag == "gpx":
        read_gpx(tree, builder)
        return "GPX"
    if tree.root.tag in ("kml", "document", "folder", "placemark"):
        read_kml(tree, builder)
        return "KMZ" if is_packed else "KML"
    raise tree.error(
        tree.root, f"<{tree.root.tag}> starts neither GPX nor KML. Export it as one of those."
    )
