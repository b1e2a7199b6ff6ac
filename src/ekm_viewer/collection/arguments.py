"""The sources named on a command line, joined into one collection."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ekm_viewer.base import resources
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import (
    BuiltInEntry,
    Collection,
    Datum,
    Entry,
    OverlayEntry,
    Place,
    ProceduralEntry,
    RasterEntry,
    ReadOptions,
    Role,
    TilesEntry,
    built_in_name,
)
from ekm_viewer.catalog.entries import tile_template, usual_max_zoom
from ekm_viewer.catalog.paths import (
    is_overlay,
    is_url,
    overlay_files,
    raster_files,
    shown,
    side_file_owner,
)
from ekm_viewer.catalog.values import choice
from ekm_viewer.collection.joining import has_raster, joined
from ekm_viewer.collection.named import Download, named_collection
from ekm_viewer.collection.reading import read_collection
from ekm_viewer.geodesy.ellipsoid import Ellipsoid


@dataclass(frozen=True)
class Arguments:
    """The statements apply to sources that are named here, and not to those in collections."""

    sources: Sequence[str] = ()
    heights: Sequence[str] = ()
    imagery: Sequence[str] = ()
    read_options: ReadOptions = field(default_factory=ReadOptions)
    datum: Datum | Path | None = None
    procedural_seed: int | None = None
    base: bool = True


def gather(arguments: Arguments, download: Download | None = None) -> Collection:
    """The built-in Earth goes underneath, except in the roles that a collection file fills."""
    entries: list[Entry] = []
    places: list[Place] = []
    overlays: list[OverlayEntry] = []
    complete: set[Role | None] = set()
    asked_for: dict[Role | None, BuiltInEntry] = {}
    ellipsoid, view = None, None
    named = {
        None: arguments.sources,
        Role.HEIGHTS: arguments.heights,
        Role.IMAGERY: arguments.imagery,
    }
    for role, names in named.items():
        for name in names:
            stated = named_collection(name, role, download)
            part = stated or _part(name, role, arguments)
            ellipsoid, view = _one_ellipsoid(ellipsoid, part, name), view or part.view
            for entry in part.entries:
                if isinstance(entry, BuiltInEntry):
                    asked_for.setdefault(entry.role, entry)
                else:
                    entries.append(entry)
                    complete |= {entry.role} if stated else set()
            places += part.places
            overlays += part.overlays
    if arguments.procedural_seed is not None:
        entries.append(ProceduralEntry(seed=arguments.procedural_seed))
    if arguments.base and (ellipsoid is None or ellipsoid.is_earth):
        earth = read_collection(resources.BUILT_IN_EARTH)
        for role in Role:
            if role in asked_for or role not in complete:
                entries += _built_in(earth, asked_for.get(role, BuiltInEntry(role=role)))
        if asked_for or not complete:
            places += [replace(place, built_in=True) for place in earth.places]
    return Collection(tuple(entries), tuple(places), ellipsoid, tuple(overlays), view)


def extended(collection: Collection, names: Sequence[str]) -> Collection:
    """With files that were dropped on the window. Among equals, they lie on top."""
    owners = {name: side_file_owner(Path(name)) for name in names}
    # Last first, as each goes on top: they end in the order given, like those on a command line.
    for name in reversed([name for name, owner in owners.items() if owner is None]):
        part = named_collection(name) or _part(name, None, Arguments(), literal=True)
        ellipsoid = _one_ellipsoid(collection.ellipsoid, part, name)
        collection = replace(joined(collection, part), ellipsoid=ellipsoid)
    for name, owner in owners.items():
        if owner is not None and not has_raster(collection, owner):
            raise InputError(f"{name}: it is a side file of a raster. Drop the raster itself.")
    return collection


def _built_in(earth: Collection, request: BuiltInEntry) -> list[Entry]:
    named = {built_in_name(entry): entry for entry in earth.entries if entry.role is request.role}
    hidden = {choice(name, named, "a source that <BuiltIn> can hide") for name in request.hidden}
    return [
        replace(entry, built_in=True, visible=request.visible and name not in hidden)
        for name, entry in named.items()
    ]


def _one_ellipsoid(ellipsoid: Ellipsoid | None, part: Collection, name: str) -> Ellipsoid | None:
    if ellipsoid and part.ellipsoid not in (None, ellipsoid):
        raise InputError(f"{name}: another collection names another ellipsoid. Open one at a time.")
    return ellipsoid or part.ellipsoid


def _part(name: str, role: Role | None, arguments: Arguments, literal: bool = False) -> Collection:
    """What a name stands for, if not for a collection."""
    if is_overlay(name):
        if role is not None:
            raise InputError(
                f"{shown(name)}: an overlay is not {role.value}. Name it without --{role.value}."
            )
        return Collection(overlays=tuple(map(OverlayEntry, overlay_files(name, Path(), literal))))
    if "{z}" in name.lower() and (is_url(name) or not literal):
        return Collection((_tiles(name, role, arguments),))
    raster = RasterEntry(
        files=raster_files(name, Path(), literal),
        named=(Path(), name),
        role=role,
        read_options=arguments.read_options,
        datum=arguments.datum,
    )
    return Collection((raster,))


def _tiles(name: str, role: Role | None, arguments: Arguments) -> Entry:
    template, tms = tile_template(name, Path())
    stated = role is not None or bool(arguments.heights)
    if role is Role.HEIGHTS or (arguments.read_options.encoding and not stated):
        if arguments.read_options.encoding is None:
            raise InputError(
                f"{shown(name)}: tiles of heights need --encoding terrarium or terrain-rgb."
            )
        return TilesEntry(
            template=template,
            tms=tms,
            role=Role.HEIGHTS,
            encoding=arguments.read_options.encoding,
            max_zoom=usual_max_zoom(template, Role.HEIGHTS),
            datum=arguments.datum,
        )
    return TilesEntry(
        template=template,
        tms=tms,
        role=Role.IMAGERY,
        max_zoom=usual_max_zoom(template, Role.IMAGERY),
    )
