"""Raster files as sources. One that an index knows is opened when its pixels are needed."""

import glob
import logging
import math
import re
import threading
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self
from xml.etree import ElementTree

from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Arguments, Entry, Location, ReadOptions, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import raster_files, shown
from ekm_viewer.catalog.watch import Watch
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.network.remote_file import RemoteFile
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.provider import Provider, fill_reach_rad
from ekm_viewer.providers.raster.bands import ColourBands
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.index import FolderIndex
from ekm_viewer.providers.raster.pixels import FilePyramid
from ekm_viewer.providers.raster.placement import NoGeoreferenceError
from ekm_viewer.providers.raster.probe import Probe, RasterMetadata, probe_raster
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

log = logging.getLogger(__name__)

_WORTH_AN_INDEX = 8
_SMALL_RAD = 0.15
_MAX_PIECES = 1024
_CRS_CODE = re.compile(r"(EPSG|ESRI|IAU|IAU_2015):[0-9]+(\+[0-9]+)?", re.IGNORECASE)
_PICTURES = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True, kw_only=True, repr=False)
class RasterEntry(Entry):
    """A file, or the sheets of one map."""

    files: tuple[Location, ...]
    read_options: ReadOptions = field(default_factory=ReadOptions)
    named: tuple[Path, str] | None = field(default=None, compare=False)
    """A folder, and the name or glob in it that gave the files: saving keeps to that."""
    on_bad_file: Callable[[InputError], object] | None = field(default=None, compare=False)
    """With it, one bad file of several is reported to it, and left out."""

    def narrowed(self, role: Role, locations: Container[str]) -> Self:
        return replace(self, role=role, files=tuple(f for f in self.files if shown(f) in locations))


