"""What a user may state about a source that is open, in place of what its files say."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ekm_viewer.catalog import values
from ekm_viewer.catalog.class_table import classes
from ekm_viewer.catalog.description import Entry, Role
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.layers.layer import Layer
from ekm_viewer.providers.kinds.raster import RasterEntry

_READ_OPTIONS = "crs", "units", "nodata", "bands"


def statements(layer: Layer) -> dict[str, str]:
    """The fields that can be corrected, as a collection spells them. An empty one is left to the
    source."""
    entry = layer.entry
    found: dict[str, object] = {}
    if isinstance(entry, RasterEntry) and not entry.built_in:
        found = {"role": layer.role, "datum": entry.datum}
        found |= {name: getattr(entry.read_options, name) for name in _READ_OPTIONS}
        found["classes"] = entry.read_options.classes and entry.read_options.classes.source
    elif layer.role is Role.HEIGHTS and not (entry.built_in or layer.providers[0].is_composited):
        found = {"datum": entry.datum}
    return {
        name: "" if value is None else Writer(Path()).text(value) for name, value in found.items()
    }


def corrected(entry: Entry, texts: Mapping[str, str]) -> Entry:
    """With fields such as `statements` gives."""
    given = {name: text.strip() or None for name, text in texts.items()}
    entry = replace(entry, datum=values.stated("datum", given["datum"], values.datum))
    if not isinstance(entry, RasterEntry):
        return entry
    stated = {
        name: values.stated(name, given[name], values.READ_OPTIONS[name]) for name in _READ_OPTIONS
    }
    stated["classes"] = values.stated("classes", given["classes"], classes)
    role = values.stated("role", given["role"], values.role)
    return replace(entry, role=role, read_options=replace(entry.read_options, **stated))
