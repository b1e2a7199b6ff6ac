"""The sources named on a command line, joined into one collection."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ekm_viewer import resources
from ekm_viewer.catalog.collection import read_collection
from ekm_viewer.catalog.description import (
    Collection,
    Datum,
    Entry,
    Place,
    ProceduralEntry,
    RasterEntry,
    Reading,
    Role,
    TilesEntry,
)
from ekm_viewer.catalog.entries import tile_template, usual_max_zoom
from ekm_viewer.catalog.paths import is_url, raster_files, shown
from ekm_viewer.errors import InputError


@dataclass(frozen=True)
class Arguments:
    """The statements apply to sources that are named here, and not to those in collections."""

    sources: Sequence[str] = ()
    heights: Sequence[str] = ()
    imagery: Sequence[str] = ()
    reading: Reading = field(default_factory=Reading)
    datum: Datum | Path | None = None
    procedural_seed: int | None = None
    base: bool = True


def gather(arguments: Arguments) -> Collection:
    """The built-in Earth goes underneath, except in the roles that a collection file fills."""
    entries: list[Entry] = []
    places: list[Place] = []
    complete: set[Role | None] = set()
    ellipsoid = None
    named = {
        None: arguments.sources,
        Role.HEIGHTS: arguments.heights,
        Role.IMAGERY: arguments.imagery,
    }
    for role, names in named.items():
        for name in names:
            if role is not None or not shown(name).lower().endswith(".xml"):
                entries.append(_entry(name, role, arguments))
                continue
            if is_url(name):
                raise InputError(f"{shown(name)}: a collection must be a local file. Download it.")
            collection = read_collection(Path(name).expanduser())
            if ellipsoid and collection.ellipsoid not in (None, ellipsoid):
                raise InputError(
                    f"{name}: another collection names another ellipsoid. Open one at a time."
                )
            ellipsoid = ellipsoid or collection.ellipsoid
            entries += collection.entries
            places += collection.places
            complete |= {entry.role for entry in collection.entries}
    if arguments.procedural_seed is not None:
        entries.append(ProceduralEntry(seed=arguments.procedural_seed))
    if arguments.base and (ellipsoid is None or ellipsoid.is_earth):
        earth = read_collection(resources.BUILT_IN_EARTH)
        entries += [replace(e, built_in=True) for e in earth.entries if e.role not in complete]
        places += [] if complete else [replace(place, built_in=True) for place in earth.places]
    return Collection(tuple(entries), tuple(places), ellipsoid)


def _entry(name: str, role: Role | None, arguments: Arguments) -> Entry:
    if "{z}" not in name.lower():
        files = raster_files(name, Path())
        return RasterEntry(files=files, role=role, reading=arguments.reading, datum=arguments.datum)
    template, tms = tile_template(name, Path())
    stated = role is not None or bool(arguments.heights)
    if role is Role.HEIGHTS or (arguments.reading.encoding and not stated):
        if arguments.reading.encoding is None:
            raise InputError(
                f"{shown(name)}: tiles of heights need --encoding terrarium or terrain-rgb."
            )
        return TilesEntry(
            template=template,
            tms=tms,
            role=Role.HEIGHTS,
            encoding=arguments.reading.encoding,
            max_zoom=usual_max_zoom(template, Role.HEIGHTS),
            datum=arguments.datum,
        )
    return TilesEntry(
        template=template,
        tms=tms,
        role=Role.IMAGERY,
        max_zoom=usual_max_zoom(template, Role.IMAGERY),
    )
