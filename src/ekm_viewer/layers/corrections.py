"""What a user may state about a source that is open, in place of what its files say."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Entry, Role
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.layers.layer import Layer
from ekm_viewer.providers.kinds.raster import RasterEntry

_READ_OPTIONS: dict[str, Callable[[str], object]] = {
    "crs": str,
    "units": values.unit,
    "nodata": values.nodata,
    "bands": values.bands,
}


def statements(layer: Layer) -> dict[str, str]:
    """The fields that can be corrected, as a collection spells them. An empty one is left to the
    source."""
    entry = layer.entry
    found: dict[str, object] = {}
    if isinstance(entry, RasterEntry) and not entry.built_in:
        found = {"role": layer.role, "datum": entry.datum}
        found |= {name: getattr(entry.read_options, name) for name in _READ_OPTIONS}
    elif layer.role is Role.HEIGHTS and not (entry.built_in or layer.providers[0].is_composited):
        found = {"datum": entry.datum}
    return {
        name: "" if value is None else Writer(Path()).text(value) for name, value in found.items()
    }


def corrected(entry: Entry, texts: Mapping[str, str]) -> Entry:
    """With fields such as `statements` gives."""

    def value(name: str, parse: Callable[[str], Any]) -> Any:
        try:
            return parse(text) if (text := texts[name].strip()) else None
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    entry = replace(entry, datum=value("datum", lambda text: values.datum(text, Path())))
    if not isinstance(entry, RasterEntry):
        return entry
    stated = {name: value(name, parse) for name, parse in _READ_OPTIONS.items()}
    role = value("role", values.role)
    return replace(entry, role=role, read_options=replace(entry.read_options, **stated))
