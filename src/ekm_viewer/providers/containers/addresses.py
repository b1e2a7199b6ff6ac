"""From the files of an entry to the address of each raster in them."""

import fnmatch
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import holder, is_archive, side_file_owner
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.providers.containers import unpacking
from ekm_viewer.providers.containers.content import HEAD_BYTES, Content, content_of_file
from ekm_viewer.providers.containers.ground_overlays import (
    GroundOverlays,
    nothing_to_show,
    read_documents,
    read_ground_overlays,
)
from ekm_viewer.providers.containers.listing import Listing, kept_listing, selection_of
from ekm_viewer.providers.containers.picture_mosaic import sheets, write_mosaic
from ekm_viewer.providers.containers.selection import ESRI_HEADER
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.working_copy import WorkingCopy
from ekm_viewer.providers.stores import Stores

_Found = Iterator[tuple[Path, Address]]


def addresses_of(files: Sequence[Location], stores: Stores) -> dict[Location, Address]:
    """By the user's name for each. A bad container gives an address that fails to open."""
    resolver = _Resolver(files, stores)
    for is_last_resort in (False, True):
        found: dict[Location, Address] = {}
        for file in files:
            stores.check_open()
            if isinstance(file, str):
                remote = RemoteFile(with_keys(file), stores.http, watch := Watch())
                found[file] = Address(file, watch, remote)
                continue
            try:
                found.update(resolver.rasters(file, is_last_resort))
            except InputError as error:
                found[file] = _failing(file, str(error))
        if found:
            return found
    raise InputError(
        f"{files[0]}: no raster file is in it. Check that it is the right download,"
        " or name the file within it, as in dem.zip/dem.dat."
    )


def _failing(name: Path, message: str) -> Address:
    return Address(name, Watch([holder(name)]), fault=message)


