"""Raster files as a kind of source."""

import glob
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog import values
from ekm_viewer.catalog.class_table import classes
from ekm_viewer.catalog.description import Arguments, Entry, Location, ReadOptions, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.providers.containers.addresses import addresses_of
from ekm_viewer.providers.containers.finding import raster_files
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, DATA_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.entry import RasterEntry as RasterEntry
from ekm_viewer.providers.raster.provider import RasterProvider
from ekm_viewer.providers.raster.sheets import open_sheets
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores

_ATTRIBUTES_OF_ROLES = {Role.DATA: DATA_ATTRIBUTES, Role.LANDCOVER: ("classes",)}
_CRS_CODE = re.compile(r"(EPSG|ESRI|IAU|IAU_2015):[0-9]+(\+[0-9]+)?", re.IGNORECASE)


def open_rasters(entry: RasterEntry, stores: Stores) -> list[RasterProvider]:
    addresses = addresses_of(entry.files, stores)
    providers = open_sheets(replace(entry, files=tuple(addresses)), addresses, stores)
    for provider in providers:
        provider.report = _as_named(provider.report, provider.address)
    return providers


def _as_named(report: Report, address: Address) -> Report:
    """It tells of the user's file, where GDAL has read a working copy."""
    if address.format:
        report = replace(report, format=f"{address.format}, {report.format.partition(', ')[2]}")
    for warning in address.warnings:
        report = report.assuming(warning, is_doubtful=True)
    return report


def _parse(element: Element, role: Role) -> Entry:
    own = _ATTRIBUTES_OF_ROLES.get(role, ())
    element.allow(["path", "url", *values.READ_OPTIONS, *COMMON_ATTRIBUTES, *own], ["File"])
    folder = None if element.is_remote else element.folder
    read_options = ReadOptions(
        **{
            name: element.optional(name, parse, None) for name, parse in values.READ_OPTIONS.items()
        },
        classes=element.optional("classes", lambda text: classes(text, folder), None),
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


def named_raster(
    name: str, files: tuple[Location, ...], role: Role | None, arguments: Arguments
) -> Entry:
    """For a name on the command line that no other kind takes."""
    return RasterEntry(
        files=files,
        named=(Path(), name),
        role=role,
        read_options=arguments.read_options,
        datum=arguments.datum,
    )


def _write(entry: RasterEntry, writer: Writer) -> ElementTree.Element:
    path = _pattern(entry, writer) or (entry.files[0] if len(entry.files) == 1 else None)
    table = entry.read_options.classes if entry.role is Role.LANDCOVER else None
    options = vars(entry.read_options) | {"classes": table and table.source}
    element = writer.element("Raster", path=path, **options)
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
    has_data=True,
    states_body=True,
)
