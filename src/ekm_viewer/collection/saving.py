"""Writing a collection file that opens as the world it was made from."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from enum import Enum
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import output
from ekm_viewer.catalog.description import (
    WHOLE_GLOBE,
    BakedEntry,
    BuiltInEntry,
    Collection,
    Entry,
    Location,
    PluginEntry,
    ProceduralEntry,
    RasterEntry,
    Role,
    SectionsEntry,
    TilesEntry,
    built_in_name,
)
from ekm_viewer.catalog.paths import is_collection, raster_files, shown, side_file_owner
from ekm_viewer.catalog.values import ELLIPSOIDS
from ekm_viewer.collection.reading import FORMAT_VERSION, parse_collection
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.navigation.camera import DEFAULT_FOV_DEG, Viewpoint

Roles = Mapping[Entry, Mapping[str, Role]]
"""For each raster entry, the role of each file that was opened, by its `shown` location."""

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MAX_STEPS_UP = 2


def write_collection(path: Path, collection: Collection, roles: Roles, on_earth: bool) -> None:
    if not is_collection(path.name) or side_file_owner(path):
        raise InputError(f"{path}: that is no name for a collection. Use one such as map.xml.")
    with output(path) as file:
        file.write(collection_bytes(path, collection, roles, on_earth))


def collection_bytes(path: Path, collection: Collection, roles: Roles, on_earth: bool) -> bytes:
    entries = [part for e in collection.entries if not e.built_in for part in _by_role(e, roles)]
    entries += _built_ins(collection, {entry.role for entry in entries}) if on_earth else []
    try:
        root = _Writer(path.parent).root(collection, entries)
        indent(root)
        data: bytes = tostring(root, "UTF-8", xml_declaration=True) + b"\n"
        parse_collection(data, path)  # A file that would not open must not replace a good one.
    except InputError as error:
        raise InputError(f"{path} is not saved: {error}") from None
    return data


def _by_role(entry: Entry, roles: Roles) -> Iterator[Entry]:
    """A map has one role, and a folder may have both."""
    if entry.role is not None or not isinstance(entry, RasterEntry):
        yield entry
        return
    found = roles[entry]
    kinds = dict.fromkeys(found.values())
    for role in kinds:
        files = tuple(f for f in entry.files if len(kinds) == 1 or found.get(shown(f)) is role)
        yield replace(entry, role=role, files=files)


def _built_ins(collection: Collection, filled: set[Role | None]) -> Iterator[Entry]:
    """Only where the file would not imply the same without them."""
    keeps_places = any(place.built_in for place in collection.places)
    for role in Role:
        present = [entry for entry in collection.entries if entry.built_in and entry.role is role]
        visible = any(entry.visible for entry in present)
        hidden = tuple(built_in_name(e) for e in present if visible and not e.visible)
        is_implied = not present if role in filled else visible and not (hidden or keeps_places)
        if not is_implied:
            yield BuiltInEntry(role=role, visible=visible, hidden=hidden)


class _Writer:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def root(self, collection: Collection, entries: list[Entry]) -> Element:
        ellipsoid = collection.ellipsoid and _ellipsoid(collection.ellipsoid)
        root = self._element("MapCollection", version=FORMAT_VERSION, ellipsoid=ellipsoid)
        # Only neighbours share a map, as the order settles which of two equals is on top.
        for (name, kind), group in groupby(entries, _map):
            root.append(self._element("Map", name=name, type=kind))
            root[-1].extend([self._source(entry) for entry in group])
        for overlay in collection.overlays:
            root.append(
                self._element(
                    "Overlay",
                    path=overlay.path,
                    colour=overlay.colour and f"#{bytes(overlay.colour).hex()}",
                    credit=overlay.credit or None,
                    visible=None if overlay.visible else False,
                )
            )
        for place in collection.places:
            if not place.built_in:
                root.append(self._element("Place", name=place.name, **_camera(place.viewpoint)))
        if collection.view:
            root.append(self._element("View", **_camera(collection.view)))
        return root

    def _source(self, entry: Entry) -> Element:
        element = self._kind(entry)
        common = self._element(
            "",
            priority=None if entry.priority == type(entry).priority else entry.priority,
            datum=None if entry.datum == type(entry).datum else entry.datum,
            credit=entry.credit or None,
            visible=None if entry.visible else False,
        )
        element.attrib |= common.attrib
        return element

    def _kind(self, entry: Entry) -> Element:
        match entry:
            case RasterEntry():
                path = entry.files[0] if len(entry.files) == 1 else None
                path = self._pattern(entry) or path
                element = self._element("Raster", path=path, **asdict(entry.read_options))
                if path is None:
                    element.extend([self._element("File", path=file) for file in entry.files])
                return element
            case TilesEntry():
                return self._element(
                    "Tiles",
                    url=entry.template,
                    encoding=entry.encoding,
                    scheme="tms" if entry.tms else None,
                    minZoom=entry.min_zoom,
                    maxZoom=entry.max_zoom,
                    tileSize=entry.tile_size,
                    bounds=None if entry.bounds == WHOLE_GLOBE else entry.bounds,
                )
            case SectionsEntry():
                names = (
                    "Xll",
                    "Yll",
                    "secX",
                    "secY",
                    "secXsize",
                    "secYsize",
                    "pixXsize",
                    "pixYsize",
                )
                sizes = (
                    entry.corner_deg + entry.corner_section + entry.section_size + entry.pixel_deg
                )
                return self._element(
                    "Sections",
                    path=entry.folder,
                    pattern=entry.pattern,
                    partition=entry.partition.name.lower(),
                    **dict(zip(names, sizes, strict=True)),
                    topDown=entry.top_down,
                )
            case BakedEntry():
                return self._element("Baked", path=entry.folder)
            case ProceduralEntry():
                return self._element(
                    "Procedural",
                    seed=entry.seed,
                    amplitude=entry.amplitude_m,
                    wavelength=entry.wavelength_m,
                    resolution=entry.resolution_m,
                    bounds=None if entry.bounds == WHOLE_GLOBE else entry.bounds,
                )
            case PluginEntry():
                moved = entry.folder.resolve() != self._folder.resolve()
                return self._element(
                    entry.kind, **dict(entry.attributes), relativeTo=entry.folder if moved else None
                )
        assert isinstance(entry, BuiltInEntry)
        return self._element("BuiltIn", hide=entry.hidden or None)

    def _pattern(self, entry: RasterEntry) -> Location | None:
        """The folder or glob as the user gave it, if it gives just these files today."""
        if entry.named is None or not isinstance(entry.files[0], Path):
            return None
        folder, name = entry.named
        with suppress(InputError):
            parts = Path(name).expanduser().parts
            fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts))
            whole, start = folder.joinpath(*parts), folder.joinpath(*parts[:fixed])
            if whole.exists() or fixed == len(parts):
                text = self._path(whole)
            else:
                text = Path(glob.escape(self._path(start)), *parts[fixed:]).as_posix()
            found = [Path(file).resolve() for file in raster_files(text, self._folder)]
            if found == [Path(file).resolve() for file in entry.files]:
                return text
        return None

    def _element(self, tag: str, /, **attributes: object) -> Element:
        texts = {name: self._text(value) for name, value in attributes.items() if value is not None}
        for text in texts.values():
            if bad := _NOT_IN_XML.search(text):
                raise InputError(
                    f"{shown(text)!r} holds {bad[0]!r}, which XML cannot. Rename it without that."
                )
        return Element(tag, texts)

    def _text(self, value: object) -> str:
        match value:
            case Path():
                return self._path(value)
            case Enum():
                return str(value.value)
            case bool():
                return str(value).lower()
            case tuple():
                return ",".join(map(self._text, value))
            case float():
                return _number(value)
        return str(value)

    def _path(self, path: Path) -> str:
        """Relative if it is near, so that a project's folder can be moved."""
        near, folder = path.absolute(), self._folder.absolute()
        if near.is_relative_to(folder) and ".." not in near.relative_to(folder).parts:
            path = near.relative_to(folder)
        else:
            # ".." leaves a linked folder by its real parent. A linked file keeps its side files.
            path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
            with suppress(ValueError):  # On another drive.
                relative = Path(os.path.relpath(path, folder.resolve()))
                steps_up = relative.parts.count("..")
                if steps_up <= min(_MAX_STEPS_UP, len(folder.resolve().parts) - 2):
                    path = relative
        text = path.as_posix()
        if "\\" in text or text != text.rstrip():
            raise InputError(
                f"'{path}' holds a backslash or ends in a space, which a collection cannot spell."
                " Rename it."
            )
        # Bare, it would be trimmed, or read as a home folder or as the name of a datum.
        return f"./{text}" if re.match(r"[\s~]|(egm96|ellipsoid)$", text.lower()) else text


def _map(entry: Entry) -> tuple[str, str]:
    """The name and the type of the map that holds an entry."""
    if isinstance(entry, SectionsEntry):
        return entry.map_name, entry.file_type
    assert entry.role is not None
    return entry.role.value.capitalize(), entry.role.value


def _camera(viewpoint: Viewpoint) -> dict[str, object]:
    camera = viewpoint.camera
    alt = _number(camera.alt_m) + ("agl" if viewpoint.above_ground else "")
    return {
        "camera": (camera.lon_deg, camera.lat_deg, alt, camera.heading_deg, camera.pitch_deg),
        "fov": None if camera.fov_deg == DEFAULT_FOV_DEG else camera.fov_deg,
    }


def _ellipsoid(ellipsoid: Ellipsoid) -> object:
    names = (name for name, known in ELLIPSOIDS.items() if known == ellipsoid)
    return next(names, (ellipsoid.a_m, round(ellipsoid.b_m, 7)))


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