class _Resolver:
    def __init__(self, files: Sequence[Location], stores: Stores) -> None:
        self._files, self._stores, self._check = set(files), stores, stores.check_open
        self._families = cache(_families)
        self._unpacked = cache(self._unpack)

    def rasters(self, file: Path, is_last_resort: bool) -> _Found:
        outer = holder(file)
        if outer.suffix.lower() == ".kml":
            document = outer.absolute()
            yield from self._ground(read_ground_overlays(document, document.parent), outer, file)
        elif is_archive(outer) or outer.suffix.lower() == ".kmz":
            yield from self._members(outer, file, is_last_resort)
        elif Content.COLUMNS in self._text_content(file):
            yield file, self._grid(file, file, None)
        else:
            yield file, Address(file, Watch([file]))

    def _text_content(self, file: Path) -> Content:
        is_text = file.suffix.lower() not in (".gpkg", ".xml", ".lbl")
        return content_of_file(file) if is_text else Content.NOTHING

    def _members(self, archive: Path, wanted: Path, is_last_resort: bool) -> _Found:
        whole, copy = self._unpacked(archive)
        listing = whole if wanted == archive else _within(whole, archive, wanted)
        selection = selection_of(listing)
        rasters = selection.rasters() or selection.having(Content.GRID)
        if not rasters and selection.having(Content.GROUND_OVERLAY):
            yield from self._packed_ground(archive, list(listing), wanted)
        elif not rasters and (wanted in listing or (is_last_resort and len(listing) == 1)):
            rasters = [name for name in listing if not listing[name].content & Content.OVERLAY]
            rasters = rasters or [
                name for name in listing if listing[name].content & Content.COLUMNS
            ]
        elif not rasters and is_last_resort:
            rasters = selection.last_resorts()
        for name in rasters:
            if name == archive:  # An ESRI grid with no folder of its own.
                name = next(one for one in listing if one == archive / one.name and _is_header(one))
            member = listing.get(name)
            if member and (member.fault or self._lies_unpacked(archive, name, member.head_crc)):
                continue
            path = copy.folder / name.relative_to(archive)
            if member and Content.COLUMNS in member.content:
                yield name, self._grid(name, path, copy)
            else:
                yield name, Address(path, Watch(copy.sources), name=name, copy=copy)
        for name, member in listing.items():
            if member.fault:
                yield name, _failing(name, f"{name}: {member.fault}")

    def _unpack(self, archive: Path) -> tuple[Listing, WorkingCopy]:
        """The side files of a.tif.gz lie beside it."""
        is_lone = archive.suffix.lower() == ".gz" and not archive.stem.lower().endswith(".tar")
        sides = self._side_files(archive.with_suffix("")) if is_lone else []

        def fill(folder: Path) -> None:
            unpacking.unpack(archive, sides, folder, self._check)

        copy = self._copy(archive, "unpacked", [archive, *sides], fill)
        return kept_listing(archive, self._stores.disk, self._check), copy

    def _lies_unpacked(self, archive: Path, name: Path, head_crc: int) -> bool:
        """Whether the user has unpacked it beside the archive, and that file is opened too."""
        inner = name.relative_to(archive)
        for twin in (archive.parent / inner, archive.with_suffix("") / inner):
            if twin in self._files:
                with suppress(OSError), twin.open("rb") as file:
                    return zlib.crc32(file.read(HEAD_BYTES)) == head_crc
        return False

    def _grid(self, name: Path, text: Path, base: WorkingCopy | None) -> Address:
        """`text` is where the file that the user calls `name` can be read."""
        sides = [] if base else [one for one in self._side_files(text) if _is_crs(one)]

        def fill(folder: Path) -> None:
            from ekm_viewer.providers.containers.xyz_grid import write_grid  # Few runs need it.

            beside = [path for path in _families(text.parent)[text.stem.lower()] if _is_crs(path)]
            unpacking.copy_side_files(beside, folder, self._check)
            write_grid(text, folder / name.name, name, self._check)

        copy = self._copy(name, "grid", [] if base else [text, *sides], fill, base)
        return _made(copy, name, "XYZ")

    def _packed_ground(self, archive: Path, names: list[Path], wanted: Path) -> _Found:
        copy = self._unpacked(archive)[1]
        paths = (copy.folder / name.relative_to(archive) for name in names)
        with copy.held():
            found = read_documents((p for p in paths if p.suffix.lower() == ".kml"), copy.folder)
        shown = [(archive / g.document.relative_to(copy.folder), g) for g in found if g.pictures]
        if not shown:
            raise nothing_to_show(found[0], wanted)
        for name, ground in shown:
            is_alone = sum(other.is_relative_to(name.parent) for other, _ in shown) == 1
            is_kmz = name.parent.suffix.lower() == ".kmz" and wanted != name
            yield from self._ground(ground, name, wanted, copy, is_alone and is_kmz)

    def _ground(
        self,
        found: GroundOverlays,
        document: Path,
        wanted: Path,
        base: WorkingCopy | None = None,
        is_whole_kmz: bool = False,
    ) -> _Found:
        """A lone raster has the name of its document or KMZ, and others lie under the document."""
        if not found.pictures:
            raise nothing_to_show(found, document)
        rasters, names, warnings = sheets(found.pictures), set(), found.warnings
        for number, pictures in enumerate(rasters, 1):
            name = document / pictures[0].path.name
            if len(rasters) == 1:
                name = document.parent if is_whole_kmz else document
            names.add(name := name.with_name(f"{number}-{name.name}") if name in names else name)
            if wanted.parent == document and name != wanted:
                continue
            fill = partial(write_mosaic, pictures, name.name, self._check)
            files = [] if base else [*found.documents, *(picture.path for picture in pictures)]
            copy = self._copy(name, "mosaic", files, fill, base)
            yield name, replace(_made(copy, name, "KML ground overlay"), warnings=warnings)
            warnings = ()

    def _copy(
        self,
        origin: Path,
        recipe: str,
        sources: list[Path],
        fill: Callable[[Path], None],
        base: WorkingCopy | None = None,
    ) -> WorkingCopy:
        folders = self._stores.disk.folders
        return WorkingCopy(origin, recipe, sources, fill, base, folders, self._check)

    def _side_files(self, path: Path) -> list[Path]:
        families = self._families(path.parent)
        return families[path.stem.lower()] + families[path.name.lower()] * bool(path.suffix)


def _made(copy: WorkingCopy, name: Path, format_name: str) -> Address:
    path = copy.folder / name.name
    return Address(path, Watch(copy.sources), name=name, copy=copy, format=format_name)


def _families(folder: Path) -> dict[str, list[Path]]:
    """The side files in a folder, gzipped or not, by the lower-case name of their owner."""
    found: dict[str, list[Path]] = defaultdict(list)
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if owner := side_file_owner(path.with_suffix("") if path.suffix == ".gz" else path):
                found[owner.name].append(path)
    return found


def _is_crs(path: Path) -> bool:
    return path.name.lower().endswith((".prj", ".prj.gz"))


def _is_header(path: Path) -> bool:
    return path.name.lower() == ESRI_HEADER


def _within(listing: Listing, archive: Path, wanted: Path) -> Listing:
    """The members that a name within the archive means: a file, a folder, or a glob."""
    if wanted.suffix.lower() == ".gz" and wanted.with_suffix("") in listing:
        wanted = wanted.with_suffix("")
    for name in (wanted, wanted.parent):  # Pictures are named under their KML document.
        if name in listing:
            return {name: listing[name]}
    pattern = wanted.relative_to(archive).as_posix().lower()
    texts = {name: name.relative_to(archive).as_posix().lower() for name in listing}
    found = [name for name, text in texts.items() if f"{text}/".startswith(f"{pattern}/")]
    found = found or [name for name, text in texts.items() if fnmatch.fnmatchcase(text, pattern)]
    if not found:
        some = ", ".join(str(name.relative_to(archive)) for name in list(listing)[:5])
        raise InputError(f"{wanted}: no such file is in the archive. It holds {some or 'none'}.")
    return {name: listing[name] for name in found}
