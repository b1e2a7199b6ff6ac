"""Adding to an open collection, with nothing in it twice."""

from dataclasses import replace
from pathlib import Path

from ekm_viewer.catalog.description import (
    BakedEntry,
    BuiltInEntry,
    Collection,
    Entry,
    Location,
    PluginEntry,
    RasterEntry,
    SectionsEntry,
    TilesEntry,
)


def joined(collection: Collection, more: Collection) -> Collection:
    """New entries come first, and so lie on top. One that is there already is made visible."""
    entries, new = list(collection.entries), []
    for entry in more.entries:
        rest = None if isinstance(entry, BuiltInEntry) else entry
        for index, present in enumerate(entries):
            if rest is None or present.built_in:
                continue
            if (left := _without(rest, present)) is not rest:
                entries[index] = replace(present, visible=present.visible or entry.visible)
            rest = left
        new += [rest] if rest else []
    shown = {entry.path.resolve() for entry in more.overlays if entry.visible}
    known = {entry.path.resolve() for entry in collection.overlays}
    overlays = (
        *(entry for entry in more.overlays if entry.path.resolve() not in known),
        *(replace(e, visible=e.visible or e.path.resolve() in shown) for e in collection.overlays),
    )
    places = (*(p for p in more.places if p not in collection.places), *collection.places)
    return replace(collection, entries=(*new, *entries), overlays=overlays, places=places)


def has_raster(collection: Collection, owner: Path) -> bool:
    """`owner` is as `side_file_owner` gives it."""
    return any(
        isinstance(file, Path)
        and f"{file.name.lower()}.".startswith(f"{owner.name}.")
        and file.parent.resolve() == owner.parent.resolve()
        for entry in collection.entries
        if isinstance(entry, RasterEntry)
        for file in entry.files
    )


def _without(entry: Entry, present: Entry) -> Entry | None:
    """What `entry` adds to `present`: itself, if they share nothing."""
    if not isinstance(entry, RasterEntry) or not isinstance(present, RasterEntry):
        return None if _essence(entry) == _essence(present) else entry
    # One file can serve twice, in two roles or by other bands. A bare file asks for neither.
    if entry.role and (
        present.role not in (None, entry.role) or present.read_options != entry.read_options
    ):
        return entry
    # Names are compared first, as thousands of files may be dropped and resolving is slow.
    names = set(map(_name, entry.files))
    if not (known := {_resolved(file) for file in present.files if _name(file) in names}):
        return entry
    files = tuple(file for file in entry.files if _resolved(file) not in known)
    if files == entry.files:
        return entry
    return replace(entry, files=files) if files else None


def _essence(entry: Entry) -> Entry:
    """Without what may differ between two mentions of one source."""
    entry = replace(entry, visible=True, priority=0, credit="", datum=None)
    match entry:
        case TilesEntry():
            return replace(entry, template=_resolved(entry.template))
        case BakedEntry():
            return replace(entry, folder=_resolved(entry.folder))
        case SectionsEntry():
            return replace(entry, folder=entry.folder.resolve())
        case PluginEntry():
            return replace(entry, folder=entry.folder.resolve(), origin="")
    return entry


def _name(location: Location) -> str:
    return location.name if isinstance(location, Path) else location


def _resolved(location: Location) -> Location:
    return location.resolve() if isinstance(location, Path) else location
