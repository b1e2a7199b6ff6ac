"""What a source adds to those that are open, so that nothing is there twice."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ekm_viewer.catalog.description import Entry, LayerStyle, Location
from ekm_viewer.catalog.paths import holder
from ekm_viewer.providers.kinds.raster import RasterEntry


def remainder(entry: Entry, present: Entry) -> Entry | None:
    """What `entry` adds to `present`: itself, if they share nothing."""
    if not isinstance(entry, RasterEntry) or not isinstance(present, RasterEntry):
        mention = replace(entry, role=entry.role or present.role)
        return None if _essence(mention) == _essence(present) else entry
    # One file can serve twice, in two roles or by other bands. A bare file asks for neither.
    if entry.role and (
        present.role not in (None, entry.role) or present.read_options != entry.read_options
    ):
        return entry
    # Names are compared first, as thousands of files may be dropped and resolving is slow.
    names = {_name(one) for file in entry.files for one in _with_holder(file)}
    if not (known := {_resolved(file) for file in present.files if _name(file) in names}):
        return entry
    files = tuple(f for f in entry.files if known.isdisjoint(map(_resolved, _with_holder(f))))
    if files == entry.files:
        return entry
    return replace(entry, files=files) if files else None


def has_raster(files: Iterable[Location], owner: Path) -> bool:
    """`owner` is as `side_file_owner` gives it."""
    return any(
        isinstance(file, Path)
        and f"{file.name.lower()}.".startswith(f"{owner.name}.")
        and file.parent.resolve() == owner.parent.resolve()
        for file in files
    )


def _essence(entry: Entry) -> Entry:
    """Without what may differ between two mentions of one source."""
    fields: dict[str, Any] = {
        name: value.resolve() for name, value in vars(entry).items() if isinstance(value, Path)
    }
    fields |= dict.fromkeys(vars(entry).keys() & {"datum", "colour"})
    return replace(entry, **fields, priority=0, credit="", style=LayerStyle())


def _with_holder(location: Location) -> set[Location]:
    """A member is open if its whole archive is."""
    return {location, holder(location)} if isinstance(location, Path) else {location}


def _name(location: Location) -> str:
    return location.name if isinstance(location, Path) else location


def _resolved(location: Location) -> Location:
    return location.resolve() if isinstance(location, Path) else location
