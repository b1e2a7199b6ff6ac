"""<BuiltIn>: a collection's request for the built-in Earth, which `gather` puts in its place."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ekm_viewer.catalog.description import Entry, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.providers.kind import SourceKind, common_fields
from ekm_viewer.providers.kinds.raster import RasterEntry


@dataclass(frozen=True, kw_only=True, repr=False)
class BuiltInEntry(Entry):
    hidden: tuple[str, ...] = ()
    """Single sources of it that are hidden, by `built_in_name`."""


def built_in_name(entry: Entry) -> str:
    assert isinstance(entry, RasterEntry)
    return Path(entry.files[0]).stem


def _parse(element: Element, role: Role) -> Entry:
    element.allow(["visible", "hide"], [])
    hidden = tuple((element.get("hide") or "").replace(",", " ").split())
    return BuiltInEntry(hidden=hidden, **common_fields(element, role))


def _write(entry: BuiltInEntry, writer: Writer) -> ElementTree.Element:
    return writer.element("BuiltIn", hide=entry.hidden or None)


KIND = SourceKind("BuiltIn", BuiltInEntry, _parse, _write, lambda *_: ())