class RasterProvider(Provider):
    def __init__(
        self,
        address: Address,
        metadata: RasterMetadata,
        open_file: Callable[[], Probe],
        stretch: tuple[float, float] | None,
        statements: str,
        stores: Stores,
    ) -> None:
        self.address, self._metadata = address, metadata
        self._open_file, self._stores = open_file, stores
        self._stretch = stretch = stretch if metadata.stretch else None
        report = metadata.report
        if stretch:
            ends = f"black at {stretch[0]:g}, white at {stretch[1]:g}"
            report = replace(report, bands=f"{report.bands}, {ends}")
        identity = digest(metadata.stamp, report.role, statements, stretch)
        super().__init__(report, metadata.extent, metadata.spacing_rad, identity, address.watch)
        self.reach_rad = fill_reach_rad(report.role, metadata.spacing_rad, metadata.body.a_m)
        self.body, self.is_ellipsoidal = metadata.body, metadata.is_ellipsoidal
        self._grid: GridProvider | None = None
        self._opening = threading.Lock()

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._opened().sample(patch, context)

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._opened().void_fill(patch, context)

    def pieces(self) -> list[Cap]:
        size = self.report.size or (1, 1)
        count = min(max(size) // min(size), _MAX_PIECES)
        return self._opened().georeference.pieces(count) if count > 2 else []

    @property
    def has_true_bounds(self) -> bool:
        """They are found from a lattice, of which a large map may have points off the globe."""
        return self.extent.radius_rad <= _SMALL_RAD or self._opened().georeference.is_plain_grid

    def close(self) -> None:
        self._stores.datasets.drop(self.address)

    def _opened(self) -> GridProvider:
        with self._opening:
            if self._grid is None:
                file = self._open_file()
                if file.metadata.stamp != self._metadata.stamp:
                    raise self.watch.mark(file.address.location)
                if isinstance(file.bands, ColourBands):
                    file = replace(file, bands=replace(file.bands, stretch=self._stretch))
                pyramid = FilePyramid(file, str(self.identity), self._stores)
                radius_m = self._metadata.body.a_m
                self._grid = GridProvider(self.report, file.georeference, pyramid, radius_m)
            return self._grid


def open_rasters(entry: RasterEntry, stores: Stores) -> list[RasterProvider]:
    # The spelling is that from which baked packs have their names.
    statements = f"{entry.role} Reading{str(entry.read_options).removeprefix('ReadOptions')}"
    paths = [file for file in entry.files if isinstance(file, Path)]
    addresses = {file: _address(file, stores) for file in entry.files}
    index = FolderIndex(paths, statements, stores.disk) if len(paths) >= _WORTH_AN_INDEX else None

    def understand(file: Location, role: Role | None) -> tuple[RasterMetadata, Callable[[], Probe]]:
        probe = partial(probe_raster, addresses[file], entry.read_options, stores.datasets)
        known = index.get(file) if index and isinstance(file, Path) else None
        if known and role in (None, known.report.role):
            return known, partial(probe, known.report.role, True)
        found = probe(role, entry.built_in)
        if index and isinstance(file, Path):
            index.put(file, found.metadata)
        return found.metadata, lambda: found

    understood, left_out = {}, []
    try:
        for number, file in enumerate(entry.files):
            stores.check_open()
            stores.indexed = number, len(entry.files)
            try:
                understood[file] = understand(file, entry.role)
            except InputError as error:
                is_picture = str(file).lower().endswith(_PICTURES)
                if is_picture and isinstance(error, NoGeoreferenceError):
                    left_out.append((file, error))
                elif entry.on_bad_file and len(entry.files) > 1:
                    entry.on_bad_file(error)
                else:
                    raise
        # A sheet whose role is doubtful follows those like it whose role is not.
        sure = {
            _likeness(f): f.report.role for f, _ in understood.values() if not f.role_is_doubtful
        }
        for file, (metadata, _) in understood.items():
            if metadata.role_is_doubtful and (role := sure.get(_likeness(metadata))):
                understood[file] = (
                    understood[file] if role is metadata.report.role else understand(file, role)
                )
    finally:
        stores.indexed = None
        if index:
            index.save()
    files = list(understood.values())
    if not files:
        raise (
            left_out[0][1]
            if left_out
            else InputError(
                f"{shown(entry.files[0])}: it and all the files beside it are bad. Mend one."
            )
        )
    if left_out:  # Folders of data often hold previews.
        log.warning(
            "%s: left out, as no georeference places it (%d such pictures).",
            left_out[0][0],
            len(left_out),
        )
    stretches = [metadata.stretch for metadata, _ in files if metadata.stretch]
    stretch = (min(s[0] for s in stretches), max(s[1] for s in stretches)) if stretches else None
    return [
        RasterProvider(addresses[file], *found, stretch, statements, stores)
        for file, found in understood.items()
    ]


def _address(file: Location, stores: Stores) -> Address:
    if isinstance(file, Path):
        return Address(file, Watch([file]))
    return Address(file, watch := Watch(), RemoteFile(file, stores.http, watch))


def _likeness(metadata: RasterMetadata) -> tuple[object, ...]:
    return metadata.report.format, metadata.report.bands, round(2 * math.log2(metadata.spacing_rad))


def _parse(element: Element, role: Role) -> Entry:
    element.allow(["path", "url", *values.READ_OPTIONS, *COMMON_ATTRIBUTES], ["File"])
    read_options = ReadOptions(
        **{name: element.optional(name, parse, None) for name, parse in values.READ_OPTIONS.items()}
    )
    # GDAL takes the name of a file for a CRS too.
    if element.is_remote and read_options.crs and not _CRS_CODE.fullmatch(read_options.crs):
        raise element.error("crs: a collection from a URL gives a code. Write it like EPSG:32613.")
    if element.children and (element.get("url") or element.get("path")):
        raise element.error("<Raster> has both a path and <File> elements. Remove one.")
    for child in element.children:
        child.allow(["path", "url"], [])
    files = tuple(file for holder in element.children or [element] for file in _files(holder))
    path = element.get("path")
    named = (element.folder, path.replace("\\", "/")) if path and not element.is_remote else None
    return RasterEntry(
        files=files, read_options=read_options, named=named, **common_fields(element, role)
    )


def _files(element: Element) -> tuple[Location, ...]:
    if element.get("url") and element.get("path"):
        raise element.error(f"<{element.tag}> has both a path and a url. Remove one.")
    return element.value(
        "url" if element.get("url") else "path",
        lambda text: raster_files(*element.locate(text)),
    )


def named_raster(name: str, role: Role | None, arguments: Arguments) -> Entry:
    """For a name on the command line that no other kind takes."""
    return RasterEntry(
        files=raster_files(name, Path(), arguments.are_literal),
        named=(Path(), name),
        role=role,
        read_options=arguments.read_options,
        datum=arguments.datum,
    )


def _write(entry: RasterEntry, writer: Writer) -> ElementTree.Element:
    path = _pattern(entry, writer) or (entry.files[0] if len(entry.files) == 1 else None)
    element = writer.element("Raster", path=path, **asdict(entry.read_options))
    if path is None:
        element.extend([writer.element("File", path=file) for file in entry.files])
    return element


def _pattern(entry: RasterEntry, writer: Writer) -> Location | None:
    """The folder or glob as the user gave it, if it gives just these files today."""
    if entry.named is None or not isinstance(entry.files[0], Path):
        return None
    folder, name = entry.named
    with suppress(InputError):
        parts = Path(name).expanduser().parts
        fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts))
        whole, start = folder.joinpath(*parts), folder.joinpath(*parts[:fixed])
        if whole.exists() or fixed == len(parts):
            text = writer.path(whole)
        else:
            text = Path(glob.escape(writer.path(start)), *parts[fixed:]).as_posix()
        found = [Path(file).resolve() for file in raster_files(text, writer.folder)]
        if found == [Path(file).resolve() for file in entry.files]:
            return text
    return None


KIND = SourceKind(
    "Raster",
    RasterEntry,
    _parse,
    _write,
    lambda entry, _, stores: open_rasters(entry, stores),
    states_body=True,
)
