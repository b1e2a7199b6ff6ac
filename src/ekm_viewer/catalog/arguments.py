"""The sources named on a command line, joined into one collection."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ekm_viewer import resources
from ekm_viewer.catalog.collection import read_collection
from ekm_viewer.catalog.description import Collection, Place, RasterEntry, Role
from ekm_viewer.catalog.paths import raster_files


def gather(
    sources: Sequence[str] = (),
    heights: Sequence[str] = (),
    imagery: Sequence[str] = (),
    crs: str | None = None,
    base: bool = True,
) -> Collection:
    """The built-in Earth goes underneath, except in the roles that a collection file fills."""
    entries: list[RasterEntry] = []
    places: list[Place] = []
    complete: set[Role | None] = set()
    for role, names in ((None, sources), (Role.HEIGHTS, heights), (Role.IMAGERY, imagery)):
        for name in names:
            if role is None and name.lower().endswith(".xml"):
                collection = read_collection(Path(name).expanduser())
                entries += collection.entries
                places += collection.places
                complete |= {entry.role for entry in collection.entries}
            else:
                entries += [RasterEntry(path, role, crs=crs) for path in raster_files(name, Path())]
    if base:
        earth = read_collection(resources.BUILT_IN_EARTH)
        entries += [replace(e, built_in=True) for e in earth.entries if e.role not in complete]
        places += [] if complete else earth.places
    return Collection(tuple(entries), tuple(places))
