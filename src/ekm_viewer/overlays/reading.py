"""From a file to its overlay."""

from pathlib import Path

from ekm_viewer.errors import InputError
from ekm_viewer.overlays.features import Overlay


def read_overlay(path: Path) -> Overlay:
    raise InputError(f"{path}: no reader knows its format. Save it as GPX, KML or GeoJSON.")
